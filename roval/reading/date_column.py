"""Which column holds the dates, and dates that are spread over several columns."""

from dataclasses import dataclass
from datetime import timedelta

from roval.reading.cells import Cell, Row, as_text, is_missing, quoted, words
from roval.reading.date_forms import time_of_day
from roval.reading.date_order import Dated, numbering_of, read_dates
from roval.reading.layout import is_date, names_a_date
from roval.reading.numbers import spell
from roval.reading.table import Table

_SAMPLE_ROWS = 300
_END_WORDS = {"bis", "ende", "end", "to", "until", "expiry", "maturity", "updated"}
_YEAR = {"year", "yr", "jahr", "año", "année", "年", "年份"}
MONTH_WORDS = {"month", "mo", "monat", "mes", "mois", "月", "月份"}
DAY_WORDS = {"day", "dy", "tag", "día", "jour", "日"}
HOUR_WORDS = {"hour", "hr", "hourending", "he", "stunde", "hora", "heure", "小时"}


@dataclass(frozen=True)
class DateColumn:
    """The date of each row that has one. `columns` are those it was put together from."""

    columns: tuple[int, ...]
    dates: Dated
    description: str


def read_date_column(table: Table, name: str | None) -> DateColumn:
    column = table.find(name) if name else _likeliest(table)
    columns = _calendar_parts(table, column)
    cells: dict[Row, Cell] = {row: row.cell(column) for row in table.rows}
    if len(columns) > 1:
        cells = {row: "-".join(as_text(row.cell(part)) for part in columns) for row in table.rows}
    dates, description = read_dates(table, column, cells)
    if not dates:
        example = quoted(next(filter(None, cells.values()), ""))
        message = f"no dates here: {example} is not one. Name the right column with --date-column."
        raise table.error(message, column)
    repeated = len(set(dates.values())) < len(dates)
    if repeated and not any(moment.hour or moment.minute for moment in dates.values()):
        for other in sorted(range(len(table.header)), key=lambda other: _names_an_end(table, other)):
            if clocks := _clocks(table, other, list(dates)):
                timed = {row: day + clocks[row] for row, day in dates.items()}
                return DateColumn((*columns, other), timed, description)
    return DateColumn(columns, dates, description)


def _holds_dates(table: Table, column: int) -> bool:
    """Whether most cells are dates. Numbers count only under a heading that says so, or as a first column."""
    cells = [cell for row in table.rows[:_SAMPLE_ROWS] if not is_missing(cell := row.cell(column))]
    named = any(map(names_a_date, table.labels[column]))
    if 2 * sum(map(is_date, cells)) > len(cells):
        return named or column == 0 or any(map(_is_only_a_date, cells))
    numbering = numbering_of(cells)
    if numbering is None:
        return False
    # "Day-ahead price" names no date, although its values may look like years.
    only_named = any(names_a_date(label) and len(words(label)) <= 2 for label in table.labels[column])
    return only_named or (column == 0 and numbering.whole)


def _is_only_a_date(cell: Cell) -> bool:
    """False for 1850.5, which is more often a price than a month."""
    spelling = spell(as_text(cell))
    return is_date(cell) and (spelling is None or bool(spelling.unit))


def _likeliest(table: Table) -> int:
    everything = list(range(len(table.header)))
    candidates = [column for column in everything if _holds_dates(table, column)]
    if not candidates:
        raise table.error(
            f"found no column of dates among {table.listed(everything)}. Name it with --date-column, "
            + ("or give --delimiter." if len(everything) == 1 else "or write dates like 2024-01-31.")
        )

    def merit(column: int) -> tuple[bool, ...]:
        cells = table.cells(column)[:_SAMPLE_ROWS]
        name = table.header[column]
        written_out = any(map(_is_only_a_date, cells))
        return not _names_an_end(table, column), names_a_date(name), "date" in words(name), written_out

    return max(candidates, key=merit)


def _names_an_end(table: Table, column: int) -> bool:
    return not _END_WORDS.isdisjoint(words(table.header[column]))


def _calendar_parts(table: Table, column: int) -> tuple[int, ...]:
    """The columns for year, month and day if `column` is the year's; otherwise just itself."""
    names = ["".join(words(name)) for name in table.header]
    month, day = (
        next((i for i, name in enumerate(names) if name in part), None) for part in (MONTH_WORDS, DAY_WORDS)
    )
    if names[column] not in _YEAR or month is None:
        return (column,)
    return (column, month) if day is None else (column, month, day)


def _clocks(table: Table, column: int, rows: list[Row]) -> dict[Row, timedelta] | None:
    """The time of day on each row, if this column gives one on all of them."""
    if "".join(words(table.header[column])) in HOUR_WORDS:
        texts = {row: as_text(row.cell(column)) for row in rows}
        if all(text.isdecimal() and len(text) <= 2 for text in texts.values()):
            # Markets number their hours from 1.
            first = min(1, *map(int, texts.values()))
            return {row: timedelta(hours=int(text) - first) for row, text in texts.items()}
    clocks = {}
    for row in rows:
        clock = time_of_day(as_text(row.cell(column)))
        if clock is None:
            return None
        clocks[row] = clock
    return clocks
