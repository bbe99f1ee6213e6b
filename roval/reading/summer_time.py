"""Hourly data in local time, where one hour comes twice each autumn and one is missing each spring."""

from collections import Counter
from datetime import datetime, timedelta
from functools import cache

from roval.reading.dates import Dated

_HOUR = timedelta(hours=1)


def to_standard_time(dates: Dated) -> Dated | None:
    """The dates with summer time taken out, or None unless the only repeats are those of a clock change."""
    repeats = [moment for moment, count in Counter(dates.values()).items() if count > 1]
    if not repeats or not 1 <= (hour := repeats[0].hour) <= 3:
        return None
    american = repeats[0].month == 11
    if any(moment.replace(minute=0) != _summer(moment.year, hour, american)[1] for moment in repeats):
        return None
    rows = list(dates)
    if dates[rows[0]] > dates[rows[-1]]:
        rows.reverse()
    standard, seen = {}, set()
    for row in rows:
        moment = dates[row]
        start, repeated_hour = _summer(moment.year, hour, american)
        in_summer = start <= moment < repeated_hour + _HOUR and moment not in seen
        standard[row] = moment - _HOUR * in_summer
        seen.add(moment)
    return {row: standard[row] for row in dates}


@cache
def _summer(year: int, hour: int, american: bool) -> tuple[datetime, datetime]:
    """When summer time starts, and the hour that is repeated at its end, by the clock on the wall."""
    if american:
        return _sunday_from(year, 3, 8, 2), _sunday_from(year, 11, 1, hour)
    return _sunday_from(year, 3, 25, hour), _sunday_from(year, 10, 25, hour)


def _sunday_from(year: int, month: int, day: int, hour: int) -> datetime:
    earliest = datetime(year, month, day, hour)
    return earliest + timedelta(days=6 - earliest.weekday())
