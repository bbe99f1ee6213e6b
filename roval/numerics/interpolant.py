"""A costly function of a few numbers, worked out at some points and interpolated between them.

Each axis is cut into tiles at 0 and at powers of 4, so no range has to be known beforehand. A tile is halved
until a parabola along each axis fits every cell. Only the cells that are asked about are ever refined, and a
cell's fit does not depend on what else was asked, so results repeat whatever the order of the questions.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import product

import numpy as np

from roval.numerics.arrays import Array, Indices

Function = Callable[[Array], Array]  # from points, as [point, axis], to a value for each
MOST_AXES = 3
_SMALLEST_UNDEFINED = 2**-8  # An undefined region is narrowed down to cells with this share of their tile.
_BLOCK = 20_000
# These stand in place of the axis along which a cell is halved.
_FITTED, _UNTRIED, _UNDEFINED = -1, -2, -3


class Table:
    """A function that is interpolated along the axes on which the points of one question differ."""

    def __init__(self, function: Function, tolerances: tuple[float, float, float], first_tile: float) -> None:
        """Set up a table whose tiles next to 0 end at `first_tile`.

        `tolerances` are how far a parabola may miss, as a share of the function's size, with one, two and
        three axes. Each further axis multiplies the cells, so it must make do with less.
        """
        self._function, self._tolerances, self._first_tile = function, tolerances, first_tile
        self._known: dict[tuple[float, ...], float] = {}
        self._slices: dict[tuple[float | None, ...], _Interpolant] = {}

    def exact(self, points: Array) -> Array:
        """Return the function's own values, which are remembered."""
        keys = list(map(tuple, points.tolist()))
        if new := [key for key in dict.fromkeys(keys) if key not in self._known]:
            self._known.update(zip(new, self._function(np.array(new)).tolist(), strict=True))
        return np.array([self._known[key] for key in keys])

    def interpolated(self, points: Array) -> Array:
        """Return the interpolated values at finite points that differ on at most `MOST_AXES` axes."""
        moves, first = moving_axes(points), tidied(points[0])
        if not moves.any():
            return np.repeat(self.exact(first[None]), len(points))

        def along(moved: Array) -> Array:
            whole = np.tile(first, (len(moved), 1))
            whole[:, moves] = moved
            return self.exact(whole)

        key = tuple(None if is_moving else x for x, is_moving in zip(first.tolist(), moves, strict=True))
        axes = int(moves.sum())
        fresh = _Interpolant(along, axes, self._tolerances[axes - 1], self._first_tile)
        return self._slices.setdefault(key, fresh).at(points[:, moves])


def moving_axes(points: Array) -> np.ndarray:
    """Return whether the points differ on each axis by more than rounding."""
    low, high = (np.array([end(column) for column in points.T]) for end in (np.min, np.max))
    return np.asarray(high - low > 1e-12 * np.maximum(high, -low))


def tidied(points: Array) -> Array:
    """Round to 13 digits, so that points which differ only by rounding count as one."""
    return np.reshape([float(f"{x:.13g}") for x in points.flat], points.shape)


@dataclass
class _Cell:
    low: Array
    high: Array
    share: float = 1.0  # of its tile's volume
    size: float = math.nan  # of the function in its tile
    axis: int = _UNTRIED
    lower_half: int = 0  # The upper half is the next cell.
    fit: Array = field(default_factory=lambda: np.zeros(0))  # the weight of each function in `_basis`


