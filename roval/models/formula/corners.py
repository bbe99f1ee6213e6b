"""Where formulas jump or bend in one variable, so that sums and searches do not step over the place."""

from collections.abc import Iterable

from roval.models.formula import tree
from roval.models.formula.tree import Node


def corners(roots: Iterable[Node], name: str, given: frozenset[str] = frozenset()) -> list[Node]:
    """Return the values of `name` at which a test turns, as formulas in the variables `given`.

    Only a test that is linear in `name` is placed rightly. Any other gives a harmless wrong place, or NaN.
    """
    tests = []
    for node in tree.walk(*roots):
        if node.op in (*tree.COMPARISONS, "min", "max"):
            tests += [node.args[0] - other for other in node.args[1:]]
        elif node.op == "curve":
            tests += [node.args[0] - knot for knot in node.args[1::2]]
    found = []
    for test in tests:
        if test.variables - given == {name}:
            at_zero, at_one = (tree.substitute(test, {name: value}) for value in (tree.ZERO, tree.ONE))
            found.append(at_zero / (at_zero - at_one))
    return list(dict.fromkeys(found))
