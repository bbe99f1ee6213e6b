"""The lattice with stocks: their levels are one more axis, beside the factors and the states."""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial

import numpy as np

from roval.engines.grid.axes import MeshAxes
from roval.engines.grid.grid import Grid, Scheme, mesh_scheme, tree_scheme
from roval.engines.lattice.engine import tree_periods
from roval.engines.solution import EngineSettings
from roval.engines.stocks import backward_induction
from roval.engines.stocks.decision import Continuation
from roval.engines.stocks.intrinsic import Layouts, layouts_of, out_of_reach
from roval.engines.stocks.policy import StockPolicy
from roval.engines.stocks.refinement import LOOSEST, Approximations, Place, Refined, refine
from roval.engines.stocks.solution import ADVICE_ON_TWO_STOCKS, StockSolution
from roval.engines.stocks.triggers import StockTriggers
from roval.models.market.market import Levels, Market
from roval.models.problem.problem import Graph, Problem
from roval.numerics.arrays import Array

_KEPT_BYTES, _KEPT_OPERATIONS, _KEPT_KNOTS = (
    3e8,
    4e9,
    80,
)  # The policy comes from the finest lattice within these limits.
# The first mesh has this many nodes along each random factor, or more if that spreads widely or jumps.
_MOST_NODES_AT_FIRST = 40
# Triggers are read within this share of a mesh's reach. Further out, its edge distorts the values.
_INNER = 0.75
_ONE_FACTOR, _SEVERAL_FACTORS = 5e-3, 1e-2  # the accuracy of a trigger


def _scheme(market: Market, graph: Graph, number: int) -> Scheme:
    """Return the mesh after `number` refinements.

    Every node is solved at every level of the stocks, so the meshes start coarse and grow slowly. Closer
    dates do not make the values any rougher, so past a point they get no more nodes.
    """
    is_single, fineness, periods = market.shocks < 2, 2 ** (number / 2), max(graph.last, 1)
    density = (2.5 if is_single else 1.3) * fineness / periods**0.25
    most = _MOST_NODES_AT_FIRST * fineness * max(1.0, 2 * market.log_deviation(periods * graph.period))
    span = min((4.8 if is_single else 4.4) + 0.15 * number, 8.0)
    nodes = (
        most**market.shocks
        * 2 ** (len(market.events) + len(market.jumps))
        * (periods + 1) ** len(market.binomials)
    )
    return mesh_scheme(market, graph.period, graph.last, density, span, most_nodes=nodes)


