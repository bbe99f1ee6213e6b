"""A series past its last row: the last twelve months again, date for date, grown each year."""

from collections.abc import Sequence
from datetime import datetime

from roval.models.series.steps import SeriesStep
from roval.reading.curves.periods import add_months
from roval.reading.dates.zones import DAY


def is_under_a_year(steps: Sequence[SeriesStep]) -> bool:
    return steps[0].begin > add_months(steps[-1].end, -12)


def mean_level(steps: Sequence[SeriesStep]) -> float:
    known = [(step.value, (step.end - step.begin) / DAY) for step in steps if step.value is not None]
    first = known[0][0]
    return first + sum((value - first) * days for value, days in known) / sum(days for _, days in known)


def last_year(steps: Sequence[SeriesStep]) -> list[tuple[int, float, float | None]]:
    """Return the steps that repeat past a series' end: each one's month, seconds into it, and value.

    Months count from that of the last row's end. Rows that cover under a year have no seasons to repeat, so
    their mean stands for the year.
    """
    end = steps[-1].end
    opening = add_months(end, -12)
    if is_under_a_year(steps):
        steps = [SeriesStep(opening, end, mean_level(steps))]
    shape = [step._replace(begin=max(step.begin, opening)) for step in steps if step.end > opening]
    changes = [(*_in_month(step.begin, end), step.value) for step in shape]
    for year in {opening.year, end.year}:
        eve = datetime(year, 2, 28)
        day = [step for step in shape if step.begin < eve + DAY and step.end > eve]
        if len(day) > 1 and (eve + DAY).month == 3:
            # A 29 February that the rows lack is like the day before it.
            for step in day:
                month, seconds = _in_month(max(step.begin, eve), end)
                changes.append((month, seconds + DAY.total_seconds(), step.value))
    return sorted(changes, key=lambda change: change[:2])


def _in_month(moment: datetime, end: datetime) -> tuple[int, float]:
    month = 12 * (moment.year - end.year) + moment.month - end.month
    return month, (moment - datetime(moment.year, moment.month, 1)).total_seconds()
