"""Stepping back in one kernel, where one factor moves and every amount is a straight line in it.

A date's work on a path is then so light that moving it through memory, and returning to Python where threads
must take turns, would cost more. So the kernel needs no formulas, and only one of each pair of paths is kept.
"""

import numpy as np

from roval.engines.lsm import sweep_kernels
from roval.engines.lsm.regression import Regressions
from roval.engines.lsm.single_input_kernels import BINS, FIT
from roval.engines.simulation.path_values import PathValues
from roval.engines.simulation.paths import Paths, Simulation
from roval.numerics.arrays import Array
from roval.numerics.normals import fill_deviations

_NO_SUMS = np.zeros((0, 0, 0))


def can_sweep(simulation: Simulation) -> bool:
    names, processes = set(simulation.names), simulation.market.factors.values()
    return (
        len(names) == 1
        and simulation.sampler.can_walk
        and not simulation.features
        and all(process.has_affine_mean for process in processes)
        and all(each.variables <= (names if each.affine else set()) for each in simulation.layout.index)
    )


class MirroredPaths:
    """The paths of `Simulation.antithetic_paths`, from the same random numbers."""

    def __init__(self, simulation: Simulation, size: int, random: np.random.Generator) -> None:
        ((name, process),), period = simulation.market.diffusions.items(), simulation.layout.graph.period
        origin, lags = simulation.origin[name], period * np.arange(1, simulation.last + 1 - simulation.first)
        self.centres = np.append(origin, process.level(process.centre(origin, lags)))
        self.is_ratio = process.logarithmic  # whether `halves` multiply the centres, or add to them
        self.halves = np.empty((len(self.centres), size // 2))
        decay, loading = float(process.decay(period)), float(np.sqrt(process.variance(period)))
        fill_deviations(random, self.halves, decay, loading)
        if self.is_ratio:
            np.exp(self.halves, out=self.halves)

    def __getitem__(self, index: int) -> Array:
        centre, half = self.centres[index], self.halves[index]
        levels = np.empty((2, len(half)))
        (np.multiply if self.is_ratio else np.add)(centre, half, out=levels[0])
        (np.divide if self.is_ratio else np.subtract)(centre, half, out=levels[1])
        return levels.reshape(1, -1)


class Sweep:
    """The amounts and the regressions, as the arrays that the kernel reads."""

    def __init__(self, simulation: Simulation, regressions: Regressions) -> None:
        self.simulation, layout, dates = simulation, simulation.layout, simulation.last + 1
        lone = {date: found[0] for date, found in regressions.items() if len(found) == 1}
        # A factor that barely moves may give way to an amount, as the input.
        self.served = {date: each for date, each in lone.items() if each.is_single and each.picked[1] == 0}
        self.served.pop(simulation.first, None)  # that date's decision is left to the caller
        self.amounts, self.mean = self._amounts(), np.array(simulation.mean_line(0, 0))
        self.guides, self.edges = np.zeros((dates, 3)), np.full((dates, BINS), np.inf)
        self.spans, count = np.zeros((dates, 2), dtype=np.int64), 0
        for date, regression in self.served.items():
            read, row = layout.read_on(date), regression.picked[0]
            self.guides[date] = self.amounts[date, layout.index[read[row - 1]]] if row else (0.0, 1.0, 0.0)
            self.spans[date] = count, (count := count + len(regression.carried))
            self.edges[date] = regression.edges
        self.carried = np.array([x for each in self.served.values() for x in each.carried], dtype=np.int64)
        self.fits = np.zeros((count, BINS, FIT))
        for date in self.served:
            self.note_fit(date)
        self.rows = np.ones((len(layout.index), 3), dtype=np.int64)  # of a tile's table, as `Table` has them
        self.rows[:, 0] = range(len(layout.index))

    def _amounts(self) -> Array:
        """As [date, function], a value, a slope, and the level that has that value. NaN where not read."""
        simulation, layout = self.simulation, self.simulation.layout
        (name,), first, period = simulation.names, simulation.first, layout.graph.period
        origin = float(simulation.origin[name])
        step = max(abs(origin), 1.0)
        levels = {name: np.array([[origin, origin + step]])}
        values, rows = layout.table(
            first, layout.last, lambda begin, end: (period * np.arange(begin, end + 1)[:, None], levels), (2,)
        )
        amounts = np.full((simulation.last + 1, len(layout.index), 3), np.nan)
        for function, index in layout.index.items():
            (begin, end), (row, since, count) = layout.spans[function], rows[index]
            dates = np.arange(max(begin, first), min(end, layout.last) + 1)
            at, above = values[row + (dates - since) % count].T
            amounts[dates, index] = np.column_stack([at, (above - at) / step, 0 * at + origin])
        return amounts

    def note_fit(self, date: int) -> None:
        if date in self.served:
            self.fits[slice(*self.spans[date])] = self.served[date].single_fits()

    def step_back(self, paths: Paths, values: PathValues, date: int) -> int:
        """Takes the decisions on `date` and as many before it as it can. Gives the date that is next."""
        first = date
        while first - 1 in self.served:
            first -= 1
        self._run(paths, values, first, date, _NO_SUMS)
        return first - 1

    def sums(self, paths: Paths, values: PathValues, date: int) -> Array:
        """Takes the decisions on the date after, and gives `Regression.sums` on this one."""
        self._run(paths, values, date + 1, date + 1, sums := self.served[date].no_sums())
        return sums

    def _run(self, paths: Paths, values: PathValues, first: int, last: int, sums: Array) -> None:
        assert isinstance(paths, MirroredPaths)
        sweep_kernels.sweep(
            values.realised, values.codes, first, last, *values.graph, self.rows, values.work,
            paths.halves, paths.centres, paths.is_ratio, self.simulation.first, self.mean,
            self.amounts, self.guides, self.spans, self.edges, self.carried, self.fits, sums,
        )  # fmt: skip
