"""The regression of some states' next values on one date's paths."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from roval.engines.lsm import kernels, single_input_kernels, unsorted_kernels
from roval.engines.lsm.normal_equations import solve
from roval.engines.lsm.single_input_kernels import BINS, FIT
from roval.engines.simulation.paths import Pool
from roval.numerics.arrays import Array, Indices

_NONE = np.zeros((0, 0, 0))
_MOST_UNSORTED = 12  # terms times states; with more, sorting the paths into their bins pays


@dataclass
class Regression:
    """Its inputs are rows of a pool, which is laid out alike for every chunk of paths."""

    carried: Indices  # the states
    picked: Indices  # the guide, then the inputs
    edges: Array  # filled up to BINS with infinity
    scaling: Array  # [bin, input, middle and 1 / s.d.]
    pairs: Indices
    plain: int
    coefficients: Array = field(default_factory=lambda: _NONE)

    def no_sums(self) -> Array:
        return np.zeros((len(self.scaling), len(self.pairs) + len(self.carried), len(self.pairs) + 3))

    def sums(self, values: Array, pool: Pool, surprises: Array) -> Array:
        sums = self.no_sums()
        if single := self._single_input(pool, surprises):
            single_input_kernels.add_sums(sums, values, self.carried, *single, self.scaling[:, 0])
        else:
            self._run(sums, values, values, pool, surprises)
        return sums

    def fit(self, sums: Array) -> None:
        terms = len(self.pairs)
        self.coefficients = np.empty((len(sums), sums.shape[1] - terms, terms))
        solve(self.coefficients, sums, self.plain, np.empty((terms + 1, terms)))

    def apply(self, estimates: Array, values: Array, pool: Pool, surprises: Array) -> None:
        """Writes the expected next values to `estimates`, and takes the surprises' part from `values`."""
        if single := self._single_input(pool, surprises):
            fits = self.single_fits().reshape(len(self.carried), -1)
            single_input_kernels.apply(estimates, values, self.carried, *single, fits)
            return
        if len(self.pairs) * len(self.carried) > _MOST_UNSORTED:
            self._run(_NONE, estimates, values, pool, surprises)
            return
        atoms = np.empty((2 * len(self.picked) + len(surprises), unsorted_kernels.TILE))
        unsorted_kernels.apply(
            estimates, values, self.carried, *pool, self.picked, surprises, self.edges, self.scaling,
            self.pairs, self.plain, self.coefficients, atoms, np.empty(unsorted_kernels.TILE, dtype=np.int64),
        )  # fmt: skip

    @cached_property
    def is_single(self) -> bool:
        return len(self.picked) == 2 and self.pairs.tolist() == single_input_kernels.PAIRS

    def single_fits(self) -> Array:
        """As [state, bin, figure]. Before the fit, only the scaling is there."""
        fits = np.zeros((len(self.carried), BINS, FIT))
        fits[:, : len(self.scaling), :2] = self.scaling[:, 0]
        if self.coefficients.size:
            fits[:, : len(self.scaling), 2:7] = self.coefficients.swapaxes(0, 1)
        return fits

    def _single_input(self, pool: Pool, surprises: Array) -> tuple[Array, Array, Array, Array] | None:
        """What those kernels read, if they serve."""
        if not self.is_single or len(surprises) != 1:
            return None
        (state, amounts), rows = pool, self.picked.tolist()
        guide, own = (state[row] if row < len(state) else amounts[row - len(state)] for row in rows)
        return guide, own, surprises[0], self.edges

    def _run(self, sums: Array, estimates: Array, values: Array, pool: Pool, surprises: Array) -> None:
        pairs = self.pairs if len(surprises) else self.pairs[: self.plain]
        basis = np.empty((2 * len(self.picked) + len(surprises) + len(pairs) + 1, kernels.TILE))
        indices = np.empty((5, max(kernels.TILE, len(pairs) + 3)), dtype=np.int64)
        kernels.regress(
            sums, estimates, values, self.carried, *pool, self.picked, surprises,
            self.edges, self.scaling, pairs, self.plain, self.coefficients, basis, indices,
        )  # fmt: skip


Regressions = dict[int, list[Regression]]  # for every date but the last
