"""The look that all plots share. Colours are Okabe and Ito's, and no meaning rests on colour alone."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import fontManager

BLUE, ORANGE, GREEN, RED, SKY, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
INK, GREY, PALE = "#1F2933", "#6B7480", "#E1E4E8"

Entry = tuple[Artist | tuple[Artist, ...], str]  # of a legend

WIDE, NARROW, HEIGHT = 7.2, 3.7, 3.5  # inches; a narrow plot fills a phone at its natural size

# Tried in turn for letters that matplotlib's own font lacks.
_EAST_ASIAN_FONTS = (
    "Noto Sans CJK SC", "Noto Sans CJK JP", "Noto Sans SC", "Source Han Sans SC", "Microsoft YaHei",
    "PingFang SC", "Hiragino Sans GB", "WenQuanYi Zen Hei", "WenQuanYi Micro Hei", "SimHei", "Malgun Gothic",
    "Arial Unicode MS", "Droid Sans Fallback",
)  # fmt: skip

_STYLE: dict[str, Any] = {
    "font.size": 9.5,
    "text.parse_math": False,  # or a name with two dollar signs would be read as TeX
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.7,
    "hatch.linewidth": 0.6,
    "savefig.dpi": 160,
    "svg.fonttype": "none",  # the viewer draws the text, in any script that it has a font for
    "svg.hashsalt": "roval",  # the same plot gives the same bytes
    "pdf.fonttype": 42,
}


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _EAST_ASIAN_FONTS if name in installed), "sans-serif"]


@contextmanager
def styled() -> Iterator[None]:
    """roval's style, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE | {"font.family": _fonts()}]):
        yield


def is_narrow(figure: Figure | SubFigure) -> bool:
    return figure.bbox.width < (NARROW + WIDE) / 2 * figure.dpi


def tint(colour: str) -> str:
    """A pale shade that hides what lies under it."""
    red, green, blue = (0.8 + 0.2 * part for part in to_rgb(colour))
    return to_hex((red, green, blue))


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """Wrap text into a label of at most `lines` lines. Text that is too long loses its middle."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    if not text.isascii() and any(letter >= "\u2e80" for letter in text):
        width = width * 3 // 5  # East Asian letters are wider
    if lines > 1:  # a name too long for a line breaks after an underscore
        text = re.sub(rf"(?<!\S)(?=\S{{{width + 1}}})(\S{{1,{width - 1}}}_)", r"\1 ", text)
    kept, parts = min(len(text), width * lines) // 2, textwrap.wrap(text, width)
    while len(parts) > lines:
        parts = textwrap.wrap(f"{text[:kept]}…{text[len(text) - kept :]}", width)
        kept -= 1
    return "\n".join(parts)


def add_legend(figure: Figure, entries: Sequence[Entry]) -> None:
    """Below the plot, where it can hide no data, in as few rows as fit."""
    room = 50 if is_narrow(figure) else 100
    # matplotlib drops a label that starts with an underscore.
    labels = ["\u200b" * label.startswith("_") + wrapped(label, room - 12, 1) for _, label in entries]

    def width(rows: int) -> int:
        return sum(max(map(len, labels[top : top + rows])) + 7 for top in range(0, len(labels), rows))

    rows = next((rows for rows in range(1, len(labels)) if width(rows) <= room), len(labels))
    figure.set_figheight(figure.get_figheight() + 0.2 * rows)
    handles: list[Any] = [handle for handle, _ in entries]
    figure.legend(handles, labels, loc="outside lower center", ncols=-(-len(labels) // rows))
