"""Periods that a case lists more than once: which value stands, or how to pick out one curve."""

import re
from collections import defaultdict
from datetime import date, datetime

from roval.reading.curves.cases import Case, lane_names
from roval.reading.curves.grid import Grid, Kind
from roval.reading.curves.periods import Period, span_name
from roval.reading.curves.timelines import Timeline
from roval.reading.options import Repeats
from roval.reading.tabular.cells import as_text


def without_repeats(grid: Grid, case: Case, periods: dict[int, Period]) -> tuple[Period, ...]:
    """The periods in order, each once. Two values for one period are refused unless `repeats` is given."""
    by_span: defaultdict[tuple[datetime, datetime], list[int]] = defaultdict(list)
    for at, period in periods.items():
        by_span[period.begin, period.end].append(at)
    rule, settled = grid.options.repeats, []
    for span, positions in sorted(by_span.items()):
        period = periods[positions[-1 if rule == Repeats.LAST else 0]]
        others = [at for at in positions if periods[at].value != period.value]
        if others and rule is None:
            name = span_name(*span)
            if case.block.lead.lane == grid.yearless_lane:  # The year is a stand-in, which the file lacks.
                name = re.sub(rf"{span[0].year}-| {span[0].year}\b", "", name) + ", with no year,"
            message = (
                f"{name} has two values: {as_text(periods[others[0]].value)} here and "
                f"{as_text(period.value)} in {period.place}. {_remedy(grid, case, positions[0], others[0])}"
            )
            raise grid.error(message, case.lane, others[0])
        if others and rule == Repeats.MEAN:
            period = period._replace(value=sum(periods[at].value for at in positions) / len(positions))
        settled.append(period)
    return tuple(settled)


def _remedy(grid: Grid, case: Case, first: int, second: int) -> str:
    """What to write, from the lane that tells two rows of one period apart."""
    block = case.block
    differing = [lane for lane in block.lanes if grid.cells[lane][first] != grid.cells[lane][second]]
    traded = _trade_dates(grid, case, differing, first)
    if traded and (days := grid.days(traded.lane, block.positions)):
        name, latest = traded.heading or grid.lane_name(traded.lane), max(days.values())
        return (
            f"The file has {len(set(days.values()))} dates under {name!r}. Which trade date is meant? "
            f"For the last, give `where: {{{name}: {latest}}}`."
        )
    example = "--where COLUMN=VALUE"
    for lane in differing:
        if grid.kinds[lane][first] in (Kind.TEXT, Kind.DATE) and lane != block.lead.lane:
            name = lane_names(grid, block)[lane] or grid.lane_name(lane)
            example = f"`where: {{{name}: {grid.text(lane, first)}}}`"
            break
    return (
        f"If the file lists several cases, pick one with {example}; "
        "otherwise remove one, or give --repeats first, last or mean."
    )


def _trade_dates(grid: Grid, case: Case, differing: list[int], at: int) -> Timeline | None:
    """The timeline of trade dates: another date that differs, or the lead if a day has several deliveries."""
    lead = case.block.lead
    others = [each for each in case.block.timelines if each.lane in differing and each is not lead]
    other = next((each for each in others if each.holds_dates and not each.holds_ends), None)
    if lead.holds_dates and not lead.holds_starts:
        if any(each.kind == Kind.CONTRACT for each in others):
            return lead
        if other and not other.holds_events:
            return min(other, lead, key=lambda each: grid.days(each.lane, each.positions).get(at, date.max))
    return other
