"""Reading a table from CSV, TSV or a workbook."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from roval.errors import Fault, InputError
from roval.reading.limits import MAX_FILE_BYTES
from roval.reading.options import DETECT_EVERYTHING, ReadOptions
from roval.reading.tabular.cells import Row, Skipped, as_text
from roval.reading.tabular.delimited import DELIMITERS, FIXED_WIDTH, ONE_COLUMN, split_text
from roval.reading.tabular.groups import spread_groups
from roval.reading.tabular.layout import Layout, holds_measurements, measurements_layout, settings_layout
from roval.reading.tabular.number_columns import is_number, read_values
from roval.reading.tabular.ragged import mend_overflow
from roval.reading.tabular.table import Table
from roval.reading.text import decode, read_bytes
from roval.reading.workbooks.sheets import is_workbook, read_sheet

_WEB_PAGE = re.compile(r"\s*<(!doctype|html|\?xml|table)", re.IGNORECASE)

_Labels = tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Record:
    """One row of settings by column name: a number, text or, for an empty cell, None."""

    line: int
    values: dict[str, float | str | None]


def read_table(
    path: Path, options: ReadOptions = DETECT_EVERYTHING, is_heading: Callable[[str], bool] | None = None
) -> Table:
    """Read a table of settings, such as a sweep's cases, whose cells may be numbers, formulas or words.

    Titles above the header are skipped. With `is_heading`, the header is the first row with a cell that it
    accepts; without, the fullest row of words.
    """

    def holds_table(rows: list[Row]) -> bool:
        cells = (cell for row in rows for cell in row.filled())
        return any(is_heading(as_text(cell)) if is_heading else is_number(cell) for cell in cells)

    table = _read(path, options, holds_table, lambda rows: settings_layout(rows, is_heading))
    names = Counter(labels[0] for labels in table.labels if labels)
    if repeated := [name for name, count in names.items() if count > 1]:
        message = f"two columns are called {repeated[0]!r}. Remove or rename one."
        raise InputError(Fault(message, table.file, table.header_line))
    return table


def records(table: Table) -> list[Record]:
    """Return the rows of a table of settings, with each column's decimal mark decided from all its cells."""
    columns = {name: read_values(table, column) for column, name in enumerate(table.header)}
    return [
        Record(row.line, {name: values[index] for name, values in columns.items()})
        for index, row in enumerate(table.rows)
    ]


def read_measurements(path: Path, options: ReadOptions = DETECT_EVERYTHING) -> Table:
    """Read a table of dates and numbers, under any number of title and header rows."""
    return _read(path, options, holds_measurements, measurements_layout)


def read_rows(
    data: bytes, file: str, options: ReadOptions, holds_table: Callable[[list[Row]], bool]
) -> tuple[list[Row], str | None, str]:
    """Return the rows that are not empty, the delimiter unless it is a workbook, and the format in words."""
    delimiter = None
    if is_workbook(data):
        rows, sheet = read_sheet(data, file, options.sheet, holds_table)
        description = f"sheet {sheet!r}"
    else:
        text, encoding = decode(data, file, options.encoding)
        if _WEB_PAGE.match(text):
            raise InputError(
                Fault("this is a web page or XML, not a table. Download it as CSV or XLSX.", file)
            )
        rows, delimiter = split_text(text, file, options.delimiter)
        description = f"{encoding}, {_describe(delimiter)}"
    if not rows:
        raise InputError(Fault("the file is empty. Export it again.", file))
    return rows, delimiter, description


def _read(
    path: Path,
    options: ReadOptions,
    holds_table: Callable[[list[Row]], bool],
    lay_out: Callable[[list[Row]], Layout],
) -> Table:
    file = str(path)
    rows, delimiter, description = read_rows(read_bytes(path, MAX_FILE_BYTES), file, options, holds_table)
    layout = lay_out(rows)
    if not layout.body:
        raise InputError(Fault("there is a header but no rows below it.", file, rows[-1].line))
    if delimiter:
        layout = replace(layout, body=mend_overflow(layout, delimiter, options, file))
    used, body = _used_columns(layout)
    header, labels, groups = _names(layout, used)
    titles = tuple(row.line for row in rows[: -len(body)] if row not in layout.headings)
    skipped = (Skipped("titles or notes above the data", titles),) if titles else ()
    header_line = layout.names.line if layout.names else None
    places = tuple(column + 1 for column in used)
    return Table(
        file, description, delimiter, options, header, labels, header_line, body, skipped, groups, places
    )


def _describe(delimiter: str) -> str:
    names = {character: f"{name}-separated" for name, character in DELIMITERS.items()}
    names |= {ONE_COLUMN: "one column", FIXED_WIDTH: "fixed-width columns"}
    return names.get(delimiter, f"separated by {delimiter!r}")


def _used_columns(layout: Layout) -> tuple[list[int], tuple[Row, ...]]:
    """Return the columns that are not wholly empty, and the body without the others."""
    rows = [*filter(None, [layout.names]), *layout.body]
    width = max(len(row.cells) for row in rows)
    used = [column for column in range(width) if any(row.cell(column) != "" for row in rows)]
    body = layout.body
    if len(used) < width:
        body = [Row(row.line, tuple([row.cells[i] for i in used if i < len(row.cells)])) for row in body]
    return used, tuple(body)


def _names(layout: Layout, used: list[int]) -> tuple[tuple[str, ...], _Labels, _Labels]:
    """Return a distinct name for each column, its labels, and those of the labels that name a group."""
    levels = [[as_text(row.cell(column)) for column in range(used[-1] + 1)] for row in layout.headings]
    shared = spread_groups(levels)
    filled = [list(map(max, level, above)) for level, above in zip(levels, shared, strict=True)]
    labels = tuple(tuple(level[column] for level in filled if level[column]) for column in used)
    groups = tuple(tuple(level[column] for level in shared if level[column]) for column in used)
    naming = filled[layout.headings.index(layout.names)] if layout.names else [""] * (used[-1] + 1)
    names = [naming[column] for column in used]
    counts = Counter(names)
    names = [
        name if name and counts[name] == 1 else " ".join(all_)
        for name, all_ in zip(names, labels, strict=True)
    ]
    counts = Counter(names)
    header = tuple(
        name if name and counts[name] == 1 else f"{name} column {column + 1}".strip()
        for name, column in zip(names, used, strict=True)
    )
    return header, labels, groups
