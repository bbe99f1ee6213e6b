"""A config's `mean(x)` over a known period, as a formula tree.

Whatever is constant over the period is taken out in front of the mean, as far as `x` is linear in it. So
`mean(price * output)` is the price's shock times a mean of series alone, and keeps its closed form.
"""

from roval.models.formula import tree
from roval.models.formula.tree import MOMENT, ONE, ZERO, Node, apply, variable

# A sum of products. Each key changes within the period, and its value does not.
Terms = dict[Node, Node]
_MOST_TERMS = 32


def averaged(formula: Node, begin: Node, end: Node, may_interpolate: bool = False) -> Node:
    """Return the mean of `formula` as its MOMENT runs from `begin` to `end`."""
    if begin is end:
        return tree.substitute(formula, {MOMENT: begin})
    means = [x * _mean_of(part, begin, end, may_interpolate) for part, x in terms_of(formula).items()]
    return tree.total(means)


def _mean_of(part: Node, begin: Node, end: Node, may_interpolate: bool) -> Node:
    if MOMENT not in part.variables:
        return part
    if part.op == "mean":
        return tree.series_mean(part.args[0].source, begin, end)
    from roval.models.series.row_formula import RowFormula
    from roval.numerics.interpolant.table import Fidelity

    inputs: list[Node] = []
    formula = with_inputs_apart(part, inputs)
    fidelity = Fidelity.TABLED if may_interpolate and inputs else Fidelity.EXACT
    return tree.series_mean(RowFormula(formula, fidelity), begin, end, *inputs)


def input_name(number: int) -> str:
    return f"@input{number}"


def with_inputs_apart(formula: Node, inputs: list[Node]) -> Node:
    """Return a formula with a name for each part that is fixed over the period, and add those to `inputs`."""

    def as_input(node: Node) -> Node | None:
        if MOMENT in node.variables:
            return None
        if not node.variables:
            return node
        inputs.append(node)
        return variable(input_name(len(inputs) - 1))

    return tree.rewrite(formula, as_input)


def terms_of(root: Node) -> Terms:
    found: dict[Node, Terms] = {}
    for node in tree.walk(root):
        terms = _expanded(node, found) if MOMENT in node.variables else {ONE: node}
        found[node] = terms if terms and len(terms) <= _MOST_TERMS else {node: ONE}
    return found[root]


def _expanded(node: Node, found: dict[Node, Terms]) -> Terms | None:
    """Multiply out one operation, given its arguments' terms. Return None if it is not linear in them."""
    if node.op not in ("+", "-", "*", "/", "where"):
        return None
    *_, first, last = (found[arg] for arg in node.args)
    if node.op in ("+", "-"):
        products = [*first.items(), *((part, x if node.op == "+" else -x) for part, x in last.items())]
    elif node.op == "*":
        products = [(a * b, x * y) for a, x in first.items() for b, y in last.items()]
    elif node.op == "/":
        divisor, size = next(iter(last.items())) if len(last) == 1 else (node.args[1], ONE)
        products = [(part / divisor, x / size) for part, x in first.items()]
    else:
        # The test stays on both factors, so that neither is read where the config has guarded against it.
        test = node.args[0]
        products = []
        for terms, order in ((first, 1), (last, -1)):
            for part, x in terms.items():
                guarded = apply("where", test, *(x, ZERO)[::order]) if MOMENT not in test.variables else x
                is_plain = part is ONE and guarded is not x
                products.append((ONE if is_plain else apply("where", test, *(part, ZERO)[::order]), guarded))
    summed: Terms = {}
    for part, constant in products:
        if constant is not ZERO:
            summed[part] = summed.get(part, ZERO) + constant
    return summed
