"""Choosing one date's regressions from a sample of the paths.

No one polynomial fits a value that is flat where a payoff is worthless and steep where it is not. So paths
are sorted into bins by a guide, usually the payoff, and each bin has its own quadratic in a few inputs.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement, pairwise

import numpy as np

from roval.engines.lsm.basis_kernels import find_spreads, screen
from roval.engines.lsm.kernels import BINS
from roval.engines.lsm.regression import Regression
from roval.engines.simulation.paths import Simulation
from roval.numerics.arrays import Array, Indices

SAMPLE = 4096
_MOST_AMOUNTS = 3  # At most this many payoffs and cash flows join the factors as inputs.
_MOST_CROSSED = 8  # With up to this many inputs, the basis has every cross term.
_PATHS_A_TERM = 60  # Each bin should have this many paths for each term of the basis.
_CANDIDATE_AMOUNTS = 8  # This many amounts are tried as inputs, as many of them only repeat the factors.
_MOST_BINS_FOR_MANY_INPUTS, _MANY_INPUTS = 6, 4
_SMALLEST_BIN = 8  # A bin has at least this many paths of the sample.
_FULLY_HEDGED_INPUTS = 3  # With up to this many inputs, each surprise is multiplied by every input.
# Those terms are dropped once the basis has this many times the terms that a bin's paths can support.
_OVER_BUDGET_FOR_HEDGES, _OVER_BUDGET_FOR_SQUARES = 4, 12


def design(simulation: Simulation, date: int, state: Array, paths: int) -> Iterator[Regression]:
    """Yield a regression for each group of states that remember the same locked-in prices.

    The candidate inputs are the rows of the pool that vary: the factors, then the features, then the amounts.
    A group may not read a price that only another group remembers.
    """
    layout, table = simulation.layout, simulation.table(date, state)
    sample = np.concatenate(simulation.pool(date, state, table))
    find_spreads(spreads := np.empty(len(sample)), sample)
    varies = (spreads > 0).tolist()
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
        # The guide is a payoff if there is one, or else the largest cash flow. Those that read the group's
        # own locked-in prices come first.
        seen = [
            function
            for function, row in rows.items()
            if varies[row] and hidden.isdisjoint(function.variables)
        ]
        seen.sort(key=lambda f: (memory.isdisjoint(f.variables), f not in gains, -spreads[rows[f]]))
        amounts = [rows[function] for function in seen[:_CANDIDATE_AMOUNTS]]
        yield binned_regression(
            simulation, np.array(states, dtype=np.int64), sample, factors, features, amounts, paths
        )


def binned_regression(
    simulation: Simulation,
    states: Indices,
    sample: Array,
    factors: list[int],
    features: list[int],
    amounts: list[int],
    paths: int,
    turns_at_zero: bool = True,
) -> Regression:
    """Bins the sample, standardises each input within each bin, and keeps the inputs that add something."""
    candidates = factors + features + amounts
    guide = (amounts or candidates or [0])[0]
    edges = _edges(sample[guide], paths, len(factors + features), turns_at_zero and bool(amounts))
    is_kept = np.zeros(len(candidates), dtype=np.int64)
    scaling = np.empty((len(edges) + 1, len(candidates), 2))
    padded = np.array(edges + [np.inf] * (BINS - len(edges)))  # The kernels always read BINS edges.
    rows, most = np.array([guide, *candidates], dtype=np.int64), len(factors + features) + _MOST_AMOUNTS
    screen(is_kept, scaling, sample, rows, padded, most)
    kept = [index for index, flag in enumerate(is_kept.tolist()) if flag]
    picked = [candidates[index] for index in kept]
    own_input = tuple(picked.index(row) if row in picked else -1 for row in simulation.random_rows)
    pairs, plain = _basis(
        len(picked), own_input, len(set(picked) & set(factors)), paths // len(scaling) // _PATHS_A_TERM
    )
    scaling = scaling.take(kept, axis=1)
    return Regression(states, np.array([guide, *picked], dtype=np.int64), padded, scaling, pairs, plain)


def _edges(guide: Array, paths: int, inputs: int, is_money: bool) -> list[float]:
    """Return the edges between the bins.

    Decisions turn where a payoff is positive, so one edge lies at 0 and most lie above it.
    """
    ordered = np.sort(guide)
    terms = (inputs + 2) * (inputs + 5) // 2  # `_basis` gives about this many terms.
    # Any one bin must have this many of the sample's paths.
    least = max(_SMALLEST_BIN, len(ordered) * _PATHS_A_TERM * terms // paths)
    most = BINS if inputs < _MANY_INPUTS else _MOST_BINS_FOR_MANY_INPUTS
    below = int(ordered.searchsorted(0.0, side="right")) if is_money else 0
    if min(len(ordered) - below, below) < max(_SMALLEST_BIN, least // 4):
        below = 0  # Too few paths lie on one side of 0 to fit that side by itself.
    above = len(ordered) - below
    # Below 0 nobody acts, so that side gets half its share of the bins, and at least a quarter of them.
    kept_for_below = max(most // 4, most * below // (2 * len(ordered))) if below else 0
    bins_above = max(1, min(above // least, most - kept_for_below))
    bins_below = max(1, min(below // least, most - bins_above))
    cuts = [below * i // bins_below for i in range(1, bins_below)]
    cuts += [below + above * i // bins_above for i in range(1, bins_above)]
    edges = sorted({*ordered[cuts].tolist(), *([0.0] if below else [])})
    # A discrete guide repeats its values, which would leave bins empty.
    ends = [0, *ordered.searchsorted(edges, side="right").tolist()]
    return [
        edge for edge, (begin, end) in zip(edges, pairwise(ends), strict=True) if begin < end < len(ordered)
    ]


@cache
def _basis(inputs: int, own_input: tuple[int, ...], factors: int, most: int) -> tuple[Indices, int]:
    """Return the basis as pairs of atoms to multiply, and the number of plain terms, which come first.

    Atom 0 is the constant. Then come the inputs, the clipped inputs and the surprises. The plain terms give
    the continuation value. The others are hedges, which have mean 0 and only absorb noise. With few paths,
    the higher terms are dropped.
    """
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
        others = (
            range(inputs)
            if inputs <= _FULLY_HEDGED_INPUTS
            else {own, *range(factors, min(inputs, factors + 2))} - {-1}
        )
        hedges += [(surprise + f, clipped + i) for i in sorted(others)]
    if len(linear + crossed + hedges) > _OVER_BUDGET_FOR_HEDGES * most:
        hedges = hedges[: len(own_input)]
    if len(linear + crossed + hedges) > _OVER_BUDGET_FOR_SQUARES * most:
        crossed = []
    return np.array(linear + crossed + hedges, dtype=np.int64), len(linear + crossed)
