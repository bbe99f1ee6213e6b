"""One config valued by one engine: the engine's solution, and everything that is read off it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from roval.engines.figures import Rows, Timing
from roval.engines.no_flexibility import NoFlexibilitySolution
from roval.engines.rounding import Rounding
from roval.engines.solution import Solution
from roval.engines.stocks.solution import StockSolution
from roval.models.config.flexibility import Stage
from roval.models.config.load import Case
from roval.models.flexibility.options import INVEST
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.scope import Formula
from roval.models.market.market import Levels
from roval.models.model import Model
from roval.models.problem import Function, Move, Problem, with_averages
from roval.models.project.project import Accuracy, locked_in
from roval.numerics.arrays import Array, Values
from roval.valuation.carried_losses import solve_with_carried_losses
from roval.valuation.curve_checks import check_curves
from roval.valuation.dispatch import best_engine, solve
from roval.valuation.engine_fit import fitting_engines
from roval.valuation.financing import FinancedPlan
from roval.valuation.outcome_grid import OutcomeGrids, Settled
from roval.valuation.result_parts import Choice
from roval.valuation.statement import Statement, statement_of
from roval.valuation.stocks import StockResults
from roval.valuation.thresholds import Thresholds

ERRORS_ALLOWED = 4
_LEAST_SHARE_OF_CAPEX = 0.02
DOUBT = 2  # errors
_TYPICAL_WAIT = 5.0  # years, on a perpetual horizon


class Valuation:
    def __init__(self, case: Case) -> None:
        fitting, self.case, self.config = fitting_engines(case), case, case.bound
        self._grids, settings = OutcomeGrids(self.config), self.config.engine
        self.model = self._grids.first
        check_curves(case, self.model)
        self.engine = best_engine(fitting, self.model.problem(), settings)
        self.grid = self._grids.settled(self._solve_whole)
        self.model, self.solution = self.grid.model, self.grid.solution
        self.npv = self._committed_value()
        self._clear_rounding()
        self.may_decline = self.config.options.defer is not None
        # The best that can be had with no flexibility: keeping to the plan or, with `defer`, declining it.
        self.baseline = None if self.config.decisions else self.npv
        if self.baseline is not None and self.may_decline:
            self.baseline = max(self.baseline, 0.0) if self._is_plan_open else 0.0
        self.option_value, self.shortfall = self.against_baseline(self.solution)

    def _clear_rounding(self) -> None:
        """Set to 0 each figure that is only the rounding left by amounts that cancel."""
        solution = self.solution
        outlay = self._least_size / _LEAST_SHARE_OF_CAPEX
        is_zero = Rounding(solution.graph, self.model.market, solution.precision, outlay).is_zero
        solution.states = {
            name: 0.0 if is_zero(worth, solution.error) else worth for name, worth in solution.states.items()
        }
        if is_zero(solution.value, solution.error):
            solution.value = solution.error = 0.0
            if is_zero(solution.lead, solution.lead_error):  # a tie, which no finer mesh would break
                solution.lead = solution.lead_error = 0.0
        if self.npv and is_zero(self.npv):
            self.npv = 0.0

    @cached_property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.model, self.solution, self.option_value, self._revalue, self.quoted)

    @cached_property
    def _least_size(self) -> float:
        """A value near 0 cannot be had to a relative tolerance, so the project's own size sets a floor."""
        if not self.config.project:
            return 0.0
        first = self._grids.first
        node = first.payoffs.project(()).lines.capex
        known = {**locked_in(first.market.initial), tree.START: 0.0}
        known |= {
            name: each.values[0] if each.values else each.min or 0.0
            for name, each in self.config.choices.items()
        }
        return _LEAST_SHARE_OF_CAPEX * abs(float(np.nan_to_num(evaluate(node, known))))

    @cached_property
    def stocks(self) -> StockResults | None:
        solution = self.solution
        return StockResults(solution, self.thresholds) if isinstance(solution, StockSolution) else None

    def _solve_whole(self, model: Model, slack: float) -> Solution:
        return (
            self._solve(model, model.problem(), slack=slack)
            if model.has_flexibility
            else NoFlexibilitySolution(model.problem())
        )

    def _solve(self, model: Model, problem: Problem, size: float = 0.0, slack: float = 0.0) -> Solution:
        problem = replace(problem, size=max(size, self._least_size), slack=slack)
        on_engine = partial(solve, self.engine, config=self.config.engine)
        if self.config.options.operating:
            return solve_with_carried_losses(on_engine, problem, model)
        return on_engine(problem)

    @property
    def _is_plan_open(self) -> bool:
        return self.model.commitment is not None and self.model.commitment.is_open

    def quoted(self, factor: str, time: Values, level: Values) -> Values:
        """The price on a decision date, from the level that the engines see."""
        binding = self.case.binding
        if factor not in binding.quotes:
            return level
        return evaluate(binding.on_date(tree.variable(factor)), {tree.T: time, factor: level})

    def _revalue(self, model: Model) -> float:
        size = abs(self.option_value) + abs(self.npv or 0.0)  # a trigger lies where the value is near 0
        return self._solve(model, model.problem(), size).value

    def solve_with(self, flexible: Collection[str], size: float = 0.0) -> Solution:
        """With only some of the options, to a tolerance relative to at least `size`."""
        return self._solve(self.model, self.model.problem(flexible), size)

    def solve_with_stages(self, stages: list[Stage]) -> Settled:
        size = abs(self.option_value)
        return self._grids.settled(
            lambda model, slack: self._solve(model, model.problem_with(stages), size, slack)
        )

    @property
    def is_on_tree(self) -> bool:
        return self.engine == "lattice" and self.config.engine.steps is not None and not self.config.perpetual

    @cached_property
    def _plan_solution(self) -> Solution | None:
        """The plan with no flexibility, where only the engine can value it."""
        plan = self.model.commitment
        is_needed = plan and not plan.is_exact and (self.is_on_tree or plan.reads_the_past)
        return self.solve_with(()) if is_needed and (self._is_plan_open or not self.is_on_tree) else None

    def _committed_value(self) -> float | None:
        plan = self.model.commitment
        return self._plan_solution.value if self._plan_solution else plan.value() if plan else None

    @cached_property
    def npv_error(self) -> float:
        plan, accuracy = self.model.commitment, self.pv_accuracy
        if plan is None:
            return 0.0
        own = self._plan_solution.error if self._plan_solution else plan.integration_error()
        return own + self.grid.npv_error + (accuracy.anytime if plan.steps[-1].time else accuracy.today)

    @cached_property
    def rounding(self) -> float:
        """An amount below this is only the rounding of floating-point sums."""
        sizes = [self.solution.value, self.npv or 0.0, *self.model.market.initial.values()]
        capex = self.config.project.capex.node.value if self.config.project else 0.0
        return 1e-13 * math.fsum(map(abs, [*sizes, capex]))

    def noise(self, *errors: float) -> float:
        """How far two results with these errors may differ without being at odds."""
        return ERRORS_ALLOWED * math.hypot(*errors) + 1e4 * self.rounding

    def against_baseline(self, solution: Solution) -> tuple[float, float]:
        """The value to report, and by how much it falls short of the baseline, which is always open.

        A shortfall within the noise is made up. Beyond it, the engine's figure stands.
        """
        if (
            self.baseline is None
            or solution.value >= self.baseline
            or not (self.may_decline or self._is_plan_open)
        ):
            return solution.value, 0.0
        if self.baseline - solution.value > self.noise(solution.error, self.npv_error):
            return solution.value, self.baseline - solution.value
        # A payoff that is never negative makes the NPV the answer itself; lifting would bias the estimate.
        plan = self.model.commitment
        is_rival = self.engine == "monte_carlo" and plan is not None and not plan.is_exact
        return max(solution.value, 0.0 if is_rival else self.baseline), 0.0

    @cached_property
    def pv_accuracy(self) -> Accuracy:
        model, config = self.model, self.config
        if not config.project:
            return Accuracy()
        project, ranged = model.project_for(self.choices_now if config.choices else {})
        if not project.variables - model.market.factors.keys() <= ranged.keys():
            return Accuracy()
        if math.isinf(model.years):
            return project.accuracy(0.0, _TYPICAL_WAIT, ranged)
        waits = config.decisions or self.may_decline or config.options.stages
        ends = [window.latest for window in config.windows.values()]
        last = (
            model.years
            if None in ends or not ends
            else min(max(filter(None, ends), default=0.0), model.years)
        )
        start = config.in_whole_periods(last / 2) if waits else 0.0
        return project.accuracy(start, start, ranged)

    @cached_property
    def error(self) -> float:
        """The engine's own, and that of the project's present value where it is not in closed form."""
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
        is_by_sign = not self.config.decisions and (not self.may_decline or solution.move is None)
        return is_by_sign and abs(self.option_value) < DOUBT * self.error

    @cached_property
    def statement(self) -> Statement | None:
        return statement_of(self.model, self.planned_choices) if self.config.project else None

    @cached_property
    def financed(self) -> FinancedPlan | None:
        statement = self.statement if self.config.financing else None
        return FinancedPlan(self.model, statement, self.planned_choices) if statement else None

    @cached_property
    def decision(self) -> str:
        move = self.solution.move
        if self.config.decisions:
            return move.action if move and move.action else "wait"
        if not self.may_decline:
            return INVEST if move and self.option_value >= 0 else "reject"
        return INVEST if move else "wait" if self.option_value + self.shortfall > self.rounding else "reject"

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
        known = {
            **self.model.market.initial,
            **(self.stocks.variables_today if self.stocks else {}),
            **changed,
        }
        return choose(time, with_averages(known)) if choose else {}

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
            if not at_trigger and (rule := self.thresholds.rule(factor)) and (trigger := rule.nearest):
                at_trigger = self._chosen(
                    trigger.move, self.solution.triggers.times(None)[0], {factor: trigger.level}
                )
        return {
            name: Choice(self.choices_now.get(name), at_trigger.get(name)) for name in self.config.choices
        }

    def _price(self, factor: str, time: Values, levels: Levels) -> Array:
        return np.asarray(self.quoted(factor, time, levels[factor]))

    def nodes(self) -> Rows | None:
        key, shown = "params.npv", {name: x for name, x in self.config.params.items() if name == "npv"}
        if self.config.project:
            pv, capex = tree.variable(tree.PV), tree.variable(tree.CAPEX)
            # Apart, each would make choices of its own.
            parts = {"npv": pv - capex} | ({} if self.config.choices else {"pv": pv, "capex": capex})
            key, shown = "project", {name: Formula(name, node) for name, node in parts.items()}
        function = self.model.payoffs.function
        extra = {name: function(x.node, {key: x}) for name, x in shown.items()}
        for name in self.case.binding.quotes:  # their columns are prices, not shocks
            extra[name] = Function(partial(self._price, name), frozenset())
        return self.solution.nodes(extra)
