"""The lattice against plain trees written here, and against closed forms."""

import math

import numpy as np
import pytest

import roval
from roval.engines.grid import backward_induction
from tests.problems import (
    assert_within_error,
    bachelier,
    binomial,
    black,
    continuous,
    gbm,
    normal_cdf,
    option,
    ou_moments,
    project,
    put,
    reverting,
)


def plain_crr_put(price, steps, every):
    """The textbook tree, with exercise on every `every`-th step: today's value of holding."""
    up = math.exp(0.2 / math.sqrt(steps))
    chance = (math.exp(0.06 / steps) - 1 / up) / (up - 1 / up)
    values = np.maximum(40 - price * up ** np.arange(steps, -steps - 1, -2.0), 0)
    for step in range(steps - 1, -1, -1):
        values = math.exp(-0.06 / steps) * (chance * values[:-1] + (1 - chance) * values[1:])
        if step and step % every == 0:
            values = np.maximum(values, 40 - price * up ** np.arange(step, -step - 1, -2.0))
    return values[0]


@pytest.mark.parametrize(
    ("steps", "per_year"), [(1, 1), (7, "continuous"), (15, 5), (200, 50), (3001, "continuous")]
)
def test_steps_give_the_textbook_tree(steps, per_year):
    result = roval.value(put(38, per_year=per_year, engine={"steps": steps}))
    every = 1 if per_year == "continuous" else steps // per_year
    assert result.option_value == pytest.approx(plain_crr_put(38, steps, every), rel=1e-11)
    assert result.error == 0


def test_tree_trigger_is_where_the_plain_tree_is_indifferent():
    trigger = roval.value(put(38, per_year=5, engine={"steps": 15})).thresholds["s"]
    assert plain_crr_put(trigger.trigger, 15, 3) == pytest.approx(40 - trigger.trigger, abs=1e-6)
    assert (trigger.direction, trigger.break_even) == ("below", pytest.approx(40))


def test_steps_must_fit_the_decision_dates():
    with pytest.raises(roval.RefusedError, match=r"multiple of the 50 decision periods\. Use 150"):
        roval.value(put(engine={"steps": 120}))


@pytest.mark.parametrize("price", [33.2, 36, 40, 50])
def test_continuous_exercise_meets_the_tolerance(price):
    """Against the mean of plain trees of 8,000 and 8,001 steps. 33.2 is near the trigger."""
    expected = (plain_crr_put(price, 8000, 1) + plain_crr_put(price, 8001, 1)) / 2
    result = roval.value(put(price, per_year="continuous"))
    assert result.option_value == pytest.approx(expected, rel=1e-4, abs=2e-5)
    assert result.error <= 1e-4 * result.option_value
    assert result.decision == "wait"


def test_long_continuous_window_has_the_perpetual_trigger():
    """McDonald and Siegel: the trigger is β / (β − 1) times the cost."""
    beta = 0.5 + math.sqrt(0.25 + 2 * 0.2 / 0.09)
    result = roval.value(option("s - 1", {"s": gbm(1, 0, 0.3)}, 0.2, 30, "continuous"))
    trigger = beta / (beta - 1)
    assert result.option_value == pytest.approx((trigger - 1) / trigger**beta, rel=3e-4)
    assert result.thresholds["s"].trigger == pytest.approx(trigger, rel=5e-3)


@pytest.mark.parametrize("volatility", [0.05, 0.3, 1.2])
@pytest.mark.parametrize("strike", [60, 100, 170])
def test_error_estimate_covers_the_true_error(volatility, strike):
    result = roval.value(option(f"s - {strike}", {"s": gbm(100, 0.03, volatility)}, 0.03, 6, european=True))
    exact = math.exp(-0.18) * black(100 * math.exp(0.18), strike, volatility * 6**0.5)
    assert_within_error(result, exact, errors=2, slack=1e-8 * strike)
    assert result.timing.never == pytest.approx(
        normal_cdf((math.log(strike / 100) - 0.18) / (volatility * 6**0.5) + volatility * 6**0.5 / 2),
        abs=1e-3,
    )


