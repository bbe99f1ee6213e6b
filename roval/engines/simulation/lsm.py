"""The lsm engine: fit a policy on one set of paths, and value it on fresh ones, which gives a lower bound."""

from roval.engines.simulation.dual import duality_gap
from roval.engines.simulation.path_values import PathValues
from roval.engines.simulation.paths import VALUING
from roval.engines.simulation.policy import Chunk, fit
from roval.engines.simulation.simulated import SimulatedSolution
from roval.models.config.schema import EngineConfig
from roval.models.problem import Problem
from roval.models.sampling import pair_means
from roval.numerics.arrays import Array


class LsmSolution(SimulatedSolution):
    def __init__(self, problem: Problem, settings: EngineConfig) -> None:
        super().__init__(problem, settings)
        self._check_size(settings.paths)
        self.policy = fit(self.simulation, settings.paths, settings.seed)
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
        self.policy.follow(chunk)
        return chunk.values, chunk.paths

    def _samples(self, holds: Array, last_state: Array) -> Array:
        return pair_means(holds)

    def gap(self) -> tuple[float, float]:
        return duality_gap(self.policy, self.today.holds, self.settings.seed)
