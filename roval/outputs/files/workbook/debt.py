"""The loan, year by year. A loan of 1 is laid out first, so that sizing it needs no circular reference."""

from roval.models.accounts.payments import SAME_TIME
from roval.outputs.files.workbook.cash import Cash
from roval.outputs.files.workbook.expression import Expression, call, literal, operate, where
from roval.outputs.files.workbook.sheet import SINGLE


class Debt:
    def __init__(self, cash: Cash, years: int) -> None:
        self.key = cash.expected.key("financing.debt")
        self.cash, self.inputs, self.rate = cash, cash.inputs, cash.inputs[f"{self.key}.rate"]
        self.sheet = sheet = cash.prices.owner.sheet(
            "debt", "The loan, for a project that passes its stages", years
        )
        self.years = sheet.row("operating year", style="heading", digits="0")
        sheet.headings, prices = 1, cash.prices
        earned = cash.lines.sheet.row("ebitda in the period", "For the loan's cover")
        for column, ebitda in cash.ebitda.items():
            earned.put(column, ebitda * prices.shares[column])
        self.cover, self.discounts = (
            sheet.row("cover", "Revenues less costs"),
            sheet.row("discount factor", "At the loan's rate"),
        )
        ranges = prices.years.span(), earned.span()
        for column in range(years):
            year = self.years.put(column, column + 1)
            self.cover.put(column, call("SUMIF", ranges[0], year, ranges[1]))
            self.discounts.put(column, (1 + self.rate) ** -year)
        self._unit_loan()
        self.size = self._largest()
        self.interest, self.service = self._schedule()

    def _unit_loan(self) -> None:
        cash, sheet, rate = self.cash, self.sheet, self.rate
        assert cash.expected.statement
        opening = cash.prices.sheet.single("operation begins", cash.expected.statement.opening, "t", "fixed")
        draws = [(share, cash.prices.times[column] - opening) for column, share in cash.spending.items()]
        late = [(share, time) for share, time in draws if time.value > SAME_TIME]

        def grown(early: bool) -> Expression:
            chosen = (draw for draw in draws if not early or draw[1].value <= SAME_TIME)
            return sheet.total((share * (1 + rate) ** -time for share, time in chosen), SINGLE)

        self.owed = sheet.single("loan of 1: owed", grown(False), "With interest, as operation begins")
        first = balance = grown(True) if late else self.owed
        repayment = self.inputs.values[f"{self.key}.repayment"]
        if repayment == "equal_principal":
            in_all = sheet.total([first, *(share for share, _ in late)], SINGLE)
            each = sheet.single("loan of 1: principal a year", in_all / sheet.width)
        else:
            shapes = sheet.row("shape of the payments", repayment)
            for column in range(sheet.width):
                shapes.put(column, call("MAX", self.cover[column], 0) if repayment == "sculpted" else 1.0)
            worth = call("SUMPRODUCT", shapes.span(), self.discounts.span())
            each = sheet.single("loan of 1: payment for a shape of 1", where(worth, self.owed / worth, 0))
        self.unit = {
            name: sheet.row(f"loan of 1: {name}")
            for name in ("opening balance", "interest", "principal", "service")
        }
        balances, interests, principals, services = self.unit.values()
        for column in range(sheet.width):
            within = [(share, time) for share, time in late if column < time.value - SAME_TIME <= column + 1]
            balance = balances.put(column, balance)
            on_draws = (share * ((1 + rate) ** (self.years[column] - time) - 1) for share, time in within)
            interest = interests.put(column, sheet.total([rate * balance, *on_draws], column))
            if repayment == "equal_principal":
                services.put(column, interest + principals.put(column, each))
            else:
                principals.put(column, services.put(column, shapes[column] * each) - interest)
            balance = sheet.total([balance, *(share for share, _ in within)], column) - principals[column]

    def _largest(self) -> Expression:
        sheet, inputs, services, limits = self.sheet, self.inputs, self.unit["service"], []
        if f"{self.key}.share" in inputs.values:
            limits.append(sheet.single("most by share", inputs[f"{self.key}.share"] * self.cash.capex))
        if f"{self.key}.dscr" in inputs.values:
            row = sheet.row("most by dscr", "The least of the years")
            for column in range(sheet.width):
                most = self.cover[column] / services[column] / inputs[f"{self.key}.dscr"]
                row.put(column, where(operate(">", services[column], 0), most, ""))
            limits.append(row.put(SINGLE, row.least()))
        is_repaid = operate(">", call("MAX", services.span()), 0)
        most = where(is_repaid, call("MAX", call("MIN", *limits), 0), 0)
        return sheet.single("debt", self.cash.if_reached(most), style="total")

    def _schedule(self) -> tuple[list[Expression], list[Expression]]:
        sheet, columns = self.sheet, range(self.sheet.width)
        scaled = {
            name: [sheet.row(name).put(column, self.size * row[column]) for column in columns]
            for name, row in self.unit.items()
        }
        ratios, owed = sheet.row("dscr", "The least, and by year", digits="0.00"), self.size * self.owed
        for column, due in enumerate(scaled["service"]):
            ratios.put(column, where(operate(">", due, owed * 1e-12), self.cover[column] / due, ""))
        covered = call("SUMPRODUCT", self.cover.span(), self.discounts.span())
        capex, none = self.cash.if_reached(self.cash.capex), literal("none")
        self.figures = {
            "debt": self.size,
            "gearing": sheet.single("gearing", where(capex, self.size / capex, none)),
            "min_dscr": ratios.put(SINGLE, where(owed, ratios.least(), none)),
            "llcr": sheet.single("llcr", where(owed, covered / owed, none)),
        }
        return scaled["interest"], scaled["service"]
