"""Triggers by valuing the problem afresh from other levels of a factor."""

from collections.abc import Callable
from functools import cache

import numpy as np

from roval.engines.layout import Layout
from roval.engines.lookouts import MOST_TIMES, Lookout, ladder, spread_times
from roval.engines.solution import Query, Trigger, Triggers
from roval.models.market import Levels
from roval.models.problem import Problem
from roval.numerics.arrays import Array

# Gives each state's hold on a date, as [state, batch], from a batch of origins.
Valuation = Callable[[Layout, int, Levels], Array]
_OPERATIONS_A_ROUND, _OPERATIONS_IN_ALL = 2e7, 2e9


class RerootedTriggers(Triggers):
    def __init__(
        self, problem: Problem, layout: Layout, valuation: Valuation, operations: float, tolerance: float
    ) -> None:
        """`operations` is the cost of one valuation, which sets how many are run."""
        self.problem, self.layout, self.valuation, self.tolerance = problem, layout, valuation, tolerance
        self.batch = int(np.clip(_OPERATIONS_A_ROUND / (operations + 1), 1, 48))
        searches = 25 * max(len(problem.market.factors), 1) * max(len(layout.graph.actions), 1)
        self.most_times = int(np.clip(_OPERATIONS_IN_ALL / (searches * operations + 1), 2, MOST_TIMES))
        self._lookout = cache(self._build_lookout)

    def times(self, action: str | None) -> list[float]:
        return spread_times(self.layout.graph, action, self.most_times)

    def _build_lookout(self, factor: str) -> Lookout:
        market = self.problem.market
        graph = self.problem.widened(factor, market.search_width(factor)).graph(self.layout.graph.period)
        layout = self.layout if graph is self.layout.graph else Layout(graph)

        @cache  # the actions open on one date share their first round
        def holds(date: int, levels: bytes) -> Array:
            pieces = np.array_split(np.frombuffer(levels), -(-len(levels) // 8 // self.batch))
            return np.hstack(
                [self.valuation(layout, date, market.initial | {factor: piece}) for piece in pieces]
            )

        return Lookout(market, layout, factor, lambda date, levels: holds(date, levels.tobytes()))

    def find(self, query: Query) -> Trigger | None:
        levels = ladder(self.problem.market, query.factor, 47 if self.batch > 8 else 9, query.hint)
        return self._lookout(query.factor).trigger(query, levels, self.tolerance, self.batch)
