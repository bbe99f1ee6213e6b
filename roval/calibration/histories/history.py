"""A series as arrays, cut to the dates that are wanted."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Self

import numpy as np
from numpy.typing import NDArray

from roval.errors import Fault, InputError, RefusedError
from roval.reading.dates.standard_time import SteadyClock
from roval.reading.series import Reading, Series

Floats = NDArray[np.float64]
Dates = NDArray[np.datetime64]

# Beyond these, squares overflow or vanish.
_LARGEST, _SMALLEST = 1e100, 1e-100
_EPOCH = datetime(1970, 1, 1)
_ISO_DATE = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d:\d\d)?)?)?")


@dataclass(frozen=True, eq=False)
class History:
    """Values on increasing dates. `notes` say what was done to them after reading.

    Times within the day run evenly through clock changes. `ahead` is as in `Series`.
    """

    dates: Dates
    values: Floats
    lines: NDArray[np.int64]
    reading: Reading
    notes: tuple[str, ...] = ()
    ahead: tuple[tuple[datetime, timedelta], ...] = ()
    in_utc: bool = False

    @classmethod
    def of(cls, series: Series, scale: float = 1.0) -> Self:
        # Several times faster than NumPy's own conversion.
        seconds = np.array([(moment - _EPOCH).total_seconds() for moment in series.dates])
        dates = np.round(seconds * 1000).astype(np.int64).astype("datetime64[ms]")
        notes = () if scale == 1 else (f"multiplied by {scale:.12g}",)
        values = np.array([value * scale for value in series.values])
        in_utc = series.clock == SteadyClock.UTC
        history = cls(dates, values, np.array(series.lines), series.reading, notes, series.ahead, in_utc)
        if (index := first_out_of_range(values)) is not None:
            raise history.refusal(f"{values[index]:g} is beyond what can be fitted. Check it.", index)
        return history

    @property
    def local_dates(self) -> Dates:
        """The dates on the file's own clock, which decides what day or month a time is in."""
        if not self.ahead:
            return self.dates
        changes, amounts = zip(*self.ahead, strict=True)
        latest = np.searchsorted(np.array(changes, dtype=self.dates.dtype), self.dates, side="right") - 1
        local: Dates = self.dates + np.array(amounts, dtype="timedelta64[ms]")[latest.clip(min=0)]
        return local

    def between(self, since: str | date | None, until: str | date | None) -> Self:
        """Return the observations from `since` to the end of `until`. Each is a year, month or day."""
        keep = np.ones(len(self.dates), dtype=bool)
        if since is not None:
            keep &= self.local_dates >= _period("--since", since)
        if until is not None:
            keep &= self.local_dates < _period("--until", until) + 1
        if not keep.any():
            span = f"{self.label(0)} to {self.label(-1)}"
            raise self.refusal(f"nothing is left between --since and --until: the data run from {span}.")
        notes = () if keep.all() else (f"{np.sum(~keep):,} outside --since and --until left out",)
        return replace(
            self,
            dates=self.dates[keep],
            values=self.values[keep],
            lines=self.lines[keep],
            notes=self.notes + notes,
        )

    def label(self, index: int) -> str:
        """Return an observation's date as text, with the time of day only if the series has times."""
        dates = self.dates if self.in_utc else self.local_dates
        if np.all(dates == dates.astype("datetime64[D]")):
            return str(dates[index].astype("datetime64[D]"))
        whole_minutes = np.all(dates == dates.astype("datetime64[m]"))
        return str(np.datetime_as_string(dates[index], "m" if whole_minutes else "s")).replace("T", " ")

    def refusal(self, message: str, index: int | None = None) -> RefusedError:
        line = None if index is None else int(self.lines[index])
        return RefusedError(Fault(message, self.reading.file, line, self.reading.column))


def first_out_of_range(values: Floats) -> int | None:
    size = np.abs(values)
    odd = np.flatnonzero((size > _LARGEST) | ((size > 0) & (size < _SMALLEST)))
    return int(odd[0]) if len(odd) else None


def gaps_in_days(dates: Dates) -> Floats:
    return np.diff(dates) / np.timedelta64(1, "D")


def _period(flag: str, bound: str | date) -> np.datetime64:
    """Parse a bound in its own unit, so that adding 1 gives the next year, month or day."""
    text = bound.strip() if isinstance(bound, str) else bound.isoformat()[:16]
    fault = Fault(f"{text!r} is not a date. Write it as 2024, 2024-03 or 2024-03-31.", key=flag)
    if not _ISO_DATE.fullmatch(text):
        raise InputError(fault)
    try:
        return np.datetime64(text)
    except ValueError as error:
        raise InputError(fault) from error
