"""Dates as they are written, in one column or spread over several."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from itertools import pairwise

from roval.reading.dates.date_forms import time_of_day
from roval.reading.dates.date_order import Dated, read_dates
from roval.reading.dates.period_numbers import NumberedTimes, numbered_times
from roval.reading.dates.zones import DAY, MINUTE
from roval.reading.tabular.cells import Cell, Row, as_text, quoted, words
from roval.reading.tabular.headings import DAY_WORDS, MONTH_WORDS, names_ends, names_part_of_day
from roval.reading.tabular.table import Table

_YEAR = {"year", "yr", "jahr", "año", "année", "年", "年份"}
_UTC = re.compile(r"(utc|gmt)(?! ?[-+] ?\d|/)", re.IGNORECASE)
_MIDNIGHT = time()
_SPREADSHEET_DAY_ONE = datetime(1900, 1, 1)
_DRIFT_SECONDS = 5


@dataclass(frozen=True)
class DateColumn:
    """The date of each row that has one, on the file's own clock. `columns` are those it was made from."""

    columns: tuple[int, ...]
    dates: Dated
    description: str
    offsets: dict[Row, timedelta]
    in_utc: bool
    within_day: bool = False
    numbered: bool = False
    second_pass: frozenset[Row] = field(default_factory=frozenset)
    warnings: tuple[str, ...] = ()


def read_date_column(table: Table, column: int, beside: Sequence[int]) -> DateColumn:
    """Read a column's dates. The month, day and time of day may have their own columns `beside` it."""
    columns = _calendar_parts(table, column, beside)
    cells: dict[Row, Cell] = dict(zip(table.rows, table.cells(column), strict=True))
    if len(columns) > 1:
        cells = {row: "-".join(as_text(row.cell(part)) for part in columns) for row in table.rows}
    dates, description, offsets = read_dates(table, column, cells)
    if not dates:
        example = quoted(next(filter(None, cells.values()), ""))
        message = f"no dates here: {example} is not one. Name the right column with --date-column."
        raise table.error(message, column)
    found = DateColumn(columns, dates, description, offsets, in_utc=False)
    if table.options.time_column is not None or _are_repeated_days(dates.values()):
        found = _with_times(table, found, [other for other in beside if other not in columns])
    in_utc = _UTC.search(" ".join([description, *(table.header[each] for each in found.columns)]))
    found = replace(found, in_utc=in_utc is not None)
    if not found.numbered and not _share_days(found.dates.values()):
        return found
    dates = _to_the_minute(found.dates)
    return replace(found, dates=dates if found.numbered else _midnights_last(dates), within_day=True)


def _are_repeated_days(moments: Collection[datetime]) -> bool:
    return not any(moment.hour or moment.minute for moment in moments) and len(set(moments)) < len(moments)


def _share_days(moments: Collection[datetime]) -> bool:
    """Whether any day has two different times, or the file is no more than two times around a midnight."""
    first: dict[int, datetime] = {}
    shared = any(first.setdefault(moment.toordinal(), moment) != moment for moment in moments)
    return shared or (len(first) == 2 and max(moments) - min(moments) < DAY / 2)


def _calendar_parts(table: Table, column: int, beside: Sequence[int]) -> tuple[int, ...]:
    """Return the columns for year, month and day if `column` is the year's, and otherwise just itself."""
    names = {each: "".join(words(table.own_name(each))) for each in (column, *beside)}
    month, day = (next((i for i in names if names[i] in part), None) for part in (MONTH_WORDS, DAY_WORDS))
    if names[column] not in _YEAR or month is None:
        return (column,)
    return (column, month) if day is None else (column, month, day)


