"""A `when` on a mesh: the share of each node's cell in which it holds.

Read at the nodes alone, a barrier would jump from one to the next, and values would hardly converge.
"""

from collections.abc import Callable

from roval.errors import InputError
from roval.models.formula.tree import ZERO, Node, apply
from roval.models.market.market import Levels
from roval.models.problem.problem import CellShare
from roval.numerics.arrays import Values

_SIDES = {">": 1, ">=": 1, "<": -1, "<=": -1}


def open_share(
    condition: Node,
    read: Callable[[Node, Values, Levels], Values],
    time: Values,
    levels: Levels,
    cut: CellShare,
) -> Values:
    def holds(node: Node) -> Values:
        return (read(node, time, levels) != 0) * 1.0

    def share(node: Node) -> Values:
        if node.op in _SIDES:
            margin = read(apply("-", *node.args), time, levels)
            return cut(holds(node), _SIDES[node.op] * margin)
        if node.op == "where":  # `and` and `or` are written as `where` too.
            test, then, otherwise = map(share, node.args)
            return test * then + (1 - test) * otherwise
        if node.op in ("==", "!=") and node.args[1] is ZERO:
            return share(node.args[0]) if node.op == "!=" else 1 - share(node.args[0])
        return share(node.args[0]) * share(node.args[1]) if node.op == "*" else holds(node)

    try:
        return share(condition)
    except InputError:  # A part may be undefined where the rest of the condition makes it count for nothing.
        return holds(condition)
