"""Dates that stand in for continuous decisions."""

import math
from fractions import Fraction

from roval.models.problem import Problem


def period_near(problem: Problem, wanted: float) -> float:
    """A period of at most `wanted` that divides the horizon and, where it can, the other times that
    matter."""
    if not problem.years:
        return 1.0
    count = 1
    for time in problem.milestones:
        share = Fraction(time / problem.years).limit_denominator(400)
        if abs(share - time / problem.years) < 1e-9 and math.lcm(count, share.denominator) <= 400:
            count = math.lcm(count, share.denominator)
    return problem.years / (count * math.ceil(problem.years / count / wanted - 1e-9))
