"""Least-squares Monte Carlo on one chunk of paths and one date.

Paths are sorted into bins by a guide, and each bin has its own regression. With u the inputs standardised
within the bin, a basis function is a product of two of: 1, u, u clipped to ±3, and a factor's next surprise.
Clipping keeps the basis from growing faster than linearly. Terms with a surprise have mean zero, and only
absorb noise.
"""

from roval.engines.graph_kernels import (
    ARRIVAL,
    CAN_REST,
    CLOSES,
    CODES,
    FIRST,
    FORBIDDEN,
    FORCED,
    INCOME,
    MOVES,
    MOVES_END,
    OPENS,
    TERMINAL,
    TIE,
    UNTIL,
    WHOLE,
    add_flows,
    outcome,
    route,
)
from roval.numerics.native import F1, F2, F3, I1, I2, U2, kernel, part
from roval.numerics.sweep_kernels import add_scaled, copy_scaled, fill

TILE = 2048  # paths sorted and regressed together, so that their basis stays in cache
CLIP = 3.0


@part
def _sort(order: I1, ends: I1, bins: I1, guide: F1, edges: F1) -> None:
    """Counting sort: bin b holds order[ends[b] : ends[b + 1]]."""
    for i in range(len(guide)):
        bins[i] = 0
    for edge in edges:
        for i in range(len(guide)):
            bins[i] += guide[i] > edge
    for b in range(len(ends)):
        ends[b] = 0
    for i in range(len(guide)):
        ends[bins[i] + 2] += 1
    for b in range(2, len(ends)):
        ends[b] += ends[b - 1]
    for i in range(len(guide)):
        slot = bins[i] + 1
        order[ends[slot]] = i
        ends[slot] += 1


@part
def _gather(target: F1, source: F1, order: I1) -> None:
    for i in range(len(order)):
        target[i] = source[order[i] & (TILE - 1)]


@part
def _basis(
    basis: F2, atoms: F2, order: I1, ends: I1, inputs: F2, surprises: F2, offset: int, scaling: F3, pairs: I2
) -> None:
    """Atoms are rows: 1, then each u, each clipped u, and each surprise."""
    count = len(inputs) - 1
    fill(atoms[0], 1.0)
    for v in range(count):
        _gather(atoms[1 + v], inputs[1 + v, offset:], order)
        for b in range(len(scaling)):
            u, clipped = atoms[1 + v, ends[b] : ends[b + 1]], atoms[1 + count + v, ends[b] :]
            middle, scale = scaling[b, v, 0], scaling[b, v, 1]
            for i in range(len(u)):
                u[i] = (u[i] - middle) * scale
                clipped[i] = min(max(u[i], -CLIP), CLIP)
    for f in range(len(surprises)):
        _gather(atoms[1 + 2 * count + f], surprises[f, offset:], order)
    for term in range(len(pairs)):
        row, left, right = basis[term], atoms[pairs[term, 0]], atoms[pairs[term, 1]]
        for i in range(len(order)):
            row[i] = left[i] * right[i]


@part
def _dots(sums: F1, basis: F2, count: int, start: int, other: F1) -> None:
    """sums[j] += basis[j, start:] · other for the first `count` rows, and up to three spare ones."""
    for j in range(0, count, 4):
        a, b, c, d = basis[j, start:], basis[j + 1, start:], basis[j + 2, start:], basis[j + 3, start:]
        sa = sb = sc = sd = 0.0
        for i in range(len(other)):
            sa += a[i] * other[i]
            sb += b[i] * other[i]
            sc += c[i] * other[i]
            sd += d[i] * other[i]
        sums[j] += sa
        sums[j + 1] += sb
        sums[j + 2] += sc
        sums[j + 3] += sd


@part
def _combine(target: F1, basis: F2, weights: F1, first: int, last: int, start: int) -> None:
    fill(target, 0.0)
    j = first
    while j + 3 <= last:
        a, b, c = basis[j, start:], basis[j + 1, start:], basis[j + 2, start:]
        wa, wb, wc = weights[j], weights[j + 1], weights[j + 2]
        for i in range(len(target)):
            target[i] += wa * a[i] + wb * b[i] + wc * c[i]
        j += 3
    for rest in range(j, last):
        add_scaled(target, basis[rest, start:], weights[rest])


