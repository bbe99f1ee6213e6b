"""Rows from the sheets of a workbook."""

import io
import math
import re
import zipfile
from collections.abc import Callable
from datetime import date, datetime

from roval.errors import Fault, InputError
from roval.reading.cells import Cell, Row
from roval.reading.limits import MAX_UNPACKED_BYTES, check_size

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_COLUMN_OF_CELL = re.compile(rb"""\br=["']([A-Z]{1,7})\d+["'][^<>/]{0,200}>""")
_ROW_OF_CELL = re.compile(rb"""\br=["'][A-Z]+(\d{1,10})["'][^<>/]{0,200}>""")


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

    if data.startswith(_ZIP):
        _check_archive(data, file)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    worksheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if name is None:
        titles = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        titles = [sheet.name for sheet in worksheets if sheet.name.strip().lower() == name.strip().lower()]
        if not titles:
            known = _listed([sheet.name for sheet in worksheets])
            raise InputError(Fault(f"no sheet is called {name!r}. The sheets are {known}.", file))
    sheets, cells = {}, 0
    for title in titles:
        sheet = workbook.get_sheet_by_name(title)
        height, width = (last + 1 for last in sheet.end or (0, 0))
        cells += height * width
        check_size(file, rows=height, columns=width, cells=cells)
        grid = enumerate(sheet.to_python(skip_empty_area=False), start=1)
        rows = (Row(line, tuple(map(_cell, values))) for line, values in grid)
        sheets[title] = [row for row in rows if row.filled()]
    return {title: rows for title, rows in sheets.items() if rows}


def _check_archive(data: bytes, file: str) -> None:
    """Calamine allocates the whole rectangle up to a sheet's last cell, so measure that first."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            message = (
                f"it unpacks to more than {MAX_UNPACKED_BYTES:,} bytes. Save only the sheet that you need."
            )
            raise InputError(Fault(message, file))
        for member in archive.namelist():
            if "worksheets/" in member and member.endswith(".xml"):
                xml = archive.read(member)
                height = max((int(match[1]) for match in _ROW_OF_CELL.finditer(xml)), default=0)
                width = max(map(_column_number, {m[1] for m in _COLUMN_OF_CELL.finditer(xml)}), default=0)
                check_size(file, rows=height, columns=width, cells=height * width)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and math.isfinite(value):
        return float(value)
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    return str(value).strip()


def _listed(titles: list[str]) -> str:
    return ", ".join(map(repr, titles))
