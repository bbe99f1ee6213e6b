"""A function of up to three numbers, as polynomials on cells that are cut in two until they fit.

Each axis is first cut into *tiles*, at 0 and at powers of 4, so no range has to be known beforehand. A tile
is then halved until parabolas through its corners and middles also meet the function at some test points.
Only the cells that are asked about are ever tried, and a cell's fit does not depend on what else was asked.
So results repeat whatever the order of the questions.
"""

import math
import threading
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from roval.numerics.arrays import Array, Indices
from roval.numerics.interpolant.kernels import AXIS, FITTED, UNDEFINED, UNTRIED, read_cells

Function = Callable[[Array], Array]  # from points, as [point, axis], to a value for each
_SMALLEST_UNDEFINED = 2**-8  # An undefined region is narrowed down to cells with this share of their tile.


class Cells:
    def __init__(self, function: Function, axes: int, tolerance: float, first_tile: float) -> None:
        self._function, self._axes, self._tolerance, self._first_tile = function, axes, tolerance, first_tile
        # These have a row for each cell, and room for more. The first cell is all of space.
        self._links = np.array([[UNTRIED, 0]], dtype=np.int64)
        self._bounds = np.array([[-math.inf] * axes + [math.inf] * axes])
        self._fits = np.zeros((1, 3**axes + 2 * axes))
        # For each cell, its share of its tile's volume, and how large the function is in that tile.
        self._shares, self._sizes = [1.0], [math.nan]
        self._lock = threading.Lock()

    def at(self, points: Array, is_coarse: bool) -> Array:
        """Return the values at finite points, which are [axis, point]."""
        cells, values = np.zeros(points.shape[1], dtype=np.int64), np.full(points.shape[1], np.nan)

        def read(points: Array, cells: Indices, values: Array) -> tuple[Indices, Array]:
            read_cells(
                points,
                self._links,
                self._bounds,
                self._fits,
                int(is_coarse),
                np.empty(self._axes),
                cells,
                values,
            )
            return cells, values

        with self._lock:
            read(points, cells, values)
            waiting = np.arange(len(cells))
            while len(waiting := waiting[self._links[cells[waiting], AXIS] == UNTRIED]):
                self._try(np.flatnonzero(np.bincount(cells[waiting])).tolist())
                cells[waiting], values[waiting] = read(
                    points.take(waiting, axis=1), cells[waiting], values[waiting]
                )
        if (undefined := np.isnan(values)).any():
            values[undefined] = self._function(points.T[undefined])
        return values

    def _try(self, cells: list[int]) -> None:
        """Fit each cell, or cut it in two. The function is read for all of them at once."""
        if not (cells := [cell for cell in cells if not self._cut_off_a_tile(cell)]):
            return
        nodes = np.vstack(_nodes(self._axes))
        points = [(low + high + nodes * (high - low)) / 2 for low, high in map(self._ends, cells)]
        values = self._function(np.vstack([np.zeros(self._axes), *points]))
        # Where a function dies away, its own size would ask for needless accuracy. Its value at 0 is a floor.
        floor = abs(float(values[0])) if np.isfinite(values[0]) else 0.0
        for cell, own in zip(cells, values[1:].reshape(len(cells), -1), strict=True):
            is_finite = np.isfinite(own)
            if is_finite.all():
                if math.isnan(self._sizes[cell]):
                    self._sizes[cell] = max(float(np.abs(own).max()), floor)
                self._fit(cell, own)
            elif is_finite.any() and self._shares[cell] > _SMALLEST_UNDEFINED:
                self._halve(cell, self._widest_axis(cell))
            else:
                self._links[cell, AXIS] = UNDEFINED

    def _ends(self, cell: int) -> tuple[Array, Array]:
        return self._bounds[cell, : self._axes], self._bounds[cell, self._axes :]

    def _cut_off_a_tile(self, cell: int) -> bool:
        """Cut a cell that has no end along some axis, and return whether it was such a one."""
        for axis, (low, high) in enumerate(zip(*(x.tolist() for x in self._ends(cell)), strict=True)):
            if math.isinf(high - low):
                outward = max(4 * low, self._first_tile) if high > 0 else min(4 * high, -self._first_tile)
                self._cut(cell, axis, 0.0 if low < 0 < high else outward, 1.0)
                return True
        return False

    def _fit(self, cell: int, values: Array) -> None:
        """Keep the parabolas through a cell's grid if they meet its test points, and else halve the cell."""
        grid, on_axes, _ = _nodes(self._axes)
        misses = values[len(grid) :] - _parabolas_at_tests(self._axes) @ values[: len(grid)]
        by_axis = np.abs(misses[: len(on_axes)]).reshape(self._axes, 2).max(axis=1)
        # A small cell counts for little in an expectation, so it may miss by more. That also ends the halving
        # at a jump in the function, which no cell could ever fit.
        allowed = self._tolerance * self._sizes[cell] / math.sqrt(self._shares[cell])
        if by_axis.max() > allowed:
            self._halve(cell, int(by_axis.argmax()))
        elif (
            np.abs(misses).max() > 2 * allowed
        ):  # A test on a diagonal says nothing of which axis is at fault.
            self._halve(cell, self._widest_axis(cell))
        else:  # The tests on the axes have been paid for, so the fit goes through them too.
            self._fits[cell] = np.append(values[: len(grid)], misses[: len(on_axes)])
            self._links[cell, AXIS] = FITTED

    def _widest_axis(self, cell: int) -> int:
        """Return the axis along which a cell is widest, for its distance from 0."""
        low, high = self._ends(cell)
        return int(((high - low) / np.maximum(high, -low)).argmax())

    def _halve(self, cell: int, axis: int) -> None:
        low, high = self._ends(cell)
        self._cut(cell, axis, (low[axis] + high[axis]) / 2, self._shares[cell] / 2)

    def _cut(self, cell: int, axis: int, place: float, share: float) -> None:
        lower = len(self._shares)
        if lower + 2 > len(self._links):
            self._links, self._bounds, self._fits = (
                np.concatenate([x, x, x]) for x in (self._links, self._bounds, self._fits)
            )
        self._links[cell], self._links[lower : lower + 2] = (axis, lower), (UNTRIED, 0)
        self._bounds[lower : lower + 2] = self._bounds[cell]
        self._bounds[lower, self._axes + axis] = self._bounds[lower + 1, axis] = place
        self._shares += [share] * 2
        self._sizes += [self._sizes[cell]] * 2


@cache
def _nodes(axes: int) -> tuple[Array, Array, Array]:
    """Return where a cell from -1 to 1 is read: on a grid, and at tests on its axes and on its diagonals."""
    grid = np.array(list(product((-1.0, 0.0, 1.0), repeat=axes)))
    on_axes = np.array([side * unit for unit in np.eye(axes) for side in (-0.5, 0.5)])
    off_axes = np.array(list(product((-0.5, 0.5), repeat=axes))) if axes > 1 else np.zeros((0, 1))
    return grid, on_axes, off_axes


@cache
def _parabolas_at_tests(axes: int) -> Array:
    """Return the weight of each node of the grid in the parabolas' value at each test, as [test, node]."""
    grid, *tests = _nodes(axes)
    x, nodes = np.vstack(tests)[:, None], grid[None]
    return np.asarray(np.where(nodes == 0, 1 - x * x, x * (x + nodes) / 2).prod(axis=-1))
