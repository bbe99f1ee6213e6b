"""One config valued by one engine: the engine's solution, and everything that is read off it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

from roval.engines.dispatch import SOLVERS, best_engine
from roval.engines.fit import fitting_engines
from roval.engines.result_parts import Choice, Rows, Timing
from roval.engines.settled import SettledSolution
from roval.engines.solution import Solution
from roval.engines.thresholds import Thresholds
from roval.models.config.load import Case
from roval.models.formula import tree
from roval.models.formula.scope import Formula
from roval.models.model import Model
from roval.models.options import INVEST
from roval.models.problem import Move, with_averages

_TYPICAL_WAIT = 5.0  # years, on a perpetual horizon


class Valuation:
    def __init__(self, case: Case) -> None:
        fitting, self.config = fitting_engines(case), case.config
        self.model, settings = Model(case.config), case.config.engine
        problem = self.model.problem()
        self.engine = (
            best_engine(fitting, problem, settings) if settings.method == "auto" else settings.method
        )
        flexible = self.model.has_flexibility
        self.solution = SOLVERS[self.engine](problem, settings) if flexible else SettledSolution(problem)
        self.npv = self._committed_value()
        self.may_decline = self.config.options.defer is not None
        # The best that can be had with no flexibility: keeping to the plan or, with `defer`, declining it.
        self.baseline = None if self.config.decisions else self.npv
        if self.baseline is not None and self.may_decline:
            self.baseline = max(self.baseline, 0.0)
        self.option_value = self._at_least_baseline(self.solution.value)
        self.thresholds = Thresholds(self.model, self.solution, self.option_value)

    def _solve(self, flexible: Collection[str], size: float = 0.0) -> Solution:
        return SOLVERS[self.engine](replace(self.model.problem(flexible), size=size), self.config.engine)

    def value_with(self, flexible: Collection[str], size: float) -> float:
        """With only some of the options, to a tolerance relative to at least `size`."""
        return self._at_least_baseline(self._solve(flexible, size).value)

    def _committed_value(self) -> float | None:
        plan = self.model.commitment
        if plan is None:
            return None
        on_tree = self.engine == "lattice" and self.config.engine.steps is not None
        if not plan.is_exact and (on_tree or plan.reads_the_past):
            return self._solve(()).value
        return plan.value()

    def _at_least_baseline(self, value: float) -> float:
        """The baseline is always open, so noise may not put a value below it."""
        if self.baseline is None or self.model.commitment is None:
            return value
        # A payoff that is never negative makes the NPV the answer itself, which would skew an unbiased
        # estimate.
        is_rival = self.engine == "monte_carlo" and not self.model.commitment.is_exact
        return max(value, 0.0 if is_rival else self.baseline)

    @cached_property
    def error(self) -> float:
        """The engine's own, and that of the project's present value where it is not in closed form."""
        model, config, error = self.model, self.config, self.solution.error
        if self.solution.is_mesh:  # one that falls short of the baseline has stepped over something
            error = max(error, self.option_value - self.solution.value)
        if not config.project:
            return error
        project, ranged = model.project_for(self.choices_now if config.choices else {})
        if not project.variables - model.market.factors.keys() <= ranged.keys():
            return error
        if math.isinf(model.years):
            return error + project.error(0.0, _TYPICAL_WAIT, ranged)
        waits = config.decisions or self.may_decline or config.options.stages
        start = config.in_whole_periods(model.years / 2) if waits else 0.0
        return error + project.error(start, start, ranged)

    @property
    def warnings(self) -> tuple[str, ...]:
        plan = self.model.commitment
        if not (
            self.config.project
            and plan
            and plan.steps[-1].time
            and plan.steps[-1].amount.choose
            and self.model.market.factors
        ):
            return self.solution.warnings
        return (
            *self.solution.warnings,
            "the cash-flow table and metrics fix the choices at their best for the expected prices, "
            "so they add up to less than npv, in which the choices follow the prices",
        )

    @cached_property
    def decision(self) -> str:
        move = self.solution.move
        if self.config.decisions:
            return move.action if move and move.action else "wait"
        if not self.may_decline:
            return INVEST if self.option_value >= 0 else "reject"
        rounding = 1e-13 * (abs(self.npv or 0) + sum(map(abs, self.model.market.initial.values())))
        return INVEST if move else "wait" if self.option_value > rounding else "reject"

    @cached_property
    def timing(self) -> Timing | None:
        actions = self.solution.graph.first_actions
        return self.solution.timing(actions) if actions else None

    def _chosen(self, move: Move | None, time: float, changed: Mapping[str, float]) -> Mapping[str, float]:
        """The choices of `move`; or else of the investment, or of the first action that has any."""
        plan = None if self.config.decisions else self.model.commitment
        gains = [move.gain] if move else []
        gains += [plan.steps[-1].amount] if plan else [other.gain for other in self.solution.graph.moves]
        choose = next((gain.choose for gain in gains if gain.choose), None)
        return choose(time, with_averages(self.model.market.initial | dict(changed))) if choose else {}

    @cached_property
    def choices_now(self) -> Mapping[str, float]:
        return self._chosen(self.solution.best_move(), 0.0, {})

    @cached_property
    def planned_choices(self) -> Mapping[str, float]:
        """Those of the plan with no flexibility, at the factors' expected levels on its date."""
        plan, market = self.model.commitment, self.model.market
        if plan is None or not plan.steps[-1].amount.choose:
            return self.choices_now
        time = plan.steps[-1].time
        return plan.steps[-1].amount.choose(time, with_averages(market.means(market.initial, 0.0, time)))

    def choices(self) -> dict[str, Choice]:
        at_trigger: Mapping[str, float] = {}
        for factor in self.thresholds.factors:
            if not at_trigger and (trigger := self.thresholds.first(factor)):
                at_trigger = self._chosen(
                    trigger.move, self.solution.triggers.times(None)[0], {factor: trigger.level}
                )
        return {
            name: Choice(self.choices_now.get(name), at_trigger.get(name)) for name in self.config.choices
        }

    def nodes(self) -> Rows | None:
        key, shown = "params.npv", {name: x for name, x in self.config.params.items() if name == "npv"}
        if self.config.project:
            pv, capex = tree.variable(tree.PV), tree.variable(tree.CAPEX)
            # Apart, each would make choices of its own.
            parts = {"npv": pv - capex} | ({} if self.config.choices else {"pv": pv, "capex": capex})
            key, shown = "project", {name: Formula(name, node) for name, node in parts.items()}
        function = self.model.payoffs.function
        return self.solution.nodes({name: function(x.node, {key: x}) for name, x in shown.items()})
