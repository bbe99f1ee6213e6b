"""The periods of one case: which of its rows count, and which timeline dates them."""

from contextlib import suppress
from dataclasses import replace

from roval.errors import Fault, InputError
from roval.reading.cells import quoted
from roval.reading.curves.blocks import Block, merit
from roval.reading.curves.cases import lane_names
from roval.reading.curves.grid import Grid, Kind
from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import Span
from roval.reading.curves.spans import read_spans
from roval.reading.curves.timelines import Timeline
from roval.reading.zones import DAY


def rows_where(grid: Grid, block: Block, where: tuple[tuple[str, str], ...]) -> tuple[int, ...]:
    """The block's positions at which each named lane has the given value."""
    names = {lane: name or grid.lane_name(lane) for lane, name in lane_names(grid, block).items()}
    positions = block.positions
    for name, value in where:
        lane = list(names)[grid.table(names, ()).find(name)]
        cells = list(grid.cells[lane])
        filled = [cells[at] for at in block.positions if cells[at] != ""]
        if len(set(filled)) == len(filled):
            # A name that is given once stands for the rows under it.
            for before, at in zip(block.positions, block.positions[1:], strict=False):
                cells[at] = cells[before] if cells[at] == "" else cells[at]
        table = replace(grid, cells=(*grid.cells[:lane], cells)).table({lane: names[lane]}, positions)
        kept = set(table.where(names[lane], value).rows)
        positions = tuple(at for at, row in zip(positions, table.rows, strict=True) if row in kept)
    return positions


def with_timeline(grid: Grid, blocks: list[Block], name: str) -> set[int]:
    """The lanes of the timelines that `date_column` names."""
    timelines = {each.lane: each.heading or grid.lane_name(each.lane) for b in blocks for each in b.timelines}
    headings = list(dict.fromkeys(timelines.values()))
    menu = grid.table(dict(enumerate(headings)), ())
    try:
        wanted = headings[menu.find(name)]
    except InputError:
        listed = menu.listed(list(range(len(headings))))
        message = f"--date-column {name!r} does not pick out periods. They are under {listed}."
        raise InputError(Fault(message, grid.file)) from None
    return {lane for lane, heading in timelines.items() if heading == wanted}


def spans_at(
    grid: Grid, block: Block, positions: tuple[int, ...], options: CurveOptions
) -> tuple[dict[int, Span], list[str]]:
    """The span at each position, and any warnings. Other timelines of the block must agree."""
    lead = block.lead
    ends = next((each for each in block.timelines if each.holds_ends and each is not lead), None)
    spans, warnings = _spans(grid, block, lead, positions, options, ends)
    for other in block.timelines if options.date_column is None else ():
        if other is lead or other.holds_events or (other is ends and lead.kind in (Kind.DATE, Kind.NUMBER)):
            continue
        shared = tuple(sorted(set(positions) & set(other.positions)))
        if not shared or len({grid.cells[other.lane][at] for at in shared}) < len(shared):
            continue
        rivals: dict[int, Span] = {}
        with suppress(InputError):
            rivals, _ = _spans(grid, block, other, shared, options, None)
        for at, rival in rivals.items():
            if not _agree(spans[at], rival, other):
                first, second = (
                    f"{quoted(grid.cells[each.lane][at])} under {each.heading or grid.lane_name(each.lane)!r}"
                    for each in sorted((lead, other), key=merit, reverse=True)
                )
                message = f"the period could be {first} or {second}. Choose with --date-column."
                raise grid.error(message, other.lane, at)
    return spans, warnings


def _spans(
    grid: Grid,
    block: Block,
    timeline: Timeline,
    positions: tuple[int, ...],
    options: CurveOptions,
    ends: Timeline | None,
) -> tuple[dict[int, Span], list[str]]:
    lanes = {timeline.lane: timeline.heading or "periods"}
    lanes |= {ends.lane: f"{ends.heading} "} if ends else {}
    if timeline.kind in (Kind.DATE, Kind.NUMBER):
        # The time of day may have a column of its own.
        periods = {each.lane for each in block.timelines}
        lanes |= {
            lane: name
            for lane, name in lane_names(grid, block).items()
            if lane not in periods and name != lanes[timeline.lane]
        }
    table = grid.table(lanes, positions)
    spans, warnings = read_spans(table, options, 1 if ends else None)
    return {at: spans[row] for at, row in zip(positions, table.rows, strict=True)}, warnings


def _agree(span: Span, rival: Span, timeline: Timeline) -> bool:
    if timeline.holds_ends:
        return abs(rival.end - span.end) <= DAY
    if timeline.kind == Kind.YEAR:
        return rival.begin < span.end and span.begin < rival.end
    return rival.begin <= span.begin < rival.end
