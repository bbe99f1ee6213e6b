"""The blocks of a sheet: each has its own periods and headings, beside or under the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from roval.reading.curves.grid import NUMERIC, Grid, Kind
from roval.reading.curves.lead import lead_of, without_lone_dates
from roval.reading.curves.timelines import Timeline, find_timelines, follows_a_gap, names_periods
from roval.reading.tabular.summaries import names_a_summary


@dataclass(frozen=True)
class Block:
    """`lead` is the likeliest of its timelines, and `values` are the lanes with numbers at `positions`.

    `extent` takes in the headings before the periods and the notes after them.
    """

    lanes: range
    timelines: tuple[Timeline, ...]
    lead: Timeline
    positions: tuple[int, ...]
    extent: range
    values: tuple[int, ...]
    headings: tuple[int, ...]


def find_blocks(grid: Grid) -> list[Block]:
    timelines = find_timelines(grid)
    periods = {timeline.lane for timeline in timelines}
    groups = _groups(grid, without_lone_dates(grid, timelines), periods)
    starts = [0, *(_start(grid, before, group) for before, group in pairwise(groups)), len(grid.cells)]
    blocks = []
    for group, (start, stop) in zip(groups, pairwise(starts), strict=False):
        lead = lead_of(grid, group)
        first = group[0].lane if grid.across else start
        others = [lane for lane in range(first, stop) if lane not in periods]
        runs = _runs(grid, lead, others)
        tops = [0, *(run[-1] + 1 for run in runs[:-1])]
        header: list[int] = []
        for run, top, bottom in zip(runs, tops, [*tops[1:], grid.length], strict=False):
            # Under a bare title, the header above still names the lanes.
            header = [at for at in range(top, run[0]) if _is_header(grid, lead, others, at, run)] or header
            headings = tuple(sorted({*header, *range(top, run[0])}))
            if values := tuple(lane for lane in others if _holds_values(grid, lane, run)):
                blocks.append(
                    Block(range(start, stop), (*group,), lead, run, range(top, bottom), values, headings)
                )
    return blocks


def _groups(grid: Grid, timelines: list[Timeline], periods: set[int]) -> list[list[Timeline]]:
    """Timelines that describe the same values, such as their starts, ends and years."""
    groups = [[timeline] for timeline in timelines[:1]]
    for before, timeline in pairwise(timelines):
        between = [lane for lane in range(before.lane, timeline.lane) if lane not in periods]
        repeated = any(timeline.heading == other.heading for other in groups[-1])
        apart = follows_a_gap(grid, timeline.lane, timeline.positions)
        titled = grid.across and not names_periods(timeline.heading)
        opens = repeated or ((apart or titled) and not timeline.holds_ends and not timeline.holds_events)
        if opens and any(_holds_values(grid, lane, before.positions) for lane in between):
            groups.append([])
        groups[-1].append(timeline)
    return groups


def _start(grid: Grid, before: list[Timeline], group: list[Timeline]) -> int:
    """A group's first lane: titles just before its timeline belong to it."""
    lane = group[0].lane
    while lane - 1 > before[-1].lane and not _holds_values(grid, lane - 1, before[0].positions):
        lane -= 1
    return lane


def _holds_values(grid: Grid, lane: int, positions: tuple[int, ...]) -> bool:
    kinds = [grid.kinds[lane][at] for at in positions]
    numbers = sum(map(kinds.count, NUMERIC))
    if numbers == 0 and Kind.MISSING in kinds:
        return any(grid.text(lane, at).startswith("#") for at in positions)
    return numbers > 0 and 3 * numbers >= kinds.count(Kind.TEXT)


def _runs(grid: Grid, lead: Timeline, others: list[int]) -> list[tuple[int, ...]]:
    """The lead's positions, cut where a new heading comes or where the periods start again under a title."""
    pieces = [[lead.positions[0]]]
    for before, at in pairwise(lead.positions):
        if any(_is_title(grid, lead, others, between) for between in range(before + 1, at)):
            pieces.append([])
        pieces[-1].append(at)
    runs: list[list[int]] = []
    seen: set[str] = set()
    names: list[str] | None = None
    for piece, top in zip(pieces, [0, *(piece[-1] + 1 for piece in pieces)], strict=False):
        if not (piece := _trimmed(grid, lead, others, piece)):
            continue
        labels = {grid.text(lead.lane, at) for at in piece}
        headed = [at for at in range(top, piece[0]) if _is_header(grid, lead, others, at, piece)]
        own = [
            grid.text(lane, at) for at in headed for lane in others if _holds_values(grid, lane, (*piece,))
        ]
        if names is None or seen & labels or (own and own != names[-len(own) :]):
            runs.append([])
            seen, names = set(), own
        runs[-1] += piece
        seen |= labels
    return list(map(tuple, runs))


def _trimmed(grid: Grid, lead: Timeline, others: list[int], piece: list[int]) -> list[int]:
    """Without the stray periods at either end that have no number beside them, such as a date in a title."""

    def has_value(at: int) -> bool:
        return any(grid.kinds[lane][at] in (*NUMERIC, Kind.MISSING) for lane in others)

    valued = list(filter(has_value, piece))
    if not valued:
        return []
    first, last, kinds = valued[0], valued[-1], grid.kinds[lead.lane]
    # A period that adjoins them stays, so that a word in place of its value is found.
    while first - 1 >= piece[0] and kinds[first - 1] == kinds[first]:
        first -= 1
    while last + 1 <= piece[-1] and kinds[last + 1] == kinds[last]:
        last += 1
    return [at for at in piece if first <= at <= last]


def _is_title(grid: Grid, lead: Timeline, others: list[int], at: int) -> bool:
    kinds = [grid.kinds[lane][at] for lane in (lead.lane, *others)]
    return Kind.TEXT in kinds and Kind.NUMBER not in kinds[1:]


def _is_header(grid: Grid, lead: Timeline, others: list[int], at: int, periods: Sequence[int]) -> bool:
    """Whether a line names every lane that has numbers in the periods under it."""
    filled = [lane for lane in others if any(grid.kinds[lane][each] in NUMERIC for each in periods)]
    named = all(grid.kinds[lane][at] == Kind.TEXT for lane in filled)
    return named and bool(filled) and not names_a_summary(grid.text(lead.lane, at))