@kernel
def regress(
    sums: F3, estimates: F2, values: F2, carried: I1, inputs: F2, surprises: F2, edges: F1, scaling: F3,
    pairs: I2, plain: int, coefficients: F3, basis: F2, atoms: F2, indices: I2,
) -> None:  # fmt: skip
    """Without coefficients, adds each bin's lower XᵀX, then Xᵀy for each carried state, to `sums`.

    With them, writes the fit of the first `plain` terms to `estimates`, and takes that of the rest from
    `values`.
    """
    terms, bins, ends = len(pairs), len(scaling), indices[2, : len(scaling) + 2]
    for offset in range(0, inputs.shape[1], TILE):
        guide = inputs[0, offset : offset + TILE]
        order = indices[0, : len(guide)]
        _sort(order, ends, indices[1], guide, edges)
        _basis(basis, atoms, order, ends, inputs, surprises, offset, scaling, pairs)
        for b in range(0 if len(coefficients) else bins):
            for j in range(terms):
                _dots(sums[b, j], basis, j + 1, ends[b], basis[j, ends[b] : ends[b + 1]])
        for slot in range(len(carried)):
            value, first, second = values[carried[slot], offset:], atoms[0], atoms[1]
            if not len(coefficients):
                _gather(first, value, order)
                for b in range(bins):
                    _dots(sums[b, terms + slot], basis, terms, ends[b], first[ends[b] : ends[b + 1]])
                continue
            for b in range(bins):
                _combine(first[ends[b] : ends[b + 1]], basis, coefficients[b, slot], 0, plain, ends[b])
                _combine(second[ends[b] : ends[b + 1]], basis, coefficients[b, slot], plain, terms, ends[b])
            estimate = estimates[carried[slot], offset:]
            for i in range(len(order)):
                estimate[order[i] & (TILE - 1)] = first[i]
                value[order[i] & (TILE - 1)] -= second[i]


@kernel
def decide(
    values: F2, estimates: F2, codes: U2, date: int, holds_only: int,
    states: I2, moves: I2, flows: I2, scales: F1, discounts: F1, table: F2, rows: I2, work: F3,
) -> None:  # fmt: skip
    """Turns the next date's `values` into this one's, with its arriving cash, deciding on `estimates` alone.

    `work` has five layers of a row for each state, and at least two, which start at zero.
    """
    guessed_holds, guessed, real_holds, real = work[0], work[1], work[2], work[3]
    for offset in range(0, values.shape[1], work.shape[2]):
        size = min(work.shape[2], values.shape[1] - offset)
        for index in range(len(states)):
            state = states[index]
            if state[FIRST] <= date <= state[UNTIL]:
                guess, hold, goes_on = (
                    guessed_holds[index, :size],
                    real_holds[index, :size],
                    date < state[UNTIL],
                )
                fill(hold, 0.0)
                add_flows(
                    hold, state, INCOME if goes_on else TERMINAL, flows, scales, table, rows, date, offset
                )
                copy_scaled(guess, hold, 1.0)
                if goes_on:
                    add_scaled(guess, estimates[index, offset:], discounts[index])
                    add_scaled(hold, values[index, offset:], discounts[index])
                for i in range(size if state[CAN_REST] else 0):  # doing nothing for ever is worth 0
                    guess[i] = max(guess[i], 0.0)
        for index in range(len(states) - 1, -1, -1):  # a chained move leads to a later state
            state = states[index]
            if not state[FIRST] <= date <= state[UNTIL]:
                continue
            best, value, guess, worth = (
                guessed[index, :size],
                real[index, :size],
                work[4, 0, :size],
                work[4, 1, :size],
            )
            copy_scaled(best, guessed_holds[index], 1.0)
            copy_scaled(value, real_holds[index], 1.0)
            rank = 0
            for number in range(state[MOVES], state[MOVES] if holds_only else state[MOVES_END]):
                move = moves[number]
                if not move[OPENS] <= date <= move[CLOSES]:
                    continue
                if move[FORCED] and rank == 0:
                    fill(best, FORBIDDEN)
                outcome(guess, move, guessed_holds, guessed, table, rows, date, offset)
                outcome(worth, move, real_holds, real, table, rows, date, offset)
                if len(codes):
                    code = codes[state[CODES] + date, offset:]
                    for i in range(size):
                        code[i] = (rank << 8) + WHOLE if guess[i] > best[i] + TIE * abs(best[i]) else code[i]
                for i in range(size):
                    better = guess[i] > best[i] + TIE * abs(best[i])
                    gained, kept, hoped, known = worth[i], value[i], guess[i], best[i]
                    value[i], best[i] = gained if better else kept, hoped if better else known
                rank += 1
            out = values[index, offset : offset + size]
            copy_scaled(out, value, 1.0)
            if state[FIRST] < date and not holds_only:
                add_flows(out, state, ARRIVAL, flows, scales, table, rows, date, offset)


@kernel
def send_forward(
    settled: F2, masses: F2, occupied: I1, taken: F1, states: I2, moves: I2, codes: U2,
    table: F2, rows: I2, date: int, absorbing: I1, moving: F1,
) -> None:  # fmt: skip
    route(settled, masses, occupied, taken, states, moves, codes, table, rows, date, absorbing, moving)
