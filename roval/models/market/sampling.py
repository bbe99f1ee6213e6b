"""Drawing factor paths from their exact transition law."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roval.models.market.market import Market
from roval.numerics.arrays import Array
from roval.numerics.mesh import square_root
from roval.numerics.quadrature import normal_quantile

_MOST_SHOCKS_KEPT = 8e6


class Normals(NamedTuple):
    draw: Callable[[], Array]  # Each call gives a fresh [factor, path] array of independent standard normals.
    random: np.random.Generator  # Jumps draw from this, as their number is not known beforehand.


def generator(*stream: int) -> np.random.Generator:
    """Return a generator that is independent for each tuple of a seed and stream numbers."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence([len(stream), *stream[::-1]])))


def antithetic(random: np.random.Generator, factors: int, paths: int) -> Normals:
    """Return a source of normal draws in which the second half of the paths mirrors the first."""

    def draw() -> Array:
        normals = np.empty((factors, 2, paths // 2))
        for row in normals:
            random.standard_normal(out=row[0])
            np.negative(row[0], out=row[1])
        return normals.reshape(factors, paths)

    return Normals(draw, random)


def pair_means(values: Array) -> Array:
    """Return the means of antithetic pairs along the last axis. Unlike single paths, they are independent."""
    half = values.shape[-1] // 2
    return (values[..., :half] + values[..., half:]) / 2


class Sampler:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.row = {name: row for row, name in enumerate(market.factors)}
        self._loadings = lru_cache(maxsize=256)(self._find_loadings)

    def _find_loadings(self, lag: float) -> list[list[tuple[int, float]]]:
        names = list(self.market.diffusions)
        root = square_root(self.market.covariance(names, lag))
        return [
            [(self.row[name], weight) for name, weight in zip(names, row, strict=True) if weight]
            for row in root
        ]

    def advance(
        self, levels: Array, begin: float, end: float, draw: Normals, out: Array | None = None
    ) -> Array:
        """Draw the levels at `end` from those at `begin`. Both are [factor, path]."""
        normals, lag = draw.draw(), end - begin
        after = np.empty(normals.shape) if out is None else out
        loadings = self._loadings(float(f"{lag:.13g}"))
        for (name, process), loading in zip(self.market.diffusions.items(), loadings, strict=True):
            before, value = levels[self.row[name]], after[self.row[name]]
            (row, weight), *others = loading or [(0, 0.0)]
            np.multiply(normals[row], weight, out=value)
            for row, weight in others:
                value += weight * normals[row]
            value += process.shift(lag) if process.is_gbm else process.centre(before, lag)
            if process.jumps:
                value += process.jumps.draw(draw.random, lag, len(value))
            if process.logarithmic:
                np.exp(value, out=value)
            if process.is_gbm:
                value *= before
        for name, independent in self.market.independents.items():
            row = self.row[name]
            after[row] = independent.draw(levels[row], normals[row], begin, end)
        rows = [self.row[name] for name in self.market.binomials]
        for first in list(self.market.binomials.values())[:1]:
            growth = np.ones(normals[rows].shape)
            for move in range(int(first.moves(begin, end))):
                growth *= self._binomial_growth((draw.draw() if move else normals)[rows])
            for row, own in zip(rows, growth, strict=True):
                np.multiply(levels[row], own, out=after[row])
        return after

    def stepped(self, levels: Array, times: Sequence[float], stream: tuple[int, ...]) -> Iterator[Array]:
        """Yield the levels at each time after the first, on antithetic paths."""
        draw = antithetic(generator(*stream), len(levels), levels.shape[1])
        for begin, end in pairwise(times):
            yield (levels := self.advance(levels, begin, end, draw))

    def scattered(
        self, points: Array, times: Sequence[float], paths: int, stream: tuple[int, ...]
    ) -> Iterator[Array]:
        """Yield the levels at each later time, on `paths` antithetic paths from each of some points.

        Both are as [factor, point], and the points repeat for each path. With no shocks there is nothing to
        smooth, so all points get the same draws, and what one gives does not depend on the others.
        """
        size, processes = points.shape[1] * paths, self.market.diffusions
        if not self.market.shocks:
            own = antithetic(generator(*stream), len(points), paths)
            draw, levels = own._replace(draw=lambda: own.draw()[..., None]), points[:, None]
            for begin, end in pairwise(times):
                levels = self.advance(levels, begin, end, draw, np.empty((len(points), paths, size // paths)))
                yield levels.reshape(len(points), size)
            return
        if not self._is_gaussian or size * len(times) * len(processes) > _MOST_SHOCKS_KEPT:
            yield from self.stepped(np.tile(points, paths), times, stream)
            return
        # Shocks do not depend on where or when the paths begin, so many fits share them.
        centred = {name: replace(x, initial=float(x.logarithmic), pull=0.0) for name, x in processes.items()}
        lags = tuple(round(time - times[0], 10) for time in times)
        shocks = _shocks(Market(centred, self.market.correlations), lags, size, stream)
        for lag, shock in zip(lags[1:], shocks, strict=True):
            levels = np.empty((len(points), paths, points.shape[1]))
            for process, start, own, out in zip(processes.values(), points, shock, levels, strict=True):
                centre = process.level(process.centre(start, lag)) if lag else start
                (np.multiply if process.logarithmic else np.add)(own.reshape(out.shape), centre, out=out)
            yield levels.reshape(shock.shape)

    @property
    def _is_gaussian(self) -> bool:
        """Whether every factor is a random diffusion without jumps."""
        diffusions = self.market.diffusions.values()
        return 0 < len(self.row) == sum(bool(each.volatility and not each.jumps) for each in diffusions)

    def _binomial_growth(self, normals: Array) -> Array:
        """Draw one move of each binomial factor, given the moves of the factors before it."""
        table = self.market.binomial_moves
        growth, history = np.empty(normals.shape), np.zeros(normals.shape[1:], dtype=np.int64)
        for index, process in enumerate(self.market.binomials.values()):
            pairs = table.reshape(2**index, 2, -1).sum(axis=2)
            cuts = np.array([normal_quantile(up / (up + down or 1)) for up, down in pairs])
            fell = normals[index] > cuts[history]
            growth[index], history = np.where(fell, process.down, process.up), 2 * history + fell
        return growth


@lru_cache(maxsize=3)
def _shocks(market: Market, lags: tuple[float, ...], size: int, stream: tuple[int, ...]) -> list[Array]:
    start = np.repeat([[level] for level in market.initial.values()], size, axis=1)
    return list(Sampler(market).stepped(start, lags, stream))
