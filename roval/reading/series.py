"""A dated series from a table, with an account of every row that was left out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import groupby, pairwise

from roval.reading.dates.date_choice import dates_of
from roval.reading.dates.date_column import DateColumn, read_date_column
from roval.reading.dates.intervals import doubts_about_ends
from roval.reading.dates.standard_time import SteadyClock, Times, steady_times
from roval.reading.dates.zones import NO_TIME
from roval.reading.options import Repeats
from roval.reading.tabular.cells import Row, Skipped, as_text, is_missing, quoted
from roval.reading.tabular.headings import names_a_date
from roval.reading.tabular.number_columns import read_numbers
from roval.reading.tabular.table import Table
from roval.reading.tabular.value_column import named_value_column, obvious_value_column

_Reasons = defaultdict[str, list[int]]


@dataclass(frozen=True)
class Reading:
    """How a series was read. `guessed` says that roval picked the column."""

    file: str
    format: str
    date_column: str
    date_format: str
    column: str
    guessed: bool
    number_format: tuple[str, ...]
    skipped: tuple[Skipped, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Series:
    """One value to a date, oldest first, each with its line in the file.

    Times within the day are on a `clock` that never changes. From each date in `ahead` on, the file's own
    clock is ahead of it by that much.
    """

    dates: tuple[datetime, ...]
    values: tuple[float, ...]
    lines: tuple[int, ...]
    reading: Reading
    clock: SteadyClock | None = None
    ahead: tuple[tuple[datetime, timedelta], ...] = ()


def read_series(
    table: Table, columns: Sequence[str] = (), date_column: str | Sequence[str | None] | None = None
) -> list[Series]:
    """A series for each named column, or for the obvious one. `date_column` is one for all, or one each."""
    names = [date_column] if date_column is None or isinstance(date_column, str) else list(date_column)
    written: dict[tuple[int, range], DateColumn] = {}

    def read_once(place: tuple[int, range]) -> DateColumn:
        return written.get(place) or written.setdefault(place, read_date_column(table, *place))

    found = [named_value_column(table, name) for name in columns]
    found = found or [obvious_value_column(table, read_once(dates_of(table, None, names[0])))]
    names *= len(found) // len(names)
    wanted = [(column, dates_of(table, column, name)) for column, name in zip(found, names, strict=True)]
    times = {
        place: steady_times(table, read_once(place), [column for column, its in wanted if its == place])
        for place in dict.fromkeys(place for _, place in wanted)
    }
    return [_series(table, written[at], times[at], column, guessed=not columns) for column, at in wanted]


def with_clock_warning(series: list[Series]) -> list[Series]:
    """Hours on different clocks would be paired wrongly in a correlation."""
    timed = [each for each in series if each.clock is not None]
    other = next((each for each in timed if each.clock != timed[0].clock), None)
    if other is None:
        return series
    warning = (
        f"its times are {other.clock}, but those of {timed[0].reading.column!r} in {timed[0].reading.file} "
        f"are {timed[0].clock}, so hours may be paired wrongly. Name the local clock with --timezone."
    )
    warned = replace(other, reading=replace(other.reading, warnings=(*other.reading.warnings, warning)))
    return [warned if each is other else each for each in series]


def _series(table: Table, dated: DateColumn, times: Times, column: int, guessed: bool) -> Series:
    if column in dated.columns:
        raise table.error("this column holds the dates. Name the one with the values in --column.", column)
    reasons: _Reasons = defaultdict(list)
    warnings = [*dated.warnings, *([] if times.were_ends else doubts_about_ends(table, dated, times.dates))]
    body = table
    if len(dated.dates) < len(table.rows):
        warnings += _account_for_undated(table, dated, column, reasons)
        body = table.only(dated.dates)
    numbers = read_numbers(body, column, ignore=dated.columns)
    values = {row: value for row, value in zip(body.rows, numbers.values, strict=True) if value is not None}
    if not values:
        raise table.error("this column has no numbers. Choose another with --column.", column)
    if len(values) < len(body.rows):
        empty = [row for row in body.rows if row not in values]
        reasons["no value"] += [row.line for row in empty]
        if words := [row for row in empty if not is_missing(row.cell(column))]:
            example = f"{quoted(words[0].cell(column))} on line {words[0].line}"
            warnings.append(f"left out {len(words)} with a word in place of a number, such as {example}.")
    warnings += _short_row_warnings(body)
    rows = sorted(values, key=times.dates.__getitem__)
    dates = list(map(times.dates.__getitem__, rows))
    if any(earlier == later for earlier, later in pairwise(dates)):
        by_date = groupby(rows, times.dates.__getitem__)
        values = dict(_settle(table, dated, list(same), values, reasons) for _, same in by_date)
        rows = list(values)
        dates = list(map(times.dates.__getitem__, rows))
    how = [dated.description, *["the ends of intervals, moved to their starts"] * times.were_ends]
    how += [times.clock] * (times.clock != SteadyClock.AS_WRITTEN)
    reading = Reading(
        file=table.file,
        format=table.description,
        date_column=" + ".join(table.header[part] for part in dated.columns),
        date_format=", ".join(how),
        column=table.header[column],
        guessed=guessed,
        number_format=numbers.notes,
        skipped=(*table.skipped, *(Skipped(why, tuple(sorted(where))) for why, where in reasons.items())),
        warnings=tuple(warnings),
    )
    runs = groupby(rows, lambda row: times.ahead.get(row, NO_TIME)) if times.ahead else ()
    return Series(
        tuple(dates),
        tuple(map(values.__getitem__, rows)),
        tuple([row.line for row in rows]),
        reading,
        times.clock if dated.within_day else None,
        tuple((times.dates[next(run)], ahead) for ahead, run in runs),
    )


def _account_for_undated(table: Table, dated: DateColumn, column: int, reasons: _Reasons) -> list[str]:
    """Skip notes, totals and repeated headers, but refuse a row of data whose date is mistyped."""
    last = max(row.line for row in dated.dates)
    lost = []
    for row in table.rows:
        if row in dated.dates:
            continue
        text, value = as_text(row.cell(dated.columns[0])), as_text(row.cell(column))
        has_value = any(map(str.isdigit, value)) and value not in table.labels[column]
        if has_value and text[:1].isdigit() and not names_a_date(text):
            message = f"{quoted(text)} is not a date like the others. Correct it, or remove the row."
            raise table.error(message, dated.columns[0], row)
        reasons["notes or totals below the data" if row.line > last else "no date"].append(row.line)
        lost += [row] * (has_value and row.line < last)
    if not lost:
        return []
    return [f"left out {len(lost)} with a value but no date, the first on line {lost[0].line}."]


def _short_row_warnings(body: Table) -> list[str]:
    """A field lost from the middle of a row moves the others under the wrong names."""
    width = max(len(row.cells) for row in body.rows)
    short = [row.line for row in body.rows if len(row.cells) < width]
    if short:
        return [f"{len(short)} of the rows have fewer fields than the others. Check line {short[0]}."]
    if width < len(body.header):
        return [f"the header names {len(body.header)} columns but the rows have {width}. Check they line up."]
    return []


def _settle(
    table: Table, dated: DateColumn, rows: list[Row], values: dict[Row, float], reasons: _Reasons
) -> tuple[Row, float]:
    """The row and value that stand for one date."""
    row, rule = rows[0], table.options.repeats
    other = next((each for each in rows if values[each] != values[row]), None)
    if other is None:
        for copy in rows[1:]:
            reasons["the same date and value as another row"].append(copy.line)
        return row, values[row]
    if rule is None:
        when = " ".join(as_text(other.cell(column)) for column in dated.columns)
        times = "" if dated.within_day else "if a column has the time of day, name it with --time-column; "
        message = (
            f"{when} has two values: {as_text(values[other])} here and {as_text(values[row])} on line "
            f"{row.line}. If the file holds several series, pick one with --where COLUMN=VALUE; {times}"
            "otherwise give --repeats first, last or mean."
        )
        raise table.error(message, dated.columns[0], other)
    row = rows[-1] if rule == Repeats.LAST else row
    reasons[f"a repeated date ({rule} taken)"] += [each.line for each in rows if each is not row]
    return row, sum(map(values.__getitem__, rows)) / len(rows) if rule == Repeats.MEAN else values[row]
