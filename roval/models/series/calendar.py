"""Dates as t, the time in years since the start."""

import math
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, date, datetime, timedelta
from functools import lru_cache

from roval.errors import Fault, InputError
from roval.reading.curves.periods import add_months


class OutsideCalendar(InputError):
    """A time that has no date, because its year is before 1 or after 9999."""


@dataclass(frozen=True)
class Calendar:
    """Converts between dates and t.

    t is 0 at the first instant of `start`, is whole on each anniversary, and runs evenly between. In a common
    year, the anniversary of 29 February is 28 February.
    """

    start: date

    def anniversary(self, years: int) -> datetime:
        return _anniversary(self.start, years)

    def time_of(self, moment: date) -> float:
        """Return the t of a datetime, or of a date's first instant."""
        if not isinstance(moment, datetime):
            moment = datetime(moment.year, moment.month, moment.day)
        years = moment.year - self.start.year
        years -= moment < self.anniversary(years)
        opening = self.anniversary(years)
        return years + (moment - opening) / (self.anniversary(years + 1) - opening)

    def hours_at(self, years: int) -> float:
        """Return the hours from the start to an anniversary."""
        return (self.anniversary(years) - self.anniversary(0)).total_seconds() / 3600

    def moment_at(self, t: float) -> datetime:
        """Return the moment at t to the millisecond, so that rounding does not fall short of midnight."""
        years = math.floor(t)
        opening = self.anniversary(years)
        seconds = (self.anniversary(years + 1) - opening).total_seconds() * (t - years)
        return opening + timedelta(milliseconds=round(1000 * seconds))


@lru_cache(maxsize=4096)
def _anniversary(start: date, years: int) -> datetime:
    if not MINYEAR <= start.year + years <= MAXYEAR:
        message = (
            f"counting from {start}, the dates reach the year {start.year + years:.6g}, but the calendar "
            f"has only the years {MINYEAR} to {MAXYEAR}. Check the start, and how far the dates run"
        )
        raise OutsideCalendar(Fault(message))
    return add_months(datetime(start.year, start.month, start.day), 12 * years)
