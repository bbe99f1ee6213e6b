"""One step of a Markov chain on a grid, taken axis by axis.

A stencil replaces each node with a weighted sum of its neighbours along one axis; past the edge, the last
node repeats. A plan has a row for each stencil, indexed [stage, term, stencil]. A stage's step is the sum
over its terms of their stencils, applied in order. Stages 0 and 1 serve even and odd sub-steps, and stage 2
runs once a period.
"""

from collections.abc import Callable

import numpy as np

from roval.numerics.jit import F1, F2, I1, I4, kernel, subroutine

# An array is seen as [outer, length, inner]. ROWS is 0 where all nodes share one stencil.
# Only the first FILLED nodes have one, and the rest become 0.
OUTER, LENGTH, INNER, TAPS, ROWS, FILLED, WEIGHTS, STARTS = range(8)
ONCE = 2
_LONG = 16  # taps


@subroutine
def copy_scaled(target: F1, source: F1, scale: float) -> None:
    for i in range(len(target)):
        target[i] = scale * source[i]


@subroutine
def add_scaled(target: F1, source: F1, scale: float) -> None:
    for i in range(len(target)):
        target[i] += scale * source[i]


@subroutine
def fill(target: F1, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@subroutine
def _convolve(target: F1, source: F1, weights: F1, stride: int) -> None:
    """target[i] = Σ weights[j] · source[i + j · stride], several taps to a pass to spare the stores."""
    taps = len(weights)
    if taps == 2:
        a, b, wa, wb = source, source[stride:], weights[0], weights[1]
        for i in range(len(target)):
            target[i] = wa * a[i] + wb * b[i]
        return
    copy_scaled(target, source, weights[0])
    j = 1
    while j + 4 <= taps:
        a, b = source[j * stride :], source[(j + 1) * stride :]
        c, d = source[(j + 2) * stride :], source[(j + 3) * stride :]
        wa, wb, wc, wd = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
        for i in range(len(target)):
            target[i] += wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]
        j += 4
    for rest in range(j, taps):
        add_scaled(target, source[rest * stride :], weights[rest])


@subroutine
def _total(weights: F1, first: int, last: int) -> float:
    total = 0.0
    for j in range(max(first, 0), last):
        total += weights[j]
    return total


@subroutine
def _node_sum(line: F1, weights: F1, row: int, taps: int, start: int, length: int) -> float:
    """`_gather` on the innermost axis. It takes no slices, as numba counts a reference for each."""
    first, last = min(max(-start, 0), taps), max(min(length - start, taps), 0)
    total = _total(weights, row, row + first) * line[0]
    total += _total(weights, row + last, row + taps) * line[length - 1]
    inside, near = max(row + first, 0), max(start, 0)  # indices that cannot be negative vectorise
    for j in range(last - first):
        total += weights[inside + j] * line[near + j]
    return total


@subroutine
def _gather(target: F1, line: F1, stencil: F1, start: int, length: int) -> None:
    """One node's sum, whose stencil may overhang the edges."""
    inner, taps = len(target), len(stencil)
    first, last = min(max(-start, 0), taps), max(min(length - start, taps), 0)
    if last > first:
        _convolve(target, line[max(start, 0) * inner :], stencil[first:last], inner)
    else:
        fill(target, 0.0)
    if first > 0:
        add_scaled(target, line, _total(stencil, 0, first))
    if last < taps:
        add_scaled(target, line[(length - 1) * inner :], _total(stencil, last, taps))


@subroutine
def _convolve_padded(target: F1, source: F1, lines: int, length: int, stencil: F1, shift: int) -> None:
    """For a long stencil on the innermost axis, such as a jump's, which overhangs the edges at most nodes."""
    padded = np.empty(length + len(stencil))
    for line in range(lines):
        for i in range(len(padded)):
            padded[i] = source[line * length + min(max(i + shift, 0), length - 1)]
        _convolve(target[line * length : (line + 1) * length], padded, stencil, 1)


@subroutine
def _step_along_axis(target: F1, source: F1, stencil_row: I1, weights: F1, starts: I1) -> None:
    length, inner, taps, rows = stencil_row[LENGTH], stencil_row[INNER], stencil_row[TAPS], stencil_row[ROWS]
    if rows == 0 and inner == 1 and taps > _LONG and taps * _LONG > length:
        shared = weights[stencil_row[WEIGHTS] : stencil_row[WEIGHTS] + taps]
        _convolve_padded(target, source, stencil_row[OUTER], length, shared, starts[stencil_row[STARTS]])
        return
    for outer in range(stencil_row[OUTER]):
        line, out = source[outer * length * inner :], target[outer * length * inner :]
        low = high = 0
        if rows == 0 and inner < 64:  # the nodes whose stencil fits form one long vector
            shift = starts[stencil_row[STARTS]]
            low, high = max(-shift, 0), min(length, length - shift - taps + 1)
            if high > low:
                stencil = weights[stencil_row[WEIGHTS] : stencil_row[WEIGHTS] + taps]
                _convolve(out[low * inner : high * inner], line[(low + shift) * inner :], stencil, inner)
        node = high if high > low == 0 else 0
        fill(out[stencil_row[FILLED] * inner : length * inner], 0.0)
        while node < stencil_row[FILLED]:
            row = (outer % rows) * length + node if rows else 0
            start = starts[stencil_row[STARTS] + row] + (0 if rows else node)
            at = stencil_row[WEIGHTS] + row * taps
            if inner == 1:
                out[node] = _node_sum(line, weights, at, taps, start, length)
            else:
                _gather(out[node * inner : (node + 1) * inner], line, weights[at : at + taps], start, length)
            node = high if node + 1 == low < high else node + 1


