"""One date's regression: its inputs, bins and basis, chosen from a sample of the paths."""

from dataclasses import dataclass, field
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from roval.engines.layout import Table
from roval.engines.simulation import kernels
from roval.engines.simulation.paths import Simulation
from roval.models.problem import Function
from roval.numerics.arrays import Array, Indices
from roval.numerics.least_squares import solve_normal_equations

_SAMPLE = 4096
_MOST_PAYOFFS = 3  # in the basis, beside the factors
_MOST_CROSSED = 8  # inputs that get every cross term
_PATHS_A_TERM = 60  # in each bin
_NONE = np.zeros((0, 0, 0))


@dataclass
class Regression:
    """Inputs are picked from a pool: the state's rows, then the features, then the table's rows."""

    date: int
    carried: Indices
    features: tuple[Function, ...]
    picked: list[int]  # the guide, then the inputs
    edges: Array
    scaling: Array  # [bin, input, middle and 1 / s.d.]
    pairs: Indices
    plain: int
    coefficients: Array = field(default_factory=lambda: _NONE)

    def inputs(self, simulation: Simulation, state: Array, table: Table) -> Array:
        pool = _pool(simulation, self.date, self.features, state, table)
        return np.array([pool[index] for index in self.picked])

    def _run(
        self,
        sums: Array,
        estimates: Array,
        values: Array,
        inputs: Array,
        surprises: Array,
        coefficients: Array,
    ) -> None:
        pairs = self.pairs if len(surprises) else self.pairs[: self.plain]
        basis = np.zeros((len(pairs) + 3, kernels.TILE))
        atoms = np.empty((2 * len(inputs) + len(surprises), kernels.TILE))
        indices = np.empty((3, kernels.TILE), dtype=np.int64)
        kernels.regress(
            sums, estimates, values, self.carried, inputs, surprises, self.edges, self.scaling, pairs, self.plain,
            coefficients, basis, atoms, indices,
        )  # fmt: skip

    def sums(self, values: Array, inputs: Array, surprises: Array) -> Array:
        sums = np.zeros((len(self.scaling), len(self.pairs) + len(self.carried), len(self.pairs) + 3))
        self._run(sums, values, values, inputs, surprises, _NONE)
        return sums

    def fit(self, sums: Array) -> None:
        terms = len(self.pairs)
        lower = np.tril(sums[:, :terms, :terms])
        gram = lower + np.tril(lower, -1).swapaxes(1, 2)
        solved = solve_normal_equations(gram, sums[:, terms:, :terms].swapaxes(1, 2))
        self.coefficients = np.ascontiguousarray(solved.swapaxes(1, 2))

    def apply(self, estimates: Array, values: Array, inputs: Array, surprises: Array) -> None:
        """Writes the expected next values to `estimates`, and takes from `values` what the surprises explain."""
        self._run(_NONE, estimates, values, inputs, surprises, self.coefficients)


def _pool(
    simulation: Simulation, date: int, features: tuple[Function, ...], state: Array, table: Table
) -> list[Array]:
    time, levels = date * simulation.layout.graph.period, simulation.levels(state)
    extra = [np.broadcast_to(feature(time, levels), state.shape[1:]) for feature in features]
    return [*state, *extra, *table.values, np.zeros(state.shape[1])]


