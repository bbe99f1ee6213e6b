"""Backward induction at every level of the stocks. Arrays are [state, level, column].

A column is a node of the factors' grid, or a path. Where the changes do not read the factors, the amounts are
listed once for a level and tried on all its columns together.
"""

from roval.engines.graph import kernels as graph
from roval.engines.graph.kernels import FIRST, UNTIL
from roval.engines.stocks import amount_kernels as names
from roval.engines.stocks.amount_kernels import (
    BY_COLUMN,
    DOOMED,
    FORBIDDEN,
    between,
    corner_weights,
    list_amounts,
    locate,
    past_knot,
    place,
    run_period,
)
from roval.numerics.jit import F1, F2, F3, I1, I2, I4, kernel, subroutine
from roval.numerics.stencil_kernels import step_back

BEST, BOUND, WON = range(3)  # rows of `rows`


@subroutine
def _mix(rows: F2, worth: F3, state: int, level: int, first: float, second: float, stride: int) -> None:
    """Interpolate `worth` between the stocks' levels on every column, and write that to rows[WON]."""
    if not (first and second):
        beside, share = level + (stride if first else 1 if second else 0), first + second
        for n in range(worth.shape[2]):
            rows[WON, n] = worth[state, level, n] + share * (worth[state, beside, n] - worth[state, level, n])
        return
    a, b, c, d = corner_weights(worth, state, level, first, second, stride, 0)
    for n in range(worth.shape[2]):
        near = a * worth[state, level, n] + b * worth[state, level + stride, n]
        rows[WON, n] = near + c * worth[state, level + 1, n] + d * worth[state, level + stride + 1, n]


@subroutine
def _best_landing(
    after: F3, state: int, column: int, axes: F2, found: F2, cells: I2, end: int, gain: float, before: float
) -> float:
    """Return the best worth among the amounts that land exactly on a level of the one stock.

    They lie between the listed amounts `end - 1` and `end`, whose gains are `before` and `gain`.
    """
    one, other = cells[end - 1, names.LEVEL], cells[end, names.LEVEL]
    if one == other:
        return FORBIDDEN
    x, later = (
        _position(axes, one, found[end - 1, names.ALONG_FIRST]),
        _position(axes, other, found[end, names.ALONG_FIRST]),
    )
    slope, best = (gain - before) / (later - x), FORBIDDEN
    for level in range(max(min(one, other), 0) + 1, max(one, other) + 1):
        best = max(best, after[state, level, column] + slope * (axes[0, level] - x))
    return best + before


@subroutine
def _position(axes: F2, level: int, share: float) -> float:
    return axes[0, level] + share * (axes[0, level + 1] - axes[0, level]) if share else axes[0, level]


