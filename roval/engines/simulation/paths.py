"""Simulated paths on the decision dates, in chunks of fixed size and fixed random numbers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roval.engines.graph.layout import FunctionTable, Layout
from roval.engines.simulation import kernels
from roval.models.market.market import Levels, Market
from roval.models.market.names import AVERAGE
from roval.models.market.sampling import Normals, Sampler, antithetic
from roval.models.problem.problem import Function
from roval.numerics.arrays import Array, Values

FITTING, VALUING, OUTER, INNER, PILOT = range(5)  # streams of random numbers
_CHUNK_VALUES, _LEAST_CHUNK = 110_000, 12_500
_RARE = 0.1  # A binomial move with a smaller chance than this is too rare to serve as a control variate.
Pool = tuple[Array, Array]


@dataclass(frozen=True)
class Simulation:
    """All that the chunks of one simulation share. The paths leave `origin` on date `first`."""

    market: Market
    layout: Layout
    origin: Levels
    first: int = 0
    features: tuple[Function, ...] = ()

    @property
    def last(self) -> int:
        return max(self.layout.last, self.first)

    def chunk_sizes(self, paths: int) -> list[int]:
        """Split `paths` into chunks of even sizes, each with enough work to dwarf Python's overhead."""
        paths = paths if self.names else 2  # With no factor, all paths are alike.
        rows = len(self.names) + self.layout.state_dates / (self.layout.last + 1)
        size = min(max(_CHUNK_VALUES / max(rows, 2), _LEAST_CHUNK), max(paths / 2, _LEAST_CHUNK))
        count, pairs = math.ceil(paths / size), -(-paths // 2)
        count += count % 2 if count > 1 else 0
        return [2 * (pairs // count + (index < pairs % count)) for index in range(count)]

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.market)

    @cached_property
    def averaged(self) -> list[str]:
        read = {name for function in self.layout.index for name in function.variables}
        return [name for name in self.market.factors if AVERAGE + name in read]

    @cached_property
    def names(self) -> list[str]:
        """The variables that a path carries: the factors, any running averages, and any locked-in levels."""
        return [
            *self.market.factors,
            *(AVERAGE + name for name in self.averaged),
            *self.layout.graph.remembered,
        ]

    def step(self, state: Array, date: int, later: int, draw: Normals, out: Array) -> Array:
        factors, period = len(self.market.factors), self.layout.graph.period
        self.sampler.advance(state[:factors], date * period, later * period, draw, out[:factors])
        for row, name in enumerate(self.averaged, factors):
            out[row] = state[row] + (out[self.sampler.row[name]] - state[row]) / (later + 1)
        for row, (name, since, _) in enumerate(
            self.layout.graph.remembered.values(), factors + len(self.averaged)
        ):
            out[row] = out[self.sampler.row[name]] if later == since else state[row]
        return out

    def start(self, size: int) -> Array:
        levels = self.layout.graph.with_past(self.origin, self.first)
        return np.repeat([[levels[name]] for name in self.names], size).reshape(len(self.names), size)

    def paths(self, size: int, draw: Normals) -> Array:
        """Draw `size` paths, as [date − first, variable, path]."""
        paths = np.empty((self.last + 1 - self.first, len(self.names), size))
        paths[0] = self.start(size)
        for index in range(1, len(paths)):
            self.step(paths[index - 1], self.first + index - 1, self.first + index, draw, paths[index])
        return paths

    def antithetic_paths(self, size: int, random: np.random.Generator) -> Array:
        return self.paths(size, antithetic(random, len(self.market.factors), size))

    def levels(self, state: Array) -> dict[str, Values]:
        return dict(zip(self.names, state, strict=True))

    def table(self, date: int, state: Array, functions: Iterable[Function] | None = None) -> FunctionTable:
        given = (date * self.layout.graph.period, self.levels(state))
        return self.layout.table(date, date, lambda *_: given, state.shape[1:], functions=functions)

    def pool(self, date: int, state: Array, table: FunctionTable) -> Pool:
        """Return all that a regression may read: the path's variables, the features, the table's rows."""
        if not self.features and len(state):
            return np.ascontiguousarray(state), table.values
        time, levels, size = date * self.layout.graph.period, self.levels(state), state.shape[1]
        features = [np.broadcast_to(feature(time, levels), size) for feature in self.features]
        return np.ascontiguousarray(state), np.vstack([*features, table.values, np.zeros(size)])

    @cached_property
    def random_rows(self) -> Sequence[int]:
        """The rows of the factors whose surprises serve as control variates.

        A factor with a rare outcome is left out. If no fitting path meets that outcome, the surprise is a
        function of today's levels, and the regression can give it any slope. A fresh path that does meet the
        outcome would then be paid that arbitrary slope.
        """
        market = self.market
        usable = {name for name, process in market.diffusions.items() if process.volatility}
        usable |= {name for name, p in market.binomials.items() if _RARE <= p.probability <= 1 - _RARE}
        return [row for row, name in enumerate(market.factors) if name in usable]

    def _mean_line(self, row: int, date: int) -> tuple[float, float]:
        """Return the intercept and slope of a factor's expected next level, where that is affine."""
        process, period = self.market.factors[self.names[row]], self.layout.graph.period
        base, unit = (float(process.mean(level, date * period, (date + 1) * period)) for level in (0.0, 1.0))
        return base, unit - base

    def surprises(self, date: int, state: Array, following: Array) -> Array:
        """Return each random factor's next value less its expectation, which no decision can foresee."""
        period, processes = self.layout.graph.period, list(self.market.factors.values())
        surprises = np.empty((len(self.random_rows), state.shape[1]))
        for out, row in zip(surprises, self.random_rows, strict=True):
            if processes[row].has_affine_mean:
                kernels.subtract_line(out, following[row], state[row], *self._mean_line(row, date))
            else:
                mean = processes[row].mean(state[row], date * period, (date + 1) * period)
                np.subtract(following[row], mean, out=out)
        return surprises
