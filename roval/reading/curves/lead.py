"""Which of a block's timelines holds its periods, where it also has days of trading, codes or years."""

from collections.abc import Sequence

from roval.reading.curves.grid import Grid, Kind
from roval.reading.curves.timelines import Timeline, names_periods

_PRECISION = {Kind.CONTRACT: 3, Kind.DATE: 2, Kind.NUMBER: 2, Kind.YEAR: 1}


def merit(timeline: Timeline) -> tuple[bool, float, int, bool]:
    """The finest is the likeliest. One of ends must be clearly finer, and days of trading come last."""
    return (
        not timeline.holds_events,
        timeline.distinct * (0.6 if timeline.holds_ends else 1),
        _PRECISION[timeline.kind],
        names_periods(timeline.heading),
    )


def starts_and_ends(timelines: Sequence[Timeline]) -> tuple[Timeline, Timeline] | None:
    """The timelines of first and last days. Unless a heading names the starts, they are nearest the ends."""
    dates = [each for each in timelines if each.holds_dates and not each.holds_events]
    ends = next((each for each in dates if each.holds_ends), None)
    others = [each for each in dates if not each.holds_ends]
    if ends is None or not others:
        return None
    return min(others, key=lambda each: (not each.holds_starts, abs(each.lane - ends.lane))), ends


def without_lone_dates(grid: Grid, timelines: list[Timeline]) -> list[Timeline]:
    """A lone date beside a longer timeline is the day of publication or of trading, and is left out.

    A stated start and end stay if only one of them is alike in every row, or if the other dates come before
    the start, as in the history of one contract.
    """
    varying = [each for each in timelines if each.distinct > 1]
    pair = starts_and_ends(timelines)
    if pair and pair[0].holds_starts:
        others = (each for each in varying if each not in pair)
        if any(each in varying for each in pair) or all(
            _comes_before(grid, each, pair[0]) for each in others
        ):
            return [each for each in timelines if each in varying or each in pair]
    return varying or timelines


def _comes_before(grid: Grid, timeline: Timeline, other: Timeline) -> bool:
    days, later = (grid.days(each.lane, each.positions).values() for each in (timeline, other))
    return timeline.holds_dates and bool(days) and bool(later) and max(days) < min(later)


def lead_of(grid: Grid, timelines: Sequence[Timeline]) -> Timeline:
    """The timeline of the periods. A start with an end says the most, unless another timeline divides it."""
    finest = max(timelines, key=merit)
    if (pair := starts_and_ends(timelines)) is None:
        return finest
    starts, ends = pair
    if finest in pair:
        return starts if starts.holds_starts else finest
    if not starts.holds_starts and not finest.holds_dates:
        return finest
    spans = {at: (grid.cells[starts.lane][at], grid.cells[ends.lane][at]) for at in starts.positions}
    if finest.distinct <= len(set(spans.values())):
        return starts
    # A day of trading lists several spans, whereas a day of delivery lies in only one.
    listed = {(grid.cells[finest.lane][at], spans.get(at)) for at in finest.positions}
    return starts if finest.holds_dates and len(listed) > finest.distinct else finest
