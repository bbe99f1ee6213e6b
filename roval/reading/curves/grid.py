"""A sheet turned so that its periods run along lanes: its columns, or in a financial model its rows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from enum import Enum, auto
from functools import lru_cache

from roval.errors import Fault, InputError
from roval.reading.curves.labels import Form, period_label
from roval.reading.dates.date_forms import date_form
from roval.reading.dates.date_order import read_dates
from roval.reading.limits import check_size
from roval.reading.options import ReadOptions
from roval.reading.tabular.cells import Cell, Row, as_text, is_missing
from roval.reading.tabular.numbers import spell
from roval.reading.tabular.table import Table

_YEAR = re.compile(r"(19|20|21)\d\d([.,]00?)?")
_LETTER = re.compile(r"[^\W\d]")
_PLAIN_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


class Kind(Enum):
    BLANK = auto()
    MISSING = auto()  # a dash, n/a or #REF!
    TEXT = auto()
    NUMBER = auto()
    YEAR = auto()  # or a number that looks like one
    CONTRACT = auto()  # any named period
    DATE = auto()


NUMERIC = (Kind.NUMBER, Kind.YEAR)
WORDED = (Kind.TEXT, Kind.CONTRACT, Kind.DATE)


@dataclass(frozen=True)
class Grid:
    """`cells[lane][position]` and `kinds[lane][position]`, both counted from 0, with empty lines kept.

    `product_lanes` hold contracts that are named with their product. `yearless_lane` holds periods that were
    written without a year, and have been given a stand-in.
    """

    file: str
    delimiter: str | None
    options: ReadOptions
    across: bool
    cells: tuple[Sequence[Cell], ...]
    kinds: tuple[Sequence[Kind], ...]
    product_lanes: frozenset[int] = frozenset()
    yearless_lane: int | None = None

    @property
    def length(self) -> int:
        return len(self.cells[0])

    def text(self, lane: int, position: int) -> str:
        return as_text(self.cells[lane][position])

    def with_words(self, lane: int) -> list[int]:
        """The positions of text, and of what looks like a number with a unit, such as `1 Jan`."""
        cells = self.cells[lane]
        return [
            at
            for at, kind in enumerate(self.kinds[lane])
            if kind == Kind.TEXT or (kind == Kind.NUMBER and _LETTER.search(str(cells[at])))
        ]

    def line(self, lane: int, position: int) -> int:
        return 1 + (lane if self.across else position)

    def place(self, lane: int, position: int) -> str:
        return f"cell {_letters(position)}{lane + 1}" if self.across else f"line {position + 1}"

    def lane_name(self, lane: int) -> str:
        return f"line {lane + 1}" if self.across else f"column {_letters(lane)}"

    def error(self, message: str, lane: int, position: int) -> InputError:
        cell = self.place(lane, position) if self.across else None
        return InputError(Fault(message, self.file, self.line(lane, position), cell))

    def days(self, lane: int, positions: Sequence[int]) -> dict[int, date]:
        """The day at each position that has one, however it is written. Empty if the dates are in doubt."""
        table = self.table({lane: ""}, positions)
        try:
            dates, _, _ = read_dates(table, 0, {row: row.cell(0) for row in table.rows})
        except InputError:
            return {}
        return {at: dates[row].date() for at, row in zip(positions, table.rows, strict=True) if row in dates}

    def with_lanes(self, changed: Mapping[int, Sequence[Cell]]) -> "Grid":
        cells, kinds = list(self.cells), list(self.kinds)
        for lane, content in changed.items():
            cells[lane], kinds[lane] = content, list(map(kind_of, content))
        return replace(self, cells=tuple(cells), kinds=tuple(kinds))

    def table(self, lanes: dict[int, str], positions: Iterable[int]) -> Table:
        """Named lanes as the columns of a table, whose rows have the lines of the first of them."""
        first = next(iter(lanes))
        rows = tuple(
            Row(self.line(first, position), tuple(self.cells[lane][position] for lane in lanes))
            for position in positions
        )
        names = tuple(lanes.values())
        labels = tuple((name,) for name in names)
        return Table(self.file, "", self.delimiter, self.options, names, labels, None, rows, ())


def grid_of(rows: list[Row], file: str, delimiter: str | None, options: ReadOptions, across: bool) -> Grid:
    height, width = rows[-1].line, max(len(row.cells) for row in rows)
    check_size(file, rows=height, columns=width, cells=height * width)
    lines: list[tuple[Cell, ...]] = [("",) * width] * height
    for row in rows:
        lines[row.line - 1] = row.cells + ("",) * (width - len(row.cells))
    cells = tuple(lines if across else zip(*lines, strict=True))
    return Grid(file, delimiter, options, across, cells, tuple(list(map(kind_of, lane)) for lane in cells))


@lru_cache(maxsize=4096)
def kind_of(cell: Cell) -> Kind:
    if isinstance(cell, datetime):
        return Kind.DATE
    text = as_text(cell)
    if _YEAR.fullmatch(text):
        return Kind.YEAR
    if isinstance(cell, float) or _PLAIN_NUMBER.fullmatch(text):
        return Kind.NUMBER
    if is_missing(text):
        return Kind.MISSING if text else Kind.BLANK
    spelling = spell(text)
    if spelling is None or spelling.unit:
        if period_label(text):
            return Kind.CONTRACT
        if (form := date_form(text)) and form.has_day:
            return Kind.DATE
    elif (label := period_label(text)) and label.form == Form.PLAIN_YEAR:
        return Kind.YEAR
    # A heading such as "10 year yield" starts like a number with a unit, so units here are one word.
    return Kind.NUMBER if spelling and " " not in spelling.unit else Kind.TEXT


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
