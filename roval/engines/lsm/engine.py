"""The lsm engine: fit a policy on one set of paths, and value it on fresh ones, which gives a lower bound."""

from dataclasses import replace
from functools import partial

import numpy as np

from roval.engines.exercise import TriggerSearch
from roval.engines.graph.layout import FunctionTable, Layout
from roval.engines.lsm.policy import Chunk, fit
from roval.engines.lsm.upper_bound import duality_gap
from roval.engines.rounding import OF_A_REGRESSION
from roval.engines.simulation.path_values import PathValues
from roval.engines.simulation.paths import VALUING
from roval.engines.simulation.solution import SimulatedSolution, check_size
from roval.engines.solution import EngineSettings
from roval.engines.triggers.revaluation import RevaluedTriggers
from roval.models.market.market import Levels
from roval.models.market.sampling import pair_means
from roval.models.problem.problem import Problem
from roval.numerics.arrays import Array

_TRIGGER_PATHS, _TRIGGER_PILOT, _TRIGGER_ACCURACY = 8000, 2000, 0.02


class LsmSolution(SimulatedSolution):
    precision = OF_A_REGRESSION

    def __init__(self, problem: Problem, settings: EngineSettings) -> None:
        super().__init__(problem, settings)
        check_size(self.simulation, settings.paths, keeps_all=True)
        self.fitted = fit(self.simulation, settings.paths, settings.seed)
        sizes = self.simulation.chunk_sizes(settings.paths)
        valued = self._simulate(sizes)
        self.method = (
            f"policy fitted on {sum(sizes):,} paths and valued on {valued:,} fresh ones, seed {settings.seed}"
        )
        if problem.period is None and self.simulation.last:
            self.warnings += (
                f"lsm took decisions on {self.simulation.last + 1} dates in place of continuously. "
                "Its value, error and bounds are for those dates, and a little low; engine.steps sets "
                "their number",
            )

    def _follow(self, index: int, size: int, records: bool) -> tuple[PathValues, Array]:
        chunk = Chunk(self.simulation, size, (self.settings.seed, VALUING, index), records)
        self.fitted.follow(chunk)
        return chunk.values, chunk.paths

    def _samples(self, holds: Array, last_state: Array) -> Array:
        return pair_means(holds)

    def _estimate(self, values: PathValues, date: int, state: Array, table: FunctionTable) -> None:
        self.fitted.estimate(values, date, state, table)

    def gap(self) -> tuple[float, float]:
        return duality_gap(self.fitted, self.today.holds, self.settings.seed)

    def _revalued_triggers(self, problem: Problem, layout: Layout) -> TriggerSearch:
        def holds(paths: int, seed: int, layout: Layout, date: int, origin: Levels) -> Array:
            """Fit a policy afresh from one origin, and return its holds.

            Each fit is costly, so there is no batch.
            """
            single = {name: np.asarray(level).item() for name, level in origin.items()}
            simulation = replace(self.simulation, layout=layout, origin=single, first=date)
            return fit(simulation, paths, seed, _TRIGGER_PILOT).holds[:, None]

        seed = self.settings.seed
        usual, finer = partial(holds, _TRIGGER_PATHS, seed), partial(holds, 4 * _TRIGGER_PATHS, seed + 1)
        return RevaluedTriggers(problem, layout, usual, np.inf, _TRIGGER_ACCURACY, finer)
