"""Finer and finer meshes, until successive values agree.

Kinks make a mesh's error swing in sign, so two levels can agree by chance: the estimate also counts the
change before. Continuous decisions are the limit of dated ones, whose shortfall is proportional to the
period.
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
from roval.models.problem import Problem
from roval.numerics.arrays import Array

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


def level_of(problem: Problem, number: int, layout: Layout | None = None) -> Level:
    """The lattice at one level of refinement. `layout` is the last level's, to use again if the dates are
    fixed."""
    market, single = problem.market, problem.market.shocks < 2
    if problem.is_continuous:
        dates = 2 if problem.calendar.remembers_dates else 12 if single else 4
        period = period_for(problem, max(dates, problem.calendar.span)) / 2**number
        layout = Layout(problem.graph(period))
        density = (2.4 if single else 1.0) * 2 ** (number / (4 if single else 8))
    else:
        layout = layout or Layout(problem.graph(problem.period or 1.0))
        density = (5.0 * 2**number if single else 1.3 * 2 ** (number / 2)) / max(layout.last, 1) ** 0.25
    span = 5.5 + 0.25 * number if single else 4.4 + 0.15 * number
    return Level(layout, mesh_scheme(market, layout.graph.period, layout.last, density, min(span, 8.0)))


@dataclass(frozen=True)
class Refined:
    levels: list[Level]
    today: Crossroads
    error: float
    converged: bool
    clearly_acts: bool  # acting today beats waiting at every period's length


def refine(problem: Problem, tolerance: float) -> Refined:
    continuous, initial = problem.is_continuous, problem.market.initial
    levels = [level_of(problem, 0)]
    holds: list[Array] = []
    history: list[Array] = []
    margins: list[float] = []
    while True:
        layout, start = levels[-1].layout, levels[-1].layout.graph.start
        holds.append(holds_at_roots(layout, Grid(levels[-1].scheme, initial))[:, 0])
        today = Crossroads(layout, 0, initial, holds[-1])
        if not layout.last or not (continuous or problem.market.shocks):
            return Refined(levels, today, 0.0, True, today.margin(start).item() > 0)
        # A start that cannot be put off has no margin over waiting.
        may_wait = not any(move.forced for move, _ in today.worths(start))
        margins.append(today.margin(start).item() if may_wait else math.inf)
        acts = not continuous or _is_proportional(margins)
        if continuous and len(holds) > 1:
            today = Crossroads(
                layout, 0, initial, _extrapolated(levels[-2].layout, holds[-2], layout, holds[-1])
            )
        watched = [today.value(start), *today.reported.values()]
        if continuous and math.isfinite(margins[-1]):
            # Just short of the trigger, every coarse level acts at once and they all agree. Their holds do
            # not.
            watched.append(today.holds[start])
        history += [np.array(watched)] if len(holds) > 1 or not continuous else []
        following = level_of(problem, len(levels), layout) if len(history) < 2 else None
        if not following:
            errors = _errors(history, 3.0 if continuous else 2.0)
            # A value near zero cannot be had to a relative tolerance, so today's payoff sets a floor.
            least = 1e-4 * max((abs(worth.item()) for _, worth in today.worths(start)), default=0)
            scales = np.maximum(np.abs(watched), max(abs(watched[0].item()), least, problem.size))
            converged = bool(np.all(errors <= tolerance * scales))
            following = None if converged and len(history) > 2 else level_of(problem, len(levels), layout)
            if (
                not following
                or not following.is_affordable
                or (continuous and following.layout.last > _MOST_DATES)
            ):
                error = errors[0] if acts or not math.isfinite(margins[-1]) else max(errors[0], errors[-1])
                return Refined(levels, today, float(error), converged, acts)
        levels.append(following)


def _is_proportional(margins: list[float]) -> bool:
    """Well inside the region of acting, waiting one period costs in proportion to its length."""
    last = margins[-3:]
    return (
        len(last) == 3
        and min(last) > 0
        and all(abs(fine / coarse - 0.5) < 0.02 for coarse, fine in pairwise(last))
    )


def _extrapolated(coarse: Layout, coarse_holds: Array, fine: Layout, fine_holds: Array) -> Array:
    """Richardson's extrapolation of today's holds. The two graphs list today's states in the same order."""
    today = [
        [index for index, state in enumerate(layout.graph.states) if state.first == 0]
        for layout in (coarse, fine)
    ]
    holds = fine_holds.copy()
    holds[today[1]] += fine_holds[today[1]] - coarse_holds[today[0]]
    return holds


def _errors(history: list[Array], gain: float) -> Array:
    """`gain` is how much the error should shrink from one level to the next."""
    changes = np.abs(np.diff(history[-3:], axis=0))
    return np.maximum(changes[-1], changes[0] / gain)
