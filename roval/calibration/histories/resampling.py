"""One value for each hour, day, week, month, quarter or year."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from roval.calibration.histories.history import Dates, Floats, History
from roval.calibration.histories.resolution import MONTH, nominal_gaps, resolutions
from roval.calibration.options import Aggregate, Period

# Each period as a count of a NumPy unit, and how many such units before 1970 one began: weeks on a Monday.
_PERIODS = {
    Period.HOUR: ("h", 1, 0),
    Period.DAY: ("D", 1, 0),
    Period.WEEK: ("D", 7, 3),
    Period.MONTH: ("M", 1, 0),
    Period.QUARTER: ("M", 3, 0),
    Period.YEAR: ("Y", 1, 0),
}
_CLOCK_CHANGE_DAYS = 1.001 / 24
_UNEVEN_MONTH_DAYS = 3.0
_MISSING_OF_A_DAY = 0.01


def period_start(dates: Dates, period: Period, later: int = 0) -> Dates:
    """Return the start of the period that holds each date, or of the period `later` steps after it."""
    unit, length, lead = _PERIODS[period]
    counts = dates.astype(f"datetime64[{unit}]").astype(np.int64)
    starts = ((counts + lead) // length + later) * length - lead
    return starts.astype(f"datetime64[{unit}]").astype(dates.dtype)


def period_counts(history: History, period: Period) -> Floats:
    """Return the number of observations in each period that has any."""
    return np.unique(_periods(history, period), return_counts=True)[1].astype(float)


def resample(history: History, period: Period, aggregate: Aggregate) -> History:
    """Return one value a period. A last value keeps its own date; a mean or sum takes the period's first."""
    local, hourly = history.local_dates, period == Period.HOUR
    starts, first, counts = np.unique(_periods(history, period), return_index=True, return_counts=True)
    last = first + counts - 1
    notes = [f"{aggregate} of each {period}"]
    keep = np.ones(len(starts), dtype=bool)
    if aggregate == Aggregate.LAST:
        dates = starts if hourly else period_start(local[last], Period.DAY)
        values = history.values[last]
    elif aggregate == Aggregate.MEAN:
        # An hour weighs as much as four quarters of one.
        weights = resolutions(history.dates)
        weights = weights / weights.min()
        if weights.max() > 1:
            notes.append("the rows differ in length, so each is weighted by its own")
        dates = starts
        values = np.add.reduceat(weights * history.values, first) / np.add.reduceat(weights, first)
    else:
        dates, values = starts, np.add.reduceat(history.values, first)
        lasting = resolutions(history.dates)
        keep = _complete(history, lasting, starts, first, period)
        if len(changes := np.flatnonzero(np.diff(lasting))):
            when = history.label(int(changes[0]) + 1)
            notes.append(f"the rows change their length on {when}, so each must be an amount and not a rate")
    if not keep.any():
        raise history.refusal(f"the data cover no {period} in full, so there is no total to take.")
    if not keep.all():
        notes.append(f"{np.sum(~keep):,} incomplete {period}(s) left out")
    lines = history.lines[last][keep]
    return replace(
        history,
        dates=dates[keep],
        values=values[keep],
        lines=lines,
        notes=(*history.notes, *notes),
        ahead=history.ahead if hourly else (),
    )


def _periods(history: History, period: Period) -> Dates:
    """Return each observation's period by the file's clock. An hour that the clock repeats is two hours."""
    local = history.local_dates
    return period_start(local, period) - (local - history.dates) * (period == Period.HOUR)


def _complete(
    history: History, lasting: Floats, starts: Dates, first: NDArray[np.intp], period: Period
) -> NDArray[np.bool_]:
    """Whether each period has all its observations: a sum over part of one would look like a slump.

    `lasting` is the days that each row stands for.
    """
    dates = history.dates
    lengths = (period_start(starts, period, later=1) - period_start(starts, period)) / np.timedelta64(1, "D")
    if len(dates) < 2:
        return np.zeros(1, dtype=bool)
    covered = np.add.reduceat(np.minimum(lasting, np.append(nominal_gaps(dates), np.inf)), first)
    longest = np.maximum.reduceat(lasting, first)
    slack = np.where(
        longest >= MONTH, _UNEVEN_MONTH_DAYS, _CLOCK_CHANGE_DAYS if period != Period.HOUR else 1e-9
    )
    if period == Period.DAY:
        # An hour is 4% of a day, so only a day on which the clock changes may lack one.
        offsets = history.local_dates - dates
        is_plain = offsets[(first - 1).clip(min=0)] == offsets[np.append(first[1:], len(dates)) - 1]
        slack[is_plain & (longest < 1)] = _MISSING_OF_A_DAY
    return np.abs(covered - lengths) <= slack
