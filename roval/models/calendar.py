"""The times that matter to a problem, for an engine that must pick dates for continuous decisions."""

import math
from dataclasses import dataclass

from roval.models.config.schema import Config
from roval.models.config.traversal import formulas
from roval.models.formula import tree
from roval.models.formula.corners import corners


@dataclass(frozen=True)
class Calendar:
    span: float  # to the last decision on the investment, or on anything without one
    deadlines: tuple[float, ...] = ()  # dates must fall on these
    milestones: tuple[float, ...] = ()  # and are better for falling on these
    remembers_dates: bool = False  # there are states for each date on which something began

    @classmethod
    def of(cls, config: Config, years: float, build: float, life: float) -> "Calendar":
        options, windows = config.options, config.windows.values()
        ends = [years if window.latest is None else min(window.latest, years) for window in windows]
        span = max(ends, default=years) if not config.has_paying_states else years
        deadlines = [
            *ends,
            *(window.earliest for window in windows),
            *(stage.duration for stage in options.stages),
        ]
        turns = corners(
            [formula.node for key, formula in formulas(config) if not key.startswith("project.")], tree.T
        )
        milestones = [turn.value for turn in turns if math.isfinite(turn.value)]
        if options.operating and config.project:
            milestones += [build, build + life, *([1.0] if config.project.timing != "continuous" else [])]
            span = span or build + life
        remembers = bool(options.stages or (options.operating and options.defer))
        return cls(span, tuple(deadlines), tuple(milestones), remembers)
