"""A dispatch as a node of a formula tree."""

from collections.abc import Mapping
from typing import NamedTuple

from roval.models.formula import tree
from roval.models.formula.tree import Node

PRICE, GENERATION = "price", "generation"
POWER, ENERGY, EFFICIENCY = "storage.power", "storage.energy", "storage.efficiency"
CYCLES, WEAR = "storage.cycles", "storage.wear"
EXPORT, IMPORT = "grid.export", "grid.import"
TERMS = (PRICE, POWER, ENERGY, EFFICIENCY, CYCLES, WEAR, GENERATION, EXPORT, IMPORT)


class Dispatch(NamedTuple):
    """What a dispatch is, apart from its formulas."""

    name: str
    window: str  # day, week or year
    terms: tuple[str, ...]  # the term that each of its formulas belongs to

    def key(self, term: str) -> str:
        return f"dispatch.{self.name}.{term}"


def dispatch_node(name: str, window: str, formulas: Mapping[str, Node]) -> Node:
    """Return what a dispatch's name stands for in a formula, until binding gives it its operating year.

    It is wrapped as a `mean(...)` is, because its formulas are read row by row in the same way.
    """
    described = tree.source_node(Dispatch(name, window, tuple(formulas)))
    return tree.period_mean(tree.apply("dispatch", described, *formulas.values()))


def dispatches_in(*roots: Node) -> list[str]:
    """Return the names of the dispatches that some formulas read, as they were written."""
    return [node.source.name for node in tree.walk(*roots) if isinstance(node.source, Dispatch)]


def broken_rule(term: str, least: float, most: float) -> str | None:
    """Say what is wrong with a term whose values run from `least` to `most`, if anything is."""
    if term == EFFICIENCY and not 0 < least <= most <= 1:
        advice = f". Did you mean {most:g}%?" if 2 < most <= 100 else ""
        return f"must be above 0 and at most 1, but is {most if most > 1 else least:.6g}{advice}"
    return f"must not be negative, but is {least:.6g}" if term != PRICE and least < 0 else None
