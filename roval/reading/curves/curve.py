"""Reading one case of a curve file as periods with values."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime

from roval.errors import Fault, InputError
from roval.reading.cells import Row, as_text, quoted
from roval.reading.curves.alignment import mend_long_rows, short_row_warnings
from roval.reading.curves.blocks import Block, find_blocks
from roval.reading.curves.case_periods import rows_where, spans_at, with_timeline
from roval.reading.curves.case_values import unlabelled_warnings, values_at
from roval.reading.curves.cases import Case, choose_case, find_cases, lane_names
from roval.reading.curves.grid import Grid, Kind, grid_of
from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import Period, span_name
from roval.reading.curves.spans import PERIOD_EXAMPLES
from roval.reading.curves.timelines import names_periods
from roval.reading.curves.year_parts import join_year_parts
from roval.reading.options import ReadOptions, Repeats
from roval.reading.tables import read_rows

_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Curve:
    """Periods in order of their beginning. They may overlap or leave gaps, but none comes twice."""

    column: str | None
    periods: tuple[Period, ...]
    warnings: tuple[str, ...]


def read_curve(data: bytes, file: str, options: CurveOptions) -> Curve:
    """The curve in the content of a CSV file or workbook. `file` names it in errors."""
    reading = options.reading
    rows, delimiter, _ = read_rows(
        data, file, reading, lambda rows: _merit(rows, False) + _merit(rows, True) > 2
    )
    if delimiter and reading.sheet:
        raise InputError(Fault("this is a text file, which has no sheets. Remove --sheet.", file))
    across = _runs_across(rows, options.date_column)
    grid, blocks = _laid_out(rows, file, delimiter, reading, across)
    if not blocks:
        start = ", ".join(quoted(cell) for row in rows[:3] for cell in row.filled()[:4])
        message = (
            f"found no periods with numbers beside them. It starts with {start}. Write periods like "
            f"{PERIOD_EXAMPLES}, down a column or across a row{', or give --delimiter' * bool(delimiter)}."
        )
        raise InputError(Fault(message, file))
    if (mended := mend_long_rows(grid, blocks, rows)) != rows:
        grid, blocks = _laid_out(rows := mended, file, delimiter, reading, across)
    if options.date_column is not None:
        lanes = with_timeline(grid, blocks, options.date_column)
        blocks = [_led_by(block, lanes) for block in blocks if any(t.lane in lanes for t in block.timelines)]
    case, where = _chosen(grid, find_cases(grid, blocks), options)
    positions = rows_where(grid, case.block, where)
    warnings = unlabelled_warnings(grid, case) + short_row_warnings(grid, case, rows)
    spans, on_periods = spans_at(grid, case.block, positions, options)
    values, on_values = values_at(grid, case, positions)
    periods = {
        at: Period(spans[at].begin, spans[at].end, value, grid.place(case.lane, at), spans[at].ahead)
        for at, value in values.items()
    }
    return Curve(case.name, _without_repeats(grid, case, periods), (*warnings, *on_periods, *on_values))


def _laid_out(
    rows: list[Row], file: str, delimiter: str | None, options: ReadOptions, across: bool
) -> tuple[Grid, list[Block]]:
    grid = join_year_parts(grid_of(rows, file, delimiter, options, across))
    return grid, find_blocks(grid)


def _sample_blocks(rows: list[Row], across: bool) -> list[Block]:
    return _laid_out(rows[:_SAMPLE_ROWS], "", None, ReadOptions(), across)[1]


def _merit(rows: list[Row], across: bool) -> float:
    """The most periods in a block, and a half if their heading says that they are periods."""
    blocks = _sample_blocks(rows, across)
    counts = (min(len(b.positions), b.lead.distinct) + names_periods(b.lead.heading) / 2 for b in blocks)
    return max(counts, default=0)


def _runs_across(rows: list[Row], date_column: str | None) -> bool:
    def is_named(across: bool) -> bool:
        headings = (each.heading for block in _sample_blocks(rows, across) for each in block.timelines)
        return any(heading.casefold() == (date_column or "?").casefold() for heading in headings)

    if date_column is not None and (is_named(False) or is_named(True)):
        return not is_named(False)
    return _merit(rows, True) > _merit(rows, False)


def _led_by(block: Block, lanes: set[int]) -> Block:
    lead = next(timeline for timeline in block.timelines if timeline.lane in lanes)
    positions = tuple(at for at in lead.positions if at in block.extent and at >= block.positions[0])
    return replace(block, lead=lead, positions=positions or block.positions)


def _chosen(grid: Grid, cases: list[Case], options: CurveOptions) -> tuple[Case, tuple[tuple[str, str], ...]]:
    """The case and the rows to keep. In a list of cases, periods and values, `column` may name rows."""
    try:
        return choose_case(grid, cases, options.column), options.where
    except InputError:
        block, wanted = cases[0].block, (options.column or "").casefold()
        for lane, name in lane_names(grid, block).items() if len(cases) == 1 else ():
            texts = (grid.text(lane, at) for at in block.positions if grid.kinds[lane][at] == Kind.TEXT)
            if found := next((text for text in texts if text.casefold() == wanted), None):
                return replace(cases[0], name=found), (*options.where, (name or grid.lane_name(lane), found))
        raise


def _without_repeats(grid: Grid, case: Case, periods: dict[int, Period]) -> tuple[Period, ...]:
    by_span: defaultdict[tuple[datetime, datetime], list[int]] = defaultdict(list)
    for at, period in periods.items():
        by_span[period.begin, period.end].append(at)
    rule, settled = grid.options.repeats, []
    for span, positions in sorted(by_span.items()):
        period = periods[positions[-1 if rule == Repeats.LAST else 0]]
        others = [at for at in positions if periods[at].value != period.value]
        if others and rule is None:
            message = (
                f"{span_name(*span)} has two values: {as_text(periods[others[0]].value)} here and "
                f"{as_text(period.value)} in {period.place}. If the file lists several cases, pick one with "
                "--where COLUMN=VALUE; otherwise remove one, or give --repeats first, last or mean."
            )
            raise grid.error(message, case.lane, others[0])
        if others and rule == Repeats.MEAN:
            period = period._replace(value=sum(periods[at].value for at in positions) / len(positions))
        settled.append(period)
    return tuple(settled)
