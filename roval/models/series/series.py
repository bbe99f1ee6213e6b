"""A series: a value at each moment of the calendar, read as its mean over a window of t."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from roval import limits
from roval.errors import Fault
from roval.models.series.calendar import Calendar
from roval.models.series.steps import SeriesStep
from roval.reading.curves.periods import Period, span_name

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from roval.models.series.integral import Floats, Integral

_MOST_SPANS_LISTED = 6


def digest_of(steps: tuple[SeriesStep, ...], calendar: Calendar) -> str:
    lines = (f"{step.begin.isoformat()} {step.end.isoformat()} {step.value!r}" for step in steps)
    return hashlib.sha256("\n".join([calendar.start.isoformat(), *lines]).encode()).hexdigest()


class Clock(NamedTuple):
    """What a file shows of the clock that its rows are on."""

    utc_offset: timedelta | None = None  # on the start date, if that is known
    has_summer_time: bool = False


@dataclass(frozen=True)
class Series:
    """A named step function of time.

    `periods` are the rows as they were given, `steps` are what they resolve to, and `after` is the growth
    past them. Two series are equal if their names, digests and clocks are, wherever they were read from.
    """

    name: str
    digest: str
    calendar: Calendar = field(compare=False)
    periods: tuple[Period, ...] = field(compare=False, repr=False)
    steps: tuple[SeriesStep, ...] = field(compare=False, repr=False)
    after: float | None = field(compare=False)
    file: str | None = field(compare=False)
    column: str | None = field(compare=False)
    unit: str | None = field(compare=False)
    cautions: tuple[str, ...] = field(compare=False)
    clock: Clock = field(default_factory=Clock)
    is_typical: bool = False  # Its rows stand for any year.

    def mean(self, begin: ArrayLike, end: ArrayLike) -> Floats:
        """Return the mean over each [begin, end), or the value at an instant.

        It is NaN where `fault` finds a fault.
        """
        if getattr(begin, "ndim", 1) or getattr(end, "ndim", 1):
            return self._mean(begin, end)
        window = float(cast(float, begin)), float(cast(float, end))
        if window not in self._single_means:
            self._single_means[window] = self._mean(*window)
        return self._single_means[window]

    @cached_property
    def _single_means(self) -> dict[tuple[float, float], Floats]:
        """The means of single windows so far, as simulations ask for the same few again and again."""
        return {}

    def _mean(self, begin: ArrayLike, end: ArrayLike) -> Floats:
        from roval.models.series.integral import windows

        begins, ends = windows(begin, end)
        return self._integral(ends.max(initial=-math.inf)).mean(begins, ends)[()]

    def fault(self, begin: ArrayLike, end: ArrayLike) -> Fault | None:
        """Return why the first window that has no mean has none."""
        import numpy as np

        from roval.models.series.integral import windows

        begins, ends = (times.ravel() for times in windows(begin, end))
        integral = self._integral(ends.max(initial=-math.inf))
        failed = np.flatnonzero(np.isnan(integral.mean(begins, ends)))[:1]
        if not failed.size:
            return None
        (first,), _ = integral.steps_read(begins[failed], ends[failed])
        step = first + np.argmax(np.isnan(integral.values[first:]))
        if step < len(integral.edges) - 1:
            gap = self._span_name(*integral.edges[step : step + 2])
            fix = f"There is no value for {gap}. Add `between: step` or `between: linear`."
        elif self.after is None:
            fix = "Add `after`, a growth a year past the last row: `after: 2%`, or `after: 0` for none."
        else:
            fix = f"`after` goes on for at most {limits.YEARS:,} years."
        needed = self._span_name(begins[failed[0]], ends[failed[0]])
        message = f"{self._source} holds {self.held}, but the valuation reads {needed}. {fix}"
        return Fault(message, key=f"series.{self.name}")

    def caution(self, earliest_t: float) -> str | None:
        """Return a warning if the valuation reads the series over a year before its first row."""
        if self.calendar.time_of(self.steps[0].begin) - earliest_t <= 1 + 1e-9:
            return None
        return (
            f"series.{self.name}: {self._source} holds {self.held}, but the valuation reads it from "
            f"{self.calendar.moment_at(earliest_t):%Y-%m-%d}. Its first value, {self.steps[0].value:g}, "
            "stands until then. Check the start date, or add the earlier periods."
        )

    @property
    def edges(self) -> tuple[float, ...]:
        """The times at which the series jumps, and the end of its last row. It is constant between them."""
        jumps = [after.begin for before, after in pairwise(self.steps) if after.value != before.value]
        return tuple(map(self.calendar.time_of, [*jumps, self.steps[-1].end]))

    def edges_until(self, t: float) -> Floats:
        """Return the times before `t` at which the series jumps, including those that `after` adds."""
        integral = self._integral(t)
        edges = integral.edges[1:][integral.values[1:] != integral.values[:-1]]
        return edges[edges < t]

    def edges_within(self, begin: float, end: float) -> Floats:
        """Return the times strictly between `begin` and `end` at which a row or a gap begins or ends."""
        edges = self._integral(end).edges[1:]
        return edges[edges.searchsorted(begin, "right") : edges.searchsorted(end)]

    @cached_property
    def shortest_row(self) -> timedelta:
        return min(period.end - period.begin for period in self.periods)

    def record(self) -> dict[str, Any]:
        """Return the rows as plain JSON data.

        A period is its first instant and the instant at which it is over.
        """
        return {
            "file": self.file,
            "column": self.column,
            "unit": self.unit,
            "digest": self.digest,
            "periods": [
                [moment.isoformat().removesuffix("T00:00:00") for moment in (period.begin, period.end)]
                for period in self.periods
            ],
            "values": [period.value for period in self.periods],
        }

    def _integral(self, until: float) -> Integral:
        beyond = until - self.calendar.time_of(self.steps[-1].end)
        if self.after is None or beyond < -1e-6:
            return _integral(self, 0)
        # Powers of two keep the cache small.
        return _integral(self, min(2 ** int(min(beyond, limits.YEARS) + 1).bit_length(), limits.YEARS))

    @property
    def _source(self) -> str:
        return "it" if self.file is None else f"{self.file} ({self.column})"

    @property
    def held(self) -> str:
        runs = [[self.steps[0].begin, self.steps[-1].end]]
        for step in self.steps:
            if step.value is None:
                runs[-1:] = [[runs[-1][0], step.begin], [step.end, runs[-1][1]]]
        names = [span_name(*run) for run in runs]
        if len(names) > _MOST_SPANS_LISTED:
            return f"{span_name(runs[0][0], runs[-1][1])} with {len(runs) - 1} gaps"
        return ", ".join(names)

    def _span_name(self, begin: float, end: float) -> str:
        if max(abs(begin), abs(end)) > 2 * limits.YEARS:
            return f"t = {begin:g} to {end:g}"
        return span_name(self.calendar.moment_at(begin), self.calendar.moment_at(end))


@lru_cache(maxsize=32)
def _integral(series: Series, years: int) -> Integral:
    from roval.models.series.integral import integral_of

    return integral_of(series.steps, series.calendar, series.after or 0.0, years)
