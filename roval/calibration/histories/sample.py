"""A history with its time steps, in logarithms if it is positive."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roval.calibration.histories.clock import Clock, clock_of
from roval.calibration.histories.history import Floats, History, gaps_in_days
from roval.calibration.histories.resampling import period_counts, resample
from roval.calibration.histories.windows import Windows
from roval.calibration.options import Aggregate, Period
from roval.numerics.arrays import Array

_FEWEST_DAYS, _MOST_DAYS = 5, 4000
_LARGEST = 1e30


@dataclass(frozen=True, eq=False)
class Sample:
    """A history on the clock of its fit. With `windows`, each value is a mean over a period."""

    history: History
    clock: Clock
    means_of: Period | None = None
    windows: Windows | None = None

    @cached_property
    def coarse(self) -> "Sample":
        """The sample if it is daily or coarser; else its daily means, or weekly ones over many years."""
        history, gaps = self.history, gaps_in_days(self.history.dates)
        if np.median(gaps) >= 0.9:
            return self
        period = Period.DAY if gaps.sum() <= _MOST_DAYS else Period.WEEK
        counts = period_counts(history, period)
        if len(counts) < _FEWEST_DAYS:
            return self
        # The mean of part of a day would carry the shape of its hours.
        whole = np.ones(len(counts), dtype=bool)
        whole[[0, -1]] = counts[[0, -1]] >= 0.95 * counts[[1, -2]]
        means = _only(resample(history, period, Aggregate.MEAN), whole)
        clock, in_each = clock_of(means.dates), np.median(self.windows.counts) if self.windows else 1.0
        return Sample(means, clock, period, Windows.of(clock, counts[whole] * in_each))

    @cached_property
    def in_logs(self) -> bool:
        return bool(np.all(self.history.values > 0))

    @cached_property
    def levels(self) -> Floats:
        return np.log(self.history.values) if self.in_logs else self.history.values

    @cached_property
    def times(self) -> Floats:
        return np.append(0.0, np.cumsum(self.clock.steps))

    @cached_property
    def step(self) -> float:
        return float(np.median(self.clock.steps))

    @property
    def smoothing(self) -> float:
        """The usual period's `Windows.smoothing`, or 0 if the values are not means."""
        return float(np.median(self.windows.smoothing)) if self.windows else 0.0

    def check_size(self) -> None:
        """Refuse values so large that their fourth power, which the error of a variance takes, overflows."""
        size = np.abs(self.history.values).max()
        if size and not 1 / _LARGEST < size < _LARGEST:
            raise self.history.refusal(
                f"values of {size:.2g} are beyond the filter. Change their unit with --scale."
            )

    def without(self, first: int, last: int) -> "Sample":
        """Return the sample with a gap in place of the observations from `first` to `last`."""
        keep = np.ones(len(self.times), dtype=bool)
        keep[first : last + 1] = False
        clock = Clock(np.diff(self.times[keep]), self.clock.kind)
        windows = self.windows.only(keep) if self.windows else None
        return replace(self, history=_only(self.history, keep), clock=clock, windows=windows)

    def spliced(self, index: int) -> "Sample":
        """Return the sample without the move that leads to `index`, by shifting all earlier values."""
        levels = self.levels.copy()
        levels[:index] += levels[index] - levels[index - 1]
        return replace(self, history=replace(self.history, values=np.exp(levels) if self.in_logs else levels))


def _only(history: History, keep: Array) -> History:
    return replace(history, dates=history.dates[keep], values=history.values[keep], lines=history.lines[keep])
