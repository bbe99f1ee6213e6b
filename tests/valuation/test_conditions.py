"""`when`, and what `age` means on a decision date. Every figure is worked by hand."""

from math import log

import pytest
from scipy.stats import norm

import roval

FREE = {"rate": 0, "compounding": "annual"}


def perpetual(when, engine):
    """Dixit and Pindyck's example: waiting for a level b is worth (b − 1) / b², which is most at 2."""
    return {
        "factors": {"x": {"process": "gbm", "initial": 1, "drift": 0, "volatility": 0.2}},
        "params": {"npv": "x - 1"},
        "discount": {"rate": 0.04, "compounding": "continuous"},
        "horizon": {"years": "perpetual"},
        "options": {"defer": {"when": when}},
        "engine": {"method": engine},
    }


@pytest.mark.parametrize("engine", ["analytic", "lattice"])
@pytest.mark.parametrize(
    ("when", "level"), [("x >= 3", 3), ("x > 1.5", 2), ("x <= 1.6", 1.6), ("npv > 1.5", 2.5)]
)
def test_on_a_perpetual_horizon(when, level, engine):
    result = roval.value(perpetual(when, engine))
    assert result.option_value == pytest.approx((level - 1) / level**2, abs=result.error + 1e-7)
    assert result.error < 1e-4
    assert result.thresholds["x"].trigger == pytest.approx(level, rel=1e-4)


def test_a_time_on_a_perpetual_horizon_is_refused():
    with pytest.raises(roval.RovalError, match="the best rule changes with time"):
        roval.value(perpetual("t > 2", "auto"))


@pytest.mark.parametrize(
    ("when", "value", "npv", "decision"),
    [
        ("price < 250", 600, 600, "invest"),
        ("price > 250", 850 / 1.1, 600, "wait"),
        ("price > 350", 0, 600, "reject"),
        ("t >= 1", 850 / 1.1, 600 / 1.1, "wait"),
        ("t < 1", 600, 600, "invest"),
    ],
)
def test_on_a_tree(widget, when, value, npv, decision):
    result = roval.value(widget(options={"defer": {"when": when}}))
    assert (result.option_value, result.npv) == pytest.approx((value, npv))
    assert result.decision == decision
    assert not result.warnings


def test_the_plan_waits_for_the_first_open_date_after_its_stages():
    config = {
        "params": {"npv": 121},
        "discount": {"rate": 0.1, "compounding": "annual"},
        "horizon": {"years": 3},
        "options": {"stages": [{"name": "permit", "duration": 1}], "defer": {"when": "t != 1"}},
    }
    result = roval.value(config)
    assert (result.option_value, result.npv, result.flexibility_value) == pytest.approx((100, 100, 0))


@pytest.mark.parametrize("others", [0, 1, 2])
def test_a_barrier_on_a_mesh(others):
    # It pays 10 if the price ends above 55. The other factors have a mean of 0, and only thin the mesh.
    factors = {"price": {"process": "gbm", "initial": 50, "drift": 0, "volatility": 0.2}}
    factors |= {
        f"x{i}": {"process": "brownian", "initial": 0, "drift": 0, "volatility": 1} for i in range(others)
    }
    config = {
        "factors": factors,
        "params": {"npv": " + ".join(["10", *(f"x{i}" for i in range(others))])},
        "discount": {"rate": 0.25, "compounding": "annual"},
        "horizon": {"years": 1},
        "options": {"defer": {"when": "price > 55"}},
        "engine": {"method": "lattice"},
    }
    result, chance = roval.value(config), norm.cdf(log(50 / 55) / 0.2 - 0.1)
    assert result.option_value == pytest.approx(8 * chance, abs=result.error)
    assert result.timing.never == pytest.approx(1 - chance, abs=0.005)
    assert result.thresholds["price"].trigger == pytest.approx(55, rel=0.005)
    assert result.error < [1e-4, 1e-3, 1e-2][others] * result.option_value


def test_age_in_a_closure_cost_is_the_years_in_operation():
    project = {"life": 2.5, "closure_cost": "10 * age"}
    assert roval.value({"discount": FREE, "project": project}).npv == pytest.approx(-25)
    options = {"abandon": {"when": "age >= 1.5"}}
    config = {"discount": FREE, "project": project, "horizon": {"decisions_per_year": 2}, "options": options}
    assert roval.value(config).option_value == pytest.approx(-15)
