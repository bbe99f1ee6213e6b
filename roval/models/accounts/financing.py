"""The plan with no flexibility, as its owners see it once a loan is taken."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from roval.errors import Fault, InputError
from roval.models.accounts.loan import Loan, largest_loan
from roval.models.accounts.metrics import internal_rates
from roval.models.accounts.statement import Statement
from roval.models.formula.tree import Node
from roval.models.plan.assets import FinancingTerms
from roval.models.series.calendar import Calendar
from roval.numerics.arrays import Array
from roval.rows import Rows


@dataclass(frozen=True)
class Financing:
    """The loan and the owners' returns, on the expected cash flows of the plan with no flexibility."""

    debt: float  # what is drawn
    gearing: float | None  # the debt as a share of the capex
    min_dscr: float | None
    llcr: float | None
    equity_npv: float
    equity_irr: tuple[float, ...]


class FinancedPlan:
    """A statement with its loan.

    The loan is sized for a project that does reach the investment, and `chance` then weights its flows.
    """

    def __init__(
        self,
        terms: FinancingTerms,
        statement: Statement,
        shares: Sequence[float],
        with_interest: Callable[[Node], Statement],
    ) -> None:
        """Size the loan. `shares` spread the capex, and `with_interest` restates the tax after interest."""
        self.terms, self.statement, self.chance = terms, statement, statement.chance
        debt, spending, none = terms.debt, np.array(shares), np.zeros(0)
        self.spent_at = statement.start + np.arange(len(spending))
        self.capex = float(statement.total("capex").sum()) / (self.chance or 1.0)
        self.cover = self._by_age(statement.ebitda)[: debt.years if debt else 0] / (self.chance or 1.0)
        self.loan = Loan(0 * spending, none, none, none, 0.0)
        if debt:
            self._check_years(debt.years)
            self.loan = largest_loan(
                debt, self.capex, spending, self.spent_at - statement.opening, self.cover
            )
        self.interest = self.loan.interest_formula()
        self.repaid_at = statement.opening + 1 + np.arange(len(self.cover))
        self.geared = with_interest(self.interest) if debt else statement

    def _by_age(self, amounts: Array) -> Array:
        return np.bincount(self.statement.ages.astype(np.int64), amounts)[1:]

    def _check_years(self, years: int) -> None:
        life, opening = float(self.statement.shares.sum()), self.statement.opening
        if years > life + 1e-9:
            message = f"{years} years is longer than the project's life of {life:g}"
        elif self.spent_at[-1] > opening + years:
            message = f"the loan is repaid after {years} years, before the last of its spending is drawn"
        else:
            return
        raise InputError(Fault(message, key=f"{self.terms.key}.debt.years"))

    @property
    def loan_entries(self) -> list[tuple[str, Array, Array]]:
        """The loan's lines in the owners' ledger, each with its times and its amounts."""
        return [
            ("drawn", self.spent_at, self.loan.draws),
            ("debt_service", self.repaid_at, self.loan.service),
        ]

    def figures(self) -> Financing:
        owners, loan, debt = self.geared.copy(), self.loan, self.terms.debt
        for line, times, amounts in self.loan_entries:
            owners.enter(times, {line: self.chance * amounts})
        times, amounts = owners.times, owners.net
        drawn, has_loan = float(loan.draws.sum()), bool(debt and loan.owed > 0)
        discounts = (1 + (debt.rate if debt else 0.0)) ** -np.arange(1.0, len(self.cover) + 1)
        return Financing(
            debt=drawn,
            gearing=drawn / self.capex if self.capex else None,
            min_dscr=float(self._ratios[self.loan.paying].min()) if has_loan else None,
            llcr=float((self.cover * discounts).sum()) / loan.owed if has_loan else None,
            equity_npv=float((amounts * (1 + self.terms.equity_rate) ** -times).sum()),
            equity_irr=internal_rates(times, amounts) if self.capex else (),
        )

    def warnings(self) -> Iterator[str]:
        debt, figures = self.terms.debt, self.figures()
        if not debt or debt.share == 0:
            return
        if not figures.debt:
            weak = np.flatnonzero(self.cover <= 0)[:1] + 1
            cause = (
                f"operating year {weak[0]} earns nothing to pay it from" if len(weak) else "there is no capex"
            )
            yield f"{self.terms.key}.debt: no loan can be raised, as {cause}"
            return
        if (figures.gearing or 0) > 1 or not self.capex:
            yield (
                f"{self.terms.key}.debt: the loan is {figures.debt:.6g}, more than the capex of "
                f"{self.capex:.6g}. "
                "Give it a share"
            )
        is_short = self.loan.is_short(self.cover)
        if (is_short & self.loan.paying).any():
            year = int(np.nanargmin(self._ratios)) + 1
            yield (
                f"{self.terms.key}.debt: in operating year {year}, "
                f"revenues less costs cover only {figures.min_dscr:.2f} of what is due"
            )
        if len(losing := np.flatnonzero(is_short & ~self.loan.paying)):
            years = f"year{'s' * (len(losing) > 1)} {', '.join(map(str, losing + 1))}"
            yield (
                f"{self.terms.key}.debt: in operating {years}, costs exceed revenues by "
                f"{-self.cover[losing].sum():.6g}{' in all' * (len(losing) > 1)}, which the owners must pay. "
                "Nothing is due on the loan then, "
                f"so the lowest DSCR of {figures.min_dscr:.2f} leaves that out"
            )

    @property
    def _ratios(self) -> Array:
        """Each year's DSCR, or NaN if nothing is due."""
        return self.cover / np.where(self.loan.paying, self.loan.service, np.nan)

    def table(self, calendar: Calendar | None) -> Rows:
        """Return a row for each stage, draw and operating year, weighted by the stages' chances."""
        geared, loan, chance = self.geared, self.loan, self.chance
        outlays, years = np.flatnonzero(geared.ages == 0), int(geared.ages.max())

        def column(before: Array | float, during: Array) -> Array:
            return np.concatenate([before + 0.0 * outlays, np.pad(during, (0, years - len(during)))])

        def of(amounts: Array) -> Array:
            return column(amounts[outlays], self._by_age(amounts))

        times = column(geared.times[outlays], geared.opening + 1 + np.arange(years))
        ages, draws = (
            column(0.0, 1.0 + np.arange(years)),
            np.pad(loan.draws, (len(outlays) - len(loan.draws), 0)),
        )
        ratios = self._ratios
        columns = {"t": times.round(6), "age": ages}
        if calendar:
            columns["year"] = np.array(
                [calendar.moment_at(time).year for time in (times - (ages > 0)).tolist()]
            )
        columns |= {
            "capex": of(geared.total("capex") + geared.total("stages")),
            "ebitda": of(geared.ebitda),
            "drawn": column(chance * draws, np.zeros(0)),
            "opening_balance": column(0.0, chance * loan.opening_balances),
            "interest": column(0.0, chance * loan.interest),
            "principal": column(0.0, chance * loan.principal),
            "dscr": np.concatenate([np.nan * outlays, ratios, np.full(years - len(ratios), np.nan)]),
            **{kind: of(geared.total(kind)) for kind in ("tax", "credits", "closure_cost")},
            "equity": of(geared.net) + column(chance * draws, -chance * loan.service),
        }
        order = np.argsort(times, kind="stable")
        cells = (
            [None if np.isnan(x) else x + 0 for x in values[order].tolist()] for values in columns.values()
        )
        return Rows(tuple(columns), tuple(zip(*cells, strict=True)))
