"""`regress` for one input and one surprise, as one factor with affine payoffs has.

The terms are then always 1, u, u·c, s and s·c, with c the clipped u and s the surprise. Written out, they
stay in registers.
"""

import numpy as np

from roval.engines.lsm.kernels import clipped
from roval.numerics.jit import F1, F2, F3, I1, kernel, subroutine

PAIRS = [[0, 0], [1, 0], [1, 2], [3, 0], [3, 2]]
BINS, FIT = 8, 8  # a bin's fit is the input's middle and 1 / s.d., five coefficients, and one spare
SUMMED = 2048  # paths at a time: enough that each bin's loops run mostly in vectors
ROOM = SUMMED + 8  # for each bin. A power of two would put them all in one place in the cache
_IN = 2**20 - 1  # masking an index tells the compiler that it is not negative


@subroutine
def _add_squares(sums: F2, inputs: F1, surprises: F1, middle: float, scale: float) -> None:
    a = b = c = d = e = f = g = h = k = m = n = p = q = r = 0.0
    for i in range(len(inputs)):
        u, s = (inputs[i] - middle) * scale, surprises[i]
        v, t = u * clipped(u), s * clipped(u)
        a, b = a + u, b + u * u
        c, d, e = c + v, d + v * u, e + v * v
        f, g, h, k = f + s, g + s * u, h + s * v, k + s * s
        m, n, p, q, r = m + t, n + t * u, p + t * v, q + t * s, r + t * t
    products = (float(len(inputs)), a, b, c, d, e, f, g, h, k, m, n, p, q, r)
    for row in range(5):
        for column in range(row + 1):
            sums[row, column] += products[row * (row + 1) // 2 + column]


@subroutine
def _add_moments(sums: F1, values: F1, inputs: F1, surprises: F1, middle: float, scale: float) -> None:
    a = b = c = d = e = 0.0
    for i in range(len(inputs)):
        u, y = (inputs[i] - middle) * scale, values[i]
        z, ys = clipped(u), y * surprises[i]
        a, b, c, d, e = a + y, b + y * u, c + y * u * z, d + ys, e + ys * z
    for column, total in enumerate((a, b, c, d, e)):
        sums[column] += total


@subroutine
def find_bins(bins: I1, guide: F1, edges: F1) -> None:
    """`edges` is filled up to BINS with infinity."""
    a, b, c, d, e, f, g = edges[0], edges[1], edges[2], edges[3], edges[4], edges[5], edges[6]
    for i in range(len(bins)):
        x = guide[i]
        upper = x > d
        middle = x > (f if upper else b)
        last = x > ((g if middle else e) if upper else (c if middle else a))
        bins[i] = (4 if upper else 0) + (2 if middle else 0) + (1 if last else 0)


@subroutine
def add_tile(
    sums: F3,
    values: F2,
    offset: int,
    carried: I1,
    places: I1,
    x: F1,
    s: F1,
    scaling: F2,
    binned: F2,
    ends: I1,
) -> None:
    """`places` comes with each path's bin. `binned` has three rows, with ROOM for each bin."""
    for b in range(len(sums)):
        ends[b] = b * ROOM
    binned_x, binned_s, binned_y, y = binned[0], binned[1], binned[2], values[carried[0], offset:]
    for i in range(len(places)):
        own = places[i] & _IN
        place = ends[own] & _IN
        ends[own], places[i] = place + 1, place
        binned_x[place], binned_s[place], binned_y[place] = x[i], s[i], y[i]
    for slot in range(len(carried)):
        y = values[carried[slot], offset:]
        for i in range(len(places) if slot else 0):
            binned_y[places[i] & _IN] = y[i]
        for b in range(len(sums)):
            first, middle, scale = b * ROOM, scaling[b, 0], scaling[b, 1]
            inputs, surprises = binned_x[first : ends[b]], binned_s[first:]
            if not slot:
                _add_squares(sums[b], inputs, surprises, middle, scale)
            _add_moments(sums[b, 5 + slot], binned_y[first:], inputs, surprises, middle, scale)


@subroutine
def apply_tile(estimate: F1, value: F1, bins: I1, x: F1, s: F1, fits: F1) -> None:
    for i in range(len(bins)):
        at = (FIT * bins[i]) & _IN
        u = (x[i] - fits[at]) * fits[at + 1]
        c = clipped(u)
        fitted = fits[at + 2] + u * (fits[at + 3] + c * fits[at + 4])
        estimate[i], value[i] = fitted, value[i] - s[i] * (fits[at + 5] + c * fits[at + 6])


@kernel
def add_sums(
    sums: F3, values: F2, carried: I1, guide: F1, inputs: F1, surprises: F1, edges: F1, scaling: F2
) -> None:
    binned, places, ends = np.empty((3, BINS * ROOM)), np.empty(SUMMED, np.int64), np.empty(BINS, np.int64)
    for offset in range(0, len(guide), SUMMED):
        bins = places[: min(SUMMED, len(guide) - offset)]
        find_bins(bins, guide[offset:], edges)
        add_tile(
            sums, values, offset, carried, bins, inputs[offset:], surprises[offset:], scaling, binned, ends
        )


@kernel
def apply(
    estimates: F2, values: F2, carried: I1, guide: F1, inputs: F1, surprises: F1, edges: F1, fits: F2
) -> None:
    places = np.empty(SUMMED, np.int64)
    for offset in range(0, len(guide), SUMMED):
        bins = places[: min(SUMMED, len(guide) - offset)]
        find_bins(bins, guide[offset:], edges)
        for slot in range(len(carried)):
            estimate, value = estimates[carried[slot], offset:], values[carried[slot], offset:]
            apply_tile(estimate, value, bins, inputs[offset:], surprises[offset:], fits[slot])
