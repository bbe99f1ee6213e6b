"""A dispatch: how it runs in a summer and a winter week, and its margin over the asset's life."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from roval.numerics.arrays import Array
from roval.outputs.numbers import money
from roval.outputs.plots.axes import money_axis, plain_ticks, time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, Entry, add_legend, tint
from roval.valuation.result import Result

if TYPE_CHECKING:
    from roval.valuation.figures.dispatch_results import DispatchResult

# The weeks are named by their dates, as which of them is summer depends on the hemisphere.
_WEEKS_FROM = ((7, 10), (1, 10))  # month and day
_WEEK = 168  # hours
_FLOWS = {  # Each has its label, its colour, and the side of the axis on which it is drawn.
    "generation": ("Generated", ORANGE, 1),
    "discharge": ("Discharged", BLUE, 1),
    "curtailed": ("Curtailed", PALE, 1),
    "charge": ("Charged", GREEN, -1),
}


def dispatch_charts(result: Result) -> Iterator[Chart]:
    for each in (result.dispatch or {}).values():
        yield from _week_charts(each)
        margins = np.array(each.by_year.column("margin"), dtype=float)
        first, last = (money(x, each.case.config.currency) for x in margins[[0, -1]])
        if len(margins) > 1:
            yield Chart(
                f"{each.name}: the margin in each operating year",
                partial(_draw_years, each),
                caption="Each bar is what the dispatch earns in the operating year that begins then.",
                alt=f"Bars of the yearly margin, from {first} to {last}.",
                note="This is the margin at expected prices. The expected margin, which the cash flows have, "
                "may be higher, as a dispatch gains more from high prices than it loses from low ones.",
            )


def _week_charts(dispatch: "DispatchResult") -> Iterator[Chart]:
    if not dispatch.case.config.calendar:
        return
    times = np.array(dispatch.rows.column("time"), dtype="datetime64[s]")
    first, last = times[0].item(), times[-1].item()
    mornings = [datetime(year, *day) for day in _WEEKS_FROM for year in (first.year, first.year + 1)]
    # A life that is too short to have either week shows its first.
    for morning in [x for x in mornings if first <= x <= last] or [first]:
        hours = (times - np.datetime64(morning)) / np.timedelta64(1, "h")
        week = f"the week from {morning.day} {morning:%B %Y}"
        yield Chart(
            f"{dispatch.name}: {week}",
            partial(_draw_week, dispatch, morning, hours),
            caption="From the top: the price, the flows"
            + ", with charging below the line, and what is in store" * dispatch.has_storage
            + ".",
            alt=f"The price and the flows, row by row, in {week}.",
        )


def _draw_week(dispatch: "DispatchResult", morning: datetime, begins: Array, figure: Figure) -> None:
    ends = begins + np.array(dispatch.rows.column("hours"), dtype=float)
    shown = (ends > 0) & (begins < _WEEK)
    edges = np.append(begins[shown], ends[shown][-1])

    def column(name: str) -> Array:
        return np.array(dispatch.rows.column(name), dtype=float)[shown]

    figure.set_figheight(4.4 if dispatch.has_storage else 3.5)
    prices, flows, *store = panels = figure.subplots(2 + dispatch.has_storage, sharex=True)
    prices.stairs(column("price"), edges, baseline=None, color=INK, gid="price")
    entries, top = list[Entry](), np.zeros(len(edges) - 1)
    for name, (label, colour, side) in _FLOWS.items():
        if (values := column(name)).any():
            base = top if side > 0 else 0 * top
            drawn = flows.stairs(
                base + side * values, edges, baseline=base, fill=True, color=colour, gid=name
            )
            entries, top = [*entries, (drawn, label)], top + values * (side > 0)
    flows.axhline(0, color=GREY, linewidth=0.8)
    for axes in store:
        every = np.array((0.0, *dispatch.rows.column("level")), dtype=float)  # The year begins empty.
        levels = every[shown.argmax() :][: len(edges)]
        axes.fill_between(edges, levels, facecolor=tint(BLUE), edgecolor=BLUE, gid="level")
    for axes, label in zip(panels, ("Price", "MW", "MWh in store"), strict=False):
        axes.set_ylabel(label)
        plain_ticks(axes.yaxis)
    days = range(0, _WEEK, 24)
    panels[-1].set_xticks(days, [str((morning + timedelta(hours=x)).day) for x in days])
    panels[-1].set(xlim=(0, min(edges[-1], _WEEK)), xlabel=f"Day of {morning:%B}")
    figure.align_ylabels()
    if entries:
        add_legend(figure, entries)


def _draw_years(dispatch: "DispatchResult", figure: Figure) -> None:
    figure.set_figheight(2.6)
    axes, config = figure.subplots(), dispatch.case.config
    axes.bar(*np.array(dispatch.by_year.rows, dtype=float).T, color=BLUE, gid="margin")
    money_axis(axes.yaxis, "Margin", config.currency, width=20)
    time_axis(axes, config)
