"""Telling from a formula's form whether it is a straight line in some of its variables."""

import math
from collections.abc import Iterable

from roval.models.formula import tree
from roval.models.formula.tree import Node


def is_affine(root: Node, variables: Iterable[str]) -> bool:
    """Whether the formula is a straight line in `variables`, jointly."""
    watched = frozenset(variables)
    for node in tree.walk(root):
        inside = [not arg.variables.isdisjoint(watched) for arg in node.args]
        straight = {"+": True, "-": True, "*": not all(inside)}.get(node.op, False)
        if any(inside) and not (
            straight or (node.op == "/" and not inside[1]) or (node.op == "where" and not inside[0])
        ):
            return False
    return True


def weight_of_pv(payoff: Node) -> float:
    """Return what one more unit of `pv` adds to a payoff, or NaN if that is not a constant."""
    weights: dict[Node, float] = {}
    for node in tree.walk(payoff):
        if tree.PV not in node.variables or not node.args:
            weights[node] = float(node.name == tree.PV)
        elif node.op in ("+", "-"):
            weights[node] = weights[node.args[0]] + (1 if node.op == "+" else -1) * weights[node.args[1]]
        else:
            weights[node] = math.nan
    return weights[payoff]
