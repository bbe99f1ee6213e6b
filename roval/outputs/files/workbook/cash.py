"""The expected cash flows, and their present value."""

from dataclasses import replace

from roval.outputs.files.workbook.expression import Expression, call, literal, where
from roval.outputs.files.workbook.inputs import Inputs
from roval.outputs.files.workbook.lines import Lines
from roval.outputs.files.workbook.sheet import SINGLE, Row, Sheet
from roval.valuation.figures.workbook_figures import TAX

ByColumn = dict[int, Expression]


class Cash:
    def __init__(self, lines: Lines) -> None:
        self.lines, self.expected, self.inputs, self.prices = (
            lines,
            lines.expected,
            lines.inputs,
            lines.prices,
        )
        self.sheet = self.prices.dated_sheet(
            "cash", "Expected cash flows. Outflows are positive in their own rows"
        )
        self.columns = range(self.sheet.width)
        self.flows: dict[Row, int] = {}  # with their signs
        self.chances: list[Expression] = []
        self.chance: Expression | None = None  # of reaching the investment
        self.ebitda: ByColumn = {}
        self.profits: ByColumn = {}
        self.tax_rates: ByColumn = {}
        self.tax: Row | None = None
        self.write_offs: ByColumn = {}
        self.closing_rates: ByColumn = {}  # the tax rates at which those are deducted
        self._stages()
        stages = dict(self.flows)
        if self.expected.statement:
            self._project()
        elif self.expected.payoff_key:
            self._flow("payoff", 1, lines.line(self.expected.payoff_key, [lines.start]))
        self.net = self.sheet.row("net", style="total")
        for column in self.columns:
            self.net.put(column, net_of(self.flows, self.sheet, column))
        self.net.put(SINGLE, call("SUM", self.net.span()))
        self.discounts = self.sheet.row("discount factor", digits="0.0000")
        self.present = present = self.sheet.row("present value", style="total")
        for column in self.columns:
            present.put(column, self.net[column] * self.discounts.put(column, self._discount(column)))
        self.npv = self.present_value = present.put(SINGLE, call("SUM", present.span()))
        if self.expected.statement and self.expected.payoff_key:
            self.npv = self._with_own_payoff(self.expected.payoff_key, list(stages))

    def weighted(self, amount: Expression, column: int) -> Expression:
        amount = (
            amount * self.prices.shares[column]
            if self.expected.entries[column].kind == "operation"
            else amount
        )
        return amount * self.chance if self.chance else amount

    def if_reached(self, amount: Expression) -> Expression:
        """Return the amount, or 0 if a stage is sure to fail, so that the project is never built."""
        return where(self.chance, amount, 0) if self.chance else amount

    def _flow(self, label: str, sign: int, amounts: ByColumn) -> Row:
        row = self.sheet.row(label)
        for column, amount in amounts.items():
            row.put(column, self.weighted(amount, column))
        row.put(SINGLE, call("SUM", row.span()))
        self.flows[row] = sign
        return row

    def _stages(self) -> None:
        for entry in self.expected.stages:
            column = self.expected.entries.index(entry)
            passed = self.sheet.row("chance of passing so far", digits="0.00%")
            self._flow("stages", -1, self.lines.line(f"{entry.key}.cost", [column]))
            self.chances.append(success := self.lines.line(f"{entry.key}.success", [column])[column])
            if self.expected.is_barred and entry is self.expected.stages[-1]:
                success, passed.note = literal(0), "An asset that this one comes after has failed"
            self.chance = passed.put(column, self.chance * success if self.chance else success)

    def _project(self) -> None:
        lines, project, entries = self.lines, self.expected.plan.asset, self.expected.entries
        assert project
        operating, key = lines.operating, self.expected.key
        self.capex = lines.known["capex", lines.start] = lines.line(self.expected.capex_key, [lines.start])[
            lines.start
        ]
        spent = [column for column in self.columns if entries[column].kind == "investment"]
        is_spread = key("project.spending.0") in self.inputs.values
        self.spending = {
            column: self.inputs[key(f"project.spending.{index}")] if is_spread else literal(1)
            for index, column in enumerate(spent)
        }
        self._flow(
            "capex", -1, {c: self.capex * x if is_spread else self.capex for c, x in self.spending.items()}
        )

        def group(kind: str, sign: int) -> list[ByColumn]:
            amounts = {line.name: lines.line(line.key, operating) for line in project.lines_of(kind)}
            for name, cells in amounts.items():
                self._flow(name, sign, cells)
            return list(amounts.values())

        revenue = lines.total("revenue", group("revenues", 1))
        lines.known |= {("revenue", column): cell for column, cell in revenue.items()}
        costs = lines.total("costs", group("costs", -1))
        row = lines.sheet.row("ebitda", "Revenues less costs", "total")
        self.profits = self.ebitda = {c: row.put(c, revenue[c] - costs[c]) for c in operating}
        if self.expected.plan.tax:
            if project.depreciation:
                self.profits = {c: self.ebitda[c] - x for c, x in lines.depreciation().items()}
            row = lines.sheet.row("tax rate", self.inputs.texts[key("project.tax.rate")], digits="0.00%")
            self.tax_rates = {c: row.put(c, lines.formula(key("project.tax.rate"), c)) for c in operating}
            note = "Ebitda less depreciation"
            self.tax = self._flow("tax", -1, lines.tax(lines.sheet, TAX, self.profits, self.tax_rates, note))
            group("credits", 1)
        closing = [column for column in self.columns if entries[column].kind == "closure"]
        if self.expected.writes_off:
            (last,) = closing
            self.write_offs[last], self.closing_rates[last], tax = lines.write_off(last)
            self._flow("tax on the write-off", -1, {last: tax})
        if self.expected.statement and "closure_cost" in self.expected.statement.lines:
            self._flow("closure_cost", -1, lines.line(key("project.closure_cost"), closing))
        else:
            self.inputs.pinned.add(key("project.closure_cost"))
        if project.energy:
            lines.line(key("project.energy"), operating)

    def _discount(self, column: int) -> Expression:
        inputs, own = self.inputs, self.expected.key("project.discount")
        t, start = self.prices.times[column], self.prices.times[self.lines.start]
        if f"{own}.rate" not in inputs.values:
            return discount_factor(inputs, "discount", t)
        return discount_factor(inputs, "discount", call("MIN", t, start)) * discount_factor(
            inputs, own, call("MAX", t - start, 0)
        )

    def _with_own_payoff(self, key: str, stages: list[Row]) -> Expression:
        """Lay out `npv` as the value of the config's own payoff, which may read `pv`."""
        sheet, lines, start = self.sheet, self.lines, self.lines.start
        costs = sheet.total((call("SUMPRODUCT", row.span(), self.discounts.span()) for row in stages), SINGLE)
        weight = self.weighted(self.discounts[start], start)
        after_stages = self.present_value + costs if stages else self.present_value
        pv = self.if_reached(after_stages / weight) + self.capex
        # It is an expectation on the day of investment, so on that day it is uncertain only if that is later.
        pv = replace(pv, curved=False, risks=pv.risks if self.expected.start else frozenset())
        lines.known["pv", start] = sheet.row("pv", "On the day of investment").put(start, pv)
        lines.known["npv", start] = lines.known["pv", start] - self.capex
        payoff = self.if_reached(lines.line(key, [start], sheet)[start] * weight)
        return sheet.single("npv", payoff - costs if stages else payoff, "Of that payoff, today", "total")


def discount_factor(inputs: Inputs, key: str, years: Expression) -> Expression:
    rate, is_annual = inputs[f"{key}.rate"], inputs.values[f"{key}.compounding"] == "annual"
    return (1 + rate) ** -years if is_annual else call("EXP", -rate * years)


def net_of(flows: dict[Row, int], sheet: Sheet, column: int) -> Expression:
    net = None
    for row, sign in sorted(flows.items(), key=lambda flow: -flow[1]):
        if column in row.cells:
            cell = row[column]
            net = (cell if sign > 0 else -cell) if net is None else net + cell if sign > 0 else net - cell
            net = sheet.shortened(net, column)
    return net or literal(0)
