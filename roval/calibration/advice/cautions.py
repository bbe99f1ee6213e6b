"""Signs that a history is not what it seems, whichever process is fitted."""

import numpy as np

from roval.calibration.histories.clock import Clock
from roval.calibration.histories.history import History, gaps_in_days

_FEW_OBSERVATIONS = 30
_WILD_MOVE = 15


def cautions(history: History, clock: Clock, averaged: bool = False) -> list[str]:
    """Return the warnings about a history. `averaged` says that the fit is to its daily or longer means."""
    found = [*_wild_move(history), *_long_gap(history)]
    if len(history.values) < _FEW_OBSERVATIONS:
        found.append(f"only {len(history.values)} observations: even the standard errors are rough.")
    elif clock.years < 0.99:
        days = gaps_in_days(history.dates).sum()
        found.append(f"the sample spans {days:.0f} days, which says little about the years of a project.")
    if np.median(gaps_in_days(history.dates)) < 0.9 and not averaged:
        found.append(
            "swings within the day weigh on these estimates but average out over a project's life. "
            "Consider --resample day or month, with --aggregate mean or sum."
        )
    return found


def _wild_move(history: History) -> list[str]:
    """Warn of one move far beyond the rest, as from a lost decimal mark or -999 for "missing"."""
    values = history.values
    sizes = np.abs(np.diff(np.log(values) if np.all(values > 0) else values))
    index = int(sizes.argmax())
    before, after = values[index], values[index + 1]
    out_of_line = sizes[index] > _WILD_MOVE * np.median(sizes)
    if not out_of_line or (before * after > 0 and 1 / 3 < after / before < 3):
        return []
    return [
        f"the value jumps from {before:.10g} to {after:.10g} on {history.label(index + 1)} (line "
        f"{history.lines[index + 1]}). Check that this is real: it weighs heavily on the volatility."
    ]


def _long_gap(history: History) -> list[str]:
    gaps = gaps_in_days(history.dates)
    index = int(gaps.argmax())
    if gaps[index] < max(20 * float(np.median(gaps)), 0.1 * gaps.sum(), 7):
        return []
    return [f"nothing between {history.label(index)} and {history.label(index + 1)}. Check those dates."]
