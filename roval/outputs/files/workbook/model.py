"""The sheets of the model, put together and reconciled with a result."""

from typing import Any

import numpy as np

from roval.numerics.arrays import Array
from roval.outputs.files.workbook.bounds import conditions
from roval.outputs.files.workbook.cash import Cash
from roval.outputs.files.workbook.checks import FOR_THE_CHECK, TOLERANCE, Checks
from roval.outputs.files.workbook.debt import Debt
from roval.outputs.files.workbook.equity import Equity
from roval.outputs.files.workbook.expression import Expression, call, has_changed, is_near, literal, located
from roval.outputs.files.workbook.inputs import Effect, Inputs
from roval.outputs.files.workbook.lines import Lines
from roval.outputs.files.workbook.prices import Prices
from roval.outputs.files.workbook.returns import Returns
from roval.outputs.files.workbook.sheet import FIRST_COLUMN, SINGLE, Row, Sheet
from roval.outputs.files.workbook.translation import Untranslatable
from roval.outputs.files.workbook.yearly import yearly_sheet
from roval.valuation.figures.workbook_figures import WorkbookFigures
from roval.valuation.result import Result

_MOST_COLUMNS = 16_384 - FIRST_COLUMN
_USUAL_IRR, _IRR_TOLERANCE = 0.1, 1e-6
_FROM_ROVAL = ("decision", "option_value", "flexibility_value", "error", "metrics.lcoe", "metrics.payback")


