"""A grid's one-period transition, packed into the arrays that the kernels take."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roval.numerics import stencil_kernels
from roval.numerics.arrays import Array, Indices


class Stencil(NamedTuple):
    """Weights on consecutive nodes of one axis.

    With one row of weights, `starts` is an offset from each node. Otherwise there is a row and a first node
    for every node of this axis, and possibly of the axes just before it; or else for only its first nodes.
    """

    axis: int
    weights: Array
    starts: Indices | int


Stage = Sequence[Sequence[Stencil]]  # a sum of terms, each a series of stencils


class Transition:
    def __init__(
        self, shape: Sequence[int], even: Stage, odd: Stage, once: Stage = (), substeps: int = 1
    ) -> None:
        stages = (even, odd, once)
        self.substeps = substeps if any(even) else 0
        longest = max([1, *(len(term) for stage in stages for term in stage)])
        self.plan = np.zeros((3, max(1, *map(len, stages)), longest, 8), dtype=np.int64)
        weights: list[Array] = [np.zeros(0)]
        starts: list[Indices] = [np.zeros(0, dtype=np.int64)]
        placed: dict[int, tuple[int, int]] = {}
        for stage_index, stage in enumerate(stages):
            for term_index, term in enumerate(stage):
                for index, stencil in enumerate(term):
                    if id(stencil) not in placed:
                        placed[id(stencil)] = (sum(map(len, weights)), sum(map(len, starts)))
                        weights.append(stencil.weights.ravel())
                        starts.append(np.ravel(stencil.starts))
                    axis, taps = stencil.axis, stencil.weights.shape[-1]
                    rows = 0 if stencil.weights.ndim == 1 else max(np.size(stencil.starts) // shape[axis], 1)
                    filled = min(np.size(stencil.starts), shape[axis]) if rows else shape[axis]
                    sizes = (math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :]))
                    self.plan[stage_index, term_index, index] = (
                        *sizes,
                        taps,
                        rows,
                        filled,
                        *placed[id(stencil)],
                    )
        self.weights, self.starts = np.concatenate(weights), np.concatenate(starts)

    def expect(self, values: Array) -> Array:
        expected = np.empty(values.size)
        work = np.empty((4, values.size))
        stencil_kernels.expect(
            expected, values.ravel(), self.plan, self.weights, self.starts, self.substeps, work
        )
        return expected.reshape(values.shape)
