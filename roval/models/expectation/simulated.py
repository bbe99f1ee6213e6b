"""Expectations that no grid can hold: losses carried forward, and non-affine cash flows in many variables.

At a few points they are simulated directly. As a function, they are simulated from scattered starting points
and smoothed.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from roval.models.accounts.payments import Payments
from roval.models.expectation.domain import Domain
from roval.models.expectation.quantities import Draws
from roval.models.expectation.smoothing import smoothed
from roval.models.formula import tree
from roval.models.market.market import Levels, Market
from roval.models.market.sampling import Sampler, antithetic, generator, pair_means
from roval.numerics.arrays import Array, common_shape, flattened

# A rule takes the variables at each payment in turn, and yields each payment's amount a year.
PathRule = Callable[[Iterator[Levels], Payments], Iterator[Array]]
_PATHS_PER_POINT = 16
_STREAM = 7


@dataclass(frozen=True)
class Simulator:
    market: Market
    rule: PathRule
    seed: int
    draws: Draws = field(default_factory=lambda: Draws({}, frozenset()))

    def along(self, payments: Payments, levels: Levels, paths: int) -> Iterator[Levels]:
        """Yield the variables at each payment, on `paths` paths from each point. `levels` are flat arrays."""
        (points,) = common_shape(np.zeros(1), *levels.values())
        origins = flattened(levels, (points,))
        variables = {name: np.tile(level, paths) for name, level in origins.items()}
        now, start, factors = float(payments.now), float(payments.start), self.market.factors
        times = np.maximum.accumulate([now, *[start] * (start > now), *payments.times]).tolist()
        moves = Sampler(self.market).scattered(
            np.array([origins[name] for name in factors]).reshape(-1, points),
            times,
            paths,
            (self.seed, _STREAM),
        )
        if start > now:
            variables |= {tree.AT_START + name: x for name, x in zip(factors, next(moves), strict=True)}
        alike = 1 if self.market.shocks else points  # This many points share their draws, as in `scattered`.
        normals, year = antithetic(generator(self.seed, _STREAM, 2), 1, points * paths // alike), -1

        def draw() -> Array:
            return np.repeat(normals.draw()[0], alike)

        variables |= self.draws.once(draw)
        for index, current in enumerate(moves):
            if year != (year := math.ceil(payments.ages[index])):
                variables |= self.draws.for_a_year(draw)
            yield variables | dict(zip(factors, current, strict=True)) | payments.clock_at(index)

    def amounts(self, payments: Payments, levels: Levels, paths: int) -> Iterator[Array]:
        """Yield each payment's amount on every path, as [point, antithetic pair]."""
        (points,) = common_shape(np.zeros(1), *levels.values())
        for amount in self.rule(self.along(payments, levels, paths), payments):
            yield pair_means(np.broadcast_to(amount, points * paths)).reshape(-1, points).T

    def totals(self, payments: Payments, weights: Array, levels: Levels, paths: int) -> Array:
        amounts = self.amounts(payments, levels, paths)
        return sum(
            (weight * amount for weight, amount in zip(weights, amounts, strict=True)), np.zeros((1, 1))
        )

    def fit(
        self, payments: Payments, weights: Array, names: list[str], domain: Domain
    ) -> Callable[[Levels], Array]:
        """Return the expected weighted sum of the amounts, as a smooth function of `names`."""

        def noisy(levels: dict[str, Array]) -> Array:
            locked = {name: levels[name.removeprefix(tree.AT_START)] for name in names if name not in free}
            return self.totals(payments, weights, levels | locked, domain.paths(_PATHS_PER_POINT)).mean(
                axis=1
            )

        # On the day of investment a locked-in price equals the price itself, so it needs no variable of its
        # own.
        on_the_day = payments.now == payments.start
        free = sorted({name.removeprefix(tree.AT_START) if on_the_day else name for name in names})
        return smoothed(noisy, free, domain, generator(self.seed, _STREAM, 1))
