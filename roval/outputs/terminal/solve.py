"""A solution in words."""

import math

from roval.analysis.solve.solve import Solved
from roval.outputs.numbers import Rounding, last_place, level, rounded
from roval.outputs.terminal.console import say


def show_solved(solved: Solved) -> None:
    goal, at = f"{solved.result} is {_figure(solved.target)}", _solution(solved)
    now = "" if solved.current is None else f" (now {level(solved.current, 7)})"
    if solved.kind == "crossing":
        say(f"{goal} when {solved.path} is {at}{now}.")
    elif solved.kind == "edge":
        say(f"{goal} when {solved.path} is {at} or {solved.direction}{now}.")
    else:
        say(f"No whole number gives {solved.result} = {_figure(solved.target)}.")
        say(f"The first past it is {solved.path} = {at}{now}, which gives {_figure(solved.achieved)}.")


def _solution(solved: Solved) -> str:
    """An edge is rounded inward, so that the figure shown does meet the target."""
    solution = solved.solution
    if solution == round(solution) and not solved.error:
        return rounded(solution, 0)
    roundings: dict[str | None, Rounding] = {"above": math.ceil, "below": math.floor, None: round}
    place = last_place(solution, 4 if solved.error is None else 6, solved.error or 0.0)
    # The search's own last digits are dropped first, or an edge at 0.5 would be rounded up to 0.500001.
    text = rounded(solution, place, lambda count: roundings[solved.direction](round(count, 4)))
    return f"{text} ± {level(solved.error, 1)}" if solved.error else text


def _figure(figure: float | str) -> str:
    return figure if isinstance(figure, str) else level(figure, 7)
