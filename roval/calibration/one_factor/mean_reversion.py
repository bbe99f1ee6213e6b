"""The Ornstein–Uhlenbeck process by exact maximum likelihood, given the first observation.

Over a step dt, with b = exp(−speed · dt), the next level is normal with

    mean + b · (level − mean)        and variance        volatility² · (1 − b²) / (2 · speed)

For a given speed the best mean and volatility are weighted least squares, which leaves a search in one
variable. For even steps the result is the regression of each level on the one before.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from roval.calibration.fit import Estimate, Reversion
from roval.calibration.histories.history import Floats
from roval.calibration.one_factor.random_walk import peak_log_likelihood

_GRID_POINTS = 32
_FLAT = 1e-6
_STEADY_TREND = 0.95
_NO_MEMORY = "each value is unrelated to the last, or swings to the other side of the mean"


class NoReversionError(Exception):
    """The likelihood has no peak at a positive, finite speed. The text says why."""


@dataclass(frozen=True)
class MeanReversion:
    mean: Estimate
    speed: Estimate
    volatility: Estimate
    log_likelihood: float
    reversion: Reversion


@dataclass(frozen=True)
class _Profile:
    """The best fit at one speed."""

    mean: float
    volatility: float
    residuals: Floats
    variances: Floats

    @property
    def log_likelihood(self) -> float:
        return peak_log_likelihood(self.variances)


def fit_mean_reversion(levels: Floats, steps: Floats, random_walk_log_likelihood: float) -> MeanReversion:
    standard, centre, spread = standardised(levels)
    fastest = 30 / steps.min()  # which leaves no memory at all within the shortest step
    speed = best_speed(
        lambda each: _profile(standard, steps, each).log_likelihood, steps, fastest, _NO_MEMORY
    )
    best = _profile(standard, steps, speed)
    if best.residuals.std() < 1e-6:
        raise NoReversionError("the values follow a smooth curve, with no noise")
    mean_error, speed_error, volatility_error = _errors(standard, steps, speed, best)
    return checked_reversion(
        levels,
        Estimate(centre + spread * best.mean, spread * mean_error),
        Estimate(speed, speed_error),
        Estimate(spread * best.volatility, spread * volatility_error),
        best.log_likelihood - len(steps) * float(np.log(spread)),
        random_walk_log_likelihood,
    )


def standardised(levels: Floats) -> tuple[Floats, float, float]:
    """Return the levels with a mean of 0 and an s.d. of 1, and their own mean and s.d. A trend is refused."""
    # In logarithms a steady climb flattens, and would pass for an approach to a mean.
    if abs(np.corrcoef(levels.argsort().argsort(), np.arange(len(levels)))[0, 1]) > _STEADY_TREND:
        raise NoReversionError("the series trends one way from start to end")
    centre, spread = float(levels.mean()), float(levels.std())
    return (levels - centre) / spread, centre, spread


def checked_reversion(
    levels: Floats,
    mean: Estimate,
    speed: Estimate,
    volatility: Estimate,
    log_likelihood: float,
    random_walk_log_likelihood: float,
) -> MeanReversion:
    """Test the estimates against a random walk, and refuse those that describe a trend."""
    half_life = float(np.log(2)) / speed.value
    reversion = Reversion(
        Estimate(half_life, half_life * speed.error / speed.value),
        *_dickey_fuller(log_likelihood - random_walk_log_likelihood, len(levels) - 1),
    )
    if not reversion.significant and not levels.min() <= mean.value <= levels.max():
        raise NoReversionError("the series trends, and never reaches the mean that it would revert to")
    return MeanReversion(mean, speed, volatility, log_likelihood, reversion)


def transition(steps: Floats, speed: float) -> tuple[Floats, Floats]:
    """Return the share of the way to the mean that each step covers, and its variance at unit volatility."""
    return -np.expm1(-speed * steps), -np.expm1(-2 * speed * steps) / (2 * speed)


def _profile(levels: Floats, steps: Floats, speed: float) -> _Profile:
    pull, unit_variances = transition(steps, speed)
    pulled_in = np.diff(levels) + pull * levels[:-1]
    mean = float(np.sum(pulled_in * pull / unit_variances) / np.sum(pull**2 / unit_variances))
    residuals = pulled_in - pull * mean
    variance = max(float(np.mean(residuals**2 / unit_variances)), 1e-200)
    return _Profile(mean, variance**0.5, residuals, variance * unit_variances)


def best_speed(
    log_likelihood: Callable[[float], float], steps: Floats, fastest: float, if_fastest: str
) -> float:
    """Return the speed at the likelihood's peak. If that is `fastest`, refuse for the reason `if_fastest`."""

    def loss(log_speed: float) -> float:
        return -log_likelihood(float(np.exp(log_speed)))

    # The slowest has a half-life of hundreds of samples.
    grid = np.linspace(np.log(1e-3 / steps.sum()), np.log(fastest), _GRID_POINTS)
    losses = np.array([loss(point) for point in grid])
    best = int(losses.argmin())
    if losses[-1] - losses[best] < _FLAT:
        raise NoReversionError(if_fastest)
    if best == 0:
        raise NoReversionError("the series trends, or moves away from any mean")
    around = (grid[best - 1], grid[best + 1])
    return float(np.exp(minimize_scalar(loss, bounds=around, method="bounded", options={"xatol": 1e-10}).x))


def _errors(levels: Floats, steps: Floats, speed: float, best: _Profile) -> tuple[float, float, float]:
    """Return the errors of mean, speed and volatility: the larger of normal theory's and the sandwich's."""
    pull, unit_variances = transition(steps, speed)
    decay, zero = 1 - pull, np.zeros_like(steps)
    # Derivatives by the mean, ln speed and ln volatility, which keeps the matrix well scaled.
    of_mean = np.stack([pull, speed * steps * decay * (best.mean - levels[:-1]), zero]) / np.sqrt(
        best.variances
    )
    of_log_variance = np.stack([zero, steps * decay**2 / unit_variances - 1, zero + 2])
    inverse = np.linalg.pinv(of_mean @ of_mean.T + of_log_variance @ of_log_variance.T / 2, 1e-300)
    shocks = best.residuals / np.sqrt(best.variances)
    influence = inverse @ (of_mean * shocks + of_log_variance * (shocks**2 - 1) / 2)
    errors = np.sqrt(np.maximum(np.diag(inverse), np.sum(influence**2, axis=1)))
    return float(errors[0]), float(errors[1] * speed), float(errors[2] * best.volatility)


def _dickey_fuller(gain: float, count: int) -> tuple[float, float]:
    """Return the t statistic of a gain in log-likelihood over a random walk, and its 5% critical value.

    The critical value is from MacKinnon (2010), for one series with a constant and no trend.
    """
    statistic = -np.sqrt((count - 2) * np.expm1(2 * max(gain, 0) / count))
    return float(statistic), -2.86154 - 2.8903 / count - 4.234 / count**2 - 40.04 / count**3
