"""Dates that stand in for continuous decisions."""

import math
from fractions import Fraction

from roval.errors import Fault, RefusedError
from roval.models.problem import Problem

_MOST_PARTS = 2000


def period_for(problem: Problem, dates: float) -> float:
    """A period that gives at least `dates` dates, with one on every deadline and on what milestones it
    can."""
    calendar, parts = problem.calendar, 1
    for time in calendar.deadlines:
        parts = math.lcm(parts, _denominator(time / calendar.span))
    if parts > _MOST_PARTS:
        message = (
            "with continuous decisions, the horizon, windows and durations must be whole multiples "
            "of one step "
            f"of at least {calendar.span / _MOST_PARTS:g} years. Round them, or give a number a year"
        )
        raise RefusedError(Fault(message, key="horizon.decisions_per_year"))
    most = 48 if calendar.remembers_dates else 200 if problem.market.shocks > 1 else 1000
    for time in calendar.milestones:
        if (finer := math.lcm(parts, _denominator(time / calendar.span))) <= most:
            parts = finer
    return calendar.span / (parts * math.ceil(dates / parts - 1e-9))


def _denominator(share: float) -> int:
    fraction = Fraction(share).limit_denominator(_MOST_PARTS)
    return fraction.denominator if abs(fraction - share) < 1e-10 else _MOST_PARTS + 1
