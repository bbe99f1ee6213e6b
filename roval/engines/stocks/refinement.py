"""Finer levels of the stocks and finer meshes of the factors, until the values agree.

The two errors can have opposite signs, so each is found with the other held coarse, and they are added.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from roval.engines.grid.resolution import MOST_BYTES, MOST_OPERATIONS
from roval.engines.rounding import Rounding
from roval.engines.stocks import backward_induction
from roval.engines.stocks.amount_kernels import DOOMED
from roval.engines.stocks.backward_induction import Solved
from roval.engines.stocks.decision import Continuation, StockDecision
from roval.engines.stocks.layout import StockLayout
from roval.models.market.market import Market
from roval.numerics.arrays import Array
from roval.numerics.convergence import remaining_error

# With no tolerance given, refinement aims for the first while that is cheap, and settles for the second.
AIM, LOOSEST = 1e-4, 1e-3
_CHEAP_OPERATIONS, _FREE_OPERATIONS = 2e9, 1.5e8
# An error is read from at least the first number of refinements, and at most the second are tried.
_FEWEST, _MOST = 3, 16
_FREE_MESHES, _USUAL_MEMORY = 6, 4
Place = tuple[int, int]  # the number of a stock grid, and the number of a mesh


@dataclass(frozen=True)
class Approximations:
    """The problem on every pair of a stock grid and a mesh. `size` gives a mesh's nodes and taps."""

    layout: Callable[[int], StockLayout]
    size: Callable[[int], tuple[int, float]]
    solve: Callable[[StockLayout, int], Solved]
    has_meshes: bool

    def operations(self, place: Place) -> float:
        return backward_induction.operations(self.layout(place[0]), *self.size(place[1]))

    def is_affordable(self, place: Place, most: float = MOST_OPERATIONS) -> bool:
        memory = backward_induction.memory(self.layout(place[0]), self.size(place[1])[0])
        return max(place) < _MOST and self.operations(place) < most and memory < MOST_BYTES / 2

    def coarsest(self) -> tuple[int, Solved]:
        """Return the number of the first stock grid that can meet `final`, and its first solution.

        A coarse grid may miss a narrow way to `final`. If none meets it, this is the last grid that was
        tried.
        """
        number = 0
        while True:
            layout = self.layout(number)
            solved = self.solve(layout, 0)
            if meets_final(layout, solved) or layout.stock_grid.is_exact:
                return number, solved
            if not self.is_affordable((number + 1, 0), _CHEAP_OPERATIONS):
                return number, solved
            number += 1


def meets_final(layout: StockLayout, solved: Solved) -> bool:
    return bool(solved.values[layout.graph.start, layout.stock_grid.today, solved.root] > DOOMED)


@dataclass(frozen=True)
class Today:
    layout: StockLayout
    solved: Solved
    decision: StockDecision

    @property
    def values(self) -> Array:
        """Today's value of the start, and then of each reported state."""
        graph, solved = self.layout.graph, self.solved
        states = [graph.start, *(state for state, _ in graph.reported.values())]
        return solved.values[states, self.layout.stock_grid.today, solved.root]

    def lead(self, rivals: tuple[str | None, str | None] | None) -> float:
        worths = self.decision.by_action()
        return worths[rivals[0]].item() - worths[rivals[1]].item() if rivals else np.inf


@dataclass(frozen=True)
class Refined:
    place: Place
    coarsest: Place  # the first pair on which `final` can be met
    today: Today
    error: float
    lead_error: float = 0.0
    converged: bool = True

    @property
    def is_feasible(self) -> bool:
        return bool(self.today.values[0] > DOOMED)


def _errors(history: list[Array], shrinking: float, memory: int) -> Array:
    """Estimate each figure's error from its values on successive grids.

    Several grids can agree by chance, depending on how a kink or a jump falls between two points. So the gaps
    to the last `memory` grids also count, each divided by `shrinking` for every refinement since. A figure
    for which `final` is out of reach on some grid gets no error.
    """
    values = np.array(history)
    values = np.where((np.abs(values) < -DOOMED).all(axis=0), values, 0.0)
    earlier = enumerate(values[-2::-1][:memory], 1)
    gaps = [np.abs(each - values[-1]) / shrinking**age for age, each in earlier]
    return np.asarray(np.max([remaining_error(values), *gaps], axis=0))


