"""Array types, and the two or three small things that everything does with arrays."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Values = Array | float


def common_shape(*arrays: Values) -> tuple[int, ...]:
    return np.broadcast_shapes(*map(np.shape, arrays))


def flattened(arrays: Mapping[str, Values], shape: tuple[int, ...]) -> dict[str, Array]:
    return {name: np.broadcast_to(values, shape).ravel() for name, values in arrays.items()}
