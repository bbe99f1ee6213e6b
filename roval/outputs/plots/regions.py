"""Triggers as lines, with the region beyond each tinted and named."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from roval.engines.result_parts import BoundaryPoint
from roval.outputs.numbers import level
from roval.outputs.plots.style import GREEN, GREY, INK, PURPLE, RED, Entry, tint, wrapped

Rules = Mapping[str, Sequence[BoundaryPoint]]  # by action, for actions that compete from one state

_MOST_MARKERS = 26
_LOOKS = ((RED, "o"), (GREEN, "s"), (PURPLE, "^"), (INK, "D"))
_ROOM_FOR_A_NAME = 0.1  # of the plot's height


@dataclass(frozen=True)
class _Stretch:
    """Neighbouring dates whose triggers have one direction, or which have none."""

    points: Sequence[BoundaryPoint]
    begin: float
    end: float


def draw_regions(axes: Axes, rules: Rules, years: float, perpetual: bool) -> list[Entry]:
    """The axes' limits must be set first. Returns the legend's entries."""
    entries: list[Entry] = []
    for index, (action, points) in enumerate(rules.items()):
        colour, marker = _LOOKS[index % len(_LOOKS)]
        for stretch in [_Stretch(points, 0.0, years)] if perpetual else _stretches(points, years):
            if stretch.points[0].direction:
                is_marked = not perpetual and (len(points) <= _MOST_MARKERS or len(stretch.points) == 1)
                line = _draw_stretch(axes, stretch, colour, marker * is_marked, perpetual)
        sides = " or ".join(sorted({point.direction for point in points if point.direction}))
        where = level(points[0].trigger or 0) if perpetual else "line"
        entries.append(((Patch(color=tint(colour)), line), f"{action}: {sides} {where}"))
    by_date: dict[float, list[BoundaryPoint]] = {}
    for point in sorted((point for points in rules.values() for point in points), key=lambda p: p.t):
        by_date.setdefault(point.t, []).append(point)
    turning = [next((p for p in points if p.direction), points[0]) for points in by_date.values()]
    gaps = [
        axes.axvspan(gap.begin, gap.end, fill=False, hatch="///", edgecolor=GREY, lw=0, gid="gap")
        for gap in (_stretches(turning, years) if turning else [])
        if not gap.points[0].direction
    ]
    if dates := [points for points in by_date.values() if any(point.direction for point in points)]:
        _name_regions(axes, dates[len(dates) // 8], years)
    return entries + [(gap, "No trigger") for gap in gaps[:1]]


def _stretches(points: Sequence[BoundaryPoint], years: float) -> list[_Stretch]:
    """Each reaches halfway to the next, so that no line or tint crosses a date without a trigger."""
    runs = [list(run) for _, run in groupby(points, key=lambda point: point.direction)]
    borders = [(before[-1].t + after[0].t) / 2 for before, after in pairwise(runs)]
    edges = [points[0].t - 0.015 * years, *borders, points[-1].t + 0.015 * years]
    return [_Stretch(run, *span) for run, span in zip(runs, pairwise(edges), strict=True)]


def _draw_stretch(axes: Axes, stretch: _Stretch, colour: str, marker: str, perpetual: bool) -> Artist:
    floor, ceiling = axes.get_ylim()
    times, triggers = [p.t for p in stretch.points], np.array([p.trigger for p in stretch.points])
    edges, heights = [stretch.begin, *times, stretch.end], np.pad(triggers, 1, "edge")
    edge = ceiling if stretch.points[0].direction == "above" else floor
    # An action's region ends where that of another, further out on the same side, begins.
    depth = float(np.abs(triggers - edge).mean()) / (ceiling - floor)
    axes.fill_between(edges, heights, edge, color=tint(colour), lw=0, zorder=-depth, gid="region")
    line = (edges, heights) if perpetual else (times, triggers)
    return axes.plot(*line, color=colour, marker=marker, linewidth=2, zorder=3, gid="trigger")[0]


def _name_regions(axes: Axes, points: Sequence[BoundaryPoint], years: float) -> None:
    """On the date of `points`, wherever there is room."""
    to_share = axes.transScale + axes.transLimits
    cuts = sorted(
        (to_share.transform((p.t, p.trigger))[1], p.action, p.direction)
        for p in points
        if p.direction and p.trigger is not None
    )
    for (low, lower, low_side), (high, upper, high_side) in pairwise([(0.0, "", ""), *cuts, (1.0, "", "")]):
        name = lower if low_side == "above" else upper if high_side == "below" else "wait"
        if high - low > _ROOM_FOR_A_NAME:
            # Near the plot's edge, where the fan and the line are least likely to be.
            height = 0.95 if high == 1 else 0.05 if low == 0 else high - 0.06
            time = min(points[0].t, 0.6 * years) + 0.01 * years
            place = axes.get_xaxis_transform()
            axes.text(
                time, height, wrapped(name, 24, 1), transform=place, va="center", weight="bold", gid="name"
            )