def design(
    simulation: Simulation, date: int, features: tuple[Function, ...], state: Array, table: Table, paths: int
) -> Regression:
    sample = np.array([row[:_SAMPLE] for row in _pool(simulation, date, features, state, table)])
    spreads = sample.std(axis=1)
    varying = [int(index) for index in np.flatnonzero(spreads > 1e-12 * np.abs(sample[:, 0]))]
    own = len(state) + len(features)
    # Payoffs come before cash flows in the table, and of the rest the largest matters most.
    gains = simulation.layout.gain_rows(date, table)
    amounts = sorted((i for i in varying if i >= own), key=lambda i: (i - own not in gains, -spreads[i]))[:8]
    guide = (amounts or varying or [len(sample) - 1])[0]
    edges = _edges(sample[guide], paths, len(varying) - len(amounts), bool(amounts))
    bins = np.searchsorted(edges, sample[guide])
    counts = np.bincount(bins, minlength=len(edges) + 1)
    candidates = [i for i in varying if i < own] + amounts
    middles = (
        np.array([np.bincount(bins, sample[i], len(counts)) for i in candidates]).reshape(-1, len(counts))
        / counts
    )
    centred = sample[candidates] - middles[:, bins]
    deviations = np.sqrt(
        np.array([np.bincount(bins, row**2, len(counts)) for row in centred]).reshape(middles.shape) / counts
    )
    deviations[deviations <= 1e-9 * np.abs(middles)] = np.inf
    kept = _independent(centred / deviations[:, bins], bins, len(candidates) - len(amounts) + _MOST_PAYOFFS)
    picked = [candidates[i] for i in kept]
    surprises = simulation.random_rows
    own_input = tuple(picked.index(row) if row in picked else -1 for row in surprises)
    pairs, plain = _basis(
        len(picked), own_input, min(len(state), len(picked)), paths // len(counts) // _PATHS_A_TERM
    )
    scaling = np.ascontiguousarray(np.stack([middles[kept].T, 1 / deviations[kept].T], axis=2))
    return Regression(
        date, simulation.layout.carried(date), features, [guide, *picked], edges, scaling, pairs, plain
    )


def _edges(guide: Array, paths: int, inputs: int, is_money: bool) -> Array:
    """Bin edges. Decisions turn where a payoff is positive, so an edge lies at 0 and most lie above it."""
    ordered = np.sort(guide)
    terms = (inputs + 2) * (inputs + 5) // 2
    least = max(8, len(ordered) * _PATHS_A_TERM * terms // paths)  # of the sample, in any one bin
    most = 16 if inputs < 2 else 10 if inputs < 4 else 6
    below = int(np.searchsorted(ordered, 0.0, side="right")) if is_money else 0
    above = len(ordered) - below
    if min(above, below) < max(8, least // 4):
        below, above = (0, len(ordered))
    bins_above = max(
        1, min(above // least, most - (max(most // 4, most * below // (2 * len(ordered))) if below else 0))
    )
    bins_below = max(1, min(below // least, most - bins_above))
    cuts = [below * i // bins_below for i in range(1, bins_below)] + [
        below + above * i // bins_above for i in range(1, bins_above)
    ]
    edges = np.unique([*ordered[cuts], *([0.0] if below else [])])
    # A discrete guide repeats its values, which would leave bins empty.
    filled = np.diff(np.searchsorted(ordered, edges, side="right"), prepend=0) > 0
    return edges[filled & (edges < ordered[-1])]


def _independent(rows: Array, bins: Indices, most: int) -> list[int]:
    """The rows that are not, within every bin, a combination of those before them."""
    kept: list[int] = []
    units: list[Array] = []
    for index, row in enumerate(rows):
        for unit in units:
            row = row - unit * np.bincount(bins, row * unit)[bins]
        norms = np.bincount(bins, row**2)
        if len(kept) < most and norms.sum() > 1e-6 * len(row):
            kept.append(index)
            units.append(row * np.where(norms > 1e-9, norms, np.inf)[bins] ** -0.5)
    return kept


@cache
def _basis(inputs: int, own_input: tuple[int, ...], factors: int, most: int) -> tuple[Indices, int]:
    """Pairs of atoms to multiply, plain terms first, and how many are plain. Few paths get fewer terms."""
    u, clipped, surprise = 1, 1 + inputs, 1 + 2 * inputs
    linear = [(0, 0), *((u + i, 0) for i in range(inputs))]
    crossed = [
        (u + i, clipped + j)
        for i, j in combinations_with_replacement(range(inputs), 2)
        if i == j or j >= factors or inputs <= _MOST_CROSSED
    ]
    hedges = [(surprise + f, 0) for f in range(len(own_input))]
    for f, own in enumerate(own_input):
        # How much a factor matters depends on its own level, and on the payoffs.
        others = range(inputs) if inputs <= 3 else {own, *range(factors, min(inputs, factors + 2))} - {-1}
        hedges += [(surprise + f, clipped + i) for i in sorted(others)]
    if len(linear + crossed + hedges) > 4 * most:
        hedges = hedges[: len(own_input)]
    if len(linear + crossed + hedges) > 12 * most:
        crossed = []
    return np.array(linear + crossed + hedges, dtype=np.int64), len(linear + crossed)