def refine(series: Approximations, market: Market, tolerance: float | None, size: float = 0.0) -> Refined:
    """Refine the stock grid and the mesh until the values settle.

    The tolerance is relative to the value, or to `size` if that is larger.
    """

    base, first = series.coarsest()

    @cache
    def solve(place: Place) -> Today:
        layout = series.layout(place[0])
        solved = first if place == (base, 0) else series.solve(layout, place[1])
        levels = graph.with_past(market.initial, 0) | {stock.name: stock.initial for stock in graph.stocks}
        ahead = Continuation.of_columns(solved.holds, np.array([solved.root]))
        return Today(layout, solved, StockDecision(layout, 0, graph.start, levels, ahead))

    graph = series.layout(0).graph
    rounding = Rounding(graph, market)
    # A move that changes both stocks makes kinks that cut across the cells, so less is gained each time.
    is_slanted = graph.changes_two_stocks
    # The same holds with no factor and no curved gain, because the one path then runs along the kinks.
    rides_kinks = not series.has_meshes and all(series.layout(0).knots(move) <= 2 for move in graph.moves)
    shrinkings = (2**0.5 if is_slanted else 1.6 if rides_kinks else 2.0, 2**0.5)
    memories = (_MOST if is_slanted or rides_kinks else _USUAL_MEMORY, _USUAL_MEMORY)
    if solve((base, 0)).values[0] < DOOMED:
        return Refined((base, 0), (base, 0), solve((base, 0)), 0.0)
    tried: tuple[list[Place], list[Place]] = ([(base, 0)], [(base, 0)])

    def is_exact(side: int) -> bool:
        return not series.has_meshes if side else series.layout(tried[0][-1][0]).stock_grid.is_exact

    def errors(side: int, read: Callable[[Today], Array]) -> Array:
        if is_exact(side) or len(tried[side]) < 2:
            return np.full(len(read(solve(tried[side][-1]))), 0.0 if is_exact(side) else np.inf)
        return _errors([read(solve(place)) for place in tried[side]], shrinkings[side], memories[side])

    while True:
        place, values = (tried[0][-1][0], tried[1][-1][1]), solve(tried[1][-1]).values
        # A value near zero cannot be had to a relative tolerance, so the other levels' values set a floor.
        spread = solve(tried[1][-1]).solved.values[..., solve(tried[1][-1]).solved.root]
        least = max(abs(values[0]), 1e-3 * np.abs(spread[spread > DOOMED]).max(), size, 1e-300)
        scales = np.maximum(np.abs(values), least)
        found = [errors(side, lambda today: today.values) for side in (0, 1)]
        is_zero = list(map(rounding.is_zero, values, found[0] + found[1]))
        shares = [float(np.where(is_zero, 0.0, each / scales).max()) for each in found]
        is_short = [len(tried[side]) < _FEWEST and not is_exact(side) for side in (0, 1)]
        # Few dates leave few kinks, whose errors do not average out. Finer grids then cost next to nothing.
        is_short[0] |= not is_exact(0) and series.is_affordable((place[0] + 1, place[1]), _FREE_OPERATIONS)
        is_short[1] |= (
            not is_exact(1)
            and len(tried[1]) < _FREE_MESHES
            and series.is_affordable((place[0], place[1] + 1), _FREE_OPERATIONS)
        )
        converged, goal = sum(shares) <= (tolerance or LOOSEST), tolerance or AIM
        most = _CHEAP_OPERATIONS if converged and not any(is_short) else MOST_OPERATIONS
        for side in sorted((0, 1), key=lambda side: (not is_short[side], -shares[side])):
            is_needed = is_short[side] or (
                sum(shares) > goal and shares[side] > max(goal, sum(shares) / 2) / 2
            )
            following = (place[0] + 1 - side, place[1] + side)
            if np.isinf(shares[side]) or (is_needed and series.is_affordable(following, most)):
                tried[side].append((base, following[1]) if side else (following[0], 0))
                break
        else:
            break
    today, rivals = solve(place), solve(place).decision.rivals()
    error = sum(errors(side, lambda each: each.values)[0] for side in (0, 1))
    # The two refinements, each made alone, should add up to the two made together.
    foreseen = solve(tried[0][-1]).values[0] + solve(tried[1][-1]).values[0] - solve((base, 0)).values[0]
    if not today.layout.stock_grid.is_exact:
        # A kink just beside a limit lies in the same cell of every grid, so they can all agree to the digit.
        # With no factor to spread the paths, that cell can cost about a thirtieth of its share of the value.
        count = today.layout.stock_grid.sizes.max()
        share = max(1 / count**2, 0.0 if series.has_meshes else min(1 / (30 * count), tolerance or AIM))
        error = max(error, abs(today.values[0] - foreseen), share * abs(today.values[0]))
    lead_error = sum(errors(side, lambda each: np.array([each.lead(rivals)]))[0] for side in (0, 1))
    return Refined(place, (base, 0), today, float(error), float(lead_error), converged)
