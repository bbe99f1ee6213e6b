"""A typical year: twelve months that stand for any year.

Its rows have no year, or each of its months is taken from a different year, as in a TMY weather file.
"""

from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise

from roval.reading.curves.periods import Period, add_months, month_number, opens_month
from roval.reading.curves.yearless import LEAP_YEAR
from roval.reading.dates.zones import DAY

_LONGEST_YEAR = 366 * DAY
_NEARLY_A_YEAR = 360 * DAY
_ELEVEN_MONTHS = 334 * DAY


def in_year(period: Period, year: int) -> Period:
    """The period on the same date of another year. Whole months stay whole, whatever their length."""
    begin = period.begin.replace(year=year)
    if opens_month(period.begin) and opens_month(period.end):
        end = add_months(begin, month_number(period.end) - month_number(period.begin))
    else:
        end = begin + (period.end - period.begin)
    return Period(begin, end, period.value, period.place, period.ahead)


def on_leap_day(period: Period) -> bool:
    return period.begin.month == 2 and period.begin.day == 29


def is_spliced_from_years(periods: Sequence[Period]) -> bool:
    """Whether periods in order of time are months of different years that join up to make one year."""
    covered = sum((period.end - period.begin for period in periods), timedelta())
    longest = max(period.end - period.begin for period in periods)
    if (
        periods[-1].end - periods[0].begin <= _LONGEST_YEAR + DAY
        or covered > _LONGEST_YEAR
        or longest > 31 * DAY
    ):
        return False
    # Two years are too few to tell from a mistyped year or a gap, unless they make a whole year of days.
    if len({period.begin.year for period in periods}) < 3 and (covered < _NEARLY_A_YEAR or longest > DAY):
        return False
    moved = sorted((in_year(period, LEAP_YEAR), period.begin.year) for period in periods)
    # A few rows from years far apart are a sparse forecast, even if their months follow one another.
    if (
        sum({period.begin: period.end - period.begin for period, _ in moved}.values(), timedelta())
        < _ELEVEN_MONTHS
    ):
        return False
    # A move to another time zone carries a few hours over the end of each month.
    return all(
        abs(after.begin - before.end) <= DAY and (after.begin + DAY).day <= 2
        for (before, year), (after, next_year) in pairwise(moved)
        if year != next_year
    )


def as_one_year(periods: Sequence[Period]) -> tuple[Period, ...]:
    """The periods in order, all in one leap year. It has no 29 February unless the rows have a whole one."""
    moved = [in_year(period, LEAP_YEAR) for period in periods]
    leap_day = [period for period in moved if on_leap_day(period)]
    if sum((period.end - period.begin for period in leap_day), timedelta()) < DAY:
        # These hours were carried over from the day before or after by a move to another time zone.
        moved = [period for period in moved if not on_leap_day(period)]
        taken = {period.begin for period in moved}
        for period in leap_day:
            shift = next((each for each in (DAY, -DAY) if period.begin + each not in taken), None)
            if shift is not None:
                moved.append(period._replace(begin=period.begin + shift, end=period.end + shift))
    return tuple(sorted({(period.begin, period.end): period for period in moved}.values()))
