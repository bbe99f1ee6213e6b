"""What is recommended for each kind of history, and when it comes with a caution."""

import numpy as np
import pytest
from pytest import approx

from roval.calibration.api import calibrate
from roval.errors import InputError
from tests.calibration import simulated
from tests.calibration.simulated import DAY, HOUR, MONTH, POWER, WEEK, compared, gbm, log_ou, two_factor

WALK = {"drift": 0.03, "volatility": 0.3}
REVERTING = {"mean": 50, "speed": 3, "volatility": 0.35}


def assert_covers(estimate, truth):
    assert estimate.value == approx(truth, abs=3 * estimate.error)


def test_yearly_and_weekly_shapes_are_taken_out(rng):
    prices = two_factor(rng, DAY, 8, POWER)
    days = np.arange(len(prices))
    shape = np.exp(0.3 * np.cos(2 * np.pi * (days - 15) * DAY)) * np.where(days % 7 == 6, 0.7, 1)
    plain, shaped = compared(prices, DAY).chosen, compared(prices * shape / shape.mean(), DAY).chosen
    assert (plain.parts.months, plain.parts.weekdays) == ((), {})
    assert shaped.parts.months[0] / shaped.parts.months[6] == approx(np.exp(0.6), rel=0.15)
    assert shaped.parts.weekdays[6] / shaped.parts.weekdays[2] == approx(0.7, rel=0.05)
    assert shaped.initial == approx(plain.initial, rel=0.05)
    assert_covers(shaped.parameters["volatility"], 0.3)


def test_hours_are_fitted_on_daily_means(rng):
    prices = two_factor(rng, HOUR, 3, WALK | {"speed": 2000, "short_volatility": 10})
    fit = compared(prices * np.exp(0.3 * np.cos(np.arange(len(prices)) * np.pi / 12)), HOUR).chosen
    assert (fit.process, fit.parts.means_of, fit.is_comparable) == ("two_factor", "day", False)
    assert_covers(fit.parameters["volatility"], 0.3)


def test_means_of_a_walk_keep_its_volatility(rng):
    fit = compared(gbm(rng, HOUR, 4, WALK), HOUR, "two_factor").chosen
    # A slow short-term part looks like a walk, so only the total is well determined. The parts are
    # independent, and without the correction their total would be 18% lower.
    assert np.hypot(fit.values["volatility"], fit.values["short_volatility"]) == approx(0.3, rel=0.08)
    assert_covers(fit.parameters["volatility"], 0.3)


def test_negative_prices_give_parts_that_add(rng):
    values = 20 + np.cumsum(15 * DAY**0.5 * rng.standard_normal(2200)) + 20 * rng.standard_normal(2200)
    fit = compared(values, DAY).chosen
    assert (fit.process, fit.factor["process"]) == ("two_factor", "brownian")
    assert_covers(fit.parameters["volatility"], 15)


def test_the_level_allows_for_spikes(rng):
    walk = gbm(rng, DAY, 6, WALK)
    spikes = np.where(rng.random(len(walk)) < 0.03, 8.0, 1.0) * np.exp(0.1 * rng.standard_normal(len(walk)))
    parts = compared(walk * spikes, DAY).chosen.parts
    assert np.mean(parts.long_term / walk) == approx(spikes.mean(), rel=0.03)


def test_a_walk_fitted_to_noise_is_said_to_overstate_the_risk(rng):
    (doubt,) = compared(two_factor(rng, DAY, 8, POWER), DAY, "gbm").doubts
    assert "overstates" in doubt


def test_fast_reversion_in_one_year_cannot_be_checked(rng):
    (doubt,) = compared(log_ou(rng, DAY, 1, REVERTING | {"speed": 90}), DAY, "log_ou").doubts
    assert "too short" in doubt


def test_a_crisis_that_sets_the_mean_is_named(rng):
    prices = log_ou(rng, WEEK, 12, REVERTING | {"speed": 10})
    prices[400:480] *= 3 * np.exp(0.3 * rng.standard_normal(80))
    assert compared(prices, WEEK, "log_ou").doubts[0].startswith("the mean rests on one episode, from 2008")


def test_a_smooth_bubble_and_a_change_of_unit_are_episodes(rng):
    bubble = np.exp(1.5 * np.exp(-(((np.arange(180) - 130) / 7) ** 2)))
    assert "one episode" in compared(log_ou(rng, MONTH, 15, REVERTING) * bubble, MONTH).doubts[0]
    spliced = gbm(rng, MONTH, 15, WALK) * np.where(np.arange(180) < 60, 1, 10)
    assert "one episode, from 2005-12-01 to 2006-01-01" in compared(spliced, MONTH).doubts[0]


@pytest.mark.parametrize(("draw", "law"), [(gbm, WALK), (log_ou, REVERTING)])
def test_a_sound_history_seldom_draws_a_caution_or_a_second_factor(rng, draw, law):
    found = [compared(draw(rng, MONTH, 15, law), MONTH) for _ in range(10)]
    # At a true rate of 7%, more than 3 of 10 has a chance of 0.4%.
    assert sum(bool(each.doubts or each.chosen.parts) for each in found) <= 3


def test_spikes_do_not_inflate_the_volatility(rng):
    prices = log_ou(rng, DAY, 4, simulated.SPIKY)
    assert compared(prices, DAY, "log_ou").chosen.values["volatility"] > 2.2
    assert compared(prices, DAY, "log_ou", True).chosen.values["volatility"] == approx(1.5, rel=0.07)


def test_jumps_are_not_invented(rng):
    fit = compared(gbm(rng, DAY, 4, WALK), DAY, "gbm", True).chosen
    assert "jumps" not in fit.factor
    assert "no jumps" in fit.warnings[-1]


def test_noise_does_not_hide_a_lasting_correlation(write, rng):
    walk = gbm(rng, DAY, 8, WALK)
    first, second = walk * np.exp(0.1 * rng.standard_normal((2, len(walk))))
    result = calibrate(write(a=first, b=second), column=["a", "b"])
    pairs = {(a, b): rho for a, b, rho in result.config["correlations"]}
    assert pairs["a_long", "b_long"] > 0.8
    assert abs(pairs["a_short", "b_short"]) < 0.2


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.arange(1, 20), {"process": "two_factor"}, "30 days"),
        (np.full(50, 3), {"process": "two_factor"}, "nothing to estimate"),
        (np.tile([9, 9, 9, 9, 9, 5, 4], 9), {"process": "two_factor"}, "nothing to estimate"),
        (np.arange(1, 20) ** 2, {"jumps": True}, "30 observations"),
        (np.arange(1, 50), {"jumps": True, "process": "seasonal"}, "no jumps"),
        (np.arange(1, 50), {"maturities": [1]}, "goes with --futures"),
    ],
)
def test_what_cannot_be_fitted_is_refused(write, values, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(write(Price=values), **options)
