"""When the first action is taken, beside the chance that it never is."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from roval.engines.figures import Timing
from roval.outputs.numbers import chance, date, years
from roval.outputs.plots.axes import time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREY, SKY, is_narrow
from roval.outputs.wording import first_action
from roval.valuation.result import Result

_MOST_BARS = 41
_MOST_YEARS = 30  # of a wait that has no end


@dataclass(frozen=True)
class _Bars:
    chances: dict[float, float]  # by the middle of the bar
    beside: dict[str, float]  # what has no place on the time axis
    span: str  # what one bar stands for


def timing_chart(result: Result) -> Chart | None:
    """Return the chart of the timing, or None if it is certain, as a sentence says that better."""
    timing, plan = result.timing, result.case.plan
    if not timing or not timing.distribution:
        return None
    if max(timing.never, *(each.probability for each in timing.distribution)) > 1 - 1e-9:
        return None
    bars, act = _bars(timing, plan.is_perpetual), first_action(plan)
    goes_ahead = not plan.has_own_states and not plan.may_defer
    return Chart(
        f"When to {act}",
        partial(_draw, result, bars),
        caption=f"A bar is the chance of first doing so {bars.span}. Together they make 100%.",
        alt=f"Bars of chance by date. The likeliest is {date(timing.most_likely or 0, None)}; "
        f"the chance of never is {chance(timing.never)}.",
        note="The chances follow from the drifts as given. If those are risk-neutral, this is no forecast."
        + " They assume that the project goes ahead today." * goes_ahead,
    )


def _bars(timing: Timing, perpetual: bool) -> _Bars:
    chances = {each.t: each.probability for each in timing.distribution}
    if perpetual:
        # The last listed year also stands for every later one.
        totals = accumulate(chances.values())
        enough = next(
            t for t, total in zip(chances, totals, strict=True) if total >= 0.97 * (1 - timing.never)
        )
        cut = min(enough, max(_MOST_YEARS, 2 * (timing.most_likely or 0)), max(chances) - 1)
        size = math.ceil(cut / _MOST_BARS) or 1
        yearly = [p for t, p in chances.items() if t <= cut]
        kept = {
            start + size / 2: math.fsum(yearly[start : start + size]) for start in range(0, len(yearly), size)
        }
        later = math.fsum(p for t, p in chances.items() if t > cut)
        span = "during that year" if size == 1 else f"during those {size} years"
        return _Bars(kept, {"Later": later, "Never": timing.never}, span)
    if len(chances) <= _MOST_BARS:
        return _Bars(chances, {"Never": timing.never}, "on that date")
    # Each bar holds a whole number of dates, or some would be taller only for holding one more.
    size = math.ceil((len(chances) - 1) / (_MOST_BARS - 1))
    (first, at_first), *rest = chances.items()
    period = rest[0][0] - first
    pooled = {
        first + (start + size) * period: math.fsum(p for _, p in rest[start : start + size])
        for start in range(0, len(rest), size)
    }
    span = f"in the {years(size * period)} up to that date"
    return _Bars({first: at_first, **pooled}, {"Never": timing.never}, span)


def _draw(result: Result, bars: _Bars, figure: Figure) -> None:
    narrow = is_narrow(figure)
    figure.set_figheight(2.7)
    ratios = [5 if narrow else 11, len(bars.beside)]
    axes, side = figure.subplots(1, 2, sharey=True, width_ratios=ratios)
    times, chances = list(bars.chances), list(bars.chances.values())
    gap = min((later - earlier for earlier, later in pairwise(times)), default=1.0)
    dated = axes.bar(times, chances, 0.8 * gap, color=BLUE)
    if len(times) <= (6 if narrow else 16):
        axes.bar_label(dated, [chance(p, 0) if p > 1e-9 else "" for p in chances], padding=2, fontsize=9)
    colours = [GREY if name == "Never" else SKY for name in bars.beside]
    undated = side.bar(list(bars.beside), list(bars.beside.values()), 0.7, color=colours)
    side.bar_label(undated, [chance(p, 0) for p in bars.beside.values()], padding=2, fontsize=9)
    side.set_xlim(-0.5, len(bars.beside) - 0.5)
    side.spines["left"].set_visible(False)
    side.tick_params(axis="y", length=0)
    for each in (axes, side):
        each.grid(visible=False, axis="x")
    time_axis(axes, result.case.config)
    axes.set_xlim(min([0, *times]) - 0.6 * gap, max(times, default=1.0) + 0.6 * gap)
    axes.set_ylim(0, 1.12 * max(*chances, *bars.beside.values()))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0, 0))
    axes.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    axes.set_ylabel("Chance")
