"""A plot with the words that go with it, and how it becomes a file."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from roval.files import replacing
from roval.outputs.plots.formats import picture_format
from roval.outputs.plots.style import HEIGHT, WIDE, styled, wrapped

_UNDATED: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
}
_MISSING_GLYPH = re.compile(r"Glyph (\d+) .*missing from")


@dataclass(frozen=True)
class Chart:
    title: str
    draw: Callable[[Figure], None]  # may change the figure's height, but not its width
    caption: str = ""  # how to read it
    alt: str = ""  # what it shows, for a reader who cannot see it
    note: str = ""  # what it leaves out, or how it was worked out

    def figure(self, width: float = WIDE) -> Figure:
        figure = Figure((width, HEIGHT), layout="constrained")
        with styled():
            self.draw(figure)
        return figure

    def svg(self, width: float) -> bytes:
        """Render the chart as SVG with no title, for a page that sets its own."""
        return _rendered(self.figure(width), "svg")[0]

    def save(self, path: Path) -> tuple[str, ...]:
        """Write it, with its title, as the kind of file that `path` names. Returns any warnings."""
        kind, figure = picture_format(path), self.figure()
        with styled():
            figure.suptitle(wrapped(self.title, 72), fontsize=11, fontweight="bold")
        figure.set_figheight(figure.get_figheight() + 0.3)
        content, missing = _rendered(figure, kind)
        with replacing(path) as scratch:
            scratch.write_bytes(content)
        if not missing or kind == "svg":
            return ()
        return (f"no installed font has the letters {missing[:12]} in {path}. Install one, or plot to .svg",)


def _rendered(figure: Figure, kind: str) -> tuple[bytes, str]:
    """The file's content, and the letters that no font had."""
    buffer = io.BytesIO()
    with styled(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH.pattern)
        figure.savefig(buffer, format=kind, metadata=_UNDATED[kind])
    missing: dict[str, None] = {}
    for warning in caught:
        if glyph := _MISSING_GLYPH.match(str(warning.message)):
            missing[chr(int(glyph[1]))] = None
        else:
            warnings.warn(warning.message, stacklevel=2)
    return buffer.getvalue(), "".join(missing)
