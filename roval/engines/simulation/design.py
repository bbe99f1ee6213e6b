"""Choosing one date's regressions from a sample of the paths: their inputs, bins and basis."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from roval.engines.simulation.paths import Simulation
from roval.engines.simulation.regression import Regression
from roval.numerics.arrays import Array, Indices

SAMPLE = 4096
_MOST_AMOUNTS = 3  # payoffs and cash flows in the basis, beside the factors
_MOST_CROSSED = 8  # inputs that get every cross term
_PATHS_A_TERM = 60  # in each bin


def design(simulation: Simulation, date: int, state: Array, paths: int) -> Iterator[Regression]:
    """A regression for each group of states that remember the same things."""
    layout, table = simulation.layout, simulation.table(date, state)
    sample = np.vstack(simulation.pool(date, state, table))
    spreads = sample.std(axis=1)
    varies = (spreads > 1e-12 * np.abs(sample[:, 0])).tolist()
    first_amount = len(state) + len(simulation.features)
    rows = {
        function: first_amount + int(table.rows[layout.index[function], 0])
        for function in layout.read_on(date)
    }
    gains = layout.gains_on(date)
    groups: dict[frozenset[str], list[int]] = {}
    for index in layout.carried(date):
        groups.setdefault(layout.graph.states[index].memory, []).append(index)
    for memory, states in groups.items():
        hidden = layout.graph.remembered.keys() - memory
        factors = [row for row, name in enumerate(simulation.names) if varies[row] and name not in hidden]
        features = [row for row in range(len(state), first_amount) if varies[row]]
        # The guide is a payoff if there is one, or else the largest cash flow; a group's own come first.
        seen = [
            function
            for function, row in rows.items()
            if varies[row] and hidden.isdisjoint(function.variables)
        ]
        seen.sort(key=lambda f: (memory.isdisjoint(f.variables), f not in gains, -spreads[rows[f]]))
        amounts = [rows[function] for function in seen[:8]]
        yield _regression(
            simulation, np.array(states, dtype=np.int64), sample, factors, features, amounts, paths
        )


def _regression(
    simulation: Simulation,
    states: Indices,
    sample: Array,
    factors: list[int],
    features: list[int],
    amounts: list[int],
    paths: int,
) -> Regression:
    candidates = factors + features + amounts
    guide = (amounts or candidates or [0])[0]
    edges = _edges(sample[guide], paths, len(factors + features), bool(amounts))
    bins = np.searchsorted(edges, sample[guide])
    order = np.argsort(bins.astype(np.uint8), kind="stable")
    counts = np.bincount(bins, minlength=len(edges) + 1)
    inputs = sample[candidates][:, order]
    middles = _bin_sums(inputs, counts) / counts
    centred = inputs - np.repeat(middles, counts, axis=1)
    deviations = np.sqrt(_bin_sums(centred**2, counts) / counts)
    deviations[deviations <= 1e-9 * np.abs(middles)] = np.inf
    kept = _independent(
        centred / np.repeat(deviations, counts, axis=1), counts, len(factors + features) + _MOST_AMOUNTS
    )
    picked = [candidates[index] for index in kept]
    own_input = tuple(picked.index(row) if row in picked else -1 for row in simulation.random_rows)
    pairs, plain = _basis(
        len(picked), own_input, len(set(picked) & set(factors)), paths // len(counts) // _PATHS_A_TERM
    )
    scaling = np.ascontiguousarray(np.stack([middles[kept].T, 1 / deviations[kept].T], axis=2))
    fours = np.append(edges, [np.inf] * (-len(edges) % 4))
    return Regression(states, np.array([guide, *picked], dtype=np.int64), fours, scaling, pairs, plain)


def _bin_sums(values: Array, counts: Indices) -> Array:
    return np.add.reduceat(values, np.cumsum(counts) - counts, axis=-1)


def _edges(guide: Array, paths: int, inputs: int, is_money: bool) -> Array:
    """Bin edges. Decisions turn where a payoff is positive, so an edge lies at 0 and most lie above it."""
    ordered = np.sort(guide)
    terms = (inputs + 2) * (inputs + 5) // 2
    least = max(8, len(ordered) * _PATHS_A_TERM * terms // paths)  # of the sample, in any one bin
    most = 8 if inputs < 4 else 6
    below = int(np.searchsorted(ordered, 0.0, side="right")) if is_money else 0
    if min(len(ordered) - below, below) < max(8, least // 4):
        below = 0
    above = len(ordered) - below
    kept_for_below = max(most // 4, most * below // (2 * len(ordered))) if below else 0
    bins_above = max(1, min(above // least, most - kept_for_below))
    bins_below = max(1, min(below // least, most - bins_above))
    cuts = [below * i // bins_below for i in range(1, bins_below)]
    cuts += [below + above * i // bins_above for i in range(1, bins_above)]
    edges = np.array(sorted({*ordered[cuts].tolist(), *([0.0] if below else [])}))
    # A discrete guide repeats its values, which would leave bins empty.
    filled = np.diff(np.searchsorted(ordered, edges, side="right"), prepend=0) > 0
    return edges[filled & (edges < ordered[-1])]


def _independent(rows: Array, counts: Indices, most: int) -> list[int]:
    """The rows that are not, within every bin, a combination of those before them."""
    kept: list[int] = []
    units: list[Array] = []
    for index, row in enumerate(rows):
        for unit in units:
            row = row - unit * np.repeat(_bin_sums(row * unit, counts), counts)
        norms = _bin_sums(row**2, counts)
        if len(kept) < most and norms.sum() > 1e-6 * len(row):
            kept.append(index)
            units.append(row * np.repeat(np.where(norms > 1e-9, norms, np.inf) ** -0.5, counts))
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
