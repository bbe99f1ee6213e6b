"""Published values, and the cases that other tools have got wrong."""

import math
import re

import pytest

import roval
from tests.problems import assert_within_error, best_of, black, gbm, option, put, reverting

# Longstaff and Schwartz (2001), Table 1, finite differences: good to 0.001, and the last column to 0.006.
PUTS = {36: (4.478, 4.840, 7.101, 8.508), 40: (2.314, 2.885, 5.312, 6.920), 44: (1.110, 1.690, 3.948, 5.647)}
COLUMNS = ((0.2, 1, 0.001), (0.2, 2, 0.001), (0.4, 1, 0.001), (0.4, 2, 0.006))
BOTH = pytest.mark.parametrize("engine", ["lattice", "lsm"])


@BOTH
@pytest.mark.parametrize("price", PUTS)
@pytest.mark.parametrize("column", range(4))
def test_longstaff_schwartz_puts(engine, price, column):
    volatility, years, good_to = COLUMNS[column]
    result = roval.value(put(price, volatility, years), engine=engine)
    assert_within_error(result, PUTS[price][column], slack=good_to)
    assert result.error < 0.002 * result.option_value  # a wide error bar must not pass for agreement


@BOTH
@pytest.mark.parametrize(("price", "published"), [(90, 8.075), (100, 13.902), (110, 21.345)])
def test_andersen_broadie_two_assets(engine, price, published):
    result = roval.value(best_of(2, price), engine=engine)
    assert_within_error(result, published, slack=0.0005)
    assert result.error < 0.002 * published


@pytest.mark.parametrize(("assets", "low", "high"), [(2, 13.902, 13.902), (5, 26.109, 26.292)])
def test_bounds_overlap_andersen_broadie_and_are_within_one_percent(assets, low, high):
    result = roval.value(best_of(assets, 100), engine="lsm", bounds=True)
    bottom, top = result.option_value - 2 * result.error, result.upper_bound + 2 * result.upper_error
    assert bottom <= high and top >= low
    assert top - bottom <= 0.01 * bottom


def test_upper_bound_covers_the_truth_when_the_policy_is_poor():
    result = roval.value(best_of(2, 100), overrides={"engine.paths": 200}, engine="lsm", bounds=True)
    assert result.upper_bound - result.option_value > 0.1
    assert result.upper_bound + 3 * result.upper_error > 13.902


@BOTH
def test_put_without_volatility_is_taken_now(engine):
    result = roval.value(option("100 - s", {"s": gbm(90, 0.05, 0)}, 0.05, 1, "continuous"), engine=engine)
    assert (result.option_value, result.decision) == (pytest.approx(10, abs=1e-12), "invest")


@BOTH
def test_call_under_negative_rates_is_taken_now(engine):
    result = roval.value(
        option("s - 80", {"s": gbm(100, -0.05, 0.03)}, -0.05, 3, "continuous"), engine=engine
    )
    assert (result.option_value, result.decision) == (pytest.approx(20, abs=1e-12), "invest")


@BOTH
def test_call_at_zero_rates_is_worth_its_european_value(engine):
    result = roval.value(option("s - 100", {"s": gbm(100, 0, 0.2)}, 0, 1, "continuous"), engine=engine)
    assert_within_error(result, black(100, 100, 0.2))
    assert black(100, 100, 0.2) == pytest.approx(7.9656, abs=5e-5)
    assert result.decision == "wait"


def test_no_path_in_the_money():
    result = roval.value(
        option("s - 400", {"s": gbm(100, 0.05, 0.2)}, 0.05, 1, 12), engine="lsm", bounds=True
    )
    assert result.option_value == pytest.approx(0, abs=1e-6)
    assert (result.timing.never, result.timing.most_likely) == (1, None)


@pytest.mark.parametrize("per_year", ["continuous", 1, 0.8])
def test_drift_that_outruns_the_tree_is_refused_with_a_step_count_that_works(per_year):
    config = option("s - 100", {"s": gbm(100, 0.12, 0.004)}, 0.12, 20, per_year)
    exact = math.exp(-2.4) * black(100 * math.exp(2.4), 100, 0.004 * 20**0.5)
    with pytest.raises(roval.RefusedError, match="up probability") as refusal:
        roval.value(config, overrides={"engine.steps": 16})
    steps = int(re.search(r"steps: (\d+)", str(refusal.value))[1])
    assert roval.value(config, overrides={"engine.steps": steps}).option_value == pytest.approx(
        exact, rel=1e-6
    )
    assert roval.value(config).option_value == pytest.approx(exact, rel=1e-6)


