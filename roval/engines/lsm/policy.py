"""A policy fitted by least squares (Longstaff and Schwartz), and following it on other paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from roval import progress
from roval.engines.graph.layout import FunctionTable
from roval.engines.lsm.basis import SAMPLE, design
from roval.engines.lsm.regression import Regressions
from roval.engines.simulation.path_values import PathValues
from roval.engines.simulation.paths import FITTING, PILOT, Pool, Simulation
from roval.models.market.sampling import generator
from roval.numerics.arrays import Array
from roval.numerics.threads import in_parallel


class Chunk:
    """A chunk of paths that is stepped back together. `date` is the next date to decide on."""

    def __init__(
        self, simulation: Simulation, size: int, stream: Sequence[int], records: bool = False
    ) -> None:
        self.simulation, self.values = simulation, PathValues(simulation.layout, size, records)
        self.paths = simulation.antithetic_paths(size, generator(*stream))
        self.date = simulation.last
        self._read: dict[int, tuple[FunctionTable, Pool, Array]] = {}

    def _inputs(self) -> tuple[FunctionTable, Pool, Array]:
        """Return this date's table of functions, its regression inputs, and the surprises after it."""
        if (date := self.date) not in self._read:
            simulation, index = self.simulation, date - self.simulation.first
            state, goes_on = self.paths[index], date < simulation.last
            table = simulation.table(date, state)
            surprises = simulation.surprises(date, state, self.paths[index + 1]) if goes_on else state[:0]
            self._read = {date: (table, simulation.pool(date, state, table), surprises)}
        return self._read[date]

    def step_back(self, regressions: Regressions) -> None:
        """Take this date's decisions, and move one date back. On the first date, only the holds are found."""
        table, pool, surprises = self._inputs()
        for regression in regressions.get(self.date, ()):
            regression.apply(self.values.estimates, self.values.realised, pool, surprises)
        self.values.decide(self.date, table, holds_only=self.date == self.simulation.first)
        self.date -= 1

    def sums(self, regressions: Regressions) -> list[Array]:
        return [each.sums(self.values.realised, *self._inputs()[1:]) for each in regressions[self.date]]


@dataclass(frozen=True)
class FittedPolicy:
    simulation: Simulation
    regressions: Regressions
    holds: Array  # each state's hold on the first date, as measured on the fitting paths

    def estimate(self, values: PathValues, date: int, state: Array, table: FunctionTable) -> None:
        """Write each state's expected value on the next date to `values.estimates`, at any points."""
        pool = self.simulation.pool(date, state, table)
        for regression in self.regressions.get(date, ()):
            regression.apply(values.estimates, values.realised, pool, state[:0])

    def follow(self, chunk: Chunk) -> None:
        """Follow the policy on a chunk, and leave in it what each state earns from the first date on.

        The part of that which the hedges explain is subtracted, as a control variate.
        """
        while chunk.date >= self.simulation.first:
            chunk.step_back(self.regressions)


def fit(simulation: Simulation, paths: int, seed: int, pilot: int = SAMPLE) -> FittedPolicy:
    """Fit the policy backward from the horizon.

    The regressions' bins and terms are chosen on `pilot` other paths.
    """
    sizes, dates = simulation.chunk_sizes(paths), range(simulation.last - 1, simulation.first - 1, -1)
    regressions: Regressions = {}
    chunks: dict[int, Chunk] = {}

    def prepare(index: int) -> None:
        """Design the regressions as task 0, and draw one chunk of paths in each other task.

        Designing is mostly Python and drawing mostly NumPy, so threads overlap them well.
        """
        if index:
            chunks[index] = Chunk(simulation, sizes[index - 1], (seed, FITTING, index))
            return
        sample = simulation.antithetic_paths(min(pilot, sizes[0]), generator(seed, PILOT))
        for date in dates:
            regressions[date] = list(design(simulation, date, sample[date - simulation.first], paths))

    in_parallel(prepare, range(len(sizes) + 1))
    fitted = [chunks[index] for index in sorted(chunks)]

    def sums(chunk: Chunk) -> list[Array]:
        chunk.step_back(regressions)
        return chunk.sums(regressions)

    def holds(chunk: Chunk) -> Array:
        chunk.step_back(regressions)
        return chunk.values.realised.sum(axis=1)

    for done, date in enumerate(dates, 1):
        for regression, *parts in zip(regressions[date], *in_parallel(sums, fitted), strict=True):
            regression.fit(reduce(np.add, parts))
        progress.report("Fitting the policy", done / len(dates))
    in_sample = np.sum(in_parallel(holds, fitted), axis=0) / sum(sizes)
    return FittedPolicy(simulation, regressions, in_sample)
