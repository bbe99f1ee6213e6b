"""Times as decision dates, and the times that dates must meet."""

import math
from dataclasses import replace

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.config.flexibility import Window
from roval.models.config.schema import Config
from roval.models.config.traversal import formulas
from roval.models.formula import tree
from roval.models.formula.corners import corners
from roval.models.problem import KeyTimes, Move


def on_or_after(time: float, period: float) -> int:
    return math.ceil(time / period - 1e-6)


def on_or_before(time: float, period: float) -> int:
    return math.floor(time / period + 1e-6)


def window_dates(window: Window, years: float, period: float) -> tuple[int, int]:
    """The first and last date in a window. A perpetual problem has the one date 0, which stands for all."""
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


def key_times_of(config: Config, years: float, build: float, life: float) -> KeyTimes:
    options, windows = config.options, config.windows.values()
    ends = [years if window.latest is None else min(window.latest, years) for window in windows]
    span = max(ends, default=years) if not config.has_paying_states else years
    actions = config.decisions.actions.values() if config.decisions else ()
    durations = [action.duration for action in actions if 0 < action.duration <= years]
    deadlines = [
        *durations,
        *ends,
        *(window.earliest for window in windows),
        *(stage.duration for stage in options.stages),
        options.expand.build_time if options.expand else 0.0,
    ]
    turns = corners(
        [formula.node for key, formula in formulas(config) if not key.startswith("project.")], tree.T
    )
    milestones = [turn.value for turn in turns if math.isfinite(turn.value)]
    if options.operating and config.project:
        milestones += [
            build,
            build + life,
            *([1 / config.project.payments_per_year] if config.project.timing != "continuous" else []),
        ]
        span = span or build + life
    remembers = bool(options.stages or (options.operating and options.defer) or deadlines[-1] or durations)
    return KeyTimes(span, tuple(deadlines), tuple(milestones), remembers)


def narrowed(move: Move, period: float) -> Move:
    """A condition in time alone narrows the window to the first and last date that meet it."""
    if not move.condition or move.condition.variables or move.condition.timeless:
        return move
    dates = np.arange(move.first, move.last + 1)
    dates = dates[move.condition(dates * period, {}) + 0 * dates != 0]
    return replace(move, first=int(dates[0]), last=int(dates[-1])) if len(dates) else move
