"""Periods that are spread over lanes: years in one, and months or quarters in the next."""

from dataclasses import replace

from roval.reading.cells import Cell, words
from roval.reading.curves.grid import NUMERIC, Grid, Kind, kind_of
from roval.reading.curves.labels import part_of_year
from roval.reading.curves.timelines import heading_of, is_fiscal
from roval.reading.headings import DAY_WORDS, MONTH_WORDS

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
        near = [other for other in (lane + 1, lane + 2, lane - 1, lane - 2) if 0 <= other < len(grid.cells)]
        found = {other: parts for other in near if (parts := _parts(grid, other))}
        if found:
            finest = max(found, key=lambda other: len(set(found[other].values())))
            days = next((other for other in near if _numbered(grid, other, DAY_WORDS)), None)
            changed = {other: [""] * grid.length for other in (*found, days) if other is not None}
            grid = _with(grid, {**changed, lane: _joined(grid, lane, finest, found[finest], days)})
    return grid


def _numbered(grid: Grid, lane: int, names: set[str]) -> dict[int, int]:
    """The whole numbers of a lane that has one of these headings."""
    positions = [position for position, kind in enumerate(grid.kinds[lane]) if kind in NUMERIC]
    if not positions or "".join(words(heading_of(grid, lane, positions[0]))) not in names:
        return {}
    return {at: int(text) for at in positions if (text := grid.text(lane, at)).isdecimal()}


def _parts(grid: Grid, lane: int) -> dict[int, str]:
    if months := _numbered(grid, lane, MONTH_WORDS):
        return {at: _MONTH_NAMES[number - 1] for at, number in months.items() if 1 <= number <= 12}
    if quarters := _numbered(grid, lane, _QUARTER_WORDS):
        return {at: f"Q{number}" for at, number in quarters.items() if 1 <= number <= 4}
    kinds = grid.kinds[lane]
    texts = {at: grid.text(lane, at) for at, kind in enumerate(kinds) if kind in (Kind.TEXT, Kind.NUMBER)}
    if kinds.count(Kind.NUMBER) > len(texts) / 2:
        return {}
    parts = {at: text for at, text in texts.items() if part_of_year(text)}
    return parts if len(parts) > max(1, len(texts) / 3) else {}


def _joined(grid: Grid, lane: int, beside: int, parts: dict[int, str], days: int | None) -> list[Cell]:
    cells = list(grid.cells[lane])
    year, latest = "", 0
    for at in range(min(parts), grid.length):
        written = grid.kinds[lane][at] == Kind.YEAR
        if written:
            year, latest = grid.text(lane, at)[:4], 0
        if at in parts and (written or cells[at] == ""):
            month = (part_of_year(parts[at]) or (0, 0))[0]
            # A merged cell gives its year once, and it lasts until the months start again.
            year, latest = year if month >= latest else "", month
            cells[at] = " ".join(filter(None, [year, parts[at], "" if days is None else grid.text(days, at)]))
        elif grid.kinds[beside][at] != Kind.BLANK and (written or cells[at] == ""):
            cells[at] = f"{grid.text(lane, at)} {grid.text(beside, at)}".strip()
    return cells


def _with(grid: Grid, changed: dict[int, list[Cell] | list[str]]) -> Grid:
    cells, kinds = list(grid.cells), list(grid.kinds)
    for lane, content in changed.items():
        cells[lane], kinds[lane] = content, list(map(kind_of, content))
    return replace(grid, cells=tuple(cells), kinds=tuple(kinds))
