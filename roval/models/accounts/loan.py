"""A loan's size and its schedule. Times are years from the first day of operation."""

from dataclasses import dataclass

import numpy as np

from roval.models.formula.tree import AGE, ZERO, Node, apply, variable
from roval.models.plan.assets import LoanTerms
from roval.numerics.arrays import Array


@dataclass(frozen=True)
class Loan:
    """A loan's schedule.

    `draws` follow the spending, and the other arrays have an entry for each year of repayment.
    """

    draws: Array
    opening_balances: Array
    interest: Array
    principal: Array
    owed: float  # all draws with their interest, on the first day of operation

    @property
    def service(self) -> Array:
        return self.interest + self.principal

    @property
    def paying(self) -> Array:
        """Marks the years in which something is due."""
        return self.service > 1e-12 * self.owed

    def is_short(self, cover: Array) -> Array:
        """Mark the years that earn less than is due. A year that loses money does, even if nothing is due."""
        return np.asarray(cover < self.service - 1e-9 * np.where(self.paying, self.service, self.owed))

    def interest_formula(self) -> Node:
        """Return the interest a year as a formula of the asset's age."""
        points = [x for point in enumerate([*self.interest.tolist(), 0.0], 1) for x in point]
        return apply("curve", apply("ceil", variable(AGE)), *points) if len(self.interest) else ZERO

    def scaled(self, size: float) -> "Loan":
        return Loan(**{name: size * amounts for name, amounts in vars(self).items()})


def largest_loan(debt: LoanTerms, capex: float, spending: Array, spent_at: Array, cover: Array) -> Loan:
    """Return the largest loan that the terms allow. `cover` is each year's revenues less costs."""
    unit = _unit_loan(debt, spending, spent_at, cover)
    limits = [] if debt.share is None else [debt.share * capex]
    paying = unit.service > 0
    if debt.dscr is not None:
        limits.append(float((cover[paying] / unit.service[paying]).min(initial=np.inf)) / debt.dscr)
    return unit.scaled(max(min(limits), 0.0) if paying.any() else 0.0)


def _unit_loan(debt: LoanTerms, draws: Array, drawn_at: Array, cover: Array) -> Loan:
    growth, years = 1 + debt.rate, np.arange(1, debt.years + 1)
    owed = float((draws * growth**-drawn_at).sum())
    balance = float((draws * growth**-drawn_at)[drawn_at <= 1e-9].sum())
    late = drawn_at > 1e-9
    principal_in_all = balance + float(draws[late].sum())
    # A sculpted loan pays nothing in a year that earns nothing, and that year's interest is added to it.
    shape = np.maximum(cover, 0.0) if debt.repayment == "sculpted" else np.ones(debt.years)
    service = shape * owed / (float((shape * growth**-years).sum()) or np.inf)
    rows = []
    for year, due in zip(years, service, strict=True):
        within = late & (np.ceil(drawn_at - 1e-9) == year)
        interest = debt.rate * balance + float((draws * (growth ** (year - drawn_at) - 1))[within].sum())
        principal = principal_in_all / debt.years if debt.repayment == "equal_principal" else due - interest
        rows.append((balance, interest, principal))
        balance += float(draws[within].sum()) - principal
    balances, interests, principals = np.array(rows).T
    return Loan(draws, balances, interests, principals, owed)
