"""A typical year laid onto the calendar, date for date."""

from calendar import isleap
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import count

from roval.models.series.calendar import Calendar
from roval.models.series.steps import SeriesStep
from roval.reading.curves.periods import Period, add_months
from roval.reading.curves.typical_year import in_year, on_leap_day
from roval.reading.dates.zones import DAY


def opening_of(calendar: Calendar) -> datetime:
    """Return when the typical year's first turn begins, which is the first day of the start date's month."""
    return datetime(calendar.start.year, calendar.start.month, 1)


def turns_needed(periods: Sequence[Period], opening: datetime) -> int:
    """Return how many years to lay out.

    `after` repeats the last, so that must have a 29 February if the rows have one.
    """
    if not any(map(on_leap_day, periods)):
        return 1
    first_february = opening.year + (opening.month > 2)
    return next(turns for turns in count(1) if isleap(first_february + turns - 1))


def laid_out(periods: Sequence[Period], opening: datetime, turns: int) -> tuple[Period, ...]:
    """Copy the periods into each year of the turns, and one more each side so that gaps have neighbours."""
    years = range(opening.year - 1, add_months(opening, 12 * turns - 1).year + 2)
    return tuple(sorted(period for year in years for period in _in_year(periods, year)))


def _in_year(periods: Sequence[Period], year: int) -> Iterator[Period]:
    lacks_leap_day = isleap(year) and not any(map(on_leap_day, periods))
    for period in periods:
        if isleap(year) or not on_leap_day(period):
            yield (moved := in_year(period, year))
            if lacks_leap_day and (moved.begin.month, moved.begin.day) == (2, 28):
                yield moved._replace(begin=moved.begin + DAY, end=moved.end + DAY)


def cut_to_turns(
    steps: Sequence[SeriesStep], opening: datetime, turns: int, growth: float
) -> list[SeriesStep]:
    """Return the steps that lie within the turns, with each turn grown from the one before."""
    kept = []
    for turn in range(turns):
        begin, end = add_months(opening, 12 * turn), add_months(opening, 12 * turn + 12)
        factor = (1 + growth) ** turn
        kept += [
            SeriesStep(max(step.begin, begin), min(step.end, end), step.value and factor * step.value)
            for step in steps
            if step.begin < end and step.end > begin
        ]
    return kept