@pytest.mark.parametrize(
    ("engine", "steps"), [("lattice", None), ("lattice", 60), ("lsm", None), ("monte_carlo", None)]
)
def test_three_correlated_normal_factors_with_different_speeds(engine, steps):
    """Their sum is normal, so Bachelier's formula holds."""
    speeds, volatilities = np.array([2.0, 0.3, 1e-9]), np.array([12.0, 6.0, 3.0])
    rho = np.array([[1, 0.7, -0.3], [0.7, 1, 0.2], [-0.3, 0.2, 1]])
    pairs = speeds[:, None] + speeds
    variance = (rho * np.outer(volatilities, volatilities) * -np.expm1(-pairs * 3) / pairs).sum()
    mean = ou_moments(60, 40, 2, 12, 3)[0] + ou_moments(-5, 10, 0.3, 6, 3)[0] + 1.5 - 45
    factors = {
        "a": reverting("ou", 60, 40, 2, 12),
        "b": reverting("ou", -5, 10, 0.3, 6),
        "c": {"process": "brownian", "initial": 0, "drift": 0.5, "volatility": 3},
    }
    correlations = [["a", "b", 0.7], ["a", "c", -0.3], ["b", "c", 0.2]]
    config = option("a + b + c - 45", factors, 0.05, 3, european=True, correlations=correlations)
    result = roval.value(config, overrides={"engine.steps": steps} if steps else {}, engine=engine)
    exact = math.exp(-0.15) * bachelier(mean, math.sqrt(variance))
    assert_within_error(result, exact, slack=exact / steps if steps else 0)


@pytest.mark.parametrize("engine", ["lattice", "lsm", "monte_carlo"])
def test_event_arrives_at_its_rate(engine):
    config = option("1 - cut", {"cut": {"process": "event", "rate": 0.3}}, 0, 4, european=True)
    result = roval.value(config, engine=engine)
    assert_within_error(result, math.exp(-1.2), slack=1e-12)
    assert result.timing.never == pytest.approx(1 - math.exp(-1.2), abs=0.006)


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
def test_waiting_for_an_event_has_geometric_timing(engine):
    result = roval.value(
        option("3 * market - 1", {"market": {"process": "event", "rate": 0.2}}, 0.1, 5), engine=engine
    )
    chances = [0] + [math.exp(-0.2 * (t - 1)) - math.exp(-0.2 * t) for t in range(1, 6)]
    assert_within_error(result, sum(2 * p * math.exp(-0.1 * t) for t, p in enumerate(chances)), slack=1e-6)
    assert [chance.probability for chance in result.timing.distribution] == pytest.approx(chances, abs=0.005)


@pytest.mark.parametrize("engine", ["lattice", "monte_carlo"])
def test_correlated_binomial_factors(engine):
    """E[a · b] grows each period by the product of the means plus the covariance."""
    factors = {"a": binomial(1, 1.3, 0.8, 0.4), "b": binomial(1, 1.1, 0.9, 0.5)}
    config = option("a * b", factors, 0, 3, european=True, correlations=[["a", "b", 0.6]])
    exact = (1.0 * 1.0 + 0.6 * 0.5 * math.sqrt(0.24) * 0.2 * 0.5) ** 3
    result = roval.value(config, engine=engine)
    assert_within_error(result, exact, slack=1e-12)
    assert result.npv == pytest.approx(exact)


def test_mesh_trigger_and_boundary_match_a_one_period_closed_form():
    """With one date left, holding is a European call."""
    result = roval.value(option("s - 100", {"s": gbm(100, -0.02, 0.25)}, 0.07, 2))
    first, second, last = result.boundary
    hold = math.exp(-0.07) * black(second.trigger * math.exp(-0.02), 100, 0.25)
    assert hold == pytest.approx(second.trigger - 100, abs=0.01)
    assert last.trigger == pytest.approx(100)
    assert first.trigger == result.thresholds["s"].trigger > second.trigger


def test_two_factor_trigger_matches_its_one_factor_ratio():
    """Exchanging b for a depends only on a / b, which is a GBM itself."""
    factors = {"a": gbm(100, 0.0, 0.3), "b": gbm(80, 0.02, 0.15)}
    both = roval.value(option("a - b", factors, 0.08, 5, correlations=[["a", "b", 0.5]]))
    ratio = roval.value(
        option("80 * (r - 1)", {"r": gbm(1.25, -0.02, math.sqrt(0.09 + 0.0225 - 0.045))}, 0.06, 5)
    )
    assert_within_error(both, ratio.option_value, slack=ratio.error, errors=2)
    assert both.thresholds["a"].trigger == pytest.approx(80 * ratio.thresholds["r"].trigger, rel=3e-3)
    assert both.thresholds["b"].trigger == pytest.approx(100 / ratio.thresholds["r"].trigger, rel=3e-3)


def test_call_that_grows_at_the_discount_rate_has_no_early_trigger():
    result = roval.value(option("s - 100", {"s": gbm(100, 0.05, 0.3)}, 0.05, 5))
    assert [point.trigger for point in result.boundary] == [None] * 5 + [pytest.approx(100)]