def _with_times(table: Table, days: DateColumn, others: list[int]) -> DateColumn:
    """Add the times of day.

    Clock times are preferred to numbers, starts to ends, and hours to their parts.
    """
    name = table.options.time_column
    candidates = others if name is None else [table.find(name, among=others)]
    for other in sorted(candidates, key=lambda other: names_ends(table.header[other])):
        if clocks := _clocks(table, other, days.dates):
            dates = {row: day + clocks[row.cell(other)] for row, day in days.dates.items()}
            return replace(days, columns=(*days.columns, other), dates=dates)
    found: list[NumberedTimes] = []
    for other in sorted(candidates, key=lambda other: not names_part_of_day(table.header[other])):
        if found and not names_part_of_day(table.header[other]):
            break
        if times := numbered_times(table, other, days.dates, [each for each in others if each != other]):
            found.append(times)
    if found:
        best = max(found, key=lambda times: (len(set(times.dates.values())), len(times.columns)))
        return replace(
            days,
            columns=(*days.columns, *best.columns),
            dates=best.dates,
            description=f"{days.description}, {best.description}",
            numbered=True,
            second_pass=best.second_pass,
            warnings=best.warnings,
        )
    if name is not None:
        message = "not every row has a time or the number of a period here. Check --time-column."
        raise table.error(message, candidates[0])
    return days


def _clocks(table: Table, column: int, rows: Dated) -> dict[Cell, timedelta] | None:
    """Return the time of day that each cell stands for, or None unless they all stand for one."""
    named = names_part_of_day(table.header[column]) or table.options.time_column is not None
    cells = {row.cell(column) for row in rows}
    if all(as_text(cell).isdecimal() and len(as_text(cell)) <= 4 for cell in cells):
        return (
            _bare_clocks(table.header[column], {cell: int(as_text(cell)) for cell in cells})
            if named
            else None
        )
    clocks = {}
    for cell in cells:
        clock = _clock(cell, named)
        if clock is None:
            break
        clocks[cell] = clock
    if len(clocks) == len(cells):
        return clocks
    timed = sum(_clock(cell, named) is not None for cell in cells) if named else 0
    if 2 * timed > len(cells):
        row = next(row for row in rows if _clock(row.cell(column), named) is None)
        raise table.error(
            f"{quoted(row.cell(column))} is not a time like the others. Correct it.", column, row
        )
    return None


def _bare_clocks(heading: str, numbers: dict[Cell, int]) -> dict[Cell, timedelta] | None:
    """Read times without a colon: 0130, or hours that end at 0. Any other numbers count periods."""
    top = max(numbers.values())
    if 300 <= top <= 2400 and all(n % 100 < 60 and n % 5 == 0 for n in numbers.values()):
        return {cell: timedelta(hours=n // 100, minutes=n % 100) for cell, n in numbers.items()}
    if top < 24 and 0 in numbers.values() and names_ends(heading):
        return {cell: timedelta(hours=n) for cell, n in numbers.items()}
    return None


def _clock(cell: Cell, named: bool) -> timedelta | None:
    # In a spreadsheet, a time of 24:00 is the first day of its calendar.
    return DAY if cell == _SPREADSHEET_DAY_ONE else time_of_day(as_text(cell), named)


def _to_the_minute(dates: Dated) -> Dated:
    """Round times to the minute if they drift, as hours that a spreadsheet has added up do: 01:59:59."""
    seconds = {moment.second for moment in dates.values()}
    if seconds == {0} or any(_DRIFT_SECONDS < second < 60 - _DRIFT_SECONDS for second in seconds):
        return dates
    rounded = {moment: (moment + MINUTE / 2).replace(second=0) for moment in dates.values()}
    # Ticks a second apart are no drift; the hour that a clock change repeats may drift differently twice.
    if len(set(rounded.values())) < 0.9 * len(rounded):
        return dates
    return {row: rounded[moment] for row, moment in dates.items()}


def _midnights_last(dates: Dated) -> Dated:
    """Read 00:00 as 24:00 in days that run 01:00, ..., 23:00, 00:00 under one date."""
    rows, moments = list(dates), list(dates.values())
    if sum(earlier < later for earlier, later in pairwise(moments[:100])) < len(moments[:100]) / 2:
        rows, moments = rows[::-1], moments[::-1]
    midnights = [index for index, moment in enumerate(moments) if moment.time() == _MIDNIGHT]

    def closes_its_day(index: int) -> bool:
        if index < 2 or moments[index - 1].date() != moments[index].date():
            return False
        return moments[index] + DAY - moments[index - 1] == moments[index - 1] - moments[index - 2]

    if not midnights or 2 * sum(map(closes_its_day, midnights)) <= len(midnights):
        return dates
    return dates | {rows[index]: moments[index] + DAY for index in midnights}
