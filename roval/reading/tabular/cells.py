"""Cells and rows, the same whether they came from text or from a workbook."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime

Cell = str | float | datetime

FAILED_FORMULA = "#ERROR!"

_MISSING_MARKS = re.compile(
    r"|[-–—.:?*/]+|#.*|n[./]? ?[ade]\.?|nan|nat|<na>|null|none|nil|missing|无|暂无", re.IGNORECASE
)
# Not NFKC, which would turn 10² into 102.
_PLAIN_FORMS = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f", "")
    | {"−": "-", "–": "-", "‑": "-", "’": "'", "￥": "¥"}
)


# Not frozen, which would make a long file much slower to read.
@dataclass(slots=True, eq=False)
class Row:
    """The cells on one line of a file or one row of a sheet, counted from 1."""

    line: int
    cells: tuple[Cell, ...]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Skipped:
    """Lines that were left out for one reason."""

    reason: str
    lines: tuple[int, ...]


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _MISSING_MARKS.fullmatch(cell) is not None


def plain(text: str) -> str:
    """Return text with full-width forms, odd spaces and typographic signs as a keyboard would type them."""
    return text if text.isascii() else text.translate(_PLAIN_FORMS).strip()


def as_text(cell: Cell) -> str:
    """Return a cell on one line, as a spreadsheet would show it."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return " ".join(cell.split())


def quoted(cell: Cell) -> str:
    """Quote a cell for a message, cut short if it is long."""
    text = as_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def words(name: str) -> list[str]:
    """Return the words of a name, whatever their letter case, width and punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+|%", spaced.casefold())
