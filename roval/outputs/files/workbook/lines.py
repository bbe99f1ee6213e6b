"""The config's formulas on the timeline, each with roval's adjustment where it needs one."""

from dataclasses import replace
from functools import cache

from roval.models.accounts.payments import SAME_TIME
from roval.models.config.asset_keys import as_a_project
from roval.models.formula import tree
from roval.outputs.files.workbook.expression import Expression, call, literal, operate
from roval.outputs.files.workbook.inputs import Inputs, is_link, pi
from roval.outputs.files.workbook.losses import taxed_profits
from roval.outputs.files.workbook.prices import Prices
from roval.outputs.files.workbook.sheet import Owner, Sheet, marked
from roval.outputs.files.workbook.translation import Reading, Untranslatable, power, translate
from roval.valuation.figures.workbook_figures import TAX, WRITE_OFF, WorkbookFigures

_ADJUSTMENT = "roval's expectation, less the formula at expected prices"
_MEAN = "roval's figure at expected prices, worked out row by row. It is not live"
# Among the inputs of a formula from which a 0 has removed another asset. roval then has no dates for that
# asset, so the formula cannot follow a change that brings it back.
_UNLINKED = "@unlinked"
_AMOUNTS = {"revenue": tree.REVENUE, "capex": tree.CAPEX, "pv": tree.PV}


