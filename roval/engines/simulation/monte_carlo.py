"""The monte_carlo engine: everything is decided on one date, so each path's outcome is known without a
policy."""

import math
from collections import deque
from functools import cached_property

import numpy as np

from roval.engines.crossroads import Crossroads
from roval.engines.result_parts import Distribution
from roval.engines.simulation.controls import Controls
from roval.engines.simulation.lsm import check_size, dated_layout, simulated_triggers
from roval.engines.simulation.path_values import PathValues, usage
from roval.engines.simulation.paths import PILOT, VALUING, Simulation, chunk_sizes
from roval.engines.simulation.sobol import MOST_DIMENSIONS, SobolPoints
from roval.engines.simulation.tally import Tally, until_within
from roval.engines.solution import DatedSolution, Triggers
from roval.models.config.schema import EngineConfig
from roval.models.problem import Problem, When
from roval.models.sampling import antithetic, generator, pair_means
from roval.numerics.arrays import Array, Indices
from roval.numerics.threads import in_parallel, thread_count

_SHIFTS = 64  # independent samples of the Sobol points, enough for their standard error to be read as usual
_PILOT_PATHS = 4096
_DESCRIBED_PATHS = 200_000  # at most, for the timing and the distribution
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)


class MonteCarloSolution(DatedSolution):
    def __init__(self, problem: Problem, settings: EngineConfig) -> None:
        self.settings, market = settings, problem.market
        layout = dated_layout(problem, settings.steps)
        self.simulation = simulation = Simulation(market, layout, market.initial)
        # Without averages or flows on the way, one exact step reaches the date.
        self.on_the_way = any(
            flow.when is not When.TERMINAL for state in layout.graph.states for flow in state.flows
        )
        self.dates = (
            list(range(layout.last + 1))
            if simulation.averaged or self.on_the_way
            else sorted({0, layout.last})
        )
        draws, factors = max(layout.last if market.binomials else len(self.dates) - 1, 1), len(market.factors)
        wanted = settings.sampling or ("sobol" if settings.tolerance else "antithetic")
        self.sizes, self.sobol = chunk_sizes(settings.paths), None
        if wanted == "sobol" and draws * factors <= MOST_DIMENSIONS:
            size = min(2 ** math.ceil(math.log2(settings.paths / _SHIFTS)), 8192)
            chunk = min(size * _SHIFTS, 16_384)
            self.sizes = [chunk] * -(-max(settings.paths, size * _SHIFTS) // chunk)
            self.sobol = SobolPoints(generator(settings.seed, PILOT), factors, draws, size)
        check_size(simulation, settings.paths, self.sizes[0] * thread_count())
        values, states = self._outcomes(_PILOT_PATHS, (PILOT, 0))
        self.spread = values.realised.std(axis=1)
        self.controls = Controls(simulation, states[-1], values.realised)

        def crossroads(tally: Tally) -> Crossroads:
            return Crossroads(layout, 0, market.initial, tally.means)

        def measure(tally: Tally) -> tuple[float, float]:
            today, start = crossroads(tally), layout.graph.start
            weights = today.exposure(start)
            # An outcome too rare to be drawn can still move the mean by about one path's worth.
            unseen = float((weights * self.spread).sum()) / (
                tally.count * (self.sobol.size if self.sobol else 2)
            )
            return today.value(start).item(), max(
                tally.error(weights), unseen if tally.error(weights) < unseen / 100 else 0.0
            )

        tally, used, self.warnings = until_within(
            self._tally, len(self.sizes), sum(self.sizes), settings.tolerance, measure
        )
        super().__init__(problem, crossroads(tally))
        self.error = measure(tally)[1]
        kind = "scrambled Sobol paths" if self.sobol else "antithetic paths with control variates"
        self.method = f"{used:,} {kind}, seed {settings.seed}"

    def _states(self, size: int, stream: tuple[int, int]) -> list[Array]:
        """The paths on the dates that matter; the earlier ones are dropped unless something is paid on
        them."""
        simulation, random = self.simulation, generator(self.settings.seed, *stream)
        factors = len(simulation.market.factors)
        draw = (
            self.sobol.shifted(random, size)
            if self.sobol and stream[0] != PILOT
            else antithetic(random, factors, size)
        )
        first = simulation.start(np.empty((len(simulation.names), size)))
        later = deque([first], maxlen=None if self.on_the_way else 1)
        for date, following in zip(self.dates, self.dates[1:], strict=False):
            later.append(simulation.step(later[-1], date, following, draw, np.empty(first.shape)))
        return list(later) if self.on_the_way else [first] * simulation.layout.last + list(later)

    def _outcomes(
        self, size: int, stream: tuple[int, int], records: bool = False
    ) -> tuple[PathValues, list[Array]]:
        """What holding each state today comes to on each path, and the paths."""
        layout, states = self.simulation.layout, self._states(size, stream)
        values = PathValues(layout, size, records)
        for date in range(layout.last, -1, -1):
            if date in (0, layout.last) or self.on_the_way:
                values.decide(date, self.simulation.table(date, states[date]), holds_only=date == 0)
            else:
                values.realised *= layout.discounts[:, None]
        return values, states

    def _tally(self, index: int) -> Tally:
        values, states = self._outcomes(self.sizes[index % len(self.sizes)], (VALUING, index))
        if self.sobol:  # the controls' long tails would add more error here than they remove
            return Tally.of(values.realised.reshape(len(values.realised), -1, self.sobol.size).mean(axis=2))
        return Tally.of(pair_means(self.controls.corrected(values.realised, states[-1])))

    @cached_property
    def _described(self) -> list[tuple[PathValues, list[Array]]]:
        def finish(index: int) -> tuple[PathValues, list[Array]]:
            values, states = self._outcomes(self.sizes[index], (VALUING, index), records=True)
            holds, table = values.realised.copy(), self.simulation.table(0, states[0])
            values.aim_at(self.today.holds, table)
            values.decide(0, table)
            values.realised = holds
            return values, states

        return in_parallel(finish, range(min(len(self.sizes), max(_DESCRIBED_PATHS // self.sizes[0], 1))))

    def _usage(self, absorbing: list[Indices]) -> list[Array]:
        counts = [
            usage(self.simulation, states, values.codes, absorbing) for values, states in self._described
        ]
        return list(np.sum(counts, axis=0) / sum(self.sizes[: len(counts)]))

    def distribution(self) -> Distribution:
        weights = self.today.exposure(self.graph.start)
        paid_today = self.value - (weights * self.today.holds).sum()
        outcomes = paid_today + np.concatenate(
            [np.einsum("s,sp->p", weights, values.realised) for values, _ in self._described]
        )
        levels = np.percentile(outcomes, _PERCENTILES).tolist()
        return Distribution(
            float(outcomes.std()),
            {f"p{share}": level for share, level in zip(_PERCENTILES, levels, strict=True)},
        )

    @cached_property
    def triggers(self) -> Triggers:
        return simulated_triggers(self.problem, self.simulation, self.settings.seed)
