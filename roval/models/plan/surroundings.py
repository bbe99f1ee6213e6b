"""What one asset's formulas see of the other assets, and its plan as a lone project in those surroundings."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from roval.models.formula import tree
from roval.models.formula.tree import Node, apply, number, variable
from roval.models.plan.lines import Read, Written
from roval.models.plan.plan import Plan
from roval.models.plan.portfolio import Portfolio
from roval.models.plan.route import routed

LONG_AGO, NEVER = -math.inf, math.inf
Spells = tuple[tuple[float, float], ...]  # the times between which an asset operates, in order
_NOW = variable(tree.T)


class Doings(NamedTuple):
    """What other assets can see of one that has been invested in. The defaults say only that it has been."""

    invested: float = LONG_AGO
    opens: float = NEVER  # when it begins to operate, and so closes the assets that it replaces
    spells: Spells = ()  # as they would be if nothing replaced it


class Surroundings(NamedTuple):
    """The other assets' doings, as far as they are decided. One that is not listed is not built."""

    built: tuple[tuple[str, float], ...] = ()  # with the time of investing
    built_first: frozenset[str] = frozenset()  # those that were built when this one was invested in
    running: tuple[tuple[str, Spells], ...] = ()
    closes: float = NEVER  # when this one is replaced

    @classmethod
    def of(
        cls, portfolio: Portfolio, name: str, doings: Mapping[str, Doings], built_first: Collection[str]
    ) -> "Surroundings":
        """Return as much of the `doings` of the assets invested in as the asset `name` reads."""
        links = portfolio.links[name]

        def spells(other: str) -> Spells:
            end = closing_time(portfolio, other, doings)
            return tuple((a, min(b, end)) for a, b in doings[other].spells if a < end)

        return cls(
            tuple((x, doings[x].invested) for x in sorted(links.reads_built) if x in doings),
            links.reads_built.intersection(built_first),
            tuple((x, spells(x)) for x in sorted(links.reads_running) if x in doings),
            closing_time(portfolio, name, doings),
        )

    def variables(self, plan: Plan, read: Read = Read.PER_PAYMENT) -> dict[str, Node]:
        """Return what the variables about other assets stand for, in a formula of `plan` that is so read."""
        asset, values = plan.asset, {tree.CLOSES: number(self.closes)}
        assert asset
        begin, end = (tree.substitute(x, values) for x in asset.payment_period)
        # A payment at the end of a period comes before that day's decisions.
        test = ">" if read is Read.PER_PAYMENT and asset.timing == "end" else ">="
        built, running = dict(self.built), dict(self.running)
        for name in {name for formula in plan.formulas for name in formula.node.variables}:
            other = name.rpartition(":")[2]
            if name.startswith(tree.RUNNING):
                values[name] = tree.total([_share(begin, end, *spell) for spell in running.get(other, ())])
            elif name.startswith(tree.BUILT) or name.startswith(tree.AT_START + tree.BUILT):
                first, time = number(other in self.built_first), built.get(other, NEVER)
                # The steps towards investing do not see an asset that follows this one on the same date.
                follows = read is Read.ON_DATE and other not in self.built_first
                now = number(time < 0) if math.isinf(time) else apply(">" if follows else test, _NOW, time)
                values[tree.AT_START + tree.BUILT + other] = first
                values[tree.BUILT + other] = first if read is Read.AT_START else now
        return values


def closing_time(portfolio: Portfolio, name: str, doings: Mapping[str, Doings]) -> float:
    """Return when the first asset that replaces this one begins to operate."""
    return min((doings[x].opens for x in portfolio.links[name].replacers if x in doings), default=NEVER)


def _share(begin: Node, end: Node, opens: float, closes: float) -> Node:
    """Return the share of a period, or of an instant, that lies within a spell of operation."""
    if begin is end:
        return (tree.ONE if opens == LONG_AGO else apply(">", begin, opens)) * apply("<=", begin, closes)
    overlap = apply("min", end, closes) - (begin if opens == LONG_AGO else apply("max", begin, opens))
    # A period of no length is paid for with a weight of 0, but its amounts must still be finite.
    return apply("where", apply(">", overlap, 1e-9), overlap / (end - begin), 0)


def alone_in(surroundings: Surroundings, plan: Plan) -> Plan:
    """Return an asset's plan with the other assets' doings put into its formulas."""
    values = {read: surroundings.variables(plan, read) for read in Read}

    def settled(formula: Written) -> Written:
        return formula.with_node(tree.substitute(formula.node, values[formula.read]))

    is_linked = any(not x.node.variables.isdisjoint(values[x.read]) for x in plan.formulas)
    return plan.with_formulas(settled) if is_linked else plan


def starting_at(time: float, plan: Plan) -> Plan:
    """Return an asset's plan with a first date of investment that is no earlier than `time`."""
    investment = plan.investment
    return (
        routed(replace(plan, investment=replace(investment, earliest=time)))
        if time > investment.earliest
        else plan
    )


def with_losses_refunded(plan: Plan) -> Plan:
    (company,) = plan.companies
    assert company.tax
    return replace(plan, companies=(replace(company, tax=replace(company.tax, losses="refund")),))


def replaced_at(time: float, plan: Plan) -> Plan:
    """Return an asset's plan with its life ending by `time`. Its formulas may still read other assets."""
    closes = {tree.CLOSES: number(time)}
    return plan.with_formulas(lambda x: x.with_node(tree.substitute(x.node, closes)))
