"""The order in which states are decided, so that those in hand stay in the processor's cache.

The states of one start date, or of one outcome of a quantity, need only each other's holds. So each such
group is finished before the next begins, and all use the same few rows of work.
"""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from roval.engines.graph import kernels as graph
from roval.engines.graph.kernels import FALLBACK, TARGET
from roval.engines.graph.layout import Layout
from roval.numerics.arrays import Indices

# Two rows of the work array are reserved: one for states that are worth nothing, and one for values that
# nothing reads.
ZERO, SPARE = 0, 1


class StateOrder(NamedTuple):
    order: Indices  # a row for each state, group after group: its number, and the row for its value
    # where each group ends in `order`, after a first 0. A hold's row is 1 + its place in its group.
    ends: Indices
    moves: Indices  # the layout's moves, with their ends restated as rows of the work array

    @classmethod
    def of(cls, layout: Layout) -> "StateOrder":
        states, moves = layout.states, layout.moves.copy()
        sources = np.repeat(np.arange(len(states)), states[:, graph.MOVES_END] - states[:, graph.MOVES])
        is_chained, is_live = moves[:, graph.CHAINED] > 0, states[:, graph.FIRST] <= states[:, graph.UNTIL]
        moves[:, FALLBACK] = np.where(moves[:, graph.SUCCESS] < 0, moves[:, TARGET], moves[:, FALLBACK])
        links = np.column_stack([np.tile(sources, 2), moves[:, [TARGET, FALLBACK]].T.ravel()])
        chained, direct = links[np.tile(is_chained, 2)], links[~np.tile(is_chained, 2)]
        direct = np.vstack([direct, np.column_stack([np.arange(len(states)), states[:, graph.NEXT]])])
        chained, direct = (each[is_live[each].all(axis=1)] for each in (chained, direct))
        groups = _groups(np.flatnonzero(is_live).tolist(), direct.tolist(), chained.tolist())

        holds, values = np.full(len(states), ZERO), np.where(is_live, SPARE, ZERO)
        read = np.unique(chained[:, 1])
        values[read] = SPARE + 1 + np.arange(len(read))
        for group in groups:
            holds[group] = 1 + np.arange(len(group))
        for end in (TARGET, FALLBACK):
            moves[:, end] = np.where(is_chained, values[moves[:, end]], holds[moves[:, end]])
        order = np.array([(state, values[state]) for group in groups for state in group], dtype=np.int64)
        return cls(order.reshape(-1, 2), np.cumsum([0, *map(len, groups)], dtype=np.int64), moves)

    @property
    def rows(self) -> int:
        """The number of rows that the work array needs."""
        return 1 + int(max(np.diff(self.ends).max(initial=0), self.order[:, 1].max(initial=SPARE)))


def _groups(states: list[int], together: list[list[int]], chained: list[list[int]]) -> list[list[int]]:
    """Split the states into groups, ordered so that each follows the groups that its chained moves lead to.

    Within a group the last state comes first, because a chained move leads to a later state.
    """
    group_of = {state: [state] for state in states}
    for one, other in together:
        small, large = sorted((group_of[one], group_of[other]), key=len)
        if small is not large:
            large += small
            group_of.update(dict.fromkeys(small, large))
    needs: dict[int, set[int]] = {group[0]: set() for group in group_of.values()}
    for source, target in chained:
        if group_of[source] is not group_of[target]:
            needs[group_of[source][0]].add(group_of[target][0])
    try:
        return [sorted(group_of[first], reverse=True) for first in TopologicalSorter(needs).static_order()]
    except CycleError:
        return [states[::-1]]
