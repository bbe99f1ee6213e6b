"""The table of a result's dispatches, with a column for each."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from rich.console import RenderableType

from roval.outputs.numbers import Money, level, percent
from roval.outputs.phrases import listed
from roval.outputs.terminal.console import table
from roval.valuation.result import Result

if TYPE_CHECKING:
    from roval.valuation.figures.dispatch_results import DispatchResult


def dispatch_table(result: Result) -> Iterator[RenderableType]:
    if not (dispatches := list((result.dispatch or {}).values())):
        return
    currency = result.case.config.currency
    money = Money.fitting(max(abs(each.margin) for each in dispatches), currency)
    small = Money.fitting(max(each.cycle_price or 0.0 for each in dispatches), currency, digits=3)
    rows: dict[str, tuple[str, Callable[[float], str]]] = {
        "margin": (_with_unit("Margin", money), money.figure),
        "daily_margin": ("The same with window: day", money.figure),
        "cycles": ("Cycles", level),
        "cycle_price": (_with_unit("One more cycle would earn", small), small.figure),
        "curtailed": ("Curtailed, MWh", level),
        "capture_price": ("Capture price", level),
        "capture_rate": ("Capture rate", percent),
    }
    if all(each.window == "day" for each in dispatches):
        del rows["daily_margin"]
    made = table("Dispatch, first operating year", *(each.name for each in dispatches))
    for name, (label, text) in rows.items():
        figures = [getattr(each, name) for each in dispatches]
        if any(figure is not None for figure in figures):
            made.add_row(label, *("" if figure is None else text(figure) for figure in figures))
    yield made
    yield f"At expected prices. {_foresight(dispatches)}"


def _with_unit(label: str, money: Money) -> str:
    return ", ".join(filter(None, (label, money.unit)))


def _foresight(dispatches: list["DispatchResult"]) -> str:
    windows = list(dict.fromkeys(each.window for each in dispatches if each.has_storage))
    return (
        f"The prices of each {listed(windows, 'or') if windows else 'row'} are known ahead, so the "
        "margin is an "
        "upper limit on what trading on forecasts earns."
    )
