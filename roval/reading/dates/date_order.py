"""Whole columns of dates: 01/02/2024 means nothing until its neighbours show whether the day comes first."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

from roval.reading.dates.date_forms import DateForm, clock_and_offset, date_form
from roval.reading.options import DateOrder
from roval.reading.tabular.cells import Cell, Row, as_text, plain, quoted
from roval.reading.tabular.table import Table

_ORDER_NAMES = {
    DateOrder.DAY_FIRST: "day first",
    DateOrder.MONTH_FIRST: "month first",
    DateOrder.YEAR_FIRST: "year first",
}
_PLAIN_NUMBER = re.compile(r"\d{1,13}([.,]\d{1,20})?")
_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d{4}")
_NAMED_MONTH = re.compile(r"\d\d?\W*[^\W\d]{3}")

Dated = dict[Row, datetime]


@dataclass(frozen=True)
class Numbering:
    """A way to write a date as one number, from `low` up to `high`."""

    name: str
    low: float
    high: float
    whole: bool
    to_date: Callable[[float], datetime]
    # The digits that a number must have, where its size alone would also fit a Unix time.
    digits: re.Pattern[str] | None = None


def _after(epoch: datetime, seconds_each: float) -> Callable[[float], datetime]:
    return lambda count: epoch + timedelta(seconds=round(count * seconds_each))


def _day_and_time(number: float) -> datetime:
    digits = f"{number:.0f}".ljust(12, "0")
    return datetime.strptime(digits[:8], "%Y%m%d") + timedelta(
        hours=int(digits[8:10]), minutes=int(digits[10:])
    )


_DAY_AND_TIME = re.compile(r"(19|20|21)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])([0-5]\d)?")
_NUMBERINGS = (
    Numbering("years", 1700, 2300, True, lambda year: datetime(int(year), 1, 1)),
    Numbering("spreadsheet day numbers", 10_000, 80_000, False, _after(datetime(1899, 12, 30), 86_400)),
    Numbering("YYYYMM", 1800_00, 2200_00, True, lambda n: datetime.strptime(f"{n:.0f}", "%Y%m")),
    Numbering("YYYYMMDD", 1800e4, 2200e4, True, lambda n: datetime.strptime(f"{n:.0f}", "%Y%m%d")),
    Numbering("YYYYMMDDHH", 1900e6, 2200e6, True, _day_and_time, _DAY_AND_TIME),
    Numbering("YYYYMMDDHHMM", 1900e8, 2200e8, True, _day_and_time, _DAY_AND_TIME),
    Numbering("Unix seconds, UTC", 1e8, 5e9, False, _after(datetime(1970, 1, 1), 1)),
    Numbering("Unix milliseconds, UTC", 1e11, 5e12, False, _after(datetime(1970, 1, 1), 1e-3)),
)


def read_dates(table: Table, column: int, cells: dict[Row, Cell]) -> tuple[Dated, str, dict[Row, timedelta]]:
    """Return each row's date in the file's order, how the dates are written, and any offsets from UTC."""
    # A day recurs on many rows, so it is parted from its time and read once, on the first of them.
    first: dict[Cell, Row] = {}
    firsts, times = [], []
    for row, cell in cells.items():
        time = None
        if isinstance(cell, str) and ":" in cell:
            day, _, rest = cell.partition("T" if cell[10:11] == "T" else " ")
            if time := clock_and_offset(rest.partition(" - ")[0]):
                cell = day
        firsts.append(first.setdefault(cell, row))
        times.append(time)
    days, description, day_offsets = _read_distinct(table, column, {row: cell for cell, row in first.items()})
    dated, offsets = {}, {}
    for row, first_row, time in zip(cells, firsts, times, strict=True):
        if first_row in days:
            dated[row] = days[first_row] + time[0] if time else days[first_row]
            if (offset := time[1] if time else day_offsets.get(first_row)) is not None:
                offsets[row] = offset
    return dated, description, offsets


def _read_distinct(
    table: Table, column: int, cells: dict[Row, Cell]
) -> tuple[Dated, str, dict[Row, timedelta]]:
    forms = {row: form for row, cell in cells.items() if isinstance(cell, str) and (form := date_form(cell))}
    native = {row: cell for row, cell in cells.items() if isinstance(cell, datetime)}
    numbers = {row: number for row, cell in cells.items() if (number := _plain_number(cell)) is not None}
    if len(numbers) > len(forms) + len(native) and (numbering := numbering_of(list(cells.values()))):
        return _numbered(table, column, numbers, numbering), numbering.name, {}
    if not forms:
        return native, "spreadsheet dates", {}
    periods = [row for row, form in forms.items() if not form.has_day]
    if 0 < len(periods) < len(forms):
        message = (
            f"{quoted(cells[periods[0]])} has no day, but other rows do. If it is a subtotal, remove it."
        )
        raise table.error(message, column, periods[0])
    written, description = _written(table, column, forms, cells)
    if description in _ORDER_NAMES.values() and native and all(day.day <= 12 for day in native.values()):
        message = (
            "the spreadsheet turned only some dates into date cells, and has probably swapped their day and "
            "month. Use the file as it was downloaded."
        )
        raise table.error(message, column, next(iter(native)))
    offsets = {row: form.utc_offset for row, form in forms.items() if form.utc_offset is not None}
    return written | native, description, offsets


def numbering_of(cells: list[Cell]) -> Numbering | None:
    """Return the way of numbering dates that fits most of these cells, if any does."""
    numbers = [number for cell in cells if (number := _plain_number(cell)) is not None]
    fitting = (each for each in _NUMBERINGS if 2 * sum(_fits(each, n) for n in numbers) > len(numbers))
    return next(fitting, None)


def _fits(numbering: Numbering, number: float) -> bool:
    if not numbering.low <= number < numbering.high or (numbering.whole and not number.is_integer()):
        return False
    return numbering.digits is None or numbering.digits.fullmatch(f"{number:.0f}") is not None


def _plain_number(cell: Cell) -> float | None:
    if isinstance(cell, str) and ":" not in cell:
        return float(plain(cell).replace(",", ".")) if _PLAIN_NUMBER.fullmatch(plain(cell)) else None
    return cell if isinstance(cell, float) else None


def _numbered(table: Table, column: int, numbers: dict[Row, float], numbering: Numbering) -> Dated:
    dated = {}
    for row, number in numbers.items():
        try:
            if _fits(numbering, number):
                dated[row] = numbering.to_date(number)
        except ValueError as error:
            message = f"{quoted(number)} is not a date written as {numbering.name}. Correct it."
            raise table.error(message, column, row) from error
    return dated


def _written(
    table: Table, column: int, forms: dict[Row, DateForm], cells: dict[Row, Cell]
) -> tuple[Dated, str]:
    doubtful = next((row for row, form in forms.items() if None not in form.readings), None)
    given = table.options.date_order
    orders = [given] if given else list(DateOrder) if doubtful else [DateOrder.YEAR_FIRST]
    attempts = {order: _attempt(forms, order) for order in orders}
    valid = {order: dated for order, dated in attempts.items() if len(dated) == len(forms)}
    if not valid:
        order = max(attempts, key=lambda order: len(attempts[order]))
        row = list(forms)[len(attempts[order])]
        how = f" when read {_ORDER_NAMES[order]}, like the rows above it" if doubtful else ""
        remedy = "Check --date-order." if given and doubtful else "Correct it."
        raise table.error(f"{quoted(cells[row])} is not a date{how}. {remedy}", column, row)
    if doubtful is None:
        dated = valid[orders[0]]
        _check_short_years(table, column, forms, dated)
        return dated, f"written like {as_text(cells[next(iter(forms))])}"
    valid = _plausible(valid, as_text(cells[doubtful]))
    (order, dated), *others = valid.items()
    for other_order, other in others:
        if differing := [row for row in dated if dated[row] != other[row]]:
            row = differing[0]
            message = (
                f"{quoted(cells[row])} could be {dated[row]:%d %B %Y} or {other[row]:%d %B %Y}, and no "
                f"other row settles it. Give --date-order {order} or --date-order {other_order}."
            )
            raise table.error(message, column, row)
    return dated, _ORDER_NAMES[order]


def _attempt(forms: dict[Row, DateForm], order: DateOrder) -> Dated:
    """Read the dates in one order of day, month and year, up to the first that is impossible."""
    dated = {}
    for row, form in forms.items():
        try:
            dated[row] = datetime(*(form.readings.get(None) or form.readings[order])) + form.clock
        except (KeyError, ValueError):
            break
    return dated


def _plausible(valid: dict[DateOrder, Dated], example: str) -> dict[DateOrder, Dated]:
    """Drop the readings that are possible dates but that nobody can have meant."""
    if _DOTTED.match(example) and DateOrder.DAY_FIRST in valid:
        return {DateOrder.DAY_FIRST: valid[DateOrder.DAY_FIRST]}
    in_order = {order for order, dated in valid.items() if _in_order([day.date() for day in dated.values()])}
    if DateOrder.DAY_FIRST in in_order and _NAMED_MONTH.match(example):
        return {DateOrder.DAY_FIRST: valid[DateOrder.DAY_FIRST]}
    # 28/10/19 may be in 2028, but not if that shuffles rows that are otherwise in order.
    if in_order and DateOrder.YEAR_FIRST not in in_order:
        valid = {order: dated for order, dated in valid.items() if order != DateOrder.YEAR_FIRST}
    # The first of each month, year after year, is not the first twelve days of each January.
    monthly = {
        order: dated
        for order, dated in valid.items()
        if all(day.day == 1 for day in dated.values()) and len({day.year for day in dated.values()}) > 1
    }
    return monthly or valid


def _check_short_years(table: Table, column: int, forms: dict[Row, DateForm], dated: Dated) -> None:
    """Refuse Jan 21 or 21 Jan as a month unless the column runs like months, as it may be a day."""
    short = [row for row, form in forms.items() if form.short_year]
    if not short or table.options.date_order == DateOrder.YEAR_FIRST:
        return
    months = list(dict.fromkeys(dated[row].date() for row in short))
    close = sum(abs(later - earlier).days < 200 for earlier, later in pairwise(months))
    if not (_in_order(months) and close > (len(months) - 1) / 2):
        message = (
            f"{quoted(short[0].cell(column))} could be a day or a month. Write years with four digits, or "
            "if the number is a year, give --date-order ymd."
        )
        raise table.error(message, column, short[0])


def _in_order(days: list[date]) -> bool:
    return all(a <= b for a, b in pairwise(days)) or all(a >= b for a, b in pairwise(days))
