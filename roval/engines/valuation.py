"""One config valued by one engine: the engine's solution, and everything that is read off it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

from roval.engines.dispatch import SOLVERS, best_engine
from roval.engines.fit import fitting_engines
from roval.engines.result_parts import Choice, Interaction, OptionWorth, Rows, Timing
from roval.engines.settled import SettledSolution
from roval.engines.solution import Solution
from roval.engines.thresholds import Thresholds
from roval.models.config.load import Case
from roval.models.formula import tree
from roval.models.formula.scope import Formula
from roval.models.model import Model
from roval.models.options import INVEST
from roval.models.problem import Move, with_averages
from roval.numerics.threads import in_parallel


class Valuation:
    def __init__(self, case: Case) -> None:
        fitting, self.config = fitting_engines(case), case.config
        self.model, settings = Model(case.config), case.config.engine
        problem = self.model.problem()
        self.engine: str = (
            settings.method if settings.method != "auto" else best_engine(fitting, problem, settings)
        )
        self.solution = (
            SOLVERS[self.engine](problem, settings)
            if self.model.has_flexibility
            else SettledSolution(problem)
        )
        self.npv = self._committed_value()
        self.may_decline = self.config.options.defer is not None
        self.baseline = (
            None
            if self.npv is None or self.config.decisions
            else max(self.npv, 0.0 if self.may_decline else -math.inf)
        )
        self.option_value = self._at_least_baseline(self.solution.value)
        self.thresholds = Thresholds(self.model, self.solution, self.option_value)

    def _solve(self, flexible: Collection[str], size: float = 0.0) -> Solution:
        return SOLVERS[self.engine](replace(self.model.problem(flexible), size=size), self.config.engine)

    def _committed_value(self) -> float | None:
        plan = self.model.commitment
        if plan is None:
            return None
        on_tree = self.engine == "lattice" and self.config.engine.steps is not None
        if not plan.is_exact and (on_tree or plan.reads_the_past):
            return self._solve(()).value
        return plan.value()

    def _at_least_baseline(self, value: float) -> float:
        """Keeping to the plan, or declining, is always open; so noise may not put a value below it."""
        plan = self.model.commitment
        if self.baseline is None or plan is None:
            return value
        return max(
            value,
            self.baseline
            if plan.is_exact or self.engine == "lattice"
            else 0.0
            if self.may_decline
            else value,
        )

    @cached_property
    def error(self) -> float:
        """The engine's own, and that of the project's present value where it is not in closed form."""
        model = self.model
        if not self.config.project:
            return self.solution.error
        project, ranged = model.project_for(self.choices_now if self.config.choices else {})
        if not project.variables - model.market.factors.keys() <= ranged.keys():
            return self.solution.error
        waits = self.config.decisions or self.may_decline or self.config.options.stages
        typical_start = (
            self.config.in_whole_periods(model.years / 2) if waits and math.isfinite(model.years) else 0.0
        )
        return self.solution.error + project.error(typical_start, ranged)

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
        """The choices of `move`, or else of the first move that has any."""
        moves = (
            [move]
            if move and move.gain.choose
            else [other for other in self.solution.graph.moves if other.gain.choose]
        )
        plan = self.model.commitment
        gain = (
            moves[0].gain
            if moves and (moves[0] is move or not plan or self.config.decisions)
            else plan.steps[-1].amount
            if plan
            else None
        )
        return (
            gain.choose(time, with_averages(self.model.market.initial | dict(changed)))
            if gain and gain.choose
            else {}
        )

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

    @cached_property
    def options(self) -> tuple[dict[str, OptionWorth], Interaction] | None:
        names, baseline = self.config.options.names, self.baseline
        if not names or baseline is None:
            return None
        alone, others = (
            {name: frozenset([name]) for name in names},
            {name: frozenset(names) - {name} for name in names},
        )
        values = {frozenset[str](): baseline, frozenset(names): self.option_value}
        subsets = sorted(
            {*alone.values(), *others.values()} - values.keys(),
            key=lambda subset: (-len(subset), sorted(subset)),
        )
        size = max(abs(self.option_value), self.option_value - baseline)
        values |= zip(
            subsets,
            in_parallel(lambda subset: self._at_least_baseline(self._solve(subset, size).value), subsets),
            strict=True,
        )
        worths = {
            name: OptionWorth(
                values[alone[name]] - baseline,
                max(self.option_value - values[others[name]], 0.0),
                self._chance_used(name),
            )
            for name in names
        }
        total, together = math.fsum(worth.alone for worth in worths.values()), self.option_value - baseline
        return worths, Interaction(total, together, total - together)

    def _chance_used(self, option: str) -> float:
        """Deferral is used by not starting on the first date, and stages by not investing on the planned
        one."""
        if option not in ("defer", "stages"):
            return (
                1 - self.solution.timing(frozenset([option])).never
                if option in self.solution.graph.actions
                else 0.0
            )
        assert self.timing
        if option == "defer":
            at_once = [
                chance.probability
                for chance in self.timing.distribution[:1]
                if math.isfinite(self.model.years) or not chance.t
            ]
            return max(1 - sum(at_once), 0.0)
        assert self.model.commitment
        invested = 1 - self.solution.timing(frozenset([INVEST])).never
        return max(1 - self.timing.never - invested / (self.model.commitment.steps[-1].chance or 1.0), 0.0)

    def nodes(self) -> Rows | None:
        shown = {"npv": self.config.params["npv"]} if "npv" in self.config.params else {}
        if self.config.project:
            pv, capex = tree.variable(tree.PV), tree.variable(tree.CAPEX)
            shown = {"npv": Formula("npv", pv - capex)} | (
                {} if self.config.choices else {"pv": Formula("pv", pv), "capex": Formula("capex", capex)}
            )
        key = "project" if self.config.project else "params.npv"
        return self.solution.nodes(
            {
                name: self.model.payoffs.function(formula.node, {key: formula})
                for name, formula in shown.items()
            }
        )
