"""The span of each label in a column, which may depend on its neighbours."""

from datetime import datetime, timedelta
from itertools import pairwise

from roval.reading.cells import Row, quoted
from roval.reading.curves.dated_spans import spans_of_dates
from roval.reading.curves.grid import Kind, kind_of
from roval.reading.curves.labels import Form, Label, period_label
from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import Span, add_months, month_number, opens_month
from roval.reading.curves.spreadsheet_months import mend_months
from roval.reading.curves.timelines import is_fiscal
from roval.reading.date_column import read_date_column
from roval.reading.date_forms import date_form
from roval.reading.date_order import Dated, read_dates
from roval.reading.summer_time import to_standard_time
from roval.reading.table import Table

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
    dates, ahead = _dates(dated)
    if ends is not None and not any(moment.hour or moment.minute for moment in dates.values()):
        return spans | _up_to(dated, dates, ends), []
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
    found = spans_of_dates(dated, dates, options)
    return spans | {row: Span(*span, ahead.get(row, timedelta())) for row, span in found.items()}, warnings


def _label(row: Row) -> Label | None:
    return None if kind_of(row.cell(0)) == Kind.DATE else period_label(row.cell(0))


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


def _dates(table: Table) -> tuple[Dated, dict[Row, timedelta]]:
    """The dates on a clock that never changes, and how far the written clock is ahead of it."""
    column = read_date_column(table, table.header[0])
    dates = _to_the_minute(column.dates)
    if undated := next((row for row in table.rows if row not in dates), None):
        message = (
            f"{quoted(undated.cell(0))} is not a period like the others. Write it like {PERIOD_EXAMPLES}."
        )
        raise table.error(message, 0, undated)
    if column.description.endswith("converted to UTC"):
        forms = {row: date_form(cell) for row in dates if isinstance(cell := row.cell(0), str)}
        return dates, {row: form.utc_offset for row, form in forms.items() if form and form.utc_offset}
    standard = to_standard_time(dates) or dates
    return standard, {row: dates[row] - standard[row] for row in dates}


def _to_the_minute(dates: Dated) -> Dated:
    """Hours that a spreadsheet has added up fall a little short: 01:59:59.995."""
    half = timedelta(seconds=30)
    rounded = {row: (moment + half).replace(second=0, microsecond=0) for row, moment in dates.items()}
    return rounded if len(set(rounded.values())) == len(set(dates.values())) else dates


def _up_to(table: Table, begins: Dated, column: int) -> dict[Row, Span]:
    """Spans from a column of ends, which are last days unless they are the next periods' first."""
    ends, _ = read_dates(table, column, {row: row.cell(column) for row in table.rows})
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
