"""A portfolio's value: the sum of its groups, with today's decision and the effect of its budget."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from roval.errors import RefusedError
from roval.models.case import Case
from roval.models.expectation.quantities import Quantities
from roval.models.plan.actions import INVEST
from roval.models.plan.plan import Plan
from roval.models.plan.portfolio import Budget, groups_of
from roval.models.plan.surroundings import Surroundings
from roval.models.problem.model import Model
from roval.numerics.threads import in_parallel
from roval.valuation.committed import DOUBT, Figures
from roval.valuation.portfolio.group import Group
from roval.valuation.portfolio.linked import LinkedAssets
from roval.valuation.portfolio.lone import LoneAsset
from roval.valuation.result_parts import BudgetEffect
from roval.valuation.solving.engine_fit import ENGINES, fitting_engines
from roval.valuation.valuation import Valuation

_NEXT_SHARE = 0.1


def case_of_group(case: Case, plan: Plan) -> Case:
    """Return the case of one of the plans that `groups_of` gives."""
    if plan.asset and plan.asset.name:
        return case.of_asset(plan.asset.name, Surroundings())
    return replace(case, plan=plan)


def _valued(case: Case) -> Group:
    asset = case.plan.asset
    return LoneAsset(asset.name, Valuation(case)) if asset and asset.name else LinkedAssets(case)


class PortfolioValuation(Figures):
    npv: float

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        assert self.plan.portfolio
        self.portfolio, self.fitting = self.plan.portfolio, fitting_engines(case)
        self.groups = [_valued(case_of_group(case, plan)) for plan in groups_of(self.plan)]
        self.group_of = {name: group for group in self.groups for name in group.members}
        self.option_value = math.fsum(group.option_value for group in self.groups)
        # The groups share their prices and their random numbers, so their errors may all lie one way.
        self.error = math.fsum(group.error for group in self.groups)
        self.baseline = math.fsum(group.baseline for group in self.groups)
        self.npv = math.fsum(group.npv for group in self.planned_groups)

    @cached_property
    def planned_groups(self) -> list[Group]:
        """The groups in the plan with no flexibility: all that must start or that gain, or else the best."""
        possible = [group for group in self.groups if group.planned]
        chosen = [group for group in possible if group.is_required or group.npv > 0]
        return chosen or sorted(possible, key=lambda group: -group.npv)[:1]

    @cached_property
    def model(self) -> Model:
        """The whole market and every quantity, on which the groups' lives are simulated together."""
        return Model(self.plan, self.config.engine, quantities=Quantities(self.plan.quantities, 1))

    @property
    def npv_error(self) -> float:
        return math.fsum(group.npv_error for group in self.planned_groups)

    @cached_property
    def rounding(self) -> float:
        outlays = (asset.capex.node.value for asset in self.plan.assets)
        return 1e-13 * math.fsum(
            map(abs, [*outlays, *(x for y in self.groups for x in (y.option_value, y.npv))])
        )

    @cached_property
    def engines(self) -> list[str]:
        """The engines that were used, from the most accurate. Assets with nothing to decide need none."""
        used = {group.engine for group in self.groups if group.is_flexible} or {self.groups[0].engine}
        return [engine for engine in ENGINES if engine in used]

    @property
    def is_on_tree(self) -> bool:
        return "lattice" in self.engines and self.config.engine.steps is not None

    @property
    def method(self) -> str:
        if len(self.groups) == 1:
            return self.groups[0].solution.method
        largest = max(self.groups, key=lambda group: (group.is_flexible, len(group.members), group.error))
        engine = f"on {largest.engine}, " * (len(self.engines) > 1)
        return (
            f"{len(self.groups)} parts that do not touch, valued apart and added up. "
            f"For {' and '.join(largest.members)}: {engine}{largest.solution.method}"
        )

    @cached_property
    def today(self) -> Mapping[str, list[str]]:
        """The stages and actions that each asset takes today. Owning an asset is not one."""
        return {
            name: [x for x in self.group_of[name].today[name] if x != INVEST or not plan.is_owned]
            for name, plan in self.portfolio.members.items()
        }

    @property
    def planned_names(self) -> tuple[str, ...]:
        """The assets in the plan behind `npv`, in the file's order."""
        planned = {each.name for group in self.planned_groups for each in group.planned}
        return tuple(name for name in self.portfolio.members if name in planned)

    def is_linked(self, name: str) -> bool:
        return isinstance(self.group_of[name], LinkedAssets)

    def has_triggers_on_investing(self, name: str) -> bool:
        """Whether the triggers of an asset's options are for using them on the day when it is invested in.

        That is so for a linked asset that is not yet built, as its triggers assume no step after today's.
        """
        is_unbuilt = not self.portfolio.members[name].is_owned and INVEST not in self.today[name]
        return is_unbuilt and self.is_linked(name)

    def is_begun_today(self, name: str) -> bool:
        return self.group_of[name].is_begun_today(name)

    def may_yet_begin(self, name: str) -> bool:
        return self.group_of[name].may_yet_begin(name)

    @cached_property
    def decision(self) -> str:
        if not self.plan.may_defer:
            return INVEST if self.option_value >= 0 else "reject"
        if any(map(self.is_begun_today, self.portfolio.members)):
            return INVEST
        return "wait" if any(map(self.may_yet_begin, self.portfolio.members)) else "reject"

    @cached_property
    def close_calls(self) -> list[str]:
        """The assets on which the error could change today's decision."""
        return [name for name in self.portfolio.members if self.group_of[name].is_close_call(name)]

    @property
    def is_close_call(self) -> bool:
        return bool(self.close_calls) or (
            not self.plan.may_defer and abs(self.option_value) < DOUBT * self.error
        )

    @cached_property
    def budget(self) -> BudgetEffect | None:
        if not self.portfolio.budget:
            return None
        group = next((x for x in self.groups if isinstance(x, LinkedAssets) and x.portfolio.budget), None)
        if not group:
            return BudgetEffect(False, 0.0, 0.0, 0.0)
        (free, free_error), (larger, larger_error) = in_parallel(
            lambda find: find(group), [_unlimited, _enlarged]
        )
        error = math.hypot(group.error, max(free_error, larger_error))
        if not (
            binds := free - group.option_value > DOUBT * math.hypot(group.error, free_error) + self.noise()
        ):
            return BudgetEffect(False, 0.0, 0.0, error)
        # A larger budget cannot lower the value, so a gain within the error is shown as none.
        gain = larger - group.option_value
        gain = 0.0 if -self.noise(error) < gain < self.noise() else gain
        return BudgetEffect(binds, free - group.option_value, None if math.isnan(gain) else gain, error)


def _unlimited(group: LinkedAssets) -> tuple[float, float]:
    plan = replace(group.plan, portfolio=replace(group.portfolio, budget=None))
    free = PortfolioValuation(replace(group.case, plan=plan))
    return free.option_value, free.error


def _enlarged(group: LinkedAssets) -> tuple[float, float]:
    assert group.portfolio.budget
    budget = Budget(*(limit * (1 + _NEXT_SHARE) for limit in group.portfolio.budget))
    with suppress(RefusedError):  # A larger budget allows more sets, which may pass the limit on states.
        return group.value_of(replace(group.portfolio, budget=budget))
    return math.nan, 0.0
