"""Hours and settlement periods that are numbered through the day."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import multimode

from roval.reading.dates.date_order import Dated
from roval.reading.dates.odd_days import local_times
from roval.reading.dates.zones import DAY, HOUR, MINUTE
from roval.reading.tabular.cells import Row, as_text, plain, quoted, words
from roval.reading.tabular.headings import names_hours, names_part_of_day, names_starts
from roval.reading.tabular.number_columns import is_number
from roval.reading.tabular.table import Table

# The repeated hour may be marked: 2*, 02X, 3B.
_NUMBER = re.compile(r"(?:he|hb|hr|hour|h|sp|tp|p|q)? ?(\d{1,3})(?:[.,]0+)? ?[abxd*时時]?", re.IGNORECASE)
_USUAL_COUNTS = (24, 48, 96, 144, 288)
_SPARE_NUMBERS = {count + extra for count in _USUAL_COUNTS for extra in range(1, count // 24 + 1)}
_OTHER_NUMBERINGS = {"month", "months", "contract", "tenor", "maturity", "id", "unit", "site", "node", "zone"}


@dataclass(frozen=True)
class NumberedTimes:
    """The start of each row on the local clock. `second_pass` are those after the clock has gone back."""

    columns: tuple[int, ...]
    dates: Dated
    second_pass: frozenset[Row]
    description: str
    warnings: tuple[str, ...]


def numbered_times(table: Table, column: int, days: Dated, others: list[int]) -> NumberedTimes | None:
    """Read a column that numbers parts of the day, else None. One of `others` may number parts of hours."""
    heading = table.header[column]
    named = names_part_of_day(heading) or table.options.time_column is not None
    if not (named or _OTHER_NUMBERINGS.isdisjoint(words(heading))):
        return None
    if (numbers := _whole_numbers(table, column, days, insist=named)) is None:
        return None
    lowest, highest = min(numbers.values()), max(numbers.values())
    hourly = names_hours(heading) and highest <= 25
    # Markets number from 1, but a clock's hours begin at 0.
    first = 0 if lowest == 0 or (hourly and names_starts(heading) and highest < 24) else 1
    tops: dict[datetime, int] = {}
    for row, day in days.items():
        place = numbers[row] - first + 1
        # Every day may have an empty row for the hour that only one day has.
        spare = place in _SPARE_NUMBERS and not any(is_number(row.cell(other)) for other in others)
        tops[day] = max(tops.get(day, 1), 0 if spare else place)
    counts = dict.fromkeys(tops, 24) if hourly else _counts(tops, from_start=lowest == first)
    usual = Counter(counts.values()).most_common(1)[0][0]
    customary = hourly or any(_usual_count(top) == usual for top in tops.values())
    # Under an unknown heading, only days that are mostly complete show what the numbers are.
    if not named:
        filled = len({(day, numbers[row]) for row, day in days.items()}) / sum(counts.values())
        if not customary or filled < 0.8:
            return None
    lengths = {day: DAY / count for day, count in counts.items()}
    elapsed = {row: (numbers[row] - first) * lengths[day] for row, day in days.items()}
    columns: tuple[int, ...] = (column,)
    if hourly and (parts := _parts_of_hours(table, days, others)):
        columns, elapsed = (column, parts[0]), {row: each + parts[1][row] for row, each in elapsed.items()}
    odd = {day: tops[day] * lengths[day] - DAY for day in tops if tops[day] != counts[day]}
    dates, second_pass = local_times(table, column, days, elapsed, odd)
    description = f"{'hours' if hourly else f'{usual} periods a day'} numbered from {first}"
    warning = (
        f"{heading!r} is read as {usual} periods a day, of {DAY / usual / MINUTE:.4g} minutes each. If it "
        "numbers something else, such as contracts, pick one with --where COLUMN=VALUE."
    )
    return NumberedTimes(columns, dates, second_pass, description, (warning,) * (not (named and customary)))


def _whole_numbers(table: Table, column: int, rows: Dated, insist: bool = False) -> dict[Row, int] | None:
    """Return each row's number. A stray cell among them gives None, or an error if told to `insist`."""
    cells = {row.cell(column) for row in rows}
    numbers = {}
    for cell in cells:
        if match := _NUMBER.fullmatch(plain(as_text(cell))):
            numbers[cell] = int(match[1])
        elif not insist:
            return None
    if len(set(numbers.values())) < 2 or 2 * len(numbers) <= len(cells):
        return None
    if len(numbers) < len(cells):
        row = next(row for row in rows if row.cell(column) not in numbers)
        message = (
            f"{quoted(row.cell(column))} does not number a part of the day. Correct it, or remove the row."
        )
        raise table.error(message, column, row)
    return {row: numbers[row.cell(column)] for row in rows}


def _usual_count(top: int) -> int | None:
    """Return the periods in an ordinary day, given that one has `top`, give or take a clock change."""
    return next((count for count in _USUAL_COUNTS if abs(top - count) in (0, count // 24)), None)


def _counts(tops: dict[datetime, int], from_start: bool) -> dict[datetime, int]:
    """Count the periods of each whole day. Their length may change, but a lone odd day is just incomplete."""
    days = sorted(tops)
    own = [_usual_count(tops[day]) for day in days]
    top = max(multimode(count or tops[day] for day, count in zip(days, own, strict=True)))
    if top not in _USUAL_COUNTS:
        top = max(tops.values())
        divides = from_start and not DAY % (top * MINUTE)
        count = _usual_count(top) or (top if divides else next((n for n in _USUAL_COUNTS if n >= top), top))
        return dict.fromkeys(days, count)
    counts = {}
    for index, (day, each) in enumerate(zip(days, own, strict=True)):
        if each and (own[max(index - 1, 0) : index + 2].count(each) > 1 or each > top):
            top = each
        counts[day] = top
    return counts


def _parts_of_hours(table: Table, days: Dated, others: list[int]) -> tuple[int, dict[Row, timedelta]] | None:
    """Find a column of minutes, or one that numbers the intervals of each hour."""
    for column in others:
        in_minutes = not {"minute", "minutes", "min"}.isdisjoint(words(table.header[column]))
        named = (
            in_minutes or names_part_of_day(table.header[column]) or "quarter" in words(table.header[column])
        )
        if named and (numbers := _whole_numbers(table, column, days)):
            seen = sorted(set(numbers.values()))
            if len(seen) in (2, 4, 6, 12) and (in_minutes or seen == list(range(seen[0], seen[-1] + 1))):
                return column, {row: seen.index(n) * HOUR / len(seen) for row, n in numbers.items()}
    return None
