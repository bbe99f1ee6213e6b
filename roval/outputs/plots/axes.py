"""Axes for money, time and the level of a factor, each with its unit and plain numbers."""

import math

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from roval.models.config.settings import Settings
from roval.outputs.numbers import Money, level
from roval.outputs.plots.style import wrapped
from roval.valuation.result import Result


def plain_ticks(axis: Axis, scale: float = 1.0) -> None:
    def text(number: float, _: int) -> str:
        low, high = axis.get_view_interval()
        is_noise = axis.get_scale() == "linear" and abs(number) < 1e-9 * abs(high - low)
        return level(0 if is_noise else number / scale, 10).replace("-", "−")

    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
    axis.set_major_formatter(FuncFormatter(text))


def money_axis(axis: Axis, what: str, currency: str | None, error: float = 0.0, width: int = 34) -> Money:
    """Label a money axis, once the data are drawn. Only the labels are scaled, not the amounts."""
    size = max((abs(end) for end in axis.get_data_interval() if math.isfinite(end)), default=0.0)
    unit = Money.fitting(size, currency, error, digits=4)
    plain_ticks(axis, unit.scale)
    axis.set_label_text(wrapped(f"{what} ({unit.unit})" if unit.unit else what, width))
    return unit


def factor_label(result: Result, factor: str) -> str:
    unit = result.case.config.factors[factor].unit
    return f"{factor}{f', {unit}' if unit else ''} (today {level(result.market.initial[factor])})"


def time_axis(axes: Axes, config: Settings, years: float = math.inf) -> None:
    """Label a time axis, whose data are years from today, with calendar years if there is a calendar.

    Where fewer than two `years` are drawn, they are days.
    """
    if years < 2:
        ticks = MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10]).tick_values(0, years * 365)
        days = [day for day in ticks if day <= years * 365 + 1]
        axes.set_xticks([day / 365 for day in days], [level(day) for day in days])
        start = config.start_date
        axes.set_xlabel(f"Days from {f'{start.day} {start:%B %Y}' if start else 'today'}")
        return
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda t, _: f"{t + int(config.epoch or 0):.10g}"))
    axes.set_xlabel("Years from today" if config.epoch is None else "Year" + _from_day(config))


def _from_day(config: Settings) -> str:
    start = config.start_date
    return f", from {start.day} {start:%B}" if start and (start.month, start.day) != (1, 1) else ""


def level_axis(axes: Axes, label: str, low: float, high: float) -> None:
    """Label a factor's axis, which is logarithmic if the levels are too far apart to be read otherwise."""
    plain_ticks(axes.yaxis)
    if low > 0 and high > 15 * low:
        formatter = axes.yaxis.get_major_formatter()
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 3000 * low else (1,)))
        axes.yaxis.set_major_formatter(formatter)
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylim(low / (high / low) ** 0.06, high * (high / low) ** 0.1)
        label += ", log scale"
    else:
        span = high - low or abs(high) or 1.0
        axes.set_ylim(max(low - 0.1 * span, 0) if low >= 0 else low - 0.1 * span, high + 0.14 * span)
    axes.set_ylabel(wrapped(label, 32, 3))
