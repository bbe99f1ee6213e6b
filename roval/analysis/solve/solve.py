"""The value of one input at which a result meets a target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from roval.analysis.inputs import current_value, locate
from roval.analysis.solve.bracketing import Bracket, Search, inward, outward
from roval.analysis.solve.goal import Goal, shown
from roval.analysis.sweep.ranges import read_decimal
from roval.analysis.variant import Changes, Variant
from roval.errors import Fault, InputError
from roval.models.case import Case, ConfigInput
from roval.spelling import suggestion


@dataclass(frozen=True)
class Solved:
    """The input that meets a target. `kind` is `crossing` where the result passes through the target.

    It is `edge` where the result meets the target from the solution on, in the `direction` given.
    It is `whole` for the first whole number past the target.
    """

    solution: float
    path: str
    current: float | None  # the input's value in the config
    result: str
    target: float | str
    achieved: float | str  # the result at the solution
    kind: Literal["crossing", "edge", "whole"]
    direction: Literal["above", "below"] | None
    error: float | None  # of the solution, from that of the valuation; None where it cannot be told
    warnings: tuple[str, ...]
    case: Case = field(repr=False, compare=False)


def read_target(text: str) -> tuple[str, float | str]:
    result, _, target = (part.strip() for part in text.partition("="))
    if not result or not target:
        raise InputError(
            Fault(f"write '{text}' as RESULT=VALUE, as in npv=0 or decision=invest", key="--target")
        )
    number = read_decimal(target)
    return result, target if number is None else float(number)


def solve(
    config: ConfigInput,
    path: str,
    result: str,
    target: float | str,
    scenarios: Sequence[str] = (),
    overrides: Changes | None = None,
    engine: str | None = None,
    *,
    between: tuple[float, float] | None = None,
) -> Solved:
    """Find the solution nearest to the input's current value, or raise an InputError that says why not."""
    goal = Goal(Variant.of(config, scenarios, overrides, engine), path, result, target)
    case = goal.variant.load()
    _check_target(case, result, target)
    if between and not (between[0] != between[1] and math.isfinite(between[1] - between[0])):
        raise InputError(Fault("give two different, finite numbers", key="--between"))
    low, high = sorted(between) if between else (-math.inf, math.inf)
    current = None if between and locate(case, path)[1] is None else current_value(case, path)
    start = low if current is None else min(max(current, low), high)
    search = Search(goal.gap_at, start, whole=isinstance(current, int))
    # These set the size of the job, which a thousandfold rise would make endless.
    reach = 10 if path.startswith(("horizon.", "engine.")) else math.inf
    brackets = search.brackets(inward(start, low, high) if between else outward(start, reach), (low, high))
    if not brackets:
        raise goal.unmet(always_met=0 in search.gaps.values())
    found, jumps = [], []
    for bracket in brackets:
        try:
            found.append(_settle(goal, search, bracket, current, case))
        except InputError as jump:
            jumps.append(jump)
    if not found:
        raise jumps[0]
    best, *others = sorted(found, key=lambda solved: abs(solved.solution - start))
    also = [
        other.solution for other in others if not math.isclose(other.solution, best.solution, rel_tol=1e-6)
    ]
    return replace(best, warnings=(*best.warnings, *(f"{shown(x)} is a solution too" for x in also)))


def _check_target(case: Case, result: str, target: float | str) -> None:
    if not isinstance(target, str) and not math.isfinite(target):
        raise InputError(Fault(f"{target} is not a finite number", key="--target"))
    actions = [action.name for action in case.plan.actions]
    known = [*actions, "wait"] if case.plan.has_own_states else ["invest", "wait", "reject"]
    if result == "decision" and target not in known:
        message = f"the decision is never '{shown(target)}'. {suggestion(shown(target), known)}"
        raise InputError(Fault(message, key="--target"))


