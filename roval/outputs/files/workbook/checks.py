"""The front sheet: the model's results beside roval's, and whether they can still be trusted."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from roval.outputs.files.workbook.expression import Expression, call, derived, is_near, unless_error, where
from roval.outputs.files.workbook.inputs import Effect
from roval.outputs.files.workbook.sheet import SINGLE, Row, Sheet

TOLERANCE = 1e-7  # of the size of the amounts: roval integrates some lines that are exact here
RERUN, FOR_THE_CHECK = "run roval", "Only for the check"
_ROVAL, _DIFFERENCE, _CHECK = range(3)
_STATUS = {
    Effect.FIXED: "INVALID: something that is not live has been changed. Change the config and run roval",
    Effect.APPROXIMATE: "APPROXIMATE: the changed inputs would move marked values in the NPV. Run roval",
    Effect.OWNERS: "APPROXIMATE for the owners' figures. The NPV is exact; roval's values are out of date",
    Effect.LIVE: "CHANGED: the model follows exactly. Option values and roval's tables are out of date",
    Effect.NONE: "CHANGED: not in the NPV. Option values and roval's tables are out of date",
}


class Alarm(NamedTuple):
    """Something that a live input can bring about, and that the model does not follow."""

    label: str
    note: str
    cases: Expression  # how many times it has happened
    status: str  # If this is INVALID, the results are withheld.


class Checks:
    def __init__(self, title: str) -> None:
        self.sheet = sheet = Sheet("model", title, 3)
        self._results: list[tuple[Row, Expression, float | None, float | None]] = []
        self._differing: list[Expression] = []
        self.alarms: list[Alarm] = []  # from the gravest down
        self.limits = Sheet("limits", "What roval requires of the inputs; 1 where it is not met", 0)
        sheet.headings, heading = 1, sheet.row("result", style="heading")
        for column, text in enumerate(("this model", "roval", "difference", "check"), SINGLE):
            heading.put(column, text)

    def result(
        self,
        label: str,
        own: Expression,
        roval: float | None,
        tolerance: float | None,
        note: str = "",
        digits: str | None = None,
    ) -> None:
        """Add a result to compare with roval's. With no tolerance, the note says why they may differ."""
        self._results.append((self.sheet.row(label, note, digits=digits), own, roval, tolerance))

    def marked(self, label: str, value: float | str, note: str = "") -> None:
        self.sheet.row(label, note, "marked").put(_ROVAL, value)

    def reconcile(self, own: Row, roval: list[float], size: float) -> None:
        """Adds roval's figures under a row, and a check on each."""
        theirs = own.sheet.row(f"{own.label}: roval's", FOR_THE_CHECK, "marked")
        differs = own.sheet.row("check", "1 where they differ", digits="0")
        for column, amount in enumerate(roval):
            gap = own[column] - theirs.put(column, amount)
            differs.put(column, _exceeds(gap, TOLERANCE * size))
        self._differing.append(differs.put(SINGLE, call("SUM", differs.span())))

    def require(self, key: str, note: str, condition: Expression, owner: str = "") -> None:
        """Add something without which roval would refuse the inputs. `owner` is the asset, among several."""
        note += f", for {owner}" * bool(owner)
        self.limits.row(key, note, digits="0", key=(key, note)).put(SINGLE, _fails(condition))

    def _section(self, title: str) -> Row:
        self.sheet.row("", key=f"before {title}")
        return self.sheet.row(title, style="heading")

    def finish(
        self, changes: Mapping[Effect, Expression], marked: list[Row]
    ) -> tuple[Expression, Expression]:
        """The status, and the number of changed inputs."""
        sheet = self.sheet
        self._section("checks").put(SINGLE, "count")

        def count(label: str, note: str, content: Expression) -> Expression:
            return sheet.row(label, note, digits="0").put(SINGLE, content)

        total = sheet.row("changed inputs", digits="0")
        counts = {effect: count(f"    {effect.value}", "", x) for effect, x in changes.items()}
        changed = total.put(SINGLE, sheet.total(counts.values(), SINGLE))
        faults = count("impossible inputs", "See the limits sheet", self.limits.column_total())
        alarms = {x.status: count(x.label, x.note, where(changed, x.cases, 0)) for x in self.alarms}
        grave = [
            counts[Effect.FIXED],
            faults,
            *(x for text, x in alarms.items() if text.startswith("INVALID")),
        ]
        for row, own, roval, tolerance in self._results:
            row.put(SINGLE, where(sheet.total(grave, SINGLE), RERUN, own))
            if roval is None:
                row.put(_ROVAL, "none", "marked")
                continue
            theirs = row.put(_ROVAL, roval, "marked")
            gap = (
                own - theirs
                if not isinstance(own.value, str)
                else derived(f"{own.text}-{theirs.text}", np.float64(np.nan))
            )
            row.put(_DIFFERENCE, unless_error(gap, ""))
            if tolerance is None:
                row.put(_CHECK, "see the note")
            else:
                self._differing.append(fails := _exceeds(gap, tolerance))
                row.put(_CHECK, where(changed, "inputs changed", where(fails, "DIFFERS", "agrees")))
        note = "Results and cash flows. They count only while no input is changed"
        differing = count("figures that differ from roval's", note, sheet.total(self._differing, SINGLE))
        agreed = "OK: the model agrees with roval" if self._results else "There is no model of this config"
        if any(tolerance is None for *_, tolerance in self._results):
            agreed = (
                "APPROXIMATE: the cash flows agree with roval's, but its npv is not their sum. See the note"
            )
        status = where(
            differing, "DIFFERS from roval with no input changed. Do not rely on this model", agreed
        )
        fixed, *milder = ((_STATUS[effect], counts[effect]) for effect in Effect)
        for text, cases in reversed([fixed, *alarms.items(), *milder]):
            status = where(cases, text, status)
        status = where(faults, "INVALID: roval would refuse these inputs", status)
        if marked:
            self._section("marked values in the model")
        for row in marked:
            sheet.row(f"{row.sheet.name}: {row.label}", row.note, "marked")
        self._section("colours")
        sheet.row("input", "Change it on the inputs sheet; a series, on prices", "input")
        sheet.row("marked value", "Computed by roval. It does not follow the inputs", "marked")
        sheet.row("not live", "It shapes the timeline or the formulas", "fixed")
        return unless_error(status, "INVALID: an input is not a number"), changed


def _exceeds(gap: Expression, tolerance: float) -> Expression:
    return _fails(is_near(gap, 0, float(f"{tolerance:.2g}")))


def _fails(condition: Expression) -> Expression:
    return unless_error(where(condition, 0, 1), 1)
