"""Debt cover: what each year earns, against what the loan takes."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from roval.analysis.report.assets import plan_of
from roval.models.config.settings import Settings
from roval.models.plan.plan import Plan
from roval.outputs.plots.axes import money_axis, time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREY, INK, ORANGE, RED, add_legend
from roval.rows import Rows
from roval.valuation.portfolio.asset_result import AssetResult
from roval.valuation.result import Result


def cover_chart(owner: Result | AssetResult) -> Chart | None:
    """Return the chart of a project's loan, or of the loan of one of a portfolio's assets."""
    rows, financing = owner.financing_by_year, owner.financing
    if not rows or not financing or financing.min_dscr is None:
        return None
    name = owner.name if isinstance(owner, AssetResult) else ""
    return Chart(
        f"{name}: earnings against debt service" if name else "Earnings against debt service",
        partial(_draw, owner.case.config, plan_of(owner), rows),
        caption="Above, what each year earns and what the loan takes; below, their ratio, the DSCR. "
        "Under 1, the year cannot pay its debt service.",
        alt=f"Bars of debt service under a line of earnings. The lowest DSCR is {financing.min_dscr:.2f}.",
        note="These are expected cash flows, with no flexibility. In one life the cover may be far lower."
        + f" They are those of {name} built on its first date, whether or not that is best." * bool(name),
    )


def _draw(config: Settings, plan: Plan, rows: Rows, figure: Figure) -> None:
    figure.set_figheight(3.6)
    axes, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    assert plan.financing and plan.financing.debt
    names = ("age", "t", "ebitda", "interest", "principal", "dscr")
    table = np.array([rows.column(name) for name in names], dtype=float)
    # A year in which nothing is due has no DSCR and no bar, but what it earns or loses is shown.
    is_of_loan = (table[0] > 0) & (table[0] <= plan.financing.debt.years)
    times, earnings, interest, principal, cover = table[1:, is_of_loan]
    interest, principal = np.where(np.isfinite(cover), [interest, principal], 0.0)
    times = times - bool(config.calendar)  # a bar stands at the year that it is for, as in the table
    bars = axes.bar(times, interest, color=ORANGE), axes.bar(times, principal, bottom=interest, color=GREY)
    (line,) = axes.plot(times, earnings, color=INK, marker="o", markersize=3, gid="earnings")
    money_axis(axes.yaxis, "A year", config.currency, width=16)
    below.plot(times, cover, color=BLUE, marker="o", markersize=3, gid="dscr")
    limit = below.axhline(1, color=RED, linewidth=1, linestyle="--")
    below.set(ylabel="DSCR", ylim=(min(0.8, np.nanmin(cover) - 0.1), 1.15 * max(np.nanmax(cover), 1.1)))
    figure.align_ylabels()
    time_axis(below, config)
    labels = ("Revenues less costs", "Interest", "Principal", "A cover of 1")
    add_legend(figure, list(zip((line, bars[0][0], bars[1][0], limit), labels, strict=True)))
