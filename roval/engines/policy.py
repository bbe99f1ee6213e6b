"""A solution's decisions at any points, for following it along simulated lives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from roval.engines.graph.decision import ExerciseDecision, on_demand
from roval.engines.graph.layout import Layout
from roval.models.market.market import Levels
from roval.models.problem.problem import Graph, Move
from roval.numerics.arrays import Array, Indices, Values, at_points


class Decisions(NamedTuple):
    """What a policy does in one state, at each of some points."""

    moves: list[Move]
    ranks: Array  # the place in `moves` of the one that is taken, or −1 where none is
    amounts: Array | None = None  # [move, point]: the best amount, where a graph has stocks


Decider = Callable[[int, Indices], Decisions]  # It is given a state and some of the points.
Holds = Callable[[int, Indices], Values]  # This gives a state's hold at some of the points.


class Policy(ABC):
    graph: Graph
    # about how much less than the solution's value it earns, because it decides only on dates
    shortfall = 0.0

    @abstractmethod
    def on(self, date: int, levels: Levels) -> Decider:
        """Return the policy on one date, at points with these levels of the factors and of any stocks."""

    def without_rounding(self, stock: int, levels: Array) -> Array:
        """Put each of a stock's levels on the nearest that the policy knows, if only rounding parts them."""
        return levels


class DatedPolicy(Policy):
    """A policy that compares each date's moves with the holds.

    `today` has, by state, the rank of today's move, which the solution has already settled.
    """

    def __init__(
        self, layout: Layout, holds: Callable[[int, Levels], Holds], today: dict[int, int | None]
    ) -> None:
        self.layout, self.graph, self.holds, self.today = layout, layout.graph, holds, today

    def on(self, date: int, levels: Levels) -> Decider:
        holds = cache(lambda: self.holds(date, levels))

        def decide(state: int, points: Indices) -> Decisions:
            moves = self.layout.open_moves(state, date)
            if not moves or (len(moves) == 1 and moves[0].forced and not moves[0].condition):
                return Decisions(moves, np.full(len(points), len(moves) - 1))
            if date == 0 and state in self.today:
                rank = self.today[state]
                return Decisions(moves, np.full(len(points), -1 if rank is None else rank))
            at_hand = on_demand(lambda other: holds()(other, points))
            decision = ExerciseDecision(self.layout, date, at_points(levels, points), at_hand)
            return Decisions(moves, np.broadcast_to(decision.ranks(state), len(points)))

        return decide


def forced_policy(graph: Graph) -> Policy:
    """Return the policy for a graph in which every move is forced."""
    return DatedPolicy(Layout(graph), lambda date, levels: lambda state, points: 0.0, {})
