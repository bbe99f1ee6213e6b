"""CSV files that scripts and spreadsheets both read correctly."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from roval.files import replacing

Cell = float | str | None


def cell_text(cell: Cell) -> str:
    """A number in full, nothing for null, and an apostrophe before text that a spreadsheet would run."""
    if isinstance(cell, str):
        return f"'{cell}" if _reads_as_formula(cell) else cell
    if isinstance(cell, float):
        return repr(float(cell) + 0.0) if math.isfinite(cell) else ""
    return "" if cell is None else str(cell)


def _reads_as_formula(text: str) -> bool:
    if not text.lstrip().startswith(("=", "+", "-", "@")):
        return False
    try:
        return not math.isfinite(float(text.removesuffix("%")))
    except ValueError:
        return True


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell_text, row) for row in rows)
    return text.getvalue()


def csv_bytes(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """Excel needs a byte-order mark to read UTF-8, but scripts trip on one; so plain ASCII goes without."""
    text = csv_text([columns, *rows])
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    content = csv_bytes(columns, rows)
    with replacing(path) as scratch:
        scratch.write_bytes(content)
