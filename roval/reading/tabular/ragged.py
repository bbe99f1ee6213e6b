"""Rows with more fields than the header has names: mostly a decimal comma that nobody put in quotes."""

import re

from roval.errors import Fault, InputError
from roval.reading.options import DecimalMark, ReadOptions
from roval.reading.tabular.cells import Row, as_text
from roval.reading.tabular.layout import Layout, is_date
from roval.reading.tabular.number_columns import is_number

_SPLIT_NUMBER = re.compile(r"[-+]?[\d.]+,\d+%?")


def mend_overflow(layout: Layout, delimiter: str, options: ReadOptions, file: str) -> list[Row]:
    """Refuse rows whose values would land under the wrong names, or rejoin them if that is beyond doubt."""
    names = layout.names
    if names is None:
        return layout.body
    width = max(column for column, cell in enumerate(names.cells, start=1) if cell != "")
    if all(len(row.cells) <= width for row in layout.body):
        return layout.body
    mended = []
    for row in layout.body:
        if row in layout.footnotes and any(row.cells[:width]):
            row = Row(row.line, row.cells[:width])
        elif any(row.cells[width:]):
            tail = ",".join(map(as_text, row.cells[width - 1 :])).rstrip(",")
            # With another number in the row, the comma that was split off could be either's.
            alone = all(is_date(cell) or not is_number(cell) for cell in row.cells[: width - 1])
            split = delimiter == "," and _SPLIT_NUMBER.fullmatch(tail) is not None
            if split and alone and options.decimal == DecimalMark.COMMA:
                row = Row(row.line, (*row.cells[: width - 1], tail))
            elif split or len(row.cells) > len(names.cells):
                cause = _cause(tail if split and alone else None, delimiter)
                message = f"this row has {len(row.cells)} fields, but the header names {width}. {cause}"
                raise InputError(Fault(message, file, row.line))
        mended.append(row)
    return mended


def _cause(split_number: str | None, delimiter: str) -> str:
    if split_number:
        return (
            f"{split_number} looks like one number whose comma is not in quotes. If that is a decimal comma, "
            "give --decimal comma; otherwise put the number in quotes, or name the extra column."
        )
    if delimiter == ",":
        return "Put numbers and formulas that contain a comma in quotes, or name the extra column."
    return "Name the extra column, or check the separator (--delimiter)."
