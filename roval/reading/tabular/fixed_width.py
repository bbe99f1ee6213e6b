"""Rows from text whose columns are lined up with spaces, as in an exchange's bulletin."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from roval.errors import Fault, InputError
from roval.reading.limits import MAX_VALUE_LENGTH, check_size
from roval.reading.tabular.cells import Row, is_missing, quoted
from roval.reading.tabular.numbers import spell

_PHRASE = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(r"\S+")
_DECIMAL = re.compile(r"[-+]?\d*[.,]\d+")
_RULE = re.compile(r"[-=_ ]*")


class Field(NamedTuple):
    """Some text, and the characters of its line that it takes up."""

    text: str
    start: int
    stop: int


def fields_of(line: str) -> list[Field]:
    """Split a line at runs of spaces. A wide decimal number may be only one space from its neighbour."""
    fields = []
    for match in _PHRASE.finditer(line):
        text, start, numbers = match[0], match.start(), []
        while " " in text and len(text) <= MAX_VALUE_LENGTH and not _is_figure(text):
            rest, _, last = text.rpartition(" ")
            if not _DECIMAL.fullmatch(last):
                break
            numbers.append(Field(last, start + len(rest) + 1, start + len(text)))
            text = rest
        fields += [Field(text, start, start + len(text)), *reversed(numbers)]
    return fields


def fixed_width_rows(lines: Sequence[str], file: str) -> list[Row]:
    """Return the rows that are not empty. A value's column is found from its place, as cells may be blank."""
    split = {
        at: fields_of(line) for at, line in enumerate(lines, start=1) if not _RULE.fullmatch(line.strip())
    }
    data = {at: fields for at, fields in split.items() if _holds_data(fields)}
    columns = _columns(field for fields in data.values() for field in fields)
    check_size(file, rows=len(split), columns=len(columns), cells=len(split) * len(columns))
    counts = {len(fields) for fields in data.values()}
    if len(counts) == 1 and len(columns) <= min(counts):
        # No cell is blank, so the order of the values is enough even where they do not line up.
        columns = [range(field.start, field.stop) for field in next(iter(data.values()))]
        check_size(file, rows=0, columns=len(columns), cells=len(split) * len(columns))
        cells = {at: [field.text for field in fields] for at, fields in data.items()}
    else:
        cells = {at: _placed(fields, columns, file, at) for at, fields in data.items()}
    return [Row(at, tuple(cells.get(at) or _headings(fields, columns))) for at, fields in split.items()]


def _is_figure(text: str) -> bool:
    spelling = spell(text)
    return spelling is not None and " " not in spelling.unit


def _holds_data(fields: list[Field]) -> bool:
    """Whether a line has a value after its first field, and is no note such as `Latitude:  50.1`."""
    values = any(_is_figure(field.text) or is_missing(field.text) for field in fields[1:])
    return values and not fields[0].text.endswith(":")


def _columns(fields: Iterable[Field]) -> list[range]:
    """Return the stretches of a line that overlapping fields take up, from left to right."""
    columns: list[range] = []
    for start, stop in sorted({(field.start, field.stop) for field in fields}):
        if columns and start < columns[-1].stop:
            columns[-1] = range(columns[-1].start, max(stop, columns[-1].stop))
        else:
            columns.append(range(start, stop))
    return columns


def _distance(field: Field, column: range) -> int:
    """Count the spaces between a field and a column. The count is negative if they overlap."""
    return max(field.start, column.start) - min(field.stop, column.stop)


def _nearest(field: Field, columns: list[range]) -> int:
    return min(range(len(columns)), key=lambda index: _distance(field, columns[index]))


def _placed(fields: list[Field], columns: list[range], file: str, line: int) -> list[str]:
    cells = [""] * len(columns)
    for field in fields:
        if cells[column := _nearest(field, columns)]:
            message = (
                f"{quoted(cells[column])} and {quoted(field.text)} stand in one column of the other rows. "
                "Line the columns up, or separate them with commas."
            )
            raise InputError(Fault(message, file, line))
        cells[column] = field.text
    return cells


def _headings(fields: list[Field], columns: list[range]) -> list[str]:
    """Split a line that has no values: a title stays whole, and a heading goes over its column."""
    if len(fields) == len(columns):
        return [field.text for field in fields]
    if len(fields) == 1 and (fields[0].start < columns[0].stop or len(columns) == 1):
        return [fields[0].text]
    parts = []
    for field in fields:
        if sum(_distance(field, column) < 0 for column in columns) > 1:
            words = _WORD.finditer(field.text)
            parts += [Field(word[0], field.start + word.start(), field.start + word.end()) for word in words]
        else:
            parts.append(field)
    over: list[list[Field]] = [[] for _ in columns]
    for part in parts:
        over[_nearest(part, columns)].append(part)
    cells = []
    for column, near in zip(columns, over, strict=True):
        # The heading of a column that is wholly blank must not join its neighbour's.
        own = [part for part in near if _distance(part, column) < 0] or near
        cells.append(" ".join(part.text for part in own))
    return cells
