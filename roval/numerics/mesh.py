"""Regular grids for correlated Gaussian variables, and exact expectations on them.

Write a step as d' = A d + e, with A diagonal and cov(e) = L D Lᵀ for unit lower-triangular L. In the sheared
coordinates y = L⁻¹ d the shocks are independent and the mean of each y depends only on those before it, so
the expectation is one stencil along each axis, whatever the correlation, the speeds of reversion or the
step's length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roval.numerics import stencil_kernels
from roval.numerics.arrays import Array, Indices, Values, added, common_shape
from roval.numerics.transition import Stencil

_OFFSETS = 4096
_MOST_TAPS, _MOST_SHARED_TAPS = 80, 200  # of a stencil; a wider one is quicker in two halves
_COARSE = 0.45  # standard deviations. At this spacing the trapezoid rule joins the halves to 1e-10
_MOMENTS_TO_WEIGHTS = np.linalg.inv(np.vander(np.arange(-2.0, 3.0), increasing=True))


def decompose(covariance: Array) -> tuple[Array, Array]:
    """L and the diagonal of D. Unlike Cholesky's method, it takes zero variances and correlations of ±1."""
    size = len(covariance)
    shear, variances, rest = np.eye(size), np.zeros(size), covariance.copy()
    for i in range(size):
        if rest[i, i] > 1e-11 * covariance[i, i]:
            variances[i] = rest[i, i]
            shear[i + 1 :, i] = rest[i + 1 :, i] / rest[i, i]
            rest -= variances[i] * np.outer(shear[:, i], shear[:, i])
    return shear, variances


def square_root(covariance: Array) -> Array:
    shear, variances = decompose(covariance)
    return shear * np.sqrt(variances)


def sheared_deviations(shear: Array, covariance: Array) -> Array:
    """Standard deviation along each sheared axis; exactly 0 for one that only repeats the others."""
    inverse = np.linalg.inv(shear)
    variances = np.diag(inverse @ covariance @ inverse.T)
    return np.sqrt(np.where(variances > 1e-11 * np.diag(covariance), variances, 0.0))


