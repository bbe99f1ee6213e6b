"""Delimited rows that do not line up with their header, so that values would change periods or cases."""

from roval.reading.curves.blocks import Block
from roval.reading.curves.cases import Case
from roval.reading.curves.grid import Grid
from roval.reading.tabular.cells import Row
from roval.reading.tabular.layout import Layout
from roval.reading.tabular.ragged import mend_overflow


def mend_long_rows(grid: Grid, blocks: list[Block], rows: list[Row]) -> list[Row]:
    """Refuse rows with more fields than their header, or rejoin a number that a decimal comma has split."""
    if grid.delimiter is None:
        return rows
    by_line = {row.line: row for row in rows}
    for block in blocks:
        lines = block.values if grid.across else block.positions
        # A header speaks only for the lanes up to the next block beside it.
        if not grid.across and block.lanes.stop < len(grid.cells):
            continue
        layout = Layout(_header(grid, block, by_line), [], [by_line[index + 1] for index in lines])
        by_line |= {row.line: row for row in mend_overflow(layout, grid.delimiter, grid.options, grid.file)}
    return list(by_line.values())


def short_row_warnings(grid: Grid, case: Case, rows: list[Row]) -> list[str]:
    by_line = {row.line: row for row in rows}
    header = _header(grid, case.block, by_line)
    if grid.delimiter is None or header is None:
        return []
    width = max(column for column, cell in enumerate(header.cells, start=1) if cell != "")
    lines = [case.lane] if grid.across else case.block.positions
    short = [index + 1 for index in lines if 1 < len(by_line[index + 1].cells) < width]
    if not short:
        return []
    return [f"line {short[0]} has fewer fields than the header. Check that its values line up."]


def _header(grid: Grid, block: Block, by_line: dict[int, Row]) -> Row | None:
    if grid.across:
        return by_line[block.lead.lane + 1]
    above = [by_line[at + 1] for at in block.headings if at + 1 in by_line]
    headers = [row for row in above if len(row.filled()) > 1 or row.cell(block.lead.lane) == ""]
    named = [row for row in headers if row.cell(block.lead.lane) == block.lead.heading]
    nearest = headers[headers.index(named[-1]) :] if named else headers[-1:]
    return max(nearest, key=lambda row: len(row.cells), default=None)
