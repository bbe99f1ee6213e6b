"""The tax on what a state or an action pays, where a loss is refunded."""

import math
from typing import NamedTuple

from roval import limits
from roval.models.formula import tree
from roval.models.formula.tree import ZERO, Node
from roval.models.plan.actions import Action
from roval.models.plan.lines import Depreciation
from roval.models.plan.plan import Plan

_NEGLIGIBLE = 1e-6  # Once only this share of a declining balance is left, it is deducted whole.


class TaxDue(NamedTuple):
    """The tax that one amount causes, as formulas on the day when the amount is paid."""

    now: Node = ZERO
    base: Node = ZERO  # what is depreciated
    # Each later refund has its delay in years, and what it is for each unit of `base`.
    refunds: tuple[tuple[float, Node], ...] = ()

    def present_value(self, rate: float) -> Node:
        return self.now - self.base * tree.total([x * math.exp(-rate * lag) for lag, x in self.refunds])


NO_TAX = TaxDue()


def tax_on(plan: Plan, income: Node, action: Action | None = None) -> TaxDue:
    """Return the tax that is due now on an income, and what deducting an action's cost refunds, and when."""
    if not (tax := plan.tax_on_decisions):
        return NO_TAX
    rate, cost = tax.rate.node, action.cost.node if action and action.cost else ZERO
    if not (action and (method := action.depreciation)):
        return TaxDue(rate * (income - cost))
    ends, now = plan.in_whole_periods(action.duration), tree.variable(tree.T)
    refunds = tuple(
        (ends + year, tree.substitute(rate, {tree.T: now + (ends + year)}) * share)
        for year, share in enumerate(_yearly_shares(method), 1)
    )
    return TaxDue(rate * income, method.base.node if method.base else cost, refunds)


def _yearly_shares(method: Depreciation) -> list[float]:
    if method.years:
        count = min(math.ceil(method.years), limits.YEARS)
        return [min(method.years - year, 1) / method.years for year in range(count)]
    if not method.declining:
        return list(method.schedule)
    shares, left = list[float](), 1.0
    while left > _NEGLIGIBLE and len(shares) < limits.YEARS:
        shares.append(left * method.declining)
        left -= shares[-1]
    return shares + [left] * (left > 0)
