"""Prices that are means over each period.

Working (1960) gives the closed form: the moves of means of n points of a random walk have (2 + 1/n²) / 3 of
its variance. Other expected values are the simulated laws' own, and are held to three standard errors.
"""

import json

import numpy as np
import pytest
from pytest import approx

from roval.calibration.api import calibrate
from roval.calibration.histories.windows import Windows
from roval.calibration.two_factors.kalman import Dynamics
from roval.errors import InputError
from tests.calibration.simulated import (
    DAY,
    MONTH,
    POWER,
    REVERTING,
    WALK,
    WEEK,
    correlated,
    dates,
    gbm,
    log_ou,
    means,
    two_factor,
)
from tests.calibration.test_command import run


@pytest.fixture
def monthly(write, rng):
    return write(dates(MONTH, 100), Price=means(gbm, rng, MONTH, 100, WALK))


def estimates(result):
    return result.series[0].comparison.chosen.parameters


def cautions(result):
    return [each for each in result.warnings if "--averaged" in each]


def assert_covers(estimate, truth):
    assert estimate.value == approx(truth, abs=3 * estimate.error)


def test_monthly_means_understate_the_volatility_and_the_caution_has_both_figures(monthly):
    plain, corrected = (calibrate(monthly, process="gbm", averaged=each) for each in (None, True))
    low, right = estimates(plain)["volatility"], estimates(corrected)["volatility"]
    assert_covers(low, 0.3 * (2 / 3) ** 0.5)
    assert_covers(right, 0.3)
    assert right.value / low.value == approx(1.5**0.5, rel=1e-3)
    assert f"volatility {right.value:.3g} for {low.value:.3g}" in cautions(plain)[0]
    assert (plain.series[0].averaged, corrected.series[0].averaged, cautions(corrected)) == (False, True, [])


def test_the_command_says_what_it_did(monthly):
    plain, corrected, instants = (
        run(monthly, "--process", "gbm", *flags) for flags in ([], ["--averaged"], ["--no-averaged"])
    )
    assert "--averaged" in plain.stderr
    assert "mean over its period" in corrected.stdout
    assert "--averaged" not in corrected.stderr + instants.stderr
    assert instants.stdout == plain.stdout
    assert json.loads(run(monthly, "--process", "gbm", "--averaged", "--json").stdout)["averaged"] is True


@pytest.mark.parametrize(("period", "points"), [("week", 7), ("month", 365.25 / 12)])
def test_its_own_means_are_corrected_unless_that_is_declined(write, rng, period, points):
    path = write(Price=gbm(rng, DAY, 30, WALK))
    corrected, plain = (
        calibrate(path, process="gbm", resample=period, aggregate="mean", averaged=each)
        for each in (None, False)
    )
    right, low = estimates(corrected)["volatility"], estimates(plain)["volatility"]
    assert_covers(right, 0.3)
    assert low.value / right.value == approx(((2 + points**-2) / 3) ** 0.5, rel=2e-3)
    assert cautions(corrected) == cautions(plain) == []


def test_a_mean_of_one_value_is_not_corrected(monthly):
    result = calibrate(monthly, process="gbm", resample="month", aggregate="mean")
    assert estimates(result) == estimates(calibrate(monthly, process="gbm"))
    assert cautions(result)


@pytest.mark.parametrize(
    ("process", "draw", "step", "years", "law"),
    [("log_ou", log_ou, MONTH, 100, REVERTING), ("two_factor", two_factor, WEEK, 20, POWER)],
)
def test_reverting_prices_are_recovered_from_their_means(write, rng, process, draw, step, years, law):
    path = write(dates(step, years), Price=means(draw, rng, step, years, law))
    found = estimates(calibrate(path, process=process, averaged=True))
    for name, truth in law.items():
        assert_covers(found[name], truth)
    plain = estimates(calibrate(path, process=process, averaged=False))["speed"]
    assert plain.value < law["speed"] - 3 * plain.error


@pytest.mark.parametrize("speed", [1e-4, 0.5, 40.0])
def test_the_law_of_means_is_the_double_sum_over_their_points(speed):
    points = np.arange(5) / 60
    lags = np.abs(points[:, None] - points)
    (loading,), (noise,) = Windows(np.array([MONTH]), np.array([5.0])).observed(Dynamics(speed, 2 * speed, 0))
    assert loading**2 + noise == approx(np.exp(-speed * lags).mean(), rel=1e-9)
    with_next = np.exp(-speed * (MONTH + points[:, None] - points)).mean()
    assert loading**2 * np.exp(-speed * MONTH) == approx(with_next, rel=1e-9)


def test_means_keep_the_correlation_of_the_shocks(write, rng):
    paths = correlated(rng, MONTH / 30, 30 * 600, [(0, 0.3), (12, 0.9)], [[1, 0.7], [0.7, 1]])
    first, second = np.exp(paths).reshape(2, 600, 30).mean(axis=2)
    path = write(dates(MONTH, 50), a=first, b=second)
    result = calibrate(path, column=["a", "b"], process=["gbm", "log_ou"], averaged=True)
    assert_covers(result.correlations[0].rho, 0.7)


def test_weekly_values_draw_the_caution_by_their_moves_or_their_heading(write, rng):
    def caution(**column):
        return "".join(cautions(calibrate(write(dates(WEEK, 15), **column), process="gbm")))

    closes = gbm(rng, WEEK, 15, WALK)
    assert caution(Price=closes) == ""
    assert "the heading says" in caution(Average=closes)
    assert "their moves suggest" in caution(Price=means(gbm, rng, WEEK, 15, WALK))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"futures": True}, "--futures"),
        ({"jumps": True}, "--jumps"),
        ({"process": "seasonal"}, "seasonal fit"),
        ({"resample": "year"}, "Add --aggregate mean"),
        ({"resample": "year", "aggregate": "last"}, "Add --aggregate mean"),
    ],
)
def test_a_correction_that_would_be_wrong_is_refused(monthly, options, reason):
    with pytest.raises(InputError, match=f"--averaged.*{reason}"):
        calibrate(monthly, averaged=True, **options)


def test_means_over_different_periods_are_not_correlated(write, monthly, rng):
    daily = write(file="daily.csv", Price=gbm(rng, DAY, 3, WALK))
    with pytest.raises(InputError, match="means over longer periods"):
        calibrate([monthly, daily], process="gbm", averaged=True)


def test_jumps_in_its_own_means_are_left_uncorrected_with_a_warning(write, rng):
    path = write(Price=gbm(rng, DAY, 3, WALK))
    result = calibrate(path, process="gbm", resample="week", aggregate="mean", jumps=True)
    assert not result.series[0].averaged
    assert any("not corrected" in each for each in result.warnings)
