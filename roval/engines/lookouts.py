"""Finding a trigger from anything that can say what holding is worth along a factor."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from roval.engines.crossroads import Crossroads
from roval.engines.layout import Layout
from roval.engines.solution import Query, Trigger
from roval.errors import InputError
from roval.models.market import Market
from roval.models.problem import Graph
from roval.numerics.arrays import Array
from roval.numerics.roots import nearest_crossing

MOST_TIMES = 41


def ladder(market: Market, factor: str, count: int, hint: float | None = None, stretch: float = 1.0) -> Array:
    """Levels across the range that is searched, closest together near today's."""
    process = market.factors[factor]
    today = float(process.latent(process.initial))
    width = stretch * market.search_width(factor) + (
        0 if hint is None else abs(float(process.latent(hint)) - today)
    )
    steps = np.linspace(-1, 1, count)
    return np.asarray(process.level(today + width * steps * np.abs(steps)))


def crossing(
    function: Callable[[Array], Array], levels: Array, near: float, tolerance: float, batch: int
) -> tuple[float, bool] | None:
    """As `nearest_crossing`. A search goes beyond the levels that a valuation needs, so a formula may be
    undefined there; it then keeps to those where the formula is defined."""
    with suppress(InputError):
        return nearest_crossing(function, levels, near, tolerance, batch)
    defined = []
    for level in levels:
        with suppress(InputError):
            function(np.array([level]))
            defined.append(level)
    with suppress(InputError):
        return (
            nearest_crossing(function, np.array(defined), near, tolerance, batch)
            if len(defined) > 1
            else None
        )
    return None


@dataclass(frozen=True)
class Lookout:
    """`holds` gives [state, level] on a date, for levels of `factor` with the others at their initial
    values."""

    market: Market
    layout: Layout
    factor: str
    holds: Callable[[int, Array], Array]

    def crossroads(self, date: int, levels: Array) -> Crossroads:
        return Crossroads(
            self.layout, date, self.market.initial | {self.factor: levels}, self.holds(date, levels)
        )

    def trigger(self, query: Query, levels: Array, tolerance: float, batch: int = 48) -> Trigger | None:
        state, date = locate(self.layout.graph, query)
        found = crossing(
            lambda x: self.crossroads(date, x).margin(state, query.action),
            levels,
            self.market.initial[self.factor],
            tolerance,
            batch,
        )
        if found is None:
            return None
        level, above = found
        moves = self.layout.open_moves(state, date)
        best = moves[0] if len(moves) == 1 else self.crossroads(date, np.array([level])).best_move(state)
        return Trigger(level, "above" if above else "below", best)


def locate(graph: Graph, query: Query) -> tuple[int, int]:
    """The state and date that a query is about."""
    state, dates = graph.opening(query.action)
    return state, min(max(round(query.time / graph.period), dates[0]), dates[-1])


def spread_times(graph: Graph, action: str | None, most: int = MOST_TIMES) -> list[float]:
    """The times at which `action` is open, thinned evenly to about `most`."""
    dates = graph.opening(action)[1]
    kept = [*dates[:: max(1, math.ceil((len(dates) - 1) / max(most - 1, 1)))], *dates[-1:]]
    return [date * graph.period for date in dict.fromkeys(kept)]
