"""Finer and finer meshes, until successive values agree.

Continuous decisions are the limit of dated ones. Their shortfall is proportional to the period, or to its
root where a payoff jumps, as at a barrier; the resolutions show which.
"""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from roval.engines.graph.decision import ExerciseDecision
from roval.engines.grid.backward_induction import holds_at_roots
from roval.engines.grid.grid import Grid
from roval.engines.grid.resolution import Resolution, resolution_of
from roval.engines.rounding import Rounding
from roval.models.problem.problem import Problem
from roval.numerics.arrays import Array
from roval.numerics.convergence import HISTORY, extrapolated, remaining_error

_MOST_DATES = 20_000


@dataclass(frozen=True)
class Refined:
    resolutions: list[Resolution]
    today: ExerciseDecision
    error: float
    lead_error: float
    converged: bool
    clearly_acts: bool  # Acting today beats waiting, however short the period.


def usual_tolerance(problem: Problem) -> float:
    return 1e-4 if problem.market.shocks < 2 else 1e-3


def refine(problem: Problem, tolerance: float) -> Refined:
    continuous, initial = problem.is_continuous, problem.market.initial
    resolutions = [resolution_of(problem, 0)]
    rounding = Rounding(resolutions[0].layout.graph, problem.market)
    # These are the holds of today's states, which every resolution lists in the same order.
    holds: list[Array] = []
    margins: list[float] = []
    while True:
        layout, start = resolutions[-1].layout, resolutions[-1].layout.graph.start
        found = holds_at_roots(layout, Grid(resolutions[-1].scheme, initial))[:, 0]
        today = ExerciseDecision(layout, 0, initial, found)
        if not layout.last or not (continuous or problem.market.shocks):
            return Refined(resolutions, today, 0.0, 0.0, True, today.margin(start).item() > 0)
        holds.append(found[layout.present])
        # A start that cannot be put off has no margin over waiting.
        may_wait = not today.must_act(start).item()
        margins.append(today.margin(start).item() if may_wait else math.inf)
        estimates = extrapolated(np.array(holds)) if continuous else np.array(holds)
        if len(estimates) < 2:
            resolutions.append(resolution_of(problem, len(resolutions), layout))
            continue
        history = _with_holds(today, estimates[-HISTORY:].T)
        today, acts = _with_holds(today, estimates[-1]), not continuous or _is_proportional(margins)
        # Just short of the trigger, every coarse mesh says to act at once, so their values agree by chance.
        # Their holds still differ, so those are watched too.
        watched = np.transpose(_watched(history, with_hold=continuous and may_wait))
        errors = remaining_error(watched)
        # A value near zero cannot be had to a relative tolerance, so today's payoff sets a floor.
        least = 1e-4 * max((abs(worth) for _, worth in today.open_worths(start)), default=0)
        scales = np.maximum(np.abs(watched[-1]), max(abs(watched[-1, 0]), least, problem.size))
        # The slack applies only with several factors, where a mesh is costly and the timing gets a finer one
        # anyway.
        allowed = np.maximum(
            tolerance * scales, problem.slack * (problem.market.shocks > 1 and not continuous)
        )
        converged = all(map(partial(_has_settled, rounding), watched[-1], errors, allowed))
        lead, weights = today.lead(start)
        lead_error = float(remaining_error(estimates[-HISTORY:] @ weights[layout.present]))
        # The action that comes second must settle too, while it could still turn out to be the best.
        converged &= (continuous and may_wait) or _has_settled(
            rounding, lead, lead_error, max(lead / 2, allowed[0])
        )
        following = (
            None if converged and len(estimates) > 2 else resolution_of(problem, len(resolutions), layout)
        )
        if following and following.is_affordable and not (continuous and following.layout.last > _MOST_DATES):
            resolutions.append(following)
            continue
        error = errors[0] if acts or not may_wait else max(errors[0], errors[-1])
        return Refined(resolutions, today, float(error), lead_error, converged, acts)


def _has_settled(rounding: Rounding, figure: float, error: float, allowed: float) -> bool:
    return bool(error <= allowed) or rounding.is_zero(figure, error)


def _with_holds(today: ExerciseDecision, present: Array) -> ExerciseDecision:
    holds = np.zeros((len(today.holds), *present.shape[1:]))
    holds[today.layout.present] = present
    return ExerciseDecision(today.layout, 0, today.levels, holds)


def _watched(today: ExerciseDecision, with_hold: bool) -> list[Array]:
    """Return the figures that must settle before refinement stops."""
    start = today.layout.graph.start
    return [today.value(start), *today.reported.values(), *[today.holds[start]] * with_hold]


def _is_proportional(margins: list[float]) -> bool:
    """Whether the margin of acting halves with the period.

    Well inside the region where acting is best, waiting one period costs in proportion to its length.
    """
    last = margins[-3:]
    return (
        len(last) == 3
        and min(last) > 0
        and all(abs(fine / coarse - 0.5) < 0.02 for coarse, fine in pairwise(last))
    )
