"""Formula trees. Equal subtrees are one object, so a param used many times is stored and computed once."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any
from weakref import WeakValueDictionary

from roval.models.market import names

# The marks keep roval's own variables apart from any name that a user may choose.
T, START, AGE, REVENUE, PV, CAPEX = "@t", "@start", "@age", "@revenue", "@pv", "@capex"
PAID, SIZE = "@paid", "@size"  # In an operating option: the capex paid so far, and the size against the plan.
BUILT, RUNNING = "built:", "running:"  # These prefix the name of an asset that a formula reads.
CLOSES = "@closes"  # The time at which an asset is replaced. It is infinite if nothing replaces it.
MOMENT = "@moment"  # The time inside `mean(...)`, which runs over the whole period.
CLOCK = frozenset((T, START, AGE))
AT_START, AVERAGE, AMOUNT = names.AT_START, names.AVERAGE, names.AMOUNT
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# Two numbers that differ by less than this share count as equal in a comparison, and in floor and ceil.
# Without it `t - start == 8` would hold for some starts and not for others, by the rounding of their sums.
TIE = 1e-11


class Node:
    """An operation on `args`. A `number` holds `value`, a `variable` its `name`, and a `series` its `source`.

    A series is read by `mean(series, begin, end)`. Its source is its name, until that is bound to its data.
    A config's `mean(x)` is `period_mean(x, t)` until its period is known. Binding then turns it into
    `mean(source, begin, end, *inputs)`, whose source is a formula to work out row by row, or a dispatch.
    """

    __slots__ = ("__weakref__", "args", "name", "op", "source", "value", "variables")

    def __init__(self, op: str, args: tuple["Node", ...], value: float, name: str, source: Any) -> None:
        self.op, self.args, self.value, self.name, self.source = op, args, value, name, source
        self.variables: frozenset[str] = (
            frozenset([name]) if name else frozenset().union(*[arg.variables for arg in args])
        )
        if op == "period_mean":
            self.variables -= {MOMENT}

    @property
    def is_number(self) -> bool:
        return self.op == "number"

    def __add__(self, other: "Node | float") -> "Node":
        return apply("+", self, other)

    def __sub__(self, other: "Node | float") -> "Node":
        return apply("-", self, other)

    def __mul__(self, other: "Node | float") -> "Node":
        return apply("*", self, other)

    def __truediv__(self, other: "Node | float") -> "Node":
        return apply("/", self, other)

    def __neg__(self) -> "Node":
        return apply("*", -1.0, self)


_nodes: WeakValueDictionary[tuple[object, ...], Node] = WeakValueDictionary()


def _intern(
    op: str, args: tuple[Node, ...] = (), value: float = 0.0, name: str = "", source: Any = None
) -> Node:
    key = (op, args, value, name, source)
    node = _nodes.get(key)
    if node is None:
        node = _nodes[key] = Node(op, args, value, name, source)
    return node


def number(value: float) -> Node:
    return _intern("number", value=float(value))


def variable(name: str) -> Node:
    return _intern("variable", name=name)


def source_node(source: Any) -> Node:
    return _intern("series", source=source)


def series_mean(source: Any, begin: Node, end: Node, *inputs: Node) -> Node:
    return apply("mean", source_node(source), begin, end, *inputs)


ZERO, ONE = number(0), number(1)


def _interpolate(x: float, *points: float) -> float:
    pairs = list(zip(points[::2], points[1::2], strict=True))
    for (x0, y0), (x1, y1) in pairwise(pairs):
        if x <= x1:
            return y0 + (y1 - y0) * max(x - x0, 0) / (x1 - x0)
    return pairs[-1][1]


def _zero_if_rounding(value: float, size: float) -> float:
    """Return 0 for a value that is only the rounding left over from terms of this size."""
    return 0.0 if abs(value) < TIE * abs(size) else value


def _comparison(test: Callable[[float, float], bool]) -> Callable[[float, float], float]:
    return lambda a, b: test(0.0 if a == b else _zero_if_rounding(a - b, a), 0.0)


def _to_whole(direction: Callable[[float], int]) -> Callable[[float], float]:
    return lambda x: direction(x) if _zero_if_rounding(x - round(x), x) else round(x)


_ON_NUMBERS: dict[str, Callable[..., float]] = {
    "+": lambda a, b: _zero_if_rounding(a + b, a),
    "-": lambda a, b: _zero_if_rounding(a - b, a),
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
    "==": _comparison(operator.eq),
    "!=": _comparison(operator.ne),
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sin": lambda x: _zero_if_rounding(math.sin(x), min(abs(x), 1.0)),
    "cos": lambda x: _zero_if_rounding(math.cos(x), 1.0),
    "abs": abs,
    "min": min,
    "max": max,
    "floor": _to_whole(math.floor),
    "ceil": _to_whole(math.ceil),
    "curve": _interpolate,
}


def apply(op: str, *operands: Node | float) -> Node:
    """Return the node for an operation, folded to a number where it can be.

    An undefined result folds to NaN.
    """
    args = tuple([arg if isinstance(arg, Node) else number(arg) for arg in operands])
    first, last = args[0], args[-1]
    if op == "where" and first.is_number:
        return first if math.isnan(first.value) else args[1] if first.value else last
    if op == "period_mean" and first.is_number:
        return first
    if op == "mean" and all(arg.is_number for arg in args[1:]) and not isinstance(first.source, str):
        mean = float(first.source.mean(*[arg.value for arg in args[1:]]))
        # A mean with no value stays a node, so that an error can say what it lacks.
        return number(mean) if math.isfinite(mean) else _intern(op, args)
    if all(arg.is_number for arg in args):
        values = [arg.value for arg in args]
        try:
            return number(math.nan if any(map(math.isnan, values)) else _ON_NUMBERS[op](*values))
        except (ArithmeticError, ValueError):
            return number(math.nan)
    if (op in ("+", "-") and last is ZERO) or (op in ("*", "/", "**") and last is ONE):
        return first
    if (op == "+" and first is ZERO) or (op == "*" and first is ONE):
        return last
    if op == "*" and ZERO in args:
        return ZERO
    return _intern(op, args)


def total(nodes: Iterator[Node] | list[Node]) -> Node:
    return sum(nodes, ZERO)


def walk(*roots: Node) -> list[Node]:
    """Return every distinct node, each after its arguments.

    It uses a loop, as a long sum is too deep for recursion.
    """
    order: dict[Node, None] = {}
    stack = list(roots)
    while stack:
        waiting = [arg for arg in stack[-1].args if arg not in order]
        if waiting:
            stack.extend(waiting)
        else:
            order[stack.pop()] = None
    return list(order)


def substitute(root: Node, values: Mapping[str, Node]) -> Node:
    if root.variables.isdisjoint(values):
        return root
    new: dict[Node, Node] = {}
    for node in walk(root):
        if node.variables.isdisjoint(values):
            new[node] = node
        else:
            new[node] = values[node.name] if node.name else apply(node.op, *[new[arg] for arg in node.args])
    return new[root]


def rewrite(root: Node, replacement: Callable[[Node], Node | None]) -> Node:
    """Rebuild `root` from the top down. Where `replacement` gives a node, it stands for the whole subtree."""
    new: dict[Node, Node] = {}
    opened: set[Node] = set()
    stack = [root]
    while stack:
        node = stack.pop()
        if node in new:
            continue
        if node in opened:
            args = tuple(new[arg] for arg in node.args)
            new[node] = node if args == node.args else apply(node.op, *args)
        elif (replaced := replacement(node)) is not None:
            new[node] = replaced
        else:
            opened.add(node)
            stack += [node, *node.args]
    return new[root]


def with_means(root: Node, replacement: Callable[[Any, Node, Node], Node]) -> Node:
    """Replace each reading of a series in `root`, given the series and the ends of its window."""

    def replaced(node: Node) -> Node | None:
        if node.op != "mean":
            return None
        source, args = node.args[0].source, [with_means(arg, replacement) for arg in node.args[1:]]
        if hasattr(source, "formula"):
            return series_mean(replace(source, formula=with_means(source.formula, replacement)), *args)
        return replacement(source, *args)

    return rewrite(root, replaced)


def at_each_moment(root: Node) -> Node:
    """Return `root` as it stands inside `mean(...)`, where the time runs over the period.

    An inner `mean(...)` is about the same period as the outer one, and a shock's mean is read once, so
    both keep their time.
    """

    def replaced(node: Node) -> Node | None:
        if node.op == "period_mean" or (node.op == "mean" and not isinstance(node.args[0].source, str)):
            return node
        return variable(MOMENT) if node.name == T else None

    return rewrite(root, replaced)


def period_mean(root: Node) -> Node:
    """Return the node for a config's `mean(root)`."""
    return apply("period_mean", at_each_moment(root), variable(T))


def as_at_start(root: Node, factors: frozenset[str]) -> Node:
    """Return a formula with its time, its factors and any `built` as they stood on the day of investment."""
    locked = factors.union(name for name in root.variables if name.startswith(BUILT))
    return substitute(root, {T: variable(START)} | {name: variable(AT_START + name) for name in locked})
