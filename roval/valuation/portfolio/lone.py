"""An asset that touches no other, valued exactly as a project is."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from roval.engines.figures import Timing
from roval.engines.policy import forced_policy
from roval.errors import InputError
from roval.models.accounts.financing import FinancedPlan
from roval.models.plan.actions import INVEST
from roval.models.plan.portfolio import action_of
from roval.valuation.checks import cross_checks
from roval.valuation.intent.averaging import unaveraged_amounts
from roval.valuation.intent.certain_gains import gains_with_nothing_uncertain
from roval.valuation.intent.doubt import Doubt
from roval.valuation.lives.scene import Scene
from roval.valuation.lives.simulation import Lives
from roval.valuation.portfolio.group import Group, PlannedAsset
from roval.valuation.result_parts import Action, BoundaryPoint, Threshold
from roval.valuation.valuation import Valuation

_CHECKS = {
    "value": (cross_checks.of_the_value,),
    "assets": (cross_checks.of_the_timing, cross_checks.of_the_thresholds, cross_checks.of_the_financing),
}


class LoneAsset(Group):
    def __init__(self, name: str, valuation: Valuation) -> None:
        self.name, self.valuation, self.members = name, valuation, {name: valuation.plan}
        self.engine, self.grid, self.solution = valuation.engine, valuation.grid, valuation.solution
        self.option_value, self.error = valuation.option_value, valuation.error
        self.npv, self.npv_error, self.baseline = (
            valuation.npv or 0.0,
            valuation.npv_error,
            valuation.baseline or 0.0,
        )

    @cached_property
    def today(self) -> Mapping[str, Sequence[str]]:
        move, plan = self.solution.move, self.valuation.plan
        first = [move.action] if move and move.action else []
        later = [x for x in (INVEST, *plan.operating) if first and x not in first and self._is_taken_today(x)]
        return {self.name: first + later}

    def _is_taken_today(self, action: str) -> bool:
        return any(x.t == 0 and x.probability > 0.5 for x in self.timing(self.name, [action]).distribution)

    def is_close_call(self, name: str) -> bool:
        return self.valuation.plan.may_defer and self.valuation.is_close_call

    def timing(self, name: str, actions: Sequence[str]) -> Timing:
        known = frozenset(actions).intersection(self.solution.graph.actions)
        return self.solution.timing(known) if known else Timing.of([], [])

    def npv_of(self, name: str) -> tuple[float | None, float]:
        return self.valuation.npv, self.npv_error

    def worth_of(self, name: str) -> tuple[float, float]:
        return self.option_value, self.error

    def thresholds(self, name: str) -> Mapping[str, Threshold]:
        return self.valuation.thresholds.by_factor()

    def trigger_time(self, name: str, action: str | None = None) -> float:
        return self.valuation.thresholds.first_time(action)

    def options(self, name: str) -> Mapping[str, Action]:
        asset = self.valuation.plan.asset
        own = [x.name for x in (asset.actions if asset else ()) if x.name in self.solution.graph.actions]
        return {action: self.valuation.thresholds.action(action) for action in own}

    def choices(self, name: str) -> Mapping[str, float]:
        return self.valuation.choices_now if self.valuation.plan.choices else {}

    def boundary(self) -> Sequence[BoundaryPoint]:
        return [
            replace(x, action=str(action_of(self.name, x.action)))
            for x in self.valuation.thresholds.boundary()
        ]

    @property
    def planned(self) -> Sequence[PlannedAsset]:
        return [PlannedAsset(self.name, self.valuation)]

    def own_plan(self, name: str) -> Valuation:
        return self.valuation

    def financed(self, name: str) -> FinancedPlan | None:
        return self.valuation.financed

    def lives(self, is_committed: bool) -> Callable[[Scene], Lives]:
        model = self.valuation.model
        is_forced = is_committed or not self.is_flexible
        return partial(Lives, model, forced_policy(model.committed_graph()) if is_forced else self.policy)

    def doubts(self) -> Iterator[Doubt]:
        yield from unaveraged_amounts(self.valuation)
        yield from gains_with_nothing_uncertain(self.valuation, self.valuation.decision)

    def warnings(self, part: str) -> Iterator[str]:
        key = f"assets.{self.name}"
        for check in _CHECKS[part]:
            with suppress(InputError):  # A result that is refused reports that when it is read.
                yield from (text if key in text else f"{key}: {text}" for text in check(self.valuation))
