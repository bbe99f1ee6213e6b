"""Maximising over a range at many points at once."""

from collections.abc import Callable

import numpy as np

from roval.numerics.arrays import Array, Values

_GOLDEN = (5**0.5 - 1) / 2


def maximise(function: Callable[[Values], Array], scan: Array, cuts: int) -> tuple[Array, Array]:
    """The best argument and value, by golden sections around the best of the rising points in `scan`."""
    value, index = function(float(scan[0])), np.zeros((), dtype=np.int64)
    for position in range(1, len(scan)):
        other = function(float(scan[position]))
        index, value = np.where(other > value, position, index), np.maximum(other, value)
    best, far, near = (scan[np.clip(index + side, 0, len(scan) - 1)] for side in (0, -1, 1))
    inner = far + _GOLDEN * (near - far)
    at_inner = function(inner)
    for _ in range(cuts):
        # `inner` lies nearer to `near`; the probe mirrors it.
        probe = near + _GOLDEN * (far - near)
        at_probe = function(probe)
        better = at_probe > at_inner
        near, far = np.where(better, inner, near), np.where(better, far, probe)
        near, far = np.where(better, near, far), np.where(better, far, near)
        inner, at_inner = np.where(better, probe, inner), np.maximum(at_probe, at_inner)
    return np.where(at_inner > value, inner, best), np.maximum(at_inner, value)


def sharpen(function: Callable[[Values], Array], best: float, low: float, high: float) -> float:
    """A smooth peak is too flat for comparisons to place it past eight digits. One Newton step does."""
    step = 1e-4 * min(best - low, high - best)
    left, middle, right = (float(function(best + side * step)) for side in (-1, 0, 1))
    curvature = left - 2 * middle + right
    if curvature >= 0:
        return best
    sharper = best + step * float(np.clip((left - right) / (2 * curvature), -1, 1))
    return sharper if float(function(sharper)) >= middle - 1e-13 * abs(middle) else best
