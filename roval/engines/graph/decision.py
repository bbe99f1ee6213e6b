"""The decision on one date at a few points, given what holding each state is worth there."""

from collections.abc import Callable
from functools import cache, cached_property, reduce
from typing import cast

import numpy as np

from roval.engines.graph.kernels import TIE
from roval.engines.graph.layout import Layout
from roval.models.market.market import Levels
from roval.models.problem.problem import Function, Move
from roval.numerics.arrays import Array, Values

_NOWHERE = np.zeros((), dtype=bool)


class _OnDemand:
    def __init__(self, read: Callable[[int], Values]) -> None:
        self.read = cache(read)

    def __getitem__(self, state: int) -> Values:
        return self.read(state)


def on_demand(read: Callable[[int], Values]) -> Array:
    """Wrap `read` as an array of holds, which works a state's out only when a decision asks for it."""
    return cast(Array, _OnDemand(read))


class ExerciseDecision:
    def __init__(self, layout: Layout, date: int, levels: Levels, holds: Array) -> None:
        """Set up the decision. `holds` is indexed by state, and its other axes broadcast with `levels`."""
        self.layout, self.date, self.holds = layout, date, holds
        self.time, self.levels = date * layout.graph.period, layout.graph.with_past(levels, date)
        self._worths: dict[int, list[tuple[Move, Array]]] = {}
        self._values: dict[int, Array] = {}
        self._read: dict[Function, Array] = {}

    def worths(self, state: int) -> list[tuple[Move, Array]]:
        """Return what each open move from `state` is worth.

        It is −inf where a condition or a forced move bars it.
        """
        if state not in self._worths:
            worths = [(move, self._worth(move)) for move in self.layout.open_moves(state, self.date)]
            if forced := [np.isfinite(worth) for move, worth in worths if move.forced]:
                is_free = np.asarray(sum(forced)) == 0
                worths = [(move, np.where(move.forced | is_free, x, -np.inf)) for move, x in worths]
            self._worths[state] = worths
        return self._worths[state]

    def _worth(self, move: Move) -> Array:
        ends = [self.value(end) if move.chained else self.holds[end] for end in move.ends]
        worth = self._at_points(move.gain) + self._expected(move, ends)
        return np.where(self._at_points(move.condition), worth, -np.inf) if move.condition else worth

    def _at_points(self, function: Function) -> Array:
        """Return a function's values here. Many moves may share it, so they are kept."""
        if function not in self._read:
            self._read[function] = function(self.time, self.levels)
        return self._read[function]

    def _expected(self, move: Move, ends: list[Array]) -> Array:
        """Weigh what a move's success and failure are worth by their chances."""
        if not move.success:
            return ends[0]
        chance = self._at_points(move.success)
        return np.where(chance > 0, chance * ends[0], 0.0) + np.where(chance < 1, (1 - chance) * ends[1], 0.0)

    def must_act(self, state: int) -> Array:
        """Mark the points at which a forced move is open."""
        forced = [np.isfinite(worth) for move, worth in self.worths(state) if move.forced]
        return np.asarray(sum(forced)) > 0 if forced else _NOWHERE

    def _best(self, state: int, worths: list[Array]) -> Array:
        return reduce(np.maximum, worths, self.holds[state] - np.inf)

    def value(self, state: int) -> Array:
        if state not in self._values:
            hold = np.where(self.must_act(state), -np.inf, self.holds[state])
            self._values[state] = reduce(np.maximum, (worth for _, worth in self.worths(state)), hold)
        return self._values[state]

    def margin(self, state: int, action: str | None = None) -> Array:
        """Return by how much `action` beats the next best thing to do.

        With None, it is any action against waiting.

        A move that cannot wait is measured against walking away, which is worth 0, if the graph allows that.
        """
        if subject := self.layout.graph.subjects.get(action or ""):
            taking, sparing = self.with_and_without(state, subject.actions)
            return taking - (sparing + TIE * np.abs(self.value(state)))
        hold, away = self.holds[state], 0.0 if self.layout.graph.may_walk_away else -np.inf
        hold = np.where(self.must_act(state), away, hold + TIE * np.abs(hold))
        own = [worth for move, worth in self.worths(state) if action in (None, move.action)]
        others = [worth for move, worth in self.worths(state) if action not in (None, move.action)]
        return self._best(state, own) - self._best(state, [hold, *others])

    def with_and_without(self, state: int, actions: frozenset[str]) -> tuple[Array, Array]:
        """Return the most that a chain of moves is worth if it has one of `actions`, and if it has none."""

        @cache
        def both(state: int) -> tuple[Array, Array]:
            taking = self.holds[state] - np.inf
            sparing = np.where(self.must_act(state), taking, self.holds[state])
            for move, worth in self.worths(state):
                if move.action in actions:
                    taking = np.maximum(taking, worth)
                elif not move.chained:
                    sparing = np.maximum(sparing, worth)
                else:
                    given_up = [[side - self.value(end) for side in both(end)] for end in move.ends]
                    taking = np.maximum(taking, worth + self._expected(move, [x[0] for x in given_up]))
                    sparing = np.maximum(sparing, worth + self._expected(move, [x[1] for x in given_up]))
            return taking, sparing

        return both(state)

    def ranks(self, state: int) -> Array:
        """Return the place in `worths` of the move that is taken at each point, or −1 where none is."""
        worths = [worth for _, worth in self.worths(state)]
        acts = self.must_act(state) | (self.margin(state) > 0)
        return np.where(
            acts, np.argmax(np.broadcast_arrays(*worths, acts)[:-1], axis=0) if worths else -1, -1
        )

    def open_worths(self, state: int) -> list[tuple[Move, float]]:
        """Return what each open move is worth, for a decision at a single point."""
        return [(move, worth.item()) for move, worth in self.worths(state) if worth.item() > -np.inf]

    def best_move(self, state: int) -> Move | None:
        """Return the move that is worth most at a single point, even if holding is better still."""
        return max(self.worths(state), key=lambda pair: pair[1].item(), default=(None,))[0]

    def taken(self, state: int) -> Move | None:
        return self.best_move(state) if self.must_act(state) or self.margin(state) > 0 else None

    def exposure(self, state: int) -> Array:
        """Return the weight of each state's hold in the value of `state`, at a single point."""
        return self._exposure(state, self.taken(state))

    def _exposure(self, state: int, move: Move | None) -> Array:
        if move is None:
            return np.eye(1, len(self.holds), state)[0]
        ends = [self.exposure(end) if move.chained else self._exposure(end, None) for end in move.ends]
        chance = move.success(self.time, self.levels).item() if move.success else 1.0
        return chance * ends[0] + (1 - chance) * ends[-1]

    def lead(self, state: int) -> tuple[float, Array]:
        """Return the best action's lead over the next at one point, and each hold's weight in that."""
        may_wait = not self.must_act(state).item()
        by_action: dict[str | None, tuple[float, Array]] = {
            None: (may_wait * self.holds[state].item(), may_wait * self._exposure(state, None))
        }
        if not may_wait and not self.layout.graph.may_walk_away:
            by_action.clear()
        for move, worth in sorted(self.open_worths(state), key=lambda pair: pair[1]):
            by_action[move.action] = worth, self._exposure(state, move)
        best, *rest = sorted(by_action.values(), key=lambda pair: -pair[0])
        return (best[0] - rest[0][0], best[1] - rest[0][1]) if rest else (np.inf, 0 * best[1])

    @cached_property
    def reported(self) -> dict[str, Array]:
        return {
            name: self.value(state) + (rest(self.time, self.levels) if rest else 0.0)
            for name, (state, rest) in self.layout.graph.reported.items()
        }
