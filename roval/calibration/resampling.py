"""One value for each hour, day, week, month, quarter or year."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from roval.calibration.clock import DAYS_A_YEAR
from roval.calibration.history import Dates, History, gaps_in_days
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


def period_start(dates: Dates, period: Period, later: int = 0) -> Dates:
    """The start of the period that holds each date, or of a `later` one."""
    unit, length, lead = _PERIODS[period]
    counts = dates.astype(f"datetime64[{unit}]").astype(np.int64)
    starts = ((counts + lead) // length + later) * length - lead
    return starts.astype(f"datetime64[{unit}]").astype(dates.dtype)


def resample(history: History, period: Period, aggregate: Aggregate) -> History:
    """A last value keeps its own day, so that time steps stay true; means and sums take the first day."""
    local, hourly = history.local_dates, period == Period.HOUR
    # Days are those of the file's own clock, but the hour that it shows twice is two hours.
    periods = period_start(local, period) - (local - history.dates) * hourly
    starts, first, counts = np.unique(periods, return_index=True, return_counts=True)
    last = first + counts - 1
    notes = [f"{aggregate} of each {period}"]
    keep = np.ones(len(starts), dtype=bool)
    if aggregate == Aggregate.LAST:
        dates = starts if hourly else period_start(local[last], Period.DAY)
        values = history.values[last]
    else:
        dates, values = starts, np.add.reduceat(history.values, first)
        if aggregate == Aggregate.MEAN:
            values = values / counts
        else:
            keep = _complete(history.dates, starts, first, period)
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


def _complete(dates: Dates, starts: Dates, first: NDArray[np.intp], period: Period) -> NDArray[np.bool_]:
    """Whether each period has all its observations: a sum over part of one would look like a slump."""
    lengths = (period_start(starts, period, later=1) - period_start(starts, period)) / np.timedelta64(1, "D")
    if len(dates) < 2:
        return np.zeros(1, dtype=bool)
    usual = float(np.median(gaps_in_days(dates)))
    groups = np.split(dates, first[1:])
    if usual >= 28:
        covered = np.array([len(group) for group in groups]) * round(usual * 12 / DAYS_A_YEAR)
        return covered == np.round(lengths * 12 / DAYS_A_YEAR).clip(min=0.5)
    # Markets change their resolution, so a period may be finer than the rest.
    steps = [
        min(usual, float(np.median(gaps_in_days(group)))) if len(group) > 1 else usual for group in groups
    ]
    covered_days = np.array([len(group) * step for group, step in zip(groups, steps, strict=True)])
    slack = _CLOCK_CHANGE_DAYS if period != Period.HOUR else 1e-9
    return np.abs(covered_days - lengths) <= slack
