"""One operating year's rows, and the most that a dispatch can earn on them.

Each of a dispatch's terms is a sum of parts. A part is a coefficient, which is fixed over the year, times a
shape that changes row by row: `spread * hourly + 5` has the coefficients `spread` and 5. A shape may also
read inputs that cannot be taken out in front of it, as `level` in `max(level * hourly, 0)`. A *point* lists
the coefficients, and then those inputs.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.formula import dispatch as term
from roval.models.formula.dispatch import Dispatch, broken_rule
from roval.models.formula.evaluate import evaluate
from roval.models.formula.tree import Node
from roval.models.series.averaging import input_name
from roval.numerics.arrays import Array, Indices
from roval.numerics.dispatch.schedule import EXACT, Terms, best_margin
from roval.numerics.interpolant.table import MOST_AXES, Fidelity, Table, moves
from roval.numerics.threads import in_parallel

# The margin is proportional to the first group of terms taken together, and likewise to the second.
MONEY = (term.PRICE, term.WEAR)
CAPACITY = (term.POWER, term.ENERGY, term.GENERATION, term.EXPORT, term.IMPORT)
_FEW_POINTS = 32  # Up to this many points are each solved, and more are read from a table.
_TOLERANCES = {1: 3e-4, 2: 2e-3, 3: 1e-2}  # By the number of axes, as each multiplies a table's cells.
_FIRST_TILE = 0.25
_GAP_IN_A_TABLE = 1e-5  # A table's points are solved only to this share, which is far within its tolerance.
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

    def _margin(self, unit: int | None, gap: float, point: Array) -> float:
        """Return the margin at a point that `_per_unit` has scaled, and whose `unit` it has left out."""
        if unit is not None:
            point = point.copy()
            point[unit] = 1 - np.abs(point[self._columns(MONEY)]).sum()
        values = self.values(point)
        return math.nan if self.fault(values) else best_margin(self.terms(values), gap)

    @cached_property
    def _tables(self) -> Callable[[int | None, float], Table]:
        def table(unit: int | None, gap: float) -> Table:
            solve = partial(in_parallel, partial(self._margin, unit, gap))
            return Table(lambda points: np.array(solve(points)), self._tolerance, _FIRST_TILE)

        return cache(table)

    def _tolerance(self, moving: list[int]) -> float:
        # The margin has sharp corners where a store's hours are whole, and the best size often lies at one.
        # Tables over the energy can afford to follow them, because all ages share those tables.
        follows_energy = not set(moving).isdisjoint(self._columns((term.ENERGY,)))
        return _TOLERANCES[len(moving)] / (10 if follows_energy else 1)

    def _columns(self, group: tuple[str, ...]) -> list[int]:
        return [number for number, name in enumerate(self.dispatch.terms) if name in group]

    def margins(self, columns: list[Array], fidelity: Fidelity, varied: frozenset[int]) -> Array:
        """Return the margin at each point, or NaN where a term is out of its range.

        Each of the `columns` has one entry of a point: at every point, or once if it is the same at all. The
        `varied` ones will take many other values in later calls.
        """
        if not all(np.isfinite(x).all() for x in columns):
            points = np.array(np.broadcast_arrays(*columns))
            is_finite, margins = np.isfinite(points).all(axis=0), np.full(points.shape[1], np.nan)
            if is_finite.any():
                margins[is_finite] = self.margins(list(points[:, is_finite]), fidelity, varied)
            return margins
        scaled = self._per_unit(columns, varied)
        is_few = max(map(len, columns)) <= _FEW_POINTS and not scaled.varied
        if is_few or fidelity is Fidelity.EXACT:
            return scaled.scale * self._tables(scaled.unit, EXACT).exact(scaled.columns)
        # Scaling may have made all the points one. That is solved exactly, and not to a table's gap.
        if not scaled.varied and not any(map(moves, scaled.columns)):
            return scaled.scale * self._tables(scaled.unit, EXACT).exact([x[:1] for x in scaled.columns])
        tabled = self._tables(scaled.unit, _GAP_IN_A_TABLE).interpolated(
            scaled.columns, scaled.varied, fidelity is Fidelity.COARSE
        )
        if tabled is None:
            message = (
                f"more than {MOST_AXES} of its amounts move with factors or ranged choices, "
                "which is too many to tabulate. Let fewer of those into it, or list a choice's values"
            )
            raise RefusedError(Fault(message, key=f"dispatch.{self.dispatch.name}"))
        return scaled.scale * tabled

    def _per_unit(self, columns: list[Array], varied: frozenset[int]) -> "_Scaled":
        """Scale the points so that a table needs up to two axes fewer.

        Doubling the price and the wear doubles the margin, so their coefficients are divided by the sum of
        their sizes. The first that is always positive then follows from the others, and is left out. If that
        one is steady, they are divided by it alone. Doubling every MW and MWh doubles the margin too, so
        those are divided by the first of them that is always positive. A group with no such coefficient stays
        as it is.
        """
        money, capacities = self._columns(MONEY), self._columns(CAPACITY)
        unit, capacity = (
            next((x for x in group if columns[x].min() > 0), None) for group in (money, capacities)
        )
        size = np.ones(1) if capacity is None else columns[capacity]
        total = np.ones(1) if unit is None else np.asarray(sum(np.abs(columns[x]) for x in money))
        if unit is not None and unit not in varied and not moves(columns[unit]):
            total, unit = columns[unit], None  # Dividing by the sum would make the steady ones move.
        divisors = dict.fromkeys(capacities, size) | dict.fromkeys(money, total)
        scaled = [
            np.zeros(1) if n == unit else x / divisors[n] if n in divisors else x
            for n, x in enumerate(columns)
        ]
        # Whatever is divided by a varied amount is varied too.
        varied = varied.union(money if unit is not None and not varied.isdisjoint(money) else ())
        varied = varied.union(capacities if capacity in varied else ())
        return _Scaled(scaled, size * total, unit, sorted(n for n in varied - {capacity} if scaled[n].any()))


class _Scaled(NamedTuple):
    columns: list[Array]
    scale: Array  # what the margins at these points must be multiplied by
    unit: int | None  # the column of money that is left out
    varied: list[int]
