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
from roval.calibration.history import History
from roval.calibration.options import Period
from roval.calibration.processes import shocks
from roval.calibration.resampling import period_start
from roval.errors import Fault, RefusedError

_FEWEST_SHARED = 5


@dataclass(frozen=True)
class Correlation:
    first: str
    second: str
    rho: Estimate
    shared_dates: int


def correlate(fitted: Mapping[str, tuple[History, Fit]], period: Period | None) -> tuple[Correlation, ...]:
    """With a `period`, two observations are shared if they fall in the same one."""
    dates = {
        name: period_start(history.dates, period) if period else history.dates
        for name, (history, _) in fitted.items()
    }
    shared = reduce(np.intersect1d, dates.values())
    if len(shared) < _FEWEST_SHARED:
        spans = "; ".join(
            f"{name}: {each.label(0)} to {each.label(-1)}" for name, (each, _) in fitted.items()
        )
        message = (
            f"the series share {len(shared)} dates, too few for a correlation ({spans}). If they overlap "
            "but are dated differently, give --resample week or month; otherwise calibrate each alone."
        )
        raise RefusedError(Fault(message))
    steps = clock_of(shared).steps
    surprises = {}
    for name, (history, fit) in fitted.items():
        surprises[name] = shocks(fit, history.values[np.isin(dates[name], shared)], steps)
        if surprises[name].std() < 1e-9:
            raise history.refusal("it does not vary on the shared dates. Calibrate it on its own.")
    found = []
    for first, second in combinations(fitted, 2):
        rho = float(np.corrcoef(surprises[first], surprises[second])[0, 1])
        error = (1 - rho**2) / (len(steps) - 1) ** 0.5
        found.append(Correlation(first, second, Estimate(rho, error), len(shared)))
    return tuple(found)
