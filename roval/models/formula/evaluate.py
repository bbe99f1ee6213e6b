"""Running a formula tree on NumPy arrays."""

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from roval.errors import Fault, InputError
from roval.models.formula import tree
from roval.models.formula.tree import Node
from roval.numerics.arrays import Array, Values


def _zero_if_rounding(value: Values, size: Values) -> Values:
    """Return 0 wherever a value is only the rounding left over from terms of this size."""
    return np.where(np.abs(value) < tree.TIE * np.abs(size), 0.0, value)


def _comparison(test: Callable[..., Any]) -> Callable[..., Any]:
    def compare(a: Values, b: Values) -> Values:
        holds = test(np.where(np.abs(a - b) < tree.TIE * np.abs(a), b, a), b)
        # A NaN must not vanish into a plain "false".
        return np.where(np.isnan(a) | np.isnan(b), np.nan, holds)

    return compare


def _to_whole(direction: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x: np.where(_zero_if_rounding(x - np.rint(x), x) == 0, np.rint(x), direction(x))


def _where(test: Values, a: Values, b: Values) -> Values:
    chosen = np.where(test, a, b)
    return np.where(np.isnan(test), np.nan, chosen) if np.isnan(test).any() else chosen


def _curve(x: Values, *points: Any) -> Values:
    xs, ys = points[::2], points[1::2]
    if not any(map(np.ndim, ys)):
        return np.interp(x, xs, ys)
    return sum(y * np.interp(x, xs, unit) for y, unit in zip(ys, np.eye(len(xs)), strict=True))


_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "mean": lambda series, *window: series.mean(*window),
    "abs": np.abs,
    "min": lambda *args: reduce(np.minimum, args),
    "max": lambda *args: reduce(np.maximum, args),
    "floor": _to_whole(np.floor),
    "ceil": _to_whole(np.ceil),
    "where": _where,
    "curve": _curve,
}
# The operations whose result can cancel to 0. These slower forms are used only where a test reads the result.
_CANCELLING: dict[str, Callable[..., Any]] = {
    "+": lambda a, b: _zero_if_rounding(np.add(a, b), a),
    "-": lambda a, b: _zero_if_rounding(np.subtract(a, b), a),
    "sin": lambda x: _zero_if_rounding(np.sin(x), np.minimum(np.abs(x), 1.0)),
    "cos": lambda x: _zero_if_rounding(np.cos(x), 1.0),
}


@lru_cache(maxsize=1024)
def _program(root: Node) -> list[tuple[Node, Callable[..., Any] | None, list[Node]]]:
    """List each node in order, with its operation and the arguments whose arrays can be freed after it."""
    order = tree.walk(root)
    last_user = {arg: node for node in order for arg in node.args}
    tests = [node for node in order if node.op in (*tree.COMPARISONS, "floor", "ceil")]
    tested = set(tree.walk(*tests, *(node.args[0] for node in order if node.op == "where")))
    return [
        (
            node,
            (node in tested and _CANCELLING.get(node.op)) or _ON_ARRAYS.get(node.op),
            [arg for arg in set(node.args) if last_user[arg] is node],
        )
        for node in order
    ]


def evaluate(root: Node, variables: Mapping[str, Values]) -> Array:
    """Return a formula's value, broadcast over the variables that it uses. It may hold NaN."""
    if not root.args:
        return np.asarray(variables[root.name] if root.name else root.value, dtype=float)
    values: dict[Node, Values] = {}
    with np.errstate(all="ignore"):
        for node, operation, spent in _program(root):
            if operation:
                values[node] = operation(*[values[arg] for arg in node.args])
                for arg in spent:
                    del values[arg]
            else:
                values[node] = variables[node.name] if node.name else node.source or node.value
    return np.asarray(values[root], dtype=float)


def evaluate_finite(root: Node, variables: Mapping[str, Values], key: str, text: str = "") -> Array:
    """Evaluate a formula, and raise an error that names it and its inputs if it is NaN or infinite."""
    result = evaluate(root, variables)
    finite = np.isfinite(result)
    if finite.all():
        return result
    index = np.unravel_index(np.argmin(finite), finite.shape)
    point = {name: np.broadcast_to(variables[name], result.shape)[index] for name in root.variables}
    if fault := series_fault(root, point):
        raise InputError(fault)
    inputs = ", ".join(f"{name.lstrip('@')} = {point[name]:.6g}" for name in sorted(root.variables))
    message = (
        f"the formula is {'NaN' if np.isnan(result[index]) else 'infinite'}{inputs and ' at '}{inputs}. "
        "Guard it with where(), min() or max()"
    )
    raise InputError(Fault(message, key=key, excerpt=text or None))


def series_fault(node: Node, point: Mapping[str, Values]) -> Fault | None:
    """Follow a NaN down the tree to a series with a gap, past any branch of a `where` that is not taken."""
    while node.op != "mean" or any(np.isnan(evaluate(arg, point)) for arg in node.args[3:]):
        args = node.args[3:] if node.op == "mean" else node.args
        if node.op == "where":
            test = evaluate(args[0], point)
            args = args[:1] if np.isnan(test) else (args[1] if test else args[2],)
        undefined = [arg for arg in args if np.isnan(evaluate(arg, point))]
        if not undefined:
            return None
        node = undefined[0]
    return node.args[0].source.fault(*(evaluate(end, point) for end in node.args[1:]))
