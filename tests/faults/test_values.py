"""Configs that once gave a wrong figure without a warning, and others of each one's kind."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, fsolve
from scipy.special import pbdv

import roval
from roval.outputs.files.result_tables import result_tables
from roval.outputs.units import levelised_cost
from roval.outputs.wording import recommendation
from tests.problems import CONFIGS, assert_within_error, binomial, gbm, option, ou_moments, project, reverting


def value(name, overrides=None, engine=None, scenarios=()):
    return roval.value(Path(__file__).parent / "values" / f"{name}.yaml", scenarios, overrides, engine)


def later_start_npv(capex):
    """Closed form: a log_ou price is lognormal in each year."""
    moments = {t: ou_moments(math.log(60), math.log(60), 0.3, 0.5, t) for t in range(4, 19)}
    flows = [
        (10 * math.exp(mean + sd**2 / 2) - 400) * math.exp(-0.07 * t) for t, (mean, sd) in moments.items()
    ]
    return sum(flows) - capex * math.exp(-0.21)


@pytest.mark.parametrize("options", [{"defer": {"earliest": 3}}, {"stages": [{"name": "a", "duration": 3}]}])
def test_npv_of_a_later_start_under_log_ou(options):
    result = value("later_start", {"options": options})
    assert result.npv == pytest.approx(later_start_npv(2500), rel=1e-9)
    assert result.npv == pytest.approx(415.4485, abs=1e-4)
    assert sum(result.cashflows.column("present_value")) == pytest.approx(result.npv)


@pytest.mark.parametrize("engine", ["lattice", "monte_carlo", "lsm"])
def test_no_engine_is_lifted_to_a_wrong_npv(engine):
    """1469.99 is from a separate grid."""
    result = value("later_start", {"project.capex": 1200, "engine.paths": 20_000}, engine)
    assert_within_error(result, 1469.99, slack=0.005)
    assert result.warnings == ()


@pytest.mark.parametrize(("price", "decision", "today"), [(60, "invest", 1), (58, "wait", 0)])
def test_todays_chance_is_todays_decision(price, decision, today):
    result = value("near_trigger", {"factors.price.initial": price})
    assert (result.decision, result.timing.distribution[0].probability) == (decision, today)
    assert result.warnings == ()


@pytest.mark.parametrize("rho", [-1, -0.999])
def test_tables_hold_under_full_correlation(rho):
    """a · b is itself a GBM, so one factor gives the same figures."""
    variance = 0.27**2 + 0.16**2 + 2 * rho * 0.27 * 0.16
    alone = {"a": gbm(60, rho * 0.27 * 0.16, math.sqrt(variance)), "b": gbm(1, 0, 0)}
    both = value("full_correlation", {"correlations": [["a", "b", rho]]})
    one = value("full_correlation", {"factors": alone, "correlations": None})
    assert both.npv == pytest.approx(one.npv, abs=0.01)
    assert_within_error(both, one.option_value, slack=one.error, errors=1)
    assert both.error < 0.2


@pytest.mark.parametrize("seed", range(4))
def test_an_event_does_not_upset_the_regression(seed):
    """Investing today is best, and its NPV is in closed form. The lattice values waiting."""
    overrides = {"engine.paths": 20_000, "engine.seed": seed}
    assert value("event_on_lsm", overrides, "lsm").option_value == pytest.approx(123.802, abs=1e-3)
    overrides["factors.price.initial"] = 40
    simulated, exact = (value("event_on_lsm", overrides, engine) for engine in ("lsm", "lattice"))
    assert_within_error(simulated, exact.option_value, slack=0.01 * exact.option_value)
    assert simulated.error < 0.01 * exact.option_value


def test_a_rule_of_two_regions():
    """The edges are from a separate grid."""
    result = value("two_regions")
    threshold = result.thresholds["price"]
    (low, high), (again, end) = threshold.regions
    assert [low, high, again] == pytest.approx([59.5, 72.3, 103.8], abs=0.06)
    assert (end, threshold.trigger, threshold.direction) == (None, high, "below")
    assert "from 59.5 to 72.3 or above 104 (now 80)" in recommendation(result)[1]
    assert json.loads(result_tables(result)["boundary"].column("regions")[0]) == [[low, high], [again, None]]
    assert result.get("thresholds.price.regions.1.0") == result.actions["invest"].regions["price"][1].low


@pytest.mark.parametrize(
    "overrides",
    [{"horizon.years": "perpetual"}, {"engine.steps": 10}, {"horizon.decisions_per_year": "continuous"}],
)
def test_each_region_is_where_the_decision_is_to_invest(overrides):
    (low, high), (again, _) = value("two_regions", overrides).thresholds["price"].regions
    levels = [0.97 * low, (low + high) / 2, (high + again) / 2, 1.03 * again]
    decisions = [value("two_regions", overrides | {"factors.price.initial": x}).decision for x in levels]
    assert decisions == ["wait", "invest", "wait", "invest"]


def test_a_project_with_no_options_has_regions_of_positive_npv():
    result = roval.value(project({"p": gbm(5, 0, 0)}, 0, capex=8, life=1, revenues={"a": "6 * p - p * p"}))
    assert result.thresholds["p"].regions == (pytest.approx((2, 4)),)
    assert recommendation(result)[1] == "It breaks even if p is 2 or 4 (now 5)."


def test_a_trigger_is_refined_until_values_on_either_side_confirm_it():
    """159.3 is from a separate grid."""
    assert value("high_volatility").thresholds["price"].trigger == pytest.approx(159.3, rel=1e-3)


def test_a_wait_of_over_a_century_has_its_own_likeliest_year():
    """The mode of the inverse Gaussian is at 136.6 years."""
    timing = value("long_wait").timing
    assert timing.most_likely == max(timing.distribution, key=lambda each: each.probability).t == 137
    assert (
        value(
            "long_wait", {"factors.price.drift": 0.002, "factors.price.volatility": 0.004}
        ).timing.most_likely
        > 1000
    )


def test_the_error_of_continuous_decisions_covers_the_true_error():
    """761.450 is from a separate grid."""
    assert_within_error(value("continuous_error"), 761.450, slack=0.0005, errors=1)


def test_a_barrier_converges_in_the_root_of_the_period():
    """Merton's formula for a down-and-in call gives 1.64005."""
    result = value("barrier", {"engine.tolerance": 0.005})
    assert_within_error(result, 1.64005, errors=1)
    assert result.error < 0.0082
    assert result.thresholds["price"].regions == ((None, pytest.approx(90, rel=1e-3)),)


