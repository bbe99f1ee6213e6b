"""Which way triggers are found on a tree or a mesh."""

from functools import partial

from roval import limits
from roval.engines.exercise import TriggerSearch
from roval.engines.graph.layout import Layout
from roval.engines.grid import backward_induction
from roval.engines.grid.grid import Scheme, mesh_scheme, tree_scheme
from roval.engines.grid.resolution import Resolution, resolution_of
from roval.engines.triggers.on_mesh import SEVERAL_FACTORS, ContinuousTriggers, DatedTriggers
from roval.engines.triggers.revaluation import EXACT, RevaluedTriggers
from roval.models.problem.problem import Problem

# A tree with more operations than this takes the triggers of the process that it approximates.
_REVALUED_OPERATIONS = 2e7


def tree_triggers(problem: Problem, resolution: Resolution) -> TriggerSearch:
    market, scheme = problem.market, resolution.scheme
    if resolution.operations - resolution.layout.setup > _REVALUED_OPERATIONS and not market.binomials:
        return mesh_triggers(problem, resolution.layout)
    on_tree = backward_induction.revaluation(
        lambda periods: tree_scheme(market, scheme.period, periods, scheme.substeps)
    )
    return RevaluedTriggers(
        problem, resolution.layout, on_tree, resolution.operations - resolution.layout.setup, EXACT
    )


def fits_a_mesh(problem: Problem, layout: Layout) -> bool:
    market = problem.market
    counts = len(market.diffusions) + len(market.binomials), len(market.events)
    has_axes = sum(counts) == len(market.factors) and max(counts) <= limits.LATTICE_FACTORS
    has_axes &= market.has_jumps_along_axes(market.mesh_order)
    return has_axes and not layout.graph.remembered and resolution_of(problem, 0).is_affordable


def mesh_triggers(problem: Problem, layout: Layout) -> TriggerSearch:
    """Return a search for the triggers of the process itself, and not of any one tree."""
    market, period = problem.market, layout.graph.period
    # A stretched mesh puts each factor on its last axis in turn. If a factor that jumps is correlated, its
    # jumps would then not run along any axis.
    can_stretch = not any(pair & market.jumps.keys() for pair in market.correlations)
    if problem.is_continuous and can_stretch:
        return ContinuousTriggers(problem)
    if not market.binomials and layout.last and can_stretch:
        return DatedTriggers(problem, period)

    def scheme_for(fineness: int, periods: int) -> Scheme:
        density = fineness * (8.0 if market.shocks < 2 else 1.5) / max(periods, 1) ** 0.25
        return mesh_scheme(market, period, periods, density, 5.0)

    usual, finer = (backward_induction.revaluation(partial(scheme_for, fineness)) for fineness in (1, 2))
    operations = backward_induction.operations(layout, scheme_for(1, layout.last)) - layout.setup
    if not market.shocks or not layout.last:
        return RevaluedTriggers(problem, layout, usual, operations, EXACT)
    return RevaluedTriggers(problem, layout, usual, operations, SEVERAL_FACTORS, finer)
