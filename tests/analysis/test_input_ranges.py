"""Formulas, series and the `sensitivity` section. The plant is undiscounted, so each NPV is a sum by hand."""

import json
from pathlib import Path

import pytest

import roval

PLANT = """\
start_year: 2030
params: {size: 2, cost: 30, rate: 0%, unit: size * cost}
series:
  power: {file: curve.csv, column: Central, scale: 10, after: 0}
discount: {rate: rate, compounding: annual}
project:
  capex: unit * (1 + t)
  life: 2
  revenues: {sales: size * power}
  costs: {upkeep: 5 * age}
"""
SALES, CAPEX, UPKEEP = 2 * 10 * (4 + 6), 60, 5 + 10
NPV = SALES - CAPEX - UPKEEP


@pytest.fixture
def plant(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("curve.csv").write_text("Year,Central,Low,High\n2030,4,3,5\n2031,6,4,9\n")

    def written(*entries, more=""):
        section = "sensitivity:\n" + "".join(f"  {entry}\n" for entry in entries)
        Path("plant.yaml").write_text(PLANT + section + more)
        return "plant.yaml"

    return written


def changes(config, **options):
    ranked = roval.sensitivity(config, jobs=1, **options)
    assert ranked.npv == pytest.approx(NPV)
    valued = [effect for effect in ranked.effects if effect.npv_swing is not None]
    return ranked, {effect.path: (effect.down.npv - NPV, effect.up.npv - NPV) for effect in valued}


def test_formulas_and_series_are_scaled_and_the_rest_is_accounted_for(plant):
    ranked, found = changes(plant())
    assert found["project.capex"] == pytest.approx((0.1 * CAPEX, -0.1 * CAPEX))
    assert found["project.costs.upkeep"] == pytest.approx((0.1 * UPKEEP, -0.1 * UPKEEP))
    assert found["series.power"] == pytest.approx((-0.1 * SALES, 0.1 * SALES))
    twins = {effect.path: effect.same_as for effect in ranked.effects if effect.same_as}
    assert twins == {"project.capex": "params.cost", "project.revenues.sales": "series.power"}
    assert {each.path: each.reason for each in ranked.left_out} == {
        "params.unit": "worked out from size, cost",
        "discount.rate": "worked out from rate",
    }
    assert ranked.warnings == ()


def test_own_ranges_are_changes_values_or_columns_whatever_by_is(plant):
    config = plant(
        "project.capex: [-5%, +20%]",
        "params.size: [1, 4]",
        "series.power: [Low, High]",
        "params.rate: [0, 25%]",
        "params.unit: [50, 65]",
    )
    ranked, found = changes(config, by=0.5)
    assert found["project.capex"] == pytest.approx((3, -12))
    assert found["params.size"] == pytest.approx((-70, 140))
    assert found["series.power"] == pytest.approx((20 * 7 - SALES, 20 * 14 - SALES))
    assert found["params.rate"] == pytest.approx((0, 75 / 1.25 + 110 / 1.25**2 - 185))
    assert found["params.unit"] == pytest.approx((10, -5))
    assert found["params.cost"] == pytest.approx((30, -30))
    assert ranked.warnings == ()


def test_the_command_names_columns_and_takes_a_range_from_set(plant, cli):
    arguments = ("--input", "series.power", "--set", "sensitivity.series.power=[Low, High]", "--jobs", 1)
    (effect,) = json.loads(cli("sensitivity", plant(), *arguments, "--json").out)["effects"]
    assert (effect["kind"], effect["base"], effect["up"]["value"]) == ("column", "Central", "High")
    assert "series.power goes from Low to High" in cli("sensitivity", plant(), *arguments).out


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("params.cost: [-1%, 2%]", "mixes a change with a value"),
        ("params.cost: [-5, +20]", "could be a change or a value"),
        ("params.cost: [90%, 120%]", "would set 30 to 0.9 and 1.2"),
        ("params.cost: [+20%, -5%]", "write [-5%, +20%]"),
        ("params.cost: [40, 20]", "write [20, 40]"),
        ("params.cost: [Low, High]", "is a number"),
        ("params.cost: 10%", "expected [low, high]"),
        ("params.cost: {low: 1, high: 2}", "expected [low, high]"),
        ("params.cots: [20, 40]", "Did you mean params.cost?"),
        ("params.rate: [-5%, +5%]", "is 0"),
        ("project.capex: [50, 70]", "can only be scaled"),
        ("project.capex: [-150%, +5%]", "would turn its sign"),
        ("project.costs: [-5%, +5%]", "is not a number, a formula or a series"),
        ("series.power: [Low, Hihg]", "High"),
    ],
)
def test_a_bad_entry_is_refused_at_its_line(plant, cli, entry, message):
    for command in ("validate", "sensitivity"):
        ran = cli(command, plant(entry))
        said = " ".join(ran.err.split())
        assert ran.status == 2
        assert f"plant.yaml:12: sensitivity.{entry.partition(':')[0]}: " in said
        assert message in said


@pytest.mark.parametrize(
    ("entry", "message"),
    [("params.rate: [-1%, +1%]", "give 6.93% and 7.07%"), ("params.cost: [40, 50]", "outside its range")],
)
def test_a_doubtful_entry_is_warned_of(plant, entry, message):
    ranked = roval.sensitivity(plant(entry), overrides={"params.rate": "7%"}, inputs=["params.size"], jobs=1)
    (warning,) = ranked.warnings
    assert message in warning


def test_a_range_for_what_a_scenario_removes_is_left_out(plant):
    config = plant("project.costs.upkeep: [-5%, +5%]", more="scenarios: {free: {project.costs.upkeep: null}}")
    ranked = roval.sensitivity(config, ["free"], jobs=1)
    assert ("project.costs.upkeep", "not in this case") in [(x.path, x.reason) for x in ranked.left_out]


def test_series_that_scenarios_swap_are_not_unused_but_a_spare_one_is():
    series = {name: {"values": {"2030": 1}} for name in ("central", "low", "spare")}
    config = {
        "start_year": 2030,
        "series": series,
        "discount": {"rate": 0, "compounding": "annual"},
        "project": {"life": 1, "revenues": {"sales": "central"}},
        "scenarios": {"low": {"project.revenues.sales": "low"}},
    }
    for scenarios in ([], ["low"]):
        (warning,) = roval.value(config, scenarios).case.warnings
        assert "series.spare: nothing uses it" in warning
