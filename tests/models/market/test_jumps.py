"""Jumps, against Merton's series and against moments worked out by hand."""

import math

import pytest

import roval
from tests.problems import assert_within_error, black, gbm, option, project, reverting

MERTON = {"rate": 1, "mean": -0.1, "sd": 0.25}
SPIKES = {"rate": 6, "mean": 0.25, "shape": "exponential"}


def merton(forward, strike, variance, years, rate, mean, sd):
    """E[max(X − strike, 0)]: given the number of jumps, X is lognormal."""
    growth, total = math.exp(mean + sd**2 / 2), 0.0
    for count in range(60):
        chance = math.exp(-rate * years) * (rate * years) ** count / math.factorial(count)
        given = forward * growth**count * math.exp(-rate * years * (growth - 1))
        total += chance * black(given, strike, math.sqrt(variance * years + count * sd**2))
    return total


@pytest.mark.parametrize("engine", ["lattice", "monte_carlo", "lsm"])
@pytest.mark.parametrize("volatility", [0.25, 0])
def test_a_european_call(engine, volatility):
    config = option("s - 100", {"s": gbm(100, -0.01, volatility) | {"jumps": MERTON}}, 0.05, 3, european=True)
    exact = math.exp(-0.15) * merton(100 * math.exp(-0.03), 100, volatility**2, 3, **MERTON)
    result = roval.value(config, engine=engine)
    assert_within_error(result, exact)
    assert result.npv == pytest.approx(math.exp(-0.15) * (100 * math.exp(-0.03) - 100))


@pytest.mark.parametrize("engine", ["lattice", "monte_carlo"])
def test_a_factor_that_jumps_may_be_correlated_with_one_that_does_not(engine):
    """a / b has the same jumps as a, so exchanging them is a call."""
    factors = {"a": gbm(100, 0, 0.3) | {"jumps": MERTON}, "b": gbm(90, 0, 0.2)}
    config = option("a - b", factors, 0, 2, european=True, correlations=[["a", "b", 0.6]])
    result = roval.value(config, engine=engine)
    assert_within_error(result, merton(100, 90, 0.09 + 0.04 - 0.072, 2, **MERTON))
    assert result.thresholds["b"].trigger == pytest.approx(100, rel=5e-3)


def test_a_floor_is_a_strip_of_mertons_calls_today_and_later():
    factors = {"p": gbm(50, 0.01, 0.2) | {"jumps": MERTON}}
    top = {"horizon": {"years": 2}, "options": {"defer": {"earliest": 2}}}
    for start, sections in ((0, None), (2, top)):
        result = roval.value(project(factors, 0.05, top=sections, life=4, revenues={"a": "max(p, 45)"}))
        years = range(start + 1, start + 5)
        exact = sum(
            math.exp(-0.05 * t) * (45 + merton(50 * math.exp(0.01 * t), 45, 0.04, t, **MERTON)) for t in years
        )
        assert (result.npv, result.option_value) == pytest.approx((exact, exact), rel=1e-4)


@pytest.mark.parametrize("process", ["gbm", "log_ou", "ou", "brownian"])
def test_expected_stays_the_true_expectation(process):
    factor = {"process": process, "expected": "40 + t", "volatility": 0.3, "jumps": SPIKES}
    factor |= {"speed": 5} if "ou" in process else {}
    config = option("p", {"p": factor}, 0, 1, european=True)
    assert roval.value(config).npv == pytest.approx(41)
    assert_within_error(roval.value(config), 41, slack=1e-6)
    assert_within_error(roval.value(config, engine="monte_carlo"), 41, slack=1e-6)


def test_fading_spikes_have_their_known_moments():
    """By hand: E[exp Y] = ((1 − μ e^−κt) / (1 − μ))^(λ/κ), and var Y = λ μ² (1 − e^−2κt) / κ."""
    spike = reverting("log_ou", 1, 1, 2, 0) | {"jumps": SPIKES}
    npv = roval.value(project({"p": spike}, 0, life=1, revenues={"a": "p"})).npv
    assert npv == pytest.approx(((1 - 0.25 * math.exp(-2)) / 0.75) ** 3)
    level = reverting("ou", 0, 0, 2, 0) | {"jumps": SPIKES}
    second = (0.75 * (1 - math.exp(-2))) ** 2 + 0.1875 * (1 - math.exp(-4))
    for formula in ("p * p", "abs(p) ** 2"):  # in closed form, and by quadrature
        assert roval.value(project({"p": level}, 0, life=1, revenues={"a": formula})).npv == pytest.approx(
            second, rel=1e-6
        )


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"horizon.years": "perpetual"}, "jumps cannot be combined with a perpetual"),
        ({"engine.steps": 10}, "jumps cannot be combined with a textbook tree"),
        ({"factors.s.jumps": SPIKES | {"mean": 1}}, "expected price is infinite"),
        ({"factors.s.jumps.sd": None}, "either sd or shape"),
        ({"factors.s.jumps.rat": 1}, "Did you mean rate"),
    ],
)
def test_what_cannot_be_valued_is_refused(overrides, cause):
    with pytest.raises(roval.InputError, match=cause):
        roval.value(
            option("s - 100", {"s": gbm(100, 0, 0.2) | {"jumps": MERTON}}, 0.05, 2), overrides=overrides
        )
