"""The sheets of one project or asset with no flexibility, and their checks against roval's figures."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from roval.models.accounts.financing import Financing
from roval.outputs.files.workbook.cash import Cash
from roval.outputs.files.workbook.checks import TOLERANCE, Checks
from roval.outputs.files.workbook.debt import Debt
from roval.outputs.files.workbook.equity import Equity
from roval.outputs.files.workbook.expression import call, is_near
from roval.outputs.files.workbook.inputs import Inputs
from roval.outputs.files.workbook.lines import Lines
from roval.outputs.files.workbook.returns import Returns
from roval.outputs.files.workbook.sheet import FIRST_COLUMN, SINGLE, Owner, Row, Sheet, marked
from roval.outputs.files.workbook.translation import Untranslatable
from roval.outputs.files.workbook.yearly import yearly_sheet
from roval.valuation.figures.workbook_figures import WorkbookFigures

MOST_COLUMNS = 16_384 - FIRST_COLUMN
_USUAL_IRR, _IRR_TOLERANCE = 0.1, 1e-6


class PlanModel:
    def __init__(self, expected: WorkbookFigures, inputs: Inputs, checks: Checks, owner: Owner) -> None:
        self.expected, self.inputs, self.checks, self.owner = expected, inputs, checks, owner
        self.cash: Cash | None = None
        self.owners: frozenset[str] = frozenset()  # the inputs that the owners' figures cannot follow
        self._sheets: list[Sheet | None] = []
        self.obstacle = self._lay_out()

    def _lay_out(self) -> str | None:
        """Write the sheets down to the NPV, or return the reason why there can be no model."""
        if len(self.expected.entries) > MOST_COLUMNS:
            return "The timeline has more dates than a sheet has columns"
        if not self.expected.has_expected_stages:
            return "A stage's cost is not linear in an average over the path"
        try:
            self.cash = cash = Cash(lines := Lines(self.expected, self.inputs, self.owner))
        except Untranslatable as name:
            return f"A formula reads {name} where no cell holds it"
        self._returns = Returns(lines.prices.times, self.owner)
        self._sheets = [yearly_sheet(cash), lines.prices.sheet, lines.params, lines.sheet, cash.sheet]
        return None

    @property
    def sheets(self) -> list[Sheet]:
        return [*filter(None, self._sheets), self._returns.sheet] if self.cash else []

    @cached_property
    def _size(self) -> float:
        if statement := self.expected.statement:
            return float(np.abs(statement.net).sum())
        return float(np.abs(self.cash.net.span().value).sum()) if self.cash else 0.0

    @cached_property
    def tolerance(self) -> float:
        """How far the model's NPV may be from roval's."""
        return self.expected.tolerance + TOLERANCE * self._size

    @property
    def caveat(self) -> str | None:
        """The reason, if there is one, why the model's NPV is not roval's."""
        npv = self.expected.npv
        differs = self.cash and npv is not None and abs(self.cash.npv.value - npv) > self.tolerance
        return self.expected.caveat if differs else None

    def check_npv(self, label: str, note: str) -> None:
        npv = self.expected.npv
        if not self.cash:
            self.checks.marked(label, "none" if npv is None else npv, self.obstacle or "")
        elif npv is not None:
            tolerance = None if self.caveat else self.tolerance
            self.checks.result(label, self.cash.npv, npv, tolerance, self.caveat or note)

    def check_cash_flows(self, label: str | None) -> None:
        """Check the net cash flow on each date, and under `label` its present value."""
        cash, checks, expected, statement = self.cash, self.checks, self.expected, self.expected.statement
        assert cash
        for stage, chance in zip(expected.stages, cash.chances, strict=True):
            checks.require(
                f"{stage.key}.success", "is from 0 to 1", is_near(chance, 0.5, 0.5), self.owner.label
            )
        if not statement:
            return
        if cash.tax_rates:
            key, rates = expected.key("project.tax.rate"), cash.lines.sheet.row("tax rate").span()
            checks.require(key, "is at most 1", is_near(call("MAX", rates, 0), 0.5, 0.5), self.owner.label)
            checks.require(key, "is at least 0", is_near(call("MIN", rates, 1), 0.5, 0.5), self.owner.label)
        if label:
            note = "The sum of the discounted cash flows"
            checks.result(label, cash.present_value, statement.present_value, TOLERANCE * self._size, note)
        net = statement.net
        checks.reconcile(
            cash.net, [0.0 if x.place is None else float(net[x.place]) for x in expected.entries], self._size
        )

    def check_irrs(self, name: str, rates: Sequence[float], flows: Row) -> None:
        assert self.cash
        has_outlay, note = bool(self.cash.capex.value), "One of several" if len(rates) > 1 else ""
        for index, rate in enumerate([*rates] or [None] * has_outlay):
            label = f"{name}.{index}" if len(rates) > 1 else name
            own = self._returns.irr(label, flows, _USUAL_IRR if rate is None else max(rate, -1 + 1e-15))
            self.checks.result(label, own, rate, _IRR_TOLERANCE * (1 + abs(rate or 0)), note, "0.00%")
        if rates or has_outlay:
            row = self.checks.sheet.row(
                f"{name}: how many", "Seen from −50% to 100%, in steps of 5%", digits="0"
            )
            row.put(SINGLE, self._returns.count(name, flows))

    def check_financing(self, name: str, figures: Financing, company: frozenset[str] = frozenset()) -> None:
        """Add the loan and the owners' cash flows, and check them.

        If a company settles the asset's losses, `company` has the inputs that its tax depends on.
        """
        cash, financed = self.cash, self.expected.financed
        assert cash and financed
        debt = Debt(cash, financed.terms.debt.years) if financed.terms.debt else None
        equity = Equity(cash, debt)
        self._sheets += [debt.sheet if debt else None, equity.sheet]
        npv = equity.npv
        if company:
            effect = marked(figures.equity_npv - financed.figures().equity_npv, company | npv.inputs)
            note = "roval's present value of the tax that this asset adds, against a refund"
            npv += equity.sheet.single("the company's losses", effect, note, "marked")
            npv = equity.sheet.single("equity_npv", npv, style="total")
        self.owners |= npv.frozen
        for field, own in ((debt.figures if debt else {}) | {"equity_npv": npv}).items():
            roval = getattr(figures, field)
            scale = self._size if field in ("debt", "equity_npv") else 10 * abs(roval or 0)
            self.checks.result(f"{name}.{field}", own, roval, TOLERANCE * scale)
        if not company:
            self.check_irrs(f"{name}.equity_irr", figures.equity_irr, equity.net)
        for index, rate in enumerate(figures.equity_irr if company else ()):
            label = f"{name}.equity_irr" + f".{index}" * (len(figures.equity_irr) > 1)
            self.checks.marked(
                label, rate, "It counts the company's tax, which is not on this asset's timeline"
            )
