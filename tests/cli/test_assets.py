"""Each command on a config with several assets. The figures are those in tests/cases/portfolio.yaml."""

import csv
import json
from pathlib import Path

import pytest

PORTFOLIO = Path(__file__).parents[1] / "cases" / "portfolio.yaml"


def rows(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_first_sentence_names_the_assets_and_the_files_label_them(roval):
    done = roval("value", PORTFOLIO, "--set", "factors.price.initial=72", "--out", "run")
    assert "Build coast and valley today, wait with north and ridge, and reject plain." in done.text
    assert "Build north once price is above" in done.text
    assert "The budget binds" in done.text
    for name in ("cashflows", "timing"):
        assert "north" in {row["asset"] for row in rows(f"run/{name}.csv")}
    assert "north.invest" in {row["action"] for row in rows("run/boundary.csv")}
    assert {"result": "assets.coast.decision", "value": "invest"} in rows("run/summary.csv")


def test_json_has_every_result_of_each_asset(roval):
    north = json.loads(roval("value", PORTFOLIO, "--json", "--no-files").out)["assets"]["north"]
    assert north.keys() >= {"npv", "decision", "probability", "timing", "thresholds", "financing", "worth"}
    assert north["npv"] == pytest.approx(13.629178)
    assert north["probability"] == pytest.approx(1 - north["timing"]["never"])


def test_a_sweep_over_the_budget(roval):
    names = "option_value,assets.north.npv"
    assert (
        roval(
            "sweep", PORTFOLIO, "--vary", "budget.total=300,450", "--results", names, "--out", "s.csv"
        ).status
        == 0
    )
    assert [float(row["option_value"]) for row in rows("s.csv")] == pytest.approx(
        [46.6363, 59.6136], abs=0.012
    )


def test_solving_for_the_capex_at_which_an_asset_breaks_even(roval):
    """Each unit of capex also costs 1.5% a year for 20 years, at 7%."""
    done = roval(
        "solve", PORTFOLIO, "--for", "assets.north.capex", "--target", "assets.north.npv=0", "--json"
    )
    right = 120 + 13.629178 / (1 + 0.015 * (1 - 1.07**-20) / 0.07)
    assert json.loads(done.out)["solution"] == pytest.approx(right)


def test_sensitivity_moves_an_asset_s_inputs_and_holds_its_dates(roval):
    done = roval("sensitivity", PORTFOLIO, "--set", "assets.north.options.defer.latest=3", "--json")
    found = json.loads(done.out)
    assert {"assets.north.capex", "budget.total"} <= {effect["path"] for effect in found["effects"]}
    assert [each["path"] for each in found["left_out"]].count("assets.north.options.defer.latest") == 1


def test_the_engines_agree(roval):
    found = json.loads(roval("compare", PORTFOLIO, "--json").out)
    assert [run["engine"] for run in found["engines"]] == ["lattice", "lsm"]
    assert found["agree"]


def test_risk_gives_the_financing_of_each_asset(roval):
    loan = "assets.coast.financing={equity_rate: 9%, debt: {share: 60%, rate: 5%, years: 10}}"
    done = roval("risk", PORTFOLIO, "--set", loan, "--set", "engine.paths=4000", "--no-files")
    assert "coast, financed, with no flexibility" in done.text


def test_validate_refuses_a_budget_that_is_already_broken(roval):
    done = roval("validate", PORTFOLIO, "--set", "assets.plain.options=null", "--set", "budget.total=100")
    assert done.status == 2
    assert "already take 150: plain" in done.err
