"""The problem with every factor on its expected path, and why a `final` is out of reach."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from roval.engines.stocks.backward_induction import along_path, expected_path
from roval.engines.stocks.layout import StockLayout
from roval.engines.stocks.refinement import Approximations, Refined, refine
from roval.engines.stocks.stock_grid import StockGrids
from roval.errors import Fault, RefusedError
from roval.models.market.market import Market
from roval.models.problem.problem import Flow, Function, Graph, Stock, When

Layouts = Callable[[int], StockLayout]  # This gives the layout on each stock grid, by its number.
_NOTHING = Function(lambda time, levels: np.zeros(()), frozenset(), timeless=True)


def layouts_of(graph: Graph, market: Market) -> Layouts:
    series = StockGrids(graph, market)
    return cache(lambda number: StockLayout(graph, series[number]))


def along_expected_path(layouts: Layouts, market: Market) -> Approximations:
    graph = layouts(0).graph
    path = expected_path(market, graph.period, graph.last)
    return Approximations(layouts, lambda _: (1, 0.0), lambda layout, _: along_path(layout, path), False)


def on_expected_path(layouts: Layouts, market: Market, tolerance: float | None) -> Refined:
    return refine(along_expected_path(layouts, market), market, tolerance)


def out_of_reach(graph: Graph, market: Market) -> RefusedError:
    if moving := [stock.name for stock in graph.stocks if stock.limits_by_date]:
        message = (
            "no sequence of actions is sure to keep it within its limits on every date, and to meet any "
            "`final`. Nothing is lost or added when a limit moves, so an action must be able to follow it"
        )
        return RefusedError(Fault(message, key=f"decisions.stocks.{moving[0]}"))
    faults, stocks = [], [stock for stock in graph.stocks if stock.has_final]
    reaches = [(-_furthest(graph, market, x, -1) + 0.0, _furthest(graph, market, x, 1)) for x in stocks]
    short = [
        stock.final[0] > high or stock.final[1] < low
        for stock, (low, high) in zip(stocks, reaches, strict=True)
    ]
    for stock, (low, high), is_short in zip(stocks, reaches, short, strict=True):
        least, most = stock.final
        wanted = f"at {least:,.10g}" if least == most else f"between {least:,.10g} and {most:,.10g}"
        reach = f"from {stock.initial:,.10g} today it can end only between {low:,.6g} and {high:,.6g}"
        if any(move.success for move in graph.moves):
            reach = f"{reach} on average, and a try may fail"
        if not is_short:
            together = " together with the other stock's" if len(stocks) > 1 else ""
            reach = f"no sequence of actions is sure to meet that{together}: {reach}"
        if is_short or not any(short):
            message = f"cannot be reached. {stock.name} must end {wanted}, but {reach}"
            faults.append(Fault(message, key=f"decisions.stocks.{stock.name}.final"))
    return RefusedError(faults)


def _furthest(graph: Graph, market: Market, stock: Stock, side: int) -> float:
    """Return the most of side · stock that the holder can end with, if nothing else matters."""
    level = Function(
        lambda time, levels: np.asarray(levels[stock.name]), frozenset([stock.name]), timeless=True
    )
    aim = (Flow(When.TERMINAL, level, side),)
    free = replace(
        graph,
        states=tuple(replace(state, rate=0.0, flows=aim) for state in graph.states),
        moves=tuple(replace(move, gain=_NOTHING) for move in graph.moves),
        stocks=tuple(each._replace(final=(each.low, each.high)) for each in graph.stocks),
    )
    return float(on_expected_path(layouts_of(free, market), market, 1e-3).today.values[0])
