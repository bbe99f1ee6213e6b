"""Backward induction with stocks: on the factors' grid, on their expected path, or a date at a time."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from roval import limits, progress
from roval.engines.grid.grid import Grid, Scheme
from roval.engines.stocks import grid_kernels
from roval.engines.stocks.layout import StockLayout
from roval.errors import Fault, RefusedError
from roval.models.market.market import Levels, Market
from roval.models.market.names import AVERAGE
from roval.numerics.arrays import Array
from roval.numerics.transition import Transition

_NOTHING = np.zeros((0, 0, 0))
_ADVICE = "Lower decisions_per_year, narrow the stocks' limits, or use the lsm engine"


class Solved(NamedTuple):
    """The result of backward induction.

    Today's holds and values are [state, level, node]. `kept` has every date's holds, one date after another.
    """

    holds: Array
    values: Array
    root: int
    kept: Array


class Induction:
    """The working arrays of backward induction on `columns` nodes or paths.

    They are one date's holds and values, and what the period before that date carries back.
    """

    def __init__(self, layout: StockLayout, columns: int, transition: Transition | None = None) -> None:
        self.layout, self.columns = layout, columns
        self.holds, self.values, self.carried = np.zeros(
            (3, len(layout.states), layout.stock_grid.count, columns)
        )
        self.transition = transition or _standing_still()
        self._work = np.empty((6, self.holds[0].size if transition else 0))
        self._scratch, self._rows = layout.scratch(), np.zeros((3, columns))

    def roll_back(self, first: int, last: int, factors: Levels, given: int, kept: Array = _NOTHING) -> None:
        """Step back from date `last` to `first`. The holds of date `given` must already be in `holds`."""
        layout, move, mixed = self.layout, self.transition, np.full(1, -1, dtype=np.int64)
        table = layout.slot_table(first, last, {**factors, **layout.stock_grid.as_rows}, self.columns)
        grid = layout.stock_grid
        dates = range(first, last + 1) if any(stock.limits_by_date for stock in grid.stocks) else ()
        barred = np.array([grid.is_barred(date) for date in dates], dtype=np.int64).reshape(-1, grid.count)
        grid_kernels.roll_back(
            self.holds, self.values, self.carried, kept, mixed, barred, first, last, given,
            layout.states, layout.moves, *table, *layout.stock_grid.arrays, *self._scratch, self._rows,
            layout.discounts, move.plan, move.weights, move.starts, move.substeps, self._work,
        )  # fmt: skip
        if mixed[0] > 0:
            raise left_to_chance(layout, int(mixed[0]))


def left_to_chance(layout: StockLayout, date: int) -> RefusedError:
    if moving := [stock.name for stock in layout.graph.stocks if stock.limits_by_date]:
        message = (
            f"whether its limits can still be kept at t = {date * layout.graph.period:.4g} depends on the "
            "factors, through a `when`, an amount or a change. "
            "Give it fixed limits, and charge for a breach in `cashflow`"
        )
        return RefusedError(Fault(message, key=f"decisions.stocks.{moving[0]}"))
    name = next((stock.name for stock in layout.graph.stocks if stock.has_final), layout.names[0])
    message = (
        f"whether it can still be met at t = {date * layout.graph.period:.4g} depends on the factors, "
        "through a `when`, an amount or a change. Remove it, and charge for a shortfall in `terminal`"
    )
    return RefusedError(Fault(message, key=f"decisions.stocks.{name}.final"))


@cache
def _standing_still() -> Transition:
    return Transition((1,), [[]], [[]])


def operations(layout: StockLayout, nodes: int, taps: float) -> float:
    """Estimate the operations that backward induction takes, each as costly as one tap of a stencil."""
    levels, total = layout.stock_grid, 0.0
    for move in layout.ordered:
        # Scanning a level for the best amount costs about a sixth of listing it.
        is_scanned = nodes == len(layout.names) == 1 and not move.success and layout.knots(move) == 2
        tried = 2 * layout.knots(move) - 1 + (levels.crossed / (6 if is_scanned else 1) if move.amount else 0)
        total += (move.last + 1 - move.first) * (tried * (2 * nodes + 25) + 150)
    state_dates = sum(state.last + 1 - state.first for state in layout.graph.states)
    return levels.count * (total + state_dates * (nodes * (taps + 15) + 100))


def memory(layout: StockLayout, nodes: int, keeps: bool = False) -> float:
    layers = len(layout.states) * (4 + keeps * (layout.graph.last + 1)) + 6
    return (
        8.0 * layout.stock_grid.count * nodes * (layers + 4 * layout.reads_stocks * layout.stock_grid.knots)
    )


def _solve(
    layout: StockLayout, nodes: int, taps: float, keeps: bool,
    factors_on: Callable[[int, int], Levels], transition: Callable[[], Transition],
) -> tuple[Induction, Array]:  # fmt: skip
    count, last = layout.stock_grid.count, layout.graph.last
    limits.check_size(
        f"a lattice of {nodes:,} nodes and {count:,} stock levels on {last + 1:,} dates",
        memory=memory(layout, nodes, keeps),
        operations=operations(layout, nodes, taps),
        key="engine",
        advice=_ADVICE,
    )
    induction, length = Induction(layout, nodes, transition()), layout.block_length(count, nodes)
    kept = np.zeros(((last + 1) * len(layout.states), count, nodes)) if keeps else _NOTHING
    induction.holds[:] = layout.last_holds(factors_on(last, last), nodes)
    for end in range(last, -1, -length):
        first = max(end + 1 - length, 0)
        induction.roll_back(first, end, factors_on(first, end), last, kept)
        progress.report("Rolling back", 1 - first / (last + 1))
    return induction, kept


def on_grid(layout: StockLayout, scheme: Scheme, origin: Levels, keeps: bool = False) -> Solved:
    grid = Grid(scheme, origin)

    def factors_on(first: int, last: int) -> Levels:
        return {
            name: np.broadcast_to(x, (np.shape(x)[0], *grid.shape)).reshape(-1, 1, 1, grid.size)
            for name, x in grid.levels_on(first, last)[1].items()
        }

    # The levels are the grid's batch, so each stencil runs along all of them at once.
    batch = Grid(scheme, {**origin, "": np.zeros(layout.stock_grid.count)})
    induction, kept = _solve(layout, grid.size, scheme.taps, keeps, factors_on, lambda: batch.transition)
    return Solved(induction.holds, induction.values, grid.roots.start, kept)


def expected_path(market: Market, period: float, last: int) -> dict[str, Array]:
    """Return each factor's expectation on every date, and its average up to that date."""
    means = [
        market.means(market.initial, 0.0, date * period) for date in range(last + 1 if market.factors else 0)
    ]
    path = {name: np.array([float(each[name]) for each in means]) for name in market.factors}
    return path | {AVERAGE + name: x.cumsum() / np.arange(1, last + 2) for name, x in path.items()}


def along_path(layout: StockLayout, path: dict[str, Array]) -> Solved:
    """Solve the problem along one known path of the factors, which is a plain dynamic programme."""

    def factors_on(first: int, last: int) -> Levels:
        return {name: x[first : last + 1].reshape(-1, 1, 1, 1) for name, x in path.items()}

    induction, kept = _solve(layout, 1, 0.0, False, factors_on, _standing_still)
    return Solved(induction.holds, induction.values, 0, kept)
