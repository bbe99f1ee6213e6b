"""Two things about an XLSX file that calamine does not tell, taken from the XML inside it."""

import re
from xml.etree import ElementTree
from zipfile import ZipFile

from roval.errors import Fault, InputError
from roval.reading.limits import MAX_UNPACKED_BYTES, check_size

_ADDRESS = rb"""\br=["']([A-Z]{1,7})(\d{1,10})["']"""
_CELL_WITH_CONTENT = re.compile(_ADDRESS + rb"[^<>/]{0,200}>")
_ERROR_OR_UNCALCULATED = re.compile(
    _ADDRESS + rb"""(?:[^<>]{0,200}\bt=["']e["']|(?![^<>]{0,200}\bt=["']str)[^<>]{0,200}>"""
    rb"<f[^<]{0,9000}</f>(?:<v ?/>|<v></v>)?</c>)"
)
_SHEET_LIST, _SHEET_FILES = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


def check_archive(archive: ZipFile, file: str) -> None:
    """Calamine allocates the whole rectangle up to a sheet's last cell, so measure that first."""
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        message = f"it unpacks to more than {MAX_UNPACKED_BYTES:,} bytes. Save only the sheet that you need."
        raise InputError(Fault(message, file))
    for member in archive.namelist():
        if "worksheets/" in member and member.endswith(".xml"):
            height, columns = 0, set()
            for match in _CELL_WITH_CONTENT.finditer(archive.read(member)):
                columns.add(match[1])
                height = max(height, int(match[2]))
            width = max(map(_column_number, columns), default=0)
            check_size(file, rows=height, columns=width, cells=height * width)


def failed_cells(archive: ZipFile, title: str) -> list[tuple[int, int]]:
    """The row and column, from 1, of each formula with an error or no result, which calamine shows empty."""
    members = archive.namelist()
    if _SHEET_LIST not in members or _SHEET_FILES not in members:
        return []
    sheets = ElementTree.fromstring(archive.read(_SHEET_LIST)).iterfind(".//{*}sheet")
    ids = {
        value
        for sheet in sheets
        if sheet.get("name") == title
        for key, value in sheet.items()
        if "}id" in key
    }
    links = ElementTree.fromstring(archive.read(_SHEET_FILES))
    targets = tuple(link.attrib["Target"].lstrip("/") for link in links if link.get("Id") in ids)
    return [
        (int(row), _column_number(letters))
        for member in members
        if member.endswith(targets)
        for letters, row in _ERROR_OR_UNCALCULATED.findall(archive.read(member))
    ]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
