"""Correlations between the shocks of several fitted histories.

All pairs use the dates that every history has, so that the matrix is a valid one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np

from roval.calibration.clock import clock_of
from roval.calibration.fit import Estimate, Fit
from roval.calibration.history import Dates, Floats, History
from roval.calibration.options import Period
from roval.calibration.processes import shocks
from roval.calibration.resampling import period_start
from roval.errors import Fault, RefusedError

_FEWEST_SHARED = 5
_LAGS_A_STEP, _FEWEST_STEPS = 12, 24


@dataclass(frozen=True)
class Correlation:
    """Under `two_factor`, `rho` is the long-term part's. `short_rho` is between two short-term parts."""

    first: str
    second: str
    rho: Estimate
    shared_dates: int
    short_rho: Estimate | None = None


def correlate(fitted: Mapping[str, tuple[History, Fit]], period: Period | None) -> tuple[Correlation, ...]:
    """With a `period`, two observations are shared if they fall in the same one."""
    if not period and (means := [fit.parts.means_of for _, fit in fitted.values() if fit.parts]):
        period = Period.WEEK if Period.WEEK in means else Period.DAY if any(means) else None
    paths = {name: _path(history, fit, period) for name, (history, fit) in fitted.items()}
    shared = reduce(np.intersect1d, (dates for dates, _ in paths.values()))
    if len(shared) < _FEWEST_SHARED:
        spans = "; ".join(
            f"{name}: {each.label(0)} to {each.label(-1)}" for name, (each, _) in fitted.items()
        )
        message = (
            f"the series share {len(shared)} dates, too few for a correlation ({spans}). If they overlap "
            "but are dated differently, give --resample week or month; otherwise calibrate each alone."
        )
        raise RefusedError(Fault(message))
    times = np.append(0.0, np.cumsum(clock_of(shared).steps))
    stride = _stride([fit for _, fit in fitted.values()], times)
    surprises, of_short_parts = {}, {}
    for name, (history, fit) in fitted.items():
        dates, values = paths[name]
        values = values[np.isin(dates, shared)]
        surprises[name] = shocks(fit, values[::stride], np.diff(times[::stride]))
        if surprises[name].std() < 1e-9:
            raise history.refusal("it does not vary on the shared dates. Calibrate it on its own.")
        if fit.parts:
            dates, innovations = _last_of_each(fit.parts.dates, np.append(0.0, fit.parts.shocks), period)
            of_short_parts[name] = innovations[np.isin(dates, shared)][1:]
    found = []
    for first, second in combinations(fitted, 2):
        short = None
        if first in of_short_parts and second in of_short_parts:
            short = _rho(of_short_parts[first], of_short_parts[second])
        rho = _rho(surprises[first], surprises[second])
        found.append(Correlation(first, second, rho, len(shared), short))
    return tuple(found)


def _rho(first: Floats, second: Floats) -> Estimate:
    rho = float(np.corrcoef(first, second)[0, 1])
    return Estimate(rho, (1 - rho**2) / (len(first) - 1) ** 0.5)


def _path(history: History, fit: Fit, period: Period | None) -> tuple[Dates, Floats]:
    """Of the factor that `fit.factor` describes."""
    if fit.parts:
        return _last_of_each(fit.parts.dates, fit.parts.long_term, period)
    dates = history.dates if period in (None, Period.HOUR) else history.local_dates
    return _last_of_each(dates, history.values, period)


def _last_of_each(dates: Dates, values: Floats, period: Period | None) -> tuple[Dates, Floats]:
    starts = period_start(dates, period) if period else dates
    last = np.append(starts[1:] != starts[:-1], True)
    return starts[last], values[last]


def _stride(fits: list[Fit], times: Floats) -> int:
    """A filtered long-term part follows the short-term shocks for a while, so it is read at longer steps."""
    lags = [_lag(fit, times[-1] / (len(times) - 1)) for fit in fits if fit.parts]
    wanted = _LAGS_A_STEP * max(lags, default=0.0) * (len(times) - 1) / times[-1]
    return max(1, int(min(wanted, len(times) / _FEWEST_STEPS)))


def _lag(fit: Fit, step: float) -> float:
    """The years over which the filter averages: where the walk outgrows the error in a mean of the rest."""
    dynamics = fit.dynamics
    short = dynamics.short_variance / (2 * dynamics.speed) / np.tanh(dynamics.speed * step / 2)
    return float(np.sqrt((short + fit.values.get("noise", 0.0) ** 2) * step / dynamics.long_variance))
