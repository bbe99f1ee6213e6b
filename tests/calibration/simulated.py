"""Histories drawn from known laws, by code that shares nothing with the estimators."""

import numpy as np
from scipy.signal import lfilter

from roval.calibration.advice.comparison import compare_processes
from roval.calibration.futures_panels.futures_fit import fit_futures
from roval.calibration.futures_panels.maturities import Maturity
from roval.calibration.futures_panels.panel import panel_of
from roval.calibration.histories.clock import clock_of
from roval.calibration.histories.history import History
from roval.calibration.histories.sample import Sample
from roval.calibration.histories.windows import Windows
from roval.calibration.options import Process
from roval.reading.series import Reading

DAY, WEEK, MONTH, HOUR = 1 / 365.25, 7 / 365.25, 1 / 12, 1 / 8766
POWER = {"drift": 0.03, "volatility": 0.3, "speed": 60.0, "short_volatility": 2.5}
GAS = {"drift": 0.03, "volatility": 0.2, "speed": 4.0, "short_volatility": 0.6}
OIL = {"drift": 0.02, "volatility": 0.16, "speed": 1.5, "short_volatility": 0.3, "correlation": 0.4}
OIL |= {"historical_drift": 0.05, "short_premium": 0.1}
CRASHES = {"drift": 0.03, "volatility": 0.3, "jump_rate": 8.0, "jump_mean": -0.05, "jump_sd": 0.1}
SPIKES = {"jump_rate": 10.0, "jump_mean": 0.7, "jump_sd": 0.3}
SPIKY = {"mean": 50.0, "speed": 40.0, "volatility": 1.5, **SPIKES}
WALK = {"drift": 0.03, "volatility": 0.3}
REVERTING = {"mean": 50.0, "speed": 6.0, "volatility": 0.9}
MONTHS_AHEAD = np.array([1, 5, 9, 13, 17])


def dates(step, years):
    count = np.arange(round(years / step))
    if step == MONTH:
        return (np.datetime64("2001-01") + count).astype("datetime64[D]")
    unit = "h" if step == HOUR else "D"
    return np.datetime64("2001-01-01", unit) + count * max(1, round(step / DAY))


def jumps(rng, count, step, law, speed=0.0):
    """What is left, at the end of each step, of the jumps within it."""
    if "jump_rate" not in law:
        return np.zeros(count)
    when = rng.uniform(0, count, rng.poisson(law["jump_rate"] * count * step))
    sizes = rng.normal(law["jump_mean"], law["jump_sd"], len(when)) * np.exp(-speed * step * (1 - when % 1))
    return np.bincount(when.astype(int), sizes, count)


def fading(shocks, step, speed, volatility, added=0.0):
    decay = np.exp(-speed * step)
    moves = volatility * np.sqrt((1 - decay**2) / (2 * speed)) * shocks
    moves[0] /= np.sqrt(1 - decay**2)
    return lfilter([1], [1, -decay], moves + added)


def lasting(shocks, step, drift, volatility):
    return np.cumsum((drift - volatility**2 / 2) * step + volatility * step**0.5 * shocks)


def gbm(rng, step, years, law):
    count = round(years / step)
    growth = law.get("jump_rate", 0) * np.expm1(law.get("jump_mean", 0) + law.get("jump_sd", 0) ** 2 / 2)
    walk = lasting(rng.standard_normal(count), step, law["drift"] - growth, law["volatility"])
    return 50 * np.exp(walk + np.cumsum(jumps(rng, count, step, law)))


def log_ou(rng, step, years, law):
    count, speed = round(years / step), law["speed"]
    added = jumps(rng, count, step, law, speed)
    return law["mean"] * np.exp(fading(rng.standard_normal(count), step, speed, law["volatility"], added))


def two_factor(rng, step, years, law):
    long = gbm(rng, step, years, {"drift": law["drift"], "volatility": law["volatility"]})
    return long * log_ou(rng, step, years, law | {"mean": 1.0, "volatility": law["short_volatility"]})


def means(draw, rng, step, years, law, points=30):
    """The arithmetic mean over each step of a path that is drawn at finer steps."""
    count = round(years / step)
    return draw(rng, step / points, count * step, law).reshape(count, points).mean(axis=1)


