"""A perpetual policy as intervals of the factor, and the triggers and chances that follow from them."""

import math
from bisect import bisect
from collections.abc import Iterator

import numpy as np

from roval.engines.analytic.first_passage import exit_chances
from roval.engines.analytic.policy_iteration import HOLD, NodePolicy
from roval.engines.exercise import ExerciseRule, Miss, Query, Trigger, TriggerSearch
from roval.models.market.processes import typical_size
from roval.models.problem.problem import Move

Place = tuple[int, float]  # a state and a latent value


class Regions(TriggerSearch):
    def __init__(self, policy: NodePolicy, accuracy: float, coarser: "Regions | None") -> None:
        """Read the intervals off a policy. `coarser` comes from the grid before, and checks the triggers."""
        self.share, self.coarser, self.factor = accuracy, coarser, policy.setting.factor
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
        """Return the best move at a point, and the interval in which it is best.

        A boundary counts as acting.
        """
        edges, moves = self.edges[state], self.moves[state]
        index = bisect(edges, latent)
        if index and edges[index - 1] == latent and moves[index] is None:
            index -= 1
        low, high = [-math.inf, *edges, math.inf][index : index + 2]
        return moves[index], low, high

    def times(self, action: str | None) -> list[float]:
        return [0.0] if self.graph.opening(action)[1] else []

    def find(self, query: Query) -> ExerciseRule:
        state = self.graph.opening(query.action)[0]
        edges, moves = self.edges[state], self.moves[state]
        acts = [move is not None and query.action in (None, move.action) for move in moves]
        triggers = {
            edge: Trigger(
                float(self.process.level(edge)), "above" if above else "below", moves[index + above]
            )
            for index, (edge, below, above) in enumerate(zip(edges, acts, acts[1:], strict=False))
            if below != above
        }
        nearest = min(triggers, key=lambda edge: abs(edge - self.today), default=math.nan)
        return ExerciseRule(tuple(triggers.values()), triggers.get(nearest), acts[0])

    def accuracy(self, factor: str, level: float) -> float:
        return self.share * typical_size(self.process, level)

    def misses(self, query: Query) -> list[Miss]:
        """Return the triggers that moved too much between the last two grids.

        Policy iteration has already valued on either side of each, so only the grid's error is left to check.
        """
        missed, earlier = [], self.coarser.find(query).triggers if self.coarser else ()
        for trigger in self.find(query).triggers:
            second = min((x.level for x in earlier), key=lambda x: abs(x - trigger.level), default=math.nan)
            # The error falls with the square of the spacing, so it is a third of the last change.
            if not abs(second - trigger.level) / 3 <= self.accuracy(query.factor, trigger.level):
                missed.append(Miss(trigger.level, second, "a grid of half the nodes"))
        return missed

    def _onward(self, state: int, latent: float) -> Iterator[tuple[Place, float]]:
        move, low, high = self.at(state, latent)
        if move:
            # A failure is tried again at once, so the move is sure to succeed.
            yield (move.target, latent), 1.0
            return
        for end, chance in zip((low, high), exit_chances(self.process, latent, low, high), strict=True):
            if chance > 0:
                yield (state, end), chance

    def chance_of(self, actions: frozenset[str]) -> float:
        """Return the chance that any of `actions` is ever taken.

        The states and boundaries that the holder passes form a Markov chain, in which taking one is
        absorbing.
        """
        places = [(self.graph.start, self.today)]
        links = [(-1, -1, 1.0)]  # The last place stands for having taken one of them.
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
