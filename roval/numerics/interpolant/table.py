"""A costly function of several numbers, of which only a few differ between the points of one question."""

from collections.abc import Callable, Collection, Sequence
from enum import Enum, auto

import numpy as np

from roval.numerics.arrays import Array
from roval.numerics.interpolant.cells import Cells, Function

MOST_AXES = 3
Columns = Sequence[Array]  # Each argument's value at every point, or its one value at them all.


class Fidelity(Enum):
    """How a costly function is read at many points."""

    EXACT = auto()
    TABLED = auto()
    COARSE = auto()  # from the same table by a lower degree, so that the difference shows the table's error


class Table:
    """A function that is interpolated over the arguments that move, and is exact in the others."""

    def __init__(
        self, function: Function, tolerance: Callable[[list[int]], float], first_tile: float
    ) -> None:
        """Set up a table whose tiles next to 0 end at `first_tile`.

        Given which arguments move, `tolerance` says how far a fit may miss, as a share of the function's
        size.
        """
        self._function, self._tolerance, self._first_tile = function, tolerance, first_tile
        self._known: dict[tuple[float, ...], float] = {}
        self._slices: dict[tuple[float | None, ...], Cells] = {}  # by the arguments that do not move

    def exact(self, columns: Columns) -> Array:
        """Return the function's own values. Points that differ only by rounding count as one."""
        points = np.array(np.broadcast_arrays(*columns)).T
        return self._remembered(np.reshape([_tidied(x) for x in points.flat], points.shape))

    def _remembered(self, points: Array) -> Array:
        keys = list(map(tuple, points.tolist()))
        if new := [key for key in dict.fromkeys(keys) if key not in self._known]:
            self._known.update(zip(new, self._function(np.array(new)).tolist(), strict=True))
        return np.array([self._known[key] for key in keys])

    def interpolated(
        self, columns: Columns, varied: Collection[int] = (), is_coarse: bool = False
    ) -> Array | None:
        """Return the values at finite points, or None if more than `MOST_AXES` arguments move.

        The `varied` arguments will differ in later questions, so they count as moving while there is room.
        """
        moving = [number for number, column in enumerate(columns) if moves(column)]
        if len(moving) > MOST_AXES:
            return None
        moving = sorted(list(dict.fromkeys([*moving, *varied]))[:MOST_AXES])
        if not moving:
            return self.exact([column[:1] for column in columns])
        key = tuple(None if number in moving else _tidied(x[0]) for number, x in enumerate(columns))

        def along(moved: Array) -> Array:
            whole = np.tile(np.array(key, dtype=float), (len(moved), 1))
            whole[:, moving] = moved
            return self._remembered(whole)

        if key not in self._slices:
            cells = Cells(along, len(moving), self._tolerance(moving), self._first_tile)
            self._slices.setdefault(key, cells)  # Another thread may have been quicker.
        points = np.array(np.broadcast_arrays(*(columns[number] for number in moving)))
        return self._slices[key].at(points, is_coarse)


def moves(column: Array) -> bool:
    """Whether an argument differs between the points by more than rounding."""
    low, high = (float(column.min()), float(column.max())) if len(column) > 1 else (0.0, 0.0)
    return high - low > 1e-12 * max(high, -low)


def _tidied(number: float) -> float:
    return float(f"{number:.13g}")
