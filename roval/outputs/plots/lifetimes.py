"""When each asset of a portfolio is likely to be built and closed, in a row for every asset."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from roval.analysis.report.assets import portfolio_assets
from roval.engines.figures import Timing
from roval.models.config.settings import Settings
from roval.numerics.arrays import Array
from roval.outputs.numbers import chance, date
from roval.outputs.plots.axes import time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import INK, RED, SKY, add_legend, is_narrow, wrapped
from roval.valuation.result import Result
from roval.valuation.risk import Risk

_MOST_ROWS = 30  # in one chart, so that it fits on a page
_BAND = 0.66  # of a row's height, for a chance of 100%
_TRACK = "#F1F3F5"
_EVENTS = (("built", "o", INK), ("closed", "X", RED))


@dataclass(frozen=True)
class _Row:
    name: str
    built: Timing
    closed: Timing
    probability: float | None  # of ever being built; None if it is already owned


def lifetime_charts(result: Result, risk: Risk) -> list[Chart]:
    """Return one chart, or several on the same time axis if there are many assets."""
    lives = risk.assets or {}
    rows = [
        _Row(x.name, lives[x.name].built, lives[x.name].closed, None if x.plan.is_owned else x.probability)
        for x in portfolio_assets(result)
    ]
    if not (dated := [x for row in rows for x in (row.built, row.closed) if x.mean is not None]):
        return []
    years = 1.04 * max(1.0, *(_date_by(timing, 0.99) for timing in dated))
    size = math.ceil(len(rows) / math.ceil(len(rows) / _MOST_ROWS))
    pages = [rows[first : first + size] for first in range(0, len(rows), size)]
    is_sure = all(not (timing.sd or timing.never) for timing in dated)
    return [
        Chart(
            "When each asset is built and closed" + f" ({number} of {len(pages)})" * (len(pages) > 1),
            partial(_draw, result.case.config, page, years),
            caption="A band's height is the chance that the asset has been invested in and has not yet "
            "closed; a full band is 100%. Below it are the median dates, among the lives that build it, "
            "on lines that hold 80% of those lives.",
            alt=f"A row for each asset. {'; '.join(map(_described, page))}.",
            note="An asset closes when it is abandoned or replaced, or when its life ends."
            + f" The dates are from {risk.paths:,} simulated lives with the best decisions. They follow the "
            "drifts as given, and are no forecast if those are risk-neutral." * (not is_sure),
        )
        for number, page in enumerate(pages, 1)
    ]


def _chance_by(timing: Timing, times: Array) -> Array:
    """Return the chance that the event has happened on or before each time."""
    totals = np.cumsum([0.0, *(each.probability for each in timing.distribution)])
    return np.asarray(totals[np.searchsorted([each.t for each in timing.distribution], times, "right")])


def _date_by(timing: Timing, share: float) -> float:
    """Return the first date by which the event has happened in a share of the lives that have it."""
    totals = np.cumsum([each.probability for each in timing.distribution])
    return timing.distribution[int(np.searchsorted(totals, share * totals[-1] - 1e-12))].t


def _events(row: _Row) -> dict[str, Timing]:
    """Return the events that have a date. An asset that is already owned has no day of building."""
    events = {"closed": row.closed} if row.probability is None else {"built": row.built, "closed": row.closed}
    return {name: timing for name, timing in events.items() if timing.mean is not None}


def _described(row: _Row) -> str:
    lead = "already owned" if row.probability is None else f"a chance of {chance(row.probability, 0)}"
    dates = (f"{name} {date(_date_by(timing, 0.5), None)}" for name, timing in _events(row).items())
    return f"{row.name}: {', '.join([lead, *dates])}"


def _draw(config: Settings, rows: Sequence[_Row], years: float, figure: Figure) -> None:
    pitch = float(np.clip(3.0 / len(rows), 0.25, 0.6))
    figure.set_figheight(0.8 + pitch * len(rows))
    axes, size = figure.subplots(), 6 if pitch > 0.4 else 4.5
    for place, row in enumerate(rows):
        times = np.unique([0.0, years, *(x.t for each in (row.built, row.closed) for x in each.distribution)])
        times, floor = times[times <= years], place + _BAND / 2
        standing = (_chance_by(row.built, times) - _chance_by(row.closed, times)).clip(min=0)
        axes.fill_between([0, years], floor, floor - _BAND, color=_TRACK, lw=0, zorder=0)
        axes.fill_between(times, floor, floor - _BAND * standing, step="post", color=SKY, lw=0, gid="band")
        for name, marker, colour in _EVENTS:
            if timing := _events(row).get(name):
                low, median, high = (_date_by(timing, share) for share in (0.1, 0.5, 0.9))
                height = floor + (0.06 if name == "built" else 0.14)
                axes.plot([low, high], [height] * 2, color=colour, linewidth=1.2)
                axes.plot(median, height, marker, color=colour, markersize=size, gid=name)
    width = 12 if is_narrow(figure) else 24
    axes.set_yticks(range(len(rows)), [wrapped(row.name, width, 1 + (pitch > 0.35)) for row in rows])
    axes.set(xlim=(-0.02 * years, years), ylim=(len(rows) - 0.3, -0.5))
    side = axes.secondary_yaxis("right")
    side.set_yticks(
        range(len(rows)), ["owned" if x.probability is None else chance(x.probability, 0) for x in rows]
    )
    axes.annotate("Ever built", (1, 1), (36, 2), "axes fraction", "offset points", ha="right", weight="bold")
    for each, edge in ((axes, "left"), (side, "right")):
        each.tick_params(axis="y", length=0)
        each.spines[edge].set_visible(False)
    axes.grid(visible=False, axis="y")
    time_axis(axes, config)
    events = [(Line2D([], [], color=colour, marker=marker), x.capitalize()) for x, marker, colour in _EVENTS]
    add_legend(figure, [(Patch(color=SKY), "Chance in place"), *events])
