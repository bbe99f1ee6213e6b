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
