"""A config's quantities on a grid of outcomes, and formulas as they look to one who knows only some."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import cache, cached_property
from typing import NamedTuple

from roval import limits
from roval.errors import Fault, RefusedError
from roval.models.config.processes.quantities import QuantityConfig
from roval.models.formula import tree
from roval.models.formula.tree import Node, apply, number
from roval.models.market.quantity_laws import Law, Outcomes
from roval.numerics.arrays import Array

Known = tuple[tuple[str, float], ...]  # the quantities that have been seen, in the order of their names


class Draws(NamedTuple):
    """Quantities drawn along paths. Each call of `normals` gives a new standard normal for each path."""

    laws: Mapping[str, Law]
    yearly: frozenset[str]

    def once(self, normals: Callable[[], Array]) -> dict[str, Array]:
        return {name: law.of_normal(normals()) for name, law in self.laws.items() if name not in self.yearly}

    def for_a_year(self, normals: Callable[[], Array]) -> dict[str, Array]:
        return {name: law.of_normal(normals()) for name, law in self.laws.items() if name in self.yearly}


class Quantities:
    def __init__(self, configs: Mapping[str, QuantityConfig], count: int) -> None:
        """Hold the quantities' laws. Each continuous one is given `count` outcomes."""
        self.laws, self.count = {name: each.distribution() for name, each in configs.items()}, count
        self.yearly = frozenset(name for name, each in configs.items() if each.drawn == "yearly")
        # These are the quantities whose outcomes have been needed. The others have entered only by their
        # mean.
        self.gridded: set[str] = set()

    @cached_property
    def outcomes(self) -> Callable[[str], Outcomes]:
        return cache(self._outcomes)

    @cached_property
    def _averaged(self) -> Callable[[Node, str], Node]:
        return cache(self._average)

    def _outcomes(self, name: str) -> Outcomes:
        self.gridded.add(name)
        return self.laws[name].outcomes(self.count)

    def draws(self, names: Collection[str]) -> Draws:
        return Draws({name: law for name, law in self.laws.items() if name in names}, self.yearly)

    def combinations(self, names: Collection[str], count: int) -> int:
        return math.prod(len(self.laws[name].outcomes(count).values) for name in names)

    def seen(self, node: Node, known: Known | None) -> Node:
        """Return the expectation of `node` given what is known.

        With None, the quantities stay in it as variables.
        """
        if known is None or node.variables.isdisjoint(self.laws):
            return node
        node = tree.substitute(node, {name: number(value) for name, value in known})
        for name in sorted(node.variables & self.laws.keys()):
            node = self._averaged(node, name)
        return node

    def _average(self, root: Node, name: str) -> Node:
        """Return a formula's expectation over one quantity.

        It is taken as far inside as the formula is linear, so that closed forms are kept.
        """
        order, wanted = tree.walk(root), {root}
        for node in reversed(order):
            if node in wanted and _is_linear(node, name):
                wanted.update(node.args)
        new: dict[Node, Node] = {}
        for node in filter(wanted.__contains__, order):
            if name not in node.variables:
                new[node] = node
            elif node.name:
                new[node] = number(self.laws[name].mean)
            elif _is_linear(node, name):
                new[node] = apply(node.op, *(new[arg] for arg in node.args))
            else:
                new[node] = self._over_outcomes(node, name)
        return new[root]

    def _over_outcomes(self, node: Node, name: str) -> Node:
        values, chances = self.outcomes(name)
        if len(values) * len(tree.walk(node)) > 10 * limits.FORMULA_TERMS:
            message = "too many unknown quantities meet in one formula that is not linear in them. Merge some"
            raise RefusedError(Fault(message, key=f"factors.{name}"))
        terms = [
            tree.substitute(node, {name: number(value)}) * chance
            for value, chance in zip(values.tolist(), chances.tolist(), strict=True)
        ]
        while len(terms) > 1:
            terms = [tree.total(terms[index : index + 2]) for index in range(0, len(terms), 2)]
        return terms[0]


def _is_linear(node: Node, name: str) -> bool:
    """Whether a node is linear in those of its arguments that read the quantity."""
    reads = [name in arg.variables for arg in node.args]
    return (
        node.op in ("+", "-")
        or (node.op == "*" and not all(reads))
        or (node.op == "/" and not reads[1])
        or (node.op == "where" and not reads[0])
    )
