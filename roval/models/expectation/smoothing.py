"""A smooth function of the factors, fitted to noisy outcomes at scattered points."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import pairwise

import numpy as np

from roval.models.expectation.domain import Domain
from roval.models.market.market import Levels
from roval.numerics.arrays import Array, common_shape, flattened
from roval.numerics.least_squares import least_squares
from roval.numerics.mesh import Mesh

Noisy = Callable[[dict[str, Array]], Array]
Smooth = Callable[[Levels], Array]
_POINTS = 8192
_PIECES = {0: 0, 1: 20, 2: 9}  # the pieces of a spline along each axis, by the number of continuous variables
_KNOTS = (0.01, 0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.78, 0.88, 0.95, 0.99)  # These are quantiles.


def smoothed(noisy: Noisy, names: list[str], domain: Domain, random: np.random.Generator) -> Smooth:
    continuous = sum(not domain.is_event(name) for name in names)
    fit = _on_axes if continuous <= max(_PIECES) and len(names) <= 3 else _along_an_index
    return fit(noisy, [_Axis(name, domain) for name in names], random)


class _Axis:
    """Maps a variable to −1..1, giving most of the room to where it is likely to be."""

    def __init__(self, name: str, domain: Domain) -> None:
        self.name, self.logarithmic, self.is_event = name, domain.is_logarithmic(name), domain.is_event(name)
        self.middle, self.drift, self.deviation = domain.extent(name)
        width = self.drift + 5 * self.deviation + 1e-12
        self.scale = max(self.deviation, min(0.3, width) if self.logarithmic else width / 60)
        if name in domain.choices or self.is_event:
            self.scale = 10 * width
        self.stretch = math.asinh(width / self.scale)

    def position(self, level: Array) -> Array:
        latent = np.log(level) if self.logarithmic else level
        return np.arcsinh((latent - self.middle) / self.scale) / self.stretch

    def level(self, position: Array) -> Array:
        if self.is_event:
            return (position > 0) * 1.0
        latent = self.middle + self.scale * np.sinh(self.stretch * position)
        return np.exp(latent) if self.logarithmic else latent

    def bumps(self, position: Array, pieces: int) -> Array:
        """Return quadratic B-splines, as [function, point].

        Each is local, so a far point cannot bend a near one.
        """
        if self.is_event:
            return np.array([position <= 0, position > 0], dtype=float)
        distance = np.abs((position + 1) * pieces / 2 - np.arange(-0.5, pieces + 1)[:, None])
        return np.where(distance < 0.5, 0.75 - distance**2, np.maximum(1.5 - distance, 0) ** 2 / 2)


def _on_axes(noisy: Noisy, axes: list[_Axis], random: np.random.Generator) -> Smooth:
    """Fit products of splines along each axis, and return them as a table. This serves for few variables."""
    pieces, positions = (
        _PIECES[sum(not axis.is_event for axis in axes)],
        random.uniform(-1, 1, (len(axes), _POINTS)),
    )
    outcomes = noisy({axis.name: axis.level(row) for axis, row in zip(axes, positions, strict=True)})
    bumps = [axis.bumps(row, pieces) for axis, row in zip(axes, positions, strict=True)]
    basis = reduce(lambda a, b: (a[:, None] * b).reshape(-1, _POINTS), bumps)
    # Outcomes may span many orders of magnitude, so each counts relative to the size of those around it.
    size = np.einsum(
        "bp,b->p", basis, np.einsum("bp,p->b", basis, np.abs(outcomes)) / (basis.sum(axis=1) + 1e-300)
    )
    table = least_squares(basis, outcomes, 1 / (1 + (size / (3 * np.median(size) or np.inf)) ** 2))
    table = table.reshape([len(each) for each in bumps])
    mesh = Mesh(
        np.eye(len(axes)), np.ones(len(axes)), tuple(5 if axis.is_event else 8 * pieces + 1 for axis in axes)
    )
    for axis, count in zip(axes, mesh.counts, strict=True):
        table = np.einsum("b...,bn->...n", table, axis.bumps(np.linspace(-1, 1, count), pieces))
    return lambda levels: mesh.interpolate(
        table, [axis.position(np.asarray(levels[axis.name])) for axis in axes]
    )


def _along_an_index(noisy: Noisy, axes: list[_Axis], random: np.random.Generator) -> Smooth:
    """Fit splines along the directions in which the outcome changes most, and a few along each variable."""
    design = {axis.name: axis.level(np.clip(0.45 * random.standard_normal(_POINTS), -1, 1)) for axis in axes}
    outcomes, inputs = noisy(design), np.array(list(design.values()))
    logarithmic = np.array([[axis.logarithmic] for axis in axes])
    middle = np.median(inputs, axis=1, keepdims=True)
    scale = np.quantile(np.abs(inputs - middle), 0.75, axis=1, keepdims=True) + 1e-300

    def views(points: Array) -> list[Array]:
        """Return the points scaled as levels, which suits a sum, and as logarithms, for a product."""
        logs = np.log(np.where(logarithmic, points, 1) / np.where(logarithmic, middle, 1))
        levels = (points - middle) / scale
        return [levels, np.where(logarithmic, logs, levels)]

    scaled = views(inputs)
    trust = 1 / (1 + (scaled[0] ** 2).mean(axis=0))  # Far points are the noisiest, and matter least.
    directions = [least_squares(np.vstack([x[:1] ** 0, x]), outcomes, trust)[1:] for x in scaled]

    def indices(points: Array) -> list[Array]:
        return [
            np.einsum("i,ip->p", direction, x) for direction, x in zip(directions, views(points), strict=True)
        ]

    knots = [np.quantile(index, _KNOTS) for index in indices(inputs)]
    own_knots = np.quantile(scaled[0], _KNOTS[1::4], axis=1).T

    def basis(points: Array) -> Array:
        along = [_splines(index, at) for index, at in zip(indices(points), knots, strict=True)]
        x = views(points)[0]
        own = [_splines(row, at)[1:] for row, at in zip(x, own_knots, strict=True)]
        return np.vstack([*along, *own, *(along[0][1::4] * row for row in x)])

    coefficients = least_squares(basis(inputs), outcomes, trust)

    def read(levels: Levels) -> Array:
        used = {name: levels[name] for name in design}
        shape = common_shape(*used.values())
        points = np.array(list(flattened(used, shape).values()))
        pieces = np.array_split(points, 1 + points.shape[1] // 8192, axis=1)
        return np.concatenate([np.einsum("b,bp->p", coefficients, basis(piece)) for piece in pieces]).reshape(
            shape
        )

    return read


def _splines(x: Array, knots: Array) -> Array:
    """Return a basis for smooth piecewise parabolas that go on straight past the outer knots."""
    rows = [np.ones_like(x), x]
    for low, high in pairwise(knots):
        inside = np.clip(x, low, high) - low
        rows.append(inside * (x - low - inside / 2) / (high - low or 1.0))
    return np.array(rows)
