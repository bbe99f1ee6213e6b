"""The Kalman filter for a short-term part χ and a long-term part ξ (Schwartz and Smith, 2000).

    dχ = −speed · χ dt + σχ dWχ        dξ = σξ dWξ        dWχ dWξ = ρ dt
    observation = loading · χ + ξ + regressors · β + noise

The gains do not depend on the data, so one pass filters the regressors too, and least squares on the
innovations gives β.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roval.calibration.histories.history import Floats
from roval.numerics.arrays import Array
from roval.numerics.jit import F1, F2, F3, kernel


@dataclass(frozen=True)
class Dynamics:
    """The variances and the covariance are those of the shocks, for a year."""

    speed: float
    short_variance: float
    long_variance: float
    covariance: float = 0.0

    def variance_of_change(self, years: Floats, loading: float = 1.0) -> Floats:
        """Return the variance of the change in loading · χ + ξ, when χ starts from its stationary law."""
        fading = -np.expm1(-self.speed * years) / self.speed
        short = loading**2 * self.short_variance + 2 * loading * self.covariance
        return self.long_variance * years + short * fading


@dataclass(frozen=True, eq=False)
class Filtered:
    """A row of `innovations` is an observation, then its regressors, over the s.d. of its forecast."""

    innovations: Floats
    variances: Floats
    states: Floats

    @cached_property
    def _products(self) -> Floats:
        return self.innovations.T @ self.innovations

    @cached_property
    def coefficients(self) -> Array:
        return np.linalg.solve(self._products[1:, 1:], self._products[1:, 0])

    @property
    def information(self) -> Floats:
        """The inverse of the coefficients' covariance."""
        return self._products[1:, 1:]

    def shocks(self, coefficients: Floats) -> Floats:
        return self.innovations @ np.append(1.0, -coefficients)

    def parts(self, coefficients: Floats) -> Floats:
        """Return χ and ξ on each date, given the observations up to it."""
        return (self.states @ np.append(1.0, -coefficients)).T

    @cached_property
    def squares(self) -> float:
        return max(float(np.sum(self.shocks(self.coefficients) ** 2)), 1e-200)

    def log_likelihood(self, scale: float = 1.0, restricted: bool = False) -> float:
        """Return the log-likelihood with every variance times `scale`.

        If `restricted`, β is integrated out.
        """
        total = np.log(2 * np.pi * scale * self.variances).sum() + self.squares / scale
        if restricted:
            total += np.linalg.slogdet(self.information / scale)[1]
        return -0.5 * float(total)


def kalman_filter(
    dynamics: Dynamics,
    prior: Floats,
    steps: Floats,
    counts: Floats,
    loadings: Floats,
    noises: Floats,
    columns: Floats,
) -> Filtered:
    """Run the filter. Each date lies `steps` after the last, and has the next `counts` rows of the arrays.

    `prior` is the variance of χ, the covariance and the variance of ξ before the first step. Their mean is 0.
    """
    innovations, variances = np.empty(columns.shape), np.empty(len(columns))
    states = np.empty((len(steps), 2, columns.shape[1]))
    law = np.array([dynamics.speed, dynamics.short_variance, dynamics.covariance, dynamics.long_variance])
    _filter(law, prior, steps, counts, loadings, noises, columns, innovations, variances, states)
    return Filtered(innovations, variances, states)


@kernel
def _filter(
    law: F1,
    prior: F1,
    steps: F1,
    counts: F1,
    loadings: F1,
    noises: F1,
    columns: F2,
    innovations: F2,
    variances: F1,
    states: F3,
) -> None:
    speed, short, cross, long = law[0], prior[0], prior[1], prior[2]
    row, step, pull = 0, 0.0, 0.0
    for date in range(len(steps)):
        if steps[date] != step:
            step = steps[date]
            pull = -math.expm1(-speed * step)
        decay = 1 - pull
        short = decay * decay * short + law[1] * pull * (1 + decay) / (2 * speed)
        cross = decay * cross + law[2] * pull / speed
        long += law[3] * step
        for column in range(columns.shape[1]):
            states[date, 0, column] = decay * states[date - 1, 0, column] if date else 0.0
            states[date, 1, column] = states[date - 1, 1, column] if date else 0.0
        for _ in range(int(counts[date])):
            loading = loadings[row]
            with_short, with_long = loading * short + cross, loading * cross + long
            variances[row] = max(loading * with_short + with_long + noises[row], 1e-30)
            precision = 1 / variances[row]
            weight = math.sqrt(precision)
            for column in range(columns.shape[1]):
                miss = columns[row, column] - loading * states[date, 0, column] - states[date, 1, column]
                innovations[row, column] = miss * weight
                states[date, 0, column] += with_short * precision * miss
                states[date, 1, column] += with_long * precision * miss
            short -= with_short * with_short * precision
            cross -= with_short * with_long * precision
            long -= with_long * with_long * precision
            row += 1
