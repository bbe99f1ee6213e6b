"""The size and the error cells of the sheets in a binary Excel file, a series of numbered records."""

from collections.abc import Iterator
from zipfile import ZipFile

from roval.reading.limits import check_size
from roval.reading.workbooks.xlsx import SheetFilter, linked_members

SHEET_LIST = "xl/workbook.bin"

_ROW, _SHEET = 0, 156
_VALUES, _ERRORS = range(2, 12), (3, 11)


def failed_cells(archive: ZipFile, file: str, is_read: SheetFilter) -> dict[str, list[tuple[int, int]]]:
    members = linked_members(archive, "xl/_rels/workbook.bin.rels")
    failed = {}
    for kind, record in _records(archive.read(SHEET_LIST)):
        if kind == _SHEET:
            link, rest = _text(record[8:])
            title, visible = _text(rest)[0], record[0] == 0
            if link in members and is_read(title, visible):
                failed[title] = _errors(archive.read(members[link]), file, title)
    return failed


def _errors(sheet: bytes, file: str, title: str) -> list[tuple[int, int]]:
    errors, row, height, width = [], 0, 0, 0
    for kind, record in _records(sheet):
        place = int.from_bytes(record[:4], "little") + 1
        if kind == _ROW:
            row = place
        elif kind in _VALUES:
            height, width = max(height, row), max(width, place)
            errors += [(row, place)] * (kind in _ERRORS)
    check_size(file, rows=height, columns=width, cells=height * width, sheet=title)
    return errors


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _number(data, at)
        size, at = _number(data, at)
        yield kind, data[at : at + size]
        at += size


def _number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, the lowest first. The eighth says that more follow."""
    number = 0
    for count, byte in enumerate(data[at : at + 4], start=1):
        number |= (byte & 0x7F) << 7 * (count - 1)
        if byte < 0x80:
            return number, at + count
    raise ValueError("a record is cut short")


def _text(data: bytes) -> tuple[str, bytes]:
    end = 4 + 2 * int.from_bytes(data[:4], "little")
    return data[4:end].decode("utf-16-le", "replace"), data[end:]
