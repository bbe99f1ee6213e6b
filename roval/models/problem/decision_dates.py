"""Times as decision dates, and the times that dates must meet."""

import math

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.formula import tree
from roval.models.formula.corners import corners
from roval.models.plan.actions import Action
from roval.models.plan.plan import Plan
from roval.models.problem.problem import Function, KeyTimes


def on_or_after(time: float, period: float) -> int:
    return math.ceil(time / period - 1e-6)


def on_or_before(time: float, period: float) -> int:
    return math.floor(time / period + 1e-6)


def window_dates(window: Action, years: float, period: float) -> tuple[int, int]:
    """Return the first and last date of a window.

    A perpetual problem has only date 0, which stands for all.
    """
    if math.isinf(years):
        return 0, 0
    first = on_or_after(window.earliest, period)
    last = on_or_before(years if window.latest is None else min(window.latest, years), period)
    if last < first:
        message = (
            f"no step falls at or just after t = {window.earliest:g}, where a window lies. Change steps, "
            "or leave it out"
        )
        raise RefusedError(Fault(message, key="engine.steps"))
    return first, last


def key_times_of(plan: Plan, years: float, build: float, life: float) -> KeyTimes:
    """Collect the times that an engine's dates must meet, where decisions are continuous."""
    asset = plan.asset if plan.operating else None
    ends = [years if window.latest is None else min(window.latest, years) for window in plan.windows]
    span = years if plan.has_paying_states else max(ends, default=years)
    # An action in the config's own states may outlast the horizon, and then its end does not matter.
    actions = [x for x in plan.actions if x.duration <= years or not plan.has_own_states]
    durations = [
        action.duration for action in (*actions, *(asset.actions if asset else ())) if action.duration
    ]
    deadlines = (*durations, *ends, *(window.earliest for window in plan.windows))
    turns = corners([formula.node for formula in plan.decision_formulas], tree.T)
    milestones = [turn.value for turn in turns if math.isfinite(turn.value)]
    if asset:
        milestones += [build, build + life, *[1 / asset.payments_per_year] * (asset.timing != "continuous")]
        span = span or build + life
    remembers = bool(plan.stages or (asset and (plan.may_defer or asset.addition)) or durations)
    return KeyTimes(span, deadlines, tuple(milestones), remembers)


def narrowed(first: int, last: int, condition: Function | None, period: float) -> tuple[int, int]:
    """Narrow a window to the first and last date that meet a condition, if that reads only the time."""
    if not condition or condition.variables or condition.timeless:
        return first, last
    dates = np.arange(first, last + 1)
    dates = dates[condition(dates * period, {}) + 0 * dates != 0]
    return (int(dates[0]), int(dates[-1])) if len(dates) else (first, last)
