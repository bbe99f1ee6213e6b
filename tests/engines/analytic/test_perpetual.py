"""Perpetual problems against Dixit and Pindyck (1994) and other closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import roval
from tests.problems import black, continuous, gbm, option, reverting

ENGINES = pytest.mark.parametrize(("engine", "digits"), [("analytic", 1e-6), ("lattice", 2e-4)])


def roots(rate, drift, volatility):
    """The positive and negative roots of the fundamental quadratic."""
    return sorted(np.roots([volatility**2 / 2, drift - volatility**2 / 2, -rate]), reverse=True)


def entry_and_exit(price, **changes):
    actions = {
        "enter": {"from": "idle", "to": "active", "cost": 2},
        "exit": {"from": "active", "to": "idle", "cost": 0.2},
    }
    return {
        "factors": {"p": gbm(price, 0, 0.2)},
        "discount": continuous(0.04),
        "horizon": {"years": "perpetual"},
        "decisions": {
            "start": "idle",
            "states": {"idle": {}, "active": {"cashflow": "p - 0.8"}},
            "actions": actions,
        },
    } | changes


@ENGINES
def test_dixit_pindyck_chapter_5(engine, digits):
    result = roval.value(option("v - 1", {"v": gbm(1, 0, 0.2)}, 0.04, "perpetual"), engine=engine)
    assert (result.option_value, result.thresholds["v"].trigger) == pytest.approx((0.25, 2), rel=digits)
    assert result.timing.never == pytest.approx(0.5, rel=digits)  # a martingale doubles with chance 1 / 2


@ENGINES
def test_dixit_pindyck_chapter_7(engine, digits):
    actions = roval.value(entry_and_exit(1), engine=engine).actions
    assert actions["enter"].trigger["p"] == pytest.approx(1.33611, abs=5e-6, rel=digits)
    assert actions["exit"].trigger["p"] == pytest.approx(0.54521, abs=5e-6, rel=digits)
    # The price is a martingale that ends at 0, so whoever enters also exits.
    assert [action.probability for action in actions.values()] == pytest.approx(
        [1 / 1.33611] * 2, rel=1e-5 + digits
    )


@pytest.mark.parametrize(
    ("drift", "volatility"), [(0.03, 0.1), (0.049, 0.4), (-0.02, 0.3), (0.02, 0.001), (0.02, 0)]
)
def test_trigger_and_value_match_mcdonald_siegel(drift, volatility):
    beta = roots(0.05, drift, volatility)[0]
    trigger = beta / (beta - 1) * 100
    result = roval.value(option("s - 100", {"s": gbm(90, drift, volatility)}, 0.05, "perpetual"))
    assert result.thresholds["s"].trigger == pytest.approx(trigger, rel=2e-6)
    assert result.option_value == pytest.approx((trigger - 100) * (90 / trigger) ** beta, rel=1e-8)


def test_the_wait_is_inverse_gaussian():
    beta = roots(0.05, 0.03, 0.1)[0]
    distance = math.log(beta / (beta - 1) / 0.9)
    shape = (distance / 0.1) ** 2
    law = stats.invgauss(distance / 0.025 / shape, scale=shape)
    timing = roval.value(option("s - 100", {"s": gbm(90, 0.03, 0.1)}, 0.05, "perpetual")).timing
    assert (timing.mean, timing.sd, timing.never) == pytest.approx((law.mean(), law.std(), 0))
    assert [c.probability for c in timing.distribution[:60]] == pytest.approx(
        np.diff(law.cdf(range(61))), abs=1e-7
    )
    assert sum(c.probability for c in timing.distribution) == pytest.approx(1)


def test_perpetual_put_acts_below():
    beta = roots(0.06, 0.06, 0.2)[1]
    threshold = roval.value(option("40 - s", {"s": gbm(36, 0.06, 0.2)}, 0.06, "perpetual")).thresholds["s"]
    assert (threshold.trigger, threshold.direction) == (pytest.approx(40 * beta / (beta - 1)), "below")


@pytest.mark.parametrize("payoff", ["where(s >= 1.5, 1, -1)", "min(s, 1.5) - 1"])
def test_a_jump_or_cap_puts_the_trigger_at_the_corner(payoff):
    result = roval.value(option(payoff, {"s": gbm(1, 0, 0.2)}, 0.04, "perpetual"))
    assert result.thresholds["s"].trigger == pytest.approx(1.5, rel=5e-5)
    assert result.option_value == pytest.approx((1 if "where" in payoff else 0.5) / 1.5**2, rel=5e-5)


def test_two_sided_payoff_waits_between_two_triggers():
    """For Brownian motion without drift and the payoff |x|, the trigger solves k · x · tanh(k · x) = 1."""
    k = math.sqrt(2 * 0.05) / 2
    trigger = optimize.brentq(lambda x: k * x * math.tanh(k * x) - 1, 0.1, 100)
    factor = {"process": "brownian", "initial": 1, "drift": 0, "volatility": 2}
    result = roval.value(option("abs(x)", {"x": factor}, 0.05, "perpetual"))
    assert result.option_value == pytest.approx(trigger * math.cosh(k) / math.cosh(k * trigger))
    assert result.timing.mean == pytest.approx((trigger**2 - 1) / 4, rel=1e-4)


@ENGINES
@pytest.mark.parametrize("process", ["ou", "log_ou"])
def test_mean_reverting_trigger_matches_parabolic_cylinder_functions(engine, digits, process):
    level, latent, volatility = (math.exp, math.log, 0.3) if process == "log_ou" else (float, float, 15)
    deviation = volatility / math.sqrt(2 * 0.5)

    def rising(z):
        y = (z - latent(50)) / deviation
        return math.exp(y * y / 4) * special.pbdv(-0.06 / 0.5, -y)[0]

    best = optimize.minimize_scalar(
        lambda z: -(level(z) - 45) / rising(z), bounds=(latent(50), latent(150)), options={"xatol": 1e-10}
    )
    result = roval.value(
        option("x - 45", {"x": reverting(process, 48, 50, 0.5, volatility)}, 0.06, "perpetual"), engine=engine
    )
    assert result.option_value == pytest.approx(-best.fun * rising(latent(48)), rel=digits)
    assert result.thresholds["x"].trigger == pytest.approx(level(best.x), rel=digits)
    # Siegert's formula for the mean time of first passage.
    low, high = ((z - latent(50)) / deviation / math.sqrt(2) for z in (latent(48), best.x))
    assert result.timing.mean == pytest.approx(
        math.sqrt(math.pi) / 0.5 * integrate.quad(lambda u: special.erfcx(-u), low, high)[0], rel=3e-3
    )


def test_project_with_a_floor_matches_its_strip_of_calls():
    def npv(price):
        return sum(math.exp(-0.06 * t) * (8 + black(price, 8, 0.25 * t**0.5)) for t in range(1, 11)) - 90

    beta = roots(0.06, 0, 0.25)[0]
    best = optimize.minimize_scalar(lambda x: -npv(x) / x**beta, bounds=(10, 60))
    config = option("0", {"p": gbm(10, 0, 0.25)}, 0.06, "perpetual", params={})
    result = roval.value(config | {"project": {"capex": 90, "life": 10, "revenues": {"sales": "max(p, 8)"}}})
    assert result.option_value == pytest.approx(-best.fun * 10**beta, rel=1e-4)
    assert result.thresholds["p"].trigger == pytest.approx(best.x, rel=1e-3)


def test_a_try_that_may_fail_costs_its_price_over_its_chance():
    risky = {"decisions.actions.enter.cost": 0.5, "decisions.actions.enter.success": 0.25}
    assert roval.value(entry_and_exit(1), overrides=risky).actions["enter"].trigger["p"] == pytest.approx(
        1.33611, abs=5e-6
    )


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"decisions.actions.exit.cost": -3}, "cycle of actions gains money"),
        ({"factors.p.drift": 0.04}, "no limit"),
        ({"decisions.actions.enter.cost": "2 * exp(-t)"}, "depends on the date"),
        ({"decisions.actions.enter.latest": 5}, "no earliest or latest"),
        ({"horizon.decisions_per_year": 1}, "perpetual decisions are continuous"),
        ({"discount.rate": 0}, "above 0"),
    ],
)
def test_what_has_no_perpetual_answer_is_refused(overrides, cause):
    with pytest.raises(roval.RefusedError, match=cause):
        roval.value(entry_and_exit(1), overrides=overrides)


@pytest.mark.parametrize(("initial", "volatility"), [(20, 0.01), (20, 0.1), (-200, 0.01)])
def test_the_wait_when_reversion_dwarfs_the_noise(initial, volatility):
    """The path is nearly certain, so the wait's spread is its own at the trigger, over its speed."""
    result = roval.value(
        option("x - 45", {"x": reverting("ou", initial, 50, 0.3, volatility)}, 0.05, "perpetual")
    )
    short = 50 - result.thresholds["x"].trigger
    wait = math.log((50 - initial) / short) / 0.3
    assert result.timing.mean == pytest.approx(wait, rel=0.01)
    assert result.timing.sd == pytest.approx(volatility / math.sqrt(0.6) / (0.3 * short), rel=0.05)
    assert result.timing.most_likely == math.ceil(wait)
