"""The lattice's two passes over a block of dates: values backward, and probabilities forward."""

import math

from roval.engines.graph import kernels as graph
from roval.engines.graph.kernels import FIRST, FORBIDDEN, TIE, UNTIL, WHOLE, add_flows, outcome, route
from roval.numerics.jit import F1, F2, I1, I2, I4, U1, U2, kernel, subroutine
from roval.numerics.stencil_kernels import copy_scaled, fill, step_back, step_forward


@subroutine
def _record(code: U1, best: F1, hold: F1, strides: I1, opened: F1) -> None:
    """Adds to each code the share of its cell that acts. On a mesh, a cell on the boundary is split.

    Where `opened` changes, a move closes and the margin jumps, which is no such boundary.
    """
    for i in range(len(code)):
        margin = best[i] - hold[i] - TIE * abs(hold[i])
        share, slope, crossed = 1.0 if margin > 0 else 0.0, 0.0, False
        for stride in strides:
            below, above = i - stride, i + stride
            if below >= 0 and above < len(code) and opened[below] == opened[i] == opened[above]:
                before = best[below] - hold[below] - TIE * abs(hold[below])
                after = best[above] - hold[above] - TIE * abs(hold[above])
                crossed |= (before > 0) != (margin > 0) or (after > 0) != (margin > 0)
                slope += (after - before) ** 2 / 4
        if crossed and 0 < slope < -FORBIDDEN:
            share = min(max(0.5 + margin / math.sqrt(slope), 0.0), 1.0)
        code[i] += int(share * WHOLE + 0.5)


@subroutine
def _set_aside(worth: F1, shares: F1, rank: int, forced: int, partly: F2) -> None:
    """Keeps the best move of those open in only a part of each cell: its worth, that part, and its rank.

    The last row marks one that is forced, which no other displaces.
    """
    for i in range(len(worth)):
        partly[3, i] += shares[i]
        if 0 < shares[i] < 1:
            if worth[i] > partly[0, i] and forced >= partly[4, i]:
                partly[0, i], partly[1, i], partly[2, i], partly[4, i] = worth[i], shares[i], rank, forced
            worth[i] = FORBIDDEN


@subroutine
def _take_in_part(value: F1, bound: F1, partly: F2, codes: U2, row: int) -> None:
    for i in range(len(value)):
        if partly[0, i] > value[i] or (partly[4, i] and bound[i] == FORBIDDEN):
            share = partly[1, i]
            value[i] += share * (partly[0, i] - value[i])
            if len(codes):
                others = (1 - share) * (codes[row, i] & WHOLE) / WHOLE
                rank = int(partly[2, i] if share >= others else codes[row, i] >> 8)
                codes[row, i] = (rank << 8) + int((share + others) * WHOLE + 0.5)


@kernel
def roll_back(
    values: F2, holds: F2, codes: U2, first: int, last: int, origin: int,
    states: I2, moves: I2, flows: I2, scales: F1, discounts: F1, table: F2, rows: I2,
    plan: I4, weights: F1, starts: I1, substeps: int, strides: I1, work: F2, stepped: I1, decides: int,
) -> None:  # fmt: skip
    """Run backward induction from date `last` down to `first`.

    `values` holds one date's value of each state, with its arriving cash. Holds are found only for the
    `stepped` states, so threads can share out one date's holds before a last call `decides`.
    """
    worth, best, bound, partly = work[0], work[1], work[2], work[3:]
    for date in range(last, first - 1, -1):
        for index in stepped:
            state, hold = states[index], holds[index]
            if state[FIRST] <= date < state[UNTIL]:
                step_back(
                    hold, values[state[graph.NEXT]], plan, weights, starts, date - origin, substeps, work
                )
                copy_scaled(hold, hold, discounts[index])
            if state[FIRST] <= date <= state[UNTIL]:
                when = graph.INCOME if date < state[UNTIL] else graph.TERMINAL
                add_flows(hold, state, when, flows, scales, table, rows, date, 0)
        if not decides:
            return
        # A chained move leads to a later state, so those are decided first.
        for index in range(len(states) - 1, -1, -1):
            state, hold, value = states[index], holds[index], values[index]
            if not state[FIRST] <= date <= state[UNTIL]:
                continue
            rank, forced, is_cut = 0, False, False
            for number in range(state[graph.MOVES], state[graph.MOVES_END]):
                move = moves[number]
                if not move[graph.OPENS] <= date <= move[graph.CLOSES]:
                    continue
                outcome(worth if rank else best, move, holds, values, table, rows, date, 0)
                for i in range(len(best) if forced and not move[graph.FORCED] else 0):
                    worth[i] = FORBIDDEN if bound[i] > FORBIDDEN else worth[i]
                if move[graph.CONDITION] >= 0:
                    if not is_cut:
                        fill(partly[0], FORBIDDEN)
                        fill(partly[3], 0.0)
                        fill(partly[4], 0.0)
                    shares, is_cut = table[graph.row_of(rows, move[graph.CONDITION], date)], True
                    _set_aside(worth if rank else best, shares, rank, move[graph.FORCED], partly)
                # Forced moves come before the others.
                for i in range(len(best) if move[graph.FORCED] else 0):
                    bound[i] = max(best[i], worth[i]) if rank else best[i]
                if len(codes):
                    code = codes[state[graph.CODES] + date]
                    for i in range(len(code)):
                        code[i] = rank << 8 if rank == 0 or worth[i] > best[i] else code[i]
                for i in range(len(best) if rank else 0):
                    best[i] = max(best[i], worth[i])
                rank, forced = rank + 1, forced or move[graph.FORCED] != 0
            if forced:
                for i in range(len(worth)):
                    worth[i] = FORBIDDEN if bound[i] > FORBIDDEN else hold[i]
                hold = worth
            if rank and len(codes):
                if not is_cut:
                    fill(partly[3], 0.0)
                _record(codes[state[graph.CODES] + date], best, hold, strides, partly[3])
            acted = best if rank else hold
            for i in range(len(value)):
                value[i] = max(hold[i], acted[i])
            if is_cut:
                _take_in_part(value, bound, partly, codes, state[graph.CODES] + date)
        for index in range(len(states)):
            if states[index, FIRST] < date <= states[index, UNTIL]:
                add_flows(values[index], states[index], graph.ARRIVAL, flows, scales, table, rows, date, 0)


@kernel
def roll_forward(
    masses: F2, staying: F2, occupied: I1, taken: F2, codes: U2, first: int, last: int, absorbing: I1,
    states: I2, moves: I2, table: F2, rows: I2, plan: I4, weights: F1, starts: I1, substeps: int, work: F2,
) -> None:  # fmt: skip
    for date in range(first, last + 1):
        route(
            staying, masses, occupied, taken[date], states, moves, codes, table, rows, date, absorbing,
            work[0],
        )  # fmt: skip
        for state in range(len(states)):
            if occupied[state] and date < states[state, UNTIL]:
                step_forward(masses[state], staying[state], plan, weights, starts, date, substeps, work)
                fill(staying[state], 0.0)
