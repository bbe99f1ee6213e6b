"""The running times by which `auto` chooses an engine, against the times that they take on one core."""

import time
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.commands import ONCE_SLOW
from benchmarks.measure import CONFIGS, Finding
from roval.engines.grid.resolution import resolution_of
from roval.models.case import load
from roval.models.problem.model import Model
from roval.valuation.solving import running_time
from roval.valuation.solving.engine_choice import solve
from tests.problems import best_of, put

PATHS = 10_000
PROBLEMS = {
    "put": put(),
    "best of 2": best_of(2, 100),
    "best of 3": best_of(3, 100),
    **{name: CONFIGS / f"{name}.yaml" for name in ("fuel_switch", "gas_plant", "offshore_wind")},
    **{name: ONCE_SLOW / f"{name}.yaml" for name in ("monthly_options", "deferred_flexible_plant")},
}


def _cpu_seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def run() -> Iterator[Finding]:
    ratios: dict[str, dict[str, float]] = {"lattice": {}, "lsm": {}}
    for name, source in [("put", put()), *PROBLEMS.items()]:  # the first only loads the kernels
        case = load(source, (), {"engine.paths": PATHS})
        for engine, found in ratios.items():
            problem = Model(case.plan, case.config.engine).problem()
            estimate = (
                running_time.on_lattice(problem)
                if engine == "lattice"
                else running_time.by_simulation(problem, resolution_of(problem, 0).layout, PATHS)
            )
            # A tenth of a second is added to both, as no choice turns on less.
            found[name] = (0.1 + estimate) / (
                0.1 + _cpu_seconds(partial(solve, engine, problem, case.config.engine))
            )
    for engine, found in ratios.items():
        low, high = min(found.values()), max(found.values())
        measured = f"{low:.2g} to {high:.2g} on {len(found)} problems"
        yield Finding(
            f"Estimated / measured time, {engine}: furthest off", measured, max(high, 1 / low), at_most=5
        )
