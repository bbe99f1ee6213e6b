"""Decision dates that fall on the calendar's own hours, days, weeks or months.

The engines take the dates as evenly spaced, at 0, period, 2 · period and so on. On the calendar they are not:
months differ in length, and an hour is a smaller share of a leap year. This maps the one time to the other.
"""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from roval.models.series.calendar import Calendar
from roval.reading.curves.periods import add_months, month_number
from roval.reading.dates.zones import DAY

Step = timedelta | int  # a fixed length, or a number of months
STEPS: dict[str, Step] = {"hour": DAY / 24, "day": DAY, "week": 7 * DAY, "month": 1, "quarter": 3, "year": 12}
COMMON_YEAR = 365 * DAY
_NEARLY_WHOLE = 1e-6  # A count within this share of a period from a whole number is that number.


def in_years(step: Step) -> float:
    """Return a step's length as a share of a year that has 365 days, or twelve equal months."""
    return step / 12 if isinstance(step, int) else step / COMMON_YEAR


@dataclass(frozen=True)
class DecisionCalendar:
    """Decision dates on the calendar.

    Date k lies k `step`s after its start, and the engines put it at k · `period`.
    """

    calendar: Calendar
    step: Step
    period: float

    def moment_of(self, date: int) -> datetime:
        start = self.calendar.anniversary(0)
        return add_months(start, date * self.step) if isinstance(self.step, int) else start + date * self.step

    def time_of(self, date: int) -> float:
        return self.calendar.time_of(self.moment_of(date))

    def last_date_by(self, moment: datetime) -> int:
        start = self.calendar.anniversary(0)
        if not isinstance(self.step, int):
            return (moment - start) // self.step
        date = (month_number(moment) - month_number(start)) // self.step
        return date - (self.moment_of(date) > moment)

    def dates_in(self, years: float) -> float:
        """Return how many periods a time in years stands for, which need not be a whole number.

        Part of a year is that share of the calendar's year. But `719 / 8760` plainly counts hours, so a share
        that is whole only in a year of 365 days is read that way, in a leap year too.
        """
        if isinstance(self.step, int):
            return years / in_years(self.step)
        whole = math.floor(years + 1e-9)
        opening, closing = self.calendar.anniversary(whole), self.calendar.anniversary(whole + 1)
        before = (opening - self.calendar.anniversary(0)) / self.step
        counts = [before + (years - whole) * (year / self.step) for year in (closing - opening, COMMON_YEAR)]
        return next((round(x) for x in counts if abs(x - round(x)) < _NEARLY_WHOLE), counts[0])

    def mean(self, time: Any, _: Any) -> Any:
        """Return the calendar's t at an engine's time. A formula tree reads this as it reads a series."""
        import numpy as np

        years = 2 ** int(np.max(time, initial=0.0) + 2).bit_length()
        return np.interp(time, *_knots(self, years))


@lru_cache(maxsize=32)
def _knots(dates: DecisionCalendar, years: int) -> tuple[Any, Any]:
    """Return the engines' times and the calendar's at the points between which both run evenly."""
    import numpy as np

    calendar, step = dates.calendar, dates.step
    years = min(years, datetime.max.year - 1 - calendar.start.year)
    if isinstance(step, int):
        numbers = range(-1, 12 * years // step + 1)
        return dates.period * np.array(numbers), np.array([dates.time_of(date) for date in numbers])
    counts = [(calendar.anniversary(year) - calendar.anniversary(0)) / step for year in range(-1, years + 1)]
    return dates.period * np.array(counts), np.arange(-1.0, years + 1)
