"""The report's tables by year: cash flows, and the loan."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from roval.engines.figures import Rows
from roval.numerics.arrays import Array
from roval.outputs.numbers import Money, level, money
from roval.outputs.report.tables import Table
from roval.valuation.result import Result
from roval.valuation.risk import Risk

_MOST_ROWS = 45
# Heading: the groups of columns that it sums, and the sign that makes money in positive.
_CASH = {
    "States and actions": (("decisions",), 1),
    "Investment": (("stages", "capex"), -1),
    "Revenues": (("revenues",), 1),
    "Costs": (("costs", "closure_cost"), -1),
    "Tax": (("tax",), -1),
    "Credits": (("credits",), 1),
    "Net": (("net",), 1),
    "Present value": (("present_value",), 1),
}
_DEBT = {
    "Drawn": "drawn",
    "Opening balance": "opening_balance",
    "Revenues less costs": "ebitda",
    "Interest": "interest",
    "Principal": "principal",
    "To the owners": "equity",
}


def _sum(rows: Rows, *groups: str) -> Array:
    columns = [rows.column(name) for name in rows.columns if name.partition(".")[0] in groups]
    return np.array(columns, dtype=float).reshape(-1, len(rows.rows)).sum(axis=0)


def yearly_table(result: Result, risk: Risk | None) -> Iterator[Table | str]:
    """The plan's exact expectations; or, where there is no plan to keep to, the mean of the lives."""
    config = result.case.config
    if result.cashflows and not config.decisions:
        rows, title = result.cashflows, "Expected cash flows, with no flexibility"
        note = "t is the time of payment, in years from today."
    elif risk:
        rows, title = risk.flexible.cashflows, "Expected cash flows, with the best decisions"
        error = money(risk.flexible.error, config.currency, digits=2)
        note = (
            f"Row t has the year that ends then. These are means over {risk.paths:,} simulated lives, so the "
            f"total present value has a standard error of {error}."
        )
    else:
        return
    columns = {heading: sign * _sum(rows, *groups) for heading, (groups, sign) in _CASH.items()}
    columns = {heading: amounts for heading, amounts in columns.items() if amounts.any()}
    if "Net" not in columns:
        return
    if len(columns) == 3:  # its one kind of cash is the net
        del columns[next(iter(columns))]
    unit, dates = _unit(columns, config.currency), _dates(rows)
    amounts, blank = np.array(list(columns.values())).T, [""] * (len(dates[0]) - 1)
    kept = len(amounts) if len(amounts) <= _MOST_ROWS else _MOST_ROWS - 15
    lines = [*zip(dates[1 : kept + 1], amounts, strict=False)]
    lines += [(["Later", *blank], amounts[kept:].sum(axis=0))] * (kept < len(amounts))
    lines += [(["Total", *blank], amounts.sum(axis=0))]
    cells = [[*when, *(unit.figure(x) if x else "" for x in line.tolist())] for when, line in lines]
    yield Table([*dates[0], *columns], cells, len(dates[0]), ", ".join(filter(None, (title, unit.unit))))
    yield f"Money paid out is negative. {note}"


def debt_table(result: Result) -> Iterator[Table | str]:
    rows = result.financing_by_year
    if not rows or not result.financing or not result.financing.debt:
        return
    columns = {heading: _sum(rows, name) for heading, name in _DEBT.items()}
    unit, (headings, *dates) = _unit(columns, result.case.config.currency), _dates(rows)
    covers = _sum(rows, "dscr").tolist()
    cells = [
        [
            *dates[row],
            *(unit.figure(each[row]) if each[row] else "" for each in columns.values()),
            "" if math.isnan(covers[row]) else f"{covers[row]:.2f}",
        ]
        for row in np.flatnonzero(columns["Drawn"] + columns["Opening balance"]).tolist()
    ]
    title = ", ".join(filter(None, ("The loan by year", unit.unit)))
    yield Table([*headings, *columns, "DSCR"], cells, len(headings), title)
    yield (
        "Only the years of the loan are listed. Interest before operation is added to the balance. "
        "What goes to the owners is after investment, tax and credits."
    )


def _unit(columns: Mapping[str, Array], currency: str | None) -> Money:
    return Money.fitting(max(float(np.abs(each).max()) for each in columns.values()), currency, digits=4)


def _dates(rows: Rows) -> list[list[str]]:
    """The headings, and then each row's time and any calendar year."""
    times = [[level(t, 4)] for t in _sum(rows, "t").tolist()]
    if "year" not in rows.columns:
        return [["t"], *times]
    return [["Year", "t"], *([f"{year:.0f}", *t] for year, t in zip(_sum(rows, "year"), times, strict=True))]
