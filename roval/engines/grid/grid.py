"""A lattice's nodes: axes side by side, then a batch axis for lattices that differ only in their origin."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from roval.engines.grid.axes import TREE_SPAN, Axes, DiscreteAxes, MeshAxes, Terms
from roval.engines.grid.crr import CrrAxes, crr_factors
from roval.models.market.market import Levels, Market
from roval.numerics.arrays import Array, Indices, Values, common_shape
from roval.numerics.mesh import Mesh, decompose, node_counts, sheared_deviations
from roval.numerics.transition import Transition

_SMALL = 10_000  # A grid with fewer nodes than this keeps its transition for reuse.
# An axis with jumps has at most this many units to its edge, as its stencil is about as long as the axis.
_MOST_UNITS = 400


@dataclass(frozen=True, eq=False)
class Scheme:
    """The axes of a lattice. The first moves once a period, and the others `substeps` times."""

    axes: tuple[Axes, ...]
    period: float
    substeps: int = 1
    is_tree: bool = True
    taps: float = 2.0  # about how many multiplications a node takes each period
    # The transitions of small grids are kept here, by their number of nodes.
    transitions: dict[int, Transition] = field(default_factory=dict)

    @property
    def nodes(self) -> int:
        return math.prod(count for axes in self.axes for count in axes.counts)


@lru_cache(maxsize=16)  # The cases of a sweep mostly share their tree.
def tree_scheme(market: Market, period: float, periods: int, substeps: int) -> Scheme:
    """Return the textbook tree: CRR for GBM, and Hull and White's trinomial tree for other diffusions."""
    on_crr = crr_factors(market, period * max(periods, 1), max(periods, 1), substeps)
    axes: list[Axes] = [DiscreteAxes(market, period, periods)]
    if on_crr:
        axes.append(CrrAxes(market.only(on_crr), period, periods, substeps))
    if rest := [name for name in market.diffusions if name not in on_crr]:
        shear, variances = decompose(market.covariance(rest, period / substeps))
        spacings = np.sqrt(3 * variances)
        spread = sheared_deviations(shear, market.covariance(rest, period * periods))
        bands = (
            (TREE_SPAN + 3 * market.log_deviation(period * periods))
            * spread
            / np.where(spacings, spacings, np.inf)
        )
        halves = np.ceil(bands).astype(int)
        mesh = Mesh(shear, halves * spacings, tuple(int(half) * 2 + 1 for half in halves))
        axes.append(MeshAxes(market, rest, mesh, period, substeps, None))
    return Scheme(tuple(axes), period, substeps, taps=2.0 * substeps * max(len(market.factors), 1) ** 2)


def mesh_scheme(
    market: Market,
    period: float,
    periods: int,
    density: float,
    span: float,
    covered: Mapping[str, float] | None = None,
    most_nodes: float = math.inf,
) -> Scheme:
    """Return a mesh with `density` nodes to one period's s.d., which reaches `span` s.d. at the horizon.

    With `covered`, it also reaches that far from the mean path along each factor, in that order, and is finer
    along the last.
    """
    names, years = list(covered or market.mesh_order), period * max(periods, 1)
    shear, variances = decompose(market.covariance(names, period))
    spread = sheared_deviations(shear, market.covariance(names, years))
    tilt = 2 if len(names) == 1 else 1
    half_widths = (span + tilt * market.log_deviation(years)) * spread
    # Factors that nearly repeat each other differ by almost nothing in one period, but may drift apart.
    unit = np.maximum(np.sqrt(variances), spread / math.sqrt(4 * max(periods, 1)))
    if market.jumps:
        half_widths = np.hypot(half_widths, market.jump_reaches(names, years, span))
        sizes = [market.jumps[name].typical_size / 2 if name in market.jumps else 0.0 for name in names]
        # Small jumps under a wide diffusion need no finer mesh, and a faint diffusion need not be resolved.
        unit = np.where(unit > 0, np.maximum(unit, half_widths / _MOST_UNITS * np.sign(sizes)), sizes)
        spread = np.maximum(spread, sizes)
    wanted = np.zeros(len(names))
    if covered:
        half_widths = half_widths + np.abs(np.linalg.inv(shear)) @ list(covered.values())
        # The other factors are only read at one level, so they can be coarser.
        coarse = np.maximum(np.sqrt(unit * spread) * (1 if len(names) < 3 else 2), half_widths / 12)
        unit = np.append(coarse[:-1], max(unit[-1], half_widths[-1] / 1000))
    np.divide(2 * density * half_widths, unit, out=wanted, where=half_widths > 0)
    discrete = DiscreteAxes(market, period, periods)
    mesh = Mesh(shear, half_widths, node_counts(wanted, most_nodes / math.prod(discrete.counts)))
    reach = span + tilt * market.log_deviation(period)
    taps = sum(
        max(5, 2 * reach * math.sqrt(variance) / mesh.spacing(axis))
        for axis, variance in enumerate(variances)
    )
    taps += sum(len(each.weights) for each in market.jump_stencils(names, mesh, period))
    return Scheme(
        (discrete, MeshAxes(market, names, mesh, period, 1, reach)),
        period,
        is_tree=not market.shocks,
        taps=taps + 2,
    )


