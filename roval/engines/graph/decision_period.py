"""Dates that stand in for continuous decisions."""

import math
from fractions import Fraction
from functools import lru_cache

from roval.errors import Fault, RefusedError
from roval.models.problem.problem import Problem

_MOST_PARTS = 2000


def period_for(problem: Problem, dates: float) -> float:
    """Return a period that gives at least `dates` dates, and meets every deadline and most milestones."""
    key_times, parts = problem.key_times, 1
    for time in key_times.deadlines:
        parts = math.lcm(parts, _denominator(time / key_times.span))
    if parts > _MOST_PARTS:
        message = (
            "with continuous decisions, the horizon, windows and durations must be whole multiples "
            "of one step "
            f"of at least {key_times.span / _MOST_PARTS:g} years. Round them, or give a number a year"
        )
        raise RefusedError(Fault(message, key="horizon.decisions_per_year"))
    most = 48 if key_times.remembers_dates else 200 if problem.market.shocks > 1 else 1000
    for time in key_times.milestones:
        if (finer := math.lcm(parts, _denominator(time / key_times.span))) <= most:
            parts = finer
    return key_times.span / (parts * math.ceil(dates / parts - 1e-9))


@lru_cache(maxsize=256)
def _denominator(share: float) -> int:
    fraction = Fraction(share).limit_denominator(_MOST_PARTS)
    return fraction.denominator if abs(fraction - share) < 1e-10 else _MOST_PARTS + 1
