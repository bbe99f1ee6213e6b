"""Which way a lattice's triggers are found."""

from collections.abc import Callable

from roval.engines.dates import period_for
from roval.engines.lattice import rollback
from roval.engines.lattice.grid import Grid, Scheme, mesh_scheme, tree_scheme
from roval.engines.lattice.refinement import Level
from roval.engines.lattice.survey import SurveyedTriggers
from roval.engines.layout import Layout
from roval.engines.rerooting import RerootedTriggers
from roval.engines.solution import Triggers
from roval.models.market import Levels
from roval.models.problem import Problem
from roval.numerics.arrays import Array

_REROOTED_OPERATIONS = 2e7  # a larger tree's triggers are those of the process that it approximates
_CONTINUOUS_DATES = {0: 160, 1: 160, 2: 24, 3: 12}  # by number of random factors


def tree_triggers(problem: Problem, level: Level) -> Triggers:
    market, scheme = problem.market, level.scheme
    if level.operations > _REROOTED_OPERATIONS and not market.binomials:
        return mesh_triggers(problem, level.layout)
    return _rerooted(
        problem,
        level.layout,
        lambda periods: tree_scheme(market, scheme.period, periods, scheme.substeps),
        level.operations,
    )


def mesh_triggers(problem: Problem, layout: Layout) -> Triggers:
    """The triggers of the model itself, free of any one tree."""
    market, period = problem.market, layout.graph.period
    if problem.is_continuous:
        dates = 6 if problem.calendar.remembers_dates else _CONTINUOUS_DATES[market.shocks]
        return SurveyedTriggers(problem, period_for(problem, dates))
    if not market.binomials and layout.last:
        return SurveyedTriggers(problem, period)

    def scheme_for(periods: int) -> Scheme:
        density = (8.0 if market.shocks < 2 else 1.5) / max(periods, 1) ** 0.25
        return mesh_scheme(market, period, periods, density, 5.0)

    return _rerooted(problem, layout, scheme_for, rollback.operations(layout, scheme_for(layout.last)))


def _rerooted(
    problem: Problem, layout: Layout, scheme_for: Callable[[int], Scheme], operations: float
) -> Triggers:
    def holds(layout: Layout, date: int, origin: Levels) -> Array:
        return rollback.holds_at_roots(layout, Grid(scheme_for(max(layout.last - date, 0)), origin, date))

    return RerootedTriggers(problem, layout, holds, operations, 1e-6)
