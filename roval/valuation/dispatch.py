"""Running an engine by name. Each is imported when it is used."""

import math

from roval.engines.solution import EngineSettings, Solution
from roval.models.config.schema import EngineConfig
from roval.models.problem import Problem


def solve(engine: str, problem: Problem, config: EngineConfig) -> Solution:
    settings = EngineSettings(config.steps, config.paths, config.seed, config.tolerance, config.sampling)
    if math.isinf(problem.years):
        from roval.engines.analytic.engine import PerpetualSolution

        return PerpetualSolution(problem, settings, exact=engine == "analytic")
    if problem.has_stocks:
        from roval.engines.lattice.stocks import StockLatticeSolution
        from roval.engines.lsm.stocks import StockLsmSolution

        # With nothing random to simulate, either engine is the same dynamic programme.
        market = problem.market
        is_simulated = engine == "lsm" and (market.shocks or market.binomials or market.independents)
        return (StockLsmSolution if is_simulated else StockLatticeSolution)(problem, settings)
    if engine == "lsm":
        from roval.engines.lsm.engine import LsmSolution

        return LsmSolution(problem, settings)
    if engine == "monte_carlo":
        from roval.engines.monte_carlo.engine import MonteCarloSolution

        return MonteCarloSolution(problem, settings)
    from roval.engines.lattice.engine import solve_on_lattice

    return solve_on_lattice(problem, settings)


def best_engine(fitting: list[str], problem: Problem, settings: EngineConfig) -> str:
    """The most accurate that fits, passing over a lattice that would be slower to reach the tolerance."""
    if fitting[0] == "lattice" and len(fitting) > 1 and not settings.steps:
        from roval.engines.lattice.stocks import is_affordable
        from roval.valuation.running_time import is_lattice_quicker

        suits = (
            is_affordable(problem) if problem.has_stocks else is_lattice_quicker(problem, settings.tolerance)
        )
        return fitting[0] if suits else fitting[1]
    return fitting[0]
