"""A policy with stocks, by regression: one set of bins and terms on each date serves every level.

Each regression is of the next date's fitted value (Tsitsiklis and Van Roy). With the surprises taken out, one
period's noise is small, so far fewer paths are needed than for regressing whole futures.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from roval import limits, progress
from roval.engines.lsm.basis import SAMPLE, binned_regression
from roval.engines.lsm.basis_kernels import find_spreads
from roval.engines.lsm.kernels import CLIP
from roval.engines.lsm.regression import Regression
from roval.engines.simulation.paths import FITTING, Pool, Simulation
from roval.engines.stocks.amount_kernels import DOOMED, FORBIDDEN
from roval.engines.stocks.backward_induction import Induction
from roval.engines.stocks.decision import Continuation, as_columns
from roval.engines.stocks.layout import StockLayout
from roval.engines.stocks.policy import StockPolicy
from roval.models.market.market import Levels
from roval.models.market.names import AMOUNT
from roval.models.market.sampling import antithetic, generator
from roval.models.problem.problem import Function, Problem, When
from roval.numerics.arrays import Array

_SPREAD_YEARS = 0.1  # The fitting paths start as far apart as they would be after this share of the horizon.
_QUIET = 4  # A path with only one period's noise counts as this many paths with a whole future's noise.
_MOST_AMOUNTS = 6


@dataclass(frozen=True)
class _Fit:
    regression: Regression
    holds: Array  # the discounted coefficients, as [state, level, bin and term]


class FittedStocks:
    def __init__(self, problem: Problem, layout: StockLayout, paths: int, seed: int) -> None:
        graph, market = layout.graph, problem.market
        self.layout, self.features = layout, problem.features()
        self.simulation = Simulation(market, layout, market.initial)
        self.fits: dict[int, _Fit] = {}
        rows = len(graph.states) * layout.stock_grid.count
        limits.check_size(
            f"fitting a policy for {layout.stock_grid.count:,} stock levels on {graph.last + 1:,} dates",
            memory=8.0
            * (paths * (5 * rows + graph.last * len(self.simulation.names)) + 60 * rows * graph.last),
            operations=100.0 * paths * rows * graph.last,
            key="engine",
            advice="Lower decisions_per_year, or narrow the stocks' limits",
        )
        states, induction = self._spread_paths(paths, seed), Induction(layout, paths)
        for date in range(graph.last, -1, -1):
            if date < graph.last:
                self.fits[date] = self._fit(date, states[date], states[date + 1], induction.carried)
            self.decide(induction, date, states[date])
            progress.report("Fitting the policy", 1 - date / (graph.last + 1))

    def deviation(self, factor: str, date: int) -> float:
        """Return the s.d. of a factor's latent value on a date, over the fitting paths."""
        process, graph = self.simulation.market.diffusions[factor], self.layout.graph
        return math.sqrt(process.latent_moments((date + _SPREAD_YEARS * graph.last) * graph.period)[1])

    def _spread_paths(self, size: int, seed: int) -> Array:
        """Draw the fitting paths from scattered starting points.

        Paths from one point would say nothing of today's triggers, and little of those on the first dates.
        """
        simulation, market = self.simulation, self.simulation.market
        draw = antithetic(generator(seed, FITTING), len(market.factors), size)
        paths = np.repeat(simulation.start(size)[None], self.layout.graph.last + 1, axis=0)
        years, factors = (
            _SPREAD_YEARS * self.layout.graph.last * self.layout.graph.period,
            len(market.factors),
        )
        later = simulation.sampler.advance(paths[0, :factors], 0.0, years, draw)
        for name, process in market.diffusions.items():
            row = simulation.sampler.row[name]
            if process.is_random and name not in simulation.averaged:
                shock = process.latent(later[row]) - process.latent_moments(years)[0]
                paths[0, row] = process.level(process.latent(process.initial) + shock)
        for date in range(len(paths) - 1):
            simulation.step(paths[date], date, date + 1, draw, paths[date + 1])
        return paths

    def _amounts(self, date: int) -> Iterator[Function]:
        """Yield the gains and cash flows that read a factor, at half-full stocks and the top amount."""
        graph, names = self.layout.graph, self.simulation.names
        middles = {
            x.name: float(axis[len(axis) // 2])
            for x, axis in zip(graph.stocks, self.layout.stock_grid.axes, strict=True)
        }
        for move in self.layout.distinct.values():
            if move.last >= date and not move.gain.variables.isdisjoint(names):
                most = move.amount.high if move.amount else None
                yield replace(
                    move.gain, evaluate=partial(_read, move.gain, most, middles, move.first * graph.period)
                )
        flows = {flow.function: flow.when for state in graph.states for flow in state.flows}
        for function, when in flows.items():
            if not function.variables.isdisjoint(names):
                earliest = graph.period * (graph.last if when is When.TERMINAL else 1)
                yield replace(function, evaluate=partial(_read, function, None, middles, earliest))

    def _pool(self, date: int, state: Array) -> Pool:
        time, levels = date * self.layout.graph.period, self.simulation.levels(state)
        functions = [*self.features, *list(self._amounts(date))[:_MOST_AMOUNTS]]
        rows = np.zeros((len(functions) + 1, state.shape[1]))
        for row, function in zip(rows, functions, strict=False):
            row[:] = function(time, levels)
        return np.ascontiguousarray(state), rows

    def _fit(self, date: int, state: Array, following: Array, carried: Array) -> _Fit:
        pool, surprises = self._pool(date, state), self.simulation.surprises(date, state, following)
        sample = np.vstack([rows[:, :: math.ceil(state.shape[1] / SAMPLE)] for rows in pool])
        find_spreads(spreads := np.empty(len(sample)), sample)
        varying, first_amount = np.flatnonzero(spreads).tolist(), len(state) + len(self.features)
        values = carried.reshape(-1, state.shape[1])
        is_barred = np.tile(self.layout.stock_grid.is_barred(date), len(carried))
        alive = np.flatnonzero((values[:, 0] > DOOMED) & ~is_barred)
        regression = binned_regression(
            self.simulation, alive, sample,
            [row for row in varying if row < len(state)],
            [row for row in varying if len(state) <= row < first_amount],
            sorted((row for row in varying if row >= first_amount), key=lambda row: -spreads[row]),
            _QUIET * state.shape[1], turns_at_zero=False,
        )  # fmt: skip
        regression.fit(regression.sums(values, pool, surprises))
        regression.coefficients *= self.layout.discounts[alive // carried.shape[1], None]
        holds = np.zeros((len(values), len(regression.scaling), len(regression.pairs)))
        holds[..., 0] = FORBIDDEN
        holds[alive] = regression.coefficients.swapaxes(0, 1)
        return _Fit(replace(regression, coefficients=holds[:0]), holds.reshape(*carried.shape[:2], -1))

    def decide(self, induction: Induction, date: int, state: Array) -> None:
        """Leaves in `induction` the fitted values at every level, on these paths."""
        factors = as_columns(self.simulation.levels(state))
        if date == self.layout.graph.last:
            induction.holds[:] = self.layout.last_holds(factors, state.shape[1])
        else:
            regression, holds = self.fits[date].regression, induction.holds.reshape(-1, state.shape[1])
            known = self.fits[date].holds.reshape(len(holds), len(regression.scaling), -1)[regression.carried]
            holds[:] = FORBIDDEN
            fitted = replace(regression, coefficients=np.ascontiguousarray(known.swapaxes(0, 1)))
            fitted.apply(holds, induction.values.reshape(holds.shape), self._pool(date, state), state[:0])
        induction.roll_back(date, date, factors, date)

    def _estimate(self, date: int, factors: Levels, following: Levels | None) -> Continuation:
        names, fit = self.simulation.names, self.fits[date]
        state, regression = np.vstack([factors[name] for name in names]), fit.regression
        guide, *inputs = np.vstack(self._pool(date, state))[regression.picked]
        bins = np.asarray(np.searchsorted(regression.edges, guide))
        scaling = regression.scaling.transpose(1, 2, 0)
        units = [
            (x - middles[bins]) * scales[bins] for x, (middles, scales) in zip(inputs, scaling, strict=True)
        ]
        atoms = [np.ones(len(guide)), *units, *(np.clip(unit, -CLIP, CLIP) for unit in units)]
        if following:
            atoms += list(
                self.simulation.surprises(date, state, np.vstack([following[name] for name in names]))
            )
        pairs = regression.pairs[: None if following else regression.plain]
        weights = np.empty((1, len(pairs), len(guide)))
        for row, (one, other) in zip(weights[0], pairs.tolist(), strict=True):
            np.multiply(atoms[one], atoms[other], out=row)
        bases, offsets = (
            (bins * len(regression.pairs)).astype(np.int64),
            np.arange(len(pairs), dtype=np.int64),
        )
        return Continuation(fit.holds, 0, bases[None], offsets, weights, regression.plain)

    def policy(self) -> StockPolicy:
        return StockPolicy(self.layout, self.simulation.market, self._estimate, 1)


def _read(
    function: Function, amount: Function | None, stocks: Levels, earliest: float, time: float, factors: Levels
) -> Array:
    """Evaluate a function as a regression input.

    Before its first date it may be undefined, so it is read as on that date.
    """
    time, known = max(time, earliest), {**factors, **stocks}
    return function(time, {**known, AMOUNT: amount(time, known)} if amount else known)
