"""Periods that are spread over lanes: years in one, and months or quarters in the next."""

import re

from roval.reading.curves.grid import NUMERIC, Grid, Kind
from roval.reading.curves.labels import part_of_year
from roval.reading.curves.timelines import heading_of, is_fiscal
from roval.reading.tabular.cells import Cell, words
from roval.reading.tabular.headings import DAY_WORDS, MONTH_WORDS

_WHOLE_NUMBER = re.compile(r"(\d{1,9})(?:[.,]00?)?")
_QUARTER_WORDS = {"quarter", "qtr", "quartal", "trimestre", "季度"}
_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def join_year_parts(grid: Grid) -> Grid:
    """The grid with `2027` and `Q1` as `2027 Q1` in the lane of the years, and the other lane emptied."""
    for lane in range(len(grid.cells)):
        kinds = grid.kinds[lane]
        if kinds.count(Kind.YEAR) <= kinds.count(Kind.NUMBER):
            continue
        if is_fiscal(heading_of(grid, lane, kinds.index(Kind.YEAR))):
            continue
        near = _near(grid, lane, 2)
        found = {other: parts for other in near if (parts := parts_in(grid, other))}
        if not found:
            # In Month, Day, Hour, Year, the month is further off, and is known by its heading.
            headed = [other for other in _near(grid, lane, 4) if numbers_under(grid, other, MONTH_WORDS)]
            found = {other: parts for other in headed[:1] if (parts := parts_in(grid, other))}
        if found:
            finest = max(found, key=lambda other: len(set(found[other].values())))
            beside = (*near, *_near(grid, finest, 1))
            days = next((other for other in beside if numbers_under(grid, other, DAY_WORDS)), None)
            changed = {other: [""] * grid.length for other in (*found, days) if other is not None}
            grid = grid.with_lanes({**changed, lane: _joined(grid, lane, finest, found[finest], days)})
    return grid


def _near(grid: Grid, lane: int, reach: int) -> list[int]:
    """The lanes within reach of a lane, with those after it first."""
    lanes = (*range(lane + 1, lane + reach + 1), *range(lane - 1, lane - reach - 1, -1))
    return [other for other in lanes if 0 <= other < len(grid.cells)]


def numbers_under(grid: Grid, lane: int, names: set[str]) -> dict[int, int]:
    """The whole numbers of a lane that has one of these headings. Notes above the heading are left out."""
    kinds = grid.kinds[lane]
    positions = [position for position, kind in enumerate(kinds) if kind in NUMERIC]
    if positions and "".join(words(heading_of(grid, lane, positions[0]))) not in names:
        texts = (at for at, kind in enumerate(kinds) if kind == Kind.TEXT)
        heading = next((at for at in texts if "".join(words(grid.text(lane, at))) in names), grid.length)
        below = [at for at in positions if at > heading]
        positions = below if 2 * len(below) > len(positions) else []
    return {at: int(match[1]) for at in positions if (match := _WHOLE_NUMBER.fullmatch(grid.text(lane, at)))}


def day_at(grid: Grid, lane: int, position: int) -> str:
    """A day's number as a date has it, without the decimals that an export may add."""
    text = grid.text(lane, position)
    return match[1] if (match := _WHOLE_NUMBER.fullmatch(text)) else text


def parts_in(grid: Grid, lane: int) -> dict[int, str]:
    """The month, quarter or half that each position names, if the lane holds parts of a year."""
    if months := numbers_under(grid, lane, MONTH_WORDS):
        return {at: _MONTH_NAMES[number - 1] for at, number in months.items() if 1 <= number <= 12}
    if quarters := numbers_under(grid, lane, _QUARTER_WORDS):
        return {at: f"Q{number}" for at, number in quarters.items() if 1 <= number <= 4}
    texts = {at: grid.text(lane, at) for at in grid.with_words(lane)}
    named = set(filter(part_of_year, set(texts.values())))
    parts = {at: text for at, text in texts.items() if text in named}
    numbers = sum(kind == Kind.NUMBER and at not in texts for at, kind in enumerate(grid.kinds[lane]))
    return parts if numbers <= len(texts) and len(parts) > max(1, (len(texts) + numbers) / 3) else {}


def _joined(grid: Grid, lane: int, beside: int, parts: dict[int, str], days: int | None) -> list[Cell]:
    cells = list(grid.cells[lane])
    year, latest, first = "", 0, min(parts)
    # A mistyped first part must not leave its year standing alone, to be read as the whole year.
    while first and grid.kinds[lane][first - 1] == Kind.YEAR and grid.kinds[beside][first - 1] != Kind.BLANK:
        first -= 1
    for at in range(first, grid.length):
        written = grid.kinds[lane][at] == Kind.YEAR
        if written:
            year, latest = grid.text(lane, at)[:4], 0
        if at in parts and (written or cells[at] == ""):
            month = (part_of_year(parts[at]) or (0, 0))[0]
            # A merged cell gives its year once, and it lasts until the months start again.
            year, latest = year if month >= latest else "", month
            cells[at] = " ".join(
                filter(None, [year, parts[at], "" if days is None else day_at(grid, days, at)])
            )
        elif grid.kinds[beside][at] != Kind.BLANK and (written or cells[at] == ""):
            cells[at] = f"{grid.text(lane, at)} {grid.text(beside, at)}".strip()
    return cells
