"""The lsm engine: fit a policy on one set of paths, and value it on fresh ones, which gives a lower bound."""

from functools import cached_property

import numpy as np

from roval import limits
from roval.engines.crossroads import Crossroads
from roval.engines.dates import period_near
from roval.engines.fit import MOST_LATTICE_FACTORS
from roval.engines.lattice.engine import mesh_triggers
from roval.engines.lattice.refinement import level_of
from roval.engines.layout import Layout
from roval.engines.rerooting import RerootedTriggers
from roval.engines.simulation.dual import duality_gap
from roval.engines.simulation.path_values import usage
from roval.engines.simulation.paths import VALUING, Simulation, chunk_sizes
from roval.engines.simulation.policy import Chunk, fit
from roval.engines.simulation.tally import Tally, until_within
from roval.engines.solution import DatedSolution, NoTriggers, Triggers
from roval.models.config.schema import EngineConfig
from roval.models.market import Levels
from roval.models.problem import Problem
from roval.models.sampling import pair_means
from roval.numerics.arrays import Array, Indices, common_shape
from roval.numerics.threads import in_parallel, thread_count

_TRIGGER_PATHS = 8000
# The dates that stand in for continuous decisions.
_DATES_A_YEAR, _LEAST_DATES, _MOST_DATES, _LEAST_DATES_WITH_MANY_STATES = 50, 50, 250, 8


def dated_layout(problem: Problem, steps: int | None) -> Layout:
    if problem.period or not problem.years:
        return Layout(problem.graph(problem.period or 1.0))
    if steps:
        return Layout(problem.graph(problem.years / steps))
    dates = np.clip(problem.years * _DATES_A_YEAR, _LEAST_DATES, _MOST_DATES)
    if problem.remembers_dates:
        dates = max(problem.years * 2, _LEAST_DATES_WITH_MANY_STATES)
    return Layout(problem.graph(period_near(problem, problem.years / dates)))


def check_size(simulation: Simulation, paths: int, kept: int) -> None:
    """`kept` of the paths are in memory at once."""
    layout = simulation.layout
    a_path = 8.0 * (
        (layout.last + 3) * len(simulation.names) + 2 * len(layout.states) + len(layout.index) + 4
    )
    limits.check_size(
        f"simulating {paths:,} paths on {layout.last + 1:,} dates",
        memory=a_path * kept,
        operations=100.0 * paths * (layout.state_dates + layout.last * len(simulation.names)),
        key="engine.paths",
        advice="Lower engine.paths or decisions_per_year",
    )


class LsmSolution(DatedSolution):
    def __init__(self, problem: Problem, settings: EngineConfig) -> None:
        self.settings, self.sizes = settings, chunk_sizes(settings.paths)
        layout, initial = dated_layout(problem, settings.steps), problem.market.initial
        self.simulation = Simulation(problem.market, layout, initial, features=problem.features())
        check_size(self.simulation, settings.paths, settings.paths)
        self.policy = fit(self.simulation, settings.paths, settings.seed)
        present = [index for index, state in enumerate(layout.graph.states) if state.first == 0]

        def crossroads(tally: Tally) -> Crossroads:
            holds = np.zeros(len(layout.states))
            holds[present] = tally.means
            return Crossroads(layout, 0, initial, holds)

        def measure(tally: Tally) -> tuple[float, float]:
            today, start = crossroads(tally), layout.graph.start
            return today.value(start).item(), tally.error(today.exposure(start)[present])

        def run(index: int) -> Tally:
            return Tally.of(pair_means(self.policy.follow(self._fresh(index))[present]))

        tally, valued, self.warnings = until_within(
            run, len(self.sizes), sum(self.sizes), settings.tolerance, measure
        )
        super().__init__(problem, crossroads(tally))
        self.error = measure(tally)[1]
        self.method = (
            f"policy fitted on {sum(self.sizes):,} paths and valued on {valued:,} fresh ones, "
            f"seed {settings.seed}"
        )
        if problem.period is None and layout.last:
            self.warnings += (
                f"lsm took decisions on {layout.last + 1} dates in place of continuously. Its value, "
                "error and "
                "bounds are for those dates, and a little low; engine.steps sets their number",
            )

    def _fresh(self, index: int, records: bool = False) -> Chunk:
        return Chunk(
            self.simulation,
            self.sizes[index % len(self.sizes)],
            (self.settings.seed, VALUING, index),
            records,
        )

    def gap(self) -> tuple[float, float]:
        return duality_gap(self.policy, self.today.holds, self.settings.seed)

    def _usage(self, absorbing: list[Indices]) -> list[Array]:
        size = 2.0 * self.simulation.layout.code_rows * self.sizes[0] * thread_count()
        limits.check_size(
            "the simulation's timing",
            memory=size,
            operations=0,
            key="engine",
            advice="Lower decisions_per_year",
        )

        def count(index: int) -> Array:
            chunk = self._fresh(index, records=True)
            self.policy.follow(chunk)
            chunk.values.aim_at(self.today.holds, chunk.table)
            chunk.values.decide(0, chunk.table)
            return usage(self.simulation, chunk.paths, chunk.values.codes, absorbing)

        return list(np.sum(in_parallel(count, range(len(self.sizes))), axis=0) / sum(self.sizes))

    @cached_property
    def triggers(self) -> Triggers:
        return simulated_triggers(self.problem, self.simulation, self.settings.seed)


def simulated_triggers(problem: Problem, simulation: Simulation, seed: int) -> Triggers:
    """A regression is at its worst at a trigger, where acting and waiting touch; so a mesh is used where one
    fits."""
    market, layout = problem.market, simulation.layout
    if simulation.averaged:
        return NoTriggers()
    few = max(len(market.factors) - len(market.events), len(market.events)) <= MOST_LATTICE_FACTORS
    if few and not layout.graph.remembered and level_of(problem, 0).is_affordable:
        return mesh_triggers(problem, layout)

    def holds(layout: Layout, date: int, origin: Levels) -> Array:
        (count,) = common_shape(*origin.values())
        origins = [
            {name: float(np.broadcast_to(x, count)[i]) for name, x in origin.items()} for i in range(count)
        ]
        return np.array(
            [
                fit(Simulation(market, layout, one, date, simulation.features), _TRIGGER_PATHS, seed).holds
                for one in origins
            ]
        ).T

    return RerootedTriggers(problem, layout, holds, np.inf, 5e-3)
