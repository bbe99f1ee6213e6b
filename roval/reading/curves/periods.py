"""Periods of the calendar, and how a message names them."""

from calendar import monthrange
from datetime import datetime, time, timedelta
from typing import NamedTuple

from roval.reading.dates.zones import DAY


class Span(NamedTuple):
    """From `begin` up to `end`, on a clock that never changes. The file's own clock is `ahead` of that."""

    begin: datetime
    end: datetime
    ahead: timedelta = timedelta()
    utc_offset: timedelta | None = None  # how far the steady clock is ahead of UTC, if that is known


class Period(NamedTuple):
    """A span with its value, and its place in the file: `line 7` or `cell D7`."""

    begin: datetime
    end: datetime
    value: float
    place: str
    ahead: timedelta = timedelta()


def add_months(moment: datetime, months: int) -> datetime:
    """The same day of a later month, or that month's last day if it is too short."""
    year, month = divmod(month_number(moment) + months, 12)
    return moment.replace(year, month + 1, min(moment.day, monthrange(year, month + 1)[1]))


def month_number(moment: datetime) -> int:
    return 12 * moment.year + moment.month - 1


def opens_month(moment: datetime) -> bool:
    return moment.day == 1 and moment.time() == time()


def span_name(begin: datetime, end: datetime) -> str:
    """`2027`, `Apr 2026 to Mar 2027` and the like, in the largest unit that is exact."""
    if begin.time() != time() or end.time() != time() or begin == end:
        return " to ".join(dict.fromkeys(f"{moment:%Y-%m-%d %H:%M}" for moment in (begin, end)))
    form = "%Y-%m-%d"
    if begin.day == end.day == 1:
        form = "%Y" if begin.month == end.month == 1 else "%b %Y"
    return " to ".join(dict.fromkeys(f"{moment:{form}}" for moment in (begin, end - DAY)))
