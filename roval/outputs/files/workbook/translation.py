"""A config's formula as a spreadsheet's. It is read from the text, as a tree has lost the params' names."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate, pairwise
from typing import Any, Literal

import numpy as np

from roval.models.formula.parser import Instruction, parse, read_number
from roval.models.formula.scope import with_links_whole
from roval.models.formula.slips import LOOK_ALIKES
from roval.models.formula.tree import COMPARISONS
from roval.outputs.files.workbook.expression import Expression, as_test, call, literal, operate, where
from roval.outputs.files.workbook.sheet import Sheet
from roval.outputs.files.workbook.ties import cancelled, compared, floored

# "calendar" is "now" with the calendar's own t, on a date where that differs from the timeline's.
# "closing" is "now" with a whole operating year for `age`, as the tax rate reads it on the last day.
Reading = Literal["now", "calendar", "closing", "at_start", "average"]
LookUp = Callable[[str, Reading], Expression]
_SPELLING = {"==": "=", "!=": "<>", "log": "LN"}
_TESTS = (*COMPARISONS, "and", "or", "not", "floor", "ceil")
_LONGEST_REPEAT, _MOST_ARGUMENTS = 60, 5


class Untranslatable(Exception):
    """The formula reads something that no cell holds."""


def steps_of(text: str) -> Sequence[Instruction]:
    """Parse a formula, with each `built(x)` and `running(x)` as one step, as x is an asset's name."""
    return with_links_whole(parse(text))


def translate(
    text: str, look_up: LookUp, sheet: Sheet, column: int, mean: LookUp | None = None, is_tested: bool = False
) -> Expression:
    """Write a config's formula for a spreadsheet. Parts too long for one cell are put on `sheet`.

    `mean` is given the text inside each mean(). Without it, that text must be constant over the period.
    `is_tested` says that a test elsewhere reads the result.
    """
    steps = _with_means_whole(text) if mean else steps_of(text)
    stack: list[Any] = []  # expressions, and the lists of a curve
    tested = range(len(steps)) if is_tested else _tested(steps)
    for index, (step, reading) in enumerate(zip(steps, _readings(steps), strict=True)):
        operands, name = [stack.pop() for _ in range(step.arity)][::-1], step.text.lower()
        if step.kind == "list":
            stack.append(operands)
        elif step.kind == "number":
            stack.append(literal(read_number(step.text)))
        elif step.kind in ("name", "link"):
            stack.append(look_up(step.text, reading))
        elif step.kind == "mean" and mean:
            stack.append(mean(step.text, reading))
        else:
            cancels = index in tested and (name, step.arity) in (("+", 2), ("-", 2), ("sin", 1), ("cos", 1))
            if cancels or name in (*COMPARISONS, "floor", "ceil"):  # These repeat their operands.
                operands = [sheet.shortened(operand, column, _LONGEST_REPEAT) for operand in operands]
            is_operator = step.kind == "operator"
            result = _operator(name, *operands) if is_operator else _function(name, operands, sheet, column)
            if cancels:
                size = literal(1) if name == "cos" else operands[0]
                result = cancelled(result, call("MIN", call("ABS", size), 1) if name == "sin" else size)
            stack.append(sheet.shortened(result, column))
    return stack[0]


def tested_names(text: str) -> set[str]:
    """Return the names that a comparison, a condition or a rounding reads."""
    steps = steps_of(text)
    return {steps[index].text for index in _tested(steps) if steps[index].kind == "name"}


def _operations(steps: Sequence[Instruction]) -> Iterator[tuple[int, str, list[int]]]:
    """Yield each operator and call: its index, its name, and the index at which each operand begins."""
    firsts: list[int] = []
    for index, step in enumerate(steps):
        own = [firsts.pop() for _ in range(step.arity)][::-1]
        firsts.append(own[0] if own else index)
        if step.kind in ("operator", "call"):
            yield index, step.text.lower(), own


def _tested(steps: Sequence[Instruction]) -> set[int]:
    found: set[int] = set()
    for index, name, firsts in _operations(steps):
        if name in (*_TESTS, "where"):
            found.update(range(firsts[0], firsts[1] if name == "where" else index))
    return found


def _with_means_whole(text: str) -> Sequence[Instruction]:
    """Return the steps with each outermost mean() as one step, which holds the text of its argument."""
    steps, plain = list(steps_of(text)), text.translate(LOOK_ALIKES)
    means = [(firsts[0], index) for index, name, firsts in _operations(steps) if name == "mean"]
    reached = len(steps)
    for first, index in reversed(means):
        if index < reached:
            opening = plain.index("(", steps[index].start)
            depths = accumulate({"(": 1, ")": -1}.get(sign, 0) for sign in plain[opening:])
            closing = next(at for at, depth in enumerate(depths, opening) if not depth)
            steps[first : index + 1] = [
                Instruction("mean", plain[opening + 1 : closing].strip(), opening, closing)
            ]
            reached = first
    return steps


def _readings(steps: Sequence[Instruction]) -> list[Reading]:
    """Return, for each step, whether it stands inside at_start() or average()."""
    readings: list[Reading] = ["now"] * len(steps)
    for index, name, (first, *_) in _operations(steps):
        if name == "average":
            readings[first:index] = ["average"] * (index - first)
        elif name == "at_start":
            readings[first:index] = ["at_start" if each == "now" else each for each in readings[first:index]]
    return readings


def _operator(sign: str, a: Expression, b: Expression | None = None) -> Expression:
    if b is None:
        return operate("=", a, 0) if sign == "not" else -a if sign == "-" else a
    # AND and OR would fail on an error in a part that does not matter.
    if sign == "and":
        return where(a, as_test(b), 0)
    if sign == "or":
        return where(a, 1, as_test(b))
    if sign in COMPARISONS:
        return compared(_SPELLING.get(sign, sign), a, b)
    if sign == "**":
        return power(a, b)
    if sign == "*" and np.isnan(a.value * b.value):  # a constant 0 switches off what is undefined
        return where(a if a.value == 0 else b, a * b, 0)
    return operate(sign, a, b)


def power(base: Expression, exponent: Expression) -> Expression:
    """Write a power, with a guard if an input could make it 0^0, which is 1 here and an error in Excel."""
    raised = base**exponent
    if not all(part.inputs or part.value == 0 for part in (base, exponent)):
        return raised
    # The guard changes no value, so it adds no kink that would make an input approximate.
    return replace(where(exponent, raised, 1), frozen=raised.frozen)


def _function(name: str, args: list[Any], sheet: Sheet, column: int) -> Expression:
    if name in ("at_start", "average", "mean"):
        return args[0]
    if name == "where":
        return where(*args)
    if name == "floor":
        return floored(args[0])
    if name == "ceil":  # CEILING rounds a negative number differently from one program to the next
        return -floored(-args[0])
    if name == "curve":
        x, points = sheet.shortened(args[0], column, _LONGEST_REPEAT), args[1]
        rises = (
            (y1 - y0) * call("MAX", 0, call("MIN", 1, (x - x0) / (x1 - x0)))
            for (x0, y0), (x1, y1) in pairwise(points)
        )
        return sheet.total([points[0][1], *rises], column)
    name = _SPELLING.get(name, name.upper())
    if len(args) > _MOST_ARGUMENTS:
        return reduce(lambda a, b: sheet.shortened(call(name, a, b), column), args)
    return call(name, *args)
