"""The fan of a factor's possible levels, and over it the regions in which each action is best."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from roval.analysis.fan import Fan, fan_of
from roval.analysis.value_curve import moving_factors
from roval.engines.result import Result
from roval.engines.result_parts import BoundaryPoint
from roval.outputs.numbers import level
from roval.outputs.plots.axes import factor_label, level_axis, time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREEN, GREY, INK, PALE, PURPLE, RED, add_legend, is_narrow, tint

PERPETUAL_YEARS = 20.0
_MOST_CHARTS = 6
_MOST_MARKERS = 26
_LOOKS = ((RED, "o"), (GREEN, "s"), (PURPLE, "^"), (INK, "D"))
Rules = Mapping[str, Sequence[BoundaryPoint]]  # by action, for actions that compete from one state


@dataclass(frozen=True)
class _Stretch:
    """Neighbouring dates whose triggers have one direction, or which have none."""

    points: Sequence[BoundaryPoint]
    begin: float
    end: float


def trigger_charts(result: Result, factor: str) -> list[Chart]:
    """One for each state in which the factor can turn a decision; if there is none, the fan alone."""
    states: dict[str, dict[str, list[BoundaryPoint]]] = {}
    turning = {p.action for p in result.boundary if p.factor == factor and p.trigger is not None}
    for point in result.boundary:
        if point.factor == factor and point.action in turning:
            rules = states.setdefault(_situation(result, point.action), {})
            rules.setdefault(point.action, []).append(point)
    charts = [_chart(result, factor, situation, rules) for situation, rules in states.items()]
    return charts[:_MOST_CHARTS] or [
        Chart(
            f"Where {factor} may go",
            partial(_draw, result, factor, {}),
            caption=f"On each date, {factor} lies in the dark band half of the time, and in the light one 90%.",
            alt=f"Fan chart of {factor} over time, from {level(result.market.initial[factor])} today.",
        )
    ]


def _situation(result: Result, action: str) -> str:
    """Where one must stand to take `action`."""
    config = result.case.config
    if config.decisions:
        return f"from {config.decisions.actions[action].source}"
    if action in config.options.operating:
        return "once the project is under way"
    if action == "restart":
        return "while mothballed"
    stages = [stage.name for stage in config.options.stages]
    passed = stages[: stages.index(action)] if action in stages else stages
    return f"once {passed[-1]} is passed" if passed else ""


def _chart(result: Result, factor: str, situation: str, rules: Rules) -> Chart:
    others = [name for name in result.market.factors if name != factor]
    firsts = [next(point for point in points if point.trigger is not None) for points in rules.values()]
    described = [f"{p.action} {p.direction} {level(p.trigger or 0)} in year {level(p.t)}" for p in firsts]
    notes = [
        f"The trigger holds {' and '.join(others)} as today. As that changes the trigger moves too, so the share "
        "of the fan in a region is not the chance of acting." * bool(others),
        "The trigger is estimated by simulation, and is least sure where it lies far from the fan."
        * (result.engine == "lsm"),
        "On a date with no trigger, the decision is the same at every level that was searched."
        * any(point.trigger is None for points in rules.values() for point in points),
    ]
    actions = " or ".join(rules)
    return Chart(
        f"The trigger for {actions}{', ' * bool(situation)}{situation}",
        partial(_draw, result, factor, rules),
        caption=f"Act when {factor} is in a tinted region; in the white, wait. The blue fan is where it may go.",
        alt=f"The trigger over time on a fan chart of {factor}: {'; '.join(described)}.",
        note=" ".join(filter(None, notes)),
    )


def _draw(result: Result, factor: str, rules: Rules, figure: Figure) -> None:
    config, axes = result.case.config, figure.subplots()
    figure.set_figheight(3.1 if is_narrow(figure) else 3.4)
    points = [point for each in rules.values() for point in each]
    last = max((point.t for point in points), default=0.0) or config.years
    fan = fan_of(moving_factors(result)[factor], last if 0 < last < math.inf else PERPETUAL_YEARS)
    years = float(fan.times[-1])
    triggers = [point.trigger for point in points if point.trigger is not None]
    shown = [*fan.percentiles[5], *fan.percentiles[95], *fan.mean, *triggers]
    level_axis(axes, factor_label(config, factor), min(shown), max(shown))
    time_axis(axes, config)
    axes.set_xlim(-0.015 * years, 1.015 * years)
    axes.set_axisbelow(False)
    axes.grid(color=GREY, alpha=0.12)
    entries = _regions(axes, rules, years, config.perpetual) + _fan(axes, fan)
    add_legend(figure, entries)


def _fan(axes: Axes, fan: Fan) -> list[tuple[Artist, str]]:
    for low, high in ((5, 95), (25, 75)):
        axes.fill_between(
            fan.times, fan.percentiles[low], fan.percentiles[high], color=BLUE, alpha=0.18, lw=0
        )
    (mean,) = axes.plot(fan.times, fan.mean, color=BLUE, linewidth=1.5, linestyle="--", gid="mean")
    axes.plot(0, fan.mean[0], "o", color=BLUE, zorder=4)
    return [
        (mean, "Expected"),
        (Patch(color=BLUE, alpha=0.33, linewidth=0), "Middle 50%"),
        (Patch(color=BLUE, alpha=0.18, linewidth=0), "Middle 90%"),
    ]


def _regions(axes: Axes, rules: Rules, years: float, perpetual: bool) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    floor, ceiling = axes.get_ylim()
    for index, (action, points) in enumerate(rules.items()):
        colour, marker = _LOOKS[index % len(_LOOKS)]
        marker = "" if perpetual or len(points) > _MOST_MARKERS else marker
        for stretch in [_Stretch(points, 0.0, years)] if perpetual else _stretches(points, years):
            if (direction := stretch.points[0].direction) is None:
                axes.axvspan(stretch.begin, stretch.end, color=PALE, linewidth=0, zorder=-3, gid="no trigger")
                continue
            times, triggers = [p.t for p in stretch.points], np.array([p.trigger for p in stretch.points])
            edges, heights = [stretch.begin, *times, stretch.end], np.pad(triggers, 1, "edge")
            edge = ceiling if direction == "above" else floor
            # An action's region ends where that of another, further out on the same side, begins.
            depth = float(np.abs(triggers - edge).mean()) / (ceiling - floor)
            axes.fill_between(edges, heights, edge, color=tint(colour), lw=0, zorder=-1 - depth, gid="region")
            line = (edges, heights) if perpetual else (times, triggers)
            axes.plot(
                *line,
                color=colour,
                marker=marker or "." * (len(times) == 1 and not perpetual),
                linewidth=2,
                zorder=3,
                gid="trigger",
            )
        sides = " or ".join(sorted({point.direction for point in points if point.direction}))
        constant = f" {level(points[0].trigger or 0)}" if perpetual else " the line"
        swatch = Patch(facecolor=tint(colour), edgecolor=colour, linewidth=1.5)
        entries.append((swatch, f"{action}: {sides}{constant}"))
        if len(rules) > 1 and marker:
            entries.append((Line2D([], [], color=colour, marker=marker), f"Trigger for {action}"))
    if rules:
        entries.append((Patch(facecolor="white", edgecolor=GREY), "Wait"))
    if any(point.trigger is None for points in rules.values() for point in points):
        entries.append((Patch(color=PALE), "No trigger"))
    return entries


def _stretches(points: Sequence[BoundaryPoint], years: float) -> list[_Stretch]:
    """Each reaches halfway to the next, so that no line or tint crosses a date without a trigger."""
    runs = [list(run) for _, run in groupby(points, key=lambda point: point.direction)]
    borders = [(before[-1].t + after[0].t) / 2 for before, after in zip(runs, runs[1:], strict=False)]
    edges = [points[0].t - 0.015 * years, *borders, points[-1].t + 0.015 * years]
    return [_Stretch(run, begin, end) for run, begin, end in zip(runs, edges, edges[1:], strict=False)]
