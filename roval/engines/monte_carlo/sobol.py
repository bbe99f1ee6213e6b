"""Scrambled Sobol points as normal shocks."""

import numpy as np

from roval.models.market.sampling import Normals

MOST_DIMENSIONS = 2000
_BITS = 30


class SobolPoints:
    """One scrambled set. Each random shift of its digits is an independent, unbiased sample."""

    def __init__(self, random: np.random.Generator, factors: int, steps: int, size: int) -> None:
        from scipy.stats import qmc

        self.size = size
        points = qmc.Sobol(max(factors * steps, 1), bits=_BITS, seed=random).random(size)
        self.digits = (points.T[: factors * steps] * 2**_BITS).astype(np.int64).reshape(steps, factors, size)
        # The best coordinates go to a path's slowest waves, which carry most of its variance.
        halves = np.arange(steps) + 0.5
        self.waves = np.sqrt(2 / steps) * np.cos(
            np.pi * np.outer(halves, halves) / steps
        )  # This matrix is orthogonal.

    def shifted(self, random: np.random.Generator, paths: int) -> Normals:
        """Return normal draws for `paths` paths, from as many random shifts of the points as needed."""
        from scipy.special import ndtri

        steps, factors, size = self.digits.shape
        shifts = random.integers(2**_BITS, size=(steps, factors, paths // size, 1))
        digits = (self.digits[:, :, None] ^ shifts).reshape(steps, factors, paths)
        return Normals(
            iter(np.einsum("sw,wfp->sfp", self.waves, ndtri((digits + 0.5) / 2**_BITS))).__next__, random
        )
