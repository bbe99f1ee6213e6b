"""Which lanes hold periods, among lanes of values that may look like years."""

import re
from dataclasses import dataclass
from itertools import pairwise

from roval.reading.curves.grid import NUMERIC, Grid, Kind
from roval.reading.curves.labels import period_label
from roval.reading.dates.date_order import numbering_of
from roval.reading.tabular.cells import words
from roval.reading.tabular.headings import names_a_date, names_ends, names_starts

_PERIOD_WORDS = {"years", "yr", "fy", "cy", "contract", "delivery", "tenor", "timeline", "start", "from"}
_EVENT = re.compile(
    r"\b(expiry|expiration|maturity|updated|published|publication|valuation|vintage|snapshot|quoted?"
    r"|auction|trade|traded|trading|trade ?date|as ?of( ?date)?|handelstag|handelsdatum)\b"
)
_FIRST_DAY = re.compile(r"^first (delivery|day|date)\b")
_LAST_DAY = re.compile(r"^last (delivery|day|date)\b")
_FISCAL_WORDS = {"fy", "fiscal", "financial", "tax", "gas", "geschäftsjahr"}
_RATE = re.compile(r"/ ?(year|yr|month|day)|\b(per|a) (year|month|day)|\bday.ahead", re.IGNORECASE)
_MOST_HEADING_WORDS = 5
_LONGEST_STEP = 25


@dataclass(frozen=True)
class Timeline:
    """A lane of periods. `kind` is that of most of them, and `distinct` counts the different ones."""

    lane: int
    heading: str
    positions: tuple[int, ...]
    kind: Kind
    distinct: int

    @property
    def holds_dates(self) -> bool:
        return self.kind in (Kind.DATE, Kind.NUMBER)

    @property
    def holds_starts(self) -> bool:
        return self.holds_dates and (names_starts(self.heading) or self._is_headed(_FIRST_DAY))

    @property
    def holds_ends(self) -> bool:
        return self.holds_dates and (names_ends(self.heading) or self._is_headed(_LAST_DAY))

    @property
    def holds_events(self) -> bool:
        """True of the days on which contracts were traded or expire, which are not their periods."""
        return self.holds_dates and self._is_headed(_EVENT)

    def _is_headed(self, pattern: re.Pattern[str]) -> bool:
        return pattern.search(" ".join(words(self.heading))) is not None


def find_timelines(grid: Grid) -> list[Timeline]:
    found: list[Timeline] = []
    for lane in range(len(grid.cells)):
        timeline = _timeline(grid, lane)
        if timeline and (timeline.kind != Kind.YEAR or _holds_years(grid, timeline, found)):
            found.append(timeline)
    return found


def heading_of(grid: Grid, lane: int, first: int) -> str:
    """The words just before position `first`: a column's name, or a row's label and unit."""
    texts = [grid.text(lane, at) for at in range(first) if grid.kinds[lane][at] == Kind.TEXT]
    names = [text for text in texts if text[0] not in "(["] or texts
    nearest = names if grid.across else names[:-3:-1]
    return next(filter(names_periods, nearest), "".join(nearest[:1]))


def names_periods(heading: str) -> bool:
    names = words(heading)
    if len(names) > _MOST_HEADING_WORDS or _RATE.search(heading):
        return False
    return names_a_date(heading) or not _PERIOD_WORDS.isdisjoint(names)


def is_fiscal(heading: str) -> bool:
    """Whether a heading says that its years are not the calendar's."""
    text = " ".join(words(heading))
    fiscal = any(text == word != "gas" or f"{word} year" in text for word in _FISCAL_WORDS)
    return fiscal or re.search(r"\byears? (end\w*|to) (?!(31 )?dec)\w", text) is not None


def follows_a_gap(grid: Grid, lane: int, positions: tuple[int, ...]) -> bool:
    return lane == 0 or all(grid.kinds[lane - 1][at] == Kind.BLANK for at in positions)


def _names_only_periods(heading: str) -> bool:
    """True of Delivery month, but not of Contract price."""
    names = words(heading)
    return bool(names) and all(
        names_periods(name) or names_starts(name) or names_ends(name) for name in names
    )


def _timeline(grid: Grid, lane: int) -> Timeline | None:
    kinds = grid.kinds[lane]
    counts = {kind: kinds.count(kind) for kind in (Kind.CONTRACT, Kind.DATE, Kind.YEAR)}
    if sum(counts.values()) > kinds.count(Kind.NUMBER):
        kind, wanted = max(counts, key=counts.__getitem__), tuple(counts)
    else:
        kind, wanted = Kind.NUMBER, NUMERIC
    positions = tuple(at for at, each in enumerate(kinds) if each in wanted)
    if not positions:
        return None
    cells = [grid.cells[lane][at] for at in positions]
    heading = heading_of(grid, lane, next(at for at in positions if kinds[at] == kind))
    if kind == Kind.NUMBER:
        # 202701, 01.2027 or a spreadsheet's 46388 is a date only under a heading that says no more.
        if not _names_only_periods(heading):
            return None
        if all(map(period_label, cells)):
            kind = Kind.CONTRACT
        elif numbering_of(cells) is None:
            return None
    return Timeline(lane, heading, positions, kind, len(set(cells)))


def _holds_years(grid: Grid, timeline: Timeline, earlier: list[Timeline]) -> bool:
    """Whether numbers such as 2030 and 2050 are years, and not costs or full-load hours."""
    if names_periods(timeline.heading) and (
        names_a_date(timeline.heading) or _names_only_periods(timeline.heading)
    ):
        return True
    years = _years(grid, timeline)
    steps = [after - before for before, after in pairwise(years) if after != before]
    rising = 2 * sum(0 < step <= _LONGEST_STEP for step in steps) > len(steps)
    falling = 2 * steps.count(-1) > len(steps)
    before = [other for other in earlier if other.distinct > 1 and not other.holds_events]
    if not before:
        return rising or falling or len(years) == 1
    apart = follows_a_gap(grid, timeline.lane, timeline.positions)
    if any(set(years) & set(_years(grid, other)) for other in before):
        return (rising or falling) and (apart or grid.across or timeline.heading == before[0].heading)
    return apart and rising and set(steps) <= {1, 5, 10}


def _years(grid: Grid, timeline: Timeline) -> list[int]:
    labels = (period_label(grid.cells[timeline.lane][at]) for at in timeline.positions)
    return [label.year for label in labels if label]
