"""Lives with stocks. The policy gives each move and its amount, and the config's own formulas do the rest."""

import math
from functools import cached_property, partial

import numpy as np

from roval.engines.stocks.amount_kernels import SNAP
from roval.engines.stocks.policy import StockPolicy
from roval.models.market.market import Levels
from roval.models.market.names import AMOUNT
from roval.models.problem import Move, When
from roval.numerics.arrays import Array, Indices, Values, at_points
from roval.valuation.lives.plant import DECISION
from roval.valuation.lives.simulation import Lives


class StockLives(Lives):
    policy: StockPolicy

    @cached_property
    def stocks(self) -> dict[str, Array]:
        return {stock.name: np.full(len(self.states), stock.initial) for stock in self.graph.stocks}

    def _decide(self, date: int) -> None:
        graph, time, everyone = self.graph, date * self.graph.period, np.arange(len(self.states))
        factors = self._levels(everyone, date)
        for state, points in list(self._by_state(everyone)) if date else ():
            self._run_period(state, time, points, at_points({**factors, **self.stocks}, points))
        for state, points in list(self._by_state(everyone)):
            self._choose(date, state, points, factors)
        for state, points in self._by_state(everyone):
            if date == graph.last:
                self._pay_flows(
                    state, When.TERMINAL, time, points, at_points({**factors, **self.stocks}, points)
                )
            self.discounts[points] *= math.exp(-graph.states[state].rate * graph.period)
        if date < graph.last:
            self._schedule([(time + graph.period, DECISION, partial(self._decide, date + 1))])

    def _run_period(self, state: int, time: float, points: Indices, levels: Levels) -> None:
        held = self.graph.states[state]
        changes = {name: self.graph.period * change(time, levels) for name, change in held.changes.items()}
        share = np.ones(len(points))
        for stock in self.graph.stocks:
            change = changes.get(stock.name, 0.0) + np.zeros(len(points))
            room = np.where(change > 0, stock.high - levels[stock.name], levels[stock.name] - stock.low)
            share = np.minimum(
                share, np.divide(room, np.abs(change), out=np.ones(len(points)), where=change != 0)
            )
        following = state if held.successor is None else held.successor
        for flow in self.graph.states[following].flows:
            if flow.when is When.ARRIVAL:
                self._pay(flow.function, time, points, levels, flow.scale * share, None)
        self._change(points, {name: share * change for name, change in changes.items()})
        self.states[points] = following

    def _choose(self, date: int, state: int, points: Indices, factors: Levels) -> None:
        levels, ordered = at_points({**factors, **self.stocks}, points), self.policy.layout.ordered
        chained = [x for x in ordered if x.source == state and x.chained and x.first <= date <= x.last]
        if chained:
            self._take(chained[0], date, points, levels)
            for later, among in list(self._by_state(points)):
                self._choose(date, later, points[among], factors)
            return
        decision = self.policy.decide(date, state, levels)
        for row in np.unique(decision.taken[decision.taken >= 0]).tolist():
            among = np.flatnonzero(decision.taken == row)
            self._take(
                ordered[row], date, points[among], at_points({**levels, AMOUNT: decision.amounts[row]}, among)
            )

    def _take(self, move: Move, date: int, points: Indices, levels: Levels) -> None:
        time = date * self.graph.period
        won = self._succeeds(move, time, levels, len(points))
        for end, among, succeeds in ((move.target, won, True), (move.after_failure, ~won, False)):
            if among.any():
                own, here = points[among], at_points(levels, np.flatnonzero(among))
                self._pay(self._cash(move, succeeds), time, own, here, 1.0, None)
                self._change(
                    own, {name: change(time, here) for name, change in move.changes.items() if succeeds}
                )
                self.states[own] = end

    def _change(self, points: Indices, changes: dict[str, Values]) -> None:
        """A stock that only rounding parts from one of the policy's levels is put on it."""
        for stock, axis in zip(self.graph.stocks, self.policy.layout.levels.axes, strict=True):
            if stock.name in changes:
                moved = np.clip(self.stocks[stock.name][points] + changes[stock.name], stock.low, stock.high)
                near = 10 * SNAP * (axis[-1] - axis[0])
                level = axis[np.minimum(np.searchsorted(axis, moved - near), len(axis) - 1)]
                self.stocks[stock.name][points] = np.where(np.abs(level - moved) <= near, level, moved)
