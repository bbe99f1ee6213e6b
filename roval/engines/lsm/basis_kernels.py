"""Standardising a regression's candidate inputs on a sample, and dropping those that add nothing."""

import math

from roval.numerics.jit import F1, F2, F3, I1, kernel, subroutine

_CONSTANT = 1e-9  # a spread below this share of the mean is only rounding
_REDUNDANT = 1e-6  # the share of an input's variance that must be left once the earlier ones are taken out


@subroutine
def _dot(left: F1, right: F1) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@subroutine
def _standardise(values: F1, scaling: F1) -> None:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    middle = total / len(values)
    for i in range(len(values)):
        values[i] -= middle
    deviation = math.sqrt(_dot(values, values) / len(values))
    scale = 1 / deviation if deviation > _CONSTANT * abs(middle) else 0.0
    for i in range(len(values)):
        values[i] *= scale
    scaling[0], scaling[1] = middle, scale


@kernel
def screen(kept: I1, scaling: F3, inputs: F2, ends: I1, most: int) -> None:
    """Marks up to `most` inputs that are not, within every bin, a combination of those kept before them.

    Bin b holds inputs[:, ends[b] : ends[b + 1]], which Gram-Schmidt uses up. `scaling` is [bin, input, middle
    and 1 / s.d.].
    """
    for index in range(len(inputs)):
        left = 0.0
        for b in range(len(scaling)):
            row = inputs[index, ends[b] : ends[b + 1]]
            _standardise(row, scaling[b, index])
            for earlier in range(index):
                if kept[earlier]:
                    unit = inputs[earlier, ends[b] :]
                    along = _dot(row, unit)
                    for i in range(len(row)):
                        row[i] -= along * unit[i]
            norm = _dot(row, row)
            scale = 1 / math.sqrt(norm) if norm > _CONSTANT else 0.0
            for i in range(len(row)):
                row[i] *= scale
            left += norm
        kept[index] = most > 0 and left > _REDUNDANT * inputs.shape[1]
        most -= kept[index]
