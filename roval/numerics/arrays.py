"""Array types, and small things done with arrays everywhere."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Indices = NDArray[np.int64]
Values = Array | float


def common_shape(*arrays: Values) -> tuple[int, ...]:
    return np.broadcast_shapes(*map(np.shape, arrays))


def added(parts: Sequence[Values]) -> Values:
    """Add up the parts as `sum` does, without the copy that adding the first to 0 makes."""
    return reduce(add, parts) if parts else 0.0


def flattened(arrays: Mapping[str, Values], shape: tuple[int, ...]) -> dict[str, Array]:
    return {name: np.broadcast_to(values, shape).ravel() for name, values in arrays.items()}


def at_points(arrays: Mapping[str, Values], points: Indices) -> dict[str, Values]:
    """Some points of each flat array. A single number stands for all of them."""
    return {name: np.asarray(x)[points] if np.ndim(x) else x for name, x in arrays.items()}
