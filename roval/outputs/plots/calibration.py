"""What a calibration read and what it fitted."""

import calendar
from functools import partial
from pathlib import Path
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from pydantic import TypeAdapter

from roval.analysis.report.fan import fan_of
from roval.calibration.curves import CurveFit
from roval.calibration.factors import as_diffusion
from roval.calibration.fit import Fit
from roval.calibration.futures_panels.futures_fit import Futures
from roval.calibration.histories.clock import DAYS_A_YEAR
from roval.calibration.histories.history import History
from roval.calibration.one_factor.processes import shocks
from roval.calibration.results import Calibration, FittedSeries
from roval.calibration.seasonal import Seasonal
from roval.models.config.processes.registry import FactorConfig
from roval.models.formula.scope import Scope
from roval.models.market.processes import Diffusion
from roval.outputs.numbers import level
from roval.outputs.plots.axes import level_axis, money_axis, plain_ticks
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.fans import draw_fan
from roval.outputs.plots.style import BLUE, GREY, INK, RED, SKY, Entry, add_legend, wrapped

_SHARE_AHEAD = 0.3  # The forecast runs on for this share of the history's length.
_MOST_DOTS = 400
Scales = tuple[float, float]  # what a curve's two columns were multiplied by


def plot_calibration(calibration: Calibration, path: Path) -> tuple[str, ...]:
    """Draw a row of plots for each series, and return any warnings."""
    return calibration_chart(calibration).save(path)


def calibration_chart(calibration: Calibration) -> Chart:
    return Chart("The history and its fit", partial(_draw, calibration))


def _draw(calibration: Calibration, figure: Figure) -> None:
    figure.set_figheight(0.4 + 2.8 * len(calibration.series))
    rows = figure.subplots(len(calibration.series), 2, width_ratios=[2, 1], squeeze=False)
    entries: list[Entry] = []
    for series, (left, right) in zip(calibration.series, rows, strict=True):
        if series.comparison:
            entries += _history(left, series, series.comparison.chosen)
            if series.futures:
                entries += _last_curve(right, series.futures)
            else:
                entries += _surprises(right, series, series.comparison.chosen)
        elif series.seasonal:
            entries += _months(left, series, series.seasonal) + _years(right, series.seasonal)
    add_legend(figure, list({label: (handle, label) for handle, label in entries}.values()))


def _unit(history: History) -> str:
    """Return the column's heading, with notes of any scaling or summing, as those change its unit."""
    return "; ".join([history.reading.column, *(note for note in history.notes if "left out" not in note)])


def _history(axes: Axes, series: FittedSeries, fit: Fit) -> list[Entry]:
    history = series.history
    no_names = Scope({}, frozenset(), frozenset(), has_project=False)
    process = TypeAdapter(FactorConfig).validate_python(as_diffusion(fit), context=no_names).law(None)
    assert isinstance(process, Diffusion)
    fan = fan_of(process, _SHARE_AHEAD * series.clock.years)
    ahead = history.dates[-1] + (fan.times * DAYS_A_YEAR * 86_400).astype("timedelta64[s]")
    (line,) = axes.plot(history.dates, history.values, color=INK, linewidth=0.9, gid="history")
    entries = draw_fan(axes, fan, ahead)
    if fit.parts:
        (slow,) = axes.plot(fit.parts.dates, fit.parts.long_term, color=BLUE, linewidth=1.3, gid="long_term")
        entries.insert(0, (slow, "Long-term part"))
    shown = np.concatenate([history.values, fan.percentiles[5], fan.percentiles[95]])
    level_axis(axes, "Nearest contract" if series.futures else _unit(history), shown.min(), shown.max())
    dates = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(dates)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(dates))  # type: ignore[no-untyped-call]
    axes.set(xlabel="Date", title=f"{wrapped(series.name, 26, 1)} as {fit.process}")
    return [(line, "Observed"), *entries]


