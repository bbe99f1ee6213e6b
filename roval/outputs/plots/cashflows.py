"""Expected cash flows, and their discounted running total."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from roval.numerics.arrays import Array
from roval.outputs.numbers import money
from roval.outputs.plots.axes import money_axis, time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, Entry, add_legend
from roval.rows import Rows
from roval.valuation.result import Result
from roval.valuation.risk import Risk

_ENDLESS_YEARS = 30
# Each bar has a label, the groups of columns that it sums, their sign, and a colour.
_KINDS = (
    ("States and actions", ("decisions",), 1, BLUE),
    ("Revenues", ("revenues",), 1, SKY),
    ("Credits", ("credits",), 1, GREEN),
    ("Investment", ("stages", "capex"), -1, GREY),
    ("Costs", ("costs", "closure_cost"), -1, ORANGE),
    ("Tax", ("tax",), -1, PURPLE),
)


def cashflow_chart(result: Result) -> Chart | None:
    rows, config, plan = result.cashflows, result.case.config, result.case.plan
    if not rows:
        return None
    total = float(np.sum(np.array(rows.column("present_value"), dtype=float)))
    ending = money(total, config.currency)
    is_dated = bool(config.calendar and plan.asset and plan.asset.timing == "end")
    differs = result.npv is not None and abs(total - result.npv) > 5e-3 * abs(result.npv) + 3 * result.error
    return Chart(
        "Expected cash flows",
        partial(_draw, result, rows),
        caption=f"Above, money in and out; below, its discounted running total, which ends at {ending}.",
        alt=f"Stacked bars of expected cash flows over time, whose present value is {ending}.",
        note="This is the project started on its earliest date, with no option used."
        + " A bar stands on the day of payment, so a year's end is drawn at the next year." * is_dated
        + " It leaves out the costs and chances of the actions." * bool(plan.has_own_states)
        + " Amounts after a stage are weighted by the chance of passing it." * bool(plan.stages)
        + " The NPV differs from this total, as it is that of the config's own payoff or tree." * differs,
    )


def lives_chart(result: Result, risk: Risk) -> Chart:
    rows, is_endless = risk.flexible.cashflows, result.case.plan.is_perpetual
    if is_endless:  # the last year holds the worth of all that follows it
        rows = Rows(rows.columns, rows.rows[: max(len(rows.rows) - 1, 1)][: _ENDLESS_YEARS + 1])
    return Chart(
        "Expected cash flows, with the best decisions",
        partial(_draw, result, rows),
        caption="Above, money in and out, at the end of the year in which it falls; below, its discounted "
        "running total.",
        alt="Bars of the cash flow in each year, as a mean over simulated lives.",
        note="A mean mixes lives that act early, late and never, so no single life looks like it."
        + " The years that follow are not drawn." * is_endless,
    )


def _draw(result: Result, rows: Rows, figure: Figure) -> None:
    config = result.case.config
    figure.set_figheight(4.5)
    axes, below = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    times, places = np.unique(np.array(rows.column("t"), dtype=float), return_inverse=True)

    def by_date(*groups: str) -> Array:
        columns = [rows.column(name) for name in rows.columns if name.partition(".")[0] in groups]
        amounts = np.array(columns, dtype=float).reshape(-1, len(places)).sum(axis=0)
        return np.bincount(places, amounts).astype(float)

    width = 0.8 * float(np.clip(np.diff(times).min(initial=1.0), 0.3, 1.0))
    tops, bottoms = np.zeros(len(times)), np.zeros(len(times))
    entries: list[Entry] = []
    for label, groups, sign, colour in _KINDS:
        if (amounts := sign * by_date(*groups)).any():
            bars = axes.bar(times, amounts, width, bottom=np.where(amounts > 0, tops, bottoms), color=colour)
            tops, bottoms = tops + amounts.clip(min=0), bottoms + amounts.clip(max=0)
            entries.append((bars[0], label))
    entries.append((axes.plot(times, by_date("net"), "o", color=INK, markersize=2.5, gid="net")[0], "Net"))
    running = by_date("present_value").cumsum()
    below.plot(times, running, color=BLUE, drawstyle="steps-post", marker=".", markevery=[-1], gid="running")
    for each, what in ((axes, "Cash flow"), (below, "Running total")):
        each.use_sticky_edges = False
        each.axhline(0, color=INK, linewidth=0.8)
        each.update_datalim([(times[0], 0)])
        each.autoscale_view()
        money_axis(each.yaxis, what, config.currency, width=16)
    figure.align_ylabels()
    time_axis(below, config)
    add_legend(figure, entries)
