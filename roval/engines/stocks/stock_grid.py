"""The levels at which stocks are valued: exact where the changes share a step, or else ever finer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, partial

import numpy as np

from roval.engines.stocks.amount_kernels import SNAP
from roval.engines.stocks.final_limits import reachable_edges, slanted_edges
from roval.engines.stocks.steps import Steps, extremes, find_steps, joint_rates
from roval.models.market.market import Market
from roval.models.problem.problem import Graph, Move, State, Stock
from roval.numerics.arrays import Array, Indices

# The first grid has at least this many cells on an axis, and this many pieces of an amount that is not
# linear.
_FEWEST, _FEWEST_PIECES = 8, 4
_MOST_AT_FIRST = {1: 64, 2: 24}  # It has at most this many cells on an axis, by the number of stocks.
# An exact grid is used up to this many levels. Beyond that, an interpolated one may well be accurate enough.
_MOST_EXACT = {1: 2000, 2: 400}
# Two stocks start on their whole steps if those make a number of levels in this range.
_FEW_WHOLE = (200, 3000)
_MOST_REACHED = {1: 600, 2: 100}
# A stock counts as coarse if the other takes this many times as many steps to cross its range.
_LOPSIDED = 20


@dataclass(frozen=True, eq=False)
class StockGrid:
    """The levels at which the stocks are valued.

    They are numbered with the second stock's running fastest.
    """

    stocks: tuple[Stock, ...]
    axes: tuple[Array, ...]
    knots: int  # A move that is not linear in its amount is read at this many amounts.
    is_exact: bool
    crossed: float  # about how many levels an amount's range spans

    @cached_property
    def sizes(self) -> Indices:
        return np.array([*map(len, self.axes), 1][:2], dtype=np.int64)

    @property
    def count(self) -> int:
        return int(self.sizes.prod())

    @cached_property
    def arrays(self) -> tuple[Array, Indices]:
        padded = np.zeros((2, self.sizes.max()))
        for row, axis in zip(padded, self.axes, strict=False):
            row[: len(axis)] = axis
        return padded, self.sizes

    @cached_property
    def as_rows(self) -> dict[str, Array]:
        grids = np.meshgrid(*self.axes, indexing="ij")
        return {stock.name: grid.reshape(1, 1, -1, 1) for stock, grid in zip(self.stocks, grids, strict=True)}

    @cached_property
    def meets_final(self) -> Array:
        meets = np.ones(self.count, dtype=bool)
        for stock, axis in zip(self.stocks, self.axes, strict=True):
            levels, near = self.as_rows[stock.name].ravel(), 10 * SNAP * (axis[-1] - axis[0])
            meets &= (stock.final[0] - near <= levels) & (levels <= stock.final[1] + near)
        return meets

    def is_barred(self, date: int) -> Array:
        """Mark the levels that lie outside a date's limits, where those move."""
        barred = np.zeros(self.count, dtype=bool)
        for stock in (each for each in self.stocks if each.limits_by_date):
            levels, near = self.as_rows[stock.name].ravel(), 10 * SNAP * (stock.high - stock.low)
            low, high = stock.limits_by_date[date]
            barred |= (levels < low - near) | (high + near < levels)
        return barred

    @cached_property
    def today(self) -> int:
        places = [
            np.abs(axis - stock.initial).argmin() for stock, axis in zip(self.stocks, self.axes, strict=True)
        ]
        return int(np.ravel_multi_index(places, tuple(map(len, self.axes))))

    def __str__(self) -> str:
        counts = " by ".join(f"{len(axis):,}" for axis in self.axes)
        return f"{counts} {'exact' if self.is_exact else 'interpolated'} stock levels"


