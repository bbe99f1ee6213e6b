"""A result as an XLSX workbook: a sheet for each table, numbers as numbers and text as text."""

import io
import math
from typing import Any

import xlsxwriter

from roval.engines.figures import Rows
from roval.models.config.traversal import resolved
from roval.outputs.files.result_tables import result_tables
from roval.outputs.files.run_files import versions
from roval.outputs.wording import changes, recommendation
from roval.valuation.result import Result

_WIDEST_COLUMN = 100


def workbook_bytes(result: Result) -> bytes:
    inputs = Rows(("input", "value"), tuple(resolved(result.case.config).items()))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, table in (result_tables(result) | {"inputs": inputs, "about": _about(result)}).items():
            _add_sheet(book, name, table)
    return content.getvalue()


def _about(result: Result) -> Rows:
    case = result.case
    rows = [
        ("name", case.config.name),
        ("currency", case.config.currency),
        *(("recommendation", sentence) for sentence in recommendation(result)),
        *(("warning", warning) for warning in result.warnings),
        *(("with", change) for change in changes(case)),
        *versions().items(),
    ]
    return Rows(("item", "text"), tuple(rows))


def _add_sheet(book: Any, name: str, table: Rows) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for column, heading in enumerate(table.columns):
        sheet.write_string(0, column, heading, bold)
        width = max(len(heading), 14)
        for row, cells in enumerate(table.rows, 1):
            cell = cells[column]
            # A long seed would lose its last digits as a number.
            if isinstance(cell, str | bool) or (isinstance(cell, int) and abs(cell) >= 1e15):
                sheet.write_string(row, column, str(cell))
                width = max(width, len(str(cell)))
            elif cell is not None and math.isfinite(cell):
                sheet.write_number(row, column, cell)
        sheet.set_column(column, column, min(width + 2, _WIDEST_COLUMN))
