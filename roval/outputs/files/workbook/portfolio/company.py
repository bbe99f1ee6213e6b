"""A company's tax: its assets' taxable profits pooled by date, with the losses carried forward or ignored.

The assets' own sheets are taxed as if losses were refunded, so this sheet adds only the difference.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roval.models.accounts.tax import TaxAccount
from roval.models.expectation.company_tax import ExpectedGaps
from roval.models.plan.portfolio import Taxpayer
from roval.outputs.files.workbook.cash import Cash, discount_factor
from roval.outputs.files.workbook.checks import Checks
from roval.outputs.files.workbook.expression import Expression, call
from roval.outputs.files.workbook.inputs import Inputs
from roval.outputs.files.workbook.losses import taxed_profits
from roval.outputs.files.workbook.sheet import SINGLE, Sheet, marked

_ADJUSTMENT = "roval's expectation, less its figure at expected profits"


class Member(NamedTuple):
    cash: Cash
    chance: Expression | None  # that the other assets' stages leave it so


class _Profit(NamedTuple):
    """One asset's taxable profit on one date, with roval's own figures for the adjustment."""

    label: str
    time: float
    amount: Expression
    rate: Expression
    rovals_amount: float
    rovals_rate: float


def _profits(member: Member) -> Iterator[_Profit]:
    cash, chance, expected = member.cash, member.chance, member.cash.expected
    losses = {column: -amount for column, amount in cash.write_offs.items()}
    for word, amounts in (("taxable profit", cash.profits), ("write-off", losses)):
        for column, yearly in amounts.items():
            entry, amount = expected.entries[column], cash.weighted(yearly, column)
            yield _Profit(
                f"{cash.prices.owner.label}: {word}",
                float(np.round(entry.time, 9)),
                amount * chance if chance else amount,
                cash.closing_rates.get(column) or cash.tax_rates[column],
                expected.taxable_profit(entry) * (chance.value if chance else 1.0),
                expected.tax_rate(entry),
            )


class Company:
    def __init__(
        self,
        name: str,
        taxpayers: Sequence[Taxpayer],
        members: Sequence[Member],
        gaps: ExpectedGaps,
        inputs: Inputs,
    ) -> None:
        profits = {
            each: [
                x
                for owned in each.members
                for y in members
                if y.cash.expected.name == owned
                for x in _profits(y)
            ]
            for each in taxpayers
        }
        self._gaps = dict(zip(gaps.times.tolist(), gaps.amounts.tolist(), strict=True))
        times = sorted({*self._gaps, *(x.time for each in profits.values() for x in each)})
        self._columns = {time: column for column, time in enumerate(times)}
        self.sheet = sheet = Sheet(
            name, "Tax on the pooled profits, against a refund of each loss", len(times)
        )
        dates, sheet.headings = sheet.row("t", "Years from today. The timeline is fixed", "fixed", "0.000"), 1
        self._savings: dict[int, list[Expression]] = defaultdict(list)
        self._at_means: dict[int, float] = defaultdict(float)
        for taxpayer, own in profits.items():
            self._settle(taxpayer, own, f"{taxpayer.members[0]}: " * (len(taxpayers) > 1))
        amounts = {column: sheet.total(self._savings[column], column) for column in range(sheet.width)}
        # The tax is not linear in profit, so a stage that may fail bends it as an uncertain price does.
        if any(x.curved for x in amounts.values()) or any(x.chance or x.cash.chance for x in members):
            amounts = self._adjusted(amounts, inputs)
        self.net = sheet.row("net", "The tax with a refund, less the tax", "total")
        discounts, present = (
            sheet.row("discount factor", digits="0.0000"),
            sheet.row("present value", style="total"),
        )
        for time, column in self._columns.items():
            discount = discounts.put(column, discount_factor(inputs, "discount", dates.put(column, time)))
            present.put(column, self.net.put(column, amounts[column]) * discount)
        self.npv = present.put(SINGLE, call("SUM", present.span()))
        self.size = sum(abs(x.rovals_amount) for each in profits.values() for x in each)

    def _settle(self, taxpayer: Taxpayer, profits: Sequence[_Profit], prefix: str) -> None:
        sheet, losses, dated = self.sheet, taxpayer.rule.losses, defaultdict[int, list[_Profit]](list)
        for each in profits:
            column = self._columns[each.time]
            dated[column].append(each._replace(amount=sheet.row(each.label).put(column, each.amount)))
        pooled = {
            column: sheet.row(f"{prefix}pooled profit", style="total").put(
                column, sheet.total((x.amount for x in dated[column]), column)
            )
            for column in sorted(dated)
        }
        account = TaxAccount(losses)
        for column, taxed in taxed_profits(sheet, losses, pooled, None, prefix).items():
            own = dated[column]
            tax = sheet.row(f"{prefix}tax", f"losses: {losses}").put(column, own[-1].rate * taxed)
            refunded = sheet.total((x.rate * x.amount for x in own), column)
            row = sheet.row(f"{prefix}tax with a refund", "As the assets' own sheets have it")
            self._savings[column].append(row.put(column, refunded) - tax)
            due = account.settle(sum(x.rovals_amount for x in own), own[-1].rovals_rate, 1.0)
            self._at_means[column] += sum(x.rovals_rate * x.rovals_amount for x in own) - float(due)

    def _adjusted(self, amounts: dict[int, Expression], inputs: Inputs) -> dict[int, Expression]:
        formulas = self.sheet.row("net: at expected profits")
        adjustments, cells = self.sheet.row("net: adjustment", _ADJUSTMENT, "marked"), {}
        for time, column in self._columns.items():
            cell = formulas.put(column, amounts[column])
            frozen = cell.inputs.union(*map(inputs.under, cell.risks))
            figure = marked(self._gaps.get(time, 0.0) - self._at_means[column], frozen)
            cells[column] = replace(cell + adjustments.put(column, figure), curved=False)
        return cells

    def check(self, checks: Checks) -> None:
        checks.reconcile(self.net, [self._gaps.get(time, 0.0) for time in self._columns], self.size)
