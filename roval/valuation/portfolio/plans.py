"""The figures of linked assets with no flexibility: the best set, and what each asset adds."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property, partial

import numpy as np

from roval.engines.exercise import Trigger
from roval.engines.triggers.scan import search_levels
from roval.errors import Fault, InputError, RefusedError
from roval.models.accounts.financing import FinancedPlan
from roval.models.accounts.statement import Statement
from roval.models.case import Case
from roval.models.formula import tree
from roval.models.plan.surroundings import Surroundings
from roval.models.problem.model import Model
from roval.models.problem.portfolio.model import PortfolioModel
from roval.models.problem.portfolio.planned import Part, PlannedSet, Planner, Start, best_of
from roval.numerics.arrays import Array
from roval.valuation.checks import cross_checks
from roval.valuation.checks.curve_checks import check_curves
from roval.valuation.committed import CommittedValuation
from roval.valuation.figures.thresholds import STRETCHES, where_positive
from roval.valuation.portfolio.group import PlannedAsset


class LinkedPlans:
    def __init__(self, case: Case, model: Model) -> None:
        assert isinstance(model, PortfolioModel)
        self.case, self.model, self.portfolio, self.planner = case, model, model.portfolio, Planner(model)
        self._valued, self._sets = cache(self._value), cache(self._with_and_without)
        self.financed, self._settings = cache(self._financed), cache(self._in_the_plan)

    def _value(self, part: Part) -> CommittedValuation:
        case = self.case.of_asset(part.name, part.surroundings, self.planner.plan_of(part))
        return CommittedValuation(case, self.planner.alone(part))

    @cached_property
    def _each_alone(self) -> list[CommittedValuation]:
        return [self._valued(Part(name, Start(0.0), Surroundings())) for name in self.portfolio.members]

    def check(self) -> None:
        """Refuse what is amiss in the assets' curves, in the budget or in the number of states."""
        for each in self._each_alone:
            check_curves(each.case, each.model)
        self.planner.check_budget()
        self.model.problem().graph(self.model.period)

    @cached_property
    def outlay(self) -> float:
        return math.fsum(each.outlay for each in self._each_alone)

    @cached_property
    def least_size(self) -> float:
        return max(each.least_size for each in self._each_alone)

    @cached_property
    def best(self) -> PlannedSet:
        """The best allowed set of at least one asset. If none is allowed, it is the empty one."""
        if not (best := best_of(self.planner.allowed)) and self.planner.required:
            message = f"the assets with no defer cannot all start: {', '.join(self.planner.required)}"
            raise RefusedError(Fault(message, key="assets"))
        return best or PlannedSet(self.planner, {})

    @cached_property
    def baseline(self) -> float:
        """The best that is sure to be open with no flexibility. With `defer`, no `when` may bar it."""
        members = self.portfolio.members
        sure = (
            x for x in self.planner.allowed if all(x.is_open(y) for y in x.starts if members[y].may_defer)
        )
        best = best_of(sure) or self.best
        if self.planner.required:
            return best.value
        return max(best.value, 0.0) if all(map(best.is_open, best.starts)) else 0.0

    @cached_property
    def assets(self) -> list[PlannedAsset]:
        order = list(self.portfolio.members)
        parts = sorted(self.best.parts.items(), key=lambda pair: order.index(pair[0].name))
        return [PlannedAsset(part.name, self._valued(part), chance) for part, chance in parts]

    @cached_property
    def error(self) -> float:
        return math.fsum(x.chance * x.valuation.npv_error for x in self.assets) + self.best.gaps.error

    def _in_place(self, name: str) -> set[str]:
        """Return the assets that one needs, or finds in place."""
        members, links = self.portfolio.members, self.portfolio.links

        def rank(other: str) -> int:
            return 2 if members[other].may_defer else 0 if members[other].is_owned else 1

        named = links[name].reads | links[name].replaces
        found = {x for x in members if rank(x) < 2 and (rank(x) < rank(name) or x in named)}
        found = {x for x in found if name not in links[x].needs}
        return found.union(links[name].needs, *(links[x].needs for x in found))

    def _with_and_without(self, name: str) -> tuple[PlannedSet, PlannedSet] | None:
        base = self._in_place(name)
        with_it, without = (best_of(self.planner.sets(x, (), False)) for x in ({*base, name}, base))
        return (with_it, without) if with_it and without else None

    def added_by(self, name: str) -> tuple[float | None, float]:
        """Return what an asset adds to those that it needs or finds, and the error of that.

        It is None if the asset cannot join them.
        """
        if not (sets := self._sets(name)):
            return None, 0.0
        errors = [
            abs(weight) * self._valued(part).npv_error for part, weight in self._difference(name).items()
        ]
        return sets[0].value - sets[1].value, math.fsum(errors) + sets[0].gaps.error + sets[1].gaps.error

    def _difference(self, name: str) -> dict[Part, float]:
        """Return the parts that come or go with an asset, each with the change in its chance."""
        with_it, without = (each.parts for each in self._sets(name) or ())
        changes = {part: with_it.get(part, 0.0) - without.get(part, 0.0) for part in (*with_it, *without)}
        return {part: change for part, change in changes.items() if change}

    def _in_the_plan(self, name: str) -> tuple[PlannedSet, PlannedSet] | None:
        """Return the plan behind `npv` with an asset, and without it.

        An asset that is outside that plan joins it, with any that it needs. If it cannot, as when it is the
        rival of one there, it stands beside only those that it needs or finds in place.
        """
        links = self.portfolio.links
        names = {*self.best.starts, name, *links[name].needs}
        with_it = self.best if name in self.best.starts else best_of(self.planner.sets(names, (), False))
        others = {x for x in names - {name} if name not in links[x].needs}
        without = best_of(self.planner.sets(others, (), False))
        return (with_it, without) if with_it and without else self._sets(name)

    def own(self, name: str) -> CommittedValuation | None:
        """Return an asset's own cash flows as the other assets in the plan leave them."""
        sets = self._settings(name)
        return self._valued(self.planner.part(name, sets[0].starts)) if sets else None

    def break_even(self, name: str, factor: str) -> Trigger | None:
        """Return today's level of a factor at which an asset adds nothing, if it can be begun today.

        It is not sought where the tax must be simulated, or where today's level is locked in as a number.
        """
        sets, market = self._sets(name), self.model.market
        if (
            not sets
            or self.portfolio.taxpayers
            or self.planner.alone(self.planner.part(name, sets[0].starts)).committed.steps[0].time
        ):
            return None
        models = {self.planner.alone(part): weight for part, weight in self._difference(name).items()}
        if any(x.payoffs.is_constant_in(factor) or x.committed.reads_the_past for x in models):
            return None

        def added(reach: float, levels: Array) -> Array:
            given = market.initial | {factor: levels}
            return sum(
                (y * x.widened(factor, reach).committed.value_at(0.0, given) for x, y in models.items()),
                0 * levels,
            )

        for stretch in STRETCHES:
            function, levels = (
                partial(added, stretch * market.search_width(factor)),
                search_levels(market, factor, 41, stretch=stretch),
            )
            if (rule := where_positive(function, levels, market.initial[factor], 1e-8, 12)) and rule.nearest:
                return rule.nearest
        return None

    def _closed_in_debt(self, name: str) -> str | None:
        """Return a warning if the plan replaces an asset before its loan is repaid."""
        own, sets, terms = self.own(name), self._settings(name), self.portfolio.members[name].financing
        if not (own and own.statement and sets and terms and terms.debt):
            return None
        replacers = [x for x in sets[0].starts if x in self.portfolio.links[name].replacers]
        years, alone = (
            float(x.shares.sum()) if x else 0.0
            for x in (own.statement, self._each_alone[list(self.portfolio.members).index(name)].statement)
        )
        if not replacers or not years + 1e-9 < terms.debt.years <= alone + 1e-9:
            return None
        return (
            f"{terms.key}.debt.years: with no flexibility, {' or '.join(replacers)} replaces {name} after "
            f"{years:g} years of operation, before its loan of {terms.debt.years} years is repaid. "
            "So its financing is not given. Shorten the loan, or let the replacement come later"
        )

    def _financed(self, name: str) -> FinancedPlan | None:
        own, sets = self.own(name), self._settings(name)
        if self._closed_in_debt(name):
            return None
        if not own or not sets or not own.plan.financing or not self.portfolio.taxpayer_of(name):
            return own.financed if own else None
        with_it, without = sets

        def statement(interest: tree.Node = tree.ZERO) -> Statement:
            """Return the asset's statement, with the tax that it adds to its company's."""
            made, gaps = (
                own.model.statement(own.planned_choices, interest),
                with_it.gaps_with({name: interest}),
            )
            for each, sign in ((gaps, -1), (without.gaps, 1)):
                later = each.times > made.opening - 1e-9
                ages = np.maximum(np.ceil(each.times[later] - made.opening - 1e-9), 1)
                made.enter(each.times[later], {"tax": sign * each.amounts[later], "age": ages})
            return made

        return FinancedPlan(own.plan.financing, statement(), self.portfolio.asset(name).spending, statement)

    def warnings(self) -> Iterator[str]:
        for name in self.portfolio.members:
            with suppress(InputError):
                yield from filter(None, [self._closed_in_debt(name)])
                found = list(cross_checks.of_the_plan(own)) if (own := self.own(name)) else []
                yield from (text if f"assets.{name}" in text else f"assets.{name}: {text}" for text in found)
