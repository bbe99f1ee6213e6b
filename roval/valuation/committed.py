"""The figures of one plan that need no engine: its NPV, its cash flows and its financing."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from roval.models.accounts.financing import FinancedPlan
from roval.models.accounts.statement import Statement
from roval.models.case import Case
from roval.models.expectation.asset_value import Accuracy, locked_in
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.problem.model import Model
from roval.models.problem.problem import with_averages

ERRORS_ALLOWED = 4
DOUBT = 2  # A lead of fewer errors than this could be either way.
_LEAST_SHARE_OF_CAPEX = 0.02
# On a perpetual horizon, the present value is checked at the levels that this many years may bring.
_TYPICAL_WAIT = 5.0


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
        model, plan = self.model, self.plan
        if not plan.asset:
            return Accuracy()
        project, ranged = model.project_for(self.choices_now if plan.choices else {})
        if not project.variables - model.market.factors.keys() <= ranged.keys():
            return Accuracy()
        if math.isinf(model.years):
            return project.accuracy(0.0, _TYPICAL_WAIT, ranged)
        last = max(map(plan.closing_time, plan.windows), default=model.years)
        start = 0.0 if plan.starts_today else plan.in_whole_periods(last / 2)
        return project.accuracy(start, start, ranged)

    @cached_property
    def statement(self) -> Statement | None:
        return self.model.statement(self.planned_choices) if self.plan.asset else None

    @cached_property
    def financed(self) -> FinancedPlan | None:
        statement = self.statement if self.plan.financing else None
        return self.model.financed(statement, self.planned_choices) if statement else None
