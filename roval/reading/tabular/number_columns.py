"""Whole columns of numbers: 1,234 means nothing until its neighbours show which mark is the decimal one."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from roval.reading.options import DecimalMark
from roval.reading.tabular.cells import Cell, Row, as_text, is_missing, quoted
from roval.reading.tabular.delimited import ONE_COLUMN
from roval.reading.tabular.numbers import Spelling, spell
from roval.reading.tabular.table import Table

_SAMPLE_ROWS = 2000
# Left alone, the first would pass for a comment and the second for a subtraction or a division.
_SPREADSHEET_ACCIDENTS = (
    (
        re.compile(r"#[A-Z/0]{3,8}[!?]?"),
        "is a spreadsheet formula without a result. Correct it and save again.",
    ),
    (
        re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?/\d\d?/\d{4}"),
        "is a date, which a spreadsheet makes of 1/2 or 1.5. Type the number again.",
    ),
)
_BARE = re.compile(r"-?[0-9]{1,20}([.,])(?:[0-9]{1,2}|[0-9]{4,20})")
_SIGNS = {".": DecimalMark.POINT, ",": DecimalMark.COMMA}
_USUAL_MARKS: dict[str | None, DecimalMark] = {
    ",": DecimalMark.POINT,
    ONE_COLUMN: DecimalMark.POINT,
    ";": DecimalMark.COMMA,
}

_Spelled = dict[Row, Spelling]


@dataclass(frozen=True)
class Numbers:
    """A column's numbers, None where a row has none, and how they were written."""

    values: tuple[float | None, ...]
    notes: tuple[str, ...]


def read_values(table: Table, column: int) -> list[float | str | None]:
    """Read a column of settings: numbers and percentages as floats, other cells as text, empty as None."""
    spelled = {
        row: spelling
        for row, spelling in _spellings(table.rows, column).items()
        if not spelling.unit and spelling.scale in ("", "%")
    }
    for row, cell in zip(table.rows, table.cells(column), strict=True):
        if row in spelled and spelled[row].bracketed:
            raise table.error(
                f"{quoted(cell)} may be a negative amount or a formula. Drop the brackets.", column, row
            )
        for pattern, cause in _SPREADSHEET_ACCIDENTS:
            if pattern.fullmatch(as_text(cell)):
                raise table.error(f"{quoted(cell)} {cause}", column, row)
    numbers, _ = _numbers(table, column, spelled, ignore=())
    return [
        numbers.get(row, cell if isinstance(cell, float) else as_text(cell) or None)
        for row, cell in zip(table.rows, table.cells(column), strict=True)
    ]


def read_numbers(table: Table, column: int, ignore: Collection[int] = ()) -> Numbers:
    """Read a column of measurements. The `ignore` columns, such as dates, do not decide the decimal mark."""
    cells = table.cells(column)
    # Each text is read once, on its first row. Of those with a plain decimal mark, one speaks for the rest.
    first: dict[Cell, Row] = {}
    values: dict[Cell, float | None] = {}
    marks = set()
    for row, cell in zip(table.rows, cells, strict=True):
        if cell in values:
            continue
        values[cell] = cell if isinstance(cell, float) else None
        bare = _BARE.fullmatch(cell) if isinstance(cell, str) else None
        if bare and bare[1] in marks:
            values[cell] = float(bare[0].replace(",", "."))
        else:
            first[cell] = row
            marks.add(bare[1] if bare else "")
    rows = list(first.values())
    spelled = _spellings(rows, column)
    for row in rows:
        cell = row.cell(column)
        unread = row not in spelled and not isinstance(cell, float) and not is_missing(cell)
        if unread and any(map(str.isdigit, as_text(cell))):
            raise table.error(f"{quoted(cell)} is not a number. Correct it, or empty the cell.", column, row)
    notes = _unit_notes(replace(table, rows=tuple(rows)), column, spelled)
    numbers, mark = _numbers(table, column, spelled, ignore)
    if mark:
        notes.insert(0, f"decimal {mark}")
    values |= {cell: numbers[row] for cell, row in first.items() if row in numbers}
    return Numbers(tuple(map(values.__getitem__, cells)), tuple(notes))


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and spell(cell) is not None)


