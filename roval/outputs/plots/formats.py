"""The kinds of picture file that can be written."""

from pathlib import Path

from roval.errors import Fault, InputError

FORMATS = ("png", "svg", "pdf")


def picture_format(path: Path) -> str:
    """The format that `path` asks for. Call it before a long run, so that a slip costs nothing."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(Fault(f"'{path}' must end in .png, .svg or .pdf", key="--plot"))
    if path.is_dir():
        raise InputError(Fault(f"'{path}' is a folder. Name a file", key="--plot"))
    return kind