@BOTH
@pytest.mark.parametrize("volatility", [0, 1e-12, 1e-6])
def test_tiny_volatility_gives_the_certain_optimum(engine, volatility):
    result = roval.value(option("s - 100", {"s": gbm(100, 0.03, volatility)}, 0.08, 30), engine=engine)
    values = [math.exp(-0.08 * t) * (100 * math.exp(0.03 * t) - 100) for t in range(31)]
    assert result.option_value == pytest.approx(max(values), rel=1e-6)
    assert result.timing.most_likely == values.index(max(values))
    # Acting beats one more year when s − 100 > exp(−0.08) · (s · exp(0.03) − 100).
    trigger = 100 * (1 - math.exp(-0.08)) / (1 - math.exp(-0.05))
    assert result.thresholds["s"].trigger == pytest.approx(trigger, rel=1e-3)


def test_ou_step_is_exact_however_long():
    """From 80, with mean 50, speed 3 and volatility 10: mean 51.494 and s.d. 4.077 after a year."""
    result = roval.value(
        option("x", {"x": reverting("ou", 80, 50, 3, 10)}, 0, 1, european=True), engine="monte_carlo"
    )
    assert result.option_value == pytest.approx(51.494, abs=5e-4)
    assert result.distribution.sd == pytest.approx(4.077, rel=4 / math.sqrt(100_000))


def test_ou_may_start_below_zero_and_gbm_may_not():
    result = roval.value(option("x + 100", {"x": reverting("ou", -12.5, 50, 1, 5)}, 0, 1, european=True))
    assert result.npv == pytest.approx(150 - 62.5 / math.e)
    with pytest.raises(roval.InputError, match="process: ou"):
        roval.value(option("x", {"x": gbm(-12.5, 0, 0.2)}, 0, 1))


@pytest.mark.parametrize("rho", [-1, -0.5, 0.6, 0.999, 1])
@pytest.mark.parametrize(
    ("engine", "steps"), [("lattice", None), ("lattice", 300), ("lsm", None), ("monte_carlo", None)]
)
def test_exchange_option_matches_margrabe_at_any_correlation(rho, engine, steps):
    factors = {"a": gbm(100, 0.02, 0.3), "b": gbm(95, 0.01, 0.2)}
    config = option("a - b", factors, 0.04, 2, european=True, correlations=[["a", "b", rho]])
    deviation = math.sqrt(2 * (0.09 + 0.04 - 0.12 * rho))
    exact = math.exp(-0.08) * black(100 * math.exp(0.04), 95 * math.exp(0.02), deviation)
    result = roval.value(config, overrides={"engine.steps": steps} if steps else {}, engine=engine)
    assert_within_error(
        result, exact, slack=exact / steps if steps else 0
    )  # a tree's error is of order 1 / steps


def test_impossible_correlations_are_refused_naming_the_pairs():
    factors = {name: gbm(1, 0, 0.2) for name in "abcd"}
    pairs = [["a", "b", 0.9], ["b", "c", 0.9], ["a", "c", -0.9], ["a", "d", 0.1]]
    with pytest.raises(roval.InputError, match=r"semidefinite: a and b 0.9, a and c -0.9, b and c 0.9\."):
        roval.value(option("a + b + c + d", factors, 0.05, 1, correlations=pairs))


@pytest.mark.parametrize("engine", ["analytic", "lattice"])
@pytest.mark.parametrize(("payoff", "drift"), [("s - 1", 0.04), ("s - 1", 0.06), ("s ** 2 - 1", 0.0)])
def test_perpetual_growth_at_or_above_the_rate_is_refused(engine, payoff, drift):
    with pytest.raises(roval.RefusedError, match="waiting is always better"):
        roval.value(option(payoff, {"s": gbm(1, drift, 0.2)}, 0.04, "perpetual"), engine=engine)
