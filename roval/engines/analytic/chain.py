"""A diffusion as a Markov chain that is observed only when it reaches a neighbouring node."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roval.models.market.processes import Diffusion
from roval.numerics.arrays import Array

_LEAST_VARIANCE = 1e-24  # This floor keeps the exponents finite when there is no volatility.


class Chain(NamedTuple):
    down: Array
    up: Array
    years: Array  # the expected discounted time until either neighbour is reached


ChainRule = Callable[[Diffusion, float, Array], Chain]


def drift(process: Diffusion, latents: Array) -> Array:
    return process.pull - process.speed * latents


def exponents(process: Diffusion, rate: float, latents: Array) -> tuple[Array, Array]:
    """Return the positive and negative roots b of σ² b² / 2 + drift · b = rate."""
    variance, pull = max(process.volatility**2, _LEAST_VARIANCE), drift(process, latents)
    larger = np.abs(pull) + np.sqrt(pull**2 + 2 * rate * variance)
    with_drift, against = 2 * rate / larger, larger / variance
    return np.where(pull > 0, with_drift, against), -np.where(pull > 0, against, with_drift)


def _gaps(latents: Array) -> tuple[Array, Array]:
    gaps = np.diff(latents)
    return np.append(gaps[0], gaps), np.append(gaps, gaps[-1])


def exact_chain(process: Diffusion, rate: float, latents: Array) -> Chain:
    """Return each node's discounted chances of going down or up first, from the valuation equation.

    The result is exact if the drift is constant.
    """
    (below, above), (rising, falling) = _gaps(latents), exponents(process, rate, latents)
    both = np.expm1((falling - rising) * (below + above))
    down = np.exp(falling * below) * np.expm1((falling - rising) * above) / both
    up = np.exp(-rising * above) * np.expm1((falling - rising) * below) / both
    return Chain(down, up, (1 - down - up) / rate)


def tree_chain(process: Diffusion, rate: float, latents: Array) -> Chain:
    """Return the chain of a trinomial tree with very short steps, which matches drift and variance."""
    (below, above), pull = _gaps(latents), drift(process, latents)
    variance = np.maximum(process.volatility**2, np.abs(pull) * np.where(pull > 0, above, below))
    down, up = (
        (variance - pull * above) / (below * (below + above)),
        (variance + pull * below) / (above * (below + above)),
    )
    return Chain(down / (rate + down + up), up / (rate + down + up), 1 / (rate + down + up))
