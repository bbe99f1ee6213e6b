"""Formulas in exact fractions. Only what reads a factor or a series is in floating point.

An array has the factor's nodes down its first axis and, inside `mean`, the rows along its second.
"""

import ast
import math
import operator
from fractions import Fraction
from functools import cache

import numpy as np

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# Each function is given for numbers, and then for arrays.
FUNCTIONS = {
    "min": (min, np.minimum),
    "max": (max, np.maximum),
    "abs": (abs, np.abs),
    "floor": (math.floor, np.floor),
    "ceil": (math.ceil, np.ceil),
    "where": (lambda test, yes, no: yes if test else no, np.where),
}


@cache
def parsed(text):
    return ast.parse(text, mode="eval").body


def applied(on_numbers, on_arrays, values):
    if any(isinstance(each, np.ndarray) for each in values):
        return 1.0 * on_arrays(*(np.asarray(each, dtype=float) for each in values))
    return Fraction(on_numbers(*values))


def evaluate(node, names, mean):
    def of(*nodes):
        return [evaluate(each, names, mean) for each in nodes]

    match node:
        case ast.Constant(value):
            return Fraction(str(value))
        case ast.Name(name):
            return names[name]
        case ast.UnaryOp(ast.USub(), operand):
            return -of(operand)[0]
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
            return applied(OPERATORS[type(sign)], OPERATORS[type(sign)], of(left, right))
        case ast.Call(ast.Name("mean"), [inner]):
            return mean(inner)
        case ast.Call(ast.Name(name), arguments):
            return applied(*FUNCTIONS[name], of(*arguments))
    raise NotImplementedError(ast.unparse(node))


def exact(formula, **names):
    """A formula that reads no factor and no series."""
    return evaluate(parsed(str(formula)), names, None)


def read(formula, names, rows=None, curve=None):
    """An amount at each node. `curve` is the series that multiplies the shock in `price`, if any does."""
    shares, middles, values = rows or (None, None, {})

    def with_series(series):
        return names | series | ({"price": names["price"] * series[curve]} if curve else {})

    def mean(inner):
        # The middle of a row stands for all its moments, as the generator's means are straight lines in t.
        by_row = evaluate(inner, with_series(values) | {"t": middles}, mean)
        return np.sum(np.atleast_2d(by_row) * shares, axis=1, keepdims=True)

    means = {name: np.array([[shares @ column]]) for name, column in values.items()}
    return np.asarray(evaluate(parsed(str(formula)), with_series(means), mean), dtype=float)
