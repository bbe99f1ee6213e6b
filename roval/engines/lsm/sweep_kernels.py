"""Whole dates of lsm on one factor. A tile of paths stays in the cache from one date to the next."""

import math

import numpy as np

from roval.engines.lsm.single_input_kernels import BINS, ROOM, SUMMED, add_tile, apply_tile, find_bins
from roval.engines.simulation.kernels import decide_tile
from roval.numerics.jit import F1, F2, F3, I1, I2, U2, kernel, subroutine


@subroutine
def _levels(target: F1, halves: F2, centres: F1, row: int, offset: int, is_ratio: int, side: int) -> None:
    """Side 1 is the mirror image."""
    centre, half = centres[row], halves[row, offset:]
    if not is_ratio:
        for i in range(len(target)):
            target[i] = centre + (1 - 2 * side) * half[i]
    elif side:
        for i in range(len(target)):
            target[i] = centre / half[i]
    else:
        for i in range(len(target)):
            target[i] = centre * half[i]


@subroutine
def _line(target: F1, levels: F1, line: F1) -> None:
    value, slope, at = line[0], line[1], line[2]
    for i in range(len(target)):
        target[i] = value + slope * (levels[i] - at)


@subroutine
def _to_surprises(following: F1, levels: F1, mean: F1) -> None:
    intercept, slope = mean[0], mean[1]
    for i in range(len(following)):
        following[i] -= intercept + slope * levels[i]


@kernel
def sweep(
    values: F2, codes: U2, first: int, last: int,
    states: I2, flows: I2, scales: F1, discounts: F1, order: I2, groups: I1, moves: I2, rows: I2, work: F3,
    halves: F2, centres: F1, is_ratio: int, start: int, mean: F1,
    amounts: F3, guides: F2, spans: I2, edges: F2, carried: I1, fits: F3, sums: F3,
) -> None:  # fmt: skip
    """Decides from date `last` back to `first`. Unless `sums` is empty, it gets those of the date before.

    The paths begin on date `start`. `spans` has the rows of `carried` and `fits` that belong to each date.
    """
    half, tile = halves.shape[1], work.shape[2]
    estimates, table = np.zeros((len(states), tile)), np.empty((len(rows), tile))
    buffers, places = np.empty((3, ROOM)), np.empty(SUMMED, np.int64)
    for offset in range(0, half, tile):
        size = min(tile, half - offset)
        for side in range(2):
            at, bins, guide = side * half + offset, places[:size], buffers[2, :size]
            _levels(buffers[(last + 1) & 1, :size], halves, centres, last + 1 - start, offset, is_ratio, side)
            for date in range(last, first - 1, -1):
                x, s = buffers[date & 1, :size], buffers[(date + 1) & 1, :size]
                _levels(x, halves, centres, date - start, offset, is_ratio, side)
                _to_surprises(s, x, mean)
                _line(guide, x, guides[date])
                find_bins(bins, guide, edges[date])
                for fit in range(spans[date, 0], spans[date, 1]):
                    state = carried[fit]
                    apply_tile(estimates[state], values[state, at:], bins, x, s, fits[fit].ravel())
                for index in range(len(table)):
                    if not math.isnan(amounts[date, index, 2]):
                        _line(table[index, :size], x, amounts[date, index])
                decide_tile(
                    size, values, codes, at, estimates, table, 0, date, 0,
                    states, flows, scales, discounts, order, groups, moves, rows, work,
                )  # fmt: skip
    if not len(sums):
        return
    date, binned, ends = first - 1, np.empty((3, BINS * ROOM)), np.empty(BINS, np.int64)
    own, scaling = carried[spans[date, 0] : spans[date, 1]], fits[spans[date, 0]]
    for offset in range(0, half, SUMMED):
        size = min(SUMMED, half - offset)
        x, s, guide, bins = buffers[0, :size], buffers[1, :size], buffers[2, :size], places[:size]
        for side in range(2):
            _levels(x, halves, centres, date - start, offset, is_ratio, side)
            _levels(s, halves, centres, first - start, offset, is_ratio, side)
            _to_surprises(s, x, mean)
            _line(guide, x, guides[date])
            find_bins(bins, guide, edges[date])
            add_tile(sums, values, side * half + offset, own, bins, x, s, scaling, binned, ends)