class StockGrids:
    def __init__(self, graph: Graph, market: Market) -> None:
        self.graph, self.market, self.steps = graph, market, find_steps(graph, market)
        amounts = [move.amount for move in graph.moves if move.amount]
        self.is_linear = all(each.has_linear_changes and each.has_linear_gain for each in amounts)
        self._final_limits: dict[str, Array] = {}
        self._reached = cache(partial(_reached, graph))

    def __getitem__(self, number: int) -> StockGrid:
        """Return the grid of this number, which has about twice the levels of the one before."""
        axes, exact = zip(*(self._axis(steps, number) for steps in self.steps), strict=True)
        axes = self._along_the_edge(axes, exact)
        crossed = sum(len(axis) * steps.widest_amount for axis, steps in zip(axes, self.steps, strict=True))
        knots = _doubled(_FEWEST_PIECES, number) + 1
        return StockGrid(self.graph.stocks, axes, knots, all(exact) and self.is_linear, crossed)

    def _along_the_edge(self, axes: tuple[Array, ...], exact: tuple[bool, ...]) -> tuple[Array, ...]:
        """Move nearby levels onto the diagonal edge of the region that can reach `final`."""
        for allowance, band in slanted_edges(self.graph, axes):
            levels, steps = axes[allowance], self.steps[allowance]
            if len(band) > 1 and not exact[allowance]:
                kept = levels[(levels < band.min()) | (levels > band.max())]
                groups = steps.anchors, band, kept, self._final_limits[steps.stock.name]
                levels = _distinct(*groups, width=levels[-1] - levels[0])
                return (axes[0], levels) if allowance else (levels, axes[1])
        return axes

    @cached_property
    def _has_few_whole_levels(self) -> bool:
        """Whether two stocks should start on their whole steps.

        They do if they step together and have few such levels, as a grid of two stocks can seldom be doubled
        many times.
        """
        if len(self.steps) < 2 or not all(steps.common for steps in self.steps):
            return False
        one, other = (steps.common for steps in self.steps)
        in_step = all(math.isclose(abs(x) / one, abs(y) / other) for x, y in joint_rates(self.graph))
        return in_step and _FEW_WHOLE[0] <= math.prod(steps.count for steps in self.steps) <= _FEW_WHOLE[1]

    def _axis(self, steps: Steps, number: int) -> tuple[Array, bool]:
        stock, count = steps.stock, len(self.steps)
        width = stock.high - stock.low
        if not width:
            return np.array([stock.low]), True
        at_first = int(np.clip(2 * width / (steps.largest or width), _FEWEST, _MOST_AT_FIRST[count]))
        # A stock that crosses its range in a few steps loses little by interpolation, so the other gets the
        # levels.
        is_ahead = count > 1 and _steps_across(steps) * _LOPSIDED < max(map(_steps_across, self.steps))
        wanted = round(at_first * 1.3**number) if is_ahead else _doubled(at_first, number)
        whole = steps.count
        # A counter may be tested in `when`, so its own levels are kept however many they are.
        is_counter = not steps.widest_amount
        if steps.is_exact and (is_counter or whole <= max(2 * wanted, _MOST_EXACT[count])):
            return _tidied(steps.whole_levels(), steps), True
        starts_whole = self._has_few_whole_levels or (is_counter and whole <= _MOST_EXACT[count])
        if starts_whole or whole <= 2 * wanted:
            parts = (
                int(max(wanted / whole * (not self._has_few_whole_levels), 2 ** (number - 1) * starts_whole))
                + 1
            )
            parts |= parts > 2
            levels = _tidied(steps.whole_levels(parts), steps, parts)
        else:
            levels = np.append(np.linspace(stock.low, stock.high, wanted + 1), _visited(steps, wanted))
        if stock.name not in self._final_limits:
            self._final_limits[stock.name] = reachable_edges(self.graph, self.market, stock)
        groups = steps.anchors, self._reached(stock), levels, self._final_limits[stock.name]
        return _distinct(*groups, width=width), False


def _steps_across(steps: Steps) -> float:
    """Return how many of its largest steps cross a stock's range, or 0 if it needs no interpolation."""
    width = steps.stock.high - steps.stock.low
    return 0.0 if steps.is_exact or not steps.largest else width / steps.largest


def _doubled(count: int, times: int) -> int:
    """Double a count several times, but only roughly.

    A grid that contained the one before could give the very same value, and so hide its error.
    """
    return round(count * 2**times * (1.0, 1.13, 0.93)[times % 3])


def _distinct(*groups: Array, width: float) -> Array:
    """Merge groups of levels in rising order.

    Where only rounding parts two, the one from the earlier group stays.
    """
    levels = np.concatenate(groups)
    order = np.argsort(levels, kind="stable")
    starts = np.flatnonzero(np.diff(levels[order], prepend=-np.inf) > 2 * SNAP * width)
    return levels[np.minimum.reduceat(order, starts)]


def _tidied(levels: Array, steps: Steps, parts: int = 1) -> Array:
    """Round the levels to what the user would write, so that three steps of 0.1 meet `>= 0.3`."""
    exact = [steps.common / parts, *steps.anchors.tolist()]
    fractions = [Fraction(x).limit_denominator(100_000) for x in exact]
    if all(math.isclose(x, fraction, rel_tol=1e-13) for x, fraction in zip(exact, fractions, strict=True)):
        whole = float(math.lcm(*(fraction.denominator for fraction in fractions)))
        levels = np.rint(levels * whole) / whole
    return _distinct(steps.anchors, levels, width=steps.stock.high - steps.stock.low)


def _visited(steps: Steps, most: int) -> Array:
    """Return the levels within a few full steps of a limit, where the best plan spends most time."""
    stock, moves = steps.stock, np.append(steps.constants, -steps.constants)
    levels = steps.anchors
    while len(levels) < most:
        reached = np.add.outer(levels, moves).ravel()
        more = _distinct(
            levels, reached[(stock.low < reached) & (reached < stock.high)], width=stock.high - stock.low
        )
        if not len(levels) < len(more) <= 2 * most:
            break
        levels = more
    return levels


def _reached(graph: Graph, stock: Stock) -> Array:
    """Return every level that a history can lead to, if there are few and no amount is chosen.

    The value jumps at each level from which a limit closes one more move. Interpolation cannot follow such a
    jump, so these levels join the grid.
    """
    moves = [move for move in graph.moves if stock.name in move.changes]
    states = [state for state in graph.states if stock.name in state.changes]
    changes = [x.changes[stock.name] for x in moves] + [x.changes[stock.name] for x in states]
    if any(change.variables - {stock.name} for change in changes):
        return np.zeros(0)

    def after(changing: Sequence[State | Move], date: int, levels: Array, may_stay: bool) -> Array:
        known, time = {stock.name: levels}, date * graph.period
        ends = [levels + extremes(each, stock.name, graph.period, time, known)[0] for each in changing]
        return np.unique(np.clip(np.concatenate(ends + [levels] * may_stay), stock.low, stock.high))

    found = levels = np.array([stock.initial])
    for date in range(graph.last + 1):
        if date:
            levels = after(states, date, levels, len(states) < len(graph.states))
        levels = after([move for move in moves if move.first <= date <= move.last], date, levels, True)
        found = _distinct(found, levels, width=stock.high - stock.low)
        if len(found) > _MOST_REACHED[len(graph.stocks)]:
            return np.zeros(0)
    return found
