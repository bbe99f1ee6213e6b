"""The span of each label in a column, which may depend on its neighbours."""

from datetime import datetime, time, timedelta
from itertools import pairwise

from roval.reading.curves.dated_spans import spans_of_dates
from roval.reading.curves.grid import Kind, kind_of
from roval.reading.curves.labels import Form, Label, period_label
from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import Span, add_months, month_number, opens_month
from roval.reading.curves.products import contract_of
from roval.reading.curves.spreadsheet_months import mend_months
from roval.reading.curves.timelines import is_fiscal
from roval.reading.dates.date_column import DateColumn, read_date_column
from roval.reading.dates.date_order import Dated, read_dates
from roval.reading.dates.intervals import doubts_about_ends
from roval.reading.dates.standard_time import Times, steady_times
from roval.reading.dates.zones import DAY, HOUR
from roval.reading.tabular.cells import Row, as_text, quoted
from roval.reading.tabular.number_columns import holds_numbers
from roval.reading.tabular.table import Table

PERIOD_EXAMPLES = "2027, Cal-27, Q1-28, Jan 2027 or 2027-01-31"


def read_spans(
    table: Table, options: CurveOptions, ends: int | None = None
) -> tuple[dict[Row, Span], list[str]]:
    """The span of every row, from the first column, and any warnings. `ends` is a column of last days."""
    labels = {row: label for row in table.rows if (label := _label(row))}
    _refuse_days(table, labels, options)
    spans = {row: _span(table, row, label, options) for row, label in labels.items()}
    dated = table.only({row for row in table.rows if row not in labels})
    if not dated.rows:
        return spans, []
    written, times = _dates(dated, options)
    dates, ahead = times.dates, times.ahead
    if ends is not None and not any(moment.hour or moment.minute for moment in dates.values()):
        return spans | _up_to(dated, dates, ends), []
    if ends is not None and not written.within_day and (days := _whole_days(dated, written.dates, ends)):
        return spans | days, []
    dates, warnings = mend_months(dated, dates, options)
    if labels and options.period is None:
        # Among contracts, a date is what a spreadsheet made of a month.
        if odd := next((row for row, moment in dates.items() if not opens_month(moment)), None):
            message = (
                f"{quoted(odd.cell(0))} is a date among named periods. If a spreadsheet made it of a month, "
                "retype it like Jan 2027; if it is a day, give `period: day`."
            )
            raise table.error(message, 0, odd)
        return spans | {row: Span(moment, add_months(moment, 1)) for row, moment in dates.items()}, warnings
    found = spans_of_dates(dated, dates, options, are_starts=written.within_day)
    if ends is not None and written.within_day and not times.were_ends:
        found = _until_their_ends(dated, written.dates, found, ends)
    warnings += [*written.warnings, *([] if times.were_ends else doubts_about_ends(dated, written, dates))]
    return spans | {
        row: Span(*span, ahead.get(row, timedelta()), times.utc_offset) for row, span in found.items()
    }, warnings


def _label(row: Row) -> Label | None:
    if kind_of(cell := row.cell(0)) == Kind.DATE:
        return None
    if label := period_label(cell):
        return label
    contract = contract_of(as_text(cell))
    return contract.label if contract else None


def _span(table: Table, row: Row, label: Label, options: CurveOptions) -> Span:
    begin = label.begin
    plain = label.form == Form.PLAIN_YEAR
    if label.form == Form.FISCAL_YEAR or (plain and (options.year_end or is_fiscal(table.header[0]))):
        if options.year_end is None:
            message = (
                f"{quoted(row.cell(0))} is a fiscal year, which may end in any month. Name the month: "
                f"`year_end: 3` reads it as April {label.year - 1} to March {label.year}."
            )
            raise table.error(message, 0, row)
        begin = add_months(begin, options.year_end - 12)
    return Span(begin, add_months(begin, label.months))


