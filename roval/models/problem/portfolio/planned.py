"""A portfolio with no flexibility: some of its assets, each begun on its first date."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from roval.errors import Fault, InputError
from roval.models.expectation.company_tax import (
    ExpectedGaps,
    GapTable,
    Profits,
    expected_gaps,
    profits_of,
    write_off_of,
)
from roval.models.formula import tree
from roval.models.plan.actions import ChoiceTerms
from roval.models.plan.plan import Plan
from roval.models.plan.portfolio import Budget, Taxpayer, plan_of_portfolio
from roval.models.plan.route import routed, without_flexibility
from roval.models.plan.surroundings import Surroundings, alone_in, starting_at
from roval.models.problem.choices import ListedChoices
from roval.models.problem.model import Model
from roval.models.problem.portfolio.model import PortfolioModel
from roval.models.problem.problem import Graph


class Start(NamedTuple):
    time: float
    listed: ListedChoices = ()


class Part(NamedTuple):
    """One asset of a planned set, as a lone project."""

    name: str
    start: Start
    surroundings: Surroundings
    is_barred: bool = False  # An asset that it needs has failed, so it pays only for its stages.


class Planner:
    """Values the sets of a portfolio's assets, and finds the best."""

    def __init__(self, model: PortfolioModel) -> None:
        self.model, self.portfolio, self.members = model, model.portfolio, model.members
        self.alone, self.value_of = cache(self._build_alone), cache(self._value_of)
        self._set = cache(lambda starts: PlannedSet(self, dict(starts)))

    def plan_of(self, part: Part) -> Plan:
        """Return a part's plan, with its start and its choices fixed.

        Its formulas still read other assets.
        """
        plan, chosen = starting_at(part.start.time, self.members[part.name].plan), dict(part.start.listed)
        choices = {
            x: ChoiceTerms((chosen[x],), None) if x in chosen else terms for x, terms in plan.choices.items()
        }
        stages = list(plan.stages)
        if part.is_barred and (last := plan.required_stages[-1]).success:
            stages[stages.index(last)] = replace(last, success=last.success.with_node(tree.ZERO))
        return routed(replace(plan, choices=choices, stages=tuple(stages)))

    def _build_alone(self, part: Part) -> Model:
        plan = alone_in(part.surroundings, self.plan_of(part))
        return Model(plan, self.model.engine, None, self.model.market, self.model.quantities)

    def _value_of(self, part: Part) -> float:
        return self.alone(part).committed.value()

    def part(self, name: str, starts: Mapping[str, Start]) -> Part:
        """Return an asset among those in `starts`.

        Of two that start on one date, the earlier in it goes first.
        """
        links = self.portfolio.links[name]
        if not links.reads and not links.replacers:
            return Part(name, starts[name], Surroundings())
        doings = {other: self.members[other].doings(start.time) for other, start in starts.items()}
        order = sorted(starts, key=lambda x: starts[x].time)
        return Part(
            name, starts[name], Surroundings.of(self.portfolio, name, doings, order[: order.index(name)])
        )

    def _first_date(
        self, starts: Mapping[str, Start], name: str, listed: ListedChoices, obeys: bool
    ) -> float | None:
        """Return when an asset can first join `starts`.

        Unless it `obeys` its `when`, that can only delay it.
        """
        plan, period = self.members[name].plan, self.model.period
        stages = sum(plan.in_whole_periods(stage.duration) for stage in plan.required_stages)
        own = max(stages, plan.in_whole_periods(plan.investment.earliest))
        first = max([own, *(starts[other].time for other in self.portfolio.links[name].needs)])
        last = max(own, plan.closing_time(plan.investment)) if plan.may_defer else first
        dates = range(round(first / period), math.floor(last / period + 1e-6) + 1)
        for date in dates if plan.may_defer and plan.investment.when else ():
            if self._meets_its_when(name, {**starts, name: Start(date * period, listed)}):
                return date * period
        return (
            dates[0] * period if dates and not (obeys and plan.may_defer and plan.investment.when) else None
        )

    def _meets_its_when(self, name: str, starts: Mapping[str, Start]) -> bool:
        """Whether an asset may start among these. A condition on prices is left out, as a project's is."""
        plan = self.members[name].plan
        if not (plan.may_defer and plan.investment.when):
            return True
        when = self.alone(self.part(name, starts)).committed.steps[-1].condition
        return bool(not when or when.variables or when(starts[name].time, {}))

    def _with(
        self, starts: Mapping[str, Start], name: str, listed: ListedChoices, obeys: bool
    ) -> dict[str, Start] | None:
        """Return the starts with one more asset on its first date, or None if it cannot join them."""
        links = self.portfolio.links[name]
        if not links.needs <= starts.keys() or not links.rivals.isdisjoint(starts):
            return None
        if (time := self._first_date(starts, name, listed, obeys)) is None:
            return None
        more = {**starts, name: Start(time, listed)}
        pairs = [*((old, name) for old in links.replaces), *((name, new) for new in links.replacers)]
        for old, new in (pair for pair in pairs if more.keys() >= set(pair)):
            if self.members[old].opens_too_late(more[old].time, self.members[new].span(more[new].time)[0]):
                return None
        return more

    def sets(
        self, required: Collection[str], optional: Collection[str], obeys: bool, is_budgeted: bool = True
    ) -> Iterator["PlannedSet"]:
        """Yield each set that has the `required` assets and any of the `optional` ones.

        Only if it `obeys` does the budget, or a `when` that reads other assets, rule a set out. The budget
        never does unless the set `is_budgeted`.
        """
        budget = self.portfolio.budget if obeys and is_budgeted else None
        for order in self.portfolio.orders:
            names = [name for name in order if name in required or name in optional]
            waiting: list[tuple[int, dict[str, Start]]] = [(0, {})]
            while waiting:
                index, starts = waiting.pop()
                if index == len(names):
                    # An asset that joined later may start earlier, and so break another's `when`.
                    if not obeys or all(self._meets_its_when(name, starts) for name in starts):
                        yield self._set(tuple(starts.items()))
                    continue
                waiting += [] if (name := names[index]) in required else [(index + 1, starts)]
                for listed in reversed(self.members[name].sizes):
                    if (more := self._with(starts, name, listed, obeys)) and not (
                        budget and self._excess(more, budget)
                    ):
                        waiting.append((index + 1, more))

    def _excess(self, starts: Mapping[str, Start], budget: Budget) -> tuple[str, float] | None:
        """Return a limit of the budget that these starts break, with what they take of it."""
        by_year: dict[int, float] = defaultdict(float)
        for name, (time, listed) in starts.items():
            seen = self.part(name, starts).surroundings
            by_year[math.floor(time + 1e-9)] += self.members[name].capex(
                seen, listed, round(time / self.model.period)
            )
        spent = {"total": math.fsum(by_year.values()), "per_year": max(by_year.values(), default=0.0)}
        return next(
            ((x, spent[x]) for x, limit in budget._asdict().items() if spent[x] > limit * (1 + 1e-9)), None
        )

    @cached_property
    def required(self) -> list[str]:
        """The assets with no `defer`, which are in every set."""
        return [name for name, member in self.members.items() if not member.plan.may_defer]

    def check_budget(self) -> None:
        """Refuse a budget that the assets with no `defer` already break."""
        budget = self.portfolio.budget
        breaches = (
            [self._excess(x.starts, budget) for x in self.sets(self.required, (), False)] if budget else []
        )
        if budget and breaches and all(breaches):
            limit, spent = min(filter(None, breaches), key=lambda breach: breach[1])
            names = [x for x in self.required if self.portfolio.asset(x).capex.node is not tree.ZERO]
            message = (
                f"is {getattr(budget, limit):,.10g}, but the assets with no defer already take "
                f"{spent:,.10g}: "
                f"{', '.join(names)}. Raise it, or give some of them `options: {{defer: {{}}}}`"
            )
            raise InputError(Fault(message, key=f"budget.{limit}"))

    @cached_property
    def allowed(self) -> list["PlannedSet"]:
        """Every allowed set of at least one asset."""
        return [each for each in self.sets(self.required, self.members, True) if each.starts]


