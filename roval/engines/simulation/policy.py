"""A policy fitted by least squares (Longstaff and Schwartz), and following it on other paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roval import progress
from roval.engines.simulation.chunk import Values
from roval.engines.simulation.paths import FITTING, Simulation, chunk_sizes
from roval.engines.simulation.regression import Regression, design
from roval.models.problem import Function
from roval.models.sampling import antithetic, generator
from roval.numerics.arrays import Array
from roval.numerics.threads import in_parallel


class Chunk:
    """Some paths, standing on one date with what its regression needs."""

    def __init__(
        self, simulation: Simulation, size: int, stream: Sequence[int], records: bool = False
    ) -> None:
        self.simulation, self.values = simulation, Values(simulation.layout, size, records)
        self.paths = simulation.paths(
            size, antithetic(generator(*stream), len(simulation.market.factors), size)
        )

    def state(self, date: int) -> Array:
        return self.paths[date - self.simulation.first]

    def stand_on(self, date: int) -> None:
        self.date, self.table = date, self.simulation.table(date, self.state(date))

    def read(self, regression: Regression) -> None:
        state = self.state(self.date)
        self.inputs = regression.inputs(self.simulation, state, self.table)
        self.surprises = self.simulation.surprises(self.date, state, self.state(self.date + 1))

    def decide(self, regression: Regression | None, holds_only: bool = False) -> None:
        if regression:
            regression.apply(self.values.estimates, self.values.realised, self.inputs, self.surprises)
        self.values.decide(self.date, self.table, holds_only)


@dataclass(frozen=True)
class Policy:
    simulation: Simulation
    regressions: dict[int, Regression]  # for every date but the last
    holds: Array  # each state's on the first date, in sample

    def follow(self, chunk: Chunk, holds_only: bool = True) -> Array:
        """What holding each state on the first date comes to on each path, less its foreseeable noise."""
        for date in range(self.simulation.layout.last, self.simulation.first - 1, -1):
            chunk.stand_on(date)
            if regression := self.regressions.get(date):
                chunk.read(regression)
            chunk.decide(regression, holds_only and date == self.simulation.first)
        return chunk.values.realised


def fit(simulation: Simulation, features: tuple[Function, ...], paths: int, seed: int) -> Policy:
    sizes, last = chunk_sizes(paths), max(simulation.layout.last, simulation.first)
    chunks = in_parallel(
        lambda index: Chunk(simulation, sizes[index], (seed, FITTING, index)), range(len(sizes))
    )
    regressions: dict[int, Regression] = {}

    def plan(date: int) -> Regression:
        sample = chunks[0].state(date)[:, :4096]
        return design(simulation, date, features, sample, simulation.table(date, sample), paths)

    for date in range(last - 1, simulation.first - 1, -1):
        regressions[date] = regression = plan(date)

        def advance(chunk: Chunk, date: int = date, regression: Regression = regression) -> Array:
            if date + 1 == last:
                chunk.stand_on(last)
            chunk.decide(regressions.get(date + 1))
            chunk.stand_on(date)
            chunk.read(regression)
            return regression.sums(chunk.values.realised, chunk.inputs, chunk.surprises)

        regression.fit(np.sum(in_parallel(advance, chunks), axis=0))
        progress.report("Fitting the policy", (last - date) / (last - simulation.first))

    def holds(chunk: Chunk) -> Array:
        if not regressions:
            chunk.stand_on(last)
        chunk.decide(regressions.get(simulation.first), holds_only=True)
        return chunk.values.realised.sum(axis=1)

    return Policy(simulation, regressions, np.sum(in_parallel(holds, chunks), axis=0) / sum(sizes))
