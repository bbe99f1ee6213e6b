"""Where a factor may go: its mean and percentiles over time, from the exact law of its process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from roval.models.market.market import Market
from roval.models.market.processes import Binomial, Diffusion
from roval.numerics.arrays import Array, Values

PERCENTILES = (5, 25, 75, 95)
_POINTS = 101


@dataclass(frozen=True, eq=False)
class Fan:
    times: Array
    mean: Array
    percentiles: Mapping[int, Array]

    def in_prices(self, quoted: Callable[[Array, Array], Values]) -> "Fan":
        """Turn a fan of shocks into one of prices, leaving out the dates past the curve's end."""
        mean = np.asarray(quoted(self.times, self.mean))
        known = np.isfinite(mean)
        percentiles = {
            share: np.asarray(quoted(self.times, x))[known] for share, x in self.percentiles.items()
        }
        return Fan(self.times[known], mean[known], percentiles)


def fan_of(process: Diffusion | Binomial, years: float) -> Fan:
    if isinstance(process, Binomial):
        moves = np.unique(np.linspace(0, np.ceil(years / process.period - 1e-7), _POINTS).round())
        times = moves * process.period
    else:
        times = years * np.linspace(0, 1, _POINTS) ** 2  # closest together where the fan opens fastest
    mean = np.array([process.mean(process.initial, 0.0, time) for time in times])
    if isinstance(process, Diffusion) and process.jumps:
        return Fan(times, mean, dict(zip(PERCENTILES, _with_jumps(process, times).T, strict=True)))
    return Fan(times, mean, {each: _quantile(process, times, each / 100) for each in PERCENTILES})


def _with_jumps(process: Diffusion, times: Array) -> Array:
    """[time, percentile]."""
    market, quantiles = Market({"": process}, {}), []
    for time in times.tolist():
        ahead, chances = market.outcomes(market.initial, 0.0, time, 4000)
        order = np.argsort(levels := np.asarray(ahead[""]))
        quantiles.append(
            levels[order][np.searchsorted(np.cumsum(chances[order]), np.array(PERCENTILES) / 100)]
        )
    return np.array(quantiles)


def _quantile(process: Diffusion | Binomial, times: Array, share: float) -> Array:
    if isinstance(process, Diffusion):
        spread = NormalDist().inv_cdf(share) * np.sqrt(process.variance(times))
        return np.asarray(process.level(process.centre(process.initial, times) + spread))
    from scipy.stats import binom

    moves, (low, high) = process.moves(0.0, times), sorted((process.down, process.up))
    rises = binom.ppf(share, moves, process.probability if high == process.up else 1 - process.probability)
    return process.initial * np.exp(rises * np.log(high) + (moves - rises) * np.log(low))