def _surprises(axes: Axes, series: FittedSeries, fit: Fit) -> list[Entry]:
    """Draw a normal probability plot of the shocks, in which fat tails bend away from the line."""
    levels = np.log(series.history.values) if fit.in_logs else series.history.values
    seen = np.sort(fit.parts.shocks if fit.parts else shocks(fit, levels, series.clock.steps))
    if series.windows and not fit.parts:  # Means move less than the process that is fitted to them.
        seen = seen / seen.std()
    # Every extreme is kept, as the tails are what there is to see.
    ranks = np.arange(len(seen))
    kept = ranks[(np.minimum(ranks, ranks[::-1]) < 50) | (ranks % (len(seen) // _MOST_DOTS + 1) == 0)]
    normal = [NormalDist().inv_cdf((rank + 0.5) / len(seen)) for rank in kept]
    (dots,) = axes.plot(normal, seen[kept], ".", color=BLUE, markersize=3.5, gid="moves")
    line = axes.axline((0, 0), slope=1, color=RED, linewidth=1)
    axes.set(xlabel="If normal (s.d.)", ylabel="As seen (s.d.)", title="Moves, sorted")
    return [(dots, "One move"), (line, "If the fit were exact")]


def _last_curve(axes: Axes, futures: Futures) -> list[Entry]:
    panel = futures.panel
    order = np.argsort(panel.maturities[-1])
    months = 12 * panel.maturities[-1, order]
    (line,) = axes.plot(months, futures.fitted[-1, order], color=RED, linewidth=1, gid="fitted")
    (dots,) = axes.plot(months, panel.prices[-1, order], "o", color=INK, markersize=3.5, gid="quoted")
    plain_ticks(axes.yaxis)
    axes.set(xlabel="Months to delivery", title="The last curve")
    return [(dots, "Quoted"), (line, "Fitted")]


def _months(axes: Axes, series: FittedSeries, seasonal: Seasonal) -> list[Entry]:
    history, numbers = series.history, np.arange(12)
    means, sds = np.array([[month.mean.value, month.sd.value] for month in seasonal.months]).T
    band = axes.fill_between(numbers, means - sds, means + sds, color=SKY, alpha=0.3, linewidth=0)
    (line,) = axes.plot(numbers, means, color=BLUE, linewidth=2, gid="means")
    months = history.dates.astype("datetime64[M]").astype(np.int64) % 12
    (dots,) = axes.plot(months, history.values, ".", color=INK, markersize=3.5)
    axes.set_xticks(numbers, calendar.month_abbr[1:], fontsize=8.5)
    plain_ticks(axes.yaxis)
    axes.set(ylabel=wrapped(_unit(history), 32, 3), title=f"{wrapped(series.name, 26, 1)} by month")
    return [(dots, "Observed value"), (line, "Fitted mean"), (band, "± 1 s.d.")]


def _years(axes: Axes, seasonal: Seasonal) -> list[Entry]:
    mean, sd = seasonal.mean.value, seasonal.sd.value
    axes.axhspan(mean - sd, mean + sd, color=SKY, alpha=0.3, linewidth=0)
    axes.axhline(mean, color=BLUE, linewidth=2)
    p90 = axes.axhline(seasonal.exceeded(0.9), color=GREY, linestyle="--", linewidth=1.2)
    axes.plot(list(seasonal.totals), list(seasonal.totals.values()), ".", color=INK, gid="totals")
    axes.use_sticky_edges = False
    axes.margins(0.12)
    axes.xaxis.set_major_locator(MaxNLocator(3, integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="x", useOffset=False)
    plain_ticks(axes.yaxis)
    axes.set(xlabel="Year", title="Yearly totals")
    return [(p90, "P90")]


def plot_curve(fit: CurveFit, scales: Scales, path: Path) -> tuple[str, ...]:
    """Draw a curve that was read, and return any warnings."""
    return curve_chart(fit, scales).save(path)


def curve_chart(fit: CurveFit, scales: Scales) -> Chart:
    return Chart(
        f"The {fit.curve} curve: R² of the logarithm is {level(fit.r_squared, 3)}",
        partial(_curve, fit, scales),
    )


def _curve(fit: CurveFit, scales: Scales, figure: Figure) -> None:
    axes, sizes = figure.subplots(), np.linspace(fit.x.min(), fit.x.max(), 200)
    fitted, spread = fit.predict(sizes), np.exp(fit.residual_sd)
    band = axes.fill_between(sizes, fitted / spread, fitted * spread, color=SKY, alpha=0.3, linewidth=0)
    (line,) = axes.plot(sizes, fitted, color=BLUE, linewidth=2, gid="fitted")
    (dots,) = axes.plot(fit.x, fit.y, "o", color=INK)
    for axis, name, scale in zip((axes.xaxis, axes.yaxis), (fit.x_column, fit.y_column), scales, strict=True):
        money_axis(axis, name if scale == 1 else f"{name} × {level(scale, 12)}", None)
    add_legend(figure, [(dots, "Observed"), (line, "Fitted"), (band, "± 1 s.d. of the scatter")])
