"""The limit of a sequence of refinements, and its error, from the order of convergence that it shows.

Levels lie along the first axis, and each halves the step of the one before.
"""

import math

import numpy as np

from roval.numerics.arrays import Array

HISTORY = 4  # levels that an error is read from
_FIRST_ORDER, _HALF_ORDER = 2.0, math.sqrt(2)  # how much the change shrinks from one level to the next
_SLOWEST = 1.25  # the same, for changes that do not yet shrink
_MOST_CREDIT = 2.0


def extrapolated(values: Array) -> Array:
    """Richardson's extrapolation of each level but the first, in the step or in its root.

    The order is the one of those two that the last changes come closer to. They are taken in pairs where
    there are enough, as a mesh's own error makes single ones swing.
    """
    changes = np.diff(values, axis=0)
    if len(changes) < 2:
        return values[1:] + changes
    count = 2 if len(changes) >= 4 else 1
    earlier, later = np.abs(changes[-2 * count : -count].sum(axis=0)), np.abs(changes[-count:].sum(axis=0))
    is_slow = earlier < math.sqrt(_FIRST_ORDER * _HALF_ORDER) ** count * later
    return values[1:] + changes / (np.where(is_slow, _HALF_ORDER, _FIRST_ORDER) - 1)


def remaining_error(values: Array) -> Array:
    """Estimate how far the last refinement may lie from the limit.

    Changes of one sign are summed to the limit at the rate at which they shrink. Kinks make a mesh's error
    swing, so two levels can also agree by chance: the change before counts too, less what shrinking was seen.
    """
    changes = values[-HISTORY:][1:] - values[-HISTORY:][:-1]
    sizes = np.abs(changes) + 1e-300
    if len(changes) < 2:
        return sizes[-1] / (_SLOWEST - 1)
    shrinking = sizes[:-1] / sizes[1:]
    tail = np.where(changes[-1] * changes[-2] > 0, sizes[-1] / (np.maximum(shrinking[-1], _SLOWEST) - 1), 0)
    credit = np.minimum(np.maximum(shrinking[-2], 1), _MOST_CREDIT) if len(shrinking) > 1 else 1.0
    error = np.maximum(np.maximum(sizes[-1], tail), sizes[-2] / credit)
    return np.where(error > 1e-290, error, 0.0)
