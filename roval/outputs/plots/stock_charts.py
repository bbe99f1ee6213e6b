"""How the stocks are likely to run, and the best action by a stock's level and a price."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from roval.outputs.numbers import date
from roval.outputs.plots.axes import factor_label, plain_ticks, time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    SKY,
    Entry,
    add_legend,
    is_narrow,
    tint,
    wrapped,
)
from roval.valuation.result import Result
from roval.valuation.result_parts import PolicyMap

_SHARES = (0.0, 0.3, 0.6, 0.9)  # Each map stands at one of these shares of the horizon.
_COLOURS, _HATCHES = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY), ("///", "\\\\\\", "...", "xxx", "|||", "---")
_MOST_DATES = 1000  # past this a plan is a blur, so only its start is drawn
_FIRST_DATES = 168


def stock_fan_charts(result: Result) -> list[Chart]:
    rows = result.stocks.rows if result.stocks else ()
    charts = []
    for name in result.case.plan.stocks:
        times, *figures = np.array([(row[0], *row[2:]) for row in rows if row[1] == name], dtype=float).T
        is_random = not np.array_equal(figures[0], figures[1]) or not np.array_equal(*figures[1:])
        count = _FIRST_DATES if not is_random and len(times) > _MOST_DATES else len(times)
        peak = int(figures[0].argmax())
        charts.append(
            Chart(
                f"How {name} {'may run' if is_random else 'runs'} under the best policy",
                partial(_draw_fan, result, name, times[:count], np.array(figures)[:, :count], is_random),
                caption=f"On each date, {name} has an 80% chance of being in the band."
                if is_random
                else f"The level of {name} after each date's action.",
                alt=f"{name} over time. Its mean is highest in {date(times[peak], None)}.",
                note=f"Only the first {count} of {len(times):,} dates; stocks.csv has all."
                * (count < len(times)),
            )
        )
    return charts


def _draw_fan(
    result: Result, name: str, times: np.ndarray, figures: np.ndarray, is_random: bool, figure: Figure
) -> None:
    axes, (mean, low, high) = figure.subplots(), figures
    figure.set_figheight(2.9)
    (line,) = axes.plot(times, mean, color=BLUE, linewidth=1.5, gid="mean")
    plain_ticks(axes.yaxis)
    axes.set_ylabel(wrapped(name, 32))
    time_axis(axes, result.case.config, float(times[-1]))
    if is_random:
        band = axes.fill_between(times, low, high, color=BLUE, alpha=0.18, linewidth=0)
        add_legend(figure, [(line, "Mean"), (band, "Middle 80%")])


def policy_charts(result: Result, factor: str) -> list[Chart]:
    plan, charts = result.case.plan, []
    for index, name in enumerate(plan.stocks):
        found = [result.policy_map(factor, index, share) for share in _SHARES]
        if not (maps := list({each.t: each for each in found if each}.values())) or not plan.has_own_states:
            continue
        held = [each for each in (*plan.moving, *plan.stocks) if each not in (factor, name)]
        notes = [f"From the state {plan.start}."] * (len(plan.states) > 1)
        notes += [f"With {' and '.join(held)} held as today."] * bool(held)
        charts.append(
            Chart(
                f"The best action, by {name} and {factor}",
                partial(_draw_policy, result, maps),
                caption=f"Find the day's {factor} and the level of {name}; the shading is the action.",
                alt=f"Maps of the best action by {name} and {factor}, on {len(maps)} dates.",
                note=" ".join(notes),
            )
        )
    return charts


def _draw_policy(result: Result, maps: list[PolicyMap], figure: Figure) -> None:
    assert result.case.plan.has_own_states
    columns = 1 if is_narrow(figure) else min(len(maps), 2)
    rows = -(-len(maps) // columns)
    figure.set_figheight(2.2 * rows + 0.3)
    panels = figure.subplots(rows, columns, sharex=True, squeeze=False).ravel()
    looks: dict[str | None, tuple[str, str]] = {
        name: (_COLOURS[index % len(_COLOURS)], _HATCHES[index % len(_HATCHES)])
        for index, name in enumerate(action.name for action in result.case.plan.actions)
    }
    entries: dict[str, Entry] = {"wait": (Patch(facecolor="white", edgecolor=GREY), "wait")}
    for axes, each in zip(panels, maps, strict=False):
        actions = np.array(each.actions, dtype=object).T
        for name, (colour, hatch) in (looks | {None: (GREY, "")}).items():
            if (where := actions == name).any():
                style: dict[str, Any] = {
                    "facecolor": tint(colour) if name else PALE,
                    "edgecolor": colour,
                    "hatch": hatch,
                    "linewidth": 0,
                }
                _shade(axes, each, where, style)
                goal = "a limit" if result.case.plan.stocks[each.stock].has_moving_limits else "final"
                entries[name or ""] = Patch(**style), name or f"{goal} is out of reach"
        if not each.t:
            stock = result.case.plan.stocks[each.stock]
            (dot,) = axes.plot(
                stock.today, result.market.initial[each.factor], "o", color=INK, clip_on=False, zorder=5
            )
            entries["@"] = dot, "Today"
        axes.set_title(date(each.t, None).capitalize())
        axes.grid(False)
        axes.margins(0)
        for axis in (axes.xaxis, axes.yaxis):
            plain_ticks(axis)
        axes.locator_params(axis="x", nbins=4)
    for axes in panels[len(maps) :]:
        axes.set_visible(False)
    figure.supylabel(wrapped(factor_label(result, maps[0].factor), 60), fontsize=9.5)
    for axes in panels[-columns:]:
        axes.set_xlabel(wrapped(maps[0].stock, 32))
    add_legend(figure, list(entries.values()))


def _shade(axes: Axes, each: PolicyMap, where: np.ndarray, style: dict[str, Any]) -> None:
    """Draw one rectangle for each run of prices at a level, so that a counter's levels stay apart."""
    across, up = (
        np.concatenate([x[:1], np.convolve(x, [0.5, 0.5], "valid") if x[1:] else [], x[-1:]])
        for x in (each.levels, each.prices)
    )
    boxes = []
    for column, flags in enumerate(where.T):
        turns = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
        left, right = across[column : column + 2]
        boxes += [
            [(left, up[a]), (right, up[a]), (right, up[b]), (left, up[b]), (left, up[a])] for a, b in turns
        ]
    axes.add_patch(PathPatch(Path.make_compound_path(*(Path(box, closed=True) for box in boxes)), **style))
    axes.set(xlim=across[[0, -1]] if across[0] < across[-1] else None, ylim=up[[0, -1]])
