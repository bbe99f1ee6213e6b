"""Where functions change sign."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roval.numerics.arrays import Array

_ROUNDING = 2e-14
_MOST_PLACED = 8


class Crossing(NamedTuple):
    level: float
    rises: bool  # the function is positive above it


def crossings(
    function: Callable[[Array], Array], levels: Array, near: float, tolerance: float, batch: int = 48
) -> tuple[list[Crossing], bool]:
    """The edges of {function > 0} in rising order, and whether the levels's lowest point lies in that set.

    `tolerance` is relative. The function takes many points at once, so a bracket is cut `batch` ways in each
    round. Of very many edges, only those closest to `near` are placed to the tolerance.
    """
    values, smallest = function(levels), 1e-3 * np.diff(levels).min()

    def placed(points: Array, values: Array, index: int, tolerance: float) -> Crossing:
        widths = [float(points[-1] - points[0]), math.inf]
        while True:
            (low, high), (at_low, at_high) = points[index : index + 2], values[index : index + 2]
            is_narrow = high - low <= tolerance * max(abs(low), abs(high), smallest)
            if is_narrow or _is_straight(points, values, index):
                share = at_low / (at_low - at_high) if np.isfinite(at_low - at_high) else 0.5
                return Crossing(float(low + share * (high - low)), bool(at_high > 0))
            points = np.linspace(low, high, batch + 2)
            if batch == 1 and high - low < widths[-2] / 2 and 0 < -at_low * at_high < math.inf:
                points[1] = _past_the_chord(low, high, at_low, at_high, widths[0])
            widths.append(high - low)
            values = np.concatenate([[at_low], function(points[1:-1]), [at_high]])
            index = next(i for i in _changes(points, values, near) if (values[i] > 0) == (at_low > 0))

    found = [
        placed(levels, values, index, tolerance if rank < _MOST_PLACED else math.inf)
        for rank, index in enumerate(_changes(levels, values, near))
    ]
    return sorted(found), bool(values[0] > 0)


def _past_the_chord(low: float, high: float, at_low: float, at_high: float, scale: float) -> float:
    """Return the chord's root, moved a little toward the middle so that both ends close in (as in ITP)."""
    width, middle = high - low, (low + high) / 2
    chord = low + width * at_low / (at_low - at_high)
    return chord + math.copysign(
        min(max(width / scale, 1e-3) * width / 2, abs(middle - chord)), middle - chord
    )


def _changes(points: Array, values: Array, near: float) -> list[int]:
    """The cells in which the sign changes, nearest first."""
    changes = np.flatnonzero((values[1:] > 0) != (values[:-1] > 0)).tolist()
    return sorted(changes, key=lambda i: max(points[i] - near, near - points[i + 1]))


def _is_straight(levels: Array, values: Array, index: int) -> bool:
    """Whether the bracket and the cells beside it lie on one line, so that interpolation is already exact."""
    if not 0 < index < len(levels) - 2:
        return False
    points = pairwise(
        zip(levels[index - 1 : index + 3].tolist(), values[index - 1 : index + 3].tolist(), strict=True)
    )
    left, middle, right = ((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in points)
    return abs(left - middle) + abs(right - middle) <= 1e-9 * abs(middle) < math.inf


def exponential_sum_roots(amounts: Array, times: Array, reach: float = 30.0) -> list[float]:
    """Find every x within ±`reach` at which Σ amounts · exp(−x · times) is 0. The times must rise.

    Multiplying by exp(x · s), with s inside a change of sign, and differentiating leaves a sum with one
    change fewer, whose roots separate this one's (Rolle). So none is missed, however close two lie.
    """
    from scipy.optimize import brentq  # slow to import, and only a project has an IRR

    times, sums = times[amounts != 0], [amounts[amounts != 0]]
    while len(changes := np.flatnonzero(np.diff(np.sign(sums[-1])))):
        derivative = sums[-1] * (times[changes[0] : changes[0] + 2].mean() - times)
        sums.append(derivative / np.abs(derivative).max())
    roots: list[float] = []
    for terms in reversed(sums[:-1]):
        edges = [-reach, *roots, reach]
        gaps = [_log_gap(edge, terms, times) for edge in edges]
        roots = [edge for edge, gap in zip(edges, gaps, strict=True) if abs(gap) < _ROUNDING]
        for (low, at_low), (high, at_high) in pairwise(zip(edges, gaps, strict=True)):
            if min(at_low, at_high) <= -_ROUNDING and max(at_low, at_high) >= _ROUNDING:
                roots.append(brentq(_log_gap, low, high, (terms, times), xtol=1e-15, maxiter=500))
        roots.sort()
    return roots


def _log_gap(x: float, terms: Array, times: Array) -> float:
    """log(positive terms) − log(negative terms), which has the sum's sign and is nearly straight."""
    parts = terms * np.exp(-x * (times - times[0 if x > 0 else -1]))
    gains = np.maximum(parts, 0)
    return math.log(gains.sum() + 1e-300) - math.log((gains - parts).sum() + 1e-300)
