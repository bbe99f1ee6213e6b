"""Running an engine by name. Each is imported when it is used."""

import math

from roval.engines.solution import EngineSettings, Solution
from roval.models.config.sections.engine import EngineConfig
from roval.models.problem.problem import Problem


def solve(engine: str, problem: Problem, config: EngineConfig) -> Solution:
    settings = EngineSettings(config.steps, config.paths, config.seed, config.tolerance, config.sampling)
    if math.isinf(problem.years):
        from roval.engines.analytic.engine import PerpetualSolution

        return PerpetualSolution(problem, settings, exact=engine == "analytic")
    if problem.has_stocks:
        from roval.engines.lattice.stock_lattice import StockLatticeSolution
        from roval.engines.lsm.stock_engine import StockLsmSolution

        is_simulated = engine == "lsm" and _is_random(problem)
        return (StockLsmSolution if is_simulated else StockLatticeSolution)(problem, settings)
    if engine == "lsm":
        from roval.engines.lsm.engine import LsmSolution

        return LsmSolution(problem, settings)
    if engine == "monte_carlo":
        from roval.engines.monte_carlo.engine import MonteCarloSolution

        return MonteCarloSolution(problem, settings)
    from roval.engines.lattice.engine import solve_on_lattice

    return solve_on_lattice(problem, settings)


def check(engine: str, problem: Problem, config: EngineConfig) -> None:
    """Refuse what `solve` would refuse in setting the engine up, without finding the value."""
    from roval.engines import preflight

    if math.isinf(problem.years):
        preflight.check_perpetual(problem, exact=engine == "analytic")
    elif problem.has_stocks and engine == "lsm" and _is_random(problem):
        preflight.check_simulated_stocks(problem, config.paths)
    elif problem.has_stocks:
        preflight.check_stock_lattice(problem, config.steps)
    elif engine in ("lsm", "monte_carlo"):
        preflight.check_simulation(problem, config.steps, config.paths, keeps_all=engine == "lsm")
    else:
        preflight.check_lattice(problem, config.steps)


def _is_random(problem: Problem) -> bool:
    """Whether there is anything to simulate.

    If not, lsm with stocks is the same dynamic programme as the lattice.
    """
    return bool(problem.market.shocks or problem.market.binomials or problem.market.independents)


def best_engine(fitting: list[str], problem: Problem, settings: EngineConfig) -> str:
    """Return the engine that was asked for.

    Under `auto` it is the most accurate that fits, unless that is a lattice and lsm would be quicker.
    """
    if settings.method != "auto":
        return settings.method
    if fitting[0] == "lattice" and len(fitting) > 1 and not settings.steps:
        from roval.engines.lattice.stock_lattice import is_affordable
        from roval.valuation.solving.running_time import is_lattice_quicker

        suits = (
            is_affordable(problem) if problem.has_stocks else is_lattice_quicker(problem, settings.tolerance)
        )
        return fitting[0] if suits else fitting[1]
    return fitting[0]
