"""Spreadsheet expressions. Each carries its value, so that the file can store it, and what it depends on."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

# Among the inputs of a time at which a continuous flow is sampled. The samples are placed around its kinks,
# so an input that moves a kink makes their sum inexact.
SAMPLED = "@sampled"
_ROUNDING = 1e-12  # relative; a spreadsheet keeps 15 digits
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_OPERATORS: dict[str, tuple[int, Callable[[Any, Any], Any]]] = {
    "+": (_SUM, operator.add),
    "-": (_SUM, operator.sub),
    "*": (_PRODUCT, operator.mul),
    "/": (_PRODUCT, operator.truediv),
    "^": (_POWER, operator.pow),
    "<": (_COMPARISON, operator.lt),
    "<=": (_COMPARISON, operator.le),
    ">": (_COMPARISON, operator.gt),
    ">=": (_COMPARISON, operator.ge),
    "=": (_COMPARISON, operator.eq),
    "<>": (_COMPARISON, operator.ne),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "EXP": np.exp,
    "LN": np.log,
    "SQRT": np.sqrt,
    "SIN": np.sin,
    "COS": np.cos,
    "ABS": np.abs,
    "INT": np.floor,
    "MIN": lambda *args: np.min(np.hstack(args)),
    "MAX": lambda *args: np.max(np.hstack(args)),
    "SUM": np.sum,
    "SUMPRODUCT": lambda *args: np.sum(reduce(operator.mul, args)),
    "SUMIF": lambda keys, key, amounts: np.sum(amounts[keys == key]),
}
_KINKED, _LINEAR = ("ABS", "INT", "MIN", "MAX"), ("SUM", "SUMIF")


@dataclass(frozen=True, eq=False)
class Expression:
    text: str
    value: Any  # a number, text, or an array for a range. NaN stands for an error
    binding: int = _ATOM
    depth: int = 0  # of functions within functions
    inputs: frozenset[str] = frozenset()  # by key: those that it reads
    frozen: frozenset[str] = frozenset()  # those that it should follow but cannot, through a marked value
    risks: frozenset[str] = frozenset()  # the keys of the uncertain factors in it, and of their correlations
    curved: bool = False  # whether its expectation can differ from its value at expected prices

    def certain(self) -> "Expression":
        """Return the same figure as one that is settled today, whatever it was worked out from."""
        return replace(self, risks=frozenset(), curved=False)

    def __add__(self, other: "Operand") -> "Expression":
        return operate("+", self, other)

    def __radd__(self, other: float) -> "Expression":
        return operate("+", other, self) if other else self

    def __sub__(self, other: "Operand") -> "Expression":
        return operate("-", self, other)

    def __rsub__(self, other: float) -> "Expression":
        return operate("-", other, self)

    def __mul__(self, other: "Operand") -> "Expression":
        return operate("*", self, other)

    def __truediv__(self, other: "Operand") -> "Expression":
        return operate("/", self, other)

    def __pow__(self, other: "Operand") -> "Expression":
        return operate("^", self, other)

    def __neg__(self) -> "Expression":
        # A spreadsheet reads -x^2 as (-x)^2, so a sign stands only before an atom.
        own = as_number(self)
        return derived(f"-{_within(own, _ATOM)}", -own.value, own, binding=_PRODUCT)


Operand = Expression | float | str


def literal(value: Operand) -> Expression:
    if isinstance(value, Expression):
        return value
    if isinstance(value, str):
        return Expression('"{}"'.format(value.replace('"', '""')), value)
    if not math.isfinite(value):
        return Expression("NA()", np.float64(np.nan))
    text = repr(float(value)).removesuffix(".0").upper()
    return Expression(text, np.float64(value), _PRODUCT if text[0] == "-" else _ATOM)


def derived(
    text: str, value: Any, *parts: Expression, binding: int = _ATOM, bends: bool = False, kink: bool = False
) -> Expression:
    """An expression that depends on all that its `parts` do."""
    inputs = frozenset().union(*(part.inputs for part in parts))
    frozen = frozenset().union(*(part.frozen for part in parts))
    return Expression(
        text,
        np.float64(np.nan) if isinstance(value, float) and math.isinf(value) else value,
        binding,
        max((part.depth for part in parts), default=0) + (binding == _ATOM),
        inputs,
        frozen | inputs if kink and SAMPLED in inputs else frozen,
        frozenset().union(*(part.risks for part in parts)),
        bends or any(part.curved for part in parts),
    )


def located(address: str, content: Expression) -> Expression:
    """A reference to the cell that holds `content`."""
    return replace(content, text=address, binding=_ATOM, depth=0)


def _within(operand: Expression, binding: int) -> str:
    return operand.text if operand.binding >= binding else f"({operand.text})"


def as_number(operand: Operand) -> Expression:
    """TRUE is not equal to 1 in a spreadsheet, and MIN and SUM pass over a cell that holds it."""
    own = literal(operand)
    if own.binding != _COMPARISON:
        return own
    if np.ndim(own.value):  # IF does not run over a range, and arithmetic does
        return located(f"({own.text})", own)
    return where(own, 1, 0)


def as_test(operand: Expression) -> Expression:
    return operand if operand.binding == _COMPARISON else operate("<>", operand, 0)


def operate(sign: str, first: Operand, second: Operand) -> Expression:
    (binding, compute), a, b = _OPERATORS[sign], as_number(first), as_number(second)
    with np.errstate(all="ignore"):
        value = compute(a.value, b.value)
    if binding == _COMPARISON:
        value = np.where(np.isnan(a.value + b.value), np.nan, value)[()]
    left = _within(a, _ATOM if sign == "^" else binding)
    right = f"({b.text})" if b.text[0] == "-" else _within(b, binding + 1)
    # The mean of a product is the product of the means, as long as the two are independent.
    bends = {"+": (), "-": (), "*": a.risks & b.risks, "/": b.risks}.get(sign, a.risks | b.risks)
    return derived(
        left + sign + right, value, a, b, binding=binding, bends=bool(bends), kink=binding == _COMPARISON
    )


def call(name: str, *operands: Operand) -> Expression:
    args = [as_number(operand) for operand in operands]
    with np.errstate(all="ignore"):
        value = _FUNCTIONS[name](*(arg.value for arg in args))
    bends = name not in _LINEAR and any(arg.risks for arg in args)
    text = f"{name}({','.join(arg.text for arg in args)})"
    return derived(text, value, *args, bends=bends, kink=name in _KINKED)


def where(condition: Expression, then: Operand, otherwise: Operand) -> Expression:
    test, a, b = as_test(condition), as_number(then), as_number(otherwise)
    value = test.value if np.isnan(test.value) else a.value if test.value else b.value
    return derived(f"IF({test.text},{a.text},{b.text})", value, test, a, b)


def unless_error(attempt: Expression, otherwise: Operand) -> Expression:
    a, b = as_number(attempt), as_number(otherwise)
    failed = isinstance(a.value, float) and math.isnan(a.value)
    return derived(f"IFERROR({a.text},{b.text})", b.value if failed else a.value, a, b)


def is_near(a: Operand, b: Operand, tolerance: Operand) -> Expression:
    return operate("<=", call("ABS", a if b == 0 else operate("-", a, b)), tolerance)


def is_a_number(cell: Expression) -> Expression:
    return derived(f"ISNUMBER({cell.text})", np.float64(not np.isnan(cell.value)), binding=_COMPARISON)


def has_changed(cell: Expression, was: Expression) -> Expression:
    """1 or 0. Text in place of a number is a change, and so is an empty cell."""
    if isinstance(was.value, str):
        return derived(f"IF(EXACT({cell.text},{was.text}),0,1)", np.float64(cell.value != was.value))
    if np.isnan(was.value):
        return derived(f"IF(ISNA({cell.text}),0,1)", np.float64(0))
    moved = where(is_near(cell, was, call("ABS", was) * _ROUNDING), 0, 1)
    return derived(f"IF(ISNUMBER({cell.text}),{moved.text},1)", moved.value)
