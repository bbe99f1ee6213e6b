"""One date's decisions on a chunk of paths: values backward, and probabilities forward."""

from roval.engines.graph import kernels as graph
from roval.engines.graph.kernels import FIRST, FORBIDDEN, TIE, UNTIL, WHOLE, add_flows, outcome, route
from roval.numerics.jit import F1, F2, F3, I1, I2, U1, U2, kernel, subroutine
from roval.numerics.stencil_kernels import copy_scaled, fill


@subroutine
def _take_better(best: F1, value: F1, code: U1, rank: int, gain: F1, guess: F1, worth: F1) -> None:
    """Take a move on the paths where it is expected to beat the best so far.

    It is chosen on gain + guess, the estimate, and pays gain + worth, the realised value.
    """
    for i in range(len(code)):
        code[i] = (rank << 8) + WHOLE if gain[i] + guess[i] > best[i] + TIE * abs(best[i]) else code[i]
    for i in range(len(best)):
        gained, kept, hoped, known = gain[i] + worth[i], value[i], gain[i] + guess[i], best[i]
        better = hoped > known + TIE * abs(known)
        value[i], best[i] = gained if better else kept, hoped if better else known


@subroutine
def _find_holds(
    guess: F1, hold: F1, expected: F1, realised: F1, discount: float, state: I1, date: int,
    flows: I2, scales: F1, table: F2, rows: I2, offset: int,
) -> None:  # fmt: skip
    goes_on, rests = date < state[UNTIL], 0.0 if state[graph.CAN_REST] else FORBIDDEN
    discount = discount if goes_on else 0.0
    for i in range(len(guess)):
        hoped = discount * expected[i]
        guess[i], hold[i] = hoped if hoped > rests else rests, discount * realised[i]
    when = graph.INCOME if goes_on else graph.TERMINAL
    add_flows(guess, state, when, flows, scales, table, rows, date, offset)
    add_flows(hold, state, when, flows, scales, table, rows, date, offset)


@subroutine
def _take_best_move(
    best: F1, value: F1, code: U1, moves: I2, date: int, table: F2, rows: I2, offset: int, work: F3
) -> None:
    guessed_holds, guessed, real_holds, real, size = work[0], work[1], work[2], work[3], len(best)
    guess, worth, bound, nothing = work[4, 0, :size], work[4, 1, :size], work[4, 2, :size], work[4, 3]
    rank, forced = 0, False
    for number in range(len(moves)):
        move = moves[number]
        if not move[graph.OPENS] <= date <= move[graph.CLOSES]:
            continue
        if not (forced or move[graph.FORCED]) and max(move[graph.SUCCESS], move[graph.CONDITION]) < 0:
            gain, to = table[graph.row_of(rows, move[graph.GAIN], date), offset:], move[graph.TARGET]
            guesses, reals = (guessed, real) if move[graph.CHAINED] else (guessed_holds, real_holds)
            _take_better(best, value, code, rank, gain, guesses[to], reals[to])
            rank += 1
            continue
        outcome(guess, move, guessed_holds, guessed, table, rows, date, offset)
        outcome(worth, move, real_holds, real, table, rows, date, offset)
        if move[graph.FORCED]:  # Forced moves come before the others.
            for i in range(size):
                was_bound = forced and bound[i] > 0
                best[i] = FORBIDDEN if guess[i] > FORBIDDEN and not was_bound else best[i]
                bound[i] = 1.0 if was_bound or guess[i] > FORBIDDEN else 0.0
            forced = True
        elif forced:
            for i in range(size):
                guess[i] = FORBIDDEN if bound[i] > 0 else guess[i]
        _take_better(best, value, code, rank, nothing, guess, worth)
        rank += 1


@subroutine
def _decide_tile(
    size: int, values: F2, codes: U2, estimates: F2, table: F2, offset: int, date: int,
    holds_only: int, states: I2, flows: I2, scales: F1, discounts: F1, order: I2, ends: I1, moves: I2,
    rows: I2, work: F3,
) -> None:  # fmt: skip
    """Turn the next date's `values` into this one's, with its arriving cash. Only `estimates` decide.

    The tile is the `size` paths from `offset`. `order`, `ends` and `moves` are a `StateOrder`.
    `work` starts at zero. It has five layers, each with a group's rows and at least four.
    """
    for group in range(len(ends) - 1):
        members, is_present = order[ends[group] : ends[group + 1]], False
        for place in range(len(members)):
            is_present |= states[members[place, 0], FIRST] <= date <= states[members[place, 0], UNTIL]
        for place in range(len(members) if is_present else 0):
            index, guess, hold = members[place, 0], work[0, 1 + place, :size], work[2, 1 + place, :size]
            state = states[index]
            if date > state[UNTIL]:
                fill(guess, 0.0)
                fill(hold, 0.0)
            elif date >= state[FIRST]:
                expected, realised = estimates[state[graph.NEXT], offset:], values[state[graph.NEXT], offset:]
                _find_holds(
                    guess, hold, expected, realised, discounts[index], state, date,
                    flows, scales, table, rows, offset,
                )  # fmt: skip
        for place in range(len(members) if is_present else 0):
            index, row = members[place, 0], members[place, 1]
            state, best, value = states[index], work[1, row, :size], work[3, row, :size]
            if not state[FIRST] <= date <= state[UNTIL]:
                continue
            copy_scaled(best, work[0, 1 + place], 1.0)
            copy_scaled(value, work[2, 1 + place], 1.0)
            if not holds_only:
                # A state has rows of codes only from its first move to its last, and only moves write them.
                own = min(max(state[graph.CODES] + date, 0), len(codes) - 1)
                code = codes[own, offset : offset + size] if len(codes) else codes.ravel()
                leaving = moves[state[graph.MOVES] : state[graph.MOVES_END]]
                _take_best_move(best, value, code, leaving, date, table, rows, offset, work)
            out = values[index, offset : offset + size]
            copy_scaled(out, value, 1.0)
            if state[FIRST] < date and not holds_only:
                add_flows(out, state, graph.ARRIVAL, flows, scales, table, rows, date, offset)


@kernel
def decide(
    values: F2, estimates: F2, codes: U2, date: int, holds_only: int,
    states: I2, flows: I2, scales: F1, discounts: F1, order: I2, ends: I1, moves: I2,
    table: F2, rows: I2, work: F3,
) -> None:  # fmt: skip
    for offset in range(0, values.shape[1], work.shape[2]):
        _decide_tile(
            min(work.shape[2], values.shape[1] - offset), values, codes, estimates, table, offset,
            date, holds_only, states, flows, scales, discounts, order, ends, moves, rows, work,
        )  # fmt: skip


@kernel
def send_forward(
    staying: F2, masses: F2, occupied: I1, taken: F1, states: I2, moves: I2, codes: U2,
    table: F2, rows: I2, date: int, absorbing: I1, moving: F1,
) -> None:  # fmt: skip
    route(staying, masses, occupied, taken, states, moves, codes, table, rows, date, absorbing, moving)


@kernel
def subtract_line(target: F1, source: F1, along: F1, intercept: float, slope: float) -> None:
    for i in range(len(target)):
        target[i] = source[i] - (intercept + slope * along[i])
