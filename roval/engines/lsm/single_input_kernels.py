"""`regress` for one input and one surprise, as one factor with affine payoffs has.

The terms are then always 1, u, u·c, s and s·c, with c the clipped u and s the surprise. Written out, they
stay in registers.
"""

from roval.engines.lsm.kernels import clipped
from roval.engines.lsm.unsorted_kernels import TILE, find_bins
from roval.numerics.jit import F1, F2, F3, I1, I2, kernel, subroutine

PAIRS = [[0, 0], [1, 0], [1, 2], [3, 0], [3, 2]]
ROOM = TILE + 8  # for each bin. A power of two would put them all in one place in the cache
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


@kernel
def add_sums(
    sums: F3, values: F2, carried: I1, guide: F1, inputs: F1, surprises: F1, edges: F1, scaling: F3,
    binned: F2, indices: I2,
) -> None:  # fmt: skip
    """`binned` has three rows, with ROOM for each bin."""
    ends, bins = indices[1], len(scaling)
    for offset in range(0, len(guide), TILE):
        places = indices[0, : min(TILE, len(guide) - offset)]
        find_bins(places, guide[offset:], edges)
        for b in range(bins):
            ends[b] = b * ROOM
        x, s, binned_x, binned_s, binned_y = (
            inputs[offset:],
            surprises[offset:],
            binned[0],
            binned[1],
            binned[2],
        )
        for i in range(len(places)):
            own = places[i] & _IN
            place = ends[own] & _IN
            ends[own], places[i], binned_x[place], binned_s[place] = place + 1, place, x[i], s[i]
        for slot in range(len(carried)):
            y = values[carried[slot], offset:]
            for i in range(len(places)):
                binned_y[places[i] & _IN] = y[i]
            for b in range(bins):
                first, middle, scale = b * ROOM, scaling[b, 0, 0], scaling[b, 0, 1]
                x, s = binned_x[first : ends[b]], binned_s[first:]
                if not slot:
                    _add_squares(sums[b], x, s, middle, scale)
                _add_moments(sums[b, 5 + slot], binned_y[first:], x, s, middle, scale)


@kernel
def apply(
    estimates: F2, values: F2, carried: I1, guide: F1, inputs: F1, surprises: F1, edges: F1, scaling: F3,
    coefficients: F3, table: F1, places: I1,
) -> None:  # fmt: skip
    """`table` has room for eight numbers a bin."""
    for slot in range(len(carried)):
        for b in range(len(scaling)):
            table[8 * b], table[8 * b + 1] = scaling[b, 0, 0], scaling[b, 0, 1]
            for term in range(5):
                table[8 * b + 2 + term] = coefficients[b, slot, term]
        for offset in range(0, len(guide), TILE):
            bins = places[: min(TILE, len(guide) - offset)]
            find_bins(bins, guide[offset:], edges)
            x, s = inputs[offset:], surprises[offset:]
            estimate, value = estimates[carried[slot], offset:], values[carried[slot], offset:]
            for i in range(len(bins)):
                at = (8 * bins[i]) & _IN
                u = (x[i] - table[at]) * table[at + 1]
                c = clipped(u)
                fitted = table[at + 2] + u * (table[at + 3] + c * table[at + 4])
                estimate[i], value[i] = fitted, value[i] - s[i] * (table[at + 5] + c * table[at + 6])
