"""A config's formula as a spreadsheet's. It is read from the text, as a tree has lost the params' names."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from roval.models.formula.parser import Step, parse, read_number
from roval.outputs.files.workbook.expression import Expression, as_test, call, literal, operate, where
from roval.outputs.files.workbook.sheet import Sheet

Reading = Literal["now", "at_start", "average"]
_SPELLING = {"**": "^", "==": "=", "!=": "<>", "log": "LN", "floor": "INT"}
_LONGEST_REPEAT, _MOST_ARGUMENTS = 60, 5


class Untranslatable(Exception):
    """The formula reads something that no cell holds."""


def translate(
    text: str, look_up: Callable[[str, Reading], Expression], sheet: Sheet, column: int
) -> Expression:
    """Parts that are too long for one cell are put on `sheet`."""
    steps = parse(text)
    stack: list[Any] = []  # expressions, and the lists of a curve
    for step, reading in zip(steps, _readings(steps), strict=True):
        operands = [stack.pop() for _ in range(step.arity)][::-1]
        if step.kind == "list":
            stack.append(operands)
        elif step.kind == "number":
            stack.append(literal(read_number(step.text)))
        elif step.kind == "name":
            stack.append(look_up(step.text, reading))
        elif step.kind == "operator":
            stack.append(sheet.shortened(_operator(step.text, *operands), column))
        else:
            stack.append(sheet.shortened(_function(step.text.lower(), operands, sheet, column), column))
    return stack[0]


def _readings(steps: tuple[Step, ...]) -> list[Reading]:
    """For each step, whether it stands inside at_start() or average()."""
    readings: list[Reading] = ["now"] * len(steps)
    firsts: list[int] = []
    for index, step in enumerate(steps):
        first = min([index, *(firsts.pop() for _ in range(step.arity))])
        firsts.append(first)
        if step.kind == "call" and step.text.lower() == "average":
            readings[first:index] = ["average"] * (index - first)
        elif step.kind == "call" and step.text.lower() == "at_start":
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
    if sign == "**":
        return power(a, b)
    if sign == "*" and np.isnan(a.value * b.value):  # a constant 0 switches off what is undefined
        return where(a if a.value == 0 else b, a * b, 0)
    return operate(_SPELLING.get(sign, sign), a, b)


def power(base: Expression, exponent: Expression) -> Expression:
    """0^0 is 1 to roval and an error to Excel, so it is guarded wherever a changed input could lead to it."""
    raised = base**exponent
    if not all(part.inputs or part.value == 0 for part in (base, exponent)):
        return raised
    # The guard changes no value, so it adds no kink that would make an input approximate.
    return replace(where(exponent, raised, 1), frozen=raised.frozen)


def _function(name: str, args: list[Any], sheet: Sheet, column: int) -> Expression:
    if name in ("at_start", "average"):
        return args[0]
    if name == "where":
        return where(*args)
    if name == "ceil":  # CEILING rounds a negative number differently from one program to the next
        return -call("INT", -args[0])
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
