"""The workbook as a file: roval's tables, the inputs, and the model's sheets. A user's text stays text."""

import io
import math
from functools import cache
from typing import Any

import xlsxwriter

from roval.outputs.files.result_tables import result_tables
from roval.outputs.files.run_files import file_names, versions
from roval.outputs.files.workbook.expression import Expression
from roval.outputs.files.workbook.inputs import CHANGES, Effect
from roval.outputs.files.workbook.model import Model, as_stored
from roval.outputs.files.workbook.names import sheet_prefix
from roval.outputs.files.workbook.sheet import FIRST_COLUMN, FIRST_ROW, Row, Sheet
from roval.outputs.wording import changes, recommendation
from roval.rows import Rows
from roval.valuation.result import Result

_WIDEST_COLUMN = 100
_LONGEST_TEXT = 32_767  # A cell in Excel holds no more characters.
_STYLES: dict[str, dict[str, Any]] = {
    "formula": {},
    "total": {"bold": True, "top": 1},
    "heading": {"bold": True, "bg_color": "#DDE3EA"},
    "input": {"font_color": "#0000FF", "bg_color": "#FFF9DB"},
    "marked": {"italic": True, "bg_color": "#FCE0C8"},
    "fixed": {"font_color": "#555555", "bg_color": "#EEEEEE"},
    "note": {"font_color": "#666666"},
    "bold": {"bold": True},
}
_ALARMS = {"INVALID": "#FFB3B3", "DIFFERS": "#FFB3B3", "APPROXIMATE": "#FFD98A", "OK": "#CDEBCD"}


def workbook_bytes(result: Result) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        writer = _Writer(book, Model(result))
        for name, table in result_tables(result).items():
            writer.table(name, table)
        writer.inputs()
        writer.table("about", _about(result))
        for sheet in writer.model.sheets:
            writer.sheet(sheet)
    return content.getvalue()


def _about(result: Result) -> Rows:
    case = result.case
    rows = [
        ("name", case.config.name),
        ("currency", case.config.currency),
        *(("recommendation", sentence) for sentence in recommendation(result)),
        *(("warning", warning) for warning in result.warnings),
        *(("with", change) for change in changes(case)),
        *(("data file", name) for name in file_names(case)),
        *versions().items(),
    ]
    return Rows(("item", "text"), tuple(rows))