class Lines:
    """The asset's lines on the timeline, as amounts a year for a project that passes its stages."""

    def __init__(self, expected: WorkbookFigures, inputs: Inputs, owner: Owner) -> None:
        self.expected, self.inputs, self.config = expected, inputs, inputs.config
        self.prices = Prices(expected, inputs, self.formula, owner)
        self.params = self.prices.dated_sheet("params", "Params that change with time or prices")
        self.sheet = self.prices.dated_sheet("lines", "Amounts a year, for a project that passes its stages")
        self.start = expected.entries.index(expected.investment)
        self.operating = [
            column for column, entry in enumerate(expected.entries) if entry.kind == "operation"
        ]
        self.known: dict[tuple[str, int], Expression] = {}  # the project's names, by column
        self._param, self._mean = cache(self._put_param), cache(self._put_mean)
        self._outline, self._margin = cache(self._outline_of), cache(self._put_margin)

    def formula(self, key: str, column: int, reading: Reading = "now") -> Expression:
        if self.inputs.is_constant(key):
            return self.inputs[key]
        self.inputs.translated.add(key)
        is_locked = key in (self.expected.capex_key, f"{self.expected.depreciation_key}.base")
        reading = "at_start" if is_locked and self.inputs.reads_assets(key) else reading
        own = self._translated(self.inputs.texts[key], column, reading, key in self.inputs.tested)
        return (
            replace(own, frozen=own.frozen | own.inputs)
            if _UNLINKED in own.inputs or _UNLINKED in own.frozen
            else own
        )

    def _translated(self, text: str, column: int, reading: Reading, is_tested: bool = False) -> Expression:
        def look_up(name: str, inner: Reading) -> Expression:
            return self._look_up(name, column, reading if inner == "now" else inner)

        def mean(argument: str, inner: Reading) -> Expression:
            return self._mean(argument, column, reading if inner == "now" else inner)

        return translate(text, look_up, self.params, column, mean, is_tested)

    def _put_mean(self, argument: str, column: int, reading: Reading) -> Expression:
        """Write a mean() as its own argument if it is constant, or else as roval's value of it."""
        config, names = self.config, self.inputs.names_in(argument)
        is_instant = self.prices.is_flow and column in self.operating and reading == "now"
        curves = {name for name, factor in config.factors.items() if getattr(factor, "expected", None)}
        if is_instant or argument in config.series or names.isdisjoint({"t", *config.series, *curves}):
            return self._translated(argument, column, reading)
        label = f"at_start(mean({argument}))" if reading == "at_start" else f"mean({argument})"
        outline, wanted = (
            self._outline(argument, column, reading),
            names | ({"pv", "capex"} if "npv" in names else set()),
        )
        known = {
            _AMOUNTS[name]: self._look_up(name, column, "now").value for name in _AMOUNTS if name in wanted
        }
        value = self.prices.periods.value(label, column, reading == "calendar", known)
        figure = replace(marked(value, outline.inputs | outline.frozen, outline.risks), curved=outline.curved)
        return self.params.row(label + " on the calendar" * (reading == "calendar"), _MEAN, "marked").put(
            column, figure
        )

    def _put_margin(self, name: str, column: int) -> Expression:
        """Write a dispatch's margin as roval's value of it."""
        terms = [self._outline(self.inputs.texts[key], column, "now") for key in self.inputs.terms_of(name)]
        frozen = self.inputs.under(f"dispatch.{name}").union(*(x.inputs | x.frozen for x in terms))
        risks = frozenset[str]().union(*(x.risks for x in terms))
        reads_capex = "capex" in self.inputs.names_in(name)
        known = {tree.CAPEX: self._look_up("capex", column, "now").value} if reads_capex else {}
        figure = marked(self.prices.periods.value(name, column, known=known), frozen, risks)
        return self.params.row(name, _MEAN, "marked").put(column, replace(figure, curved=bool(risks)))

    def _outline_of(self, text: str, column: int, reading: Reading) -> Expression:
        """Return a stand-in that shows what a formula inside mean() reads, and whether it is curved."""

        def look_up(name: str, inner: Reading) -> Expression:
            key, own = f"params.{name}", reading if inner == "now" else inner
            if name in self.config.series:
                return marked(1, frozenset([f"series.{name}"]))
            if name in self.config.params and not self.inputs.is_constant(key):
                self.inputs.translated.add(key)
                return self._outline(self.inputs.texts[key], column, own)
            return self._look_up(name, column, own)

        return translate(text, look_up, Sheet("unused", "", 0), column)

    def _look_up(self, name: str, column: int, reading: Reading) -> Expression:
        config, prices = self.config, self.prices
        # To a stage, `capex` is that of investing on its own day.
        is_stage = self.expected.entries[column].kind == "stage"
        start = column if is_stage else self.start
        dated = start if reading == "at_start" else column
        if is_link(name):
            link = prices.link(name, dated, reading == "at_start")
            return link or replace(literal(0), inputs=frozenset([_UNLINKED]))
        if name in config.factors:
            if reading == "calendar" and getattr(config.factors[name], "expected", None):
                return prices.factor(name, column, reading)
            return prices.average(name, column) if reading == "average" else prices.factor(name, dated)
        if name in self.expected.plan.choices:
            return prices.choice(name)
        if name in config.series:
            return prices.series(name, dated)
        if name in config.dispatch:
            return self._margin(name, column)
        if name in config.params:
            key = f"params.{name}"
            if self.inputs.is_constant(key):
                return self.inputs[key]
            is_dated = self.inputs.reads(key).isdisjoint(("age", "revenue")) and not self.inputs.reads_assets(
                key
            )
            if reading == "at_start" and is_dated:
                return self._param(name, start, "now")
            return self._param(name, column, reading)
        if name == "pi":
            return pi()
        if name == "t" and reading == "calendar":
            return prices.calendar_time(column)
        if name == "age" and reading == "closing" and not prices.is_flow:
            return prices.years[column]
        if name in ("t", "start", "age"):
            return prices.ages[column] if name == "age" else prices.times[dated if name == "t" else start]
        if name == "capex" and is_stage:
            return self.formula(self.expected.capex_key, column)
        if found := self.known.get((name, self.start if name == "capex" else column)):
            return found
        raise Untranslatable(name)

    def _put_param(self, name: str, column: int, reading: Reading) -> Expression:
        content = self.formula(f"params.{name}", column, reading)
        label = {"now": name, "calendar": f"{name} on the calendar"}.get(reading, f"{reading}({name})")
        return self.params.row(label, self.inputs.texts[f"params.{name}"]).put(column, content)

    def _reading(self, key: str, column: int) -> Reading:
        """Return how a formula reads t. An asset's times count from its start; others take the calendar's."""
        if as_a_project(key).startswith("project."):
            return "now"
        is_moved = (
            abs(self.prices.periods.calendar_time(column) - self.expected.entries[column].time) > SAME_TIME
        )
        return "calendar" if is_moved else "now"

    def line(self, key: str, columns: list[int], sheet: Sheet | None = None) -> dict[int, Expression]:
        """Return the expectation of the config's formula at `key`, by column."""
        sheet, label, text = (
            sheet or self.sheet,
            as_a_project(key).removeprefix("project."),
            self.inputs.texts[key],
        )
        try:
            amounts = {column: self.formula(key, column, self._reading(key, column)) for column in columns}
        except Untranslatable as name:
            row = sheet.row(
                label, f"{text}. No cell holds {name} for this date, so this is roval's value", "marked"
            )
            expected = {
                column: self.expected.expected(key, self.expected.entries[column]) for column in columns
            }
            return {
                column: row.put(column, marked(x, self.prices.everything)) for column, x in expected.items()
            }
        if key == self.expected.payoff_key and self.expected.chooses_later:
            amounts = {column: replace(amount, curved=True) for column, amount in amounts.items()}
        return self.adjusted(sheet, label, "" if self.inputs.is_constant(key) else text, key, amounts)

    def adjusted(
        self, sheet: Sheet, label: str, note: str, key: str, amounts: dict[int, Expression]
    ) -> dict[int, Expression]:
        """Add a formula's row, and its adjustment and their sum if it is curved in what is uncertain."""
        if not any(amount.curved for amount in amounts.values()):
            return {column: sheet.row(label, note).put(column, amount) for column, amount in amounts.items()}
        formulas, cells = sheet.row(f"{label}: at expected prices", note), {}
        adjustments = sheet.row(f"{label}: adjustment", _ADJUSTMENT, "marked")
        for column, amount in amounts.items():
            cell = formulas.put(column, amount)
            if amount.curved:
                frozen = amount.inputs.union(*map(self.inputs.under, amount.risks))
                frozen |= (
                    self.inputs.under(self.expected.key("options.stages"))
                    if self.expected.is_never_reached
                    else frozenset()
                )
                adjustment = marked(self.expected.adjustment(key, self.expected.entries[column]), frozen)
                cell += adjustments.put(column, adjustment)
            cells[column] = sheet.row(label).put(column, replace(cell, curved=False))
        return cells

    def total(self, label: str, lines: list[dict[int, Expression]]) -> dict[int, Expression]:
        sums = {
            column: self.sheet.total((line[column] for line in lines), column) for column in self.operating
        }
        return {column: self.sheet.row(label, style="total").put(column, x) for column, x in sums.items()}

    def depreciation(self) -> dict[int, Expression]:
        inputs, prices, key = self.inputs, self.prices, self.expected.depreciation_key
        base = self.known["capex", self.start]
        if f"{key}.base" in inputs.values:
            row = self.sheet.row("depreciation base", inputs.texts[f"{key}.base"])
            base = row.put(self.start, self.formula(f"{key}.base", self.start))
        self._base = base
        row, amounts = self.sheet.row("depreciation share"), {}
        for column in self.operating:
            age, year = prices.ages[column], self.expected.entries[column].year
            if f"{key}.declining" in inputs.values:
                share = (
                    power(1 - inputs[f"{key}.declining"], prices.years[column] - 1)
                    * inputs[f"{key}.declining"]
                )
            elif f"{key}.years" not in inputs.values:
                scheduled = f"{key}.schedule.{year - 1}"
                share = inputs[scheduled] if scheduled in inputs.values else literal(0)
            elif prices.is_flow:
                share = operate("<=", age, inputs[f"{key}.years"]) / inputs[f"{key}.years"]
            else:
                years, life = (
                    inputs[f"{key}.years"],
                    prices.sheet.single("life", self.expected.life, "Years", "fixed"),
                )
                # A fractional last year is already counted pro rata.
                operated = call("MAX", call("MIN", life - age + 1, 1), 1e-9)
                share = call("MIN", call("MAX", years + 1 - age, 0) / operated, 1) / years
            amounts[column] = base * row.put(column, share)
        return self.adjusted(self.sheet, "depreciation", "", key, amounts)

    def write_off(self, column: int) -> tuple[Expression, Expression, Expression]:
        """Return what is left to deduct when the asset is replaced, the tax rate then, and the tax on it."""
        inputs, expected, sheet = self.inputs, self.expected, self.sheet
        scheduled = [
            inputs[x] for x in inputs.values if x.startswith(f"{expected.depreciation_key}.schedule.")
        ]
        deducted = call("SUMPRODUCT", sheet.row("depreciation share").span(), self.prices.shares.span())
        left = call("MAX", (sheet.total(scheduled, column) if scheduled else literal(1)) - deducted, 0)
        left = sheet.row("share not yet deducted", "On being replaced").put(column, left)
        amount = self.adjusted(sheet, "write-off", "", WRITE_OFF, {column: self._base * left})[column]
        key, label = expected.key("project.tax.rate"), "tax rate on closing"
        if inputs.reads(key) <= {*self.config.params, "t", "start", "age", "pi"}:
            rate = sheet.row(label, digits="0.00%").put(column, self.formula(key, column, "closing"))
        else:
            figure = marked(expected.tax_rate(expected.entries[column]), self.prices.everything)
            row = sheet.row(label, "roval's figure at expected prices", "marked", "0.00%")
            rate = row.put(column, replace(figure, curved=True))
        return (
            amount,
            rate,
            self.adjusted(sheet, "tax on the write-off", "", TAX, {column: -amount * rate})[column],
        )

    def tax(
        self, sheet: Sheet, key: str, profits: dict[int, Expression], rates: dict[int, Expression], note: str
    ) -> dict[int, Expression]:
        assert self.expected.plan.tax
        losses, row = self.expected.plan.tax.losses, sheet.row("taxable profit", note)
        cells = {column: row.put(column, amount) for column, amount in profits.items()}
        amounts = {
            c: rates[c] * x for c, x in taxed_profits(sheet, losses, cells, self.prices.shares).items()
        }
        is_apart = losses != self.inputs.values[self.expected.key("project.tax.losses")]
        rule = "As if losses were refunded. The company settles them" if is_apart else f"losses: {losses}"
        return self.adjusted(sheet, "tax", rule, key, amounts)
