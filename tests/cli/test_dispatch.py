"""The commands and the files on a config with a dispatch."""

import csv
from pathlib import Path

import pytest
import yaml
from openpyxl import load_workbook

from tests.valuation.dispatch.markets import SPREAD, config, write_series


@pytest.fixture
def run(roval):
    sections = {"factors": {"s": SPREAD}, "horizon": {"years": 2}, "options": {"defer": {}}}
    written = config(write_series(Path("p.csv")), "s * p", {"wear": 5}, {"capex": 5e5}, **sections)
    Path("plant.yaml").write_text(yaml.safe_dump(written), encoding="utf-8")
    return lambda name, *arguments: roval(name, "plant.yaml", *arguments).text


def test_value_says_that_the_margin_is_an_upper_limit_and_writes_the_rows(run):
    printed = run("value", "--out", "out", "--xlsx", "plant.xlsx")
    assert "Margin 219,000 The same with window: day 219,000" in printed  # 365 days of 8 MWh, at 80 less 5
    assert "The prices of each year are known ahead, so the margin is an upper limit" in printed
    with Path("out", "dispatch.csv").open(encoding="utf-8") as file:
        first = next(csv.DictReader(file))
    assert [first[x] for x in ("dispatch", "time", "charge", "level")] == [
        "d",
        "2027-01-01 00:00:00",
        "1.0",
        "8.0",
    ]
    book = load_workbook("plant.xlsx", data_only=True)
    (margins,) = (row for row in book["params"].values if row[0] == "d")
    assert [x for x in margins if isinstance(x, int | float)] == pytest.approx([219_000, 219_600, 219_000])
    (wear,) = (row for row in book["inputs"].values if row[0] == "dispatch.d.storage.wear")
    assert "not live: change it in the config" in wear


def test_sweep_and_sensitivity_reach_the_terms(run):
    run(
        "sweep",
        "--vary",
        "dispatch.d.storage.wear=30",
        "--results",
        "dispatch.d.margin",
        "--out",
        "sweep.csv",
    )
    with Path("sweep.csv").open(encoding="utf-8") as file:
        assert float(next(csv.DictReader(file))["dispatch.d.margin"]) == pytest.approx(365 * 8 * 50)
    assert "dispatch.d.storage.energy" in run("sensitivity", "--jobs", "1")


def test_the_report_draws_two_weeks_and_the_life(run):
    run("report", "--out", "plant.html")
    page = Path("plant.html").read_text(encoding="utf-8")
    for title in ("week from 10 July 2027", "week from 10 January 2027", "the margin in each operating year"):
        assert title in page
