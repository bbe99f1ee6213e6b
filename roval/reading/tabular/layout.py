"""Where the header is, among titles, export details, group names and units."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile

from roval.reading.dates.date_forms import date_form
from roval.reading.tabular.cells import Cell, Row, as_text, words
from roval.reading.tabular.headings import names_a_date
from roval.reading.tabular.number_columns import is_number

_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Layout:
    """Where a table's parts are.

    `names` is the row that names the columns; `headings` has all header rows.

    `footnotes` are the rows at the end of the body that are prose, where a comma separates nothing.
    """

    names: Row | None
    headings: list[Row]
    body: list[Row]
    footnotes: frozenset[Row] = frozenset()


def is_date(cell: Cell) -> bool:
    return isinstance(cell, datetime) or (isinstance(cell, str) and date_form(cell) is not None)


def holds_measurements(rows: list[Row]) -> bool:
    return sum(sum(map(_is_datum, row.cells)) > 1 for row in rows[:_SAMPLE_ROWS]) > 2


def settings_layout(rows: list[Row], is_heading: Callable[[str], bool] | None) -> Layout:
    """Lay out a table with one header row. Every row below it is data, even one of words and formulas."""
    sample = rows[:_SAMPLE_ROWS]
    known = [row for row in sample if is_heading and any(is_heading(as_text(cell)) for cell in row.filled())]
    wordy = [row for row in sample if not any(map(_is_datum, row.cells))]
    names = known[0] if known else max(wordy, key=lambda row: len(row.filled()), default=rows[0])
    return Layout(names, [names], rows[rows.index(names) + 1 :])


def measurements_layout(rows: list[Row]) -> Layout:
    """Lay out a table with any number of header rows, or none, above rows of dates and numbers."""
    sample = rows[:_SAMPLE_ROWS]
    data = [{column for column, cell in enumerate(row.cells) if _is_datum(cell)} for row in sample]
    counts = Counter(column for columns in data for column in columns)
    usual = {column for column, count in counts.items() if 2 * count > max(counts.values())}
    if not usual:
        return settings_layout(rows, None)
    # A row of data is known by its date, or in a table without dates by its first number.
    dates = Counter(
        i for row, found in zip(sample, data, strict=True) for i in found if is_date(row.cells[i])
    )
    key = min([i for i, count in dates.items() if 3 * count > max(counts.values())] or usual)
    usual.add(key)
    needed = min(2, len(usual))
    start = next((i for i, found in enumerate(data) if key in found and len(found & usual) >= needed), 0)
    above = [i for i in range(start) if key not in data[i] and len(rows[i].cells) >= needed]
    if all(_is_title(rows[i], rows[start], key) for i in above):
        return Layout(None, [], rows[start:])
    names = max(above, key=lambda index: _merit(rows, index, len(usual)))
    first, last = _block_start(rows, names), names
    # Groups may stand an empty line above their columns. Unlike a title, they leave the dates' column empty.
    if first and not any(rows[first - 1].cells[: key + 1]) and len(rows[first - 1].filled()) > 1:
        first -= 1
    while last + 1 < start and not data[last + 1]:
        last += 1
    headings = [
        row for row in rows[first:names] if len(row.filled()) > 1 or any(row.cells[key + 1 :])
    ] + rows[names : last + 1]
    footnotes = takewhile(lambda row: _is_prose(row, key), reversed(rows))
    return Layout(rows[names], headings, rows[last + 1 :], frozenset(footnotes))


def _is_prose(row: Row, key: int) -> bool:
    """Whether a row is a note. It is data if it has a date or number, even only for a later series."""
    return not _is_datum(row.cell(key)) and not (row.cell(key) == "" and any(map(is_date, row.cells)))


def _is_title(row: Row, first: Row, key: int) -> bool:
    """Whether a line over the `first` row of data is prose, which a comma may have split, and no header."""
    heading = words(as_text(row.cell(key)))
    if len(heading) <= 2 and names_a_date(" ".join(heading)):
        return False
    if len(row.filled()) == 1:
        return bool(heading) and len(first.filled()) > 1
    return len(heading) > 1 and len(row.cells) < len(first.filled())


def _merit(rows: list[Row], index: int, width: int) -> tuple[bool, int, int]:
    """Rank a header row: by naming a date, then by its number of names, then by nearness to the data."""
    names = {cell for cell in rows[index].filled() if isinstance(cell, str) and not _is_datum(cell)}
    dated = len(names) >= max(2, width / 2) and any(map(names_a_date, names))
    return dated, len(names), _block_start(rows, index)


def _block_start(rows: list[Row], index: int) -> int:
    """Return the first row of the run without empty lines that holds this one."""
    while index and rows[index - 1].line == rows[index].line - 1:
        index -= 1
    return index


def _is_datum(cell: Cell) -> bool:
    # A heading such as "10 year yield" starts like a number with a unit, so units here are one word.
    return is_date(cell) or (is_number(cell) and not re.search(r"[a-z]{2} \D", as_text(cell)))
