"""Several assets, each with a plan of its own, and the ways in which they touch."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from roval.models.formula import tree
from roval.models.plan.actions import INVEST, Action, Effect
from roval.models.plan.assets import Asset, TaxRule
from roval.models.plan.lines import Read, Written
from roval.models.plan.plan import Plan

Names = frozenset[str]


class Budget(NamedTuple):
    """Limits on the capex that is invested."""

    total: float = math.inf
    per_year: float = math.inf


class Links(NamedTuple):
    """How one asset stands to the others. An asset that is not in the portfolio is never built."""

    needs: Names  # those that it comes after, directly or through others
    replaces: Names
    replacers: Names
    rivals: Names  # those that exclude it, by replacing the same asset
    reads_built: Names  # anywhere
    reads_when_deciding: Names  # those whose `built` its capex, stages or options read
    reads_in_lines: Names  # those whose `built` it goes on reading once it is invested in
    reads_running: Names

    @property
    def reads(self) -> Names:
        return self.reads_built | self.reads_running


class Taxpayer(NamedTuple):
    """Some assets whose losses are settled together, in a way that no asset's own present value can hold."""

    members: tuple[str, ...]
    rule: TaxRule


@dataclass(frozen=True, eq=False)
class Portfolio:
    members: Mapping[str, Plan]  # in the config's order
    budget: Budget | None = None
    is_one_company: bool = False  # If so, they all have the same tax rule, and pool their losses.

    def asset(self, name: str) -> Asset:
        asset = self.members[name].asset
        assert asset
        return asset

    def only(self, names: Collection[str]) -> "Portfolio":
        return replace(self, members={name: plan for name, plan in self.members.items() if name in names})

    def without(self, name: str) -> "Portfolio":
        """Return the portfolio without an asset, and so without those that come after it."""
        return self.only([x for x in self.members if x != name and name not in self.links[x].needs])

    @cached_property
    def links(self) -> dict[str, Links]:
        needs: dict[str, Names] = {}
        for name in TopologicalSorter({x: self.asset(x).after for x in self.members}).static_order():
            after = self.asset(name).after
            needs[name] = frozenset(after).union(*(needs[other] for other in after))
        return {name: self._links_of(name, needs[name]) for name in self.members}

    def _links_of(self, name: str, needs: Names) -> Links:
        own, formulas = set(self.asset(name).replaces), self.members[name].formulas
        others = {x: set(self.asset(x).replaces) for x in self.members if x != name}
        lasting = [x for x in formulas if x.read in (Read.PER_PAYMENT, Read.ON_CLOSING)]
        locked = self._read(formulas, tree.AT_START + tree.BUILT)
        return Links(
            needs,
            frozenset(own & others.keys()),
            frozenset(x for x, replaced in others.items() if name in replaced),
            frozenset(
                x
                for x, replaced in others.items()
                if own & replaced and name not in replaced and x not in own
            ),
            self._read(formulas, tree.BUILT) | locked,
            self._read([x for x in formulas if x not in lasting], tree.BUILT) | locked,
            self._read(lasting, tree.BUILT),
            self._read(formulas, tree.RUNNING),
        )

    def _read(self, formulas: Iterable[Written], prefix: str) -> Names:
        read = (name for formula in formulas for name in formula.node.variables if name.startswith(prefix))
        return frozenset(name.removeprefix(prefix) for name in read).intersection(self.members)

    @cached_property
    def orders(self) -> list[list[str]]:
        """The orders in which the assets can all be built on one date.

        Each follows those that it needs and, if that makes no cycle, those whose `built` its decisions read
        and those that it replaces. Where some read each other, the first order follows the config and a
        second runs against it.
        """
        orders, edges = [], []
        for names in (list(self.members)[::-1], list(self.members)):
            earlier = {name: set(links.needs) for name, links in self.links.items()}
            wishes = [(name, x) for name in names for x in sorted(self.links[name].reads_when_deciding)]
            for name, other in wishes + [
                (x, y) for x, links in self.links.items() for y in sorted(links.replaces)
            ]:
                with suppress(CycleError):
                    TopologicalSorter(earlier | {name: {*earlier[name], other}}).prepare()
                    earlier[name].add(other)
            if earlier not in edges:
                edges.append(earlier)
                orders.append(
                    list(TopologicalSorter({x: sorted(y) for x, y in earlier.items()}).static_order())
                )
        return orders

    def may_change_later(self, name: str) -> bool:
        """Whether a decision that is taken after an asset's investment can change its cash flows."""
        links = self.links[name]
        read = links.reads_in_lines | links.reads_running
        # The assets that must start today come before one that may wait, unless one of them reads it.
        fixed = [x for x, plan in self.members.items() if not plan.may_defer]
        may_lead = name in fixed or any(name in self.links[x].reads_when_deciding for x in fixed)
        may_follow = any(may_lead or not self.members[x].starts_today for x in read - links.needs)
        may_stop = any(
            self.links[x].replacers or self.asset(x).actions_that(Effect.CLOSE) or self.asset(x).upkeep
            for x in links.reads_running
        )
        return bool(self.members[name].operating or links.replacers or may_follow or may_stop)

    @cached_property
    def taxpayers(self) -> list[Taxpayer]:
        """The companies whose losses must be settled apart from their assets' present values.

        Those present values are then found as if losses were refunded, and are corrected for the difference.
        """
        rules = {
            name: plan.tax
            for name, plan in self.members.items()
            if plan.tax and plan.tax.losses != "refund" and plan.tax.rate.node is not tree.ZERO
        }
        if self.is_one_company and len(rules) > 1:
            return [Taxpayer(tuple(rules), next(iter(rules.values())))]
        return [
            Taxpayer((name,), rule)
            for name, rule in rules.items()
            if (rule.losses == "carry_forward" and self.may_change_later(name))
            or (self.links[name].replacers and self.asset(name).depreciation)
        ]

    def taxpayer_of(self, name: str) -> Taxpayer | None:
        return next((each for each in self.taxpayers if name in each.members), None)

    @cached_property
    def binding_budget(self) -> Budget | None:
        """The budget, unless it plainly has room for every asset at once."""
        outlays = [self.asset(name).capex.node for name in self.members]
        is_ample = self.budget and all(x.is_number for x in outlays)
        if not self.budget or (is_ample and sum(max(x.value, 0) for x in outlays) <= min(self.budget)):
            return None
        return self.budget

    def ties(self) -> Iterator[tuple[str, list[str]]]:
        """Yield each config key that makes some assets depend on each other, with those assets."""
        if self.binding_budget:
            yield "budget", [x for x in self.members if self.asset(x).capex.node is not tree.ZERO]
        for taxpayer in self.taxpayers:
            yield "tax.losses", list(taxpayer.members)
        for name, plan in self.members.items():
            asset, links = self.asset(name), self.links[name]
            yield f"{asset.key}.after", [name, *asset.after]
            yield f"{asset.key}.replaces", [name, *sorted(links.replaces)]
            for formula in plan.formulas if links.reads else ():
                prefixes = (tree.BUILT, tree.AT_START + tree.BUILT, tree.RUNNING)
                yield (
                    formula.key,
                    [name, *sorted(x for each in prefixes for x in self._read([formula], each))],
                )
        # What one asset finds out about a quantity changes the decisions on the others that read it.
        for quantity in dict.fromkeys(x for plan in self.members.values() for x in plan.quantities):
            learners = [
                x for x, plan in self.members.items() if any(quantity in y for y in plan.revealed.values())
            ]
            yield f"factors.{quantity}", learners

    def apart(self) -> list["Portfolio"]:
        """Split the portfolio into groups that do not touch. Only one of them keeps the budget."""
        group_of = {name: {name} for name in self.members}
        for _, names in self.ties():
            merged = set[str]().union(*(group_of[name] for name in names))
            group_of |= dict.fromkeys(merged, merged)
        budgeted = next((names for key, names in self.ties() if key == "budget"), [])
        groups = {id(group): group for group in group_of.values()}.values()
        return [
            replace(self.only(group), budget=self.binding_budget if group.intersection(budgeted) else None)
            for group in groups
        ]

    @property
    def is_linked(self) -> bool:
        """Whether it needs a graph of its own, as its assets cannot each be valued as a project."""
        return len(self.members) > 1 or self.budget is not None