@subroutine
def _try_move(
    rows: F2, after: F3, moves: I2, move: int, table: F1, slots: I2, date: int, level: int,
    axes: F2, sizes: I1, found: F2, cells: I2, is_bound: bool,
) -> None:  # fmt: skip
    """Raises rows[BEST] to what the move is worth. rows[BOUND] is 1 where a forced move is open."""
    slot, target, fallback = moves[move, names.SLOT], moves[move, graph.TARGET], moves[move, graph.FALLBACK]
    columns, stride, is_forced = after.shape[2], sizes[1], moves[move, graph.FORCED] != 0
    varies = slots[slot + names.CHANGE, BY_COLUMN] or slots[slot + names.CHANGE + 1, BY_COLUMN]
    together = columns > 1 and not (varies or is_forced or is_bound or moves[move, names.MAY_FAIL])
    # Scanning the levels is quicker than listing them.
    scans = stride == 1 and not (together or moves[move, names.MAY_FAIL])
    x, y, count = axes[0, level // stride], axes[1, level % stride], 0
    for n in range(1 if together else columns):
        if n == 0 or varies:
            knots = moves[move, names.KNOTS]
            count = list_amounts(
                found, cells, slot, knots, table, slots, date, level, n, x, y, axes, sizes, not scans
            )
        if together or not count or table[place(slots, slot, date, 0, level, n)] < DOOMED:
            continue
        if is_forced and not rows[BOUND, n]:
            rows[BEST, n], rows[BOUND, n] = FORBIDDEN, 1.0
        best, gain = rows[BEST, n], 0.0
        for c in range(count if is_forced or not rows[BOUND, n] else 0):
            knot, share = cells[c, names.KNOT], found[c, names.SHARE]
            first, second = found[c, names.ALONG_FIRST], found[c, names.ALONG_SECOND]
            worth = between(after, target, cells[c, names.LEVEL], first, second, stride, n, n)
            if moves[move, names.MAY_FAIL]:
                chance = past_knot(table, slots, slot + names.SUCCESS, date, knot, share, level, n)
                lost = after[fallback, level, n]
                worth = (
                    worth if chance == 1 else lost if chance == 0 else chance * worth + (1 - chance) * lost
                )
            before, gain = gain, past_knot(table, slots, slot, date, knot, share, level, n)
            best = max(best, worth + gain)
            if scans and c and cells[c - 1, names.KNOT] == knot:
                best = max(best, _best_landing(after, target, n, axes, found, cells, c, gain, before))
        rows[BEST, n] = best
    for c in range(count if together else 0):
        share, end = found[c, names.SHARE], cells[c, names.LEVEL]
        low = place(slots, slot, date, cells[c, names.KNOT], level, 0)
        high = max(low + slots[slot, names.BY_KNOT], 0)
        if found[c, names.ALONG_FIRST] or found[c, names.ALONG_SECOND]:
            _mix(rows, after, target, end, found[c, names.ALONG_FIRST], found[c, names.ALONG_SECOND], stride)
            for n in range(columns):
                gain = table[low + n] + share * (table[high + n] - table[low + n])
                rows[BEST, n] = max(rows[BEST, n], gain + rows[WON, n])
        else:
            for n in range(columns):
                gain = table[low + n] + share * (table[high + n] - table[low + n])
                rows[BEST, n] = max(rows[BEST, n], gain + after[target, end, n])


@subroutine
def _arrive(
    carried: F3, values: F3, state: int, states: I2, table: F1, slots: I2, date: int,
    axes: F2, sizes: I1, rows: F2,
) -> None:  # fmt: skip
    """Write to `carried` what a period in `state` is worth at its end, by the levels at its start."""
    following, drift, stride = states[state, graph.NEXT], states[state, names.DRIFT], sizes[1]
    flow, varies = states[following, names.FLOW], slots[drift, BY_COLUMN] or slots[drift + 1, BY_COLUMN]
    i = j = 0
    for level in range(values.shape[1]):
        x, y = axes[0, level // stride], axes[1, level % stride]
        for n in range(values.shape[2] if varies else 1):
            share, x1, y1 = run_period(drift, table, slots, date, level, n, x, y, axes, sizes)
            i, first = locate(axes, sizes, 0, x1, level // stride)
            j, second = locate(axes, sizes, 1, y1, level % stride)
            cash = place(slots, flow, date, 0, level, n)
            if varies:
                later = between(values, following, i * stride + j, first, second, stride, n, n)
                carried[state, level, n] = later + share * table[cash]
                continue
            _mix(rows, values, following, i * stride + j, first, second, stride)
            for column in range(values.shape[2]):
                carried[state, level, column] = rows[WON, column] + share * table[cash + column]


@subroutine
def _expect(
    holds: F3, carried: F3, state: int, discount: float,
    plan: I4, weights: F1, starts: I1, substeps: int, date: int, work: F2,
) -> None:  # fmt: skip
    """Discount the expectation of `carried` into `holds`.

    The arrays are transposed, so that one pass of the stencil serves all the stocks' levels.
    """
    levels, columns = holds.shape[1], holds.shape[2]
    for n in range(columns):
        for level in range(levels):
            work[4, n * levels + level] = carried[state, level, n]
    step_back(work[5], work[4], plan, weights, starts, date, substeps, work)
    for level in range(levels):
        for n in range(columns):
            holds[state, level, n] = discount * work[5, max(n * levels + level, 0)]


@kernel
def roll_back(
    holds: F3, values: F3, carried: F3, kept: F3, mixed: I1, barred: I2, first: int, last: int, given: int,
    states: I2, moves: I2, table: F1, slots: I2, axes: F2, sizes: I1, found: F2, cells: I2, rows: F2,
    discounts: F1, plan: I4, weights: F1, starts: I1, substeps: int, work: F2,
) -> None:  # fmt: skip
    """Run backward induction from date `last` down to `first`.

    The holds of date `given` are already there. Each date's holds are copied to `kept`, unless that is empty.
    If on some date `final` can be reached from a level on some columns but not on others, that date is
    written to `mixed`. If limits move, `barred` marks the levels outside them on each date from `first`.
    """
    levels, columns = holds.shape[1], holds.shape[2]
    for date in range(last, first - 1, -1):
        for state in range(len(states) if date != given else 0):
            if states[state, FIRST] <= date < states[state, UNTIL]:
                _expect(holds, carried, state, discounts[state], plan, weights, starts, substeps, date, work)
        for level in range(levels if len(barred) else 0):
            for state in range(len(states) if barred[date - first, level] else 0):
                for n in range(columns):
                    holds[state, level, n] = FORBIDDEN
        # A chained move leads to a later state, so those are decided first.
        for state in range(len(states) - 1, -1, -1):
            for level in range(levels if states[state, FIRST] <= date <= states[state, UNTIL] else 0):
                is_bound, doomed = False, 0
                for n in range(columns):
                    rows[BEST, n], rows[BOUND, n] = holds[state, level, n], 0.0
                for n in range(columns if len(kept) else 0):
                    kept[date * len(states) + state, level, n] = holds[state, level, n]
                for move in range(states[state, graph.MOVES], states[state, graph.MOVES_END]):
                    if moves[move, graph.OPENS] <= date <= moves[move, graph.CLOSES]:
                        after = values if moves[move, graph.CHAINED] else holds
                        _try_move(
                            rows, after, moves, move, table, slots, date, level, axes, sizes, found, cells,
                            is_bound,
                        )  # fmt: skip
                        is_bound = is_bound or moves[move, graph.FORCED] != 0
                for n in range(columns):
                    doomed += rows[BEST, n] < DOOMED
                    values[state, level, n] = FORBIDDEN if rows[BEST, n] < DOOMED else rows[BEST, n]
                if 0 < doomed < columns:
                    mixed[0] = max(mixed[0], date)
        for state in range(len(states)):
            if states[state, FIRST] < date <= states[state, UNTIL]:
                _arrive(carried, values, state, states, table, slots, date, axes, sizes, rows)
