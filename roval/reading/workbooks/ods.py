"""The size and the failed formulas of the sheets in an OpenDocument file."""

from collections import defaultdict
from dataclasses import dataclass, field
from xml.parsers import expat
from zipfile import ZipFile

from roval.reading.limits import check_size

CONTENT = "content.xml"

_TABLE = "urn:oasis:names:tc:opendocument:xmlns:table:1.0 "
_OFFICE = "urn:oasis:names:tc:opendocument:xmlns:office:1.0 "
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_ERROR_STARTS = ("#", "Err:")


@dataclass
class _Scan:
    """A row or cell may stand for many like it, so a few bytes can fill a sheet."""

    file: str
    failed: dict[str, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    title: str = ""
    rows: range = range(1)
    columns: range = range(1)
    height: int = 0
    width: int = 0
    earlier_cells: int = 0
    cell: dict[str, str] = field(default_factory=dict)
    text: str = ""

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == f"{_TABLE}table":
            self.earlier_cells += self.height * self.width
            self.title, self.rows, self.height, self.width = (
                attributes.get(f"{_TABLE}name", ""),
                range(1),
                0,
                0,
            )
        elif tag == f"{_TABLE}table-row":
            self.rows, self.columns = _following(self.rows, attributes, "rows"), range(1)
        elif tag in _CELLS:
            self.columns, self.cell, self.text = (
                _following(self.columns, attributes, "columns"),
                attributes,
                "",
            )

    def read(self, text: str) -> None:
        self.text = self.text or text.strip()

    def close(self, tag: str) -> None:
        if tag not in _CELLS:
            return
        kind, formula = self.cell.get(f"{_OFFICE}value-type"), f"{_TABLE}formula" in self.cell
        marked = any(key.endswith(" value-type") and value == "error" for key, value in self.cell.items())
        if not (formula or marked or any(key.startswith(_OFFICE) for key in self.cell)):
            return
        self.height, self.width = self.rows.stop - 1, max(self.width, self.columns.stop - 1)
        # Calamine loads every sheet of this format at once, so the cells of them all count.
        check_size(self.file, rows=0, columns=0, cells=self.earlier_cells + self.height * self.width)
        # Some programs save an error as the number 0, and only its text tells.
        if marked or (formula and (kind is None or self.text.startswith(_ERROR_STARTS))):
            self.failed[self.title] += [(row, column) for row in self.rows for column in self.columns]


def failed_cells(archive: ZipFile, file: str) -> dict[str, list[tuple[int, int]]]:
    scan, parser = _Scan(file), expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.EndElementHandler = scan.open, scan.close
    parser.CharacterDataHandler = scan.read
    with archive.open(CONTENT) as content:
        parser.ParseFile(content)
    return scan.failed


def _following(before: range, attributes: dict[str, str], what: str) -> range:
    return range(before.stop, before.stop + int(attributes.get(f"{_TABLE}number-{what}-repeated", 1)))
