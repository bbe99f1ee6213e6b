"""The plan with no flexibility, as its owners see it once a loan is taken."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from roval.engines.figures import Rows
from roval.errors import Fault, InputError
from roval.models.formula import tree
from roval.models.model import Model
from roval.numerics.arrays import Array
from roval.valuation.loan import Loan, largest_loan
from roval.valuation.metrics import internal_rates
from roval.valuation.result_parts import Financing
from roval.valuation.statement import Statement, statement_of


class FinancedPlan:
    """The loan is sized for a project that does reach the investment; `chance` weights its flows."""

    def __init__(self, model: Model, statement: Statement, choices: Mapping[str, float]) -> None:
        assert model.config.financing
        self.model, self.config, self.statement = model, model.config.financing, statement
        self.chance, debt = statement.chance, self.config.debt
        spending = np.array(model.project_for(choices)[0].spending)
        self.spent_at = statement.start + np.arange(len(spending))
        self.capex = float(statement.lines["capex"].sum()) / (self.chance or 1.0)
        self.cover = self._by_age(statement.ebitda)[: debt.years if debt else 0] / (self.chance or 1.0)
        none = np.zeros(0)
        self.loan, self.interest = Loan(0 * spending, none, none, none, 0.0), tree.ZERO
        if debt:
            self._check_years(debt.years)
            self.loan = largest_loan(
                debt, self.capex, spending, self.spent_at - statement.opening, self.cover
            )
            points = [x for point in enumerate([*self.loan.interest.tolist(), 0.0], 1) for x in point]
            self.interest = tree.apply("curve", tree.apply("ceil", tree.variable(tree.AGE)), *points)
        self.repaid_at = statement.opening + 1 + np.arange(len(self.cover))
        self.geared = statement_of(model, choices, self.interest) if debt else statement

    def _by_age(self, amounts: Array) -> Array:
        return np.bincount(self.statement.ages.astype(np.int64), amounts)[1:]

    def _check_years(self, years: int) -> None:
        life, opening = float(self.statement.shares.sum()), self.statement.opening
        if years > life + 1e-9:
            message = f"{years} years is longer than the project's life of {life:g}"
        elif self.spent_at[-1] > opening + years:
            message = f"the loan is repaid after {years} years, before the last of project.spending is drawn"
        else:
            return
        raise InputError(Fault(message, key="financing.debt.years"))

    @property
    def lender_flows(self) -> tuple[Array, Array]:
        """The times of the draws and the repayments, and what each gives the owners."""
        return np.append(self.spent_at, self.repaid_at), np.append(self.loan.draws, -self.loan.service)

    @cached_property
    def _equity(self) -> tuple[Array, Array]:
        times, amounts = self.lender_flows
        return np.append(self.geared.times, times), np.append(self.geared.net, self.chance * amounts)

    @property
    def paying(self) -> Array:
        """The years in which something is due."""
        return self.loan.service > 1e-12 * self.loan.owed

    def is_short(self, cover: Array) -> Array:
        """Whether each year earns less than is due. One that loses money does, even if nothing is due."""
        service = self.loan.service
        return np.asarray(cover < service - 1e-9 * np.where(self.paying, service, self.loan.owed))

    def figures(self) -> Financing:
        (times, amounts), loan, debt = self._equity, self.loan, self.config.debt
        drawn, has_loan = float(loan.draws.sum()), bool(debt and loan.owed > 0)
        discounts = (1 + (debt.rate if debt else 0.0)) ** -np.arange(1.0, len(self.cover) + 1)
        return Financing(
            debt=drawn,
            gearing=drawn / self.capex if self.capex else None,
            min_dscr=float(self._ratios[self.paying].min()) if has_loan else None,
            llcr=float((self.cover * discounts).sum()) / loan.owed if has_loan else None,
            equity_npv=float((amounts * (1 + self.config.equity_rate) ** -times).sum()),
            equity_irr=internal_rates(times, amounts) if self.capex else (),
        )

    def warnings(self) -> Iterator[str]:
        debt, figures = self.config.debt, self.figures()
        if not debt or debt.share == 0:
            return
        if not figures.debt:
            weak = np.flatnonzero(self.cover <= 0)[:1] + 1
            cause = (
                f"operating year {weak[0]} earns nothing to pay it from" if len(weak) else "there is no capex"
            )
            yield f"financing.debt: no loan can be raised, as {cause}"
            return
        if (figures.gearing or 0) > 1 or not self.capex:
            yield (
                f"financing.debt: the loan is {figures.debt:.6g}, more than the capex of {self.capex:.6g}. "
                "Give it a share"
            )
        is_short = self.is_short(self.cover)
        if (is_short & self.paying).any():
            year = int(np.nanargmin(self._ratios)) + 1
            yield (
                f"financing.debt: in operating year {year}, "
                f"revenues less costs cover only {figures.min_dscr:.2f} of what is due"
            )
        if len(losing := np.flatnonzero(is_short & ~self.paying)):
            years = f"year{'s' * (len(losing) > 1)} {', '.join(map(str, losing + 1))}"
            yield (
                f"financing.debt: in operating {years}, costs exceed revenues by "
                f"{-self.cover[losing].sum():.6g}{' in all' * (len(losing) > 1)}, which the owners must pay. "
                "Nothing is due on the loan then, "
                f"so the lowest DSCR of {figures.min_dscr:.2f} leaves that out"
            )

    @property
    def _ratios(self) -> Array:
        """Each year's DSCR, or NaN if nothing is due."""
        return self.cover / np.where(self.paying, self.loan.service, np.nan)

    def table(self) -> Rows:
        """A row for each stage, draw and operating year, weighted by the chance of passing the stages."""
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
        if calendar := self.model.config.calendar:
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
