"""A perpetual policy restated on closely spaced dates, so that a simulation can follow it."""

from dataclasses import replace
from functools import partial

import numpy as np

from roval.engines.analytic.policy_iteration import NodePolicy
from roval.engines.analytic.regions import Regions
from roval.engines.policy import Decider, Decisions, Policy
from roval.models.market.market import Levels
from roval.models.problem.problem import Flow, Function, When
from roval.numerics.arrays import Array, Indices, Values

# After this many periods, less than 1% of the discount factor is left.
_DISCOUNT_A_PERIOD, _DATES = 0.005, 1000


class PerpetualPolicy(Policy):
    """Follows the perpetual rule for a finite time, and then pays each state its value from there on."""

    def __init__(self, nodes: NodePolicy, regions: Regions, value: float) -> None:
        self.regions, self.setting, graph = regions, nodes.setting, nodes.setting.graph
        period = _DISCOUNT_A_PERIOD / self.setting.rate
        states = []
        for state, values in zip(graph.states, nodes.values.T, strict=True):
            # Half of each period's cash is paid at either end, which is the trapezoid rule.
            flows = [
                Flow(when, x.function, period / 2)
                for x in state.flows
                for when in (When.INCOME, When.ARRIVAL)
            ]
            if values.any():
                rest = Function(partial(self._value, nodes.latents, values), frozenset())
                flows.append(Flow(When.TERMINAL, rest))
            states.append(replace(state, last=_DATES, flows=tuple(flows)))
        moves = [replace(move, last=_DATES - 1) for move in graph.moves]
        self.graph = replace(graph, period=period, states=tuple(states), moves=tuple(moves))
        self.shortfall = _DISCOUNT_A_PERIOD * abs(value)

    def _value(self, latents: Array, values: Array, time: Values, levels: Levels) -> Array:
        return np.asarray(np.interp(self._latents(levels), latents, values))

    def _latents(self, levels: Levels) -> Array:
        return np.asarray(self.setting.process.latent(levels.get(self.setting.factor, 0.0)))

    def on(self, date: int, levels: Levels) -> Decider:
        latents, timeless = self._latents(levels), self.setting.graph.moves

        def decide(state: int, points: Indices) -> Decisions:
            ranks = [
                timeless.index(move) if move and date < _DATES else -1 for move in self.regions.moves[state]
            ]
            at = latents[points] if latents.ndim else np.full(len(points), latents)
            return Decisions(
                list(self.graph.moves), np.array(ranks)[np.searchsorted(self.regions.edges[state], at)]
            )

        return decide
