"""How long a dated row lasts: the spacing of the dates says whether they are hours, days, months or years."""

from datetime import datetime, timedelta
from itertools import pairwise

from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import add_months, month_number
from roval.reading.dates.date_order import Dated
from roval.reading.dates.intervals import interval_lengths
from roval.reading.dates.zones import DAY, HOUR
from roval.reading.options import DatesAre
from roval.reading.tabular.cells import Row, quoted
from roval.reading.tabular.headings import names_ends
from roval.reading.tabular.table import Table

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_FIXED = {"hour": HOUR, "day": DAY, "week": 7 * DAY}

_Spans = dict[datetime, tuple[datetime, datetime]]


def spans_of_dates(
    table: Table, dates: Dated, options: CurveOptions, are_starts: bool
) -> dict[Row, tuple[datetime, datetime]]:
    moments = sorted(set(dates.values()))
    given = options.reading.dates_are
    ends = not are_starts and (given == DatesAre.ENDS or (given is None and names_ends(table.header[0])))
    timed = len({moment.time() for moment in moments}) > 1
    if options.period in _FIXED or (timed and options.period is None):
        spans = _fixed(moments, _FIXED.get(options.period or ""), ends)
    else:
        spans = _by_month(table, moments, options, ends) or _by_day(table, moments, ends)
    return {row: spans[moment] for row, moment in dates.items()}


def _fixed(moments: list[datetime], length: timedelta | None, ends: bool) -> _Spans:
    if length is None:
        lengths = interval_lengths(moments[::-1])[::-1] if ends else interval_lengths(moments)
    else:
        lengths = [length] * len(moments)
    # A day that ends a period is its last; a time of day is the instant at which it is over.
    extra = DAY if length and length >= DAY else timedelta()
    return {
        moment: (moment + extra - each, moment + extra) if ends else (moment, moment + each)
        for moment, each in zip(moments, lengths, strict=True)
    }


def _by_month(table: Table, moments: list[datetime], options: CurveOptions, ends: bool) -> _Spans | None:
    months = _MONTHS.get(options.period or "")
    last_days = all((moment + DAY).day == 1 for moment in moments)
    first_days = all(moment.day == 1 for moment in moments)
    if months is None:
        steps = [after - before for before, after in pairwise(map(month_number, moments))]
        if not steps or not (first_days or last_days):
            return None
        lengths = [each for each in (12, 6, 3) if all(step % each == 0 for step in steps)]
        months = next((each for each in lengths if each == 12 or each in steps), 1)
    if last_days and not ends and options.reading.dates_are is None and options.period != "month":
        row = table.rows[0]
        message = (
            f"{quoted(row.cell(0))} is the last day of a month, and could end its period or start it. "
            "Give `dates_are: ends` or `dates_are: starts`."
        )
        raise table.error(message, 0, row)
    spans = {}
    for moment in moments:
        begin = datetime(moment.year, moment.month, 1)
        if first_days:
            begin = add_months(begin, -months * ends)
        elif last_days and (ends or options.reading.dates_are):
            begin = add_months(begin, 1 - months * ends)
        else:
            begin = add_months(begin, -((moment.month - 1) % months))
        spans[moment] = begin, add_months(begin, months)
    return spans


def _by_day(table: Table, moments: list[datetime], ends: bool) -> _Spans:
    steps = {after - before for before, after in pairwise(moments)}
    if DAY in steps:
        return _fixed(moments, DAY, ends)
    if 7 * DAY in steps and all(step.days % 7 == 0 for step in steps):
        return _fixed(moments, 7 * DAY, ends)
    row, first = table.rows[0], moments[0]
    message = (
        f"the dates do not show how long the period of {quoted(row.cell(0))} is. "
        "Give `period: day`, `week`, `month`, `quarter` or `year`."
    )
    if first.day >= first.year % 100 and first.year == moments[-1].year:
        message += (
            f" If a spreadsheet made it of {first:%b-%d}, retype it as {first:%b} 20{first:%d} instead."
        )
    raise table.error(message, 0, row)
