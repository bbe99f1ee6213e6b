"""Each price's expected curve inside its fan, and the series that are read as they stand."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from roval.analysis.report.assets import portfolio_assets
from roval.analysis.report.fan import fan_of
from roval.analysis.report.value_curve import moving_factors
from roval.models.case import names_written
from roval.outputs.plots.axes import level_axis, time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.fans import draw_fan
from roval.outputs.plots.style import INK, Entry, add_legend, is_narrow, wrapped
from roval.outputs.plots.triggers import PERPETUAL_YEARS
from roval.valuation.result import Result

_MOST_PANELS = 8
_SERIES_POINTS = 600


def price_chart(result: Result) -> Chart | None:
    config, factors = result.case.config, list(moving_factors(result))
    names = [*factors, *_series_read(result)]
    if not names or not max(_years(result, name) for name in names):
        return None
    shown, jumping = names[:_MOST_PANELS], [name for name in factors if config.factors[name].does_jump]
    fans = "On each date a factor has a 50% chance of being in the dark band, and 90% of being in the fan. "
    return Chart(
        f"Where {next(iter(factors)) if len(factors) == 1 else 'the factors'} may go"
        if factors
        else "The curves that are assumed",
        partial(_draw, result, shown),
        caption=fans * bool(factors)
        + "A solid line is a series, taken as certain." * (shown[-1] not in factors),
        alt=f"The expected paths over time of {', '.join(shown)}.",
        note=f"The fan of {' and '.join(jumping)} includes jumps; rare ones lie outside it. " * bool(jumping)
        + f"Not drawn: {', '.join(names[_MOST_PANELS:])}." * (len(names) > len(shown)),
    )


def _series_read(result: Result) -> list[str]:
    """Return the series that amounts read directly. A factor's own curve is drawn with that factor."""
    config = result.case.config
    read = names_written(result.case.plan, config)
    return [name for name in config.series if name in read]


def _years(result: Result, name: str) -> float:
    """Return how far to draw: to the last payment that reads the name, or else to the last decision."""
    config, plan = result.case.config, result.case.binding.written
    readers = [
        asset.name
        for asset in plan.assets
        if name in config.series or any(name in x.node.variables for x in asset.lines_of("revenues", "costs"))
    ]
    is_paid = name in config.series or bool(readers)
    tables = [x.cashflows for x in portfolio_assets(result) if x.name in readers] or [result.cashflows]
    last = max((float(np.max(np.array(x.column("t"), dtype=float))) for x in tables if x), default=0.0)
    horizon = PERPETUAL_YEARS if plan.is_perpetual else plan.years
    return max(horizon, last) if is_paid or not horizon else horizon


def _draw(result: Result, names: Sequence[str], figure: Figure) -> None:
    config, factors = result.case.config, moving_factors(result)
    across = 1 if is_narrow(figure) or len(names) == 1 else 2
    down = math.ceil(len(names) / across)
    figure.set_figheight(2.8 if down == 1 else 2.2 * down)
    entries: list[Entry] = []
    for index, name in enumerate(names):
        axes, years = figure.add_subplot(down, across, index + 1), _years(result, name)
        if name in factors:
            fan = fan_of(factors[name], years).in_prices(partial(result.quoted, name))
            entries, unit = draw_fan(axes, fan, fan.times), config.factors[name].unit
            levels = np.concatenate([fan.percentiles[5], fan.percentiles[95], fan.mean])
        else:
            # Steps are whole months, so that an hourly series shows its means and not a sample of its hours.
            months = math.ceil(12 * years / _SERIES_POINTS)
            edges = np.arange(0, 12 * years + months - 1e-6, months) / 12
            series = result.case.binding.series[name]
            levels, unit = np.asarray(series.mean(edges[:-1], edges[1:])), series.unit
            axes.stairs(levels, edges, baseline=None, color=INK, linewidth=1.3, gid="series")
        level_axis(axes, unit or "Level", float(np.nanmin(levels)), float(np.nanmax(levels)))
        axes.set_title(wrapped(name, 34, 1))
        time_axis(axes, config)
    if entries:
        add_legend(figure, entries)
