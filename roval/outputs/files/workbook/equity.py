"""The owners' cash flows, after the loan and the tax that its interest saves."""

import numpy as np

from roval.outputs.files.workbook.cash import Cash, net_of
from roval.outputs.files.workbook.debt import Debt
from roval.outputs.files.workbook.expression import Expression, call
from roval.outputs.files.workbook.sheet import SINGLE, Row
from roval.valuation.figures.workbook_figures import GEARED_TAX


class Equity:
    def __init__(self, cash: Cash, debt: Debt | None) -> None:
        self.cash, self.sheet = cash, cash.prices.dated_sheet("equity", "The owners' expected cash flows")
        self.flows: dict[Row, int] = {}
        taxes = self._taxes(debt) if debt and cash.tax else {}
        self._flow("project's net cash flow", 1, {column: cash.net[column] for column in cash.columns})
        if debt:
            self._loan(debt, taxes)
        self.net = self.sheet.row("equity", style="total")
        present = self.sheet.row("present value", "At equity_rate", "total")
        for column in cash.columns:
            net = self.net.put(column, net_of(self.flows, self.sheet, column))
            present.put(
                column,
                net
                * (1 + cash.inputs[cash.expected.key("financing.equity_rate")]) ** -cash.prices.times[column],
            )
        self.net.put(SINGLE, call("SUM", self.net.span()))
        self.npv = present.put(SINGLE, call("SUM", present.span()))

    def _flow(self, label: str, sign: int, amounts: dict[int, Expression]) -> None:
        row = self.sheet.row(label)
        for column, amount in amounts.items():
            row.put(column, amount)
        row.put(SINGLE, call("SUM", row.span()))
        self.flows[row] = sign

    def _taxes(self, debt: Debt) -> dict[int, Expression]:
        cash, profits, row = self.cash, {}, self.sheet.row("interest", "Amounts are a year, down to the tax")
        for column, profit in cash.profits.items():
            year = cash.expected.entries[column].year
            interest: Expression | float = 0.0
            if year <= len(debt.interest):  # the loan is sized once, so it is no more uncertain than an input
                interest = debt.interest[year - 1].certain()
            profits[column] = profit - row.put(column, interest)
        return cash.lines.tax(
            self.sheet, GEARED_TAX, profits, cash.tax_rates, "Less depreciation and interest"
        )

    def _loan(self, debt: Debt, taxes: dict[int, Expression]) -> None:
        cash, financed = self.cash, self.cash.expected.financed
        assert financed
        if cash.tax:
            self._flow("tax saved", 1, {c: cash.tax[c] - cash.weighted(tax, c) for c, tax in taxes.items()})
        times = np.array([entry.time for entry in cash.expected.entries])
        due = [int(np.argmin(np.abs(times - time))) for time in financed.repaid_at]
        drawn = {column: debt.size * share for column, share in cash.spending.items()}
        for label, sign, amounts in (
            ("drawn", 1, drawn),
            ("debt service", -1, dict(zip(due, debt.service, strict=True))),
        ):
            self._flow(label, sign, {c: x * cash.chance if cash.chance else x for c, x in amounts.items()})
