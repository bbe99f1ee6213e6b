"""Whether times mark the starts or the ends of their intervals, and how long those are."""

import re
from datetime import datetime, time, timedelta
from heapq import nsmallest
from itertools import pairwise

from roval.reading.dates.date_column import DateColumn
from roval.reading.dates.date_order import Dated
from roval.reading.dates.zones import HOUR
from roval.reading.options import DatesAre
from roval.reading.tabular.headings import names_ends, names_starts
from roval.reading.tabular.table import Table

_MIDNIGHT = time()
_RANGE = re.compile(r":\d\d.{0,9}( - | to | bis |[~至]|/\d{4})|^\d\d?(:\d\d)* ?[-–] ?\d\d?(:\d\d)*$")
_END_OF_DAY = re.compile(r"(?<![\d:])24:?00| 24$|^1900-01-01|^1(\.0)?$")


def marks_ends(table: Table, written: DateColumn, dates: Dated) -> bool:
    """Whether times mark ends of intervals, by the option, the heading, a 24:00 or their whole days."""
    if written.numbered or _RANGE.search(str(next(iter(dates)).cell(written.columns[-1]))):
        return False
    if table.options.dates_are:
        return table.options.dates_are == DatesAre.ENDS
    heading = _heading(table, written)
    if names_starts(heading) or names_ends(heading):
        return not names_starts(heading)
    midnights = [
        str(row.cell(written.columns[-1])) for row, date in dates.items() if date.time() == _MIDNIGHT
    ]
    if midnights and all(map(_END_OF_DAY.search, midnights)):
        return True
    if max(dates.values()).time() != _MIDNIGHT:
        return False
    first, second = nsmallest(2, set(dates.values()))
    return (first - (second - first)).time() == _MIDNIGHT and first.time() != _MIDNIGHT


def doubts_about_ends(table: Table, written: DateColumn, starts: Dated) -> list[str]:
    """Warn if times were taken as starts although the last day has one instant, which suggests ends."""
    settled = written.numbered or table.options.dates_are or names_starts(_heading(table, written))
    last = max(starts, key=starts.__getitem__)
    if settled or not written.within_day or written.dates[last].time() != _MIDNIGHT:
        return []
    return [
        f"the last day has only its 00:00, on line {last.line}. Each time is read as the start of its "
        "interval; if it is the end, give --dates-are ends."
    ]


def _heading(table: Table, written: DateColumn) -> str:
    """Return the heading of the times with what stands under it, as Ending may under Hour."""
    name, labels = table.own_name(written.columns[-1]), table.own_labels(written.columns[-1])
    return " ".join(labels[labels.index(name) :]) if name in labels else name


def to_starts(ends: Dated, length: timedelta | None) -> Dated:
    if length:
        return {row: end - length for row, end in ends.items()}
    moments = sorted(set(ends.values()), reverse=True)
    start = {end: end - each for end, each in zip(moments, interval_lengths(moments), strict=True)}
    return {row: start[end] for row, end in ends.items()}


def interval_lengths(moments: list[datetime]) -> list[timedelta]:
    """Return each interval's length: to the next time, if that is the usual step there, which may change."""
    steps = [abs(after - before) for before, after in pairwise(moments)]
    usual = min(steps)
    longest = max(HOUR, usual)
    lengths = []
    for index, step in enumerate(steps):
        if step != usual and step <= longest and steps[index : index + 3] == [step] * 3:
            usual = step
        lengths.append(min(step, usual))
    return [*lengths, lengths[-1]]
