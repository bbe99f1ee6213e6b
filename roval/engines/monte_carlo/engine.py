"""The monte_carlo engine: all is decided on one date, so each path's outcome is known without a policy."""

import math
from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np

from roval.engines.exercise import TriggerSearch
from roval.engines.figures import Distribution
from roval.engines.graph.layout import Layout
from roval.engines.monte_carlo.control_variates import Controls
from roval.engines.monte_carlo.sobol import MOST_DIMENSIONS, SobolPoints
from roval.engines.simulation.path_values import PathValues
from roval.engines.simulation.paths import PILOT, VALUING
from roval.engines.simulation.solution import SimulatedSolution, check_size
from roval.engines.solution import EngineSettings
from roval.engines.triggers.revaluation import EXACT, RevaluedTriggers
from roval.models.market.market import Levels
from roval.models.market.sampling import Normals, antithetic, generator, pair_means
from roval.models.problem.problem import Problem, When
from roval.numerics.arrays import Array, common_shape, flattened

# The Sobol points are shifted this many times, which gives enough independent samples for a standard error.
_SHIFTS = 64
_PILOT_PATHS = 4096
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)


class MonteCarloSolution(SimulatedSolution):
    def __init__(self, problem: Problem, settings: EngineSettings) -> None:
        super().__init__(problem, settings)
        simulation, last, factors = self.simulation, self.simulation.last, len(problem.market.factors)
        flows = [flow for state in simulation.layout.graph.states for flow in state.flows]
        self.pays_on_the_way = any(flow.when is not When.TERMINAL for flow in flows)
        # Without averages or payments on the way, one exact step reaches the date.
        self.dates = range(0, last + 1, 1 if simulation.averaged or self.pays_on_the_way else max(last, 1))
        draws = max(last if problem.market.binomials else len(self.dates) - 1, 1)
        sampling = settings.sampling or ("sobol" if settings.tolerance else "antithetic")
        sizes, self.sobol = simulation.chunk_sizes(settings.paths), None
        check_size(simulation, settings.paths, keeps_all=False)
        pilot = generator(settings.seed, PILOT)
        if sampling == "sobol" and draws * factors <= MOST_DIMENSIONS:
            points = min(2 ** math.ceil(math.log2(settings.paths / _SHIFTS)), 8192)
            chunk = min(points * _SHIFTS, 16_384)
            sizes = [chunk] * -(-max(settings.paths, points * _SHIFTS) // chunk)
            self.sobol, kind = SobolPoints(pilot, factors, draws, points), "scrambled Sobol paths"
        else:
            values, paths = self._outcomes(_PILOT_PATHS, antithetic(pilot, factors, _PILOT_PATHS), False)
            self.controls = Controls(simulation, paths[-1], values.realised[self.present])
            kind = "antithetic paths with control variates"
        self.method = f"{self._simulate(sizes):,} {kind}, seed {settings.seed}"

    def _follow(self, index: int, size: int, records: bool) -> tuple[PathValues, list[Array]]:
        random, factors = generator(self.settings.seed, VALUING, index), len(self.problem.market.factors)
        draw = self.sobol.shifted(random, size) if self.sobol else antithetic(random, factors, size)
        return self._outcomes(size, draw, records)

    def _outcomes(self, size: int, draw: Normals, records: bool) -> tuple[PathValues, list[Array]]:
        simulation, last = self.simulation, self.simulation.last
        first = simulation.start(size)
        kept = deque([first], maxlen=None if self.pays_on_the_way else 1)
        for date, following in pairwise(self.dates):
            kept.append(simulation.step(kept[-1], date, following, draw, np.empty(first.shape)))
        paths = [first] * (last + 1 - len(kept)) + list(kept)  # The dates that were skipped are never read.
        values = PathValues(simulation.layout, size, records)
        for date in range(last, -1, -1):
            if date in (0, last) or self.pays_on_the_way:
                values.decide(date, simulation.table(date, paths[date]), holds_only=date == 0)
            else:
                values.realised *= simulation.layout.discounts[:, None]
        return values, paths

    def _samples(self, holds: Array, last_state: Array) -> Array:
        if self.sobol:  # The controls' long tails would add more error here than they remove.
            return holds.reshape(len(holds), -1, self.sobol.size).mean(axis=2)
        return pair_means(self.controls.corrected(holds, last_state))

    def _revalued_triggers(self, problem: Problem, layout: Layout) -> TriggerSearch:
        def holds(layout: Layout, date: int, origin: Levels) -> Array:
            """Return the holds from a batch of origins.

            Nothing follows the one decision date, so they are exact.
            """
            simulation, levels = (
                replace(self.simulation, layout=layout),
                flattened(origin, common_shape(*origin.values())),
            )
            state = np.array([levels[name] for name in simulation.names])
            values = PathValues(layout, state.shape[1])
            values.decide(date, simulation.table(date, state), holds_only=True)
            return values.realised

        return RevaluedTriggers(problem, layout, holds, 0.0, EXACT)

    def distribution(self) -> Distribution:
        weights = self.today.exposure(self.graph.start)
        paid_today = self.value - (weights * self.today.holds).sum()
        outcomes = np.sort(paid_today + self._recorded_outcomes())
        percentiles = {f"p{share}": float(outcomes[len(outcomes) * share // 100]) for share in _PERCENTILES}
        return Distribution(float(outcomes.std()), percentiles)
