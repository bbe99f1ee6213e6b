"""A timing distribution in few enough rows for a histogram."""

import math
from itertools import accumulate

from roval.engines.figures import Chance, Timing
from roval.outputs.numbers import DAY, HOUR, MONTH, YEAR, date, level

MOST_BINS = 12
_WIDTHS = [
    (unit, count)
    for unit, counts in (
        (HOUR, (1, 2, 6, 12)),
        (DAY, (1, 2, 7, 14)),
        (MONTH, (1, 2)),
        (YEAR, (0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)),
    )
    for count in counts
]
_SHARE_BEFORE_LATER = 0.9


def timing_bins(timing: Timing, epoch: float | None, *, perpetual: bool) -> list[tuple[str, float]]:
    """Labels and chances, which with `never` add up to 1. A span holds its end, and not its beginning."""
    chances = timing.distribution
    if perpetual and timing.sd != 0 and chances:
        return _yearly(chances)
    if len(chances) <= MOST_BINS + 4:
        return [(date(each.t, epoch), each.probability) for each in chances]
    first, *later = chances
    return [(date(first.t, epoch), first.probability), *_spans(later, first.t, later[-1].t)]


def _yearly(chances: tuple[Chance, ...]) -> list[tuple[str, float]]:
    """Label chances by the year that each closes. The last also stands for every later year."""
    totals = list(accumulate(each.probability for each in chances))
    count = next(n for n, total in enumerate(totals, 1) if total >= _SHARE_BEFORE_LATER * totals[-1])
    count = min(count, len(chances) - 1)
    if not count:
        return [("at some time", totals[-1])]
    return [*_spans(list(chances[:count]), 0, count, 1), ("later", totals[-1] - totals[count - 1])]


def _spans(chances: list[Chance], begin: float, end: float, narrowest: float = 0) -> list[tuple[str, float]]:
    least = max((end - begin) / MOST_BINS, narrowest) * (1 - 1e-9)
    unit, count = next((unit, count) for unit, count in _WIDTHS if count / unit.per_year >= least)
    width, first, last = count / unit.per_year, begin * unit.per_year, end * unit.per_year
    bins: dict[int, float] = {}
    for each in chances:
        index = math.ceil(each.t / width - 1e-6)
        bins[index] = bins.get(index, 0.0) + each.probability
    return [
        (
            f"{unit.name} {level(max((index - 1) * count, first))} to {level(min(index * count, last))}",
            probability,
        )
        for index, probability in bins.items()
    ]