def best_of(sets: Iterable["PlannedSet"]) -> "PlannedSet | None":
    """Return the set that is worth most.

    Its tax is simulated only if its estimate could beat the best so far.
    """
    best = None
    for each in sorted(sets, key=lambda each: -each.estimate):
        if best and each.estimate <= best.value:
            break
        best = each if best is None or each.value > best.value else best
    return best


@dataclass(frozen=True, eq=False)
class PlannedSet:
    planner: Planner
    starts: Mapping[str, Start]  # in the portfolio's order

    def _outcomes(self, sure: str | None = None) -> Iterator[tuple[float, dict[str, Start]]]:
        """Yield each way in which stages may fail, with its chance and the assets that are then built.

        Only failures that bear on other assets are told apart, and the asset `sure` is taken to pass.
        """
        planner, links = self.planner, self.planner.portfolio.links
        watched = set[str]().union(
            *(links[x].needs | links[x].reads | links[x].replacers for x in self.starts)
        )
        chances = {
            name: planner.alone(planner.part(name, self.starts)).committed.steps[-1].chance
            for name, member in planner.members.items()
            if name in self.starts
            and name != sure
            and member.plan.stages
            and (name in watched or member.taxpayer)
        }
        for passes in product((True, False), repeat=len(chances)):
            failed = {name for name, has_passed in zip(chances, passes, strict=True) if not has_passed}
            if chance := math.prod(1 - x if name in failed else x for name, x in chances.items()):
                yield (
                    chance,
                    {x: y for x, y in self.starts.items() if failed.isdisjoint({x, *links[x].needs})},
                )

    @cached_property
    def parts(self) -> dict[Part, float]:
        """Each asset with its chance, once for each way in which the others' stages can leave it."""
        parts: dict[Part, float] = defaultdict(float)
        has_stages = any(member.plan.stages for member in self.planner.members.values())
        for name, start in self.starts.items():
            for chance, built in self._outcomes(name) if has_stages else [(1.0, dict(self.starts))]:
                if name in built:
                    parts[self.planner.part(name, built)] += chance
                elif self.planner.members[name].plan.required_stages:
                    parts[Part(name, start, Surroundings(), is_barred=True)] += chance
        return dict(parts)

    @cached_property
    def refunded_value(self) -> float:
        """Its value if the taxpayers' losses were refunded."""
        return math.fsum(chance * self.planner.value_of(part) for part, chance in self.parts.items())

    def is_open(self, name: str) -> bool:
        """Whether no `when` can stand in an asset's way."""
        return all(self.planner.alone(part).committed.is_open for part in self.parts if part.name == name)

    def _profits(
        self, taxpayer: Taxpayer, built: Mapping[str, Start], interest: Mapping[str, tree.Node]
    ) -> list[Profits]:
        streams = []
        for name in (x for x in taxpayer.members if x in built):
            project = self.planner.alone(self.planner.part(name, built)).payoffs.project(built[name].listed)
            own = profits_of(project, project.payments(built[name].time))
            streams += [own._replace(profit=own.profit - interest.get(name, tree.ZERO))]
            streams += write_off_of(project, built[name].time)
        return streams

    @cached_property
    def estimate(self) -> float:
        """Its value with the tax of the expected prices.

        The true tax is convex, so this is seldom too low.
        """
        model, total = self.planner.model, self.refunded_value
        for taxpayer in model.portfolio.taxpayers:
            table = GapTable(model.domain, taxpayer.rule.losses, model.plan.rate)
            for chance, built in self._outcomes():
                at_nodes = table.at_nodes(self._profits(taxpayer, built, {}), 0.0)
                total += chance * float(table.read(at_nodes, model.market.initial))
        return total

    def gaps_with(self, interest: Mapping[str, tree.Node]) -> ExpectedGaps:
        """Return what the companies' losses change in the tax, with some assets' interest deducted."""
        model, amounts, value, error = self.planner.model, defaultdict[float, float](float), 0.0, 0.0
        for taxpayer in model.portfolio.taxpayers:
            for chance, built in self._outcomes():
                if streams := self._profits(taxpayer, built, interest):
                    own = expected_gaps(
                        streams, taxpayer.rule.losses, model.domain, model.plan.rate, model.engine.seed
                    )
                    value, error = value + chance * own.value, error + chance * own.error
                    for time, amount in zip(own.times.tolist(), own.amounts.tolist(), strict=True):
                        amounts[time] += chance * amount
        times = sorted(amounts)
        return ExpectedGaps(np.array(times), np.array([amounts[time] for time in times]), value, error)

    @cached_property
    def gaps(self) -> ExpectedGaps:
        return self.gaps_with({})

    @property
    def value(self) -> float:
        return self.refunded_value + self.gaps.value

    def committed(self) -> tuple[PortfolioModel, Graph]:
        """Return the model in which just these assets are built, and its graph of forced moves."""
        model, members = self.planner.model, {}
        for name, start in self.starts.items():
            plan = self.planner.plan_of(Part(name, start, Surroundings()))
            stages, investment = (
                tuple(replace(x, when=None) for x in plan.stages),
                replace(plan.investment, when=None),
            )
            own = replace(
                plan, stages=stages, investment=investment, companies=model.portfolio.members[name].companies
            )
            members[name] = without_flexibility(own)
        portfolio = replace(model.portfolio, members=members, budget=None)
        plan = replace(plan_of_portfolio(portfolio, model.plan), factors=model.plan.factors, revealed={})
        committed = PortfolioModel(plan, model.engine, None, model.market, model.quantities)
        graph = committed.problem().graph(committed.period)
        # Where assets that read each other could go in either order, the first move keeps to the planned one.
        firsts = {(move.source, move.first): move for move in reversed(graph.moves)}
        return committed, replace(graph, moves=tuple(reversed(firsts.values())))
