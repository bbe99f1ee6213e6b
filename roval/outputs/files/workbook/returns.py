"""IRRs, by Newton's method in cells. A spreadsheet's IRR needs even periods, and its XIRR whole days.

The root is that of ln(inflows / outflows) in the continuous rate, which is nearly a straight line.
"""

import math
from dataclasses import replace

from roval.outputs.files.workbook.expression import Expression, call, is_near, operate, unless_error, where
from roval.outputs.files.workbook.sheet import SINGLE, Owner, Row

STEPS = 16
PROFILE = [percent / 100 for percent in range(-50, 101, 5)]
NOT_FOUND = "none found"


class Returns:
    def __init__(self, times: Row, owner: Owner) -> None:
        self.sheet, self._times = (
            owner.sheet("returns", "IRRs, by Newton's method from roval's own", len(PROFILE)),
            times,
        )
        for column in range(STEPS):
            self.sheet.row("step", style="heading", digits="0").put(column, column + 1)
        self.sheet.headings = 1

    def irr(self, label: str, flows: Row, guess: float) -> Expression:
        amounts, times = flows.span(), self._times.span()
        rates = self.sheet.row(f"{label}: continuous rate", digits="0.000000%")
        rate: Expression | float = math.log1p(guess)
        for column in range(STEPS):
            rate = _put(rates, column, rate) if isinstance(rate, Expression) else rates.put(column, rate)
            sums = []
            for side, sign in (("inflows", ">"), ("outflows", "<")):
                present = amounts * operate(sign, amounts, 0) * call("EXP", -rate * times)
                worth = _put(
                    self.sheet.row(f"{label}: {side}", "Discounted"), column, call("SUMPRODUCT", present)
                )
                row = self.sheet.row(f"{label}: duration of the {side}")
                sums.append((worth, _put(row, column, call("SUMPRODUCT", present * times) / worth)))
            last = rate
            (inflows, later), (outflows, sooner) = sums
            gap = call("LN", -inflows / outflows)
            rate += gap / (later - sooner)
        found = where(is_near(gap, 0, 1e-10), call("EXP", last) - 1, NOT_FOUND)
        row = self.sheet.row(label, "Compounded annually", "total", "0.00%")
        return row.put(SINGLE, unless_error(found, NOT_FOUND))

    def count(self, label: str, flows: Row) -> Expression:
        """Count the present value's changes of sign over a range of rates, as an edit can add an IRR."""
        amounts, times, sheet = flows.span(), self._times.span(), self.sheet
        rates, values = sheet.row(f"{label}: rate", digits="0%"), sheet.row(f"{label}: present value")
        turns = sheet.row(f"{label}: changes of sign", digits="0")
        for column, rate in enumerate(PROFILE):
            values.put(column, call("SUMPRODUCT", amounts * (1 + rates.put(column, rate)) ** -times))
            if column:
                before, now = (operate(">", values[each], 0) for each in (column - 1, column))
                turns.put(column, unless_error(operate("<>", before, now), 0))
        return turns.put(SINGLE, call("SUM", turns.span()))


def _put(row: Row, column: int, step: Expression) -> Expression:
    """Fill a cell of the search, with a word in place of the error that it meets where there is no IRR."""
    return replace(row.put(column, unless_error(step, "none")), value=step.value)
