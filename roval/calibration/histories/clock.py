"""Time steps in years, from the dates.

Calendar months are twelfths of a year. A market that shuts at weekends moves about as much from Friday to
Monday as on any other day, so its steps are counted in trading days and scaled to the calendar time that the
sample spans. Anything else runs on calendar time.
"""

from dataclasses import dataclass

import numpy as np

from roval.calibration.histories.history import Dates, Floats, gaps_in_days

DAYS_A_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class Clock:
    """The years from each observation to the next."""

    steps: Floats
    kind: str

    @property
    def years(self) -> float:
        return float(self.steps.sum())

    @property
    def steps_a_year(self) -> float:
        return len(self.steps) / self.years


def clock_of(dates: Dates) -> Clock:
    gaps = gaps_in_days(dates)
    months = np.diff(dates.astype("datetime64[M]")).astype(float)
    # The first or last trading day of a month is within a few days of the same place each time.
    if np.all(months >= 1) and np.all(np.abs(np.cumsum(gaps - months * DAYS_A_YEAR / 12)) <= 6):
        return Clock(months / 12, "calendar months")
    days = dates.astype("datetime64[D]")
    daily = np.all(np.diff(days).astype(float) >= 1) and np.median(gaps) < 2.5
    saturday_share = np.mean(np.is_busday(days, weekmask="Sat"))
    if daily and saturday_share < 0.03 and gaps.sum() >= 7:
        weekdays = np.busday_count(days[:-1], days[1:])
        # One missing weekday is a holiday; more are days of trading that the file lacks.
        trading_days = np.where(weekdays <= 2, 1.0, weekdays)
        return Clock(trading_days * gaps.sum() / trading_days.sum() / DAYS_A_YEAR, "trading days")
    return Clock(gaps / DAYS_A_YEAR, "calendar time")
