"""Applying a small regression to paths where they stand: each looks up its own bin's coefficients."""

from roval.engines.lsm.kernels import clipped
from roval.engines.lsm.single_input_kernels import find_bins
from roval.numerics.jit import F1, F2, F3, I1, I2, kernel, subroutine
from roval.numerics.stencil_kernels import copy_scaled, fill

TILE = 512
_IN = 1023  # masking an index tells the compiler that it is not negative


@subroutine
def _add_terms(
    target: F1, sign: float, bins: I1, atoms: F2, pairs: I2, weights: F3, slot: int, first: int, last: int
) -> None:
    """Adds the terms from `first` up to `last`, two to a pass."""
    for j in range(first, last - 1, 2):
        a, b, c, d = atoms[pairs[j, 0]], atoms[pairs[j, 1]], atoms[pairs[j + 1, 0]], atoms[pairs[j + 1, 1]]
        for i in range(len(bins)):
            own = bins[i] & _IN
            target[i] += sign * (
                weights[own, slot, j & _IN] * a[i] * b[i] + weights[own, slot, (j & _IN) + 1] * c[i] * d[i]
            )
    if (last - first) % 2:
        a, b = atoms[pairs[last - 1, 0]], atoms[pairs[last - 1, 1]]
        for i in range(len(bins)):
            target[i] += sign * weights[bins[i] & _IN, slot, (last - 1) & _IN] * a[i] * b[i]


@kernel
def apply(
    estimates: F2, values: F2, carried: I1, state: F2, amounts: F2, picked: I1, surprises: F2,
    edges: F1, scaling: F3, pairs: I2, plain: int, coefficients: F3, atoms: F2, places: I1,
) -> None:  # fmt: skip
    """As `regress` with coefficients."""
    inputs = len(picked) - 1
    fill(atoms[0], 1.0)
    for offset in range(0, values.shape[1], TILE):
        size = min(TILE, values.shape[1] - offset)
        bins = places[:size]
        for slot in range(len(picked)):
            row = picked[slot]
            source = state[row, offset:] if row < len(state) else amounts[row - len(state), offset:]
            if not slot:
                find_bins(bins, source, edges)
                continue
            u, within, own = atoms[slot], atoms[inputs + slot], (slot - 1) & _IN
            for i in range(size):
                u[i] = (source[i] - scaling[bins[i] & _IN, own, 0]) * scaling[bins[i] & _IN, own, 1]
            for i in range(size):
                within[i] = clipped(u[i])
        for f in range(len(surprises)):
            copy_scaled(atoms[1 + 2 * inputs + f, :size], surprises[f, offset:], 1.0)
        for slot in range(len(carried)):
            estimate, value = estimates[carried[slot], offset:], values[carried[slot], offset:]
            for i in range(size):
                estimate[i] = coefficients[bins[i] & _IN, slot, 0]
            _add_terms(estimate, 1.0, bins, atoms, pairs, coefficients, slot, 1, plain)
            if len(surprises):
                _add_terms(value, -1.0, bins, atoms, pairs, coefficients, slot, plain, len(pairs))
