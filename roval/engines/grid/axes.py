"""The kinds of axis in a grid. Each places some factors, and gives their moves as stencils."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from roval.models.market.market import Levels, Market
from roval.numerics.arrays import Array, Indices, Values
from roval.numerics.mesh import Mesh, decompose
from roval.numerics.transition import Stencil

Terms = list[list[Stencil]]
TREE_SPAN = 8.5  # A tree is cut off at this many standard deviations, as what lies beyond is below rounding.


class Axes(Protocol):
    """Some of a grid's axes, with the factors that lie along them.

    Arrays are shaped [date, own axes..., batch], and `periods` counts from the lattice's origin.
    """

    counts: tuple[int, ...]
    root: tuple[int, ...]

    def terms(self, first_axis: int, odd: bool) -> Terms: ...

    def levels(self, origin: Levels, periods: Indices) -> dict[str, Array]: ...

    def downs(self, periods: Indices) -> dict[str, Indices]:
        """Return the number of moves down to each node, for the factors that are on a binomial tree."""

    def reached(self, periods: Indices) -> list[Array]: ...


def along(values: Array, axis: int, count: int) -> Array:
    """Reshape `values` to lie along one of `count` axes, between the dates' axis and the batch's."""
    return values.reshape((1,) * (1 + axis) + (-1,) + (1,) * (count - axis))


class DiscreteAxes:
    """Events and binomial factors, which move once a period."""

    def __init__(self, market: Market, period: float, periods: int) -> None:
        self.market, self.period = market, period
        self.counts = (periods + 1,) * len(market.binomials) + (2,) * len(market.events)
        self.root = (0,) * len(self.counts)
        self.indices = [
            along(np.arange(count), axis, len(self.counts)) for axis, count in enumerate(self.counts)
        ]

    def terms(self, first_axis: int, odd: bool) -> Terms:
        moves = self.market.joint_move({name: p.probability for name, p in self.market.binomials.items()})
        survivals = [float(event.survival(self.period)) for event in self.market.events.values()]
        arrivals = [np.array([survival, 1 - survival]) for survival in survivals]
        return [
            [Stencil(first_axis + axis, pair, 0) for axis, pair in enumerate(move + arrivals)]
            for move in moves
        ]

    def downs(self, periods: Indices) -> dict[str, Indices]:
        return {
            name: np.minimum(index, periods)
            for name, index in zip(self.market.binomials, self.indices, strict=False)
        }

    def levels(self, origin: Levels, periods: Indices) -> dict[str, Array]:
        levels = dict(zip(self.market.events, self.indices[len(self.market.binomials) :], strict=True))
        for name, downs in self.downs(periods).items():
            process = self.market.binomials[name]
            growth = (periods - downs) * math.log(process.up) + downs * math.log(process.down)
            levels[name] = origin[name] * np.exp(np.clip(growth, -300, 300))
        return {name: np.asarray(level, dtype=float) for name, level in levels.items()}

    def reached(self, periods: Indices) -> list[Array]:
        return [index <= periods for index in self.indices]

    def positions(self, origin: Levels, periods: int | Indices, levels: Levels) -> list[Values]:
        downs = [
            (np.log(levels[name] / origin[name]) - periods * math.log(each.up))
            / (math.log(each.down / each.up) or np.inf)
            for name, each in self.market.binomials.items()
        ]
        return [*map(np.rint, downs), *(levels[name] for name in self.market.events)]


class MeshAxes:
    """Diffusions on a sheared mesh that follows their mean path. Without a `span` it is a trinomial tree."""

    def __init__(
        self,
        market: Market,
        names: Sequence[str],
        mesh: Mesh,
        period: float,
        substeps: int,
        span: float | None,
    ) -> None:
        self.market = market
        self.processes = {name: market.diffusions[name] for name in names}
        self.mesh, self.period, self.substeps, self.span = mesh, period, substeps, span
        self.variances = decompose(market.covariance(names, period / substeps))[1]
        self.counts, self.root = mesh.counts, tuple(count // 2 for count in mesh.counts)
        self.spreads = [
            process.level(deviation[None, ..., None])
            for process, deviation in zip(self.processes.values(), mesh.deviations(), strict=True)
        ]

    def terms(self, first_axis: int, odd: bool) -> Terms:
        decay = np.array([process.decay(self.period / self.substeps) for process in self.processes.values()])
        jumps = self.market.jump_stencils(list(self.processes), self.mesh, self.period, first_axis)
        return [jumps + self.mesh.stencils(self.mesh, decay, self.variances, self.span, first_axis)]

    def downs(self, periods: Indices) -> dict[str, Indices]:
        return {}

    def levels(self, origin: Levels, periods: Indices) -> dict[str, Array]:
        levels = {}
        for (name, process), spread in zip(self.processes.items(), self.spreads, strict=True):
            centre = process.level(process.centre(origin[name], periods * self.period))
            # Today's level is kept exactly, as exp(log(x)) is not always x.
            centre = np.where(periods, centre, origin[name])
            levels[name] = centre * spread if process.logarithmic else centre + spread
        return levels

    def reached(self, periods: Indices) -> list[Array]:
        distances = [
            along(np.abs(np.arange(count) - count // 2), axis, len(self.counts))
            for axis, count in enumerate(self.counts)
        ]
        return [distance <= periods * self.substeps for distance in distances]

    def positions(self, origin: Levels, periods: int | Indices, levels: Levels) -> list[Values]:
        deviations = [
            process.latent(levels[name]) - process.centre(origin[name], periods * self.period)
            for name, process in self.processes.items()
        ]
        return self.mesh.positions(deviations)
