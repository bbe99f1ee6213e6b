"""Scrambled Sobol points as normal shocks. Each scrambling is an independent, unbiased sample."""

import numpy as np

from roval.models.sampling import Normals

MOST_DIMENSIONS = 2000


def sobol(random: np.random.Generator, factors: int, steps: int, size: int) -> Normals:
    """Shocks for `steps` draws. The best coordinates go to a path's slowest waves, which carry most variance."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    uniforms = qmc.Sobol(max(factors * steps, 1), seed=random).random(size) + 2.0**-31
    waves = ndtri(uniforms).T[: factors * steps].reshape(steps, factors, size)
    halves = np.arange(steps) + 0.5
    cosines = np.sqrt(2 / steps) * np.cos(np.pi * np.outer(halves, halves) / steps)  # an orthogonal matrix
    return iter(np.einsum("sw,wfp->sfp", cosines, waves)).__next__
