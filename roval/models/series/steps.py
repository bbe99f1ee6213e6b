"""Periods that may overlap or leave gaps, resolved into one value at each moment."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Literal, NamedTuple

from roval.models.series.calendar import Calendar
from roval.reading.curves.periods import Period, add_months, month_number, opens_month, span_name

Between = Literal["step", "linear"]

# Quotes are rounded, and a market may weight its months by hours of delivery.
_MATERIAL = 0.01
_IMPLAUSIBLE_RATIO = 3
_MOST_STEPS_IN_A_GAP = 10_000


class SeriesStep(NamedTuple):
    """A constant value from `begin` up to `end`, or None in a gap."""

    begin: datetime
    end: datetime
    value: float | None


def resolve_overlaps(periods: Sequence[Period], calendar: Calendar) -> tuple[list[SeriesStep], list[str]]:
    """Turn periods that may overlap into adjoining steps, and return those with any cautions.

    A shorter period keeps its value, and the rest of a longer one is set so that the whole keeps its mean.
    """
    moments = sorted({moment for period in periods for moment in (period.begin, period.end)})
    lengths = [after - before for before, after in pairwise(map(calendar.time_of, moments))]
    values: list[float | None] = [None] * len(lengths)
    owners: list[Period | None] = [None] * len(lengths)
    cautions = []
    for period in sorted(periods, key=lambda period: (period.end - period.begin, period.begin)):
        inside = range(bisect_left(moments, period.begin), bisect_left(moments, period.end))
        known = [(value, lengths[index]) for index in inside if (value := values[index]) is not None]
        rest = [index for index in inside if values[index] is None]
        level = period.value
        if known:
            excess = math.fsum((value - period.value) * length for value, length in known)
            level -= excess / math.fsum(lengths[index] for index in rest) if rest else 0
            mean = period.value + excess / math.fsum(length for _, length in known)
            cautions += _overlap_cautions(period, mean, level if rest else None)
        for index in rest:
            values[index], owners[index] = level, period
    steps: list[SeriesStep] = []
    for index, span in enumerate(pairwise(moments)):
        if index and owners[index] is owners[index - 1]:
            steps[-1] = steps[-1]._replace(end=span[1])
        else:
            steps.append(SeriesStep(*span, values[index]))
    return steps, cautions[:1] + [f"{len(cautions) - 1} more periods disagree likewise."] * (
        len(cautions) > 1
    )


def _overlap_cautions(period: Period, shorter: float, rest: float | None) -> list[str]:
    facts = (
        f"{span_name(period.begin, period.end)} is {period.value:g} ({period.place}), "
        f"but the shorter periods in it average {shorter:g}"
    )
    size = max(abs(period.value), abs(shorter))
    if rest is None:
        return [f"{facts}. They stand."] * (abs(shorter - period.value) > _MATERIAL * size)
    changes_sign = rest < 0 < min(shorter, period.value)
    if changes_sign or abs(rest) > _IMPLAUSIBLE_RATIO * abs(shorter) > 0:
        return [f"{facts}, which puts the rest of it at {rest:g}. Check that it is a mean, not a total."]
    return []


def fill_gaps(steps: list[SeriesStep], between: Between | None) -> list[SeriesStep]:
    filled = []
    for index, step in enumerate(steps):
        if step.value is not None or between is None:
            filled.append(step)
        elif between == "step":
            filled.append(step._replace(value=steps[index - 1].value))
        else:
            filled += _interpolated(steps[index - 1], steps[index + 1])
    return filled


def _interpolated(before: SeriesStep, after: SeriesStep) -> Iterator[SeriesStep]:
    """Fill a gap with steps as long as its neighbours, on the line through the neighbours' middles."""
    assert before.value is not None and after.value is not None
    corners = (before.begin, before.end, after.begin, after.end)
    if all(map(opens_month, corners)):
        months = [last - first for first, last in pairwise(map(month_number, corners))]
        unit = math.gcd(*months)
        left, count, right = (length / unit for length in months)
        moments = [add_months(before.end, index * unit) for index in range(int(count) + 1)]
    else:
        first, gap, last = (end - begin for begin, end in pairwise(corners))
        count = min(math.ceil(gap / min(first, last)), _MOST_STEPS_IN_A_GAP)
        left, right = first / gap * count, last / gap * count
        moments = [before.end + gap * index / count for index in range(count + 1)]
    for index, span in enumerate(pairwise(moments)):
        share = (left / 2 + index + 0.5) / (left / 2 + count + right / 2)
        yield SeriesStep(*span, before.value + share * (after.value - before.value))
