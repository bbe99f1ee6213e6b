"""Whether a dispatch's series can be read together, row by row."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import combinations

from roval.errors import Fault
from roval.models.series.extension import is_under_a_year
from roval.models.series.series import Series
from roval.reading.curves.periods import span_name
from roval.reading.dates.zones import DAY

_SLACK = 1 / 365  # A move to another time zone can leave some hours of a year without rows.


def finer_than_a_day(series: Sequence[Series]) -> list[Series]:
    return [each for each in series if each.shortest_row < DAY]


def clock_fault(series: Sequence[Series], dispatch_key: str) -> Fault | None:
    """Return the fault if two series are known to be on different clocks, or if one is local and one UTC."""
    for pair in combinations(finer_than_a_day(series), 2):
        known = {each.clock.utc_offset for each in pair}
        is_local = any(each.clock.has_summer_time and each.clock.utc_offset is None for each in pair)
        is_utc = any(each.clock == (timedelta(), False) for each in pair)
        if len(known - {None}) > 1 or (is_local and is_utc):
            first, second = (f"{each.name} is on {_clock_name(each)}" for each in pair)
            message = (
                f"its series are on different clocks: {first}, and {second}. "
                "So their hours would not line up. Give both the same `timezone`"
            )
            return Fault(message, key=dispatch_key)
    return None


def _clock_name(series: Series) -> str:
    if (offset := series.clock.utc_offset) is None:
        return "local time"
    return f"UTC{offset / timedelta(hours=1):+g}" if offset else "UTC"


def period_fault(series: Sequence[Series], begin: float, end: float, dispatch_key: str) -> Fault | None:
    """Return the fault if a fine series has no rows for a period, or if two repeat different years in it."""
    repeated = []
    for each in finer_than_a_day(series):
        calendar = each.calendar
        first, last = calendar.time_of(each.steps[0].begin), calendar.time_of(each.steps[-1].end)
        is_past = end > last + _SLACK and each.after is not None
        needed = f"{dispatch_key} reads {span_name(calendar.moment_at(begin), calendar.moment_at(end))}"
        if begin < first - _SLACK:
            message = f"holds {each.held}, but {needed}. Check the start date, or add the earlier rows"
            return Fault(message, key=f"series.{each.name}")
        if is_past and is_under_a_year(each.steps):
            message = (
                f"holds {each.held}, but {needed}. Rows for less than a year go on as their mean, "
                "which has no hours to dispatch. Give a whole year"
            )
            return Fault(message, key=f"series.{each.name}")
        if is_past and not each.is_typical:
            repeated.append(each)
    for one, other in combinations(repeated, 2):
        if abs(one.steps[-1].end - other.steps[-1].end) > DAY:
            message = (
                f"its series repeat different periods: {one.name} holds {one.held}, and {other.name} holds "
                f"{other.held}. So one year's weather would meet another's prices. Take both from the same "
                "year, or write the dates of one with no year, which makes it a typical year"
            )
            return Fault(message, key=dispatch_key)
    return None