@pytest.mark.parametrize(("scenario", "on_yearly_means"), [("start", 3.80e6), ("tax", -1.50e6)])
def test_fast_reversion_is_warned_of_with_advice_that_works(scenario, on_yearly_means):
    (warning,) = value("hourly_process", scenarios=[scenario]).warnings
    advice = {f"factors.price.{key}": x for key, x in re.findall(r"(\w+): ([\d.]+)(?:,|$)", warning)}
    mended = value("hourly_process", advice, scenarios=[scenario])
    assert mended.warnings == ()
    assert mended.npv == pytest.approx(on_yearly_means, abs=0.01e6)


def test_an_owned_plant_is_not_told_to_invest_and_has_no_irr():
    result = value("owned_field")
    by_hand = sum((160 * 0.9 ** (age - 1) - 70 - 90 * (age == 15)) / 1.05**age for age in range(1, 16))
    assert result.npv == pytest.approx(by_hand)
    assert (result.metrics.irr, result.metrics.payback) == ((), None)
    assert recommendation(result)[0].startswith(
        "Carry on as planned. With no capex, there is nothing to invest."
    )
    assert recommendation(value("owned_field", {"factors.oil.initial": 25}))[0].startswith("Mothball today.")


def test_a_flow_is_summed_between_a_binomial_factors_moves():
    """Half a year at 100, and half at an expected 120."""
    top = {"horizon": {"years": 1, "decisions_per_year": 2}}
    config = project(
        {"p": binomial(100, 1.5, 0.9, 0.5)}, 0, top=top, life=1, timing="continuous", revenues={"a": "p"}
    )
    assert roval.value(config).npv == pytest.approx(110)