class Grid:
    def __init__(self, scheme: Scheme, origin: Levels, date: int = 0) -> None:
        """Place a scheme's root at `origin` on `date`.

        If `origin` has arrays, they make a batch of lattices.
        """
        self.scheme, self.origin, self.date = scheme, origin, date
        (batch,) = common_shape(np.zeros(1), *origin.values())
        self.shape = (*(count for axes in scheme.axes for count in axes.counts), batch)
        self.size = math.prod(self.shape)
        root = int(
            np.ravel_multi_index((*(index for axes in scheme.axes for index in axes.root), 0), self.shape)
        )
        self.roots = slice(root, root + batch)
        moving = any(axes.counts and not isinstance(axes, CrrAxes) for axes in scheme.axes)
        self.cycle = 0 if moving else 2

    def _placed(self) -> Iterator[tuple[Axes, int]]:
        first_axis = 0
        for axes in self.scheme.axes:
            if axes.counts:
                yield axes, first_axis
            first_axis += len(axes.counts)

    @cached_property
    def transition(self) -> Transition:
        kept = self.scheme.transitions if self.size < _SMALL else {}
        if self.size not in kept:
            kept[self.size] = self._build_transition()
        return kept[self.size]

    def _build_transition(self) -> Transition:
        once: Terms = []
        stages: list[Terms] = [[[]], [[]]]
        for axes, first_axis in self._placed():
            even = axes.terms(first_axis, False)
            if isinstance(axes, DiscreteAxes):
                once = even
                continue
            odd = axes.terms(first_axis, True) if isinstance(axes, CrrAxes) else even
            stages = [
                [a + b for a in stage for b in terms]
                for stage, terms in zip(stages, (even, odd), strict=True)
            ]
        return Transition(self.shape, stages[0], stages[1], once, self.scheme.substeps)

    @cached_property
    def smooth_strides(self) -> Indices:
        """The strides of the axes on which a node stands for a cell, as on a mesh but not a tree."""
        first = len(self.shape) - 1 if self.scheme.is_tree else len(self.scheme.axes[0].counts)
        axes = [axis for axis in range(first, len(self.shape) - 1) if self.shape[axis] > 1]
        return np.array([math.prod(self.shape[axis + 1 :]) for axis in axes], dtype=np.int64)

    def cell_share(self, holds: Values, margin: Values) -> Values:
        """Return the share of each cell in which a comparison holds, if its margin is linear there."""
        margin = np.broadcast_to(margin, np.broadcast_shapes(np.shape(margin), (1,) * len(self.shape)))
        axes = range(len(self.scheme.axes[0].counts) - len(self.shape), -1)
        slope = np.sqrt(sum(np.gradient(margin, axis=axis) ** 2 for axis in axes if margin.shape[axis] > 1))
        return np.where(slope > 0, np.clip(0.5 + margin / np.where(slope > 0, slope, 1.0), 0, 1), holds)

    def gather(
        self, read: Callable[[Axes, Indices], Mapping[str, Any] | Sequence[Any]], first: int, last: int
    ) -> dict[Any, Array]:
        """Call `read` on each set of axes, and shape what it gives to broadcast over [date, *shape]."""
        gathered: dict[Any, Array] = {}
        for axes, first_axis in self._placed():
            periods = np.arange(first - self.date, last + 1 - self.date).reshape(
                (-1,) + (1,) * (len(axes.counts) + 1)
            )
            found = read(axes, periods)
            after = len(self.shape) - 1 - first_axis - len(axes.counts)
            for key, x in found.items() if isinstance(found, Mapping) else enumerate(found, first_axis):
                gathered[key] = x.reshape(
                    x.shape[:1] + (1,) * first_axis + x.shape[1:-1] + (1,) * after + x.shape[-1:]
                )
        return gathered

    def positions(self, date: int | Indices, levels: Levels) -> Array:
        """Return the fractional positions of some points among the nodes of a mesh, as [axis, point]."""
        places = [
            place
            for axes, _ in self._placed()
            if isinstance(axes, DiscreteAxes | MeshAxes)
            for place in axes.positions(self.origin, date - self.date, levels)
        ]
        return np.array(np.broadcast_arrays(*places, 0.0, *levels.values())[: len(places) + 1])

    def levels_on(self, first: int, last: int) -> tuple[Values, Levels]:
        times = self.scheme.period * np.arange(first, last + 1).reshape((-1,) + (1,) * len(self.shape))
        levels = self.gather(lambda axes, periods: axes.levels(self.origin, periods), first, last)
        return times if last > first else self.scheme.period * first, levels
