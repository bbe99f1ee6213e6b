"""Triggers as lines, with the regions in which to act tinted and named."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from roval.engines.figures import Region, Regions
from roval.outputs.numbers import level
from roval.outputs.phrases import region_text
from roval.outputs.plots.style import GREEN, GREY, INK, PURPLE, RED, Entry, tint, wrapped
from roval.valuation.result_parts import BoundaryPoint

Rules = Mapping[str, Sequence[BoundaryPoint]]  # by action, for actions that compete from one state

_MOST_MARKERS = 26
_LOOKS = ((RED, "o"), (GREEN, "s"), (PURPLE, "^"), (INK, "D"))
_ROOM_FOR_A_NAME = 0.1  # of the plot's height


@dataclass(frozen=True)
class _Stretch:
    """Neighbouring dates whose regions have one shape, or which have no trigger."""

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
        entries.append(((Patch(color=tint(colour)), line), f"{action}: {_where(points, perpetual)}"))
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


def regions_at(point: BoundaryPoint) -> Regions:
    """Return a point's regions, if they have an edge to draw."""
    if point.trigger is None:
        return ()
    beyond = Region(point.trigger, None) if point.direction == "above" else Region(None, point.trigger)
    return point.regions or (beyond,)


def _shape(point: BoundaryPoint) -> list[list[bool]]:
    return [[edge is None for edge in region] for region in regions_at(point)]


def _where(points: Sequence[BoundaryPoint], perpetual: bool) -> str:
    if perpetual:
        return " or ".join(region_text(region, level) for region in regions_at(points[0]))
    if any(len(regions) > 1 or None not in regions[0] for regions in map(regions_at, points) if regions):
        return "tinted"
    return f"{' or '.join(sorted({point.direction for point in points if point.direction}))} line"


def _stretches(points: Sequence[BoundaryPoint], years: float) -> list[_Stretch]:
    """Split the dates into runs of like regions, each reaching halfway to the next."""
    runs = [list(run) for _, run in groupby(points, key=_shape)]
    borders = [(before[-1].t + after[0].t) / 2 for before, after in pairwise(runs)]
    edges = [points[0].t - 0.015 * years, *borders, points[-1].t + 0.015 * years]
    return [_Stretch(run, *span) for run, span in zip(runs, pairwise(edges), strict=True)]


def _draw_stretch(axes: Axes, stretch: _Stretch, colour: str, marker: str, perpetual: bool) -> Artist:
    floor, ceiling = axes.get_ylim()
    times, lines = [point.t for point in stretch.points], []
    padded = [stretch.begin, *times, stretch.end]
    for dated in zip(*map(regions_at, stretch.points), strict=True):
        lows, highs = ([edge for edge in side if edge is not None] for side in zip(*dated, strict=True))
        low, high = (
            np.pad(side or [end] * len(times), 1, "edge") for side, end in ((lows, floor), (highs, ceiling))
        )
        # An action's region ends where that of another, further out on the same side, begins.
        depth = float(np.mean(np.abs(high - low))) / (ceiling - floor)
        axes.fill_between(padded, low, high, color=tint(colour), lw=0, zorder=-depth, gid="region")
        for side in filter(None, (lows, highs)):
            line = (padded, np.pad(side, 1, "edge").tolist()) if perpetual else (times, side)
            lines += axes.plot(*line, color=colour, marker=marker, linewidth=2, zorder=3, gid="trigger")
    return lines[0]


def _name_regions(axes: Axes, points: Sequence[BoundaryPoint], years: float) -> None:
    """Write each region's name at the date of `points`, wherever there is room."""
    to_share = axes.transScale + axes.transLimits

    def share(time: float, edge: float | None, end: float) -> float:
        return end if edge is None else float(np.clip(to_share.transform((time, edge))[1], 0, 1))

    spans = [
        (share(point.t, low, 0.0), share(point.t, high, 1.0), point.action)
        for point in points
        for low, high in regions_at(point)
    ]
    for low, high in pairwise(sorted({0.0, 1.0, *(edge for span in spans for edge in span[:2])})):
        # Where regions overlap, the narrowest is drawn on top.
        holding = [(top - bottom, action) for bottom, top, action in spans if bottom <= low and high <= top]
        name = min(holding)[1] if holding else "wait"
        if high - low > _ROOM_FOR_A_NAME:
            # Near the plot's edge, where the fan and the line are least likely to be.
            height = 0.95 if high == 1 else 0.05 if low == 0 else high - 0.06
            time = min(points[0].t, 0.6 * years) + 0.01 * years
            place = axes.get_xaxis_transform()
            axes.text(
                time, height, wrapped(name, 24, 1), transform=place, va="center", weight="bold", gid="name"
            )
