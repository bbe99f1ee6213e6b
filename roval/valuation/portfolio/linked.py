"""Assets that touch, valued together on one graph."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial

from roval.engines.figures import Timing
from roval.engines.no_flexibility import NoFlexibilitySolution
from roval.engines.policy import forced_policy
from roval.engines.solution import DatedSolution, Solution
from roval.errors import InputError
from roval.models.accounts.financing import FinancedPlan
from roval.models.case import Case
from roval.models.expectation.company_tax import ExpectedGaps
from roval.models.plan.portfolio import Portfolio, action_of, plan_of_portfolio
from roval.models.plan.route import first_steps
from roval.models.problem.model import Model
from roval.models.problem.portfolio.assembly import AssetMove
from roval.models.problem.portfolio.model import PortfolioModel
from roval.models.problem.problem import Move, Subject, with_averages
from roval.valuation.checks import cross_checks
from roval.valuation.committed import DOUBT, CommittedValuation, Figures
from roval.valuation.figures.thresholds import Thresholds
from roval.valuation.intent.averaging import unaveraged_lines
from roval.valuation.intent.certain_gains import gains_with_nothing_uncertain
from roval.valuation.intent.doubt import Doubt, consequence
from roval.valuation.lives.linked import LinkedLives
from roval.valuation.lives.scene import Scene
from roval.valuation.lives.simulation import Lives
from roval.valuation.portfolio.group import Group, PlannedAsset
from roval.valuation.portfolio.plans import LinkedPlans
from roval.valuation.portfolio.todays_steps import about, subjects_of, todays_moves
from roval.valuation.result_parts import Action, BoundaryPoint, Threshold
from roval.valuation.solving.engine_choice import best_engine, solve
from roval.valuation.solving.engine_fit import fitting_engines
from roval.valuation.solving.outcome_grid import OutcomeGrids, Settled
from roval.valuation.solving.pooled_losses import with_true_tax


class LinkedAssets(Figures, Group):
    solution: DatedSolution
    npv: float

    def __init__(self, case: Case) -> None:
        """Value a case whose plan is one group's."""
        super().__init__(case)
        assert self.plan.portfolio
        self.portfolio, self.members = self.plan.portfolio, self.plan.portfolio.members
        grids = OutcomeGrids(self.plan, self.config.engine)
        self.plans = LinkedPlans(case, grids.first)
        self.plans.check()
        self.engine = best_engine(fitting_engines(case), grids.first.problem(), self.config.engine)
        self.grid = grids.settled(self._solve)
        assert isinstance(self.grid.solution, DatedSolution) and isinstance(self.grid.model, PortfolioModel)
        self.model, self.solution = self.grid.model, self.grid.solution
        self.plans = self.plans if self.model is grids.first else LinkedPlans(case, self.model)
        self.npv, self.baseline = self.plans.best.value, self.plans.baseline
        self.option_value, self._shortfall = self._against_baseline()
        tables = math.fsum(x.pv_accuracy.anytime for x in map(self.own_plan, self.members) if x)
        lifted = 0.0 if self.is_on_tree else max(self.option_value - self.solution.value, self._shortfall)
        self.error = (
            max(self.solution.error, lifted) + tables + self.grid.error
            if self.is_flexible
            else self.npv_error
        )
        self._worths = cache(self._find_worth)

    def _solve(self, model: Model, slack: float = 0.0, size: float = 0.0) -> Solution:
        assert isinstance(model, PortfolioModel)
        problem = replace(model.problem(), size=max(size, self.plans.least_size), slack=slack)
        if not model.plan.has_flexibility:
            return NoFlexibilitySolution(problem)
        solution = solve(self.engine, problem, self.config.engine)
        return with_true_tax(solution, model) if model.portfolio.taxpayers else solution

    def _against_baseline(self) -> tuple[float, float]:
        """Return the value to report, and how far the engine's value falls short of the baseline."""
        value, missed = self.solution.value, self.baseline - self.solution.value
        if not self.is_flexible:
            return self.npv, 0.0
        if missed > self.noise(self.solution.error, self.npv_error):
            return value, missed
        return (0.0 if abs(value) < self.rounding else max(value, self.baseline)), 0.0

    @property
    def is_on_tree(self) -> bool:
        return self.engine == "lattice" and self.config.engine.steps is not None

    @property
    def npv_error(self) -> float:  # type: ignore[override]
        return self.plans.error + self.grid.error * (not self.is_flexible)

    @property
    def rounding(self) -> float:
        return 1e-13 * (abs(self.solution.value) + abs(self.npv) + self.plans.outlay)

    @cached_property
    def _todays_moves(self) -> list[Move]:
        return todays_moves(self.solution.today)

    @cached_property
    def today(self) -> Mapping[str, Sequence[str]]:
        taken = [move.action.partition(".") for move in self._todays_moves if move.action]
        return {name: [action for asset, _, action in taken if asset == name] for name in self.members}

    def _named(self, name: str, actions: Sequence[str]) -> frozenset[str]:
        return frozenset(str(action_of(name, action)) for action in actions)

    def is_close_call(self, name: str) -> bool:
        if not self.members[name].may_defer:
            return False
        first = self._named(name, first_steps(self.members[name]))
        taking, sparing = self.solution.today.with_and_without(self.solution.graph.start, first)
        # An exact tie, as between two sites that are alike, is no doubt: either answer is right.
        return self.noise() < abs((taking - sparing).item()) < DOUBT * self.error + self.solution.unsteered

    def timing(self, name: str, actions: Sequence[str]) -> Timing:
        known = self._named(name, actions).intersection(self.solution.graph.actions)
        return self.solution.timing(known) if known else Timing.of([], [])

    def npv_of(self, name: str) -> tuple[float | None, float]:
        return self.plans.added_by(name)

    def worth_of(self, name: str) -> tuple[float, float]:
        return self._worths(name)

    def _find_worth(self, name: str) -> tuple[float, float]:
        value, error = self.value_of(self.portfolio.without(name))
        worth, error = self.option_value - value, math.hypot(error, self.error)
        # An asset that may be left unbuilt cannot lower the value, so a small loss is only the error.
        is_noise = self.members[name].may_defer and -self.noise(error) < worth < self.noise()
        return (0.0 if is_noise else worth), error

    def value_of(self, portfolio: Portfolio) -> tuple[float, float]:
        """Return the option value and the error of a variant of the group, on the same engine."""
        if not portfolio.members:
            return 0.0, 0.0
        plan = replace(
            plan_of_portfolio(portfolio, self.plan),
            factors=self.plan.factors,
            correlations=self.plan.correlations,
        )
        grids = OutcomeGrids(plan, self.config.engine)
        if not plan.has_flexibility:
            plans = LinkedPlans(replace(self.case, plan=plan), grids.first)
            return plans.best.value, plans.error
        settled: Settled = grids.settled(partial(self._solve, size=abs(self.option_value)))
        return settled.solution.value, settled.solution.error + settled.error

    @cached_property
    def _subjects(self) -> Mapping[str, Subject]:
        """What the triggers are about: the first steps of each asset that may wait, and each operating
        action.
        """
        wanted = {
            name: self._named(name, first_steps(plan))
            for name, plan in self.members.items()
            if plan.may_defer
        }
        for name in self.members:
            wanted |= {
                x: frozenset([x])
                for x in self._named(name, [y.name for y in self.portfolio.asset(name).actions])
            }
        return subjects_of(self.solution.today, dict(sorted(wanted.items()))) if self.is_flexible else {}

    @cached_property
    def _triggers(self) -> Thresholds:
        subjects, quoted = self._subjects, self.case.binding.quoted
        search = self.solution.triggers_in(about(subjects, self.model.problem())) if subjects else None
        return Thresholds(self.model, self.solution, self.option_value, None, quoted, search)

    def _points(self, subject: str) -> list[BoundaryPoint]:
        triggers = self._triggers
        return (
            [triggers.point(factor, subject) for factor in triggers.factors]
            if subject in self._subjects
            else []
        )

    def thresholds(self, name: str) -> Mapping[str, Threshold]:
        points = {point.factor: point for point in self._points(name)}
        found = {}
        for factor in self._triggers.factors:
            even = self.plans.break_even(name, factor)
            found[factor] = Threshold(None, None, None, None)
            if even:
                found[factor] = Threshold(
                    None, even.direction, self._triggers.price(factor, 0.0, even.level), None
                )
            if point := points.get(factor):
                direction = point.direction or found[factor].direction
                found[factor] = replace(
                    found[factor], trigger=point.trigger, direction=direction, regions=point.regions
                )
        return found

    def trigger_time(self, name: str, action: str | None = None) -> float:
        triggers, subject = self._triggers, action_of(name, action) or name
        return triggers.first_time(subject) if subject in self._subjects else 0.0

    def options(self, name: str) -> Mapping[str, Action]:
        found = {}
        for action in self.portfolio.asset(name).actions:
            points, timing = self._points(str(action_of(name, action.name))), self.timing(name, [action.name])
            found[action.name] = Action.of(points, timing)
        return found

    def choices(self, name: str) -> Mapping[str, float]:
        if not self.members[name].choices:
            return {}
        for move in self._todays_moves:
            if (
                isinstance(move, AssetMove)
                and move.act
                and move.act.asset == name
                and move.act.move.gain.choose
            ):
                return move.act.move.gain.choose(0.0, with_averages(self.model.market.initial))
        own = self.own_plan(name)
        return own.planned_choices if own else {}

    def boundary(self) -> Sequence[BoundaryPoint]:
        triggers = self._triggers
        names = {
            x: action_of(x, first_steps(self.members[x])[-1]) if x in self.members else x
            for x in self._subjects
        }
        return [replace(x, action=str(names[x.action])) for x in triggers.boundary(list(self._subjects))]

    @property
    def planned(self) -> Sequence[PlannedAsset]:
        return self.plans.assets

    @property
    def planned_gaps(self) -> ExpectedGaps | None:
        return self.plans.best.gaps if self.portfolio.taxpayers else None

    def own_plan(self, name: str) -> CommittedValuation | None:
        return self.plans.own(name)

    def financed(self, name: str) -> FinancedPlan | None:
        return self.plans.financed(name)

    def lives(self, is_committed: bool) -> Callable[[Scene], Lives]:
        if is_committed or not self.is_flexible:
            model, graph = self.plans.best.committed()
            return partial(LinkedLives, model, forced_policy(graph))
        return partial(LinkedLives, self.model, self.policy)

    def doubts(self) -> Iterator[Doubt]:
        for name in self.members:
            if own := self.own_plan(name):
                yield from unaveraged_lines(own, partial(self._effect_of_a_shift, name))
                decision = "invest" if self.today[name] else "wait"
                yield from gains_with_nothing_uncertain(own, decision)

    def _effect_of_a_shift(self, name: str, shift: float) -> str | None:
        """Say what it could do to the result if investing in an asset were worth `shift` more."""
        may_turn = False
        if self.members[name].may_defer:
            first = self._named(name, first_steps(self.members[name]))
            taking, sparing = self.solution.today.with_and_without(self.solution.graph.start, first)
            lead = (taking - sparing).item()
            may_turn = (lead > 0) != (lead + shift > 0)
        return consequence(self, shift, may_turn)

    def warnings(self, part: str) -> Iterator[str]:
        if part == "value":
            yield from self.solution.warnings
            if self._shortfall:
                yield (
                    f"{self.engine} gives {self.option_value:.6g} for {', '.join(self.members)}, but with no "
                    f"flexibility they are worth {self.baseline:.6g}, and flexibility cannot lower "
                    "the value. "
                    + ("Raise engine.steps, or leave it out" if self.is_on_tree else "Run `roval compare`")
                )
            yield from self.plans.warnings()
            return
        with suppress(InputError):  # A result that is refused reports that when it is read.
            yield from self._of_the_assets()

    def _of_the_assets(self) -> Iterator[str]:
        triggers = self._triggers
        for subject in self._subjects:
            for factor in triggers.factors:
                yield from cross_checks.missed_accuracy(triggers, factor, subject)
        for name, plan in self.members.items():
            if financed := self.financed(name):
                yield from financed.warnings()
            worth, error = self.worth_of(name)
            if plan.may_defer and worth < 0:
                yield (
                    f"without {name}, {self.engine} gives {-worth:.6g} ± {error:.2g} more. An "
                    "asset that may be "
                    "left unbuilt cannot lower the value, so `option_value` is too low or its worth is unsure"
                )
