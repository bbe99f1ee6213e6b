"""Error cells and sizes in the formats other than XLSX. The files are written here, record by record."""

import struct
import zipfile

import pytest
import xlwt

from roval.errors import InputError
from roval.reading.curves.curve import read_curve
from roval.reading.curves.options import CurveOptions
from roval.reading.tabular.table_files import read_table, records

ERROR = object()
ROWS = {0: {0: "Year", 1: "Price"}, 1: {0: 2027, 1: 52}, 3: {0: 2028, 1: ERROR}}
OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns"
ODS_ERRORS = (
    'office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#DIV/0!</text:p>',
    'office:value-type="float" office:value="0"><text:p>Err:502</text:p>',
    ">",
)


def write_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in rows.items():
        for column, cell in cells.items():
            if cell is ERROR:
                sheet.row(row).set_cell_error(column, "#DIV/0!")
            else:
                sheet.write(row, column, cell)
    book.save(path)


def write_ods(path, rows, error=ODS_ERRORS[0]):
    def content(cell):
        if cell is ERROR:
            return f'table:formula="of:=1/0" {error}'
        kind = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell}"'
        return f"office:value-type={kind}><text:p>{cell}</text:p>"

    def spaced(tag, what, items):
        """With the empty ones between and after them as repeats, as LibreOffice writes a sheet."""
        text, done = "", 0
        for place, item in (*items.items(), (2**20 if what == "rows" else 1024, None)):
            empty = "<table:table-cell/>" * (what == "rows")
            text += f'<{tag} table:number-{what}-repeated="{place - done}">{empty}</{tag}>' * (place > done)
            text, done = text + (f"<{tag} {item}</{tag}>" if item else ""), place + 1
        return text

    lines = {
        row: ">" + spaced("table:table-cell", "columns", {at: content(cell) for at, cell in cells.items()})
        for row, cells in rows.items()
    }
    spaces = " ".join(f'xmlns:{name}="{OPEN_DOCUMENT}:{name}:1.0"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces} xmlns:calcext="urn:calcext"><office:body><office:spreadsheet>'
            f'<table:table table:name="Data">{spaced("table:table-row", "rows", lines)}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


def write_xlsb(path, rows):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, bytes(16)) + record(145)
    for row, cells in rows.items():
        sheet += record(0, struct.pack("<I", row) + bytes(21))
        for column, cell in cells.items():
            place = struct.pack("<II", column, 0)
            if cell is ERROR:
                sheet += record(3, place + b"\x07")
            else:
                sheet += (
                    record(6, place + text(cell))
                    if isinstance(cell, str)
                    else record(5, place + struct.pack("<d", cell))
                )
    with zipfile.ZipFile(path, "w") as archive:
        listed = record(156, bytes(8) + text("rId1") + text("Data"))
        archive.writestr("xl/workbook.bin", record(131) + record(143) + listed + record(144) + record(132))
        links = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
        archive.writestr("xl/_rels/workbook.bin.rels", links)
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))


WRITERS = [write_xls, write_ods, write_xlsb]


@pytest.mark.parametrize("writer", WRITERS)
def test_an_error_is_not_an_empty_cell(tmp_path, writer):
    writer(path := tmp_path / "book", ROWS | {3: {0: 2028}})
    assert [row.values["Price"] for row in records(read_table(path))] == [52, None]
    writer(path, ROWS)
    with pytest.raises(InputError, match=r":4: Price: .* formula without a result"):
        records(read_table(path))
    with pytest.raises(InputError, match=r":4: .* formula without a result"):
        read_curve(path.read_bytes(), "book", CurveOptions())


@pytest.mark.parametrize("error", ODS_ERRORS[1:])
def test_other_ways_to_save_an_error_in_ods(tmp_path, error):
    write_ods(path := tmp_path / "book", ROWS, error)
    with pytest.raises(InputError, match=r":4: Price: .* formula without a result"):
        records(read_table(path))


@pytest.mark.parametrize("writer", WRITERS)
def test_a_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path, monkeypatch, writer):
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    writer(path := tmp_path / "book", {0: {0: 1}, 65_000: {250: 1}})
    with pytest.raises(InputError, match="more than 10,000,000 cells"):
        read_table(path)
