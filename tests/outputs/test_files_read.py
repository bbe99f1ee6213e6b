"""The files that roval writes name the data files that the run read."""

import io

import openpyxl
import pytest
import yaml

import roval
from roval.outputs.files.run_files import run_record
from roval.outputs.files.workbook.book import workbook_bytes
from roval.outputs.report.html_tables import provenance


@pytest.fixture
def result(tmp_path):
    """Two series share a file, a third is outside the folder and unused, and `expect` names a table."""
    (tmp_path / "case").mkdir()
    for name in ("case/power.csv", "other.csv"):
        (tmp_path / name).write_text("year,price\n2030,40\n2031,50\n")
    config = {
        "start_year": 2030,
        "series": {"a": {"file": "power.csv"}, "b": {"file": "power.csv"}, "c": {"file": "../other.csv"}},
        "discount": {"rate": 0, "compounding": "annual"},
        "project": {"life": 2, "revenues": {"sales": "a + b"}},
        "expect": [{"table": "figures.csv"}],
    }
    (tmp_path / "case/plant.yaml").write_text(yaml.safe_dump(config))
    return roval.value(tmp_path / "case/plant.yaml")


def test_the_record_of_a_run_lists_them_by_key(result, tmp_path):
    record = run_record(result)
    assert record["format"] == 1
    assert [(file["key"], file["outside"]) for file in record["data_files"]] == [
        ("series.a.file", None),
        ("series.b.file", None),
        ("series.c.file", str((tmp_path / "other.csv").resolve())),
    ]
    assert record["data_files"][0]["path"] == str(tmp_path / "case/power.csv")


def test_the_workbook_and_the_report_name_each_once(result, tmp_path):
    names = ["power.csv", f"{(tmp_path / 'other.csv').resolve()} (outside the config's folder)"]
    about = openpyxl.load_workbook(io.BytesIO(workbook_bytes(result)))["about"].iter_rows(values_only=True)
    assert [text for item, text in about if item == "data file"] == names
    assert [text for item, text in provenance(result).rows if item == "Data file"] == names