class _Writer:
    def __init__(self, book: Any, model: Model) -> None:
        self.book, self.model = book, model
        self.format = cache(lambda style, **more: book.add_format(_STYLES[style] | more))
        book.define_name(CHANGES, f"={model.changes.text}")

    def table(self, name: str, table: Rows) -> None:
        page = self.book.add_worksheet(name)
        page.freeze_panes(1, 0)
        for column, heading in enumerate(table.columns):
            _write_text(page, 0, column, heading, self.format("bold"))
            cells = [as_stored(cells[column]) for cells in table.rows]
            for row, cell in enumerate(cells, 1):
                _write_value(page, row, column, cell)
            width = max(14, len(heading), *(len(cell) for cell in cells if isinstance(cell, str)))
            page.set_column(column, column, min(width + 2, _WIDEST_COLUMN))
        # These are values, so they are struck out once they are no longer those of the inputs.
        stale = self.format("note", font_strikeout=True)
        rule = {"type": "formula", "criteria": f"={CHANGES}>0", "format": stale}
        page.conditional_format(1, 0, max(len(table.rows), 1), len(table.columns) - 1, rule)

    def inputs(self) -> None:
        model, inputs, page = self.model, self.model.inputs, self.book.add_worksheet("inputs")
        columns = {"input": max(map(len, inputs.values)) + 2, "value": 36, "if changed": 46, "name": 26}
        for column, (heading, width) in enumerate(
            (columns | {"as written": 24, "as valued": 18, "changed": 9}).items()
        ):
            _write_text(page, 0, column, heading, self.format("bold"))
            page.set_column(column, column, min(width, _WIDEST_COLUMN))
        for key, row in inputs.rows.items():
            value, effect, content = as_stored(inputs.values[key]), model.effects[key], inputs.content(key)
            style = (
                "fixed"
                if effect is Effect.FIXED
                else "formula"
                if content or effect is Effect.NONE or isinstance(value, str)
                else "input"
            )
            if content:
                _write_formula(page, row, 1, content, self.format(style))
            else:
                _write_value(page, row, 1, value, self.format(style))
            _write_text(page, row, 0, key)
            _write_text(page, row, 2, effect.value, self.format("formula", indent=1))
            if key in inputs.names:
                self.book.define_name(inputs.names[key], f"=inputs!$B${row + 1}")
            written = None if isinstance(value, str) else inputs.texts.get(key)
            for column, note in enumerate((inputs.names.get(key), written, value), 3):
                _write_value(page, row, column, note, self.format("note", align="left"))
            _write_formula(page, row, 6, model.changed[key], self.format("bold", num_format="0;;"))
        page.freeze_panes(1, 1)
        _fit_to_print(page)

    def sheet(self, sheet: Sheet) -> None:
        page, is_front = self.book.add_worksheet(sheet.name), sheet is self.model.checks.sheet
        _write_text(page, 0, 0, sheet.title, self.format("bold", font_size=13))
        status = self.model.status if is_front else Expression("model!$A$2", self.model.status.value)
        _write_formula(page, 1, 0, status, self.format("bold"))
        for word, colour in _ALARMS.items():
            alarm = self.format("bold", bg_color=colour)
            rule = {"type": "formula", "criteria": f'=LEFT($A$2,{len(word)})="{word}"', "format": alarm}
            page.conditional_format(1, 0, 1, FIRST_COLUMN + 2, rule)
        for row in sheet.rows.values():
            self._row(page, row, is_front)
        page.set_column(0, 0, min(max(14, *(len(row.label) for row in sheet.rows.values())) + 2, 50))
        page.set_column(1, 1, 54 if is_front else 40)
        page.set_column(2, FIRST_COLUMN + sheet.width, 16)
        page.freeze_panes(FIRST_ROW + sheet.headings, 1)
        page.hide_gridlines(2)
        page.repeat_columns(0)
        _fit_to_print(page, 1 + sheet.width // 10)
        if is_front:
            page.activate()

    def _row(self, page: Any, row: Row, is_front: bool) -> None:
        index, digits = FIRST_ROW + row.index, row.digits or _digits(row)
        is_heading = row.style == "heading"
        for column in range(FIRST_COLUMN + row.sheet.width) if is_heading else ():
            page.write_blank(index, column, None, self.format("heading"))
        _write_text(page, index, 0, row.label, self.format(row.style))
        _write_text(
            page,
            index,
            1,
            row.note,
            self.format("heading" if is_heading else "note", bold=False, text_wrap=is_front),
        )
        for column, cell in row.cells.items():
            look = self.format(row.values.get(column, row.style), num_format=digits, align="right")
            if column in row.values and cell.text != "NA()":
                _write_value(page, index, FIRST_COLUMN + column, cell.value, look)
            else:
                _write_formula(page, index, FIRST_COLUMN + column, cell, look)


def _fit_to_print(page: Any, across: int = 1) -> None:
    page.set_landscape()
    page.fit_to_pages(across, 0)


def _digits(row: Row) -> str:
    sizes = [
        abs(x.value) for x in row.cells.values() if not isinstance(x.value, str) and math.isfinite(x.value)
    ]
    size = max(sizes, default=0.0)
    if size >= 1e13 or 0 < size < 0.01:
        return "0.000E+00"
    return "#,##0" if size >= 1e4 else "#,##0.00" if size >= 10 else "0.0000"


def _write_text(page: Any, row: int, column: int, text: str, look: Any = None) -> None:
    text = text[:_LONGEST_TEXT]
    if text.startswith("<r>") and text.endswith("</r>"):
        # Older releases of XlsxWriter take such text for their own markup, and copy it into the XML as it
        # is. They do escape the pieces of a rich string, of which there must be three.
        page.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [look]))
    else:
        page.write_string(row, column, text, look)


def _write_value(page: Any, row: int, column: int, value: Any, look: Any = None) -> None:
    if isinstance(value, str):
        _write_text(page, row, column, value, look)
    elif value is not None and math.isfinite(value):
        page.write_number(row, column, value, look)


def _write_formula(page: Any, row: int, column: int, cell: Expression, look: Any) -> None:
    value = (
        cell.value
        if isinstance(cell.value, str)
        else float(cell.value)
        if math.isfinite(cell.value)
        else "#N/A"
    )
    page.write_formula(row, column, "=" + cell.text.replace(sheet_prefix(page.get_name()), ""), look, value)
