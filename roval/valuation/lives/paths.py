"""Factor paths that are drawn only as far as each is needed."""

from collections.abc import Callable

import numpy as np

from roval.models.accounts.payments import SAME_TIME
from roval.models.market.market import Market
from roval.models.market.sampling import Normals, Sampler
from roval.numerics.arrays import Array, Indices, Values


class Paths:
    def __init__(self, sampler: Sampler, count: int, random: np.random.Generator) -> None:
        self.sampler, self.random, self.count = sampler, random, count
        market: Market = sampler.market
        self.values = (
            np.repeat([[x] for x in market.initial.values()], count).reshape(-1, count).astype(float)
        )
        self.times = np.zeros(count)

    def normals(self, count: int) -> Callable[[], Array]:
        return lambda: self.random.standard_normal(count)

    def levels(self, points: Indices, time: float) -> dict[str, Values]:
        """Return the factors on some paths at `time`, drawing as needed.

        No path may already be past that time.
        """
        now = self.times[points]
        behind = now < time - SAME_TIME
        while behind.any():
            begin = float(now[behind.argmax()])
            group = now == begin
            self._advance(points[group], begin, time)
            behind &= ~group
        return dict(zip(self.sampler.market.factors, self.values[:, points], strict=True))

    def _advance(self, points: Indices, begin: float, end: float) -> None:
        shape = (len(self.values), len(points))
        moved = self.sampler.advance(
            self.values[:, points],
            begin,
            end,
            Normals(lambda: self.random.standard_normal(shape), self.random),
        )
        self.values[:, points], self.times[points] = moved, end
