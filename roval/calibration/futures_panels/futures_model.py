"""The likelihood of a panel of futures under the two-factor model. With T the years to delivery,

    ln F = exp(−κT) χ + ξ + μ* T − (1 − exp(−κT)) λ / κ + V(T) / 2 + season + noise

where V(T) is the variance of χ + ξ after T years. ξ drifts at μ in the history and at μ* in prices, and λ is
the premium for χ's risk. Those three and the season enter linearly, so the search is over κ, σχ, σξ, ρ and
the noises. Before the first date χ and ξ have a variance of 100, about 0 and the nearest contract's price.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roval.calibration.futures_panels.panel import Panel
from roval.calibration.histories.history import Floats
from roval.calibration.histories.sample import Sample
from roval.calibration.likelihood import peak
from roval.calibration.two_factors.kalman import Dynamics, Filtered, kalman_filter
from roval.calibration.two_factors.shape import Shape
from roval.numerics.arrays import Array

_PRIOR = np.array([100.0, 0.0, 100.0])
_MOST_NOISES = 6
_LEAST_NOISE = 1e-9  # This least variance of noise keeps the filter from dividing by zero.
_NOISE_UNIT = 0.0025
SPEEDS = (0.02, 50.0)


@dataclass(frozen=True, eq=False)
class FuturesModel:
    """A law is κ, σχ², σξ², ρ and the variance of each noise. Arrays run over the prices, date by date."""

    panel: Panel
    sample: Sample
    shape: Shape

    @cached_property
    def places(self) -> tuple[Array, Array]:
        """The date and the column of each price."""
        dates, columns = np.nonzero(np.isfinite(self.panel.prices))
        return dates, columns

    @cached_property
    def maturities(self) -> Floats:
        return self.panel.maturities[self.places]

    @cached_property
    def groups(self) -> Array:
        """Return each price's noise group. Each maturity is one, or each band of them if there are many."""
        distinct = np.unique(self.maturities)
        if len(distinct) > _MOST_NOISES:
            distinct = np.quantile(self.maturities, np.arange(1, _MOST_NOISES + 1) / _MOST_NOISES)
        return np.unique(np.searchsorted(distinct, self.maturities), return_inverse=True)[1]

    @cached_property
    def seasons(self) -> Floats:
        lengths = np.array([each.length for each in self.panel.contracts])[self.places[1]]
        return self.shape.regressors(self.panel.deliveries) * np.sinc(np.outer(lengths, self.shape.owners))

    @cached_property
    def _fixed(self) -> tuple[Floats, Floats, Floats]:
        times, logs = self.sample.times[self.places[0]], np.log(self.panel.prices[self.places])
        columns = [logs - self.sample.levels[0], times, self.maturities, 0 * times, self.seasons]
        counts = np.bincount(self.places[0]).astype(float)
        return np.append(0.0, self.sample.clock.steps), counts, np.ascontiguousarray(np.column_stack(columns))

    def terms(self, law: Floats) -> tuple[Floats, Floats]:
        """Return χ's loadings, and the columns to filter: the price, and those for μ, μ*, λ and season."""
        dynamics, columns = dynamics_of(law), self._fixed[2].copy()
        loadings = np.exp(-dynamics.speed * self.maturities)
        fading = (1 - loadings) / dynamics.speed
        of_short = fading * (dynamics.short_variance * (1 + loadings) / 2 + 2 * dynamics.covariance)
        columns[:, 0] -= (of_short + dynamics.long_variance * self.maturities) / 2
        columns[:, 3] = -fading
        return loadings, columns

    def filter(self, law: Floats) -> Filtered:
        (steps, counts, _), (loadings, columns) = self._fixed, self.terms(law)
        noises = law[4:][self.groups] + _LEAST_NOISE
        return kalman_filter(dynamics_of(law), _PRIOR, steps, counts, loadings, noises, columns)

    def search(self, start: Floats | None = None) -> Floats:
        """Maximise the likelihood from several starts, as each pair of exactly priced contracts is a peak."""
        count = int(self.groups.max()) + 1
        # Each noise is searched as asinh of its s.d.: a logarithm, but one that reaches 0.

        def law_at(point: Floats) -> Floats:
            speed, short, long = np.exp(point[:3])
            return np.array(
                [speed, short**2, long**2, np.tanh(point[3]), *(_NOISE_UNIT * np.sinh(point[4:])) ** 2]
            )

        def height(point: Floats) -> float:
            return self.filter(law_at(point)).log_likelihood()

        bounds = [tuple(np.log(SPEEDS)), (-7, 3), (-7, 2), (-3, 3), *[(-7, 7)] * count]
        if start is not None:
            first = [*np.log([start[0], *start[1:3] ** 0.5]), np.arctanh(start[3])]
            return law_at(
                peak(height, [[*first, *np.arcsinh(start[4:] ** 0.5 / _NOISE_UNIT + 0.1)]], bounds)[0]
            )
        swing = np.log(
            max(float(np.sqrt(np.sum(np.diff(self.sample.levels) ** 2) / self.sample.times[-1])), 0.01)
        )
        starts = [
            [np.log(speed), swing, swing - 0.7, 0.0, *[noise] * count]
            for speed in (0.3, 1.0, 3.0, 10.0)
            for noise in (1.0, 2.0, 3.0)
        ]
        point, top = peak(height, starts, bounds)
        others = [
            np.append(point[:4], np.where(np.arange(count) == exact, 0.1, 2.0)) for exact in range(count)
        ]
        other, other_top = peak(height, others, bounds, climbs=2)
        return law_at(other if other_top > top else point)


def dynamics_of(law: Floats) -> Dynamics:
    speed, short, long, correlation = map(float, law[:4])
    return Dynamics(speed, short, long, correlation * (short * long) ** 0.5)
