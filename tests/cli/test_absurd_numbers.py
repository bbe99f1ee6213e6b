"""A number that breaks the arithmetic or the calendar is named, with its file and line."""

import pytest

from roval.models.case import as_source

PLANT = """\
start_year: 2030
params: {cost: 100}
factors:
  price:
    process: gbm
    initial: 50
    drift: 0
    volatility: 0.25
discount: {rate: 0.05, compounding: continuous}
horizon: {years: 2}
project: {capex: cost, life: 3, revenues: {sales: price}}
options: {defer: {}}
"""


@pytest.mark.parametrize("command", ["value", "validate"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("start_year: 2030", "start_year: 9999", "1: start_year: counting from 9999-01-01"),
        ("start_year: 2030", "start_date: 9999-06-01", "1: start_date: counting from 9999-06-01"),
        ("0.25", "1e300", "8: factors.price.volatility: 1e+300 is too large"),
        ("0.25", "10 ** 200", "8: factors.price.volatility: 1e+200 is too large"),
        ("years: 2}", "years: 1e-30}\nengine: {steps: 4}", "10: horizon.years: 1e-30 is too close to 0"),
    ],
)
def test_the_number_is_named(roval, tmp_path, command, old, new, message):
    (tmp_path / "plant.yaml").write_text(PLANT.replace(old, new))
    run = roval(command, "plant.yaml")
    assert run.status == 2
    assert f"plant.yaml:{message}" in run.err


def test_a_cost_that_stands_for_never_is_still_valued(roval, tmp_path):
    never = "options: {defer: {payoff: price - 1e300}}"
    (tmp_path / "plant.yaml").write_text(PLANT.replace("options: {defer: {}}", never))
    assert roval("value", "plant.yaml", "--results", "decision").out == "decision reject\n"


def test_an_error_among_sane_numbers_is_not_blamed_on_them(tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT)
    with pytest.raises(ZeroDivisionError), as_source(tmp_path / "plant.yaml").locating():
        raise ZeroDivisionError
