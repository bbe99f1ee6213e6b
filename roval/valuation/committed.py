"""The figures of one plan that need no engine: its NPV, its cash flows and its financing."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from roval.models.accounts.financing import FinancedPlan
from roval.models.accounts.statement import Statement
from roval.models.case import Case
from roval.models.expectation.asset_value import Accuracy, locked_in
from roval.models.expectation.interpolation_error import has_anniversaries, is_interpolated
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.problem.model import Model
from roval.models.problem.problem import with_averages

ERRORS_ALLOWED = 4
DOUBT = 2  # A lead of fewer errors than this could be either way.
_LEAST_SHARE_OF_CAPEX = 0.02
# On a perpetual horizon, the present value is checked at the levels that this many years may bring.
_TYPICAL_WAIT = 5.0
_BETWEEN_ANNIVERSARIES = 0.42  # A start this far into a year tests the interpolation between years.


class Figures:
    """What every kind of valuation has: a case, an NPV, and a way to tell a difference from noise."""

    npv: float | None

    def __init__(self, case: Case) -> None:
        self.case, self.config, self.plan = case, case.config, case.plan

    @property
    def is_on_tree(self) -> bool:
        return False

    @property
    def npv_error(self) -> float:
        raise NotImplementedError

    @property
    def rounding(self) -> float:
        """An amount below this is only the rounding of floating-point sums."""
        raise NotImplementedError

    def noise(self, *errors: float) -> float:
        """Return how far two results with these errors may differ without being at odds."""
        return ERRORS_ALLOWED * math.hypot(*errors) + 1e4 * self.rounding


class CommittedValuation(Figures):
    """A lone project's plan with no flexibility. A Valuation adds an engine's solution to it."""

    def __init__(self, case: Case, model: Model) -> None:
        super().__init__(case)
        self.model, self.npv = model, model.committed.value()

    @cached_property
    def npv_error(self) -> float:
        commitment, accuracy = self.model.committed, self.pv_accuracy
        return commitment.integration_error() + (
            accuracy.anytime if commitment.steps[-1].time else accuracy.today
        )

    @cached_property
    def rounding(self) -> float:
        capex = self.plan.asset.capex.node.value if self.plan.asset else 0.0
        return 1e-13 * math.fsum(map(abs, [self.npv or 0.0, *self.model.market.initial.values(), capex]))

    @cached_property
    def outlay(self) -> float:
        """About how large the capex is today."""
        if not self.plan.asset:
            return 0.0
        known = {**locked_in(self.model.market.initial), tree.START: 0.0}
        known |= {name: (each.bounds or each.values)[0] for name, each in self.plan.choices.items()}
        return abs(float(np.nan_to_num(evaluate(self.model.payoffs.project(()).lines.capex, known))))

    @property
    def least_size(self) -> float:
        """The least size that a tolerance is relative to.

        A value near 0 cannot be had without such a floor.
        """
        return _LEAST_SHARE_OF_CAPEX * self.outlay

    @cached_property
    def choices_now(self) -> Mapping[str, float]:
        choose = self.model.committed.steps[-1].amount.choose
        return choose(0.0, with_averages(self.model.market.initial)) if choose else {}

    @cached_property
    def planned_choices(self) -> Mapping[str, float]:
        """The choices of the plan with no flexibility, made at the factors' expected levels on its date."""
        commitment, market = self.model.commitment, self.model.market
        if commitment is None or not commitment.steps[-1].amount.choose:
            return self.choices_now
        time = commitment.steps[-1].time
        return commitment.steps[-1].amount.choose(
            time, with_averages(market.means(market.initial, 0.0, time))
        )

    @cached_property
    def pv_accuracy(self) -> Accuracy:
        if not self.plan.asset:
            return Accuracy()
        tables, (today, anytime) = self._accuracy_of_tables(), self._errors_of_interpolation()
        return tables._replace(today=tables.today + today, anytime=tables.anytime + anytime)

    @property
    def _middle_start(self) -> float:
        plan = self.plan
        last = max(map(plan.closing_time, plan.windows), default=self.model.years)
        return 0.0 if plan.starts_today else plan.in_whole_periods(last / 2)

    def _errors_of_interpolation(self) -> tuple[float, float]:
        """Return what interpolated margins and means add to the error, for a start today and at any time."""
        lines = [line.node for line in self.plan.asset.lines] if self.plan.asset else []
        if not any(map(is_interpolated, lines)):
            return 0.0, 0.0
        later = self._middle_start
        later = math.floor(later) + _BETWEEN_ANNIVERSARIES if any(map(has_anniversaries, lines)) else later
        # Another of the listed choices may be made later, and each has tables of its own.
        now = self.choices_now if self.plan.choices else {}
        ends = [{x: end(y.values) for x, y in self.plan.choices.items() if y.values} for end in (min, max)]
        chosen, *others = dict.fromkeys(self.model.project_for(x)[0] for x in (now, *ends))
        today = chosen.interpolation_error(0.0)
        starts = [(each, later) for each in (*[chosen] * (later > 0), *others)]
        return today, max([today, *(each.interpolation_error(start) for each, start in starts)])

    def _accuracy_of_tables(self) -> Accuracy:
        model, plan = self.model, self.plan
        project, ranged = model.project_for(self.choices_now if plan.choices else {})
        if not project.variables - model.market.factors.keys() <= ranged.keys():
            return Accuracy()
        if math.isinf(model.years):
            return project.accuracy(0.0, _TYPICAL_WAIT, ranged)
        return project.accuracy(self._middle_start, self._middle_start, ranged)

    @cached_property
    def statement(self) -> Statement | None:
        return self.model.statement(self.planned_choices) if self.plan.asset else None

    @cached_property
    def financed(self) -> FinancedPlan | None:
        statement = self.statement if self.plan.financing else None
        return self.model.financed(statement, self.planned_choices) if statement else None
