"""The periods of one case: the span of each row, on which the block's timelines must agree."""

from contextlib import suppress

from roval.errors import Fault, InputError
from roval.reading.curves.blocks import Block
from roval.reading.curves.cases import lane_names
from roval.reading.curves.grid import Grid, Kind
from roval.reading.curves.lead import merit, starts_and_ends
from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import Span
from roval.reading.curves.spans import read_spans
from roval.reading.curves.timelines import Timeline
from roval.reading.dates.zones import DAY
from roval.reading.tabular.cells import quoted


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
    starts, ends = starts_and_ends(block.timelines) or (None, None)
    # A date that `date_column` names starts the periods, unless another is headed as their start.
    if starts and options.date_column and lead.holds_dates and lead is not ends and not starts.holds_starts:
        starts = lead
    spans, warnings = _spans(grid, block, lead, positions, options, ends if lead is starts else None)
    stated = lead is starts and lead.holds_starts
    for other in block.timelines if options.date_column is None else ():
        if other is lead or other.holds_events or (other is ends and (starts is lead or lead.holds_dates)):
            continue
        # Beside a stated start and end, any other date is one of trading, expiry or payment.
        if stated and other.kind == Kind.DATE:
            continue
        shared = tuple(sorted(set(positions) & set(other.positions)))
        repeats = len({grid.cells[other.lane][at] for at in shared}) < len(shared)
        # An unnamed start could be a day of trading, and so could a date beside a stated start and end.
        if lead is starts:
            in_doubt = not stated and other.kind == Kind.CONTRACT
        else:
            in_doubt = other is starts and other.holds_starts and lead.holds_dates
        if not shared or (repeats and not in_doubt):
            continue
        rivals: dict[int, Span] = {}
        with suppress(InputError):
            rivals, _ = _spans(
                grid, block, other, shared, options, ends if other is starts and other.holds_starts else None
            )
        for at, rival in rivals.items():
            if not _agree(spans[at], rival, other, stated):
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
    if timeline.holds_dates:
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


def _agree(span: Span, rival: Span, timeline: Timeline, stated: bool) -> bool:
    """A span that is `stated` by its start and end need only overlap its code, such as its last month."""
    if timeline.holds_ends:
        return abs(rival.end - span.end) <= DAY
    if stated or timeline.kind == Kind.YEAR:
        return rival.begin < span.end and span.begin < rival.end
    return rival.begin <= span.begin < rival.end
