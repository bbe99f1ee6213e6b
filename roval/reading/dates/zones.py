"""Time zones, and the moments at which their clocks change."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from roval.errors import Fault, InputError
from roval.spelling import closest

NO_TIME, MINUTE, HOUR, DAY = timedelta(), timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)

_FIXED_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?")
_WEEK = 7 * DAY


class ClockChange(NamedTuple):
    """The clock skips the times from `begin` up to `end`, or with a negative `shift` shows them twice."""

    begin: datetime
    shift: timedelta

    @property
    def end(self) -> datetime:
        return self.begin + abs(self.shift)

    @property
    def goes_back(self) -> bool:
        return self.shift < NO_TIME


def zone_named(name: str, file: str) -> tzinfo:
    wanted = name.strip().lower().replace(" ", "_")
    if fixed := _FIXED_OFFSET.fullmatch(wanted):
        return timezone(int(fixed[1] + "1") * (int(fixed[2]) * HOUR + int(fixed[3] or 0) * MINUTE))
    if wanted in _zone_names():
        return ZoneInfo(_zone_names()[wanted])
    city = next((each for key, each in _zone_names().items() if key.endswith(f"/{wanted}")), None)
    close = city or closest(name, _zone_names().values(), 0.8)
    hint = f"Did you mean {close}?" if close else "Write it like Europe/Berlin, America/Chicago or UTC+10."
    raise InputError(Fault(f"--timezone {name!r} is not a time zone. {hint}", file))


@cache
def every_zone() -> tuple[tzinfo, ...]:
    return tuple(map(ZoneInfo, _zone_names().values()))


def offset_at(zone: tzinfo, local: datetime) -> timedelta:
    """Return the offset from UTC. For a time that a clock change skips or repeats, it is the earlier one."""
    return zone.utcoffset(local) or NO_TIME


def standard_offset(zone: tzinfo) -> timedelta:
    """Return the zone's winter offset in one fixed year, so that files of different years share a clock."""
    return min(offset_at(zone, datetime(2025, month, 1)) for month in (1, 7))


def clock_changes(zone: tzinfo, first: datetime, last: datetime) -> list[ClockChange]:
    """Return the clock changes that end after `first`, which is a whole minute, and no later than `last`."""
    changes = []
    while first < last:
        later = min(first + _WEEK, last)
        before = offset_at(zone, first)
        if shift := offset_at(zone, later) - before:
            low, high = 0, (later - first) // MINUTE
            while high - low > 1:
                middle = (low + high) // 2
                unchanged = offset_at(zone, first + middle * MINUTE) == before
                low, high = (middle, high) if unchanged else (low, middle)
            changes.append(ClockChange(first + high * MINUTE - abs(shift), shift))
        first = later
    return changes


@cache
def _zone_names() -> dict[str, str]:
    # "localtime" is the machine's own zone, which must not decide how a file is read.
    return {name.lower(): name for name in sorted(available_timezones() - {"localtime"})}
