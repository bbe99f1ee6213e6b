"""Times as they are written, put on a clock that never changes, each at the start of its interval."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from enum import StrEnum
from itertools import accumulate

from roval.reading.dates.date_column import DateColumn
from roval.reading.dates.date_order import Dated
from roval.reading.dates.intervals import marks_ends, to_starts
from roval.reading.dates.summer_time import LocalTimes
from roval.reading.dates.zones import NO_TIME, ClockChange, offset_at, standard_offset, zone_named
from roval.reading.tabular.cells import Row, as_text, is_missing
from roval.reading.tabular.table import Table


class SteadyClock(StrEnum):
    AS_WRITTEN = "as written"
    STANDARD = "with summer time taken out"
    UTC = "converted to UTC"


@dataclass(frozen=True)
class Times:
    """The file's own clock is `ahead` of `dates` on the rows where the two differ."""

    dates: Dated
    ahead: dict[Row, timedelta] = field(default_factory=dict)
    clock: SteadyClock = SteadyClock.AS_WRITTEN
    were_ends: bool = False
    utc_offset: timedelta | None = None  # how far `dates` are ahead of UTC, if the file or the options say


def steady_times(
    table: Table, written: DateColumn, values: Collection[int], length: timedelta | None = None
) -> Times:
    """Put the times on standard time. `values` are the columns to be read, and `length` is an interval's."""
    name = table.options.timezone
    zone = zone_named(name, table.file) if name else None
    dates, offsets = written.dates, written.offsets
    universal = {row: date - offsets.get(row, NO_TIME) for row, date in dates.items()} if offsets else dates
    in_utc = bool(offsets) or written.in_utc
    if not written.within_day:
        if zone is None or not in_utc or not any(date.hour for date in dates.values()):
            return Times(dates)
        return Times({row: date + _offset_of_utc(zone, date) for row, date in universal.items()})
    if zone and in_utc:
        offsets = {row: _offset_of_utc(zone, date) for row, date in universal.items()}
        dates = {row: date + offsets[row] for row, date in universal.items()}
    ends = marks_ends(table, written, dates)
    starts = to_starts(universal, length) if ends else universal
    if zone and in_utc:
        standard = standard_offset(zone)
        ahead = {row: offset - standard for row, offset in offsets.items()}
        return Times(
            {row: date + standard for row, date in starts.items()},
            ahead,
            SteadyClock.STANDARD,
            ends,
            standard,
        )
    if offsets:
        return Times(starts, offsets, SteadyClock.UTC, ends, NO_TIME)
    stated = standard_offset(zone) if zone else NO_TIME if in_utc else None
    if ahead := _summer_time(table, written, starts, values, zone):
        return Times(
            {row: date - ahead[row] for row, date in starts.items()},
            ahead,
            SteadyClock.STANDARD,
            ends,
            stated,
        )
    return Times(starts, were_ends=ends, utc_offset=stated)


def _offset_of_utc(zone: tzinfo, moment: datetime) -> timedelta:
    return moment.replace(tzinfo=UTC).astimezone(zone).utcoffset() or NO_TIME


def _summer_time(
    table: Table, written: DateColumn, dates: Dated, values: Collection[int], zone: tzinfo | None
) -> dict[Row, timedelta]:
    """Return how far each row's clock is ahead of standard time, or nothing if it never changes."""
    blank = set(dates) if values else set()
    for column in values:
        missing = set(filter(is_missing, {row.cell(column) for row in dates}))
        blank = {row for row in blank if row.cell(column) in missing} if missing else set()
    valued = (date for row, date in dates.items() if row not in blank) if blank else dates.values()
    local = LocalTimes(valued)
    changes = local.changes_in(zone) if zone else local.find_changes()
    if skipped := next(filter(local.contradicts, changes), None):
        if zone is None and table.options.repeats:
            return {}
        row = next(r for r, date in dates.items() if skipped.begin <= date < skipped.end and r not in blank)
        raise table.error(_no_such_time(dates[row], table.options.timezone), written.columns[0], row)
    levels = list(accumulate((change.shift for change in changes), initial=NO_TIME))
    if zone:
        before = changes[0].begin - abs(changes[0].shift) * 3 if changes else next(iter(dates.values()))
        base = offset_at(zone, before) - standard_offset(zone)
    elif changes:
        base = -min(levels)
    else:
        return {}
    levels, ends = [base + level for level in levels], [change.end for change in changes]
    ahead = {row: levels[bisect_right(ends, date)] for row, date in dates.items()}
    for change, rows in _repeated_rows(dates, changes).items():
        for row in written.second_pass.intersection(rows) or _second_pass(dates, rows):
            ahead[row] += change.shift
    return ahead


def _no_such_time(start: datetime, zone: str | None) -> str:
    when = as_text(start)
    if zone:
        return (
            f"this row starts at {when}, which clocks skip in {zone}. Check --timezone, and leave it out if "
            "the file's clock never changes."
        )
    return (
        f"this row starts at {when}, which clocks skip, yet the file repeats an hour when they go back. "
        "Empty its value, or give --repeats first, last or mean to merge the repeated hour."
    )


def _repeated_rows(dates: Dated, changes: list[ClockChange]) -> dict[ClockChange, list[Row]]:
    """Return the rows in each stretch that the clock shows twice, in the order of the file's time."""
    back = [change for change in changes if change.goes_back]
    edges = [edge for change in back for edge in (change.begin, change.end)]
    rows = list(dates)
    if dates[rows[0]] > dates[rows[-1]]:
        rows.reverse()
    found = defaultdict(list)
    for row in rows if back else ():
        if (place := bisect_right(edges, dates[row])) % 2:
            found[back[place // 2]].append(row)
    return found


def _second_pass(dates: Dated, rows: list[Row]) -> list[Row]:
    """Return the rows that come after the clock went back, which is the later of two with one time."""
    by_time = defaultdict(list)
    for row in rows:
        by_time[dates[row]].append(row)
    second: list[Row] = []
    for same in by_time.values():
        if len(same) > 1:
            # Copies of a row stand next to it; copies of the whole file are far apart.
            together = abs(same[-1].line - same[0].line) < len(rows)
            second += same[len(same) // 2 :] if together else same[1::2]
        elif any(rows.index(row) < rows.index(same[0]) and dates[row] < dates[same[0]] for row in second):
            second += same
    return second
