"""The size and the failed formulas of the sheets in an XLSX file, from the XML inside it."""

import re
from collections.abc import Callable
from xml.etree import ElementTree
from zipfile import ZipFile

from roval.reading.limits import check_size

_ADDRESS = rb"""\br=["']([A-Z]{1,7})(\d{1,10})["']"""
_CELL_WITH_CONTENT = re.compile(_ADDRESS + rb"[^<>/]{0,200}>")
_ERROR_OR_UNCALCULATED = re.compile(
    _ADDRESS + rb"""(?:[^<>]{0,200}\bt=["']e["']|(?![^<>]{0,200}\bt=["']str)[^<>]{0,200}>"""
    rb"<f[^<]{0,9000}</f>(?:<v ?/>|<v></v>)?</c>)"
)
_SHEET_LIST, _SHEET_FILES = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"

# Says from a sheet's name, and whether it is visible, if it will be read.
SheetFilter = Callable[[str, bool], bool]


def failed_cells(archive: ZipFile, file: str, is_read: SheetFilter) -> dict[str, list[tuple[int, int]]]:
    """Find, by sheet, the row and column (from 1) of each formula with an error or no result."""
    titles, unread = {}, set()
    if {_SHEET_LIST, _SHEET_FILES} <= set(archive.namelist()):
        members = linked_members(archive, _SHEET_FILES)
        for sheet in ElementTree.fromstring(archive.read(_SHEET_LIST)).iterfind(".//{*}sheet"):
            title = sheet.get("name", "")
            member = next((members.get(link, "") for key, link in sheet.items() if "}id" in key), "")
            if is_read(title, sheet.get("state", "visible") == "visible"):
                titles[member] = title
            else:
                unread.add(member)
    failed = {
        member: _errors(archive.read(member), file, titles.get(member))
        for member in archive.namelist()
        if "worksheets/" in member and member.endswith(".xml") and (member in titles or member not in unread)
    }
    return {title: failed.get(member, []) for member, title in titles.items()}


def _errors(content: bytes, file: str, title: str | None) -> list[tuple[int, int]]:
    height, columns = 0, set()
    for match in _CELL_WITH_CONTENT.finditer(content):
        columns.add(match[1])
        height = max(height, int(match[2]))
    width = max(map(_column_number, columns), default=0)
    check_size(file, rows=height, columns=width, cells=height * width, sheet=title)
    return [(int(row), _column_number(letters)) for letters, row in _ERROR_OR_UNCALCULATED.findall(content)]


def linked_members(archive: ZipFile, links: str) -> dict[str, str]:
    """The member of the archive that each id in a list of relationships points to."""
    return {
        link.attrib["Id"]: member
        for link in ElementTree.fromstring(archive.read(links))
        for member in archive.namelist()
        if member.endswith(link.attrib["Target"].lstrip("/"))
    }


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