def test_terminal_values_and_cash_flows_follow_the_stated_recursion():
    config = {
        "factors": {"p": gbm(10, 0.02, 0.3)},
        "discount": continuous(0.07),
        "horizon": {"years": 3, "decisions_per_year": 4},
        "decisions": {"start": "on", "states": {"on": {"cashflow": "p - t", "terminal": "2 * p"}}},
    }
    exact = 20 * math.exp(-0.15) + sum(
        math.exp(-0.07 * t) * (10 * math.exp(0.02 * t) - t) / 4 for t in np.arange(1, 13) / 4
    )
    for engine in ("lattice", "lsm", "monte_carlo"):
        assert_within_error(roval.value(config, engine=engine), exact, slack=1e-6 * exact)


@pytest.mark.parametrize(
    ("config", "engine", "cause"),
    [
        (
            option("a + b + c + d", {name: gbm(1, 0, 0.2) for name in "abcd"}, 0.05, 2),
            "lattice",
            "up to 3 factors.*Use lsm",
        ),
        (option("average(s) - 1", {"s": gbm(1, 0, 0.2)}, 0.05, 2), "lattice", "whole path.*Use lsm"),
        (put(), "monte_carlo", "one fixed date.*Use lattice or lsm"),
        (put(), "analytic", "perpetual.*Use lattice or lsm"),
        (put(years="perpetual", per_year=None), "lsm", "finite horizon.*Use analytic or lattice"),
    ],
)
def test_an_engine_that_does_not_fit_names_one_that_does(config, engine, cause):
    with pytest.raises(roval.RefusedError, match=cause):
        roval.value(config, engine=engine)


def test_thresholds_are_found_where_a_formula_is_undefined_further_out():
    result = roval.value(option("log(x) - 4", {"x": reverting("ou", 55, 56, 0.5, 2)}, 0.1, 1))
    threshold = result.thresholds["x"]
    assert threshold.break_even == pytest.approx(math.exp(4))
    at_trigger = roval.value(
        result.case.source, overrides={"factors.x.initial": threshold.trigger, "options.defer.earliest": 1}
    )
    assert at_trigger.option_value == pytest.approx(math.log(threshold.trigger) - 4, rel=2e-3)


@pytest.mark.parametrize(("years", "latest"), [(10, 0.33), (30, 1.33), (30, 2.37)])
def test_continuous_window_ends_on_its_last_day_whatever_the_horizon(years, latest):
    """The drift equals the rate, so the call is held to the end and is worth Black and Scholes's value."""
    config = option("x - 95", {"x": gbm(100, 0.05, 0.2)}, 0.05, years, "continuous")
    result = roval.value(config, overrides={"options.defer.latest": latest})
    assert_within_error(result, black(100, 95 * math.exp(-0.05 * latest), 0.2 * latest**0.5))
    assert result.decision == "wait"


@pytest.mark.parametrize("engine", ["lattice", "lsm", "monte_carlo"])
def test_a_fixed_date_is_kept_under_continuous_decisions(engine):
    config = option("x - 100", {"x": gbm(100, 0.05, 0.2)}, 0.05, 10, "continuous")
    result = roval.value(
        config, overrides={"options.defer": {"earliest": 0.33, "latest": 0.33}}, engine=engine
    )
    assert_within_error(result, black(100, 100 * math.exp(-0.0165), 0.2 * 0.33**0.5))
    assert result.timing.most_likely == 0.33


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"options.defer.earliest": "1 / pi"}, "whole multiples"),
        ({"options.defer": {"earliest": 0.33, "latest": 0.33}, "engine.steps": 10}, "no step falls"),
    ],
)
def test_a_window_that_no_dates_can_meet_is_refused(overrides, cause):
    with pytest.raises(roval.RefusedError, match=cause):
        roval.value(put(per_year="continuous"), overrides=overrides)


def test_a_payoff_narrower_than_the_mesh_is_not_called_exact():
    result = roval.value(
        option("where(x >= 150 and x < 151, 1, 0)", {"x": gbm(100, 0.02, 0.2)}, 0, 5, european=True)
    )
    low, high = (normal_cdf(math.log(edge / 100) / (0.2 * 5**0.5)) for edge in (150, 151))
    assert_within_error(result, high - low, errors=2)


def test_threads_that_share_a_dates_states_give_the_same_digits(monkeypatch):
    factors = {"p": gbm(50, 0.01, 0.3), "c": reverting("ou", 30, 35, 0.5, 6)}
    config = project(factors, life=3, capex=50, revenues={"sales": "p - c"})
    config |= {"horizon": {"years": 1}, "options": {"defer": {}, "mothball": {"cost": 1, "upkeep": 2}}}
    found = []
    for threads, least in (("1", math.inf), ("3", 0)):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        monkeypatch.setattr(backward_induction, "_WORTH_SHARING", least)
        result = roval.value(config, engine="lattice")
        found.append((result.option_value, result.error, result.timing))
    assert found[0] == found[1]
