"""The likelihood of one price series as ξ + χ + shape + noise, given its first observation.

One series cannot tell ρ from the two volatilities, as its moves are ARMA(1, 1) whatever ρ is. So ρ is 0. The
common scale of the variances has a closed form, which leaves a search in the logarithms of the speed, of ξ's
yearly variance and of the noise's, the last two as multiples of χ's stationary variance.

The likelihood is the restricted one, which allows for what the drift and the shape explain by chance.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np

from roval.calibration.fit import Z95
from roval.calibration.histories.history import Floats
from roval.calibration.histories.sample import Sample
from roval.calibration.likelihood import Bounds, peak
from roval.calibration.two_factors.kalman import Dynamics, Filtered, kalman_filter
from roval.calibration.two_factors.shape import Shape

FASTEST = 5.0  # Speed times the step is at most this.


@dataclass(frozen=True, eq=False)
class SpotModel:
    """The first regressor is time, if the model `trends`."""

    sample: Sample
    shape: Shape
    trends: bool = True
    slowest: float = 4.0  # Speed times the sample's years is at least this.

    @cached_property
    def regressors(self) -> Floats:
        time = [self.sample.times] * self.trends
        return np.column_stack([*time, self.shape.regressors(self.sample.history.dates)])

    def without_shape(self, coefficients: Floats) -> Floats:
        return self.sample.levels - self.regressors[:, int(self.trends) :] @ coefficients

    @cached_property
    def _columns(self) -> Floats:
        columns = np.column_stack([self.sample.levels, self.regressors])
        return np.ascontiguousarray(columns[1:] - columns[0])

    @cached_property
    def bounds(self) -> Bounds:
        """A slower χ could not be told from ξ, nor a faster one from noise."""
        years, step = self.sample.clock.years, self.sample.step
        return [
            (np.log(self.slowest / years), np.log(FASTEST / step)),
            (np.log(1e-5 / years), np.log(1e4 / step)),
            (-9, 9),
        ]

    def filter(self, dynamics: Dynamics, noise: float) -> Filtered:
        ones, windows = np.ones(len(self.sample.levels)), self.sample.windows
        loadings, noises = windows.observed(dynamics) if windows else (ones, 0 * ones)
        noises, short = noises + noise, dynamics.short_variance / (2 * dynamics.speed)
        prior = np.array([short, -loadings[0] * short, loadings[0] ** 2 * short + noises[0]])
        steps = self.sample.clock.steps
        return kalman_filter(dynamics, prior, steps, ones[1:], loadings[1:], noises[1:], self._columns)

    def law(self, point: Floats) -> tuple[Dynamics, float]:
        """Return the dynamics and the noise's variance at a point of the search."""
        speed, long, noise = _ratios(point)
        scale = self._best_scale(self._unscaled(point))
        return Dynamics(speed, 2 * speed * scale, long * scale), noise * scale

    def height(self, point: Floats, long_variance: float | None = None) -> float:
        filtered = self._unscaled(point)
        scale = long_variance / _ratios(point)[1] if long_variance else self._best_scale(filtered)
        return filtered.log_likelihood(scale, restricted=True)

    def search(self, noisy: bool) -> tuple[Floats, float]:
        speeds, longs = np.linspace(*self.bounds[0], 7)[:-1] + 0.5, np.linspace(*self.bounds[1], 8)[2:-1]
        starts = product(speeds, longs, (-2.0, 1.0)) if noisy else product(speeds, longs)
        return peak(self.height, starts, self.bounds[: 2 + noisy], climbs=2)

    def without_walk(self, point: Floats) -> tuple[Floats, float]:
        """Return the likeliest point at which ξ does not move, and its log-likelihood."""
        least = self.bounds[1][0]
        starts = [[speed, least, *point[2:]] for speed in np.linspace(*self.bounds[0], 8)]
        bounds = [self.bounds[0], (least, least + 1e-3), self.bounds[2]]
        return peak(self.height, starts, bounds[: len(point)])

    def highest_volatility(self, point: Floats, error: float) -> float:
        """Return the top of σξ's 95% interval by profile likelihood, from a first guess at its error."""
        top, volatility = self.height(point), self.law(point)[0].long_variance ** 0.5
        reach, start, bounds = Z95 * error, point, self.bounds[: len(point)]
        for _ in range(4):
            variance = (volatility + reach) ** 2
            moved = np.array([point[0], point[1] + np.log(variance / volatility**2), *point[2:]])
            starts = [start, moved, moved + np.eye(len(point))[0]]
            start, height = peak(partial(self.height, long_variance=variance), starts, bounds)
            correction = float(np.clip(Z95 / np.sqrt(2 * max(top - height, 1e-9)), 0.3, 3))
            reach *= correction
            if abs(correction - 1) < 0.1:
                break
        return volatility + reach

    def _unscaled(self, point: Floats) -> Filtered:
        speed, long, noise = _ratios(point)
        return self.filter(Dynamics(speed, 2 * speed, long), noise)

    def _best_scale(self, filtered: Filtered) -> float:
        return filtered.squares / (len(self._columns) - self.regressors.shape[1])


def _ratios(point: Floats) -> tuple[float, float, float]:
    speed, long, *noise = map(float, np.exp(point))
    return speed, long, sum(noise)
