"""A sample that arrives in chunks and is not kept, so that its size costs no memory."""

import math

import numpy as np

from roval.numerics.arrays import Array

LARGEST = 1e140  # in size, of the values whose squares can be added up without overflow


class Sample:
    """Values are counted in cells, which the first chunk marks out: each of its values, and each gap.

    A value that recurs is thus held exactly, and a gap holds about one part in the first chunk's size.
    """

    def __init__(self, first: Array) -> None:
        self.edges, self.centre = np.unique(first), float(np.median(first))
        self.counts, self.sums = np.zeros((2, 2 * len(self.edges) + 1))
        self.count, self.squares = 0, 0.0
        self.add(first)

    def add(self, values: Array) -> None:
        ordered = np.sort(values)
        cells = np.searchsorted(self.edges, ordered, "left") + np.searchsorted(self.edges, ordered, "right")
        self.counts += np.bincount(cells, minlength=len(self.counts))
        self.sums += np.bincount(cells, ordered, len(self.counts))
        self.count += len(values)
        self.squares += float(np.square(values - self.centre).sum())

    def _levels(self) -> Array:
        """The mean of each cell."""
        levels = self.sums / np.maximum(self.counts, 1)
        levels[1::2] = self.edges
        return np.asarray(levels)

    @property
    def mean(self) -> float:
        return self.centre + float(self.counts @ (self._levels() - self.centre)) / self.count

    @property
    def sd(self) -> float:
        return math.sqrt(max(self.squares - self.count * (self.mean - self.centre) ** 2, 0.0) / self.count)

    def quantiles(self, shares: Array) -> Array:
        """The least values with at least these shares at or below them."""
        ranks = np.clip(shares * self.count - 1e-6, 0.5, self.count)
        return self._levels()[np.searchsorted(np.cumsum(self.counts), ranks)]

    def quantile_errors(self, shares: Array) -> Array:
        blur = np.sqrt(shares * (1 - shares) / self.count)
        return np.asarray(self.quantiles(shares + 2 * blur) - self.quantiles(shares - 2 * blur)) / 4

    def lowest(self, share: float) -> tuple[float, float]:
        """The mean of the lowest `share`, and its standard error."""
        edge = float(self.quantiles(np.array(share)))
        below = np.minimum(self._levels() - edge, 0.0) / share
        mean, square = (float(self.counts @ below**power) / self.count for power in (1, 2))
        return edge + mean, math.sqrt(max(square - mean**2, 0.0) / self.count)
