"""Each engine's first step, taken only for what it refuses. `roval validate` goes this far.

The checks are the engines' own. Formulas are read on every date, but only on the coarsest mesh or on a few
paths, so one that is undefined only far out in the tails can pass here and still be refused in a valuation.
"""

from roval.engines.analytic.engine import PerpetualGrids
from roval.engines.grid import backward_induction
from roval.engines.grid.grid import Grid
from roval.engines.grid.resolution import resolution_of
from roval.engines.lattice.engine import tree_resolution
from roval.engines.lattice.stock_lattice import approximations
from roval.engines.lsm import stock_engine as simulated_stocks
from roval.engines.simulation.paths import PILOT
from roval.engines.simulation.solution import check_size, simulation_of
from roval.engines.stocks.intrinsic import along_expected_path, layouts_of, out_of_reach
from roval.engines.stocks.refinement import Approximations, meets_final
from roval.models.market.sampling import antithetic, generator
from roval.models.problem.problem import Problem

_PATHS = 64  # This is fewer than any simulation takes.


def check_lattice(problem: Problem, steps: int | None) -> None:
    resolution = tree_resolution(problem, steps) if steps and problem.years else resolution_of(problem, 0)
    grid = Grid(resolution.scheme, problem.market.initial)
    backward_induction.check_size(resolution.layout, grid)
    for _ in backward_induction.tables(resolution.layout, grid):
        pass


def check_simulation(problem: Problem, steps: int | None, paths: int, keeps_all: bool) -> None:
    simulation = simulation_of(problem, steps)
    check_size(simulation, paths, keeps_all)
    draw = antithetic(generator(0, PILOT), len(problem.market.factors), _PATHS)
    for date, state in enumerate(simulation.paths(_PATHS, draw)):
        simulation.table(date, state)


def check_perpetual(problem: Problem, exact: bool) -> None:
    PerpetualGrids(problem, exact)


def check_stock_lattice(problem: Problem, steps: int | None) -> None:
    _check_final(problem, approximations(problem, steps))


def check_simulated_stocks(problem: Problem, paths: int) -> None:
    graph = problem.graph(problem.period or 1.0)
    _check_final(problem, along_expected_path(layouts_of(graph, problem.market), problem.market))
    simulated_stocks.check_size(graph, paths)


def _check_final(problem: Problem, series: Approximations) -> None:
    """Refuse a `final` that is out of reach.

    Only backward induction can tell, so that runs on the coarsest grid.
    """
    number, solved = series.coarsest()
    if not meets_final(series.layout(number), solved):
        raise out_of_reach(series.layout(number).graph, problem.market)
