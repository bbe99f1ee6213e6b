"""Expected cash flows, and their discounted running total."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from roval.analysis.report.assets import has_planned_stages, planned_assets
from roval.analysis.report.cash_sums import COMPANY_TAX, net_by_asset, sum_of
from roval.numerics.arrays import Array
from roval.outputs.asset_wording import named
from roval.outputs.numbers import money
from roval.outputs.plots.axes import money_axis, time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, Entry, add_legend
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
_ASSET_COLOURS = (BLUE, ORANGE, GREEN, SKY, RED, GREY)
_Layer = tuple[str, Array, str]  # a label, an amount for each row of the table, and a colour


def cashflow_chart(result: Result) -> Chart | None:
    rows, config, plan = result.cashflows, result.case.config, result.case.plan
    if not rows:
        return None
    total = float(np.sum(np.array(rows.column("present_value"), dtype=float)))
    ending = money(total, config.currency)
    is_dated = bool(config.calendar) and any(asset.timing == "end" for asset in plan.assets)
    planned = planned_assets(result)
    is_split = bool(planned) and len(set(rows.column("asset"))) > 1
    whose = ", by asset" if is_split else f" of {planned[0]}" if planned else ""
    differs = result.npv is not None and abs(total - result.npv) > 5e-3 * abs(result.npv) + 3 * result.error
    return Chart(
        f"Expected cash flows{whose}",
        partial(_draw, result, rows, _by_asset(rows) if is_split else _by_kind(rows)),
        caption=("Above, each asset's net cash flow" if is_split else "Above, money in and out")
        + f"; below, {'their' if is_split else 'its'} discounted running total, "
        f"which ends at {ending}.",
        alt=f"Stacked bars of expected cash flows over time, whose present value is {ending}.",
        note=_which_plan(planned)
        + " A bar stands on the day of payment, so a year's end is drawn at the next year." * is_dated
        + " It leaves out the costs and chances of the actions." * bool(plan.has_own_states)
        + " Amounts after a stage are weighted by the chance of passing it." * has_planned_stages(result)
        + " The NPV differs from this total, as it is that of the config's own payoff or tree." * differs,
    )


def _which_plan(planned: list[str]) -> str:
    if not planned:
        return "This is the project started on its earliest date, with no option used."
    return (
        f"This is the plan behind the NPV: {named(planned)}, "
        f"{'each ' * (len(planned) > 1)}started on its first date with no option used."
    )


def _by_kind(rows: Rows) -> list[_Layer]:
    return [(label, sign * sum_of(rows, *groups), colour) for label, groups, sign, colour in _KINDS]


def _by_asset(rows: Rows) -> list[_Layer]:
    nets, colours = net_by_asset(rows, len(_ASSET_COLOURS)), iter(_ASSET_COLOURS)
    return [(name, net, PURPLE if name == COMPANY_TAX else next(colours)) for name, net in nets.items()]


def lives_chart(result: Result, risk: Risk) -> Chart:
    rows, is_endless = risk.flexible.cashflows, result.case.plan.is_perpetual
    if is_endless:  # the last year holds the worth of all that follows it
        rows = Rows(rows.columns, rows.rows[: max(len(rows.rows) - 1, 1)][: _ENDLESS_YEARS + 1])
    return Chart(
        "Expected cash flows, with the best decisions",
        partial(_draw, result, rows, _by_kind(rows)),
        caption="Above, money in and out, at the end of the year in which it falls; below, its discounted "
        "running total.",
        alt="Bars of the cash flow in each year, as a mean over simulated lives.",
        note="A mean mixes lives that act early, late and never, so no single life looks like it."
        + " The years that follow are not drawn." * is_endless,
    )


def _draw(result: Result, rows: Rows, layers: Sequence[_Layer], figure: Figure) -> None:
    config = result.case.config
    figure.set_figheight(4.5)
    axes, below = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    times, places = np.unique(np.array(rows.column("t"), dtype=float), return_inverse=True)

    def by_date(amounts: Array) -> Array:
        return np.bincount(places, amounts).astype(float)

    width = 0.8 * float(np.clip(np.diff(times).min(initial=1.0), 0.3, 1.0))
    tops, bottoms = np.zeros(len(times)), np.zeros(len(times))
    entries: list[Entry] = []
    for label, by_row, colour in layers:
        if (amounts := by_date(by_row)).any():
            bars = axes.bar(times, amounts, width, bottom=np.where(amounts > 0, tops, bottoms), color=colour)
            tops, bottoms = tops + amounts.clip(min=0), bottoms + amounts.clip(max=0)
            entries.append((bars[0], label))
    net = by_date(sum_of(rows, "net"))
    entries.append((axes.plot(times, net, "o", color=INK, markersize=2.5, gid="net")[0], "Net"))
    running = by_date(sum_of(rows, "present_value")).cumsum()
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
