"""A table past the stated limits is refused before it can exhaust memory."""

import subprocess
import sys
import zipfile

import openpyxl
import pytest

from roval.errors import InputError
from roval.reading import limits
from roval.reading.tabular.table_files import read_measurements

UNDER_A_MEMORY_CAP = """
import resource, sys
from pathlib import Path
from roval.errors import InputError
from roval.reading.tabular.table_files import read_measurements

resource.setrlimit(resource.RLIMIT_AS, (500_000_000, 500_000_000))
for name in sys.argv[1:]:
    try:
        read_measurements(Path(name))
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on address space is Linux's")
def test_oversized_tables_are_refused_under_a_memory_cap(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10 * limits.MAX_FILE_BYTES)
    (tmp_path / "long.csv").write_text("1\n" * (limits.MAX_ROWS + 1))
    (tmp_path / "wide.csv").write_text("a," * (limits.MAX_COLUMNS + 1))
    (tmp_path / "one_line.csv").write_text("ab," * 15_000_000)
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active["ZZ900000"] = 1
    workbook.save(tmp_path / "far_cell.xlsx")
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.getinfo("xl/sharedStrings.xml").file_size = limits.MAX_UNPACKED_BYTES + 1
    causes = {
        "huge.csv": "64,000,000 bytes",
        "long.csv": "1,000,000 rows",
        "wide.csv": "2,000 columns",
        "one_line.csv": "2,000 columns",
        "far_cell.xlsx": "10,000,000 cells",
        "packed.xlsx": "unpacks to more than",
    }
    command = [sys.executable, "-c", UNDER_A_MEMORY_CAP, *(tmp_path / name for name in causes)]
    lines = subprocess.run(
        command, capture_output=True, text=True, timeout=60, check=True
    ).stdout.splitlines()
    for line, (name, cause) in zip(lines, causes.items(), strict=True):
        assert name in line and cause in line


def test_a_damaged_workbook(write_workbook):
    path = write_workbook(Data=[["Date", "Price"]])
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="cannot open it as a workbook"):
        read_measurements(path)
