"""Correlations between the shocks of several fitted histories.

All pairs use the dates that every history has, and together they make a matrix that a config accepts.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np

from roval.calibration.fit import Estimate, Fit
from roval.calibration.histories.clock import clock_of
from roval.calibration.histories.history import Dates, Floats
from roval.calibration.histories.resampling import period_start
from roval.calibration.histories.sample import Sample
from roval.calibration.options import Period
from roval.calibration.pairs.pair_fit import fit_pair
from roval.calibration.pairs.pair_model import Observed
from roval.errors import Fault, RefusedError

_FEWEST_SHARED = 5
_DECIMALS = 4  # The printed config gives a correlation to this many decimals.
_LEAST_ERROR = 1e-3

_Factor = tuple[str, int]  # a series, and one of its parts
_Entries = dict[tuple[_Factor, _Factor], Estimate]


@dataclass(frozen=True)
class Correlation:
    """The correlation of two series. Under `two_factor`, `rho` is the long-term part's.

    Each is with the same part of the other series, or with its only factor.
    """

    first: str
    second: str
    rho: Estimate
    shared_dates: int
    short_rho: Estimate | None = None


def correlate(fitted: Mapping[str, tuple[Sample, Fit]], period: Period | None) -> tuple[Correlation, ...]:
    """Correlate each pair of series. With a `period`, observations in the same one count as simultaneous."""
    if not period and (means := [fit.parts.means_of for _, fit in fitted.values() if fit.parts]):
        period = Period.WEEK if Period.WEEK in means else Period.DAY if any(means) else None
    paths = {name: _path(sample, fit, period) for name, (sample, fit) in fitted.items()}
    shared = reduce(np.intersect1d, (dates for dates, _ in paths.values()))
    if len(shared) < _FEWEST_SHARED:
        spans = "; ".join(
            f"{name}: {each.history.label(0)} to {each.history.label(-1)}"
            for name, (each, _) in fitted.items()
        )
        message = (
            f"the series share {len(shared)} dates, too few for a correlation ({spans}). If they overlap "
            "but are dated differently, give --resample week or month; otherwise calibrate each alone."
        )
        raise RefusedError(Fault(message))
    steps = clock_of(shared).steps
    observed = {
        name: _observed(sample, fit, paths[name][1][np.isin(paths[name][0], shared)], steps)
        for name, (sample, fit) in fitted.items()
    }
    if not period:
        _check_periods_match(observed)
    entries = _valid(
        {
            ((first, link[0]), (second, link[1])): rho
            for first, second in combinations(fitted, 2)
            for link, rho in fit_pair(observed[first], observed[second], steps).items()
        }
    )
    found = []
    for first, second in combinations(fitted, 2):
        one, other = observed[first].parts, observed[second].parts
        rho, short = (entries[(first, one[end]), (second, other[end])] for end in (0, -1))
        found.append(Correlation(first, second, rho, len(shared), short if len(one + other) > 2 else None))
    return tuple(found)


def _observed(sample: Sample, fit: Fit, levels: Floats, steps: Floats) -> Observed:
    if np.diff(levels).std() <= 1e-12 * np.abs(levels).max():
        raise sample.history.refusal("it does not vary on the shared dates. Calibrate it on its own.")
    if not sample.windows:
        return Observed(fit, levels)
    window = min(np.median(sample.windows.years), np.median(steps))
    return Observed(fit, levels, float(window), float(np.median(sample.windows.counts).round()))


def _check_periods_match(observed: Mapping[str, Observed]) -> None:
    """Refuse to correlate means over unlike periods, such as a day's with a month's."""
    windows = {name: each.window for name, each in observed.items() if each.window}
    if windows and max(windows.values()) > 2 * min(windows.values()):
        longest, shortest = max(windows, key=windows.__getitem__), min(windows, key=windows.__getitem__)
        message = (
            f"{longest} has means over longer periods than {shortest}, so their moves do not match. Give "
            f"--resample with the period of {longest}, and --aggregate mean."
        )
        raise RefusedError(Fault(message, key="--averaged"))


def _valid(entries: _Entries) -> _Entries:
    """Shrink the correlations, the least certain ones most, until no variance that they imply is negative.

    Pairs are estimated one at a time, so three or more series may contradict each other slightly.
    """
    factors = list(dict.fromkeys(factor for pair in entries for factor in pair))
    rows, columns = np.array([[factors.index(factor) for factor in pair] for pair in entries]).T
    values, errors = np.array([(each.value, each.error) for each in entries.values()]).T

    def is_valid(rhos: Floats) -> bool:
        matrix = np.eye(len(factors))
        matrix[rows, columns] = matrix[columns, rows] = rhos
        return bool(np.linalg.eigvalsh(matrix).min() > -1e-13)

    shrunk, pressure = values, 1e-3
    while not (is_valid(shrunk) and is_valid(shrunk.round(_DECIMALS))):
        shrunk, pressure = values / (1 + pressure * np.maximum(errors, _LEAST_ERROR) ** 2), 1.1 * pressure
    return {
        pair: Estimate(float(rho), float(error))
        for pair, rho, error in zip(entries, shrunk, errors, strict=True)
    }


def _path(sample: Sample, fit: Fit, period: Period | None) -> tuple[Dates, Floats]:
    """Return the dates and the levels, in the fit's scale and without any shape that it took out."""
    history = sample.history
    dates = history.dates if period in (None, Period.HOUR) else history.local_dates
    if fit.parts and fit.parts.without_shape is not None:
        return _last_of_each(dates, fit.parts.without_shape, period)
    return _last_of_each(dates, np.log(history.values) if fit.in_logs else history.values, period)


def _last_of_each(dates: Dates, values: Floats, period: Period | None) -> tuple[Dates, Floats]:
    starts = period_start(dates, period) if period else dates
    last = np.append(starts[1:] != starts[:-1], True)
    return starts[last], values[last]
