"""`when`, as the share of each node's cell in which an action is open.

The generator writes conditions as comparisons joined by `and`.
"""

import re
from typing import NamedTuple

import numpy as np

from .formulas import Names
from .series import means, opened_by


class Move(NamedTuple):
    worth: np.ndarray
    open: np.ndarray | float = 1.0


def positive_share(gap):
    """Of each node's cell, with the gap taken as linear across it."""
    slopes = [np.gradient(gap, axis=axis) for axis in (-2, -1) if gap.shape[axis] > 1]
    change = np.sqrt(sum(slope**2 for slope in slopes))
    return np.clip(0.5 + (gap - 1e-9) / np.maximum(change, 1e-12), 0, 1)


def reads_factors(config, spec):
    return bool({"npv", *config.get("factors", {})} & set(re.findall(r"\w+", spec.get("when", ""))))


def is_due(config, spec, t):
    """False only if a condition on nothing but the time is."""
    if "when" not in spec or reads_factors(config, spec):
        return True
    return bool(Names(config, t=t, **means(config, opened_by(config, t))).read(spec["when"]))


def open_share(grid, spec, names):
    share = 1.0
    for test in spec["when"].split(" and ") if "when" in spec else []:
        holds = names.read(test)
        # Today's level is known, so it has no cell to split.
        if np.ndim(holds) and names["t"] > grid.begin:
            left, sign, right = re.split(" ([<>]) ", test)
            gap = (names.read(left) - names.read(right)) * (1 if sign == ">" else -1)
            holds = positive_share(gap + np.zeros(grid.shape))
        share = share * holds
    return share


def decide(wait, moves):
    """The value with the best open move. Those open in part come last, to be set against all the others."""
    value = wait
    for move in sorted(moves, key=lambda move: np.ndim(move.open)):
        value = value + move.open * np.maximum(move.worth - value, 0)
    return value


def offered(move, wait):
    """Today's worth of a move, which is below that of waiting where it is closed."""
    return np.where(move.open, move.worth, wait - 1000)


def gains_over(wait, moves):
    """Moves whose worth is their gain over waiting. Those that are open everywhere count as one."""
    free = [move.worth for move in moves if np.all(move.open == 1)]
    merged = [Move(np.max(np.broadcast_arrays(*free), 0))] if free else []
    limited = [move for move in moves if not np.all(move.open == 1)]
    return [Move(move.worth - wait, move.open) for move in merged + limited]
