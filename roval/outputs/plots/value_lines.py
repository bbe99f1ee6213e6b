"""Option value and NPV against one number, marked with today's decision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes

from roval.analysis.report.assets import is_all_owned
from roval.models.plan.plan import Plan
from roval.outputs.plots.axes import money_axis, plain_ticks
from roval.outputs.plots.style import BLUE, GREY, INK, ORANGE, RED, Entry
from roval.outputs.wording import first_action

_MOST_MARKERS = 60
ACT_MARKERS = "^sDvP"


@dataclass(frozen=True)
class Point:
    """One case on the line. If it could not be valued, it has no `option_value`."""

    x: float
    option_value: float | None
    npv: float | None
    error: float | None
    decision: str | None


def acts_now(decision: object) -> bool:
    return decision not in (None, "wait", "reject")


def decision_text(plan: Plan, decision: str | None) -> str | None:
    """Word today's decision. With stages, `invest` begins the first; with no capex, it keeps the asset.

    Where some assets of a portfolio may wait, `invest` says only that at least one asset is begun.
    """
    if decision == "invest" and is_all_owned(plan):
        return "keep"
    if decision == "invest" and len(plan.members) > 1 and plan.may_defer:
        return "begin some assets"
    return first_action(plan) if decision == "invest" and plan.stages else decision


def draw_values(
    axes: Axes, points: Sequence[Point], currency: str | None, joined: bool = True
) -> list[Entry]:
    """Draw the lines, which a failed case breaks, and return the legend's entries."""
    xs = [point.x for point in points]
    values = [math.nan if point.option_value is None else point.option_value for point in points]
    npvs = [math.nan if point.npv is None else point.npv for point in points]
    entries: list[Entry] = []
    if joined:
        entries.append(
            (axes.plot(xs, values, color=BLUE, linewidth=2, gid="option_value")[0], "Option value")
        )
    if any(point.npv is not None for point in points):
        look = {"linestyle": "--", "marker": "."} if joined else {"linestyle": "", "marker": "_", "ms": 11}
        entries.append((axes.plot(xs, npvs, color=INK, linewidth=1.2, gid="npv", **look)[0], "NPV"))
    entries += _decisions(axes, points, "Today" if joined else "Option value")
    low, high = axes.get_ylim()
    margins = [2 * (point.error or 0.0) for point in points]
    if max(margins) > 0.01 * (high - low):
        bars = axes.errorbar(xs, values, margins, linestyle="", color=BLUE, linewidth=1)
        entries.append((bars.lines[2][0], "± 2 × its error"))
    if failed := [point.x for point in points if point.option_value is None]:
        # The line runs from top to bottom, since a marker at any height would be read as a value.
        rules = [axes.axvline(x, color=RED, linestyle=":", linewidth=1.2, gid="failed") for x in failed]
        entries.append((rules[0], "Could not be valued"))
    if low < 0 < high:
        axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)
    plain_ticks(axes.xaxis)
    money_axis(axes.yaxis, "Value today", currency)
    return entries


def _decisions(axes: Axes, points: Sequence[Point], lead: str) -> list[Entry]:
    decisions = list(dict.fromkeys(point.decision for point in points if point.decision))
    actions = [decision for decision in decisions if acts_now(decision)]
    entries: list[Entry] = []
    for index, decision in enumerate(decisions):
        if acts_now(decision):
            marker, face = ACT_MARKERS[actions.index(decision) % len(ACT_MARKERS)], ORANGE
        else:
            marker, face = ("o", "white") if decision == "wait" else ("X", GREY)
        chosen = [(point.x, point.option_value) for point in points if point.decision == decision]
        crowded = len(points) > _MOST_MARKERS
        (line,) = axes.plot(
            *zip(*chosen, strict=True),
            linestyle="",
            marker=marker,
            markersize=3 if crowded else 6.5,
            markerfacecolor=face,
            markeredgecolor=BLUE if face == "white" else face if crowded else INK,
            markeredgewidth=1 if face == "white" else 0.6,
            gid=f"decision {index}",
        )
        entries.append((line, f"{lead}: {decision}"))
    return entries
