"""Expectations that no grid can hold: losses carried forward, and non-affine cash flows in many variables.

At a few points they are simulated directly. As a function, they are simulated from scattered starting points
and fitted by splines along the direction in which they change most.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from roval.models.formula import tree
from roval.models.market import Levels, Market
from roval.models.project.payments import Payments
from roval.models.project.reach import Reach
from roval.models.sampling import Sampler, antithetic, generator, pair_means
from roval.numerics.arrays import Array, common_shape, flattened
from roval.numerics.least_squares import least_squares

# Takes the variables at each payment in turn, and yields each payment's amount a year.
PathRule = Callable[[Iterator[Levels], Payments], Iterator[Array]]
_DESIGN_POINTS, _PATHS_PER_POINT = 8192, 16
_KNOTS = (0.01, 0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.78, 0.88, 0.95, 0.99)  # quantiles
_STREAM = 7


@dataclass(frozen=True)
class Simulator:
    market: Market
    rule: PathRule
    seed: int

    def amounts(self, payments: Payments, levels: Levels, paths: int) -> Iterator[Array]:
        """Each payment's amount on every path, as [point, antithetic pair]. `levels` are flat arrays."""
        (points,) = common_shape(np.zeros(1), *levels.values())
        variables = {name: np.tile(level, paths) for name, level in flattened(levels, (points,)).items()}
        draw = antithetic(generator(self.seed, _STREAM), len(self.market.factors), points * paths)
        sampler = Sampler(self.market)

        def along() -> Iterator[Levels]:
            current = np.array([variables[name] for name in self.market.factors]).reshape(-1, points * paths)
            time = float(payments.now)
            if payments.start > time:
                current, time = (
                    sampler.advance(current, time, float(payments.start), draw),
                    float(payments.start),
                )
                variables.update({tree.AT_START + name: current[row] for name, row in sampler.row.items()})
            for index, paid in enumerate(payments.times):
                current, time = sampler.advance(current, time, max(paid, time), draw), max(paid, time)
                yield (
                    variables
                    | dict(zip(self.market.factors, current, strict=True))
                    | payments.clock_at(index)
                )

        for amount in self.rule(along(), payments):
            yield pair_means(np.broadcast_to(amount, points * paths)).reshape(-1, points).T

    def totals(self, payments: Payments, weights: Array, levels: Levels, paths: int) -> Array:
        amounts = self.amounts(payments, levels, paths)
        return sum(
            (weight * amount for weight, amount in zip(weights, amounts, strict=True)), np.zeros((1, 1))
        )

    def fit(
        self, payments: Payments, weights: Array, names: list[str], reach: Reach
    ) -> Callable[[Levels], Array]:
        """Σ weights · amounts as a function of the variables in `names`."""
        design = _scattered(names, reach, generator(self.seed, _STREAM, 1))
        outcomes = self.totals(payments, weights, design, _PATHS_PER_POINT).mean(axis=1)
        logarithmic = np.array([[reach.is_logarithmic(name)] for name in names])
        inputs = np.array([design[name] for name in names])
        middle = np.median(inputs, axis=1, keepdims=True)
        scale = np.abs(inputs - middle).mean(axis=1, keepdims=True) + 1e-300

        def views(points: Array) -> list[Array]:
            """Levels suit a sum of factors, and logarithms a product."""
            logs = np.log(np.where(logarithmic, points, 1) / np.where(logarithmic, middle, 1))
            levels = (points - middle) / scale
            return [levels, np.where(logarithmic, logs, levels)][: 1 + (len(names) > 1)]

        scaled = views(inputs)
        trust = 1 / (1 + (scaled[0] ** 2).mean(axis=0))  # far points are the noisiest, and matter least
        directions = [least_squares(np.vstack([x[:1] ** 0, x]), outcomes, trust)[1:] for x in scaled]

        def indices(points: Array) -> list[Array]:
            pairs = zip(directions, views(points), strict=True)
            return [np.einsum("i,ip->p", direction, x) for direction, x in pairs]

        knots = [np.quantile(index, _KNOTS) for index in indices(inputs)]
        own_knots = np.quantile(scaled[0], _KNOTS[1::4], axis=1).T

        def basis(points: Array) -> Array:
            along = [_splines(index, at) for index, at in zip(indices(points), knots, strict=True)]
            if len(names) == 1:
                return along[0]
            x = views(points)[0]
            own = [_splines(row, at)[1:] for row, at in zip(x, own_knots, strict=True)]
            return np.vstack([*along, *own, *(along[0][1::4] * row for row in x)])

        coefficients = least_squares(basis(inputs), outcomes, trust)

        def read(levels: Levels) -> Array:
            used = {name: levels[name] for name in names}
            shape = common_shape(*used.values())
            points = np.array(list(flattened(used, shape).values()))
            pieces = np.array_split(points, 1 + points.shape[1] // 8192, axis=1)
            fitted = [np.einsum("b,bp->p", coefficients, basis(piece)) for piece in pieces]
            return np.concatenate(fitted).reshape(shape)

        return read


def _scattered(names: list[str], reach: Reach, random: np.random.Generator) -> dict[str, Array]:
    """Starting points spread somewhat wider than the factors will be."""
    design: dict[str, Array] = {}
    for name in sorted(names, key=lambda name: name.startswith(tree.AT_START)):
        middle, drift, deviation = reach.extent(name)
        uniform = random.uniform(-1, 1, _DESIGN_POINTS)
        if name.removeprefix(tree.AT_START) in reach.market.events:
            design[name] = (uniform > 0) * 1.0
        else:
            searched = name.removeprefix(tree.AT_START) in reach.widths
            latent = (
                middle
                + drift * uniform ** (3 if searched else 1)
                + 1.3 * deviation * random.standard_normal(_DESIGN_POINTS)
            )
            design[name] = np.exp(latent) if reach.is_logarithmic(name) else latent
        # On the day of investment, a locked-in price is the price.
        design[name] = design.get(name.removeprefix(tree.AT_START), design[name])
    return design


def _splines(x: Array, knots: Array) -> Array:
    """A basis for smooth piecewise parabolas that go on straight past the outer knots."""
    rows = [np.ones_like(x), x]
    for low, high in pairwise(knots):
        inside = np.clip(x, low, high) - low
        rows.append(inside * (x - low - inside / 2) / (high - low or 1.0))
    return np.array(rows)
