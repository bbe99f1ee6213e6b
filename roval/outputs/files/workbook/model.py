"""The sheets of the model, put together and reconciled with a result."""

from typing import Any

from roval.outputs.files.workbook.bounds import conditions
from roval.outputs.files.workbook.checks import FOR_THE_CHECK, Checks
from roval.outputs.files.workbook.expression import call, has_changed, literal, located
from roval.outputs.files.workbook.inputs import Effect, Inputs
from roval.outputs.files.workbook.plan_model import PlanModel
from roval.outputs.files.workbook.portfolio.portfolio_model import PortfolioModel
from roval.outputs.files.workbook.sheet import SINGLE, Owner, Sheet
from roval.valuation.portfolio.result import PortfolioResult
from roval.valuation.result import Result

_FROM_ROVAL = ("decision", "option_value", "flexibility_value", "error", "metrics.lcoe", "metrics.payback")


class Model:
    def __init__(self, result: Result) -> None:
        self.result, config, expected = result, result.case.config, result.plan
        self.checks = Checks(", in ".join(filter(None, [config.name or "Valuation", config.currency])))
        self._parts = Sheet("parts", "Parts of long formulas", 0)
        self.inputs = Inputs(result.case, self._parts)
        self._sheets: list[Sheet] = []
        self._plans: list[PlanModel] = []
        self._frozen: frozenset[str] | None = None  # what the NPV cannot follow, if there is a model
        if isinstance(result, PortfolioResult):
            whole = PortfolioModel(result.portfolio, self.inputs, self.checks)
            self._plans, self._sheets, self._frozen = whole.plans, whole.sheets, whole.frozen
        elif expected:
            self._of_one_plan(PlanModel(expected, self.inputs, self.checks, Owner()))
        self._timelines = [plan.cash.prices for plan in self._plans if plan.cash]
        for name in _FROM_ROVAL:
            if (value := result.get(name)) is not None:
                self.checks.marked(name, value)
        self._watch_inputs()
        sheets = (self.checks.sheet, *self._sheets, self.checks.limits, self._parts)
        # The other sheets refer to the timeline, so it stays even where it has nothing but its headings.
        timelines = [prices.sheet for prices in self._timelines]
        self.sheets = [x for x in sheets if x in timelines or len(x.rows) > x.headings]

    def _of_one_plan(self, plan: PlanModel) -> None:
        plan.check_npv("npv", f"Of {plan.expected.payoff_key or 'the plan with no flexibility'}")
        if not plan.cash:
            return
        plan.check_cash_flows("present_value")
        if self.result.metrics:
            plan.check_irrs("metrics.irr", self.result.metrics.irr, plan.cash.net)
        if self.result.financing:
            plan.check_financing("financing", self.result.financing)
        self._plans, self._sheets, self._frozen = [plan], plan.sheets, plan.cash.npv.frozen

    def _watch_inputs(self) -> None:
        inputs = self.inputs
        rows = [row for sheet in self._sheets for row in sheet.rows.values()]
        live = frozenset().union(*{cell.inputs for row in rows for cell in row.cells.values()})
        for condition in conditions(inputs, live, self._parts):
            self.checks.require(*condition)
        owners = frozenset().union(*(plan.owners for plan in self._plans))
        self.effects = inputs.effects(live, self._frozen, owners)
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
        for sheet in (x for x in self._sheets if any(row.style == "fixed" for row in x.rows.values())):
            changes[Effect.FIXED] = self._parts.total([changes[Effect.FIXED], sheet.typed_over()], SINGLE)
        for prices in self._timelines:
            for key, flags in prices.changes.items():
                effect, count = self.effects[key], flags.put(SINGLE, call("SUM", flags.span()))
                changes[effect] = self._parts.total([changes[effect], count], SINGLE)
        marked = [row for row in rows if row.style == "marked" and row.note != FOR_THE_CHECK]
        self.status, self.changes = self.checks.finish(changes, marked)


def as_stored(value: Any) -> Any:
    """Return an input as a cell stores it. A long seed is text, or it would lose its last digits."""
    return str(value) if isinstance(value, bool) or (isinstance(value, int) and abs(value) >= 1e15) else value
