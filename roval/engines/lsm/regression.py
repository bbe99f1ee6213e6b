"""The regression of some states' next values on one date's paths."""

from dataclasses import dataclass, field

import numpy as np

from roval.engines.lsm import kernels
from roval.engines.lsm.normal_equations import solve
from roval.engines.simulation.paths import Pool
from roval.numerics.arrays import Array, Indices

_NONE = np.zeros((0, 0, 0))


@dataclass
class Regression:
    """One date's regression.

    Its inputs are rows of a pool, which is laid out alike for every chunk of paths.
    """

    carried: Indices  # the states whose next values are regressed
    picked: Indices  # the pool's rows for the guide, and then for the inputs
    edges: Array  # the edges between the bins, filled up to BINS with infinity
    scaling: Array  # [bin, input, middle and 1 / s.d.]
    pairs: Indices
    plain: int
    coefficients: Array = field(default_factory=lambda: _NONE)

    def sums(self, values: Array, pool: Pool, surprises: Array) -> Array:
        """Return each bin's normal equations on one chunk of paths. The chunks' sums add up."""
        sums = np.zeros((len(self.scaling), len(self.pairs) + len(self.carried), len(self.pairs) + 3))
        self._run(sums, values, values, pool, surprises)
        return sums

    def fit(self, sums: Array) -> None:
        terms = len(self.pairs)
        self.coefficients = np.empty((len(sums), sums.shape[1] - terms, terms))
        solve(self.coefficients, sums, self.plain, np.empty((terms + 1, terms)))

    def apply(self, estimates: Array, values: Array, pool: Pool, surprises: Array) -> None:
        """Writes the expected next values to `estimates`, and takes the surprises' part from `values`."""
        self._run(_NONE, estimates, values, pool, surprises)

    def _run(self, sums: Array, estimates: Array, values: Array, pool: Pool, surprises: Array) -> None:
        pairs = self.pairs if len(surprises) else self.pairs[: self.plain]
        basis = np.empty((2 * len(self.picked) + len(surprises) + len(pairs) + 1, kernels.TILE))
        indices = np.empty((5, max(kernels.TILE, len(pairs) + 3)), dtype=np.int64)
        kernels.regress(
            sums, estimates, values, self.carried, *pool, self.picked, surprises,
            self.edges, self.scaling, pairs, self.plain, self.coefficients, basis, indices,
        )  # fmt: skip


Regressions = dict[int, list[Regression]]  # for every date but the last