class StockLatticeSolution(StockSolution):
    def __init__(self, problem: Problem, settings: EngineSettings) -> None:
        super().__init__(problem, settings)
        market, graph = problem.market, self.graph
        self.scheme = cache(partial(_scheme, market, graph))
        self.series = _on_meshes(problem, self.layouts, self.scheme)
        tree = _on_tree(problem, self.layouts, settings.steps)
        self.is_on_tree = tree is not None
        refined = self._refine(tree) if tree else self._on_mesh
        if not refined.is_feasible:
            raise out_of_reach(graph, market)
        self._settle(refined.today.decision, refined.today.values)
        self.error, self.lead_error, nodes = (
            refined.error,
            refined.lead_error,
            refined.today.solved.holds.shape[2],
        )
        kind = (
            f"{'mesh' if market.shocks else 'exact tree'} of {nodes:,} nodes"
            if nodes > 1
            else "dynamic programme"
        )
        kind = f"tree of {settings.steps:,} steps, taken as the model," if self.is_on_tree else kind
        self.method = f"{kind} with {refined.today.layout.stock_grid} on {graph.last + 1:,} dates"
        if not refined.converged:
            self.warnings = (
                "the lattice stopped refining at its size limit, short of the tolerance of "
                f"{settings.tolerance or LOOSEST:g}. See `error` for what it reached"
                + ADVICE_ON_TWO_STOCKS
                * graph.changes_two_stocks,
            )
        if nodes == 1:
            self.intrinsic = refined
        self._kept = cache(self._solve_keeping)

    @cached_property
    def _on_mesh(self) -> Refined:
        return self._refine(self.series)

    def _refine(self, series: Approximations) -> Refined:
        return refine(series, self.problem.market, self.settings.tolerance, self.problem.size)

    @cached_property
    def _place(self) -> Place:
        """The finest stock grid and mesh that are cheap enough to keep. The policy is read from them.

        Paths follow the process itself, so even a textbook tree's policy comes from a mesh.
        """
        place, base = self._on_mesh.place, self._on_mesh.coarsest
        while place != base:
            size = backward_induction.memory(
                self.layouts(place[0]), self.series.size(place[1])[0], keeps=True
            )
            layout = self.layouts(place[0])
            is_quick = max(map(layout.knots, layout.ordered), default=1) <= _KEPT_KNOTS or place[0] == base[0]
            if is_quick and size < _KEPT_BYTES and self.series.operations(place) < _KEPT_OPERATIONS:
                break
            gives_levels = not is_quick or place[0] - base[0] > (place[1] - base[1]) / 2
            place = (place[0] - gives_levels, place[1] - (not gives_levels))
        return place

    def _solve_keeping(self, place: Place) -> Array:
        layout, initial = self.layouts(place[0]), self.problem.market.initial
        return backward_induction.on_grid(layout, self.scheme(place[1]), initial, keeps=True).kept

    def _policy(self, place: Place, points: int) -> StockPolicy:
        """Return the policy whose holds are interpolated from `points` nodes along each axis of the mesh."""
        grid, kept = Grid(self.scheme(place[1]), self.problem.market.initial), self._kept(place)

        def estimate(first: int, factors: Levels, following: Levels | None) -> Continuation:
            dates = first + np.arange(len(np.asarray(factors[""])))[:, None]
            return Continuation(
                kept, first * len(self.graph.states), *_nodes_around(grid, dates, factors, points)
            )

        return StockPolicy(self.layouts(place[0]), self.problem.market, estimate, self.graph.last + 1)

    def policy(self) -> StockPolicy:
        return self._policy(self._place, 2)

    @cached_property
    def triggers(self) -> StockTriggers:
        place, base = self._place, self._on_mesh.coarsest
        grid = Grid(self.scheme(place[1]), self.problem.market.initial)
        other = (max(place[0] - 1, base[0]), place[1] - 1 if place[1] else 1)

        def covers(date: int, factors: Levels) -> Array:
            places, mesh = grid.positions(date, factors), _mesh_axes(grid)
            inside = [
                np.abs(places[axis] - grid.shape[axis] // 2) <= _INNER * (grid.shape[axis] // 2)
                for axis in mesh
            ]
            return np.asarray(np.all(inside, axis=0))

        share = _SEVERAL_FACTORS if self.problem.market.shocks > 1 else _ONE_FACTOR
        return StockTriggers(
            self._policy(place, 4), covers, share, partial(self._policy, other, 4), "another mesh"
        )


def _on_meshes(problem: Problem, layouts: Layouts, scheme: Callable[[int], Scheme]) -> Approximations:
    return Approximations(
        layouts,
        lambda number: (scheme(number).nodes, scheme(number).taps),
        lambda layout, number: backward_induction.on_grid(layout, scheme(number), problem.market.initial),
        has_meshes=bool(problem.market.shocks and layouts(0).graph.last),
    )


def _on_tree(problem: Problem, layouts: Layouts, steps: int | None) -> Approximations | None:
    """Return the textbook tree, or None unless `steps` asks for one and something is random."""
    market, graph = problem.market, layouts(0).graph
    if not (steps and graph.last and market.shocks):
        return None
    tree = tree_scheme(market, graph.period, graph.last, steps // tree_periods(problem, steps))
    return Approximations(
        layouts,
        lambda _: (tree.nodes, tree.taps),
        lambda layout, _: backward_induction.on_grid(layout, tree, market.initial),
        has_meshes=False,
    )


def approximations(problem: Problem, steps: int | None) -> Approximations:
    """Return the lattices that the value is read from: the textbook tree, or else ever finer meshes."""
    graph = problem.graph(problem.period or 1.0)
    layouts = layouts_of(graph, problem.market)
    return _on_tree(problem, layouts, steps) or _on_meshes(
        problem, layouts, partial(_scheme, problem.market, graph)
    )


def _mesh_axes(grid: Grid) -> range:
    discrete = sum(len(axes.counts) for axes in grid.scheme.axes if not isinstance(axes, MeshAxes))
    return range(discrete, len(grid.shape) - 1)


def _nodes_around(grid: Grid, dates: Array, factors: Levels, points: int) -> tuple[Array, Array, Array, int]:
    """Return the nodes around each point and their Lagrange weights.

    Past the mesh's edge the value is flat.
    """
    places = grid.positions(dates, factors)
    bases, offsets, weights = np.zeros(places.shape[1:], dtype=np.int64), [0], [np.ones(places.shape[1:])]
    for axis, length in enumerate(grid.shape[:-1]):
        count = min(points, length) if axis in _mesh_axes(grid) else 1
        stride, place = math.prod(grid.shape[axis + 1 :]), np.clip(places[axis], 0, length - 1)
        first = np.clip(place.astype(np.int64) - (count - 1) // 2, 0, length - count)
        along = [
            math.prod((place - first - other) / (node - other) for other in range(count) if other != node)
            for node in range(count)
        ]
        bases += stride * first
        offsets = [offset + stride * node for offset in offsets for node in range(count)]
        weights = [weight * each for weight in weights for each in along]
    return bases, np.array(offsets, dtype=np.int64), np.stack(weights, axis=1), len(offsets)


def is_affordable(problem: Problem) -> bool:
    """Whether refinement can be expected to finish in seconds."""
    series = approximations(problem, None)
    return problem.market.shocks < 2 or series.is_affordable((0, 2), 1.5e10)