def action_of(asset: str, action: str | None) -> str | None:
    """Return the name of an asset's action in a graph of several assets."""
    return f"{asset}.{action}" if action else None


def groups_of(plan: Plan) -> list[Plan]:
    """Return the plans that are valued apart: that of each lone asset, and of each group that touches."""
    if not plan.portfolio:
        return [plan]
    groups = plan.portfolio.apart()
    return [plan_of_portfolio(x, plan) if x.is_linked else next(iter(x.members.values())) for x in groups]


def plan_of_portfolio(portfolio: Portfolio, like: Plan) -> Plan:
    """Return the plan of some assets, with only the factors that they read. The rest is as in `like`."""
    members = portfolio.members
    factors = {
        name: x for name, x in like.factors.items() if any(name in y.factors for y in members.values())
    }
    return Plan(
        factors=factors,
        correlations=tuple(x for x in like.correlations if x[0] in factors and x[1] in factors),
        revealed={
            str(action_of(name, step)): shown
            for name, plan in members.items()
            for step, shown in plan.revealed.items()
        },
        rate=like.rate,
        years=max((plan.years for plan in members.values()), default=0.0),
        period=like.period,
        companies=(),
        choices={name: terms for plan in members.values() for name, terms in plan.choices.items()},
        stocks={},
        stages=(),
        investment=Action(INVEST, "assets"),
        npv=None,
        start=like.start,
        states={},
        actions=(),
        has_own_states=False,
        options=tuple(dict.fromkeys(name for plan in members.values() for name in plan.options)),
        portfolio=portfolio,
    )
