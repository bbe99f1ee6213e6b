"""Reading one case of a curve file as periods with values."""

from dataclasses import dataclass, replace
from datetime import timedelta

from roval.errors import Fault, InputError
from roval.reading.curves.alignment import mend_long_rows, short_row_warnings
from roval.reading.curves.blocks import Block, find_blocks
from roval.reading.curves.case_periods import spans_at, with_timeline
from roval.reading.curves.case_values import unlabelled_warnings, values_at
from roval.reading.curves.cases import Case, choose_case, find_cases, lane_names
from roval.reading.curves.grid import Grid, Kind, grid_of
from roval.reading.curves.lead import starts_and_ends
from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import Period, Span
from roval.reading.curves.products import mark_contracts, refuse_mixed_products
from roval.reading.curves.repeats import without_repeats
from roval.reading.curves.selection import Where, cases_where, rows_where
from roval.reading.curves.spans import PERIOD_EXAMPLES
from roval.reading.curves.timelines import find_timelines, names_periods
from roval.reading.curves.typical_year import as_one_year, is_spliced_from_years
from roval.reading.curves.year_parts import join_year_parts
from roval.reading.curves.yearless import with_stand_in_year
from roval.reading.options import ReadOptions
from roval.reading.tabular.cells import Row, quoted
from roval.reading.tabular.table_files import read_rows

_SAMPLE_ROWS = 300
# Months without a year, and names with a period in them, may also be the headings of cases. So they count for
# less than two plain periods that run the other way.
_MOST_MERIT_IF_INFERRED = 1.75


@dataclass(frozen=True)
class Curve:
    """Periods in order of their beginning. They may overlap or leave gaps, but none comes twice.

    `typical` says why the periods stand for any year, if they do. `empty` has the periods without a value
    that begin before the first value, each with its place in the file.
    """

    column: str | None
    periods: tuple[Period, ...]
    warnings: tuple[str, ...]
    typical: str | None = None
    empty: tuple[tuple[Span, str], ...] = ()
    utc_offset: timedelta | None = None  # how far the periods' steady clock is ahead of UTC, if that is known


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
    block, left_out = rows_where(grid, case, where, may_change_lead=options.date_column is None)
    case = replace(case, block=block)
    warnings = unlabelled_warnings(grid, case, left_out) + short_row_warnings(grid, case, rows)
    return _curve_of(grid, case, options, warnings)


def _curve_of(grid: Grid, case: Case, options: CurveOptions, warnings: list[str]) -> Curve:
    positions = case.block.positions
    refuse_mixed_products(grid, case.block.lead, positions)
    spans, on_periods = spans_at(grid, case.block, positions, options)
    values, on_values = values_at(grid, case, positions)
    periods = {
        at: Period(spans[at].begin, spans[at].end, value, grid.place(case.lane, at), spans[at].ahead)
        for at, value in values.items()
    }
    curve = Curve(case.name, without_repeats(grid, case, periods), (*warnings, *on_periods, *on_values))
    curve = replace(curve, utc_offset=next(iter(spans.values())).utc_offset)
    if case.block.lead.lane == grid.yearless_lane:
        return replace(curve, periods=as_one_year(curve.periods), typical="the rows have no year")
    if is_spliced_from_years(curve.periods):
        return replace(
            curve, periods=as_one_year(curve.periods), typical="the months come from different years"
        )
    blank = (at for at in positions if grid.kinds[case.lane][at] == Kind.BLANK)
    empty = (
        (spans[at], grid.place(case.lane, at)) for at in blank if spans[at].begin < curve.periods[0].begin
    )
    return replace(curve, empty=tuple(sorted(empty)))


def _laid_out(
    rows: list[Row], file: str, delimiter: str | None, options: ReadOptions, across: bool
) -> tuple[Grid, list[Block]]:
    grid = join_year_parts(grid_of(rows, file, delimiter, options, across))
    grid = _with_inferred_periods(grid)
    return grid, find_blocks(grid)


def _with_inferred_periods(grid: Grid) -> Grid:
    """Look for contracts with products and for periods without a year, unless some are plainly written."""
    timelines = [each for each in find_timelines(grid) if len(each.positions) > 1 and not each.holds_events]
    named = [each for each in timelines if each.kind != Kind.DATE and each.distinct > 1]
    if not named and not starts_and_ends(timelines) and (marked := mark_contracts(grid)).product_lanes:
        return marked
    if not timelines:
        return with_stand_in_year(grid, list(range(len(grid.cells))))
    # Days without a year, such as 15 Jan, look like months with a short one.
    return with_stand_in_year(grid, [timelines[0].lane]) if timelines == named[:1] else grid


def _sample(rows: list[Row], across: bool) -> tuple[Grid, list[Block]]:
    return _laid_out(rows[:_SAMPLE_ROWS], "", None, ReadOptions(), across)


def _merit(rows: list[Row], across: bool) -> float:
    """The most periods in a block, and a half if their heading says that they are periods."""
    grid, blocks = _sample(rows, across)

    def merit(block: Block) -> float:
        count: float = min(len(block.positions), block.lead.distinct)
        if block.lead.lane in (*grid.product_lanes, grid.yearless_lane):
            count = _MOST_MERIT_IF_INFERRED
        return count + names_periods(block.lead.heading) / 2

    return max(map(merit, blocks), default=0)


def _runs_across(rows: list[Row], date_column: str | None) -> bool:
    def is_named(across: bool) -> bool:
        headings = (each.heading for block in _sample(rows, across)[1] for each in block.timelines)
        return any(heading.casefold() == (date_column or "?").casefold() for heading in headings)

    if date_column is not None and (is_named(False) or is_named(True)):
        return not is_named(False)
    return _merit(rows, True) > _merit(rows, False)


def _led_by(block: Block, lanes: set[int]) -> Block:
    lead = next(timeline for timeline in block.timelines if timeline.lane in lanes)
    positions = tuple(at for at in lead.positions if at in block.extent and at >= block.positions[0])
    return replace(block, lead=lead, positions=positions or block.positions)


def _chosen(grid: Grid, cases: list[Case], options: CurveOptions) -> tuple[Case, Where]:
    """The case and the rows to keep. In a list of cases, periods and values, `column` may name rows."""
    cases, where = cases_where(grid, cases, options.where)
    try:
        return choose_case(grid, cases, options.column), where
    except InputError:
        block, wanted = cases[0].block, (options.column or "").casefold()
        for lane, name in lane_names(grid, block).items() if len(cases) == 1 else ():
            texts = (grid.text(lane, at) for at in block.positions if grid.kinds[lane][at] == Kind.TEXT)
            if found := next((text for text in texts if text.casefold() == wanted), None):
                return replace(cases[0], name=found), (*where, (name or grid.lane_name(lane), found))
        raise
