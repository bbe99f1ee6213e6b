"""The cash flows added up by operating year, for a timeline with several columns to a year."""

from roval.outputs.files.workbook.cash import Cash
from roval.outputs.files.workbook.expression import call
from roval.outputs.files.workbook.sheet import SINGLE, Sheet


def yearly_sheet(cash: Cash) -> Sheet | None:
    last = max(entry.year for entry in cash.expected.entries)
    if len(cash.lines.operating) <= last:
        return None
    sheet = cash.prices.owner.sheet(
        "yearly", "Expected cash flows by operating year. Year 0 has the stages and the capex", last + 1
    )
    years, sheet.headings = sheet.row("operating year", style="heading", digits="0"), 1
    dated = cash.prices.years.span()
    for source in (*cash.flows, cash.net, cash.present):
        row, amounts = sheet.row(source.label, style=source.style), source.span()
        for year in range(sheet.width):
            row.put(year, call("SUMIF", dated, years.put(year, year), amounts))
        row.put(SINGLE, call("SUM", row.span()))
    return sheet
