"""A policy with stocks, and following it on simulated paths."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roval.engines.policy import Decider, Decisions, Policy
from roval.engines.simulation.paths import Simulation
from roval.engines.stocks import path_kernels
from roval.engines.stocks.amount_kernels import SNAP
from roval.engines.stocks.decision import Continuation, StockDecision, as_columns, last_continuation
from roval.engines.stocks.layout import StockLayout
from roval.models.market.market import Levels, Market
from roval.models.market.sampling import antithetic
from roval.numerics.arrays import Array, Indices, at_points, common_shape

# An estimate gives the continuation values from a first date on. It is given that date, the factors as [date,
# point], and perhaps the factors one date later.
Estimate = Callable[[int, Levels, Levels | None], Continuation]
_NO_ROWS = np.zeros((0, 0))


class PathsOnDate(NamedTuple):
    """The paths after one date's decision. The arrays are used again for the next date."""

    date: int
    taken: Indices  # rows of the layout's moves, or else WAITS or STUCK
    stocks: Array
    cash: Array  # the cash so far, discounted to today


class StockPolicy(Policy):
    """A policy that takes the best move and amount by `estimate`, which covers `most_dates` at a time."""

    def __init__(self, layout: StockLayout, market: Market, estimate: Estimate, most_dates: int) -> None:
        self.layout, self.graph, self.market = layout, layout.graph, market
        self.estimate, self.most_dates = estimate, most_dates

    @cached_property
    def simulation(self) -> Simulation:
        return Simulation(self.market, self.layout, self.market.initial)

    def decide(self, date: int, state: int, levels: Levels) -> StockDecision:
        """Take the decision at some points.

        `levels` has each factor and stock as one number, or one for each point.
        """
        shape = common_shape(np.zeros(1), *levels.values())
        factors = {name: np.broadcast_to(levels[name], (1, *shape)) for name in self.simulation.names}
        ahead = self._ahead(date, factors | {"": np.zeros((1, *shape))}, None)
        return StockDecision(self.layout, date, state, levels, ahead)

    def _ahead(self, date: int, factors: Levels, following: Levels | None) -> Continuation:
        if date < self.graph.last:
            return self.estimate(date, factors, following)
        return last_continuation(self.layout, as_columns(factors), np.size(factors[""]))

    def on(self, date: int, levels: Levels) -> Decider:
        def decide(state: int, points: Indices) -> Decisions:
            # A move with no action is forced. The kernel would take it and the next one together.
            if forced := [move for move in self.layout.open_moves(state, date) if not move.action]:
                return Decisions(forced, np.zeros(len(points), dtype=np.int64))
            decision = self.decide(date, state, at_points(levels, points))
            return Decisions(self.layout.ordered, np.maximum(decision.taken, -1), decision.amounts)

        return decide

    def without_rounding(self, stock: int, levels: Array) -> Array:
        axis = self.layout.stock_grid.axes[stock]
        near = 10 * SNAP * (axis[-1] - axis[0])
        nearest = axis[np.minimum(np.searchsorted(axis, levels - near), len(axis) - 1)]
        return np.where(np.abs(nearest - levels) <= near, nearest, levels)

    def _blocks(self, size: int, random: np.random.Generator) -> Iterator[tuple[int, Array]]:
        """Draw the paths a block of dates at a time.

        Each item is the block's first date, and the paths from there to the date after the block, as [date,
        variable, path].
        """
        simulation, last = self.simulation, self.graph.last
        length = min(self.most_dates, self.layout.block_length(1, size))
        draw, now, first = antithetic(random, len(self.market.factors), size), simulation.start(size), 0
        while first <= last:
            end = min(first + length, last) if 0 < first < last else first + 1
            paths = np.repeat(now[None], end + 1 - first, axis=0)
            for date in range(first, min(end, last) if len(now) else 0):
                simulation.step(paths[date - first], date, date + 1, draw, paths[date + 1 - first])
            yield first, paths
            now, first = paths[-1], end

    def follow(self, size: int, random: np.random.Generator, start: int) -> Iterator[PathsOnDate]:
        """Follow the policy from state `start` on `size` antithetic paths, and yield them after each date.

        The cash on the last date includes the terminal value.
        """
        layout, graph, names = self.layout, self.graph, self.simulation.names
        stocks, cash = np.zeros((2, size)), np.zeros(size)
        stocks[: len(graph.stocks)] = [[stock.initial] for stock in graph.stocks]
        now, taken = np.full((2, size), start, dtype=np.int64)
        own = {name: row.reshape(1, 1, 1, -1) for name, row in zip(layout.names, stocks, strict=False)}
        may_fail, luck, scratch = any(move.success for move in graph.moves), np.zeros(size), layout.scratch()
        runs = any(state.flows or state.changes or state.successor is not None for state in graph.states)
        for first, paths in self._blocks(size, random):
            factors, following = (
                dict(zip(names, x.swapaxes(0, 1), strict=True)) for x in (paths[:-1], paths[1:])
            )
            ahead = self._ahead(first, factors | {"": np.zeros((len(paths) - 1, size))}, following)
            shaped = {name: x[:, None, None] for name, x in factors.items()}
            whole = (
                None
                if layout.reads_stocks
                else layout.slot_table(first, first + len(paths) - 2, shaped, size)
            )
            for day, date in enumerate(range(first, first + len(paths) - 1)):
                discount = math.exp(-graph.states[start].rate * graph.period * date)
                known = {name: x[day : day + 1] for name, x in shaped.items()} | own
                if date and runs:
                    table = whole or layout.slot_table(date, date, known, size, moves=False)
                    path_kernels.run_states(
                        stocks, now, cash, date, discount, layout.states, *table, *layout.stock_grid.arrays
                    )
                table = whole or layout.slot_table(date, date, known, size, states=False)
                path_kernels.take_moves(
                    stocks, now, cash, taken, _NO_ROWS, _NO_ROWS, random.random(size) if may_fail else luck,
                    date, discount, *ahead.on(day, len(graph.states)),
                    layout.states, layout.moves, *table, *layout.stock_grid.arrays, *scratch,
                )  # fmt: skip
                for state in np.unique(now).tolist() if date == graph.last else ():
                    cash += discount * np.where(now == state, layout.terminal(state, known), 0.0).ravel()
                yield PathsOnDate(date, taken, stocks, cash)
