"""One action at any moment on one diffusion, against closed forms and a plain tree written here."""

import math

import numpy as np
import pytest

import roval
from tests.problems import assert_within_error, bachelier, black, gbm, normal_cdf, option, put


def to_the_usual_tolerance(config):
    result = roval.value(config)
    assert result.error <= 1e-4 * result.option_value
    return result


def plain_tree(payoff, price, drift, volatility, rate, years, earliest=0.0, steps=4000):
    """The mean of two CRR trees a step apart, which is good to about 1e-4 of the value."""

    def tree(count):
        up, step = math.exp(volatility * math.sqrt(years / count)), years / count
        chance = (math.exp(drift * step) - 1 / up) / (up - 1 / up)
        prices = price * up ** np.arange(count, -count - 1, -1.0)
        payoffs = payoff(prices)
        values = np.maximum(payoffs[::2], 0)
        for date in range(count - 1, -1, -1):
            values = math.exp(-rate * step) * (chance * values[:-1] + (1 - chance) * values[1:])
            if date * step >= earliest:
                values = np.maximum(values, payoffs[count - date : count + date + 1 : 2])
        return values[0]

    return (tree(steps) + tree(steps + 1)) / 2


def test_the_american_put():
    """Andersen, Lake and Offengenden's method, at high precision in QuantLib, gives 4.4866744."""
    result = to_the_usual_tolerance(put(per_year="continuous"))
    assert_within_error(result, 4.4866744, errors=1)
    assert (result.decision, result.warnings) == ("wait", ())


def test_a_call_that_is_never_worth_taking_early_is_blacks():
    result = to_the_usual_tolerance(option("s - 100", {"s": gbm(80, 0.05, 0.3)}, 0.05, 5, "continuous"))
    assert_within_error(result, math.exp(-0.25) * black(80 * math.exp(0.25), 100, 0.3 * 5**0.5), errors=1)


def test_a_convex_payoff_with_no_discount_is_bacheliers():
    factors = {"s": {"process": "brownian", "initial": 79, "drift": 0.4, "volatility": 15}}
    result = to_the_usual_tolerance(option("max(s - 100, 3 * s - 380)", factors, 0, 5, "continuous"))
    deviation = 15 * 5**0.5
    assert_within_error(result, bachelier(-19, deviation) + 2 * bachelier(-59, deviation), errors=1)


@pytest.mark.parametrize(
    ("formula", "payoff", "earliest"),
    [
        ("abs(s - 100) - 5", lambda s: abs(s - 100) - 5, 0),  # one stops on either side
        ("40 - (s - 130) ** 2 / 30", lambda s: 40 - (s - 130) ** 2 / 30, 0),  # and here only in a band
        ("s - 100", lambda s: s - 100, 0.5),
    ],
)
def test_regions_of_any_shape_and_a_later_window(formula, payoff, earliest):
    config = option(formula, {"s": gbm(105, 0.01, 0.25)}, 0.08, 2, "continuous")
    result = to_the_usual_tolerance(config | {"options": {"defer": {"earliest": earliest}}})
    expected = plain_tree(payoff, 105, 0.01, 0.25, 0.08, 2, earliest)
    assert_within_error(result, expected, slack=2e-4 * expected, errors=1)


def test_well_inside_the_region_one_acts_at_once():
    result = to_the_usual_tolerance(put(28, per_year="continuous"))
    assert (result.option_value, result.error, result.decision) == (pytest.approx(12), 0, "invest")


@pytest.mark.parametrize("formula", ["where(s >= 117, 17, 0)", "min(s, 117) - 100"])
def test_a_jump_or_a_cap_is_worth_at_least_touching_it(formula):
    """With no discount and a drift of σ² / 2, reflection gives the chance of touching 117, which pays 17."""
    result = roval.value(
        option(formula, {"s": gbm(100, 0.02, 0.2)}, 0, 1, "continuous", engine={"tolerance": 0.01})
    )
    assert result.option_value >= 17 * 2 * normal_cdf(-math.log(1.17) / 0.2) - 2 * result.error
