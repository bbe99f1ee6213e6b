"""A perpetual policy as intervals of the factor, and the triggers and chances that follow from them."""

import math
from bisect import bisect
from collections.abc import Iterator

import numpy as np

from roval.engines.perpetual.passage import exit_chances
from roval.engines.perpetual.policy import HOLD, NodePolicy
from roval.engines.solution import Query, Trigger, Triggers
from roval.models.problem import Move

Place = tuple[int, float]  # a state and a latent value


class Regions(Triggers):
    def __init__(self, policy: NodePolicy) -> None:
        self.graph, self.process = policy.setting.graph, policy.setting.process
        self.today = float(self.process.latent(self.process.initial))
        # For each state, the boundaries in rising order, and the move below, between and above them.
        self.edges: list[list[float]] = []
        self.moves: list[list[Move | None]] = []
        for state in range(len(self.graph.states)):
            nodes = [node for owner, node in policy.switches if owner == state]
            choices = policy.choices[[2, *(node + 1 for node in nodes)], state]
            self.edges.append([policy.boundary(state, node) for node in nodes])
            self.moves.append([None if choice == HOLD else self.graph.moves[choice] for choice in choices])

    def at(self, state: int, latent: float) -> tuple[Move | None, float, float]:
        """The move at a point, and the interval where it is best. A boundary belongs to the acting side."""
        edges, moves = self.edges[state], self.moves[state]
        index = bisect(edges, latent)
        if index and edges[index - 1] == latent and moves[index] is None:
            index -= 1
        low, high = [-math.inf, *edges, math.inf][index : index + 2]
        return moves[index], low, high

    def times(self, action: str | None) -> list[float]:
        return [0.0] if self.graph.opening(action)[1] else []

    def find(self, query: Query) -> Trigger | None:
        state = self.graph.opening(query.action)[0]
        edges, moves = self.edges[state], self.moves[state]
        acts = [move is not None and query.action in (None, move.action) for move in moves]
        crossings = [index for index in range(len(edges)) if acts[index] != acts[index + 1]]
        if not crossings:
            return None
        index = min(crossings, key=lambda index: abs(edges[index] - self.today))
        above = acts[index + 1]
        return Trigger(
            float(self.process.level(edges[index])), "above" if above else "below", moves[index + above]
        )

    def _onward(self, state: int, latent: float) -> Iterator[tuple[Place, float]]:
        move, low, high = self.at(state, latent)
        if move:
            yield (move.target, latent), 1.0  # a failure is tried again at once
            return
        for end, chance in zip((low, high), exit_chances(self.process, latent, low, high), strict=True):
            if chance > 0:
                yield (state, end), chance

    def chance_of(self, actions: frozenset[str]) -> float:
        """That any of `actions` is ever taken, by the chain of states and boundaries that one passes."""
        places = [(self.graph.start, self.today)]
        links = [(-1, -1, 1.0)]  # the last place is having taken one of them
        for index, place in enumerate(places):
            move = self.at(*place)[0]
            if move and move.action in actions:
                links.append((index, -1, 1.0))
                continue
            for following, chance in self._onward(*place):
                if following not in places:
                    places.append(following)
                links.append((index, places.index(following), chance))
        step = np.zeros((len(places) + 1,) * 2)
        for source, target, chance in links:
            step[source, target] += chance
        return float(min(np.linalg.matrix_power(step, 2**30)[0, -1].round(7), 1.0))