def node_counts(wanted: Array, most_nodes: float) -> tuple[int, ...]:
    """Odd counts near `wanted`, shrunk together to fit `most_nodes`. An axis that wants none gets 1."""
    counts = np.where(wanted > 0, np.maximum(wanted, 9.0), 1.0)
    for _ in counts:
        free = counts > 9
        if counts.prod() > most_nodes and free.any():
            counts[free] = np.maximum(counts[free] * (most_nodes / counts.prod()) ** (1 / free.sum()), 9.0)
    return tuple(2 * int(count // 2) + 1 for count in counts)


@dataclass(frozen=True)
class Mesh:
    """Nodes at d = shear · y, with y evenly spaced from −half_widths to half_widths."""

    shear: Array
    half_widths: Array
    counts: tuple[int, ...]

    def spacing(self, axis: int) -> float:
        return float(self.half_widths[axis]) / (self.counts[axis] // 2) if self.counts[axis] > 1 else math.inf

    def combination(self, row: Array) -> Array:
        """Σ row[j] · y[j] at every node, in the smallest shape that broadcasts."""
        total = np.zeros((1,) * len(self.counts))
        for axis, count in enumerate(self.counts):
            if row[axis] and count > 1:
                y = (np.arange(count) - count // 2) * (row[axis] * self.spacing(axis))
                total = total + y.reshape((-1,) + (1,) * (len(self.counts) - 1 - axis))
        return total

    def deviations(self) -> list[Array]:
        return [self.combination(row) for row in self.shear]

    def stencils(
        self, origin: "Mesh", decay: Array, variances: Array, span: float | None, first_axis: int = 0
    ) -> list[Stencil]:
        """Stencils from values on this mesh to their expectation one step earlier, at the nodes of `origin`.

        They reach `span` standard deviations; with None, they are the three branches of a trinomial tree.
        """
        means = np.linalg.solve(self.shear, decay[:, None] * origin.shear)
        means[np.abs(means) * origin.half_widths < 1e-12 * self.half_widths[:, None]] = 0.0
        stencils = []
        for axis, count in enumerate(self.counts):
            if count == 1:
                continue
            spread = math.sqrt(variances[axis]) / self.spacing(axis)
            centres = origin.combination(means[axis]) / self.spacing(axis)
            is_shared = (
                centres.size == centres.shape[axis] == count and abs(centres.flat[-1] - count // 2) < 1e-9
            )
            taps = 2 * (span or 0) * spread
            if is_shared and taps < _MOST_SHARED_TAPS:
                if spread > 0:
                    weights = _weights(np.zeros(1), spread, span)[0]
                    stencils.append(Stencil(first_axis + axis, weights, -(len(weights) // 2)))
                continue
            leading = self.counts[:axis] if centres.size > centres.shape[axis] else (1,) * axis
            centres = (
                np.broadcast_to(centres, (*leading, count, *centres.shape[axis + 1 :])).ravel() + count // 2
            )
            halves = _in_halves(centres, spread, span, count) if span and taps > _MOST_TAPS else None
            stencils += [
                Stencil(first_axis + axis, *each) for each in halves or [_rows(centres, spread, span)]
            ]
        return stencils

    def positions(self, deviations: Sequence[Values]) -> list[Values]:
        """Fractional indices along each axis."""
        return [
            added([weight * x for weight, x in zip(row, deviations, strict=True) if weight]) + count // 2
            for row, count in zip(self._to_nodes, self.counts, strict=True)
        ]

    @cached_property
    def _to_nodes(self) -> list[list[float]]:
        return [(row / self.spacing(axis)).tolist() for axis, row in enumerate(np.linalg.inv(self.shear))]

    def interpolate(self, table: Array, deviations: Sequence[Values]) -> Array:
        """`table`, which holds a value for each node, read at other points. Up to three axes."""
        if len(self.counts) == 1 and self.counts[0] > 1:
            return _along_a_line(table, deviations[0], self._to_nodes[0][0])
        shape, axes = common_shape(*deviations), [axis for axis, count in enumerate(self.counts) if count > 1]
        places = self.positions(deviations)
        if not axes:
            return np.full(shape, table.item())
        if len(axes) == 1:
            return _along_a_line(table, np.broadcast_to(places[axes[0]], shape) - table.size // 2, 1.0)
        positions, values = np.empty((len(axes), *shape)), np.empty(math.prod(shape))
        for row, axis in enumerate(axes):
            positions[row] = places[axis]
        counts = np.array([self.counts[axis] for axis in axes], dtype=np.int64)
        stencil_kernels.interpolate(values, table.ravel(), counts, positions.reshape(len(axes), -1))
        return values.reshape(shape)


def _along_a_line(table: Array, deviations: Values, scale: float) -> Array:
    line = np.asarray(deviations, dtype=float)
    read = np.empty(line.size)
    stencil_kernels.interpolate_line(read, table.ravel(), line.ravel(), scale)
    return read.reshape(line.shape)


def _rows(centres: Array, spread: float, span: float | None, may_round: bool = True) -> tuple[Array, Indices]:
    """The weights of a normal law around each centre, and the first node that they fall on."""
    nearest = np.rint(centres)
    offsets = centres - nearest
    if (
        span and may_round and len(offsets) > 2 * _OFFSETS
    ):  # too many to work out singly, and they nearly repeat
        steps = np.rint((offsets + 0.5) * _OFFSETS).astype(np.int64)
        weights = _weights(np.linspace(-0.5, 0.5, _OFFSETS + 1), spread, span)[steps]
    else:
        weights = _weights(offsets, spread, span)
    return weights, nearest.astype(np.int64) - weights.shape[1] // 2


def _in_halves(centres: Array, spread: float, span: float, count: int) -> list[tuple[Array, Indices]] | None:
    """A normal law as two of half its variance, which cost the same however fine the mesh is.

    What the first gives is so smooth that a few points hold it. They take the place of the first nodes.
    """
    half, step = spread / math.sqrt(2), _COARSE * spread
    margin = math.ceil(span * half / step) + 1
    places = (centres - centres.min()) / step + margin
    points = centres.min() + step * (np.arange(math.ceil(places.max()) + margin + 1) - margin)
    if len(points) >= count:
        return None
    # A coarse offset's rounding would move the mean by many nodes' worth, so these are worked out singly.
    return [_rows(points, half, span), _rows(places, half / step, span, may_round=False)]


def _weights(offsets: Array, spread: float, span: float | None) -> Array:
    """Weights around the nearest node, for normal laws whose means and s.d. are in node spacings."""
    mean, variance = offsets[:, None], spread**2
    if span is None:
        second = variance + mean**2
        return np.hstack([(second - mean) / 2, 1 - second, (second + mean) / 2])
    reach = max(2, math.ceil(span * spread))
    nodes = np.arange(-reach, reach + 1.0)
    weights = np.exp(-0.5 * np.minimum(((nodes - mean) / max(spread, 0.1)) ** 2, 1200))
    weights /= weights.sum(axis=1, keepdims=True)
    if spread < 1.2:
        # A coarse grid cannot sample the density, so the five middle weights make up its first four moments.
        moments = [mean**0, mean, mean**2 + variance, mean * (mean**2 + 3 * variance)]
        moments.append(mean**4 + 6 * mean**2 * variance + 3 * variance**2)
        sampled = np.einsum("ij,jk->ik", weights, np.vander(nodes, 5, increasing=True))
        weights[:, reach - 2 : reach + 3] += np.einsum(
            "ij,jk->ik", np.hstack(moments) - sampled, _MOMENTS_TO_WEIGHTS
        )
    return weights
