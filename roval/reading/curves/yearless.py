"""Periods that are written without a year, which are given a stand-in so that they can be read as dates."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

from roval.reading.curves.grid import NUMERIC, Grid, Kind
from roval.reading.curves.labels import part_of_year
from roval.reading.curves.timelines import heading_of
from roval.reading.curves.year_parts import day_at, numbers_under, parts_in
from roval.reading.options import DatesAre
from roval.reading.tabular.cells import Cell, words
from roval.reading.tabular.headings import DAY_WORDS, MONTH_WORDS, names_ends

LEAP_YEAR, COMMON_YEAR = 2000, 2001

_NAME = r"[^\W\d]{3,10}"
_DAY_AND_MONTH = re.compile(
    rf"(?P<day>\d\d?[-/]\d\d?|\d\d?\.\d\d?(?=\.| \d)|\d\d?[-. ]+{_NAME}|{_NAME}[-. ]+\d\d?)\.?"
    r"(?P<time>,? \d\d?:\d\d.{0,9})?"
)
_ROWS_A_DAY = (24, 48, 96)
_SHORTEST_MONTH = 28


def with_stand_in_year(grid: Grid, lanes: list[int]) -> Grid:
    """The grid with a year in the first of `lanes` that has days or months, or that counts through a year."""
    for read in (_days_with_months, _parts_of_a_year, _counted_through_a_year):
        for lane in lanes:
            if changed := read(grid, lane):
                return replace(grid.with_lanes(changed), yearless_lane=lane)
    return grid


def _days_with_months(grid: Grid, lane: int) -> dict[int, list[Cell]]:
    """The lane with a year in cells such as `Jan 1, 01:00` and `31/12`."""
    kinds = grid.kinds[lane]
    worded = sorted([*grid.with_words(lane), *(at for at, kind in enumerate(kinds) if kind == Kind.CONTRACT)])
    found = {at: match for at in worded if (match := _DAY_AND_MONTH.fullmatch(grid.text(lane, at)))}
    days = {day: pair for day in {match["day"] for match in found.values()} if (pair := _numbers_of(day))}
    found = {at: match for at, match in found.items() if match["day"] in days}
    if 2 * len(found) <= len(worded):
        return {}
    # Jan-27 is more often a month. It is a day if it has a time, or if the rows run through a month's days.
    pairs = [days[day] for day in dict.fromkeys(match["day"] for match in found.values())]
    if not all(match["time"] for match in found.values()) and not _runs_through_a_month(pairs):
        return {}
    year = LEAP_YEAR if {2, 29} in days.values() else COMMON_YEAR
    cells = list(grid.cells[lane])
    for at, match in found.items():
        mark = next(character for character in match["day"] if not character.isalnum())
        cells[at] = f"{match['day']}{mark}{year}{match['time'] or ''}"
    return {lane: cells}


def _runs_through_a_month(pairs: list[set[int]]) -> bool:
    """Whether the 1st to the 28th of some month follow one another."""
    months = ([{month, day} for day in range(1, _SHORTEST_MONTH + 1)] for month in range(1, 13))
    return any(pairs[at : at + _SHORTEST_MONTH] == days for days in months for at in range(len(pairs)))


def _numbers_of(day: str) -> set[int]:
    """The day and the month as numbers, in either order, or nothing if the text is no day of a month."""
    numbers = [int(word) if word.isdecimal() else _month_named(word) for word in words(day)]
    return set(numbers) if 1 <= min(numbers) <= 12 and max(numbers) <= 31 else set()


def _month_named(word: str) -> int:
    return (part_of_year(word) or (0, 0))[0]


def _parts_of_a_year(grid: Grid, lane: int) -> dict[int, list[Cell]]:
    """The lane with a year in its months or quarters, joined with the days if another lane has them."""
    parts = parts_in(grid, lane)
    # Months that are numbered past 12 are those of a project.
    if not parts or max(numbers_under(grid, lane, MONTH_WORDS).values(), default=0) > 12:
        return {}
    day_lanes = (other for other in range(len(grid.cells)) if numbers_under(grid, other, DAY_WORDS))
    day_lane = min(day_lanes, key=lambda other: abs(other - lane), default=None)
    days = {} if day_lane is None else numbers_under(grid, day_lane, DAY_WORDS)
    leap = any(day == 29 and _month_named(parts.get(at, "")) == 2 for at, day in days.items())
    cells = list(grid.cells[lane])
    for at, part in parts.items():
        day = "" if day_lane is None else day_at(grid, day_lane, at) or "?"
        cells[at] = f"{LEAP_YEAR if leap else COMMON_YEAR} {part} {day}".strip()
    return {lane: cells} | ({} if day_lane is None else {day_lane: [""] * grid.length})


def _counted_through_a_year(grid: Grid, lane: int) -> dict[int, list[Cell]]:
    """The lane with times in place of a count of a year's hours, or of its half or quarter hours."""
    positions = [at for at, kind in enumerate(grid.kinds[lane]) if kind in NUMERIC]
    days, rows_a_day = next(
        ((days, rows) for days in (365, 366) for rows in _ROWS_A_DAY if days * rows == len(positions)), (0, 0)
    )
    if not days or (first := grid.text(lane, positions[0])) not in ("0", "1"):
        return {}
    if any(grid.text(lane, at) != str(number) for number, at in enumerate(positions, start=int(first))):
        return {}
    # The times are read as ends if the heading or the config says so, and must then be written as ends.
    given = grid.options.dates_are
    ends = given == DatesAre.ENDS if given else names_ends(heading_of(grid, lane, positions[0]))
    opening, cells = datetime(LEAP_YEAR if days == 366 else COMMON_YEAR, 1, 1), list(grid.cells[lane])
    for count, at in enumerate(positions, start=ends):
        cells[at] = opening + timedelta(days=1) * count / rows_a_day
    return {lane: cells}
