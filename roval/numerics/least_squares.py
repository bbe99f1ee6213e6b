"""Least squares that tolerates redundant columns, and gives the same digits on any number of threads."""

import numpy as np

from roval.numerics.arrays import Array


def solve_normal_equations(gram: Array, moments: Array) -> Array:
    """Coefficients as [..., basis, target] from XᵀX and Xᵀy. A slight ridge settles what the data do not."""
    diagonal = np.diagonal(gram, axis1=-2, axis2=-1)
    scale = np.where(diagonal > 0, diagonal, np.inf)[..., None] ** -0.5
    unit = gram * scale * np.swapaxes(scale, -1, -2) + 1e-10 * np.eye(gram.shape[-1])
    return scale * _solve(unit, moments * scale)


def _solve(matrix: Array, right: Array) -> Array:
    # LAPACK shares larger systems among threads, which changes the rounding.
    if matrix.shape[-1] * max(right.shape[-1], matrix.shape[-1]) < 9_000:
        return np.linalg.solve(matrix, right)
    size = matrix.shape[-1]
    both = np.concatenate([matrix, right], axis=-1)
    for i in range(size):
        row = both[..., i : i + 1, :] / both[..., i : i + 1, i : i + 1]
        both -= both[..., :, i : i + 1] * row
        both[..., i : i + 1, :] = row
    return both[..., size:]


def least_squares(basis: Array, target: Array, weights: Array | float = 1.0) -> Array:
    """Coefficients for `basis`, given as [function, point]."""
    weighted = basis * weights
    gram, moments = np.einsum("ip,jp->ij", weighted, basis), np.einsum("ip,p->i", weighted, target)
    return solve_normal_equations(gram, moments[:, None])[:, 0]
