"""Every command on a config with a curve file. The NPV is twice the curve's sum less 100, worked by hand."""

import json
from pathlib import Path

import openpyxl
import pytest

from roval.models.case import load
from roval.outputs.report.html_tables import assumptions
from tests.analysis.support import read_csv, write_farm

CASES = ("--vary", "series.power.column=Central,Low", "--vary", "series.power.file=curves/a.csv,curves/b.csv")


@pytest.fixture
def farm(cli):
    """Away from the working folder, as files are relative to the config."""
    return write_farm(Path("site"))


def npvs(path):
    return [float(row["npv"]) for row in read_csv(path)]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_sweep_varies_the_case_and_the_file(cli, farm, jobs):
    assert cli("sweep", farm, *CASES, "--results", "npv", "--jobs", jobs, "--out", "a.csv").status == 0
    assert npvs("a.csv") == pytest.approx([120, 180, 70, 20])


@pytest.mark.parametrize("name", ["a.csv", "b.csv"])
def test_a_sweep_does_not_resume_once_a_file_has_changed(cli, farm, name):
    sweep = ("sweep", farm, *CASES, "--results", "npv", "--jobs", 1, "--out", "a.csv")
    assert cli(*sweep).status == cli(*sweep, "--resume").status == 0
    Path("site/curves", name).write_text("Year,Central,Low\n2027,1,1\n2028,1,1\n")
    ran = cli(*sweep, "--resume")
    assert (ran.status, "different config" in ran.err) == (2, True)
    assert cli(*sweep).status == 0
    assert npvs("a.csv")[name == "b.csv"] == pytest.approx(-96)


def test_a_missing_case_fails_only_its_own_row(cli, farm):
    assert (
        cli("sweep", farm, "--vary", "series.power.column=Low,High", "--jobs", 1, "--out", "a.csv").status
        == 1
    )
    low, high = read_csv("a.csv")
    assert float(low["npv"]) == pytest.approx(70)
    assert "Central" in high["error"]


def test_solve_sensitivity_and_check(cli, farm):
    solved = json.loads(cli("solve", farm, "--for", "params.output", "--target", "npv=10", "--json").out)
    assert solved["solution"] == pytest.approx(1)
    effects = json.loads(cli("sensitivity", farm, "--jobs", 1, "--json").out)["effects"]
    swings = {effect["path"]: effect["npv_swing"] for effect in effects}
    assert (swings["params.output"], swings["project.capex"]) == pytest.approx((44, 20))
    assert cli("check", farm).status == 0
    Path("site/curves/a.csv").write_text("Year,Central,Low\n2027,50,40\n2028,60,46\n")
    assert cli("check", farm).status == 1


def test_the_run_and_the_workbook_hold_the_series_and_the_loan(cli, farm):
    assert cli("value", farm, "--out", "run", "--xlsx", "run.xlsx").status == 0
    run = json.loads(Path("run/run.json").read_text())
    power = run["series"]["power"]
    assert (power["file"], power["column"], power["values"]) == ("curves/a.csv", "Central", [50, 60])
    assert power["periods"] == [["2027-01-01", "2028-01-01"], ["2028-01-01", "2029-01-01"]]
    book = openpyxl.load_workbook("run.xlsx")
    for sheet, name, right in [
        ("cashflows", "series.power", [50, 50, 60]),
        ("financing", "equity", [-50, 75, 95]),
    ]:
        columns = {column[0]: column[1:] for column in book[sheet].iter_cols(values_only=True)}
        assert columns[name] == pytest.approx(right)


def test_the_report_names_the_curve_and_the_loan(cli, farm):
    assert cli("report", farm, "--out", "farm.html").status == 0
    page = Path("farm.html").read_text(encoding="utf-8")
    assert [word for word in ("curves/a.csv", "Central", "DSCR") if word not in page] == []


def test_init_copies_the_files_that_an_example_reads(cli):
    assert cli("init", "solar_farm").status == 0
    assert "Central" in Path("curves/power_forecast.csv").read_text()
    assert cli("validate", "solar_farm.yaml").status == 0


def test_the_assumptions_show_a_schedule_by_its_name(farm):
    tax = {"rate": 0.2, "losses": "refund", "depreciation": {"schedule": "macrs_5"}}
    rows = [row for table in assumptions(load(farm, (), {"project.tax": tax})) for row in table.rows]
    assert [row for row in rows if "schedule" in row[0]] == [["tax.depreciation.schedule", "macrs_5"]]


def test_a_curves_mean_is_shown_to_five_digits(cli, farm):
    # From 1 July 2027, 184 of the year's 366 days are at 50 and the rest at 60.
    ran = cli("value", farm, "--no-files", "--set", "start_date=2027-07-01", "--set", "series.power.after=0")
    assert "(now 54.973)" in " ".join(ran.out.split())
