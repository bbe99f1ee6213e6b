"""One operating year's rows, and the most that a dispatch can earn on them.

Each of a dispatch's terms is a sum of parts. A part is a coefficient, which is fixed over the year, times a
shape that changes row by row. A *point* lists the coefficients, and then any inputs that a shape itself
reads.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, partial

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.formula import dispatch as term
from roval.models.formula.dispatch import Dispatch, broken_rule
from roval.models.formula.evaluate import evaluate
from roval.models.formula.tree import Node
from roval.models.series.averaging import input_name
from roval.numerics.arrays import Array, Indices
from roval.numerics.dispatch.schedule import Terms, best_margin
from roval.numerics.interpolant import MOST_AXES, Table, moving_axes, tidied
from roval.numerics.threads import in_parallel

# The margin is proportional to the first group of terms taken together, and likewise to the second.
MONEY = (term.PRICE, term.WEAR)
CAPACITY = (term.POWER, term.ENERGY, term.GENERATION, term.EXPORT, term.IMPORT)
_FEW_POINTS = 32  # Up to this many points are each solved, and more are read from a table.
_TOLERANCES, _FIRST_TILE = (3e-4, 2e-3, 1e-2), 0.25
_ROUNDING = 1e-12  # A term that has faded to nothing may come out this far below 0.


@dataclass(frozen=True)
class Programme:
    """Years whose rows differ only in scale have the same digest, and share one programme and its table."""

    dispatch: Dispatch
    shapes: tuple[Node, ...]  # for each part, a formula of the `rows` and the inputs
    digest: bytes
    rows: Mapping[str, Array] = field(compare=False)
    hours: Array = field(compare=False)
    window_starts: Indices = field(compare=False)
    years: float = field(compare=False)  # This is 1, unless the asset's life ends sooner.

    def values(self, point: Array) -> dict[str, Array]:
        """Return each term, by row or as one number."""
        known = {**self.rows, **{input_name(number): x for number, x in enumerate(point)}}
        found: dict[str, Array] = {}
        for name, coefficient, shape in zip(self.dispatch.terms, point, self.shapes, strict=False):
            found[name] = found.get(name, 0.0) + coefficient * evaluate(shape, known)
        return {x: np.where(np.abs(values) < _ROUNDING, 0.0, values) for x, values in found.items()}

    def fault(self, values: Mapping[str, Array]) -> Fault | None:
        for name, each in values.items():
            least, most = float(each.min()), float(each.max())
            if not math.isfinite(least + most):
                return Fault("is not a finite number", key=self.dispatch.key(name))
            if rule := broken_rule(name, least, most):
                return Fault(rule, key=self.dispatch.key(name))
        return None

    def terms(self, values: Mapping[str, Array]) -> Terms:
        limits = (
            math.inf
            if term.CYCLES not in values
            else self.by_window(values[term.CYCLES] * values[term.ENERGY])
        )
        return Terms(
            price=np.broadcast_to(values[term.PRICE], self.hours.shape),
            hours=self.hours,
            power=values.get(term.POWER, 0.0),
            energy=values.get(term.ENERGY, 0.0),
            efficiency=values.get(term.EFFICIENCY, 1.0),
            wear=values.get(term.WEAR, 0.0),
            generation=values.get(term.GENERATION, 0.0),
            export_limit=values.get(term.EXPORT, math.inf),
            import_limit=values.get(term.IMPORT, math.inf),
            window_starts=self.window_starts,
            draw_limits=limits,
        )

    def by_window(self, yearly: Array) -> Array:
        """Return each window's share of an amount a year, by its length."""
        return np.add.reduceat(yearly * self.hours, self.window_starts) * (self.years / self.hours.sum())

    def _margin(self, unit: int | None, point: Array) -> float:
        """Return the margin at a point. The coefficient at `unit` is what the other money leaves of 1."""
        if unit is not None:
            point = point.copy()
            point[unit] = 1 - np.abs(point[self._columns(MONEY)]).sum()
        values = self.values(point)
        return math.nan if self.fault(values) else best_margin(self.terms(values))

    @cached_property
    def _tables(self) -> Callable[[int | None], Table]:
        def table(unit: int | None) -> Table:
            solve = partial(in_parallel, partial(self._margin, unit))
            return Table(lambda points: np.array(solve(points)), _TOLERANCES, _FIRST_TILE)

        return cache(table)

    def _columns(self, group: tuple[str, ...]) -> list[int]:
        return [number for number, name in enumerate(self.dispatch.terms) if name in group]

    def margins(self, points: Array, may_interpolate: bool) -> Array:
        """Return the margin at each point, or NaN where a term is out of its range."""
        if not (is_finite := np.isfinite(points).all(axis=1)).all():
            margins = np.full(len(points), np.nan)
            margins[is_finite] = self.margins(points[is_finite], may_interpolate) if is_finite.any() else 0.0
            return margins
        points, scale, unit = self._per_unit(points)
        if len(points) <= _FEW_POINTS or not may_interpolate:
            return scale * self._tables(unit).exact(tidied(points))
        if moving_axes(points).sum() > MOST_AXES:
            message = (
                f"its terms move in more than {MOST_AXES} independent ways, which is too many to tabulate. "
                "Let fewer factors, or choices from a range, into it"
            )
            raise RefusedError(Fault(message, key=f"dispatch.{self.dispatch.name}"))
        return scale * self._tables(unit).interpolated(points)

    def _per_unit(self, points: Array) -> tuple[Array, Array, int | None]:
        """Scale the points so that their money adds up to 1, and so that one capacity is 1.

        One coefficient of each group then follows from the others, and needs no axis in a table. So a factor
        that only scales the price needs no table at all. This returns the points, what their margins must be
        multiplied by, and the column of money that is left out, if there is one that is always positive.
        """
        points, scale = np.array(points, order="F"), np.ones(len(points))
        money, capacities = self._columns(MONEY), self._columns(CAPACITY)
        unit, capacity = (
            next((x for x in group if points[:, x].min() > 0), None) for group in (money, capacities)
        )
        if capacity is not None:
            scale *= points[:, capacity]
            points[:, capacities] /= points[:, [capacity]]
        if unit is not None:
            total = np.abs(points[:, money]).sum(axis=1)
            points[:, money] /= total[:, None]
            points[:, unit], scale = 0.0, scale * total
        return points, scale, unit
