"""Each estimator against a closed form or another method, and its errors against repeated samples."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from roval.calibration.api import calibrate
from roval.calibration.one_factor.mean_reversion import NoReversionError, fit_mean_reversion
from roval.calibration.one_factor.random_walk import fit_random_walk
from roval.errors import InputError

DAY = 1 / 365.25


def ou_law(levels, steps, mean, speed, volatility):
    decay = np.exp(-speed * steps)
    return mean + (levels - mean) * decay, volatility * np.sqrt((1 - decay**2) / (2 * speed))


def ou_path(shocks, steps, mean, speed, volatility):
    levels = [mean]
    for shock, step in zip(shocks, np.broadcast_to(steps, len(shocks)), strict=True):
        centre, sd = ou_law(levels[-1], step, mean, speed, volatility)
        levels.append(centre + sd * shock)
    return np.array(levels)


def fitted(path, process=None):
    return calibrate(path, process=process).series[0].comparison.chosen


def test_gbm_is_the_textbook_estimate_with_the_drift_of_the_expected_price(write, normals):
    prices = 50 * np.exp(np.cumsum(0.02 * normals(400)))
    returns = np.diff(np.log(prices))
    variance = returns.var(ddof=1) / DAY
    fit = fitted(write(Price=prices), "GBM")
    drift = returns.mean() / DAY + variance / 2
    assert fit.factor == approx(
        {"process": "gbm", "initial": prices[-1], "drift": drift, "volatility": variance**0.5}
    )
    law = stats.lognorm(returns.std(), scale=prices[:-1] * np.exp(returns.mean()))
    assert fit.log_likelihood == approx(law.logpdf(prices[1:]).sum())


@pytest.mark.parametrize("process", ["ou", "log_ou"])
def test_even_steps_give_the_regression_on_the_previous_level(write, normals, process):
    levels = ou_path(normals(500), DAY, 2, 30, 3)
    line = stats.linregress(levels[:-1], levels[1:])
    speed, mean = -np.log(line.slope) / DAY, line.intercept / (1 - line.slope)
    residuals = levels[1:] - line.intercept - line.slope * levels[:-1]
    volatility = residuals.std() * np.sqrt(2 * speed / (1 - line.slope**2))
    transform = np.exp if process == "log_ou" else np.positive
    fit = fitted(write(Price=transform(levels)), process)
    assert [each.value for each in fit.parameters.values()] == approx(
        [transform(mean), speed, volatility], rel=1e-5
    )
    assert fit.reversion.half_life.value == approx(np.log(2) / speed, rel=1e-5)
    assert fit.reversion.statistic == approx((line.slope - 1) / line.stderr)


def test_uneven_steps_give_the_peak_that_a_general_optimiser_finds(write, normals):
    gaps = np.tile([3, 20, 8, 45], 50)
    levels = ou_path(normals(200), gaps * DAY, -5, 6, 10)

    def loss(parameters):
        return -stats.norm(*ou_law(levels[:-1], gaps * DAY, *parameters)).logpdf(levels[1:]).sum()

    peak = optimize.minimize(loss, [-5, 6, 10], method="Nelder-Mead", options={"xatol": 1e-6})
    fit = fitted(write(np.datetime64("2001-01-01") + np.cumsum([0, *gaps]), Price=levels), "ou")
    assert [each.value for each in fit.parameters.values()] == approx(peak.x, rel=1e-5)
    assert fit.log_likelihood == approx(-peak.fun)


def test_standard_errors_match_the_scatter_of_repeated_samples(normals):
    # The s.d. of 150 estimates is itself uncertain by 6%; three times that is allowed.
    steps, estimates = np.full(600, 1 / 12), []
    for _ in range(150):
        shocks = normals(600)
        levels, walk = ou_path(shocks, steps, 50, 3, 10), fit_random_walk(np.cumsum([0, *shocks]), steps)
        fit = fit_mean_reversion(levels, steps, fit_random_walk(levels, steps).log_likelihood)
        found = (fit.mean, fit.speed, fit.volatility, walk.drift, walk.volatility)
        estimates.append([(each.value, each.error) for each in found])
    values, errors = np.array(estimates).T
    assert errors.mean(axis=1) == approx(values.std(axis=1), rel=0.18)


def test_a_random_walk_is_taken_for_reversion_one_time_in_twenty(normals):
    steps, rejections = np.full(100, 1 / 12), 0
    for _ in range(400):
        levels = np.cumsum(normals(101))
        with suppress(NoReversionError):
            fit = fit_mean_reversion(levels, steps, fit_random_walk(levels, steps).log_likelihood)
            rejections += fit.reversion.significant
    low, high = stats.binom(400, 0.05).interval(0.997)
    assert low <= rejections <= high


@pytest.mark.parametrize("process", ["ou", "log_ou"])
@pytest.mark.parametrize(
    "values",
    [
        [10, 12] * 20,
        np.arange(1, 40),
        1.05 ** np.arange(40),
        [7] * 20,
        np.arange(60) + 9 + np.sin(np.arange(60)),
    ],
    ids=["alternating", "line", "growth", "constant", "noisy trend"],
)
def test_no_reversion_is_a_message_never_nan(write, values, process):
    with pytest.raises(InputError, match="no mean reversion can be estimated"):
        fitted(write(Price=values), process)


def test_gbm_refuses_a_negative_price_and_suggests_ou(write):
    with pytest.raises(
        InputError, match=r":4: Price: gbm needs positive .*-12.5 on 2001-01-03.*--process ou"
    ):
        fitted(write(Price=[5, 4, -12.5, 3]), "gbm")


def test_the_process_that_made_the_data_is_recommended(write, normals):
    assert fitted(write(Price=np.exp(np.cumsum(0.03 * normals(2000))))).process == "gbm"
    assert fitted(write(Price=np.exp(ou_path(normals(2000), DAY, 3, 20, 3)))).process == "log_ou"
    assert fitted(write(Price=ou_path(normals(2000), DAY, 50, 20, 80))).process == "ou"
    assert fitted(write(Price=ou_path(normals(2000), DAY, 0, 20, 80))).process == "ou"


def test_slow_reversion_comes_with_a_warning(write):
    warnings = calibrate(write(Price=10 + np.sin(np.arange(100) / 8)), process="ou").warnings
    assert any("cannot tell ou from a random walk" in text for text in warnings)


@settings(
    max_examples=80, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.integers(1, 9), min_size=1, max_size=12)
)
@pytest.mark.filterwarnings("error")
def test_any_values_give_finite_estimates_or_our_own_error(write, values):
    with suppress(InputError):
        for fit in calibrate(write(Price=values)).series[0].comparison.fits:
            assert np.isfinite([(each.value, each.error, fit.aic) for each in fit.parameters.values()]).all()
