"""A fair contract is worth 0: with no drift or interest, each purchase at today's price expects nothing."""

import math
from pathlib import Path

import pytest

import roval

FAIR_SWING = Path(__file__).parent / "values" / "fair_swing.yaml"
GBM = {"process": "gbm", "initial": 50.1, "drift": 0, "volatility": 0.25}
BROWNIAN = {"process": "brownian", "initial": 50.1, "drift": 0, "volatility": 7}
BINOMIAL = {"process": "binomial", "initial": 50.1, "up": 1.1, "down": 0.9, "probability": 0.5}


def swap(factor, cashflow="price - 50.1"):
    """Three years of the price for a fixed amount, with no way out that anyone would pay for."""
    return {
        "factors": {"price": factor},
        "discount": {"rate": 0, "compounding": "continuous"},
        "horizon": {"years": 3},
        "decisions": {
            "start": "held",
            "states": {"held": {"cashflow": cashflow}, "left": {}},
            "actions": {"leave": {"from": "held", "to": "left", "cost": 1e15}},
        },
    }


def assert_is_zero(result):
    assert (result.option_value, result.error) == (0, 0)
    assert not result.is_close_call
    assert result.to_dict()["warnings"] == []


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"engine.steps": 120},
        {"engine.method": "lsm", "engine.paths": 2000, "engine.tolerance": 0.01},
        {"decisions.actions.take.payoff": "1e6 * (price - 50)"},
    ],
)
def test_a_fair_swing_is_worth_zero(overrides):
    assert_is_zero(roval.value(FAIR_SWING, overrides=overrides))


def test_a_fair_swing_is_not_called_unsure(roval):
    run = roval("value", FAIR_SWING, "--no-files")
    assert run.text.startswith("Wait. The opportunity is worth 0. ")
    assert "warning" not in run.err


@pytest.mark.parametrize(
    ("factor", "overrides"),
    [
        (GBM, {}),
        (BINOMIAL, {}),
        (GBM, {"horizon.decisions_per_year": "continuous"}),
        (BROWNIAN, {"engine.method": "lsm", "engine.paths": 2000, "engine.tolerance": 0.01}),
        (BROWNIAN, {"horizon.years": "perpetual", "discount.rate": 0.07}),
        (BROWNIAN, {"horizon.years": "perpetual", "discount.rate": 0.07, "engine.method": "lattice"}),
    ],
)
def test_a_fair_swap_is_worth_zero(factor, overrides):
    assert_is_zero(roval.value(swap(factor), overrides=overrides))


def test_a_project_that_just_repays_its_capex_is_worth_zero():
    project = {"capex": 0.3, "life": 3, "revenues": {"sales": 0.1}}  # in floats, 0.1 + 0.1 + 0.1 > 0.3
    result = roval.value({"discount": {"rate": 0, "compounding": "annual"}, "project": project})
    assert (result.option_value, result.npv) == (0, 0)


def test_a_small_margin_on_large_amounts_is_kept():
    """30 purchases each gain 0.00001 on a price of 50."""
    result = roval.value(FAIR_SWING, overrides={"decisions.actions.take.payoff": "price - 49.99999"})
    assert result.option_value == pytest.approx(30e-5, rel=1e-3)


@pytest.mark.parametrize("size", [1e-20, 1.0])
def test_neither_a_small_unit_nor_a_prohibitive_cost_hides_a_value(size):
    """Three payments each expect 0.1."""
    result = roval.value(swap(BINOMIAL, f"{size} * (price - 50)"))
    assert math.isclose(result.option_value, 0.3 * size, rel_tol=1e-9)
