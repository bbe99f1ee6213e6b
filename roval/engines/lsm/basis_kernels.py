"""Standardising a regression's candidate inputs on a sample, and dropping those that add nothing."""

import math

import numpy as np

from roval.numerics.jit import F1, F2, F3, I1, kernel, subroutine

_ROUNDING = 1e-12  # A row whose spread is below this share of its value counts as constant.
_CONSTANT = 1e-9  # The same share applies within one bin.
# An input is kept only if this share of its variance is left once the earlier inputs are taken out.
_REDUNDANT = 1e-6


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
def find_spreads(spreads: F1, sample: F2) -> None:
    """Write each row's s.d. to `spreads`, or 0 where that is only rounding."""
    for index in range(len(sample)):
        row, total, squares = sample[index], 0.0, 0.0
        for i in range(len(row)):
            total += row[i] - row[0]
            squares += (row[i] - row[0]) ** 2
        spread = math.sqrt(max(squares / len(row) - (total / len(row)) ** 2, 0.0))
        spreads[index] = spread if spread > _ROUNDING * abs(row[0]) else 0.0


@subroutine
def _sort_into_bins(inputs: F2, ends: I1, sample: F2, rows: I1, edges: F1) -> None:
    """Sort the sample so that bin b holds inputs[:, ends[b] : ends[b + 1]].

    `ends` must start at zero, and have one entry to spare.
    """
    places, guide = np.zeros(sample.shape[1], np.int64), sample[rows[0]]
    for edge in edges:
        for i in range(len(places)):
            places[i] += guide[i] > edge
    for i in range(len(places)):
        ends[places[i] + 2] += 1
    for b in range(2, len(ends)):
        ends[b] += ends[b - 1]
    for i in range(len(places)):
        own = places[i] + 1
        places[i], ends[own] = ends[own], ends[own] + 1
    for index in range(len(inputs)):
        source, target = sample[rows[index + 1]], inputs[index]
        for i in range(len(places)):
            target[places[i]] = source[i]


@kernel
def screen(kept: I1, scaling: F3, sample: F2, rows: I1, edges: F1, most: int) -> None:
    """Marks up to `most` inputs that are not, within every bin, a combination of those kept before them.

    `rows` are those of the guide and then the inputs. `scaling` is [bin, input, middle and 1 / s.d.].
    """
    inputs, ends = np.empty((len(kept), sample.shape[1])), np.zeros(len(scaling) + 2, np.int64)
    _sort_into_bins(inputs, ends, sample, rows, edges)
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
