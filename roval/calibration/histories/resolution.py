"""The length of time that each row of a history stands for, when a publisher changes it along the way."""

import numpy as np

from roval.calibration.histories.clock import DAYS_A_YEAR
from roval.calibration.histories.history import Dates, Floats, gaps_in_days

MONTH = DAYS_A_YEAR / 12
_SHORTEST_MONTH = 27.5
# Equal gaps make a resolution once there are this many in a row, over this many days.
_FEWEST_GAPS, _FEWEST_DAYS = 4, 0.9
_LONGEST_OUTAGE = 7.0  # A gap of more days than this is not an outage.


def nominal_gaps(dates: Dates) -> Floats:
    """Return the days between the dates, with every calendar month of the same length."""
    gaps = gaps_in_days(dates)
    return np.where(gaps >= _SHORTEST_MONTH, np.round(gaps / MONTH) * MONTH, gaps)


def resolutions(dates: Dates) -> Floats:
    """Return the days that each row stands for. A gap that is longer than that means missing rows."""
    gaps = nominal_gaps(dates)
    if not len(gaps):
        return np.ones(len(dates))
    firsts = np.flatnonzero(np.diff(gaps, prepend=0.0))
    sizes, counts = gaps[firsts], np.diff(firsts, append=len(gaps))
    is_usual = sizes == np.sort(gaps)[(len(gaps) - 1) // 2]
    steady = np.flatnonzero(is_usual | ((counts >= _FEWEST_GAPS) & (sizes * counts >= _FEWEST_DAYS)))
    firsts, sizes, counts = firsts[steady], sizes[steady], counts[steady]
    # A brief coarse stretch between two finer ones has lost rows, and is no change of resolution.
    is_outage = np.zeros(len(sizes), dtype=bool)
    is_outage[1:-1] = sizes[1:-1] > np.maximum(sizes[:-2], sizes[2:])
    is_outage &= ~is_usual[steady] & (sizes * counts < np.maximum(_LONGEST_OUTAGE, 2 * _FEWEST_GAPS * sizes))
    firsts, sizes = firsts[~is_outage], sizes[~is_outage]
    latest = np.searchsorted(firsts, np.arange(len(dates)), side="right") - 1
    return sizes[latest.clip(min=0)]