class _Interpolant:
    def __init__(self, function: Function, axes: int, tolerance: float, first_tile: float) -> None:
        self._function, self._axes, self._first_tile = function, axes, first_tile
        self._tolerance = tolerance
        self._cells: list[_Cell] = []
        self._tiles: dict[tuple[int, ...], int] = {}  # the cell that each tile is
        self._lock = threading.Lock()

    def at(self, points: Array) -> Array:
        with self._lock:
            places = self._cells_of(points)
            cells = list(self._cells)
        blank = np.full(len(_nodes(self._axes)[0]) + 2 * self._axes, np.nan)
        fits = np.array([cell.fit if cell.axis == _FITTED else blank for cell in cells])
        lows, highs = np.array([(cell.low, cell.high) for cell in cells]).swapaxes(0, 1)
        values = np.empty(len(points))
        for block in (slice(first, first + _BLOCK) for first in range(0, len(points), _BLOCK)):
            own = places[block]
            within = (2 * points[block] - (lows + highs)[own]) / (highs - lows)[own]
            values[block] = np.einsum("bp,pb->p", _basis(within), fits[own])
        if (undefined := np.isnan(values)).any():
            values[undefined] = self._function(points[undefined])
        return values

    def _cells_of(self, points: Array) -> Indices:
        """Return the cell that each point lies in, halving cells until all of those fit."""
        places, moving = self._tiles_of(points), np.arange(len(points))
        while len(moving):
            reached = np.flatnonzero(np.bincount(places[moving])).tolist()
            self._try([self._cells[x] for x in reached if self._cells[x].axis == _UNTRIED])
            axes, halves, cuts = np.zeros((3, len(self._cells)))
            for index in reached:
                cell = self._cells[index]
                axes[index], halves[index] = cell.axis, cell.lower_half
                cuts[index] = (cell.low + cell.high)[max(cell.axis, 0)] / 2
            moving = moving[axes[places[moving]] >= 0]
            own = places[moving]
            places[moving] = halves[own] + (points[moving, axes[own].astype(np.int64)] > cuts[own])
        return places

    def _tiles_of(self, points: Array) -> Indices:
        # Along an axis, tile 0 runs from 0 to `first_tile`, and tile -1 is its mirror image.
        steps = np.ceil(np.log2(np.maximum(np.abs(points) / self._first_tile, 1)) / 2).astype(np.int64)
        numbers = np.where(points < 0, -1 - steps, steps)
        least = numbers.min(axis=0)
        counts = numbers.max(axis=0) - least + 1
        codes = np.ravel_multi_index(tuple((numbers - least).T), counts)
        cells = np.zeros(counts.prod(), dtype=np.int64)
        for code in np.flatnonzero(np.bincount(codes)):
            tile = tuple((least + np.unravel_index(code, counts)).tolist())
            if tile not in self._tiles:
                self._tiles[tile] = len(self._cells)
                self._cells.append(_Cell(*np.array([self._ends(number) for number in tile]).T))
            cells[code] = self._tiles[tile]
        return cells[codes]

    def _ends(self, tile: int) -> tuple[float, float]:
        step = tile if tile >= 0 else -1 - tile
        far = self._first_tile * 4.0**step
        near = far / 4 if step else 0.0
        return (near, far) if tile >= 0 else (-far, -near)

    def _try(self, cells: list[_Cell]) -> None:
        """Fit each cell, or halve it. The function is read for all of them at once."""
        if not cells:
            return
        nodes = np.vstack(_nodes(self._axes))
        points = [(cell.low + cell.high + nodes * (cell.high - cell.low)) / 2 for cell in cells]
        values = self._function(np.vstack([np.zeros(self._axes), *points]))
        # Where a function dies away, its own size would ask for needless accuracy. Its value at 0 is a floor.
        floor = abs(float(values[0])) if np.isfinite(values[0]) else 0.0
        for cell, own in zip(cells, values[1:].reshape(len(cells), -1), strict=True):
            is_finite = np.isfinite(own)
            if is_finite.all():
                cell.size = max(float(np.abs(own).max()), floor) if math.isnan(cell.size) else cell.size
                self._fit(cell, own)
            elif is_finite.any() and cell.share > _SMALLEST_UNDEFINED:
                self._halve(cell, _widest(cell))
            else:
                cell.axis = _UNDEFINED

    def _fit(self, cell: _Cell, values: Array) -> None:
        grid, on_axes, off_axes = _nodes(self._axes)
        fit = np.append(values[: len(grid)], np.zeros(len(on_axes)))
        misses = values[len(grid) :] - fit @ _basis_at_tests(self._axes)
        by_axis = np.abs(misses[: len(on_axes)]).reshape(self._axes, 2).max(axis=1)
        # A small cell counts for little in an expectation, so it may miss by more. A jump thus ends halving.
        allowed = self._tolerance * cell.size / math.sqrt(cell.share)
        if by_axis.max() > allowed:
            self._halve(cell, int(by_axis.argmax()))
        elif len(off_axes) and np.abs(misses).max() > 2 * allowed:
            self._halve(cell, _widest(cell))
        else:
            fit[len(grid) :] = misses[: len(on_axes)]
            cell.axis, cell.fit = _FITTED, fit

    def _halve(self, cell: _Cell, axis: int) -> None:
        is_cut, middle = np.arange(self._axes) == axis, (cell.low + cell.high) / 2
        cell.axis, cell.lower_half = axis, len(self._cells)
        self._cells += [
            _Cell(cell.low, np.where(is_cut, middle, cell.high), cell.share / 2, cell.size),
            _Cell(np.where(is_cut, middle, cell.low), cell.high, cell.share / 2, cell.size),
        ]


def _widest(cell: _Cell) -> int:
    """Return the axis along which a cell is widest, for its distance from 0."""
    return int(((cell.high - cell.low) / np.maximum(cell.high, -cell.low)).argmax())


@cache
def _nodes(axes: int) -> tuple[Array, Array, Array]:
    """Return where a cell from -1 to 1 is read: on a grid, and at tests on its axes and on its diagonals."""
    grid = np.array(list(product((-1.0, 0.0, 1.0), repeat=axes)))
    on_axes = np.array([side * unit for unit in np.eye(axes) for side in (-0.5, 0.5)])
    off_axes = np.array(list(product((-0.5, 0.5), repeat=axes))) if axes > 1 else np.zeros((0, 1))
    return grid, on_axes, off_axes


@cache
def _basis_at_tests(axes: int) -> Array:
    return _basis(np.vstack(_nodes(axes)[1:]))


def _basis(points: Array) -> Array:
    """Return the functions that a fit weighs, as [function, point].

    First come the products of parabolas, each 1 at one node of the grid. Then come the quartics that are 1 at
    one test on an axis, and 0 on the grid.
    """
    products, quartics = np.ones((1, len(points))), []
    for x in points.T:
        bump = 1 - x * x
        parabolas = np.array([x * (x - 1) / 2, bump, x * (x + 1) / 2])
        products = (products[:, None] * parabolas).reshape(-1, len(x))
        quartics += [8 / 3 * bump * x * (x + side) for side in (-0.5, 0.5)]
    return np.vstack([products, *quartics])
