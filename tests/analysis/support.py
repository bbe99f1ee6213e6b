"""What several of these tests share."""

import csv
import sys
import time
from pathlib import Path

from roval.shipped import shipped_configs

STUDIES = shipped_configs()
WIND = STUDIES["wind_carbon"]
ROVAL = [sys.executable, "-c", "from roval.cli.app import main; main()"]


def formula(npv, **params):
    """A config whose NPV is just this formula, so that every answer has a closed form."""
    return {"params": {**params, "npv": npv}, "discount": {"rate": 0, "compounding": "annual"}}


def read_csv(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def wait_for_rows(journal, count):
    wait_for(lambda: journal.exists() and journal.read_bytes().count(b"\n") > count)


FARM = """
start_year: 2027
params: {output: 2}
series: {power: {file: curves/a.csv, column: Central}}
factors: {price: {process: gbm, expected: power, volatility: 20%}}
discount: {rate: 0, compounding: annual}
project: {capex: 100, life: 2, revenues: {sales: output * price}}
financing: {equity_rate: 10%, debt: {share: 50%, rate: 0, years: 2}}
expect: [{result: npv, value: 70, tolerance: 1e-9, set: {series.power.column: Low}}]
"""


def write_farm(folder):
    """A config with two curve files beside it."""
    (folder / "curves").mkdir(parents=True)
    (folder / "curves/a.csv").write_text("Year,Central,Low\n2027,50,40\n2028,60,45\n")
    (folder / "curves/b.csv").write_text("Year,Central,Low\n2027,70,30\n2028,70,30\n")
    (folder / "farm.yaml").write_text(FARM)
    return folder / "farm.yaml"
