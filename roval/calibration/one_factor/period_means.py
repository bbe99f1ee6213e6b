"""A random walk or an Ornstein–Uhlenbeck process, fitted to its mean over each period.

The means move less than the process does, and each move is correlated with the last. Taken for prices at
instants, they understate both the volatility and the speed. `windows.py` has their exact law.
"""

from dataclasses import replace

import numpy as np

from roval.calibration.fit import Estimate
from roval.calibration.histories.history import Floats
from roval.calibration.histories.windows import Windows
from roval.calibration.likelihood import estimates, normal_scores, root
from roval.calibration.one_factor.mean_reversion import (
    MeanReversion,
    best_speed,
    checked_reversion,
    standardised,
)
from roval.calibration.one_factor.random_walk import RandomWalk
from roval.calibration.two_factors.kalman import Dynamics, Filtered, kalman_filter

_FASTEST = 16.0  # With speed times period above this, one mean says nearly nothing of the next.
_TOO_FAST = "shocks fade within one period, so its means cannot show how fast"


def walk_of_means(plain: RandomWalk, levels: Floats, steps: Floats, windows: Windows) -> RandomWalk:
    """Correct `plain`, which took the means for instants, for the variance that averaging removed."""
    years, smoothing = steps.sum(), windows.smoothing
    variances = steps - smoothing[1:] - smoothing[:-1]
    # These are the expected sums of the squared moves about the fitted drift, at a volatility of 1.
    of_instants = years - np.sum(steps**2) / years
    with_total = steps.copy()
    with_total[[0, -1]] -= smoothing[[0, -1]]
    of_means = variances.sum() + np.sum(steps * (steps * with_total.sum() / years - 2 * with_total)) / years
    growth = float(np.sqrt(of_instants / of_means))
    # Neighbouring moves are correlated, so their squares say less than independent ones would.
    widening = float(np.sqrt(1 + 2 * np.sum(smoothing[1:-1] ** 2) / np.sum(variances**2)))
    columns, ones = np.column_stack([levels[1:] - levels[0], np.cumsum(steps)]), np.ones(len(steps))
    prior = np.array([0.0, 0.0, -smoothing[0]])
    filtered = kalman_filter(Dynamics(1.0, 0.0, 1.0), prior, steps, ones, ones, -smoothing[1:], columns)
    return replace(
        plain,
        drift=Estimate(plain.drift.value, plain.drift.error * growth),
        volatility=Estimate(plain.volatility.value * growth, plain.volatility.error * growth * widening),
        stepwise_volatility=plain.stepwise_volatility * growth,
        log_likelihood=_peak_log_likelihood(filtered),
    )


def reversion_of_means(
    levels: Floats, steps: Floats, windows: Windows, walk_log_likelihood: float, in_logs: bool
) -> MeanReversion:
    """Fit by exact maximum likelihood, given the first mean."""
    standard, centre, spread = standardised(levels)
    columns, ones = np.column_stack([standard, np.ones(len(levels))]), np.ones(len(steps))

    def filter_at(speed: float, variance: float = 1.0) -> Filtered:
        dynamics = Dynamics(speed, variance, 0.0)
        loadings, noises = windows.observed(dynamics)
        left_of_first = loadings[1:] / loadings[0] * np.exp(-speed * np.cumsum(steps))
        prior = np.array([noises[0] / loadings[0] ** 2, 0.0, 0.0])
        rest = columns[1:] - np.outer(left_of_first, columns[0])
        return kalman_filter(dynamics, prior, steps, ones, loadings[1:], noises[1:], rest)

    def forecast(at: Floats) -> tuple[Floats, Floats]:
        filtered = filter_at(at[1], at[2])
        return filtered.shocks(at[:1]), filtered.variances

    def report(at: Floats) -> dict[str, float]:
        variance = spread**2 * at[2]
        lift = windows.variance_within(Dynamics(at[1], variance, 0.0)) / 2 if in_logs else 0.0
        return {"mean": spread * at[0] - lift, "speed": at[1], "variance": at[2]}

    fastest = _FASTEST / windows.years.max()
    speed = best_speed(lambda each: _peak_log_likelihood(filter_at(each)), steps, fastest, _TOO_FAST)
    best = filter_at(speed)
    point = np.array([best.coefficients[0], speed, best.squares / len(steps)])
    sizes = np.array([1.0, *point[1:]])
    found = estimates(report, point, sizes, *normal_scores(forecast, point, sizes))
    mean, volatility = found["mean"], root(found["variance"])
    return checked_reversion(
        levels,
        Estimate(centre + mean.value, mean.error),
        found["speed"],
        Estimate(spread * volatility.value, spread * volatility.error),
        _peak_log_likelihood(best) - len(steps) * float(np.log(spread)),
        walk_log_likelihood,
    )


def _peak_log_likelihood(filtered: Filtered) -> float:
    return filtered.log_likelihood(filtered.squares / len(filtered.variances))
