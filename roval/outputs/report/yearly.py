"""The report's tables by year: cash flows, and the loan."""

import math
from collections.abc import Iterator

import numpy as np

from roval.analysis.report.assets import has_planned_stages, planned_assets
from roval.analysis.report.cash_sums import net_by_asset, sum_of
from roval.models.case import Case
from roval.numerics.arrays import Array
from roval.outputs.asset_wording import named
from roval.outputs.numbers import Money, level, money
from roval.outputs.report.html_tables import HtmlTable
from roval.rows import Rows
from roval.valuation.portfolio.asset_result import AssetResult
from roval.valuation.result import Result
from roval.valuation.risk import Risk

_MOST_ROWS, _ROWS_OF_MANY = 45, 30
_MOST_ASSETS = 6  # columns of the table by asset
# Each heading has the groups of columns that it sums, and the sign that makes money in positive.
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


def by_kind(rows: Rows) -> dict[str, Array]:
    """Return each kind of cash under its heading, with money in as positive."""
    return {heading: sign * sum_of(rows, *groups) for heading, (groups, sign) in _CASH.items()}


def plan_table(result: Result, rows: Rows) -> Iterator[HtmlTable | str]:
    plan, policy = result.case.plan, "with no flexibility"
    if plan.portfolio:  # Its rows come asset by asset.
        years = sum_of(rows, "year")
        rows = Rows(rows.columns, tuple(rows.rows[x] for x in np.lexsort((years, sum_of(rows, "t")))))
        policy = f"{named(planned_assets(result))}, {policy}"
    yield from _cash_table(rows, by_kind(rows), policy, result.case, digits=4)
    if plan.portfolio and len(nets := net_by_asset(rows, _MOST_ASSETS)) > 1:
        totals = {"All assets": sum_of(rows, "net"), "Present value": sum_of(rows, "present_value")}
        yield from _cash_table(rows, nets | totals, "net for each asset", result.case, digits=4)
    yield (
        "Money paid out is negative. t is the time of payment, in years from today."
        + " Amounts after a stage are weighted by the chance of passing it." * has_planned_stages(result)
    )


def lives_table(risk: Risk) -> Iterator[HtmlTable | str]:
    config, rows = risk.case.config, risk.flexible.cashflows
    yield from _cash_table(rows, by_kind(rows), "with the best decisions", risk.case, digits=3)
    yield (
        f"Money paid out is negative. Row t has the year that ends then. These are means over {risk.paths:,} "
        "simulated lives, so the total present value has a standard error of "
        f"{money(risk.flexible.error, config.currency, digits=2)}."
    )


def _cash_table(
    rows: Rows, columns: dict[str, Array], policy: str, case: Case, digits: int
) -> Iterator[HtmlTable]:
    columns = {heading: amounts for heading, amounts in columns.items() if amounts.any()}
    if not columns:
        return
    if len(columns) == 3 and "Net" in columns:  # its one kind of cash is the net
        del columns[next(iter(columns))]
    headings, *dates = _dates(rows)
    by_date: dict[tuple[str, ...], Array] = {}
    for date, amounts in zip(dates, np.array(list(columns.values())).T, strict=True):
        if amounts.any():
            by_date[tuple(date)] = by_date.get(tuple(date), 0.0) + amounts
    lines, blank = list(by_date.items()), ("",) * (len(headings) - 1)
    kept = len(lines) if len(lines) <= _MOST_ROWS else _ROWS_OF_MANY
    # An endless life's last row holds the worth of all that follows, so only present values have a sum.
    is_endless = case.plan.is_perpetual and "age" not in rows.columns
    kept = min(kept, max(len(lines) - is_endless, 1))
    unit = _unit(np.array([amounts for _, amounts in lines[:kept]]), case.config.currency, digits)
    sums = {"Later": lines[kept:], "Total": lines}
    counted = np.array([name == "Present value" or not is_endless for name in columns])
    lines = lines[:kept] + [
        ((name, *blank), counted * sum(x for _, x in each)) for name, each in sums.items() if each
    ]
    cells = [[*date, *(unit.figure(x) if x else "" for x in amounts.tolist())] for date, amounts in lines]
    title = ", ".join(filter(None, ("Expected cash flows", policy, unit.unit)))
    yield HtmlTable([*headings, *columns], cells, len(headings), title)


def debt_table(owner: Result | AssetResult) -> Iterator[HtmlTable | str]:
    rows = owner.financing_by_year
    if not rows or not owner.financing or not owner.financing.debt:
        return
    columns = {heading: sum_of(rows, name) for heading, name in _DEBT.items()}
    unit, (headings, *dates) = (
        _unit(np.array(list(columns.values())), owner.case.config.currency),
        _dates(rows),
    )
    covers = np.array(rows.column("dscr"), dtype=float).tolist()
    cells = [
        [
            *dates[row],
            *(unit.figure(each[row]) if each[row] else "" for each in columns.values()),
            "" if math.isnan(covers[row]) else f"{covers[row]:.2f}",
        ]
        for row in np.flatnonzero(columns["Drawn"] + columns["Opening balance"]).tolist()
    ]
    loan = f"{owner.name}: the loan" if isinstance(owner, AssetResult) else "The loan"
    title = ", ".join(filter(None, (f"{loan} by year", unit.unit)))
    yield HtmlTable([*headings, *columns, "DSCR"], cells, len(headings), title)
    yield (
        "Only the years of the loan are listed. Interest before operation is added to the balance. "
        "What goes to the owners is after investment, tax and credits."
    )


def _unit(amounts: Array, currency: str | None, digits: int = 4) -> Money:
    return Money.fitting(float(np.abs(amounts).max()), currency, digits=digits)


def _dates(rows: Rows) -> list[list[str]]:
    """Return the headings for dates, and then each row's time and any calendar year."""
    times = [[level(round(t, 2), 5)] for t in sum_of(rows, "t").tolist()]
    if "year" not in rows.columns:
        return [["t"], *times]
    return [
        ["Year", "t"],
        *([f"{year:.0f}", *t] for year, t in zip(sum_of(rows, "year"), times, strict=True)),
    ]
