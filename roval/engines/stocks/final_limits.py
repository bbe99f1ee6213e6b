"""The limits that `final`, or a limit that moves, puts on earlier dates.

Backward induction finds which levels can still reach `final`. These only make sure that the very edge of that
range is one of the levels, so that none of it is lost between two.
"""

import math
from collections.abc import Iterator
from functools import cache, reduce

import numpy as np

from roval.engines.stocks.steps import extremes, inputs_of, joint_rates
from roval.models.market.market import Market
from roval.models.problem.problem import Graph, Move, State, Stock, with_averages
from roval.numerics.arrays import Array

_MOST = 2000  # At most this many limits are found on each side, counting back from the horizon.
_CUTS, _ROUNDS = np.linspace(0, 1, 129), 6


def reachable_edges(graph: Graph, market: Market, stock: Stock) -> Array:
    found = []
    lows, highs = np.reshape(stock.limits_by_date, (-1, 2)).T
    if lows.max(initial=stock.final[0]) > stock.low:
        found += _edges(graph, market, stock, 1)
    if highs.min(initial=stock.final[1]) < stock.high:
        found += [-edge for edge in _edges(graph, market, stock, -1)]
    return np.array(found)


def slanted_edges(graph: Graph, axes: tuple[Array, ...]) -> Iterator[tuple[int, Array]]:
    """Yield the levels on the diagonal edge of the region from which two stocks can still meet `final`.

    Such an edge arises where a store must be emptied and each sale also uses up an allowance. Each item is
    the number of the allowance's stock, and its level on the edge for each level of the store.
    """
    for rates in filter(all, joint_rates(graph)):
        for store, allowance in ((0, 1), (1, 0)):
            levels, others, rises = axes[store], axes[allowance], rates[store] > 0
            edge = graph.stocks[store].final[not rises]
            if levels[0] < edge if rises else edge < levels[-1]:
                short = levels[levels <= edge if rises else levels >= edge] - edge
                band = (
                    graph.stocks[allowance].final[rates[allowance] > 0]
                    + short * rates[allowance] / rates[store]
                )
                yield allowance, band[(others[0] <= band) & (band <= others[-1])]


def _edges(graph: Graph, market: Market, stock: Stock, side: int) -> list[float]:
    """Return, for each date, the lowest level of the stock times `side` that can still reach `final`.

    Any other stock is held at today's level.
    """
    low, high = sorted((side * stock.low, side * stock.high))
    known = with_averages(market.initial) | {each.name: each.initial for each in graph.stocks}
    changing: list[State | Move] = [*graph.states, *graph.moves]
    inputs = [inputs_of(each, stock.name) if stock.name in each.changes else [] for each in changing]
    is_timeless = [all(function.timeless for function in functions) for functions in inputs]

    @cache
    def lowest_before(index: int, date: int, edge: float) -> float:
        def change(levels: Array | float) -> Array:
            given = known | {stock.name: side * levels}
            ends = extremes(changing[index], stock.name, graph.period, date * graph.period, given)
            return reduce(np.maximum, (side * end for end in ends))

        if not any(stock.name in function.variables for function in inputs[index]):
            return edge - float(change(0.0))
        below, above = low, high
        for _ in range(_ROUNDS):
            levels = below + _CUTS * (above - below)
            reaches = levels + change(levels) >= edge - 1e-13 * (high - low)
            if reaches[0] or not reaches.any():
                return below if reaches[0] else math.inf
            below, above = levels[reaches.argmax() - 1 :][:2].tolist()
        return above

    def before(index: int, date: int, edge: float) -> float:
        if not inputs[index] or not low < edge < math.inf:
            return edge
        return lowest_before(index, changing[index].last if is_timeless[index] else date, edge)

    edges = [side * stock.final[side < 0]] * len(graph.states)
    found: dict[float, None] = {}
    for date in range(graph.last, -1, -1):
        if stock.limits_by_date:
            edges = [max(edge, side * stock.limits_by_date[date][side < 0]) for edge in edges]
        holding = list(edges)
        for index, move in reversed(list(enumerate(graph.moves, len(graph.states)))):
            if move.first <= date <= move.last:
                edge = before(index, date, (edges if move.chained else holding)[move.target])
                edges[move.source] = edge if move.forced else min(edges[move.source], edge)
        found |= dict.fromkeys(edge for edge in (*holding, *edges) if low < edge < high)
        if not date or (max(edges) <= low and not stock.limits_by_date) or len(found) > _MOST:
            break
        edges = [
            before(index, date, edges[index if state.successor is None else state.successor])
            for index, state in enumerate(graph.states)
        ]
    return list(found)