def correlated(rng, step, count, parts, correlations):
    """A path from 0 for each (speed, volatility) in `parts`, whose shocks have this matrix of correlations.

    A speed of 0 is a random walk. The step must be short beside the half-lives.
    """
    shocks = np.linalg.cholesky(correlations) @ rng.standard_normal((len(parts), count))
    return [
        lfilter([volatility * step**0.5 * np.exp(-speed * step / 2)], [1, -np.exp(-speed * step)], each)
        for (speed, volatility), each in zip(parts, shocks, strict=True)
    ]


def futures(rng, step, years, law, maturities=MONTHS_AHEAD / 12, noise=0.005):
    count, rho, speed = round(years / step), law["correlation"], law["speed"]
    short, long = law["short_volatility"], law["volatility"]
    first, second = rng.standard_normal((2, count))
    chi = fading(first, step, speed, short)
    xi = lasting(rho * first + (1 - rho**2) ** 0.5 * second, step, law["historical_drift"], long)
    left = np.exp(-speed * maturities)
    curve = law["drift"] * maturities + (1 - left**2) * short**2 / (4 * speed)
    curve = curve + (1 - left) * (rho * short * long - law["short_premium"]) / speed
    logs = chi[:, None] * left + xi[:, None] + curve
    return 50 * np.exp(logs + noise * rng.standard_normal(logs.shape))


def history(values, step):
    reading = Reading("simulated", "", "Date", "", "Price", False, (), (), ())
    days = dates(step, len(values) * step).astype("datetime64[ms]")
    return History(days, np.ascontiguousarray(values), np.arange(len(values)), reading)


def compared(values, step, process=None, with_jumps=False, averaged=False):
    series = history(values, step)
    clock = clock_of(series.dates)
    sample = Sample(series, clock, windows=Windows.of(clock) if averaged else None)
    return compare_processes(sample, process and Process(process), with_jumps)


def fitted_panel(prices, step):
    columns = [history(each, step) for each in prices.T]
    panel = panel_of(columns, [Maturity(each / 12) for each in MONTHS_AHEAD], (), (None, None), None)
    return fit_futures(panel, Sample(panel.nearest, clock_of(panel.nearest.dates)))[0]


# Each is the law, and how to draw and fit one sample of it.
ESTIMATORS = {
    "two_factor, 6 years of days": (
        POWER,
        lambda rng: compared(two_factor(rng, DAY, 6, POWER), DAY, "two_factor"),
    ),
    "two_factor, 20 years of weeks": (
        GAS,
        lambda rng: compared(two_factor(rng, WEEK, 20, GAS), WEEK, "two_factor"),
    ),
    "futures, 5 years of weeks": (OIL, lambda rng: fitted_panel(futures(rng, WEEK, 5, OIL), WEEK)),
    "gbm with jumps, 6 years of days": (
        CRASHES,
        lambda rng: compared(gbm(rng, DAY, 6, CRASHES), DAY, "gbm", True),
    ),
    "log_ou with jumps, 6 years of days": (
        SPIKY,
        lambda rng: compared(log_ou(rng, DAY, 6, SPIKY), DAY, "log_ou", True),
    ),
    "two_factor with jumps, 6 years of days": (
        POWER | SPIKES,
        lambda rng: compared(two_factor(rng, DAY, 6, POWER | SPIKES), DAY, "two_factor", True),
    ),
    "gbm, 20 years of monthly means": (
        WALK,
        lambda rng: compared(means(gbm, rng, MONTH, 20, WALK), MONTH, "gbm", averaged=True),
    ),
    "log_ou, 20 years of monthly means": (
        REVERTING,
        lambda rng: compared(means(log_ou, rng, MONTH, 20, REVERTING), MONTH, "log_ou", averaged=True),
    ),
    "two_factor, 10 years of weekly means": (
        POWER,
        lambda rng: compared(means(two_factor, rng, WEEK, 10, POWER), WEEK, "two_factor", averaged=True),
    ),
}


def coverage(name, samples):
    """By parameter, the share of samples in which the truth is within 1.96 errors. No estimate is a miss."""
    (law, draw), rng = ESTIMATORS[name], np.random.default_rng(0)
    found = [draw(rng).chosen.parameters for _ in range(samples)]
    return {
        key: np.mean(
            [key in each and abs(each[key].value - truth) <= 1.96 * each[key].error for each in found]
        )
        for key, truth in law.items()
    }
