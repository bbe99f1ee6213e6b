"""What averaging over a period does to a random walk ξ and to a reverting part χ.

The means over periods that do not overlap have exactly the covariances of

    loading · χ + ξ + noise

read at the middle of each period, where the white noise has a negative variance. With d the time between two
of a period's points, and s the time from its middle to one of them,

    loading = E cosh(speed · s)        noise = −Var χ · E sinh(speed · |d|) − σξ² · E |d| / 2

So a filter for prices at instants also fits their means. For a walk alone this is Working's (1960) result:
the moves of continuous means have two thirds of the variance, and neighbouring moves a correlation of 1/4.
"""

from dataclasses import dataclass

import numpy as np

from roval.calibration.histories.clock import Clock
from roval.calibration.histories.history import Floats
from roval.calibration.two_factors.kalman import Dynamics
from roval.numerics.arrays import Array

CONTINUOUS = 1e6  # This many points in a mean stand for continuous averaging.


@dataclass(frozen=True, eq=False)
class Windows:
    """Each observation is the mean of `counts` evenly spaced points, over a period of `years`."""

    years: Floats
    counts: Floats

    @classmethod
    def of(cls, clock: Clock, counts: Floats | float = CONTINUOUS) -> "Windows":
        """Find each mean's period. It lasts the usual step, or less where two would otherwise overlap."""
        usual = np.median(clock.steps)
        years = np.minimum(np.append(usual, clock.steps), np.append(clock.steps, usual)).clip(max=usual)
        return cls(years, counts * np.ones(len(years)))

    def only(self, keep: Array) -> "Windows":
        return Windows(self.years[keep], self.counts[keep])

    @property
    def smoothing(self) -> Floats:
        """The years of a random walk's variance that averaging takes out of each move to or from a mean."""
        return self.years * (1 - self.counts**-2) / 6

    def observed(self, dynamics: Dynamics) -> tuple[Floats, Floats]:
        """Return each mean's loading on χ, and the negative variance of its noise."""
        fading = np.maximum(dynamics.speed * self.years, 1e-12)
        between_points = _sinhc(fading / self.counts / 2)
        of_sinh = 2 * (_sinhc(fading) - _sinhc(fading / self.counts)) / (fading * between_points**2)
        # The difference above loses its digits when little fades, and its first term is then enough.
        of_sinh = np.where(fading < 1e-3, 2 * dynamics.speed * self.smoothing, of_sinh)
        stationary = dynamics.short_variance / (2 * dynamics.speed)
        noises = -stationary * of_sinh - dynamics.long_variance * self.smoothing
        return _sinhc(fading / 2) / between_points, noises

    def variance_within(self, dynamics: Dynamics) -> float:
        """Return χ's variance about its own mean over a period.

        The logarithm of a mean price lies above the mean of the logarithms by half of this.
        """
        loadings, noises = self.observed(Dynamics(dynamics.speed, dynamics.short_variance, 0.0))
        return float(np.mean(dynamics.short_variance / (2 * dynamics.speed) * (1 - loadings**2) - noises))


def _sinhc(x: Floats) -> Floats:
    return np.sinh(x) / x
