"""A dated series from a table, with an account of every row that was left out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from roval.reading.cells import Row, Skipped, as_text, is_missing, quoted
from roval.reading.columns import read_numbers
from roval.reading.date_column import DateColumn, read_date_column
from roval.reading.layout import names_a_date
from roval.reading.options import Repeats
from roval.reading.summer_time import to_standard_time
from roval.reading.table import Table
from roval.reading.value_column import obvious_value_column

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
    """One value to a date, oldest first, each with its line in the file."""

    dates: tuple[datetime, ...]
    values: tuple[float, ...]
    lines: tuple[int, ...]
    reading: Reading


def read_series(table: Table, columns: Sequence[str] = (), date_column: str | None = None) -> list[Series]:
    """A series for each named column, or for the obvious one if none is named."""
    dated = read_date_column(table, date_column)
    if standard := to_standard_time(dated.dates):
        dated = DateColumn(dated.columns, standard, f"{dated.description}, summer time taken out")
    found = [table.find(name) for name in columns] or [obvious_value_column(table, dated.columns)]
    return [_series(table, dated, column, guessed=not columns) for column in found]


def _series(table: Table, dated: DateColumn, column: int, guessed: bool) -> Series:
    if column in dated.columns:
        raise table.error("this column holds the dates. Name the one with the values in --column.", column)
    reasons: _Reasons = defaultdict(list)
    warnings = _account_for_undated(table, dated, column, reasons)
    body = table.only(dated.dates)
    numbers = read_numbers(body, column, ignore=dated.columns)
    by_date: defaultdict[datetime, list[tuple[float, Row]]] = defaultdict(list)
    words = []
    for row, value in zip(body.rows, numbers.values, strict=True):
        if value is None:
            reasons["no value"].append(row.line)
            words += [row] * (not is_missing(row.cell(column)))
        else:
            by_date[dated.dates[row]].append((value, row))
    if not by_date:
        raise table.error("this column has no numbers. Choose another with --column.", column)
    if words:
        example = f"{quoted(words[0].cell(column))} on line {words[0].line}"
        warnings.append(f"left out {len(words)} with a word in place of a number, such as {example}.")
    warnings += _short_row_warnings(body)
    dates = sorted(by_date)
    values, lines = zip(*(_settle(table, dated, by_date[moment], reasons) for moment in dates), strict=True)
    reading = Reading(
        file=table.file,
        format=table.description,
        date_column=" + ".join(table.header[part] for part in dated.columns),
        date_format=dated.description,
        column=table.header[column],
        guessed=guessed,
        number_format=numbers.notes,
        skipped=(*table.skipped, *(Skipped(why, tuple(sorted(where))) for why, where in reasons.items())),
        warnings=tuple(warnings),
    )
    return Series(tuple(dates), values, lines, reading)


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
    table: Table, dated: DateColumn, rows: list[tuple[float, Row]], reasons: _Reasons
) -> tuple[float, int]:
    """The value and line that stand for one date."""
    value, row = rows[0]
    others = [entry for entry in rows if entry[0] != value]
    if not others:
        for _, copy in rows[1:]:
            reasons["the same date and value as another row"].append(copy.line)
        return value, row.line
    rule = table.options.repeats
    if rule is None:
        other_value, other = others[0]
        message = (
            f"{as_text(dated.dates[row])} has two values: {as_text(other_value)} here and "
            f"{as_text(value)} on line {row.line}. If the file holds several series, pick one with "
            "--where COLUMN=VALUE; otherwise give --repeats first, last or mean."
        )
        raise table.error(message, dated.columns[0], other)
    if rule == Repeats.LAST:
        value, row = rows[-1]
    elif rule == Repeats.MEAN:
        value = sum(each for each, _ in rows) / len(rows)
    reasons[f"a repeated date ({rule} taken)"] += [other.line for _, other in rows if other is not row]
    return value, row.line
