"""Points and weights for expectations over independent standard normals."""

import math
from functools import lru_cache

import numpy as np

from roval.numerics.arrays import Array

MOST_GRID_DIMENSIONS = 5


@lru_cache(maxsize=32)
def normal_rule(dimensions: int, size: int, radius: float) -> tuple[Array, Array]:
    """About `size` points, as [dimension, point], with their weights.

    It is the trapezoid rule in a ball, which is exact to rounding for smooth functions. The grid is turned
    and shifted so that no kink runs along it, which makes the errors on either side of the kink cancel.
    """
    if dimensions == 0:
        return np.zeros((0, 1)), np.ones(1)
    random = np.random.default_rng(size)
    if dimensions > MOST_GRID_DIMENSIONS:
        half = random.standard_normal((dimensions, size))
        points = np.hstack([half, -half])
        whitening = np.linalg.inv(np.linalg.cholesky(np.einsum("ip,jp->ij", half, half) / size))
        return np.einsum("ij,jp->ip", whitening, points), np.full(2 * size, 0.5 / size)
    volume = math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1) * radius**dimensions
    spacing = min(max((volume / size) ** (1 / dimensions), 1e-3), 1.1)
    line = spacing * np.arange(-math.ceil(radius / spacing), math.ceil(radius / spacing) + 1)
    points = np.zeros((0, 1))
    for shift in random.uniform(-0.5, 0.5, dimensions) * spacing:
        points = np.vstack([np.repeat(points, len(line), axis=1), np.tile(line + shift, points.shape[1])])
        points = points[:, (points**2).sum(axis=0) <= radius**2]
    weights = np.exp(-0.5 * (points**2).sum(axis=0))
    rotation = np.linalg.qr(random.standard_normal((dimensions, dimensions)))[0]
    return np.einsum("ij,jp->ip", rotation, points), weights / weights.sum()


def normal_quantile(chance: float | Array) -> float:
    from statistics import NormalDist

    return NormalDist().inv_cdf(float(chance)) if 0 < chance < 1 else np.inf if chance >= 1 else -np.inf