class Model:
    def __init__(self, result: Result) -> None:
        self.result, config, expected = result, result.case.config, result.plan
        self.checks = Checks(", in ".join(filter(None, [config.name or "Valuation", config.currency])))
        self._parts = Sheet("parts", "Parts of long formulas", 0)
        self.inputs = Inputs(result.case, self._parts)
        self._sheets: list[Sheet | None] = []
        self._npv: Expression | None = None
        self._owners: frozenset[str] = frozenset()
        self._prices: Prices | None = None
        if expected and (obstacle := self._lay_out(expected)):
            self.checks.marked("npv", "none" if result.npv is None else result.npv, obstacle)
        for name in _FROM_ROVAL:
            if (value := result.get(name)) is not None:
                self.checks.marked(name, value)
        self._watch_inputs()
        sheets = (self.checks.sheet, *self._sheets, self.checks.limits, self._parts)
        # The other sheets refer to the timeline, so it stays even where it has nothing but its headings.
        timeline = self._prices.sheet if self._prices else None
        self.sheets = [x for x in sheets if x and (x is timeline or len(x.rows) > x.headings)]

    def _lay_out(self, expected: WorkbookFigures) -> str | None:
        """Write the model's sheets, or return the reason why there can be no model."""
        if len(expected.entries) > _MOST_COLUMNS:
            return "The timeline has more dates than a sheet has columns"
        if not expected.has_expected_stages:
            return "A stage's cost is not linear in an average over the path"
        try:
            cash = Cash(Lines(expected, self.inputs))
        except Untranslatable as name:
            return f"A formula reads {name} where no cell holds it"
        self._reconcile(cash)
        return None

    def _reconcile(self, cash: Cash) -> None:
        result, checks, lines, expected = self.result, self.checks, cash.lines, cash.expected
        statement = expected.statement
        self._npv, self._prices, self._returns = cash.npv, lines.prices, Returns(lines.prices.times)
        self._sheets = [yearly_sheet(cash), lines.prices.sheet, lines.params, lines.sheet, cash.sheet]
        size = float(np.abs(statement.net).sum() if statement else np.abs(cash.net.span().value).sum())
        if result.npv is not None:
            tolerance = expected.tolerance + TOLERANCE * size
            is_explained = expected.caveat and abs(cash.npv.value - result.npv) > tolerance
            note = (
                is_explained and expected.caveat
            ) or f"Of {expected.payoff_key or 'the plan with no flexibility'}"
            checks.result("npv", cash.npv, result.npv, None if is_explained else tolerance, note)
        for stage, chance in zip(expected.stages, cash.chances, strict=True):
            checks.require(f"{stage.key}.success", "is from 0 to 1", is_near(chance, 0.5, 0.5))
        if not statement:
            return
        if cash.tax_rates:
            rates = lines.sheet.row("tax rate").span()
            checks.require("project.tax.rate", "is at most 1", is_near(call("MAX", rates, 0), 0.5, 0.5))
            checks.require("project.tax.rate", "is at least 0", is_near(call("MIN", rates, 1), 0.5, 0.5))
        note = "The sum of the discounted cash flows"
        checks.result("present_value", cash.present_value, statement.present_value, TOLERANCE * size, note)
        checks.reconcile(cash.net, _by_entry(expected, statement.net), size)
        self._irrs("metrics.irr", cash.net, bool(cash.capex.value))
        if expected.financed:
            self._financing(cash, size)
        self._sheets.append(self._returns.sheet)

    def _irrs(self, name: str, flows: Row, has_outlay: bool) -> None:
        rates = self.result.get(name)
        note = "One of several" if len(rates) > 1 else ""
        for index, rate in enumerate(rates or [None] * has_outlay):
            label = f"{name}.{index}" if len(rates) > 1 else name
            own = self._returns.irr(label, flows, _USUAL_IRR if rate is None else max(rate, -1 + 1e-15))
            self.checks.result(label, own, rate, _IRR_TOLERANCE * (1 + abs(rate or 0)), note, "0.00%")
        if rates or has_outlay:
            row = self.checks.sheet.row(
                f"{name}: how many", "Seen from −50% to 100%, in steps of 5%", digits="0"
            )
            row.put(SINGLE, self._returns.count(name, flows))

    def _financing(self, cash: Cash, size: float) -> None:
        financed, figures = cash.expected.financed, self.result.financing
        assert financed and figures
        debt = Debt(cash, financed.terms.debt.years) if financed.terms.debt else None
        equity = Equity(cash, debt)
        self._sheets += [debt.sheet if debt else None, equity.sheet]
        self._owners = equity.npv.frozen
        for name, own in ((debt.figures if debt else {}) | {"equity_npv": equity.npv}).items():
            roval = getattr(figures, name)
            scale = size if name in ("debt", "equity_npv") else 10 * abs(roval or 0)
            self.checks.result(f"financing.{name}", own, roval, TOLERANCE * scale)
        self._irrs("financing.equity_irr", equity.net, bool(cash.capex.value))

    def _watch_inputs(self) -> None:
        inputs = self.inputs
        rows = [row for sheet in self._sheets if sheet for row in sheet.rows.values()]
        live = frozenset().union(*{cell.inputs for row in rows for cell in row.cells.values()})
        for condition in conditions(inputs, live, self._parts):
            self.checks.require(*condition)
        self.effects = inputs.effects(live, self._npv, self._owners)
        self.changed = {}
        for key, row in inputs.rows.items():
            was = literal(as_stored(inputs.values[key]))
            cell = located(f"B{row + 1}", inputs.content(key) or was)
            self.changed[key] = has_changed(cell, located(f"F{row + 1}", was))
        changes = {
            effect: inputs.count_of_changes(
                effect, sum(x.value for key, x in self.changed.items() if self.effects[key] is effect)
            )
            for effect in Effect
        }
        if self._prices:
            changes[Effect.FIXED] += self._prices.moved_dates()
            for key, flags in self._prices.changes.items():
                changes[self.effects[key]] += flags.put(SINGLE, call("SUM", flags.span()))
        marked = [row for row in rows if row.style == "marked" and row.note != FOR_THE_CHECK]
        self.status, self.changes = self.checks.finish(changes, marked)


def as_stored(value: Any) -> Any:
    """Return an input as a cell stores it. A long seed is text, or it would lose its last digits."""
    return str(value) if isinstance(value, bool) or (isinstance(value, int) and abs(value) >= 1e15) else value


def _by_entry(expected: WorkbookFigures, amounts: Array) -> list[float]:
    return [0.0 if entry.place is None else float(amounts[entry.place]) for entry in expected.entries]
