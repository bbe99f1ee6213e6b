"""Which way a lattice's triggers are found."""

from functools import partial

from roval.engines.exercise import TriggerSearch
from roval.engines.lattice import rollback
from roval.engines.lattice.grid import Scheme, mesh_scheme, tree_scheme
from roval.engines.lattice.mesh_triggers import SEVERAL_FACTORS, ContinuousTriggers, DatedTriggers
from roval.engines.lattice.refinement import Level
from roval.engines.layout import Layout
from roval.engines.rerooting import RerootedTriggers
from roval.models.problem import Problem

_REROOTED_OPERATIONS = 2e7  # a larger tree's triggers are those of the process that it approximates
_EXACT = 1e-6


def tree_triggers(problem: Problem, level: Level) -> TriggerSearch:
    market, scheme = problem.market, level.scheme
    if level.operations > _REROOTED_OPERATIONS and not market.binomials:
        return mesh_triggers(problem, level.layout)
    on_tree = rollback.revaluation(
        lambda periods: tree_scheme(market, scheme.period, periods, scheme.substeps)
    )
    return RerootedTriggers(problem, level.layout, on_tree, level.operations, _EXACT)


def mesh_triggers(problem: Problem, layout: Layout) -> TriggerSearch:
    """The triggers of the model itself, free of any one tree."""
    market, period = problem.market, layout.graph.period
    if problem.is_continuous:
        return ContinuousTriggers(problem)
    if not market.binomials and layout.last:
        return DatedTriggers(problem, period)

    def scheme_for(fineness: int, periods: int) -> Scheme:
        density = fineness * (8.0 if market.shocks < 2 else 1.5) / max(periods, 1) ** 0.25
        return mesh_scheme(market, period, periods, density, 5.0)

    usual, finer = (rollback.revaluation(partial(scheme_for, fineness)) for fineness in (1, 2))
    operations = rollback.operations(layout, scheme_for(1, layout.last))
    if not market.shocks or not layout.last:
        return RerootedTriggers(problem, layout, usual, operations, _EXACT)
    return RerootedTriggers(problem, layout, usual, operations, SEVERAL_FACTORS, finer)
