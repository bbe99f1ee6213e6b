"""A policy fitted by least squares (Longstaff and Schwartz), and following it on other paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from roval import progress
from roval.engines.graph.layout import Table
from roval.engines.lsm.basis import SAMPLE, design
from roval.engines.lsm.regression import Regression
from roval.engines.simulation.path_values import PathValues
from roval.engines.simulation.paths import FITTING, PILOT, Simulation
from roval.models.market.sampling import generator
from roval.numerics.arrays import Array
from roval.numerics.threads import in_parallel

Regressions = dict[int, list[Regression]]  # for every date but the last


class Chunk:
    """Some paths, standing on one date with what its regressions need."""

    def __init__(
        self, simulation: Simulation, size: int, stream: Sequence[int], records: bool = False
    ) -> None:
        self.simulation, self.values = simulation, PathValues(simulation.layout, size, records)
        self.paths = simulation.antithetic_paths(size, generator(*stream))
        self.stand_on(simulation.last)

    def state(self, date: int) -> Array:
        return self.paths[date - self.simulation.first]

    def stand_on(self, date: int) -> None:
        simulation, state = self.simulation, self.state(date)
        self.date, self.table = date, simulation.table(date, state)
        if date < simulation.last:
            self.pool = simulation.pool(date, state, self.table)
            self.surprises = simulation.surprises(date, state, self.state(date + 1))

    def step_back(self, regressions: Regressions) -> None:
        """Takes this date's decisions, and stands on the one before. On the first, it stops at the holds."""
        for regression in regressions.get(self.date, ()):
            regression.apply(self.values.estimates, self.values.realised, self.pool, self.surprises)
        self.values.decide(self.date, self.table, holds_only=self.date == self.simulation.first)
        if self.date > self.simulation.first:
            self.stand_on(self.date - 1)


@dataclass(frozen=True)
class FittedPolicy:
    simulation: Simulation
    regressions: Regressions
    holds: Array  # each state's on the first date, in sample

    def estimate(self, values: PathValues, date: int, state: Array, table: Table) -> None:
        """Sets each state's expected next value, at any points."""
        pool = self.simulation.pool(date, state, table)
        for regression in self.regressions.get(date, ()):
            regression.apply(values.estimates, values.realised, pool, state[:0])

    def follow(self, chunk: Chunk) -> None:
        """Leaves in the chunk what holding each state on the first date comes to, less foreseeable noise."""
        for _ in range(self.simulation.first, self.simulation.last + 1):
            chunk.step_back(self.regressions)


def fit(simulation: Simulation, paths: int, seed: int) -> FittedPolicy:
    sizes, dates = simulation.chunk_sizes(paths), range(simulation.last - 1, simulation.first - 1, -1)
    regressions: Regressions = {}
    chunks: dict[int, Chunk] = {}

    def prepare(index: int) -> None:
        """Designing is mostly Python and drawing paths mostly not, so the two overlap well."""
        if index:
            chunks[index] = Chunk(simulation, sizes[index - 1], (seed, FITTING, index))
            return
        sample = simulation.antithetic_paths(min(SAMPLE, sizes[0]), generator(seed, PILOT))
        for date in dates:
            regressions[date] = list(design(simulation, date, sample[date - simulation.first], paths))

    in_parallel(prepare, range(len(sizes) + 1))
    fitted = [chunks[index] for index in sorted(chunks)]

    def sums(date: int, chunk: Chunk) -> list[Array]:
        chunk.step_back(regressions)
        return [each.sums(chunk.values.realised, chunk.pool, chunk.surprises) for each in regressions[date]]

    def holds(chunk: Chunk) -> Array:
        chunk.step_back(regressions)
        return chunk.values.realised.sum(axis=1)

    for done, date in enumerate(dates, 1):
        for regression, *parts in zip(
            regressions[date], *in_parallel(partial(sums, date), fitted), strict=True
        ):
            regression.fit(np.sum(parts, axis=0))
        progress.report("Fitting the policy", done / len(dates))
    return FittedPolicy(simulation, regressions, np.sum(in_parallel(holds, fitted), axis=0) / sum(sizes))
