"""Each asset's cash flows summed over its life, in a table with a row for every asset."""

from collections.abc import Iterator, Mapping

from roval.analysis.report.assets import portfolio_assets
from roval.analysis.report.cash_sums import COMPANY_TAX, by_asset
from roval.outputs.numbers import Money
from roval.outputs.report.html_tables import HtmlTable
from roval.outputs.report.yearly import by_kind
from roval.rows import Rows
from roval.valuation.result import Result


def asset_totals(result: Result) -> Iterator[HtmlTable | str]:
    """Yield the totals of the assets behind the NPV, and apart from them those of the other assets."""
    if not (portfolio := result.case.plan.portfolio):
        return
    planned = by_asset(result.cashflows) if result.cashflows else {}
    if len(planned) > 1:
        yield from _totals(result, planned, "Each asset in that plan, over its whole life")
    if COMPANY_TAX in planned:
        yield (
            f"An asset's tax is shown as if its losses were refunded. {COMPANY_TAX} is the correction, "
            "as they are in fact carried forward or ignored."
        )
    others = {x.name: x.cashflows for x in portfolio_assets(result) if x.name not in planned and x.cashflows}
    if others:
        yield from _totals(result, others, "Each asset outside that plan, if it were built")
        yield (
            "Each is added to that plan on its first date, or else stands beside the assets that it needs. "
            "These are its own cash flows. Its NPV also counts what it does to the assets that it "
            "needs or finds"
            + ", and the tax from losses that are not refunded" * any(map(portfolio.taxpayer_of, others))
            + "."
        )


def _totals(result: Result, tables: Mapping[str, Rows], title: str) -> Iterator[HtmlTable]:
    totals = {
        name: {kind: float(x.sum()) for kind, x in by_kind(rows).items()} for name, rows in tables.items()
    }
    kinds = [kind for kind in next(iter(totals.values())) if any(x[kind] for x in totals.values())]
    if not kinds:
        return
    size = max(abs(amount) for each in totals.values() for amount in each.values())
    unit = Money.fitting(size, result.case.config.currency, digits=4)
    rows = [
        [name, *(unit.figure(x[kind]) if x[kind] else "" for kind in kinds)] for name, x in totals.items()
    ]
    yield HtmlTable(["Asset", *kinds], rows, 1, ", ".join(filter(None, (title, unit.unit))))