@pytest.mark.parametrize(
    ("fields", "currency", "expected"),
    [
        ({"energy": 0.002, "revenues": {"a": "0.002 * max(p, 5)"}}, "million EUR", (50, "EUR/MWh")),
        ({"energy": 2000, "revenues": {"a": "2000 * p / 1e6"}}, "million EUR", (50, "EUR/MWh")),
        ({"energy": 2, "energy_unit": "GWh"}, "million EUR", (50, "EUR/MWh")),
        ({"energy": 2, "revenues": {"a": "1.7 * p"}}, "EUR", (0.05, "EUR per unit of energy")),
    ],
)
def test_the_levelised_cost_reads_as_a_price(fields, currency, expected):
    factors = {"p": gbm(60, 0, 0.2) | {"unit": "EUR/MWh"}}
    result = roval.value(project(factors, 0, top={"currency": currency}, capex=0.1, life=1, **fields))
    figure, unit = levelised_cost(result.case, result.metrics.lcoe)
    assert (figure, unit) == (pytest.approx(expected[0]), expected[1])


def test_a_perpetual_trigger_under_reversion_is_refined_too():
    """For ou with a linear payoff, smooth pasting holds on the integral form of the rising solution."""
    config = option("x - 40", {"x": reverting("ou", 90, 50, 0.4, 12)}, 0.06, "perpetual")
    v, scale = np.linspace(0, 12**0.15, 40_001), math.sqrt(0.8) / 12
    u = v ** (1 / 0.15)  # which takes the singularity out of u ** (0.06 / 0.4 - 1)

    def pasting(trigger):
        kernel = np.exp(scale * (trigger - 50) * u - u**2 / 2)
        rising, slope = (x.sum() - x[0] / 2 for x in (kernel, scale * u * kernel))
        return trigger - 40 - rising / slope

    assert roval.value(config).thresholds["x"].trigger == pytest.approx(brentq(pasting, 50, 90), rel=1e-6)


def test_entry_and_exit_under_reversion_meet_the_closed_form():
    """Value matching and smooth pasting, with parabolic cylinder functions, in the price's logarithm."""
    speed, scale = 0.15, math.sqrt(0.3) / 0.28

    def solution(z, side):
        u = side * scale * (z - math.log(62))
        return math.exp(u**2 / 4) * pbdv(-0.09 / speed, -u)[0]

    def producing_for_ever(z):
        def earned(t):
            mean, sd = ou_moments(z, math.log(62), speed, 0.28, t)
            return 1.2 * (math.exp(mean + sd**2 / 2) - 48) * math.exp(-0.09 * t)

        return quad(earned, 0, 400, epsabs=1e-11, epsrel=1e-13, limit=200)[0]

    def conditions(unknowns):
        shut, reopen, develop, *weights = unknowns

        def gaps(z):
            producing = producing_for_ever(z) + weights[0] * solution(z, -1)
            return np.array([producing + 2.5 / 0.09, producing]) - np.array(weights[1:]) * solution(z, 1)

        edges = [(shut, 0, -6), (reopen, 0, 22), (develop, 1, 190)]
        slopes = [(gaps(z + 1e-4)[i] - gaps(z - 1e-4)[i]) / 2e-4 for z, i, _ in edges]
        return [gaps(z)[i] - cost for z, i, cost in edges] + slopes

    shut, reopen, develop, weight, *_ = fsolve(conditions, [*np.log([31, 61, 92]), 10, 250, 120], xtol=1e-10)
    result = roval.value(CONFIGS / "oil_well.yaml")
    triggers = [result.actions[name].trigger["oil"] for name in ("shut", "reopen", "develop")]
    assert triggers == pytest.approx(np.exp([shut, reopen, develop]), rel=1e-6)
    producing = producing_for_ever(math.log(66)) + weight * solution(math.log(66), -1)
    assert result.states["producing"] == pytest.approx(producing, rel=1e-7)


def test_a_price_locked_in_today_moves_with_the_threshold():
    """By hand: two years at the locked price, less 80; below 0.5, the salvage of 1 is better."""
    top = {"options": {"abandon": {"salvage": 1}}}
    config = project({"p": gbm(50, 0, 0.2)}, 0, top=top, capex=80, life=2, revenues={"a": "at_start(p)"})
    threshold = roval.value(config).thresholds["p"]
    assert (threshold.break_even, threshold.trigger) == pytest.approx((40, 40), rel=1e-4)
