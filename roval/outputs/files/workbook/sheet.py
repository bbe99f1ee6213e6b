"""A sheet of the model: a row for each quantity, with its label, a note, a single value, and dates across."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell

from roval.outputs.files.workbook.expression import (
    Expression,
    Operand,
    as_number,
    call,
    derived,
    has_changed,
    literal,
    located,
)
from roval.outputs.files.workbook.names import sheet_prefix

SINGLE = -1  # the column of a total, or of a value that has no date
FIRST_ROW, FIRST_COLUMN = 2, 3
# Excel takes formulas of 8,192 characters, nested 64 deep. These leave room to combine several parts.
_LONGEST_PART, _DEEPEST_PART = 1000, 30
Style = Literal["formula", "total", "heading", "input", "marked", "fixed"]


@dataclass(eq=False)
class Row:
    sheet: "Sheet"
    index: int
    label: str
    note: str
    style: Style
    digits: str | None = None  # a number format, where the size of the numbers does not tell
    cells: dict[int, Expression] = field(default_factory=dict)
    values: dict[int, Style] = field(default_factory=dict)  # the cells that hold no formula

    def put(self, column: int, content: Operand, style: Style | None = None) -> Expression:
        """Fill a cell, and return the reference to it."""
        self.cells[column] = as_number(content)
        if style or self.style in ("input", "marked", "fixed") or not isinstance(content, Expression):
            self.values[column] = style or self.style
        return self[column]

    def __getitem__(self, column: int) -> Expression:
        return located(
            f"{sheet_prefix(self.sheet.name)}{self._address(column, column == SINGLE)}", self.cells[column]
        )

    def _address(self, column: int, is_fixed: bool) -> str:
        return xl_rowcol_to_cell(FIRST_ROW + self.index, FIRST_COLUMN + column, is_fixed, is_fixed)

    def span(self) -> Expression:
        """The range of all dates. What is empty or text counts as 0."""
        values, dated = np.zeros(self.sheet.width), {c: x for c, x in self.cells.items() if c != SINGLE}
        for column, cell in dated.items():
            values[column] = 0.0 if isinstance(cell.value, str) else cell.value
        address = (
            f"{sheet_prefix(self.sheet.name)}{self._address(0, True)}:{self._address(len(values) - 1, True)}"
        )
        return located(address, derived("", values, *dated.values()))

    def least(self) -> Expression:
        """Return the least of the row's cells that hold numbers, or 0 if none does."""
        numbers = [x.value for c, x in self.cells.items() if c != SINGLE and not isinstance(x.value, str)]
        span = self.span()
        return derived(f"MIN({span.text})", np.min(numbers or [0.0]), span)


class Sheet:
    def __init__(self, name: str, title: str, width: int) -> None:
        self.name, self.title, self.width = name, title, width
        self.rows: dict[object, Row] = {}
        self.headings = 0  # rows that stay in view

    def row(
        self,
        label: str,
        note: str = "",
        style: Style = "formula",
        digits: str | None = None,
        key: object = None,
    ) -> Row:
        """Return the row with this label, adding it at the foot when it is first asked for."""
        key = key or (label, style)
        if key not in self.rows:
            self.rows[key] = Row(self, len(self.rows), label, note, style, digits)
        return self.rows[key]

    def single(self, label: str, content: Operand, note: str = "", style: Style = "formula") -> Expression:
        return self.row(label, note, style).put(SINGLE, content)

    def shortened(self, part: Expression, column: int, longest: int = _LONGEST_PART) -> Expression:
        """A part of a formula, moved to a cell of its own if it has grown too long."""
        if len(part.text) <= longest and part.depth <= _DEEPEST_PART:
            return part
        count = 1
        while column in (row := self.row(f"part {count}", "Of a long formula", key=count)).cells:
            count += 1
        return row.put(column, part)

    def total(self, terms: Iterable[Expression], column: int) -> Expression:
        result = None
        for term in terms:
            result = term if result is None else self.shortened(result + term, column)
        return result or literal(0)

    def typed_over(self) -> Expression:
        """Return a formula that counts the rows of fixed values, such as dates, that have been typed over."""
        rows = [row for row in self.rows.values() if row.style == "fixed"]
        sums = [row[SINGLE] if SINGLE in row.cells else call("SUM", row.span()) for row in rows]
        return self.total((has_changed(each, literal(each.value)) for each in sums), SINGLE)

    def column_total(self) -> Expression:
        """Return the sum of the column of single values."""
        cells = [row[SINGLE] for row in self.rows.values()]
        if not cells:
            return literal(0)
        return derived(
            f"SUM({cells[0].text}:{cells[-1].text.partition('!')[2]})", np.sum([x.value for x in cells])
        )


class Owner(NamedTuple):
    """The asset that some sheets are about, where a workbook has several."""

    label: str = ""
    caption: str = ""

    def sheet(self, name: str, title: str, width: int) -> Sheet:
        if not self.label:
            return Sheet(name, title, width)
        return Sheet(f"{self.label} {name}", f"{self.caption}. {title}", width)


def marked(value: float, frozen: frozenset[str], risks: frozenset[str] = frozenset()) -> Expression:
    """A figure of roval's, which would move with the inputs in `frozen`."""
    return replace(literal(value), frozen=frozen, risks=risks)
