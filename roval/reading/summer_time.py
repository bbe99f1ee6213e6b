"""Hourly data in local time, where one hour comes twice each autumn and one is missing each spring."""

from collections import Counter
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from roval.reading.date_order import Dated

# A zone for each way that clocks change, and the hours by which labels run ahead of its clock: American
# markets name an hour by its end, and some give Central hours in Eastern time.
_CLOCKS = (
    *((f"Europe/{city}", 0) for city in ("London", "Brussels", "Helsinki")),
    *(("America/New_York", lead) for lead in (0, 1, 2)),
)


def to_standard_time(dates: Dated) -> Dated | None:
    """The dates with summer time taken out, or None unless the only repeats are those of a clock change."""
    repeats = [moment for moment, count in Counter(dates.values()).items() if count > 1]
    if not repeats:
        return None
    fitting = (
        _shifted(dates, *clock)
        for clock in _CLOCKS
        if all(first > second for first, second in (_summer_shifts(moment, *clock) for moment in repeats))
    )
    # Two zones may share an autumn but not a spring, and there the wrong one makes hours collide.
    return max(fitting, key=lambda standard: len(set(standard.values())), default=None)


def _shifted(dates: Dated, zone: str, lead: int) -> Dated:
    rows = list(dates)
    if dates[rows[0]] > dates[rows[-1]]:
        rows.reverse()
    standard, seen = {}, set()
    for row in rows:
        shifts = _summer_shifts(moment := dates[row], zone, lead)
        standard[row] = moment - (shifts[1] if moment in seen else max(shifts))
        seen.add(moment)
    return {row: standard[row] for row in dates}


def _summer_shifts(moment: datetime, zone: str, lead: int) -> list[timedelta]:
    """How far the clock is ahead of standard time when it first shows `moment`, and when it does again."""
    shown = moment - timedelta(hours=lead)
    return [ZoneInfo(zone).dst(shown.replace(fold=fold)) or timedelta() for fold in (0, 1)]
