"""Brownian motion with drift, observed at uneven steps: each move is N(drift · dt, volatility² · dt).

With T = Σ dt and e = move − drift · dt,

    drift = Σ move / T        volatility² = Σ e² / (T − Σ dt² / T)

For even steps that is the sample variance of the moves over dt. For uneven ones it is unbiased too and,
unlike the mean of e² / dt, stays right when a market moves less while it is shut.
"""

from dataclasses import dataclass

import numpy as np

from roval.calibration.fit import Estimate
from roval.calibration.histories.history import Floats

_USEFUL_DRIFT_ERROR = 0.05


@dataclass(frozen=True)
class RandomWalk:
    """A fitted random walk. `log_likelihood` is taken at `stepwise_volatility`, which maximises it."""

    drift: Estimate
    volatility: Estimate
    stepwise_volatility: float
    log_likelihood: float


def fit_random_walk(levels: Floats, steps: Floats) -> RandomWalk | None:
    """Estimate a drift and a volatility, or return None if the levels lie on a straight line."""
    moves, years = np.diff(levels), steps.sum()
    drift = moves.sum() / years
    squares = (moves - drift * steps) ** 2
    if is_rounding_noise(squares, levels):
        return None
    variance = squares.sum() / (years - np.sum(steps**2) / years)
    # Fat tails make a variance less certain than normal theory says; take whichever error is larger.
    scatter = max(2 * np.sum(steps**2), np.sum((squares / variance - steps) ** 2))
    volatility = float(np.sqrt(variance))
    stepwise_variance = float(np.mean(squares / steps))
    return RandomWalk(
        drift=Estimate(float(drift), float(volatility / np.sqrt(years))),
        volatility=Estimate(volatility, float(volatility * np.sqrt(scatter) / (2 * years))),
        stepwise_volatility=stepwise_variance**0.5,
        log_likelihood=peak_log_likelihood(stepwise_variance * steps),
    )


def drift_warnings(drift: Estimate, in_logs: bool) -> tuple[str, ...]:
    if abs(drift.value) >= 2 * drift.error and not (in_logs and drift.error > _USEFUL_DRIFT_ERROR):
        return ()
    low, high = drift.value - 2 * drift.error, drift.value + 2 * drift.error
    return (f"the drift could be anywhere from {low:.2g} to {high:.2g}. Take it from a forecast.",)


def peak_log_likelihood(variances: Floats) -> float:
    """Return the log-likelihood of normal residuals, whose squares over their variances average 1."""
    return float(-0.5 * np.sum(np.log(2 * np.pi * variances) + 1))


def is_rounding_noise(squared_residuals: Floats, levels: Floats) -> bool:
    return bool(np.sqrt(np.mean(squared_residuals)) <= 1e-12 * np.max(np.abs(levels)))