def holds_numbers(table: Table, column: int) -> bool:
    spread = table.rows[:: len(table.rows) // _SAMPLE_ROWS + 1]
    cells = [cell for row in spread if not is_missing(cell := row.cell(column))]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _spellings(rows: Sequence[Row], column: int) -> _Spelled:
    texts = ((row, row.cell(column)) for row in rows)
    return {row: spelling for row, text in texts if isinstance(text, str) and (spelling := spell(text))}


def _unit_notes(table: Table, column: int, spelled: _Spelled) -> list[str]:
    """Refuse a column in mixed units. A currency sign may be left off some cells; a unit may not."""
    units = {spelling.unit or "%" * (spelling.scale == "%"): row for row, spelling in spelled.items()}
    if bare := next((row for row in table.rows if isinstance(row.cell(column), float)), None):
        units[""] = bare
    currencies = {spelling.currency: row for row, spelling in spelled.items() if spelling.currency}
    for kinds in (units, currencies):
        if len(kinds) > 1:
            other, odd = (kinds[kind] for kind in sorted(kinds)[:2])
            message = (
                f"{quoted(odd.cell(column))} is not in the same unit as {quoted(other.cell(column))} "
                f"on line {other.line}. Write plain numbers in one unit."
            )
            raise table.error(message, column, odd)
    notes = ["5% read as 0.05" if unit == "%" else f"in {unit}" for unit in (*units, *currencies) if unit]
    scales = sorted({spelling.scale for spelling in spelled.values()} - {"", "%"})
    return notes + [f"{' and '.join(scales)} multiplied out"] * bool(scales)


def _numbers(
    table: Table, column: int, spelled: _Spelled, ignore: Collection[int]
) -> tuple[dict[Row, float], DecimalMark | None]:
    """Return the value of each spelling, and the decimal mark if any of them depends on it."""
    marked = next((row for row, each in spelled.items() if each.with_point != each.with_comma), None)
    mark = table.options.decimal or DecimalMark.POINT
    if marked and not table.options.decimal:
        mark = _own_mark(table, column, spelled) or _borrowed_mark(table, column, spelled, marked, ignore)
    numbers = {}
    for row, spelling in spelled.items():
        value = spelling.value(mark)
        if value is None:
            message = f"{quoted(row.cell(column))} is not a number with a decimal {mark}. Check --decimal."
            raise table.error(message, column, row)
        numbers[row] = value
    return numbers, mark if marked else None


def _own_mark(table: Table, column: int, spelled: _Spelled) -> DecimalMark | None:
    proof = {mark: row for row, spelling in reversed(spelled.items()) if (mark := spelling.proven_mark)}
    if len(proof) > 1:
        (first_mark, first), (mark, row) = sorted(proof.items(), key=lambda item: item[1].line)
        message = (
            f"{quoted(row.cell(column))} has a decimal {mark}, but {quoted(first.cell(column))} on line "
            f"{first.line} has a decimal {first_mark}. Use one mark in the whole column."
        )
        raise table.error(message, column, row)
    return next(iter(proof), None)


def _borrowed_mark(
    table: Table, column: int, spelled: _Spelled, example: Row, ignore: Collection[int]
) -> DecimalMark:
    """Find the decimal mark of a column like 1.234, 2.345 from the other columns, or from the delimiter."""
    marks = {
        spelling.proven_mark
        for other in set(range(len(table.header))) - {column, *ignore}
        for spelling in _spellings(table.rows[:_SAMPLE_ROWS], other).values()
        if spelling.proven_mark and not spelling.unit
    }
    texts = [as_text(row.cell(column)) for row in spelled]
    written = {mark for sign, mark in _SIGNS.items() if any(sign in text for text in texts)}
    usual = _USUAL_MARKS.get(table.delimiter)
    # 987 beside 1.012 suggests that the mark separates thousands.
    has_hundreds = any(len(text) == 3 and text.isdigit() for text in texts)
    if len(marks) == 1 and len(written) == 1:
        # Columns may have been converted one by one, so to drop a mark as thousands takes a second sign.
        if (marks != written) == has_hundreds or marks == {usual}:
            return marks.pop()
    elif not marks and not has_hundreds and written == {usual} == {DecimalMark.POINT}:
        return DecimalMark.POINT
    spelling = spelled[example]
    message = (
        f"{quoted(example.cell(column))} could be {spelling.with_point:.12g} or {spelling.with_comma:.12g}, "
        "and nothing else in the file settles it. Name the decimal mark: --decimal point or --decimal comma."
    )
    raise table.error(message, column, example)
