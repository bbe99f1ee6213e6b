"""Exact means of a step function, from its cumulative integral."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roval.models.series.calendar import Calendar
from roval.models.series.extension import last_year
from roval.models.series.steps import SeriesStep

Floats = NDArray[np.float64]

# In years, three hundredths of a second: far above rounding in t, and far below any period.
ROUNDING = 1e-9
_MONTH = np.timedelta64(1, "M")


class Integral:
    """The running integral of a step function.

    `values[i]` holds from `edges[i]` up to `edges[i + 1]`, or is NaN. The first value also holds before the
    first edge.
    """

    def __init__(self, edges: Floats, values: Floats) -> None:
        self.edges, self.values = edges, np.append(values, np.nan)
        self._gaps = np.append(0, np.cumsum(np.isnan(self.values)))
        areas = np.nan_to_num(values) * np.diff(edges)
        self._total = np.append(0.0, np.cumsum(areas))
        # What each addition rounded away, so that an hour is not lost beside decades.
        added = np.diff(self._total)
        lost = (self._total[:-1] - (self._total[1:] - added)) + (areas - added)
        self._lost = np.append(0.0, np.cumsum(lost))

    def steps_read(self, begin: Floats, end: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the first and last step that each window reads.

        A number past the last step stands for all later time.
        """
        first = np.maximum(np.searchsorted(self.edges, begin + ROUNDING, side="right") - 1, 0)
        first = np.where(end <= self.edges[-1] + ROUNDING, np.minimum(first, len(self.edges) - 2), first)
        return first, np.maximum(np.searchsorted(self.edges, end - ROUNDING, side="left") - 1, first)

    def mean(self, begin: Floats, end: Floats) -> Floats:
        first, last = self.steps_read(begin, end)
        if np.array_equal(first, last):
            return self.values[first]
        final = len(self.edges) - 1
        second = np.minimum(first + 1, final)
        head = self.edges[second] - np.where(first > 0, np.maximum(begin, self.edges[first]), begin)
        tail = np.minimum(end, self.edges[np.minimum(last + 1, final)]) - self.edges[last]
        middle = (self._total[last] - self._total[second]) + (self._lost[last] - self._lost[second])
        length = head + (self.edges[last] - self.edges[second]) + tail
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = (self.values[first] * head + middle + self.values[last] * tail) / length
        mean = np.where(self._gaps[last + 1] > self._gaps[first], np.nan, mean)
        return np.where(first == last, self.values[first], mean)


def windows(begin: ArrayLike, end: ArrayLike) -> tuple[Floats, Floats]:
    begins, ends = np.broadcast_arrays(np.asarray(begin, dtype=float), np.asarray(end, dtype=float))
    if not np.all(ends >= begins - ROUNDING):
        raise ValueError("a window must not end before it begins, nor be NaN")
    return begins, ends


def integral_of(steps: Sequence[SeriesStep], calendar: Calendar, growth: float, years: int) -> Integral:
    """Return the integral of a series' steps, followed by `years` repeats of their last year."""
    moments = np.array([*(step.begin for step in steps), steps[-1].end], dtype="datetime64[ms]")
    values = np.array([step.value for step in steps], dtype=float)
    if years:
        months, seconds, shape = np.array(last_year(steps), dtype=float).T
        repeats = np.arange(1, years + 2)[:, None]
        month = moments[-1].astype("datetime64[M]") + (12 * repeats + months.astype(int)) * _MONTH
        # The hours of a 29 February that a year lacks shrink to nothing.
        begins = np.minimum(month + np.rint(1000 * seconds).astype("timedelta64[ms]"), month + _MONTH)
        later = np.maximum.accumulate(np.append(moments[-1], begins.ravel()[1 : years * len(shape) + 1]))
        moments = np.append(moments[:-1], later)
        with np.errstate(over="ignore"):
            values = np.append(values, shape * (1 + growth) ** repeats[:-1])
        lasting = moments[1:] > moments[:-1]
        moments, values = np.append(moments[:-1][lasting], moments[-1]), values[lasting]
    return Integral(_times(moments, calendar), values)


def _times(moments: NDArray[np.datetime64], calendar: Calendar) -> Floats:
    """Return `Calendar.time_of` for each moment in an array."""
    first, last = (moment.item().year - calendar.start.year for moment in moments[[0, -1]])
    years = np.arange(first - 1, last + 2)
    anniversaries = np.array([calendar.anniversary(int(year)) for year in years], dtype=moments.dtype)
    index = np.searchsorted(anniversaries, moments, side="right") - 1
    return years[index] + (moments - anniversaries[index]) / np.diff(anniversaries)[index]
