"""About how long each engine would take, in seconds of one core. The benchmark `estimates` tests it."""

import math

from roval.engines.graph.layout import Layout
from roval.engines.grid.resolution import resolution_of
from roval.engines.lattice.refinement import usual_tolerance
from roval.models.problem.problem import Problem

_AN_OPERATION, _SURELY_QUICK = 4e-10, 1e6
# An operation takes this share of the time on one axis, where stencils are long and contiguous.
_ON_ONE_AXIS = 0.4
_A_STATE, _A_FACTOR = 2.5e-8, 2e-8  # the seconds for a state and for a factor, on one path and date
_FIRST_WITH_AN_ERROR = 2  # the first refinement that gives an error estimate
# the refinements that reach the usual tolerance, by the number of factors
_USUAL_REFINEMENTS = {1: 3, 2: 5, 3: 4}
# A simulation of this many paths typically has this error, as a share of the value.
_USUAL_ERROR, _USUAL_PATHS = 3e-3, 100_000


def on_lattice(problem: Problem) -> float:
    """Estimate the seconds for all the meshes that the tolerance usually needs.

    It is infinite if too few are affordable to show their error.
    """
    resolutions = [resolution_of(problem, 0)]
    for number in range(1, _USUAL_REFINEMENTS.get(problem.market.shocks, 0) + 1):
        resolutions.append(resolution_of(problem, number, resolutions[-1].layout))
        if number <= _FIRST_WITH_AN_ERROR and not resolutions[-1].is_affordable:
            return math.inf
    share = _ON_ONE_AXIS if problem.market.shocks < 2 else 1.0
    return share * _AN_OPERATION * sum(resolution.operations for resolution in resolutions)


def by_simulation(problem: Problem, layout: Layout, paths: float) -> float:
    """Estimate the seconds for fitting a policy on `paths` paths and valuing it on as many."""
    a_path = layout.state_dates * _A_STATE + layout.last * len(problem.market.factors) * _A_FACTOR
    return 2 * paths * a_path + _AN_OPERATION * layout.setup


def is_lattice_quicker(problem: Problem, tolerance: float | None) -> bool:
    """Whether the lattice would reach the tolerance sooner than lsm, by their estimated running times."""
    layout = (first := resolution_of(problem, 0)).layout
    if first.operations < _SURELY_QUICK:
        return True
    paths = _USUAL_PATHS * (_USUAL_ERROR / (tolerance or usual_tolerance(problem))) ** 2
    return on_lattice(problem) <= max(by_simulation(problem, layout, paths), 1.0)
