"""Perpetual problems: where to act, as intervals of the factor, and what that is worth.

`analytic` joins the exact solutions of the valuation equation between nodes, and places each trigger by
smooth pasting. `lattice` uses a tree's branching instead, and refines it to a tolerance.
"""

import math
from bisect import bisect
from functools import cached_property

import numpy as np

from roval.engines.perpetual.chain import ChainRule, exact_chain, tree_chain
from roval.engines.perpetual.passage import exit_chances, first_passage
from roval.engines.perpetual.policy import HOLD, NodePolicy, Setting
from roval.engines.result_parts import Timing
from roval.engines.solution import Query, Solution, Trigger, Triggers
from roval.errors import Fault, RefusedError
from roval.models.config.schema import EngineConfig
from roval.models.problem import Move, Problem
from roval.models.processes import Diffusion
from roval.numerics.arrays import Array

_REACH = 25.0  # in logarithms
_MOST_STATES = 30
_FINEST_CELL = 2e-5  # around a trigger, in units of the factor's own scale


class PerpetualSolution(Solution, Triggers):
    def __init__(self, problem: Problem, settings: EngineConfig, exact: bool) -> None:
        self.graph = problem.graph(1.0)
        if len(self.graph.states) > _MOST_STATES:
            raise RefusedError(
                Fault(f"a perpetual problem may have at most {_MOST_STATES} states", key="decisions.states")
            )
        factor, self.process = next(
            iter(problem.market.diffusions.items()), ("", Diffusion(0.0, 0.0, 0.0, 0.0, False))
        )
        rule: ChainRule = exact_chain if exact else tree_chain
        setting, self.today = (
            Setting(self.graph, factor, self.process, rule),
            float(self.process.latent(self.process.initial)),
        )
        self.scale, self.reach = _extent(
            self.process, setting.rate, problem.market.search_width(factor) if factor else 1.0
        )
        policy = NodePolicy(setting, self._nodes(32))
        policy.refuse_endless_waiting()
        closed_form = exact and not self.process.speed and not any(state.flows for state in self.graph.states)
        tolerance = 1e-7 if exact else settings.tolerance or 1e-4
        values: list[float] = []
        count, self.error = 32, math.inf
        while count < (1024 if closed_form else 16_384) and (
            count < 1024 or self.error > tolerance * abs(values[-1])
        ):
            count *= 4 if count < 512 else 2
            policy = NodePolicy(setting, self._nodes(count), policy)
            if count >= 512:
                self.policy = self._zoomed(policy)
                values.append(self._today(self.policy.values)[self.graph.start])
                self.error = abs(values[-1] - values[-2]) if len(values) > 1 else math.inf
        self.value = float(values[-1])
        self.error = 0.0 if closed_form and self.error <= 1e-7 * abs(self.value) else float(self.error)
        self.states = {
            name: float(self._today(self.policy.values)[state])
            for name, (state, _) in self.graph.reported.items()
        }
        self.move = self._move_at(self.graph.start, self.today)
        self.method = (
            "perpetual, by value matching and smooth pasting"
            if exact
            else f"perpetual tree of {2 * count + 1:,} nodes"
        )

    def _nodes(self, count: int) -> Array:
        """Closest together around today's value, which is one of them."""
        return self.today + self.scale * np.sinh(
            np.linspace(-1, 1, 2 * count + 1) * math.asinh(self.reach / self.scale)
        )

    def _today(self, values: Array) -> Array:
        return values[np.argmin(np.abs(self.policy.latents - self.today))]

    def _zoomed(self, policy: NodePolicy) -> NodePolicy:
        """Splits the cells around each change of choice, until they are tiny."""
        for _ in range(12):
            gaps, finest = np.diff(policy.latents), _FINEST_CELL * self.scale
            wide = [node for _, node in policy.switches if gaps[max(node - 1, 0) : node + 2].max() > finest]
            if not wide or len(wide) > 500:
                break
            cells = np.unique(np.clip(np.add.outer(wide, np.arange(-2, 3)), 0, len(gaps) - 1))
            added = [
                np.linspace(
                    policy.latents[cell],
                    policy.latents[cell + 1],
                    min(math.ceil(gaps[cell] / finest), 24) + 1,
                )[1:-1]
                for cell in cells
            ]
            policy = NodePolicy(policy.setting, np.sort(np.concatenate([policy.latents, *added])), policy)
        return policy

    @cached_property
    def _regions(self) -> list[tuple[list[float], list[int]]]:
        """For each state, the boundaries in rising order, and the choice below, between and above them."""
        policy, regions = self.policy, []
        for state in range(len(self.graph.states)):
            nodes = [node for owner, node in policy.switches if owner == state]
            choices = [
                int(policy.choices[2, state]),
                *(int(policy.choices[node + 1, state]) for node in nodes),
            ]
            regions.append(([policy.boundary(state, node) for node in nodes], choices))
        return regions

    def _region(self, state: int, latent: float) -> tuple[int, float, float]:
        """The choice at a point, and the interval in which it holds. A boundary belongs to the side that
        acts."""
        edges, choices = self._regions[state]
        index = bisect(edges, latent)
        index -= index > 0 and edges[index - 1] == latent and choices[index] == HOLD
        low, high = [-math.inf, *edges, math.inf][index : index + 2]
        return choices[index], low, high

    def _move_at(self, state: int, latent: float) -> Move | None:
        choice = self._region(state, latent)[0]
        return None if choice == HOLD else self.graph.moves[choice]

    def best_move(self) -> Move | None:
        numbers = [number for number, move in enumerate(self.graph.moves) if move.source == self.graph.start]
        return (
            self.graph.moves[max(numbers, key=lambda number: self._today(self.policy.worth(number)))]
            if numbers
            else None
        )

    @property
    def triggers(self) -> Triggers:
        return self

    def times(self, action: str | None) -> list[float]:
        return [0.0] if self.graph.opening(action)[1] else []

    def find(self, query: Query) -> Trigger | None:
        edges, choices = self._regions[self.graph.opening(query.action)[0]]
        acts = [
            choice != HOLD and query.action in (None, self.graph.moves[choice].action) for choice in choices
        ]
        crossings = [index for index in range(len(edges)) if acts[index] != acts[index + 1]]
        if not crossings:
            return None
        index = min(crossings, key=lambda index: abs(edges[index] - self.today))
        move = self.graph.moves[choices[index + acts[index + 1]]]
        return Trigger(float(self.process.level(edges[index])), "above" if acts[index + 1] else "below", move)

    def timing(self, actions: frozenset[str]) -> Timing:
        if self.move and self.move.action in actions:
            return Timing.of([0.0], [1.0])
        if actions == self.graph.first_actions:
            return first_passage(self.process, *self._region(self.graph.start, self.today)[1:])
        return Timing((), 1 - self._chance_of(actions), None, None, None)

    def _chance_of(self, actions: frozenset[str]) -> float:
        """That any of `actions` is ever taken, by the chain of states and boundaries that a history
        passes."""
        places = [(self.graph.start, self.today)]
        links: list[tuple[int, int, float]] = []  # to -1 when one of the actions is taken
        for index, (state, latent) in enumerate(places):
            choice, low, high = self._region(state, latent)
            if choice == HOLD:
                onward = list(
                    zip(
                        [(state, low), (state, high)],
                        exit_chances(self.process, latent, low, high),
                        strict=True,
                    )
                )
            elif self.graph.moves[choice].action in actions:
                links.append((index, -1, 1.0))
                continue
            else:
                onward = [
                    ((self.graph.moves[choice].target, latent), 1.0)
                ]  # a failure is tried again at once
            for place, chance in onward:
                if chance > 0:
                    places += [place] if place not in places else []
                    links.append((index, places.index(place), chance))
        step = np.zeros((len(places) + 1,) * 2)
        step[-1, -1] = 1
        for source, target, chance in links:
            step[source, target] += chance
        return float(min(np.linalg.matrix_power(step, 2**30)[0, -1].round(7), 1.0))


def _extent(process: Diffusion, rate: float, search_width: float) -> tuple[float, float]:
    """The scale on which values bend, and how far from today's latent value the grid reaches."""
    today, horizon = float(process.latent(process.initial)), 1 / (2 * rate)
    wander = math.sqrt(process.variance(horizon)) + abs(
        float(process.centre(process.initial, horizon)) - today
    )
    if process.logarithmic:
        return float(np.clip(wander, 0.05, 1.0)), min(
            _REACH, 12 * wander + 2 * search_width
        ) if process.speed else _REACH
    return max(
        wander, search_width / 200
    ), 12 * wander + search_width if process.speed else 60 * wander + search_width
