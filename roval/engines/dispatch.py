"""Running an engine by name. Each is imported when it is used."""

import math
from collections.abc import Callable

from roval.engines.solution import Solution
from roval.models.config.schema import EngineConfig
from roval.models.problem import Problem


def _analytic(problem: Problem, settings: EngineConfig) -> Solution:
    from roval.engines.perpetual.engine import PerpetualSolution

    return PerpetualSolution(problem, settings, exact=True)


def _lattice(problem: Problem, settings: EngineConfig) -> Solution:
    if math.isinf(problem.years):
        from roval.engines.perpetual.engine import PerpetualSolution

        return PerpetualSolution(problem, settings, exact=False)
    from roval.engines.lattice.engine import solve

    return solve(problem, settings)


def _lsm(problem: Problem, settings: EngineConfig) -> Solution:
    from roval.engines.simulation.lsm import LsmSolution

    return LsmSolution(problem, settings)


def _monte_carlo(problem: Problem, settings: EngineConfig) -> Solution:
    from roval.engines.simulation.monte_carlo import MonteCarloSolution

    return MonteCarloSolution(problem, settings)


SOLVERS: dict[str, Callable[[Problem, EngineConfig], Solution]] = {
    "analytic": _analytic,
    "lattice": _lattice,
    "lsm": _lsm,
    "monte_carlo": _monte_carlo,
}


def best_engine(fitting: list[str], problem: Problem, settings: EngineConfig) -> str:
    """The most accurate that fits, passing over a lattice too large to refine."""
    if fitting[0] == "lattice" and len(fitting) > 1 and not settings.steps:
        from roval.engines.lattice.engine import is_affordable

        return fitting[0] if is_affordable(problem) else fitting[1]
    return fitting[0]
