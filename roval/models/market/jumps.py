"""Jumps that arrive at a constant rate, are added to a latent value, and fade as it reverts.

Over a lag, their sum is Y = Σ J · exp(−speed · time since the jump). It is independent of the diffusion.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from roval.numerics.arrays import Array, Values

_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_FADED = 30.0  # Once the speed times the lag reaches this, nothing of a jump is left.
_SIZES = 2000
_NEGLIGIBLE = 1e-13  # A chance below this is ignored, if it also stays below it when weighted by the price.


@dataclass(frozen=True)
class Jumps:
    """Jumps that arrive at random.

    Their sizes are normal, or with no `sd` exponential, and then downward if the mean is negative.
    """

    rate: float
    mean: float
    sd: float | None
    speed: float

    @property
    def typical_size(self) -> float:
        return math.hypot(self.mean, self.mean if self.sd is None else self.sd)

    def _moment(self, tilt: Values, order: int) -> Values:
        """Return E[J ** order · exp(tilt · J)] for one jump J.

        It is infinite where an exponential's does not exist.
        """
        if self.sd is None:
            room = np.maximum(1 - tilt * self.mean, 0.0)
            return math.factorial(order) * self.mean**order / room ** (order + 1)
        centre = self.mean + tilt * self.sd**2
        return np.exp(tilt * (self.mean + centre) / 2) * (1.0, centre, centre**2 + self.sd**2)[order]

    def _fading(self, lag: Values) -> tuple[Array, Array]:
        """Return the shares of a jump that can be left after `lag`, and the years that each share stands for.

        Both lie along a new last axis.
        """
        if not self.speed:
            return np.ones(1), np.asarray(lag)[..., None]
        lost = -np.expm1(-self.speed * np.asarray(lag))[..., None]
        left = 1 - lost * (1 + _PLACES) / 2
        return left, lost * _WEIGHTS / (2 * self.speed * left)

    def cumulant(self, tilt: Values, lag: Values, order: int = 0) -> Values:
        """Return log E[exp(tilt · Y)] for the sum Y of the jumps within `lag`.

        With an order of 1 or 2, return the mean or variance of Y under that weight.
        """
        left, years = self._fading(lag)
        with np.errstate(all="ignore"):
            return self.rate * (years * (left**order * self._moment(tilt * left, order) - (order == 0))).sum(
                axis=-1
            )

    def reach(self, lag: float, span: float, logarithmic: bool) -> float:
        """Return how far the sum of the jumps can go either way, by Chernoff's bound.

        The chance of going further is that of a normal beyond `span` s.d. For a logarithm, the upper side is
        weighted by the price.
        """
        tilts, bounds = np.geomspace(0.01, 50, 60) / self.typical_size, []
        for side, own in ((-1, 0.0), (1, float(logarithmic))):
            logs = self.cumulant(own + side * tilts[:, None], lag) - self.cumulant(own, lag)
            bounds.append(np.nanmin((logs + span**2 / 2) / tilts))
        return float(max(*bounds, 0.0))

    def draw(self, random: np.random.Generator, lag: float, count: int) -> Array:
        lag = min(lag, _FADED / self.speed) if self.speed else lag
        # The total is Poisson too, and each jump falls on any path alike.
        paths = random.integers(count, size=random.poisson(self.rate * lag * count))
        if self.sd is None:
            sizes = self.mean * random.standard_exponential(len(paths))
        else:
            sizes = random.normal(self.mean, self.sd, len(paths))
        return np.bincount(paths, sizes * np.exp(-self.speed * lag * random.random(len(paths))), count)

    def on_grid(self, lag: float, spacing: float, logarithmic: bool) -> tuple[Array, int]:
        """Return the law of the jumps' sum as weights on multiples of `spacing`, and the first one."""
        return _on_grid(self, round(lag, 12), spacing, logarithmic)

    def one_jump(self, lag: float) -> tuple[Array, Array]:
        """Return the amounts that one jump can add by the lag's end, and the expected number of each."""
        if self.sd is None:
            # In the size's cube root the density is flat at zero, so the midpoint rule is all but exact.
            largest = 40 / (1 - max(self.mean, 0) * (self.mean < 1))
            roots = (np.arange(_SIZES) + 0.5) * largest ** (1 / 3) / _SIZES
            sizes, chances = self.mean * roots**3, roots**2 * np.exp(-(roots**3))
        else:
            normals = np.linspace(-9, 9, _SIZES if self.sd else 1)
            sizes, chances = self.mean + self.sd * normals, np.exp(-(normals**2) / 2)
        left, years = self._fading(lag)
        return np.outer(left, sizes).ravel(), np.outer(self.rate * years, chances / chances.sum()).ravel()


@lru_cache(maxsize=256)
def _on_grid(jumps: Jumps, lag: float, spacing: float, logarithmic: bool) -> tuple[Array, int]:
    """Put the jumps' law on a grid.

    Each jump is shared among four nodes, which keeps three moments, and a Fourier transform then compounds
    them.
    """
    half = math.ceil(jumps.reach(lag, 7.5, logarithmic) / spacing) + 2
    sizes, counts = jumps.one_jump(lag)
    position = np.clip(sizes / spacing, 2 - half, half - 2)
    below = np.floor(position)
    u, length = position - below, 4 * half
    shares = (
        -u * (u - 1) * (u - 2) / 6,
        (u + 1) * (u - 1) * (u - 2) / 2,
        -(u + 1) * u * (u - 2) / 2,
        (u + 1) * u * (u - 1) / 6,
    )
    single = np.zeros(length)
    for offset, share in enumerate(shares, -1):
        single += np.bincount((below.astype(np.int64) + offset) % length, counts * share, length)
    weights = np.roll(np.fft.irfft(np.exp(np.fft.rfft(single) - counts.sum()), length), half)[: 2 * half + 1]
    # Rounding in the transform must not be taken for a chance of a price far out.
    prices = np.exp(np.clip(spacing * np.arange(-half, half + 1), 0, 6)) if logarithmic else 1.0
    kept = np.flatnonzero(np.abs(weights) * prices > _NEGLIGIBLE)
    weights = weights[kept[0] : kept[-1] + 1]
    return weights / weights.sum(), int(kept[0]) - half
