"""Finer and finer meshes, until successive values agree.

Continuous decisions are the limit of dated ones. Their shortfall is proportional to the period, or to its
root where a payoff jumps, as at a barrier; the levels show which.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from roval.engines.crossroads import Crossroads
from roval.engines.dates import period_for
from roval.engines.lattice.grid import Grid, Scheme, mesh_scheme
from roval.engines.lattice.rollback import holds_at_roots, memory, operations
from roval.engines.layout import Layout
from roval.models.market import Market
from roval.models.problem import Problem
from roval.numerics.arrays import Array
from roval.numerics.convergence import HISTORY, extrapolated, remaining_error

MOST_OPERATIONS, MOST_BYTES = 4e10, 1.2e9  # of one level; past them refinement stops, and says so
_MOST_DATES = 20_000


@dataclass(frozen=True)
class Level:
    layout: Layout
    scheme: Scheme

    @property
    def operations(self) -> float:
        return operations(self.layout, self.scheme)

    @property
    def is_affordable(self) -> bool:
        return self.operations < MOST_OPERATIONS and memory(self.layout, self.scheme) < MOST_BYTES


def _span(market: Market, number: int) -> float:
    """How many standard deviations a level reaches."""
    return min(5.5 + 0.25 * number if market.shocks < 2 else 4.4 + 0.15 * number, 8.0)


def dated_scheme(market: Market, period: float, number: int, periods: int) -> Scheme:
    """The mesh at one level of refinement, for fixed dates."""
    density = 5.0 * 2**number if market.shocks < 2 else 1.3 * 2 ** (number / 2)
    return mesh_scheme(market, period, periods, density / max(periods, 1) ** 0.25, _span(market, number))


def level_of(problem: Problem, number: int, layout: Layout | None = None) -> Level:
    """The lattice at one level of refinement. Fixed dates use the last level's `layout` again."""
    market, single = problem.market, problem.market.shocks < 2
    if not problem.is_continuous:
        layout = layout or Layout(problem.graph(problem.period or 1.0))
        return Level(layout, dated_scheme(market, layout.graph.period, number, layout.last))
    dates = 2 if problem.calendar.remembers_dates else 12 if single else 4
    period = period_for(problem, max(dates, problem.calendar.span)) / 2**number
    layout = Layout(problem.graph(period))
    density = (2.4 if single else 1.0) * 2 ** (number / (4 if single else 8))
    return Level(layout, mesh_scheme(market, period, layout.last, density, _span(market, number)))


@dataclass(frozen=True)
class Refined:
    levels: list[Level]
    today: Crossroads
    error: float
    lead_error: float
    converged: bool
    clearly_acts: bool  # acting today beats waiting at every period's length


def refine(problem: Problem, tolerance: float) -> Refined:
    continuous, initial = problem.is_continuous, problem.market.initial
    levels = [level_of(problem, 0)]
    holds: list[Array] = []  # of today's states, which every level lists in the same order
    margins: list[float] = []
    while True:
        layout, start = levels[-1].layout, levels[-1].layout.graph.start
        found = holds_at_roots(layout, Grid(levels[-1].scheme, initial))[:, 0]
        today = Crossroads(layout, 0, initial, found)
        if not layout.last or not (continuous or problem.market.shocks):
            return Refined(levels, today, 0.0, 0.0, True, today.margin(start).item() > 0)
        holds.append(found[layout.present])
        # A start that cannot be put off has no margin over waiting.
        may_wait = not any(move.forced for move, _ in today.worths(start))
        margins.append(today.margin(start).item() if may_wait else math.inf)
        estimates = extrapolated(np.array(holds)) if continuous else np.array(holds)
        if len(estimates) < 2:
            levels.append(level_of(problem, len(levels), layout))
            continue
        history = [_with_holds(today, each) for each in estimates[-HISTORY:]]
        today, acts = history[-1], not continuous or _is_proportional(margins)
        # Just short of the trigger, every coarse level acts at once and they all agree. Their holds do not.
        watched = np.array([_watched(each, with_hold=continuous and may_wait) for each in history])
        errors = remaining_error(watched)
        # A value near zero cannot be had to a relative tolerance, so today's payoff sets a floor.
        least = 1e-4 * max((abs(worth.item()) for _, worth in today.worths(start)), default=0)
        scales = np.maximum(np.abs(watched[-1]), max(abs(watched[-1, 0]), least, problem.size))
        converged = bool(np.all(errors <= tolerance * scales))
        following = None if converged and len(history) > 2 else level_of(problem, len(levels), layout)
        if following and following.is_affordable and not (continuous and following.layout.last > _MOST_DATES):
            levels.append(following)
            continue
        error = errors[0] if acts or not may_wait else max(errors[0], errors[-1])
        leads = estimates[-HISTORY:] @ today.lead(start)[1][layout.present]
        return Refined(levels, today, float(error), float(remaining_error(leads)), converged, acts)


def _with_holds(today: Crossroads, present: Array) -> Crossroads:
    holds = np.zeros(len(today.holds))
    holds[today.layout.present] = present
    return Crossroads(today.layout, 0, today.levels, holds)


def _watched(today: Crossroads, with_hold: bool) -> list[Array]:
    """The figures that must settle."""
    start = today.layout.graph.start
    return [today.value(start), *today.reported.values(), *[today.holds[start]] * with_hold]


def _is_proportional(margins: list[float]) -> bool:
    """Well inside the region of acting, waiting one period costs in proportion to its length."""
    last = margins[-3:]
    return (
        len(last) == 3
        and min(last) > 0
        and all(abs(fine / coarse - 0.5) < 0.02 for coarse, fine in pairwise(last))
    )
