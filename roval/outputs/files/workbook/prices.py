"""The timeline, and on it each series and each factor's expected level."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

from roval.models.formula import tree
from roval.models.formula.scope import LINKS
from roval.outputs.files.workbook.expression import SAMPLED, Expression, call, has_changed, literal, where
from roval.outputs.files.workbook.inputs import Inputs
from roval.outputs.files.workbook.periods import Periods
from roval.outputs.files.workbook.sheet import SINGLE, Owner, Row, Sheet, marked
from roval.outputs.files.workbook.translation import Reading
from roval.valuation.figures.workbook_figures import WorkbookFigures


class Prices:
    def __init__(
        self,
        expected: WorkbookFigures,
        inputs: Inputs,
        formula: Callable[[str, int, Reading], Expression],
        owner: Owner,
    ) -> None:
        """Lay out the timeline. `formula` translates the config's formula at a key, for a column."""
        self.expected, self.inputs, self.config, self._formula = expected, inputs, inputs.config, formula
        self.owner = owner
        self.sheet = owner.sheet("prices", "Timeline and expected prices", len(expected.entries))
        self.periods = Periods(expected, inputs)
        self.changes: dict[str, Row] = {}  # for each series, which of its cells have been changed
        self.series, self.factor, self.choice = cache(self._series), cache(self._factor), cache(self._choice)
        self._headings(self.sheet)
        self.times = self.sheet.row("t", "Years from today. The timeline is fixed", "fixed", "0.000")
        self.years = self.sheet.row("operating year", "", "fixed", "0")
        self.sheet.headings = len(self.sheet.rows)
        project = self.expected.plan.asset
        self.is_flow = bool(project and project.timing == "continuous")
        has_ages = self.is_flow or any(x.age != x.year for x in expected.entries if x.kind != "repayment")
        self.ages = self.sheet.row("age", "As formulas read it", "fixed") if has_ages else self.years
        for column, entry in enumerate(expected.entries):
            sampled = frozenset([SAMPLED] if self.is_flow and entry.kind == "operation" else [])
            self.times.put(column, replace(literal(entry.time), inputs=sampled))
            self.years.put(column, entry.year)
            if has_ages:
                self.ages.put(column, replace(literal(entry.age), inputs=sampled))
            if entry.kind == "operation":
                note = "Weights of Gauss's rule, which sums the continuous flow" if self.is_flow else ""
                self.shares.put(column, entry.share)
                self.shares.note = note

    @property
    def shares(self) -> Row:
        return self.sheet.row("share of a year", "", "fixed")

    def _headings(self, sheet: Sheet) -> None:
        calendar, statement = self.config.calendar, self.expected.statement
        for column, entry in enumerate(self.expected.entries):
            name = self.inputs.values[f"{entry.key}.name"] if entry.key else entry.kind
            sheet.row("", style="heading").put(column, name)
            if calendar:
                begins = statement.opening + entry.year - 1 if statement and entry.share else entry.time
                row = sheet.row("year", "In which the operating year begins", "heading", "0")
                row.put(column, calendar.moment_at(begins).year)

    def dated_sheet(self, name: str, title: str) -> Sheet:
        """Add another sheet with the same columns."""
        sheet = self.owner.sheet(name, title, self.sheet.width)
        self._headings(sheet)
        for source in (self.times, self.years):
            for column in range(sheet.width):
                sheet.row(source.label, "", "heading", source.digits).put(column, source[column])
        sheet.headings = len(sheet.rows)
        return sheet

    def calendar_time(self, column: int) -> Expression:
        row = self.sheet.row("t on the calendar", "As a stage or a payoff reads it", "fixed", "0.000")
        return row.put(column, self.periods.calendar_time(column))

    def _series(self, name: str, column: int) -> Expression:
        key, mean = f"series.{name}", literal(self.periods.value(name, column))
        row = self.sheet.row(key, "Its mean over each period. Change it here", "input")
        cell = row.put(column, replace(mean, inputs=frozenset([key])))
        self.changes[key] = self.sheet.row(f"{key}: changed", digits="0;;")
        self.changes[key].put(column, has_changed(cell, mean))
        return cell

    def _choice(self, name: str) -> Expression:
        best = marked(self.expected.choices.get(name, math.nan), self.everything)
        return self.sheet.single(f"choices.{name}", best, "The best at roval's inputs", "marked")

    def link(self, name: str, column: int, is_locked: bool) -> Expression | None:
        """Put `built(x)` or `running(x)` on the timeline. It is None if roval's plan does not read it."""
        function = next(word for word, prefix in LINKS.items() if name.startswith(prefix))
        value = self.expected.link(tree.AT_START * is_locked + name, self.expected.entries[column])
        if value is None:
            return None
        label = f"{function}({name.removeprefix(LINKS[function])})"
        row = self.sheet.row(
            f"at_start({label})" if is_locked else label, "From that asset's planned dates", "fixed"
        )
        return row.put(column, value)

    @cached_property
    def everything(self) -> frozenset[str]:
        """The inputs that roval's value of the plan can depend on."""
        return self.inputs.behind([self.expected.name])

    def average(self, name: str, column: int) -> Expression:
        time = self.expected.entries[column].time
        if not time or name in self.expected.plan.quantities:
            return self.factor(name, column)
        mean = marked(
            self.expected.average(name, time), self.inputs.under(f"factors.{name}"), self._risks(name)
        )
        return self.sheet.row(f"average({name})", "Its expectation", "marked").put(column, mean)

    def _risks(self, name: str) -> frozenset[str]:
        pairs = enumerate(self.config.correlations)
        return frozenset(
            [f"factors.{name}", *(f"correlations.{index}" for index, pair in pairs if name in pair)]
        )

    def _factor(self, name: str, column: int, reading: Reading = "now") -> Expression:
        factor = self.config.factors[name]
        if name in self.expected.plan.quantities and column != SINGLE:
            return self.factor(name, SINGLE)
        mean = self._mean(name, column, reading)
        is_known = column != SINGLE and not self.expected.entries[column].time
        note = ", ".join(
            filter(None, [f"Expected, under {self.inputs.values[f'factors.{name}.process']}", factor.unit])
        )
        # This is the expected level itself, so it needs no adjustment even where its formula is curved.
        mean = replace(mean, risks=frozenset() if is_known else self._risks(name), curved=False)
        label = f"factors.{name}" + " on the calendar" * (reading == "calendar")
        return self.sheet.row(label, note).put(column, mean)

    def _mean(self, name: str, column: int, reading: Reading) -> Expression:
        key, values = f"factors.{name}", self.inputs.values
        process = values[f"{key}.process"]

        def of(field: str) -> Expression:
            return self.inputs[f"{key}.{field}"]

        if process in ("normal", "lognormal"):
            return of("mean")
        if process == "triangular":
            return (of("low") + of("likeliest") + of("high")) / 3
        if process == "discrete":
            indices = range(sum(each.startswith(f"{key}.values.") for each in values))
            return self.sheet.total((of(f"values.{i}") * of(f"probabilities.{i}") for i in indices), column)
        time = 0.0 if column == SINGLE else self.expected.entries[column].time
        t = literal(0) if column == SINGLE else self.times[column]
        if process == "event":
            return 1 - call("EXP", -of("rate") * t)
        if process == "binomial":
            moves = call("INT", t / (self.expected.plan.period or 1.0) + 1e-7)
            return (
                of("initial") * (of("probability") * of("up") + (1 - of("probability")) * of("down")) ** moves
            )
        if process not in ("gbm", "brownian", "ou", "log_ou"):
            row = self.sheet.row(f"{key}: mean", "It has no formula here", "marked")
            return row.put(column, marked(self.expected.mean(name, time), self.inputs.under(key)))
        # This share of a shock is left at t.
        left = call("EXP", -of("speed") * t) if process in ("ou", "log_ou") else None
        if f"{key}.expected" in values:
            curve = self._formula(f"{key}.expected", column, reading)
            if f"{key}.today" not in values:
                return curve
            first = self._formula(f"{key}.expected", 0, "now")
            if process in ("gbm", "log_ou"):
                return curve * ((of("today") / first) ** left if left else of("today") / first)
            return curve + ((of("today") - first) * left if left else of("today") - first)
        if not left:  # the drift includes the jumps
            return (
                of("initial") * call("EXP", of("drift") * t)
                if process == "gbm"
                else of("initial") + of("drift") * t
            )
        has_jumps = f"{key}.jumps.rate" in values
        if process == "ou":
            mean = of("mean") + (of("initial") - of("mean")) * left
            years = where(of("speed"), (1 - left) / of("speed"), t)
            return mean + of("jumps.rate") * of("jumps.mean") * years if has_jumps else mean
        years = where(of("speed"), (1 - left**2) / (of("speed") * 2), t)
        mean = (
            of("mean") * (of("initial") / of("mean")) ** left * call("EXP", of("volatility") ** 2 / 2 * years)
        )
        if not has_jumps:
            return mean
        growth = marked(
            self.expected.jump_growth(name, time), self.inputs.under(f"{key}.jumps") | of("speed").inputs
        )
        row = self.sheet.row(
            f"{key}: jumps", "What they multiply the mean by; it has no closed form", "marked"
        )
        return mean * row.put(column, growth)
