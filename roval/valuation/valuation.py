"""One config valued by one engine: the engine's solution, and everything that is read off it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from roval.engines.figures import Timing
from roval.engines.no_flexibility import NoFlexibilitySolution
from roval.engines.rounding import Rounding
from roval.engines.solution import Solution
from roval.engines.stocks.solution import StockSolution
from roval.models.case import Case
from roval.models.formula import tree
from roval.models.market.market import Levels
from roval.models.plan.actions import INVEST, Action
from roval.models.plan.lines import Written
from roval.models.problem.model import Model
from roval.models.problem.problem import Function, Move, Problem, with_averages
from roval.numerics.arrays import Array, Values
from roval.rows import Rows
from roval.valuation.checks.curve_checks import check_curves
from roval.valuation.committed import DOUBT, CommittedValuation, Figures
from roval.valuation.figures.stock_results import StockResults
from roval.valuation.figures.thresholds import Thresholds
from roval.valuation.result_parts import Choice
from roval.valuation.solving.carried_losses import solve_with_carried_losses
from roval.valuation.solving.engine_choice import best_engine, solve
from roval.valuation.solving.engine_fit import fitting_engines
from roval.valuation.solving.outcome_grid import OutcomeGrids, Settled


class Valuation(CommittedValuation):
    def __init__(self, case: Case) -> None:
        Figures.__init__(self, case)
        fitting = fitting_engines(case)
        self._grids, settings = OutcomeGrids(self.plan, self.config.engine), self.config.engine
        self.model = self._grids.first
        check_curves(case, self.model)
        self.engine = best_engine(fitting, self.model.problem(), settings)
        self.grid = self._grids.settled(self._solve_whole)
        self.model, self.solution = self.grid.model, self.grid.solution
        self.npv = self._committed_value()
        self._clear_rounding()
        # The best that can be had with no flexibility: keeping to the plan or, with `defer`, declining it.
        self.baseline = None if self.plan.has_own_states else self.npv
        if self.baseline is not None and self.plan.may_defer:
            self.baseline = max(self.baseline, 0.0) if self._is_plan_open else 0.0
        self.option_value, self.shortfall = self.against_baseline(self.solution)

    def _clear_rounding(self) -> None:
        """Set to 0 each figure that is only the rounding left by amounts that cancel."""
        solution = self.solution
        is_zero = Rounding(solution.graph, self.model.market, solution.precision, self.outlay).is_zero
        solution.states = {
            name: 0.0 if is_zero(worth, solution.error) else worth for name, worth in solution.states.items()
        }
        if is_zero(solution.value, solution.error):
            solution.value = solution.error = 0.0
            if is_zero(solution.lead, solution.lead_error):  # This is a tie, which no finer mesh would break.
                solution.lead = solution.lead_error = 0.0
        if self.npv and is_zero(self.npv):
            self.npv = 0.0

    @cached_property
    def thresholds(self) -> Thresholds:
        return Thresholds(
            self.model, self.solution, self.option_value, self._revalue, self.case.binding.quoted
        )

    @cached_property
    def stocks(self) -> StockResults | None:
        solution = self.solution
        return StockResults(solution, self.thresholds) if isinstance(solution, StockSolution) else None

    def _solve_whole(self, model: Model, slack: float) -> Solution:
        return (
            self._solve(model, model.problem(), slack=slack)
            if self.plan.has_flexibility
            else NoFlexibilitySolution(model.problem())
        )

    def _solve(self, model: Model, problem: Problem, size: float = 0.0, slack: float = 0.0) -> Solution:
        problem = replace(problem, size=max(size, self.least_size), slack=slack)
        on_engine = partial(solve, self.engine, config=self.config.engine)
        if self.plan.operating:
            return solve_with_carried_losses(on_engine, problem, model)
        return on_engine(problem)

    @property
    def _is_plan_open(self) -> bool:
        return self.model.commitment is not None and self.model.commitment.is_open

    def _revalue(self, model: Model) -> float:
        # A trigger lies where the value is near 0, so the tolerance is relative to this instead.
        size = abs(self.option_value) + abs(self.npv or 0.0)
        return self._solve(model, model.problem(), size).value

    def solve_with(self, flexible: Collection[str], size: float = 0.0) -> Solution:
        """Solve the problem with only some of its options, to a tolerance relative to at least `size`."""
        return self._solve(self.model, self.model.problem(flexible), size)

    def solve_with_stages(self, stages: list[Action]) -> Settled:
        size = abs(self.option_value)
        return self._grids.settled(
            lambda model, slack: self._solve(model, model.problem(stages=stages), size, slack)
        )

    @property
    def is_on_tree(self) -> bool:
        return (
            self.engine == "lattice" and self.config.engine.steps is not None and not self.plan.is_perpetual
        )

    @cached_property
    def _plan_solution(self) -> Solution | None:
        """The engine's solution of the plan with no flexibility, or None if none is needed."""
        commitment = self.model.commitment
        is_needed = commitment and not commitment.is_exact and (self.is_on_tree or commitment.reads_the_past)
        return self.solve_with(()) if is_needed and (self._is_plan_open or not self.is_on_tree) else None

    def _committed_value(self) -> float | None:
        commitment = self.model.commitment
        return (
            self._plan_solution.value if self._plan_solution else commitment.value() if commitment else None
        )

    @cached_property
    def npv_error(self) -> float:
        commitment, accuracy = self.model.commitment, self.pv_accuracy
        if commitment is None:
            return 0.0
        own = self._plan_solution.error if self._plan_solution else commitment.integration_error()
        return own + self.grid.npv_error + (accuracy.anytime if commitment.steps[-1].time else accuracy.today)

    @cached_property
    def rounding(self) -> float:
        return super().rounding + 1e-13 * abs(self.solution.value)

    def against_baseline(self, solution: Solution) -> tuple[float, float]:
        """Return the value to report, and how far the engine's value falls short of the baseline.

        The baseline is always open to the holder, so a value just below it is raised to it. If the shortfall
        is beyond the noise, the engine's figure stands, and is warned of.
        """
        if (
            self.baseline is None
            or solution.value >= self.baseline
            or not (self.plan.may_defer or self._is_plan_open)
        ):
            return solution.value, 0.0
        if self.baseline - solution.value > self.noise(solution.error, self.npv_error):
            return solution.value, self.baseline - solution.value
        # If the payoff is never negative, the NPV estimates the same figure as the simulation does. Taking
        # the higher of two estimates would bias it.
        commitment = self.model.commitment
        is_rival = self.engine == "monte_carlo" and commitment is not None and not commitment.is_exact
        return max(solution.value, 0.0 if is_rival else self.baseline), 0.0

    @cached_property
    def error(self) -> float:
        """The engine's own error, plus that of the asset's present value where that is not in closed form."""
        lifted = self.option_value - self.solution.value if self.engine == "lattice" else 0.0
        missed = 0.0 if self.is_on_tree else max(lifted, self.shortfall)
        solution = self.solution
        # The action that only just came second may be the best, and then its error is the value's.
        rival = solution.lead_error if solution.lead < DOUBT * solution.lead_error else 0.0
        return max(solution.error, missed, rival) + self.pv_accuracy.anytime + self.grid.error

    @cached_property
    def is_close_call(self) -> bool:
        """Whether the error could change today's decision."""
        solution = self.solution
        if solution.lead < DOUBT * (solution.lead_error + self.pv_accuracy.anytime + self.grid.error):
            return True
        is_by_sign = not self.plan.has_own_states and (not self.plan.may_defer or solution.move is None)
        return is_by_sign and abs(self.option_value) < DOUBT * self.error

    @cached_property
    def decision(self) -> str:
        move = self.solution.move
        if self.plan.has_own_states:
            return move.action if move and move.action else "wait"
        if not self.plan.may_defer:
            return INVEST if move and self.option_value >= 0 else "reject"
        return INVEST if move else "wait" if self.option_value + self.shortfall > self.rounding else "reject"

    @cached_property
    def timing(self) -> Timing | None:
        actions = self.solution.graph.first_actions
        return self.solution.timing(actions) if actions else None

    def _chosen(self, move: Move | None, time: float, changed: Mapping[str, float]) -> Mapping[str, float]:
        """Return the best choices for `move`, or else for the investment or the first action that has any."""
        commitment = None if self.plan.has_own_states else self.model.commitment
        gains = [move.gain] if move else []
        gains += (
            [commitment.steps[-1].amount]
            if commitment
            else [other.gain for other in self.solution.graph.moves]
        )
        choose = next((gain.choose for gain in gains if gain.choose), None)
        known = {
            **self.model.market.initial,
            **(self.stocks.variables_today if self.stocks else {}),
            **changed,
        }
        return choose(time, with_averages(known)) if choose else {}

    @cached_property
    def choices_now(self) -> Mapping[str, float]:
        return self._chosen(self.solution.best_move(), 0.0, {})

    def choices(self) -> dict[str, Choice]:
        at_trigger: Mapping[str, float] = {}
        for factor in self.thresholds.factors:
            if not at_trigger and (rule := self.thresholds.rule(factor)) and (trigger := rule.nearest):
                at_trigger = self._chosen(
                    trigger.move, self.solution.triggers.times(None)[0], {factor: trigger.level}
                )
        return {name: Choice(self.choices_now.get(name), at_trigger.get(name)) for name in self.plan.choices}

    def _price(self, factor: str, time: Values, levels: Levels) -> Array:
        return np.asarray(self.case.binding.quoted(factor, time, levels[factor]))

    def nodes(self) -> Rows | None:
        shown = {"npv": self.plan.npv} if self.plan.npv else {}
        if asset := self.plan.asset:
            pv, capex = tree.variable(tree.PV), tree.variable(tree.CAPEX)
            # If there are choices, `pv` and `capex` apart would each make their own, so they are left out.
            parts = {"npv": pv - capex} | ({} if self.plan.choices else {"pv": pv, "capex": capex})
            shown = {name: Written(asset.key, name, node) for name, node in parts.items()}
        extra = {name: self.model.payoffs.function(x.node, (x,)) for name, x in shown.items()}
        # These columns show the prices, and not the shocks that the engine sees.
        for name in self.case.binding.quotes:
            extra[name] = Function(partial(self._price, name), frozenset())
        return self.solution.nodes(extra)
