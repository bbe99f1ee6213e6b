"""Quantities that steer a problem's future, found in its formulas, for a regression to use."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.market.market import Levels
from roval.models.plan.plan import Plan
from roval.models.problem.problem import Function
from roval.numerics.arrays import Array, Values


def features(plan: Plan) -> Iterator[Function]:
    """Yield the two largest arguments of each `max` of random amounts, and the two least of a `min`."""
    factors = plan.moving.keys()
    for node in tree.walk(*(formula.node for formula in plan.formulas)):
        random = [arg for arg in node.args if not arg.variables.isdisjoint(factors)]
        if node.op not in ("max", "min") or len(random) < 2 or not node.variables - {tree.T} <= factors:
            continue
        opposite = "min" if node.op == "max" else "max"
        leader, second = tree.apply(node.op, *random[:2]), tree.apply(opposite, *random[:2])
        for arg in random[2:]:
            second = tree.apply(node.op, second, tree.apply(opposite, leader, arg))
            leader = tree.apply(node.op, leader, arg)
        for rank in (leader, second):
            yield Function(partial(_finite_or_zero, rank), rank.variables - {tree.T})


def _finite_or_zero(node: tree.Node, time: Values, levels: Levels) -> Array:
    value = evaluate(node, {**levels, tree.T: time})
    return np.where(np.isfinite(value), value, 0.0)
