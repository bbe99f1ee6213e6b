"""Days of 23 or 25 hours, whose periods are numbered straight through a clock change."""

from collections import Counter, defaultdict
from datetime import datetime, timedelta

from roval.reading.dates.date_order import Dated
from roval.reading.dates.zones import DAY, HOUR, NO_TIME, ClockChange, clock_changes, every_zone, zone_named
from roval.reading.tabular.cells import Row, as_text, quoted
from roval.reading.tabular.table import Table


def local_times(
    table: Table, column: int, days: Dated, elapsed: dict[Row, timedelta], odd: dict[datetime, timedelta]
) -> tuple[Dated, frozenset[Row]]:
    """Return the local times, and the rows after clocks went back.

    An `odd` day is that much over 24 hours.
    """
    dates = {row: day + elapsed[row] for row, day in days.items()}
    # A run of short days is a file that lacks its last hour.
    lone = {
        day
        for day, excess in odd.items()
        if excess > NO_TIME or not odd.get(day - DAY) == excess == odd.get(day + DAY)
    }
    by_day = defaultdict(list)
    for row, day in days.items():
        if day in lone:
            by_day[day].append(row)
    second: list[Row] = []
    for day, rows in by_day.items():
        change = _change_on(table, day, odd[day])
        extra = [row for row in rows if elapsed[row] >= DAY]
        if extra and change is None:
            zone = table.options.timezone
            remedy = f" in {zone}. Check --timezone" if zone else ". Correct it"
            message = (
                f"{quoted(extra[0].cell(column))} is past the end of {as_text(day)}, and clocks do not go "
                f"back that day{remedy}."
            )
            raise table.error(message, column, extra[0])
        if change is None:
            continue
        if extra and _stands_in_the_night(rows, extra, elapsed):
            repeated = dates[rows[rows.index(extra[0]) - 1]].replace(minute=0)
            dates |= {row: repeated + elapsed[row] - DAY for row in extra}
            second += extra
        elif change.goes_back:
            second += [row for row in rows if dates[row] >= change.end]
            dates |= {row: dates[row] + change.shift for row in rows if dates[row] >= change.end}
        elif any(change.begin <= dates[row] < change.end for row in rows):
            dates |= {row: dates[row] + change.shift for row in rows if dates[row] >= change.begin}
    return dates, frozenset(second)


def _stands_in_the_night(rows: list[Row], extra: list[Row], elapsed: dict[Row, timedelta]) -> bool:
    """Whether the extra hour has the spare number but its true place, as in hours that run 1, 2, 25, 3."""
    others = [elapsed[row] for row in rows if row not in extra]
    place = rows.index(extra[0])
    return others == sorted(others) and 0 < place < len(others) and others[place] <= 4 * HOUR


def _change_on(table: Table, day: datetime, excess: timedelta) -> ClockChange | None:
    name = table.options.timezone
    if not name and abs(excess) > HOUR:
        return None
    zones = [zone_named(name, table.file)] if name else every_zone()
    changes = Counter(
        change
        for zone in zones
        for change in clock_changes(zone, day, day + DAY)
        if change.shift == -excess or (name and not change.goes_back and excess < -change.shift)
    )
    return max(changes, key=changes.__getitem__, default=None)
