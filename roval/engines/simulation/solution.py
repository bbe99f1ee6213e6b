"""What lsm and monte_carlo share: valuing chunks of fresh paths until the error is small enough."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from roval import limits
from roval.engines.exercise import NoTriggers, TriggerSearch
from roval.engines.graph.decision import ExerciseDecision
from roval.engines.graph.decision_period import period_for
from roval.engines.graph.kernels import CAN_REST
from roval.engines.graph.layout import NO_TABLE, FunctionTable, Layout
from roval.engines.policy import DatedPolicy, Holds, Policy
from roval.engines.rounding import Rounding
from roval.engines.simulation.path_values import PathValues, usage
from roval.engines.simulation.paths import Simulation
from roval.engines.simulation.tally import Tally, until_within
from roval.engines.solution import DatedSolution, EngineSettings
from roval.engines.triggers.choice import fits_a_mesh, mesh_triggers
from roval.models.market.market import Levels
from roval.models.problem.problem import Problem
from roval.numerics.arrays import Array, Indices
from roval.numerics.jit import U2
from roval.numerics.threads import in_parallel, thread_count

# These set the number of dates that stand in for continuous decisions.
_DATES_A_YEAR, _LEAST_DATES, _MOST_DATES, _LEAST_DATES_WITH_MANY_STATES = 50, 50, 250, 8
# The timing and the distribution are read from the first chunks, up to these sizes.
_RECORDED_PATHS, _RECORDED_BYTES = 250_000, 2e8
_FEW_PATHS, _SHARE_OF_FEW = 5, 0.3  # A warning is given if this many paths carry this share of the variance.
_ROUNDING = 1e-10  # A regression can leave this share of a payoff as rounding, where nothing is paid.


@dataclass(frozen=True)
class Record:
    """What happened on one chunk of paths."""

    holds: Array  # what holding each of today's states came to
    codes: U2
    chances: list[FunctionTable]
    payoff_spread: float  # the largest s.d. of a payoff on its last date, taken or not


class SimulatedSolution(DatedSolution):
    def __init__(self, problem: Problem, settings: EngineSettings) -> None:
        self.problem, self.settings = problem, settings
        self.simulation = simulation_of(problem, settings.steps)
        self.present = self.simulation.layout.present
        self.records: dict[int, Record] = {}

    @abstractmethod
    def _follow(self, index: int, size: int, records: bool) -> tuple[PathValues, Array | list[Array]]:
        """Draw the numbered chunk of fresh paths, and return today's holds on them, and the paths by date."""

    @abstractmethod
    def _samples(self, holds: Array, last_state: Array) -> Array:
        """Return independent, unbiased estimates of the holds, as [state, sample]."""

    def _simulate(self, sizes: list[int]) -> int:
        """Finds the value and its error, and returns the number of paths that it took."""
        simulation, layout = self.simulation, self.simulation.layout
        a_path = 2 * layout.code_rows + 8 * (len(self.present) + len(layout.chances) * (layout.last + 1))
        recorded = np.clip(min(_RECORDED_PATHS, _RECORDED_BYTES / a_path) // sizes[0], 1, len(sizes))

        def run(index: int) -> Tally:
            values, paths = self._follow(index, sizes[index % len(sizes)], index < recorded)
            holds = values.realised[self.present]
            if index < recorded:
                chances = [
                    simulation.table(date, paths[date], layout.chances) if layout.chances else NO_TABLE
                    for date in range(layout.last + 1)
                ]
                ends = {layout.last, *layout.graph.opening(None)[1][-1:]}
                payoffs = [simulation.table(date, paths[date][:, :4096]).values for date in ends]
                spread = max(each.std(axis=1).max(initial=0) for each in payoffs)
                self.records[index] = Record(holds, values.codes, chances, spread)
            return Tally.of(self._samples(holds, paths[-1]))

        def measure(tally: Tally, paths: int) -> tuple[float, float]:
            today = self._decision(tally)
            weights = today.exposure(layout.graph.start)[self.present]
            return today.value(layout.graph.start).item(), max(
                tally.error(weights), self._unseen(weights) / paths
            )

        rounding = Rounding(layout.graph, self.problem.market, self.precision)
        tally, used, self.warnings = until_within(run, sizes, self.settings.tolerance, measure, rounding)
        DatedSolution.__init__(self, self.problem, self._decision(tally))
        self.error = measure(tally, used)[1]
        self.lead_error = tally.error(self.today.lead(layout.graph.start)[1][self.present])
        if rounding.is_zero(self.value, self.error):
            return used
        spread = math.sqrt(np.abs(tally.comoments).max(initial=0) / tally.count)
        if self.error and spread <= _ROUNDING * self.records[0].payoff_spread:
            self.warnings += (
                f"none of the {used:,} paths paid anything, so the value is only known to be small. "
                "More paths, or the lattice, would see rarer outcomes",
            )
        if self._rests_on_few_paths():
            self.warnings += (
                "a few extreme paths carry much of the simulated spread, so the value, its error and any "
                "bounds may all be too low. Use the lattice if it fits, or more paths",
            )
        return used

    def _recorded_outcomes(self) -> Array:
        """Return what each recorded path earns after today's decision, leaving out what is paid today."""
        weights = self.today.exposure(self.graph.start)[self.present]
        holds = np.hstack([self.records[index].holds for index in sorted(self.records)])
        return np.einsum("s,sp->p", weights, holds)

    def _rests_on_few_paths(self) -> bool:
        """Whether a few paths carry much of the variance.

        The sample's own variance is then no guide to its error.
        """
        outcomes = self._recorded_outcomes()
        squares = (outcomes - outcomes.mean()) ** 2
        largest = np.partition(squares, -min(_FEW_PATHS, len(squares)))[-_FEW_PATHS:]
        is_noisy = self.error > 1e-6 * abs(self.value)
        return bool(is_noisy and largest.sum() > _SHARE_OF_FEW * squares.sum())

    def _decision(self, tally: Tally) -> ExerciseDecision:
        holds = np.zeros(len(self.simulation.layout.states))
        holds[self.present] = tally.means
        return ExerciseDecision(self.simulation.layout, 0, self.simulation.origin, holds)

    def _unseen(self, weights: Array) -> float:
        """Return the size of an outcome that is too rare to have been drawn.

        Divided by the number of paths, this is a floor on the error.
        """
        first = self.records[0]
        pays = np.abs(first.holds).max() > _ROUNDING * first.payoff_spread
        if self.simulation.layout.last and weights.any() and not pays:
            return first.payoff_spread * float(
                weights[self.present.index(self.simulation.layout.graph.start)]
            )
        return float(np.einsum("s,sp->p", weights, first.holds).std())

    def _usage(self, absorbing: list[Indices]) -> list[Array]:
        layout = self.simulation.layout
        # Today's decision is the same on every path. It was not yet known when they were followed, so it is
        # added here.
        today, table = PathValues(layout, 1, records=True), self.simulation.table(0, self.simulation.start(1))
        today.aim_at(self.today.holds, table)
        today.decide(0, table)
        records = [self.records[index] for index in sorted(self.records)]
        counts = in_parallel(
            lambda each: usage(layout, each.chances, each.codes | today.codes, absorbing), records
        )
        return list(np.sum(counts, axis=0) / sum(record.holds.shape[1] for record in records))

    def _estimate(self, values: PathValues, date: int, state: Array, table: FunctionTable) -> None:
        """Write each state's expected next value to `values`. An engine with one decision date needs none."""

    def policy(self) -> Policy:
        simulation, layout = self.simulation, self.simulation.layout

        def holds(date: int, levels: Levels) -> Holds:
            state = np.array(
                np.broadcast_arrays(*(levels[name] for name in simulation.names), *levels.values())
            )
            state = state[: len(simulation.names)].astype(float, copy=False)
            values, table = PathValues(layout, state.shape[1]), simulation.table(date, state)
            self._estimate(values, date, state, table)
            values.realised[:] = values.estimates
            values.decide(date, table, holds_only=True)
            rests = layout.states[:, CAN_REST]
            return lambda row, points: np.maximum(
                values.realised[row, points], 0.0 if rests[row] else -np.inf
            )

        return DatedPolicy(layout, holds, self.todays_ranks(layout))

    def triggers_in(self, problem: Problem) -> TriggerSearch:
        """Return the search for triggers, on a mesh if one fits.

        A regression is least accurate just where acting and waiting are worth the same.
        """
        if self.simulation.averaged:
            return NoTriggers()
        layout = self._layout_of(problem, self.simulation.layout)
        return (
            mesh_triggers(problem, layout)
            if fits_a_mesh(problem, layout)
            else self._revalued_triggers(problem, layout)
        )

    @abstractmethod
    def _revalued_triggers(self, problem: Problem, layout: Layout) -> TriggerSearch: ...


def simulation_of(problem: Problem, steps: int | None) -> Simulation:
    layout = _dated_layout(problem, steps)
    return Simulation(problem.market, layout, problem.market.initial, 0, problem.features())


def check_size(simulation: Simulation, paths: int, keeps_all: bool) -> None:
    """Refuse a simulation that is too large.

    Unless it `keeps_all` its paths, it holds one chunk for each thread.
    """
    layout, rows = simulation.layout, len(simulation.names)
    kept = paths if keeps_all else simulation.chunk_sizes(paths)[0] * thread_count()
    a_path = 8.0 * ((layout.last + 3) * rows + 2 * len(layout.states) + len(layout.index) + 4)
    limits.check_size(
        f"simulating {paths:,} paths on {layout.last + 1:,} dates",
        memory=a_path * kept + 2.0 * layout.code_rows * min(paths, 50_000),
        operations=100.0 * paths * (layout.state_dates + layout.last * rows),
        key="engine.paths",
        advice="Lower engine.paths or decisions_per_year",
    )


def _dated_layout(problem: Problem, steps: int | None) -> Layout:
    if not problem.is_continuous:
        return Layout(problem.graph(problem.period or 1.0))
    if steps:
        return Layout(problem.graph(problem.years / steps))
    span = problem.key_times.span
    dates = float(np.clip(span * _DATES_A_YEAR, _LEAST_DATES, _MOST_DATES))
    if problem.key_times.remembers_dates:
        dates = max(span * 2, _LEAST_DATES_WITH_MANY_STATES)
    return Layout(problem.graph(period_for(problem, dates)))
