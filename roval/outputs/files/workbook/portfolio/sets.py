"""The `sets` sheet, which says whether the set behind `npv` is still the best one and within the budget."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from roval.outputs.files.workbook.checks import Alarm
from roval.outputs.files.workbook.expression import Expression, call, literal, operate, where
from roval.outputs.files.workbook.inputs import Inputs
from roval.outputs.files.workbook.sheet import SINGLE, Row, Sheet

_HEADINGS = ("npv", "capex", "most in a year", "over budget", "better")
_CAPEX, _IN_A_YEAR, _OVER, _BETTER = range(4)
_BEATEN = "APPROXIMATE: another set of assets is now worth more than the one that is added up here. Run roval"
_BROKEN = "INVALID: the assets in the npv now break the budget. Change the config and run roval"


class Outlay(NamedTuple):
    time: float
    capex: Expression


class Sets:
    def __init__(self, inputs: Inputs, tolerance: float) -> None:
        """Start the sheet. Another set counts as better only if it leads by more than `tolerance`."""
        self._tolerance = float(f"{tolerance:.2g}")
        keys = {_CAPEX: "budget.total", _IN_A_YEAR: "budget.per_year"}
        self._limits = {column: inputs[key] for column, key in keys.items() if key in inputs.values}
        self.sheet = Sheet("sets", "The set of assets in the npv, and those that could take its place", 4)
        self.sheet.headings, heading = 1, self.sheet.row("set", style="heading")
        for column, text in enumerate(_HEADINGS, SINGLE):
            if self._limits or column in (SINGLE, _BETTER):
                heading.put(column, text)
        self._better: list[Expression] = []
        self._over: Expression | None = None

    def chosen(self, label: str, npv: Expression, outlays: Sequence[Outlay]) -> Expression:
        row = self.sheet.row(label, "In the npv", "total")
        self._over = self._is_over_budget(row, outlays)
        return row.put(SINGLE, npv)

    def other(
        self, label: str, note: str, npv: Expression, rival: Expression | None, outlays: Sequence[Outlay]
    ) -> None:
        """Add a set, which is better if it is within the budget and beats any `rival`."""
        row = self.sheet.row(label, note, key=len(self.sheet.rows))
        own, over = row.put(SINGLE, npv), self._is_over_budget(row, outlays)
        leads = operate(">", own - rival, self._tolerance) if rival else literal(1)
        self._better.append(row.put(_BETTER, where(over, 0, leads) if over else leads))

    def _is_over_budget(self, row: Row, outlays: Sequence[Outlay]) -> Expression | None:
        if not self._limits:
            return None
        sheet, years = self.sheet, defaultdict[int, list[Expression]](list)
        for time, capex in outlays:
            years[math.floor(time + 1e-9)].append(capex)
        yearly = [sheet.total(each, _IN_A_YEAR) for each in years.values()] or [literal(0)]
        row.put(_CAPEX, sheet.total((x.capex for x in outlays), _CAPEX))
        row.put(_IN_A_YEAR, call("MAX", *yearly))
        breaches = [operate(">", row[column], limit * (1 + 1e-9)) for column, limit in self._limits.items()]
        return row.put(_OVER, call("MAX", *breaches))

    def alarms(self) -> list[Alarm]:
        found = [Alarm("over the budget", "See the sets sheet", self._over, _BROKEN)] if self._over else []
        if self._better:
            cases = self.sheet.single("better sets", self.sheet.total(self._better, SINGLE), style="total")
            found.append(Alarm("better sets of assets", "See the sets sheet", cases, _BEATEN))
        return found
