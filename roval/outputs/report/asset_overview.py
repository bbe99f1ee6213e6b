"""The table with a row for each asset. A first page has room for only so many rows."""

from collections.abc import Iterator
from dataclasses import replace

from roval.analysis.report.assets import portfolio_assets
from roval.outputs.report.html_tables import HtmlTable, from_terminal
from roval.outputs.terminal.value import Sections
from roval.valuation.result import Result

_MOST_ROWS, _ROWS_OF_MANY = 12, 8


def first_page_assets(result: Result) -> Iterator[HtmlTable | str]:
    """Yield the whole table with its notes, or of many assets those that are worth most."""
    assets = portfolio_assets(result)
    for block in from_terminal(Sections(result).assets()):
        if isinstance(block, HtmlTable) and len(assets) > _MOST_ROWS:
            order = sorted(range(len(assets)), key=lambda row: -abs(assets[row].worth))
            title = (
                f"The {_ROWS_OF_MANY} of {len(assets)} assets that matter most; the next page has them all"
            )
            yield replace(block, rows=[block.rows[row] for row in order[:_ROWS_OF_MANY]], title=title)
        else:
            yield block


def all_assets(result: Result) -> Iterator[HtmlTable | str]:
    """Yield the whole table, if the first page has only a part of it."""
    if len(portfolio_assets(result)) > _MOST_ROWS:
        yield from from_terminal(Sections(result).assets())
