"""Rows from the sheets of a workbook."""

import io
import math
import zipfile
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta

from roval.errors import Fault, InputError
from roval.reading.limits import MAX_UNPACKED_BYTES, check_size
from roval.reading.tabular.cells import FAILED_FORMULA, Cell, Row
from roval.reading.workbooks import ods, xls, xlsb, xlsx

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Times that were built by adding 1/24 fall a little short of the hour.
_HALF_SECOND = timedelta(seconds=0.5)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheet(
    data: bytes, file: str, name: str | None, holds_table: Callable[[list[Row]], bool]
) -> tuple[list[Row], str]:
    """The rows and name of the sheet asked for, or else of the only sheet that holds a table."""
    try:
        sheets = _load(data, file, name)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine reports some damage as a Rust panic, which is no Exception
        message = f"cannot open it as a workbook ({error}). Save it again as XLSX or CSV, without a password."
        raise InputError(Fault(message, file)) from error
    candidates = [title for title, rows in sheets.items() if holds_table(rows)] or list(sheets)
    if not candidates:
        raise InputError(Fault("there is nothing in the sheet. Is it the right file?", file))
    if len(candidates) > 1:
        message = f"several sheets could hold the table: {_listed(candidates)}. Choose one with --sheet."
        raise InputError(Fault(message, file))
    return sheets[candidates[0]], candidates[0]


def _load(data: bytes, file: str, name: str | None) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def is_read(title: str, visible: bool) -> bool:
        return visible if name is None else title.strip().lower() == name.strip().lower()

    failed = _failed_cells(data, file, is_read)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    worksheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [
        each.name for each in worksheets if is_read(each.name, each.visible == SheetVisibleEnum.Visible)
    ]
    if name is not None and not titles:
        known = _listed([sheet.name for sheet in worksheets])
        raise InputError(Fault(f"no sheet is called {name!r}. The sheets are {known}.", file))
    sheets, cells = {}, 0
    for title in titles:
        sheet = workbook.get_sheet_by_name(title)
        height, width = (last + 1 for last in sheet.end or (0, 0))
        cells += height * width
        check_size(file, rows=height, columns=width, cells=cells, sheet=title)
        sheets[title] = _rows(sheet.to_python(skip_empty_area=False), failed.get(title, []))
    return {title: rows for title, rows in sheets.items() if rows}


def _failed_cells(data: bytes, file: str, is_read: xlsx.SheetFilter) -> dict[str, list[tuple[int, int]]]:
    """By sheet, the row and column of each, from 1. Refuses what would be too large to load."""
    if data.startswith(_OLD_EXCEL):
        return xls.failed_cells(data, file)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        message = f"it unpacks to more than {MAX_UNPACKED_BYTES:,} bytes. Save only the sheet that you need."
        raise InputError(Fault(message, file))
    members = archive.namelist()
    if ods.CONTENT in members:
        return ods.failed_cells(archive, file)
    if xlsb.SHEET_LIST in members:
        return xlsb.failed_cells(archive, file, is_read)
    return xlsx.failed_cells(archive, file, is_read)


def _rows(grid: Sequence[Sequence[object]], failed: list[tuple[int, int]]) -> list[Row]:
    lines = {line: list(map(_cell, values)) for line, values in enumerate(grid, start=1)}
    for line, column in failed:
        cells = lines.setdefault(line, [])
        cells += [""] * (column - len(cells))
        cells[column - 1] = FAILED_FORMULA
    rows = (Row(line, tuple(lines[line])) for line in sorted(lines))
    return [row for row in rows if row.filled()]


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and math.isfinite(value):
        return float(value)
    if isinstance(value, datetime):
        return (value + _HALF_SECOND).replace(microsecond=0) if value.microsecond else value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).strip()


def _listed(titles: list[str]) -> str:
    return ", ".join(map(repr, titles))