def _refuse_days(table: Table, labels: dict[Row, Label], options: CurveOptions) -> None:
    """Jan-27 is a month only among other contracts, or if its column runs like months."""
    doubtful = [row for row, label in labels.items() if label.form == Form.MONTH_OR_DAY]
    if not doubtful or len(doubtful) < len(labels) or options.period == "month":
        return
    months = [month_number(labels[row].begin) for row in doubtful]
    firsts = all(labels[row].year == 2001 for row in doubtful)
    if firsts or not any(1 <= abs(after - before) <= 6 for before, after in pairwise(months)):
        message = (
            f"{quoted(doubtful[0].cell(0))} could be a day or a month. "
            "Write years with four digits, or give `period: month`."
        )
        raise table.error(message, 0, doubtful[0])


def _dates(table: Table, options: CurveOptions) -> tuple[DateColumn, Times]:
    columns = range(len(table.header))
    written = read_date_column(table, 0, columns)
    if undated := next((row for row in table.rows if row not in written.dates), None):
        message = (
            f"{quoted(undated.cell(0))} is not a period like the others. Write it like {PERIOD_EXAMPLES}."
        )
        raise table.error(message, 0, undated)
    values = [column for column in columns if column not in written.columns and holds_numbers(table, column)]
    return written, steady_times(table, written, values, HOUR if options.period == "hour" else None)


def _whole_days(table: Table, begins: Dated, column: int) -> dict[Row, Span]:
    """Spans of days that start off midnight, as gas days and days in UTC do. Empty if any is under a day."""

    def midnight(moment: datetime) -> datetime:
        return datetime.combine((moment + DAY / 2).date(), time())

    ends, _, _ = read_dates(table, column, {row: row.cell(column) for row in table.rows})
    if any(row not in ends or ends[row] - begin < DAY - HOUR for row, begin in begins.items()):
        return {}
    if not any(end.hour for end in ends.values()):
        return _up_to(table, {row: midnight(begin) for row, begin in begins.items()}, column)
    return {row: Span(midnight(begin), midnight(ends[row])) for row, begin in begins.items()}


def _until_their_ends(
    table: Table, written: Dated, spans: dict[Row, tuple[datetime, datetime]], column: int
) -> dict[Row, tuple[datetime, datetime]]:
    """Lengthen the rows within a day that a column of ends shows to be longer than their spacing suggests."""
    begins = sorted({begin for begin, _ in spans.values()})
    following = dict(pairwise([*begins, datetime.max]))
    if len({after - before for before, after in pairwise(begins)}) == 1:
        return spans  # The rows are evenly spaced, so the ends need not be read.
    ends, _, _ = read_dates(table, column, {row: row.cell(column) for row in table.rows})
    if not any(end.hour or end.minute for end in ends.values()):
        return spans
    as_written, longer = {begin: written[row] for row, (begin, _) in spans.items()}, {}
    for row, (begin, end) in spans.items():
        if row in ends:
            # Across a change of the clock, the written times do not give a row's length.
            adjoins = ends[row] == as_written.get(following[begin])
            stated = (
                following[begin] if adjoins else min(begin + (ends[row] - written[row]), following[begin])
            )
            longer[row] = begin, max(end, stated)
    return spans | longer


def _up_to(table: Table, begins: Dated, column: int) -> dict[Row, Span]:
    """Spans from a column of ends, which are last days unless they are the next periods' first."""
    ends, _, _ = read_dates(table, column, {row: row.cell(column) for row in table.rows})
    for row, begin in begins.items():
        if ends.get(row, datetime.min) < begin:
            message = f"{quoted(row.cell(column))} is not a date after {quoted(row.cell(0))}. Correct it."
            raise table.error(message, column, row)
    day, starts = timedelta(days=1), set(begins.values())
    days = {row: datetime(end.year, end.month, end.day) for row, end in ends.items()}
    as_next = sum(end in starts or end.day == 1 for end in days.values())
    as_last = sum(end + day in starts or (end + day).day == 1 for end in days.values())
    exclusive = as_next > as_last and all(days[row] > begin for row, begin in begins.items())
    return {row: Span(begin, days[row] + day * (not exclusive)) for row, begin in begins.items()}
