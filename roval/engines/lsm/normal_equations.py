"""Solving each bin's normal equations by LDLᵀ. This is a kernel because every thread waits for it."""

import math

from roval.numerics.jit import F2, F3, kernel

_RIDGE = 1e-10  # This small ridge settles the coefficients that the data leave open.
_HEDGE_RIDGE = (
    # Hedges that nearly repeat each other would otherwise take huge slopes, which cancel only in the sample.
    1e-4
)


@kernel
def solve(coefficients: F3, sums: F3, plain: int, work: F2) -> None:
    """Solve for `coefficients` from the `sums` that `regress` leaves.

    `work` needs a row for each term, and one more for their scales.
    """
    terms = coefficients.shape[2]
    scale = work[terms]
    for b in range(len(sums)):
        for i in range(terms):
            square = sums[b, i, i] * (1.0 if i < plain else 1 + _HEDGE_RIDGE)
            scale[i] = 1 / math.sqrt(square) if square > 0 else 0.0
            # L lies below the diagonal, D on it, and their product above it.
            for j in range(i + 1):
                rest = sums[b, i, j] * scale[i] * scale[j] if j < i else 1 + _RIDGE
                for k in range(j):
                    rest -= work[k, i] * work[j, k]
                work[j, i] = rest
                if j < i:
                    work[i, j] = rest / work[j, j]
        for slot in range(coefficients.shape[1]):
            x = coefficients[b, slot]
            for i in range(terms):
                rest = sums[b, terms + slot, i] * scale[i]
                for k in range(i):
                    rest -= work[i, k] * x[k]
                x[i] = rest
            for i in range(terms - 1, -1, -1):
                rest = x[i] / work[i, i]
                for k in range(i + 1, terms):
                    rest -= work[k, i] * x[k]
                x[i] = rest
            for i in range(terms):
                x[i] *= scale[i]
