"""Dispatches whose figures suggest that a unit was mistaken."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from roval.models.formula import dispatch as term
from roval.models.formula import tree
from roval.models.formula.tree import Node
from roval.models.plan.plan import Plan
from roval.valuation.intent.doubt import Doubt

if TYPE_CHECKING:
    from roval.valuation.figures.dispatch_results import DispatchResult

_SHORTEST_STORE = 0.2  # in hours
_FEWEST_CYCLES, _SEASONAL_STORE = 10, 100  # A store of fewer hours than this can cycle many times a year.
_LEAST_EFFICIENCY = 0.1
_PERIODS_A_YEAR = (365, 366, 8760, 8784)


def odd_stores(dispatches: Iterable["DispatchResult"]) -> Iterator[Doubt]:
    for each in dispatches:
        terms = each.mean_terms
        if not each.has_storage or not terms[term.POWER] or not terms[term.ENERGY]:
            continue
        key, hours = f"dispatch.{each.name}", terms[term.ENERGY] / terms[term.POWER]
        if hours < _SHORTEST_STORE:
            message = f"is in MWh, so the store is empty after {60 * hours:.2g} minutes"
            yield Doubt(f"{key}.{term.ENERGY}", f"{message}. For hours, multiply by its power")
        elif 0 < terms.get(term.CYCLES, 0) < _FEWEST_CYCLES and hours < _SEASONAL_STORE:
            yield Doubt(f"{key}.{term.CYCLES}", "is the limit for a whole year. One a day is 365")
        elif (efficiency := terms.get(term.EFFICIENCY, 1)) < _LEAST_EFFICIENCY:
            yield Doubt(f"{key}.{term.EFFICIENCY}", f"means that a round trip keeps only {efficiency:.2%}")
        elif not each.cycles and terms.get(term.CYCLES, 1):
            yield Doubt(
                f"{key}.storage",
                "is never used in the first operating year, at expected prices. Check that `wear` is in the "
                "same unit as `price`, and that `grid` and `generation` let it charge",
            )


def multiplied_margins(written: Plan) -> Iterator[Doubt]:
    """Warn where a line multiplies a margin by the hours of a year, or by one of its own price's series."""
    for line in (line for asset in written.assets for line in asset.lines):
        for product in (node for node in tree.walk(line.node) if node.op == "*"):
            factors = list(_factors(product))
            margins = [x.args[0] for x in factors if x.op == "period_mean" and x.args[0].op == "dispatch"]
            priced = {
                x.source for margin in margins for x in tree.walk(margin.args[1]) if isinstance(x.source, str)
            }
            suspects = [f"{x.value:g}" for x in factors if x.is_number and x.value in _PERIODS_A_YEAR]
            suspects += [x.args[0].source for x in factors if x.op == "mean" and x.args[0].source in priced]
            if margins and suspects:
                name = margins[0].args[0].source.name
                yield Doubt(
                    line.key,
                    f"multiplies {name} by {suspects[0]}, but {name} is already money for a whole year",
                )
                break


def _factors(node: Node) -> Iterator[Node]:
    if node.op == "*":
        for arg in node.args:
            yield from _factors(arg)
    else:
        yield node