@subroutine
def _scatter(target: F1, source: F1, stencil_row: I1, weights: F1, starts: I1) -> None:
    """The transpose of `_step_along_axis`: it carries probability forward."""
    length, inner, taps, rows = stencil_row[LENGTH], stencil_row[INNER], stencil_row[TAPS], stencil_row[ROWS]
    fill(target, 0.0)
    for outer in range(stencil_row[OUTER]):
        out = target[outer * length * inner :]
        for node in range(stencil_row[FILLED]):
            mass = source[(outer * length + node) * inner :]
            if inner == 1 and abs(mass[0]) < 1e-30:
                continue
            row = (outer % rows) * length + node if rows else 0
            start = starts[stencil_row[STARTS] + row] + (0 if rows else node)
            stencil = weights[stencil_row[WEIGHTS] + row * taps :]
            if inner == 1 and 0 <= start <= length - taps:
                add_scaled(out[start : start + taps], stencil, mass[0])
                continue
            for j in range(taps):
                at = min(max(start + j, 0), length - 1) * inner
                add_scaled(out[at : at + inner], mass, stencil[j])


@subroutine
def _step(
    apply: Callable[[F1, F1, I1, F1, I1], None], forward: bool,
    target: F1, source: F1, plan: I4, weights: F1, starts: I1, date: int, substeps: int, work: F2,
) -> None:  # fmt: skip
    stages = substeps + (plan[ONCE, 0, 0, LENGTH] > 0)
    if stages == 0:
        copy_scaled(target, source, 1.0)
    for turn in range(stages):
        substep = turn if forward else substeps - 1 - turn
        stage = (date * substeps + substep) % 2 if turn < substeps else ONCE
        out = target if turn == stages - 1 else work[turn % 2]
        for term in range(plan.shape[1]):
            count = 0
            while count < plan.shape[2] and plan[stage, term, count, LENGTH] > 0:
                count += 1
            current = source
            for index in range(count):
                following = out if term == 0 and index == count - 1 else work[2 + index % 2]
                apply(
                    following,
                    current,
                    plan[stage, term, count - 1 - index if forward else index],
                    weights,
                    starts,
                )
                current = following
            if term > 0 and count > 0:
                add_scaled(out, current, 1.0)
        source = out


@subroutine
def step_back(
    target: F1, source: F1, plan: I4, weights: F1, starts: I1, date: int, substeps: int, work: F2
) -> None:
    """Expected values, one period earlier. `work` has four rows."""
    _step(_step_along_axis, False, target, source, plan, weights, starts, date, substeps, work)


@subroutine
def step_forward(
    target: F1, source: F1, plan: I4, weights: F1, starts: I1, date: int, substeps: int, work: F2
) -> None:
    """Probabilities, one period later."""
    _step(_scatter, True, target, source, plan, weights, starts, date, substeps, work)


@kernel
def expect(target: F1, source: F1, plan: I4, weights: F1, starts: I1, substeps: int, work: F2) -> None:
    step_back(target, source, plan, weights, starts, 0, substeps, work)


@subroutine
def _cubic_weights(u: float) -> tuple[float, float, float, float]:
    """Lagrange's, on four nodes at 0 to 3."""
    v, w, x = u - 1, u - 2, u - 3
    return v * w * x * (-1 / 6), u * w * x / 2, -u * v * x / 2, u * v * w * (1 / 6)


@subroutine
def _around(position: float, length: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four nodes around a fractional index, and their weights."""
    position = min(max(position, 0.0), length - 1.0)
    first = max(min(int(position) - 1, length - 4), 0)
    return first, _cubic_weights(position - first)


@subroutine
def _on_line(table: F1, first: int, weights: tuple[float, float, float, float]) -> float:
    a, b, c, d = weights
    first = max(first, 0)  # an index that cannot be negative needs no test
    return a * table[first] + b * table[first + 1] + c * table[first + 2] + d * table[first + 3]


@kernel
def interpolate(target: F1, table: F1, counts: I1, positions: F2) -> None:
    """Cubic interpolation at fractional indices, flat outside, on two or three axes of four nodes or more."""
    row, plane = counts[-1], counts[-1] * counts[-2]
    for point in range(len(target)):
        column, along = _around(positions[-1, point], row)
        line, (a, b, c, d) = _around(positions[-2, point], counts[-2])
        layer, across = (
            _around(positions[0, point], counts[0]) if len(counts) > 2 else (0, (1.0, 0.0, 0.0, 0.0))
        )
        total = 0.0
        for i in range(4 if len(counts) > 2 else 1):
            at = (layer + i) * plane + line * row + column
            near = a * _on_line(table, at, along) + b * _on_line(table, at + row, along)
            far = c * _on_line(table, at + 2 * row, along) + d * _on_line(table, at + 3 * row, along)
            total += across[i] * (near + far)
        target[point] = total


@kernel
def interpolate_line(target: F1, table: F1, deviations: F1, scale: float) -> None:
    """The same on one axis, at `scale` times each deviation from the middle node."""
    length = len(table)
    for point in range(len(target)):
        first, weights = _around(scale * deviations[point] + length // 2, length)
        target[point] = _on_line(table, first, weights)