def _settle(goal: Goal, search: Search, bracket: Bracket, current: float | None, case: Case) -> Solved:
    is_approximate = any(goal.readings[end].is_approximate for end in bracket)
    tolerance = 1e-11 if not is_approximate else 1e-4 if goal.is_sampled else 1e-6
    history = search.narrow(bracket, tolerance)
    near, far = history[-1]
    point, other = sorted((near, far), key=lambda end: abs(search.gaps[end]))
    scale = max(abs(near), abs(far), 1e-3 * abs(bracket[1] - bracket[0]))
    is_narrow = abs(far - near) <= 2 * tolerance * scale
    kind: Literal["crossing", "edge", "whole"] = "crossing"
    notes = []
    if search.side(point) == 0:
        beyond = point + math.copysign(100 * tolerance * scale if is_narrow else far - near, point - other)
        if isinstance(goal.target, str) or (search.has_value(beyond) and search.side(beyond) == 0):
            kind, notes = "edge", _doubts_about_edge(goal, search, point, other, scale, is_narrow)
    elif not is_narrow and abs(far - near) == 1 and near == round(near):
        kind, point, other = "whole", far, near
    elif not is_narrow or _is_jump(goal, search, history):
        raise _jump(goal, near, far, is_narrow)
    reading = goal.readings[point]
    error = None if is_approximate else 0.0
    if is_approximate and kind == "crossing" and reading.error is not None:
        clear = [pair for pair in history if _rise(search, pair) > 10 * reading.error] or history[:1]
        error = reading.error * abs(clear[-1][1] - clear[-1][0]) / _rise(search, clear[-1])
    direction: Literal["above", "below"] = "above" if point > other else "below"
    return Solved(
        solution=point,
        path=goal.path,
        current=current,
        result=goal.result,
        target=goal.target,
        achieved=reading.figure,
        kind=kind,
        direction=None if kind == "crossing" else direction,
        error=error,
        warnings=(*reading.warnings, *notes),
        case=case,
    )


def _rise(search: Search, bracket: Bracket) -> float:
    return abs(search.gaps[bracket[1]] - search.gaps[bracket[0]])


def _is_jump(goal: Goal, search: Search, history: list[Bracket]) -> bool:
    """Whether the result jumps by more than its noise. A smooth rise would shrink with its bracket."""
    near, far = history[-1]
    wider = [pair for pair in history if abs(pair[1] - pair[0]) >= 1000 * abs(far - near)] or history[:1]
    reading, rise = goal.readings[far], _rise(search, history[-1])
    size = max(abs(float(goal.target)), min(abs(search.gaps[end]) for end in history[0]))
    noise = (1e-3 if reading.is_approximate else 1e-6) * size + (reading.error or 0.0) * (
        6 if goal.is_sampled else 1
    )
    return rise > max(0.1 * _rise(search, wider[-1]), noise)


def _jump(goal: Goal, near: float, far: float, is_narrow: bool) -> InputError:
    low, high = sorted((near, far))
    leap = (
        f"{goal.result} jumps from {shown(goal.readings[low].figure)} to {shown(goal.readings[high].figure)}"
    )
    where = (
        f"at {shown(high)}"
        if is_narrow or shown(low) == shown(high)
        else f"between {shown(low)} and {shown(high)}, with no result in between"
    )
    return goal.refusal(
        f"{leap} {where}, so no value there gives {goal}. To search elsewhere, give --between LO HI"
    )


def _doubts_about_edge(
    goal: Goal, search: Search, point: float, other: float, scale: float, is_narrow: bool
) -> list[str]:
    doubts = [] if is_narrow else [f"no value between {shown(other)} and the solution gives a result"]
    outside = point + math.copysign(0.01 * scale, other - point)
    if isinstance(goal.target, str):
        if goal.readings[point].is_approximate or goal.readings[other].is_approximate:
            doubts.append(
                "the valuation is approximate, so the edge is too: see how it moves with a tighter "
                "engine.tolerance"
            )
    elif goal.readings[other].is_approximate or (
        search.has_value(outside) and abs(search.gaps[outside]) < 1e-7 * max(map(abs, search.gaps.values()))
    ):
        doubts.append(
            f"{goal.result} may only fade toward {shown(goal.target)}, and then this edge is just where the "
            "engine loses sight of it. A target slightly short of it is safer"
        )
    return doubts
