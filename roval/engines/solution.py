"""What every engine takes and gives. Whatever costs more than the value is worked out on demand."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roval.engines.exercise import NoTriggers, TriggerSearch
from roval.engines.figures import Distribution, Timing
from roval.engines.graph.decision import ExerciseDecision
from roval.engines.graph.layout import Layout
from roval.engines.policy import Policy
from roval.engines.rounding import OF_A_MESH
from roval.models.problem.problem import Function, Graph, Move, Problem
from roval.numerics.arrays import Array, Indices
from roval.rows import Rows


class EngineSettings(NamedTuple):
    steps: int | None
    paths: int
    seed: int
    tolerance: float | None
    sampling: str | None


class Solution(ABC):
    method: str  # how the value was found, in words
    value: float
    error: float
    states: Mapping[str, float]
    move: Move | None  # today's move, or None for waiting
    graph: Graph
    warnings: tuple[str, ...] = ()
    # how far today's decision is ahead of the next best. It is infinite where the values cannot tell.
    lead = math.inf
    lead_error = 0.0
    precision = OF_A_MESH  # An error below this share of the gains is only rounding.
    unsteered = 0.0  # how much of the value was added after the policy and its triggers were found

    @abstractmethod
    def timing(self, actions: frozenset[str]) -> Timing:
        """Return the distribution of when any of `actions` is first taken."""

    def stray_chance(self) -> float:
        """Return how far the chances in `timing` fell outside 0 to 1, before they were held to that range."""
        return 0.0

    @property
    @abstractmethod
    def triggers(self) -> TriggerSearch: ...

    @abstractmethod
    def best_move(self) -> Move | None:
        """Return the best move from the start today, even if waiting is better."""

    @abstractmethod
    def policy(self) -> Policy: ...

    def nodes(self, extra: Mapping[str, Function]) -> Rows | None:
        return None

    def gap(self) -> tuple[float, float] | None:
        """Return how far the upper bound lies above the value, and the standard error of that."""
        return None

    def distribution(self) -> Distribution | None:
        return None


class DatedSolution(Solution):
    """A solution on decision dates, whose probabilities come from sending mass forward through its policy."""

    def __init__(self, problem: Problem, today: ExerciseDecision) -> None:
        self.problem, self.today, self.graph = problem, today, today.layout.graph
        self.value = today.value(self.graph.start).item()
        self.move = today.taken(self.graph.start)
        self.states = {name: value.item() for name, value in today.reported.items()}
        self.lead = today.lead(self.graph.start)[0]

    def best_move(self) -> Move | None:
        return self.today.best_move(self.graph.start)

    def todays_ranks(self, layout: Layout) -> dict[int, int | None]:
        """Return, for each of today's states in `layout`, the place of its move among those open, or None."""
        ranks = {}
        for state, same in zip(self.today.layout.present, layout.present, strict=True):
            move = self.move if state == self.graph.start else self.today.taken(state)
            if moves := self.today.layout.open_moves(state, 0):
                ranks[same] = moves.index(move) if move else None
        return ranks

    @property
    def usage_layout(self) -> Layout:
        return self.today.layout

    def triggers_in(self, problem: Problem) -> TriggerSearch:
        """Return this engine's search for triggers in the same problem, which may name other subjects."""
        return NoTriggers()

    @cached_property
    def triggers(self) -> TriggerSearch:
        return self.triggers_in(self.problem)

    def _layout_of(self, problem: Problem, own: Layout) -> Layout:
        return own if problem is self.problem else Layout(problem.graph(own.graph.period))

    @abstractmethod
    def _usage(self, absorbing: list[Indices]) -> list[Array]:
        """Return each action's chance as [date, action], for each mask of actions that end a history."""

    @cached_property
    def _usages(self) -> dict[frozenset[str], Array]:
        return self._usages_under(list(dict.fromkeys(self._masks())))

    def _usages_under(self, masks: list[frozenset[str]]) -> dict[frozenset[str], Array]:
        flags = [
            np.array([action in mask for action in self.graph.actions], dtype=np.int64) for mask in masks
        ]
        return dict(zip(masks, self._usage(flags), strict=True))

    def _masks(self) -> Iterator[frozenset[str]]:
        yield frozenset()
        yield from (self._mask(frozenset([action])) for action in self.graph.actions)
        yield self._mask(self.graph.first_actions)

    def _mask(self, actions: frozenset[str]) -> frozenset[str]:
        """Return the actions at which a forward pass must stop, so that only their first use counts.

        An action that cannot be taken twice needs no stop, and so shares the plain pass.
        """
        return frozenset() if len(actions) == 1 and not self.usage_layout.repeats(*actions) else actions

    def _first_uses(self, actions: frozenset[str]) -> Array:
        columns = [action in actions for action in self.usage_layout.graph.actions]
        if (mask := self._mask(actions)) not in self._usages:
            self._usages.update(self._usages_under([mask]))
        return self._usages[mask][:, columns].sum(axis=1)

    def stray_chance(self) -> float:
        usage = self._first_uses(self.graph.first_actions)
        return max(float(usage.sum()) - 1, 0.0) - float(usage[usage < 0].sum())

    def timing(self, actions: frozenset[str]) -> Timing:
        layout, usage = self.usage_layout, self._first_uses(actions)
        moves = [move for move in layout.graph.moves if move.action in actions]
        dates = np.arange(
            min((m.first for m in moves), default=0), max((m.last for m in moves), default=-1) + 1
        )
        return Timing.of(dates * layout.graph.period, usage[dates])
