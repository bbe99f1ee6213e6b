"""One date's decisions on a chunk of paths: values backward, and probabilities forward."""

from roval.engines.graph import kernels as graph
from roval.engines.graph.kernels import FIRST, FORBIDDEN, TIE, UNTIL, WHOLE, add_flows, outcome, route
from roval.numerics.jit import F1, F2, F3, I1, I2, U1, U2, kernel, subroutine
from roval.numerics.stencil_kernels import copy_scaled


@subroutine
def _take_better(best: F1, value: F1, code: U1, rank: int, gain: F1, guess: F1, worth: F1) -> None:
    """A move that is expected to bring gain + guess, and does bring gain + worth."""
    for i in range(len(code)):
        code[i] = (rank << 8) + WHOLE if gain[i] + guess[i] > best[i] + TIE * abs(best[i]) else code[i]
    for i in range(len(best)):
        gained, kept, hoped, known = gain[i] + worth[i], value[i], gain[i] + guess[i], best[i]
        better = hoped > known + TIE * abs(known)
        value[i], best[i] = gained if better else kept, hoped if better else known


@subroutine
def decide_tile(
    size: int, values: F2, codes: U2, at: int, estimates: F2, table: F2, offset: int, date: int,
    holds_only: int, states: I2, moves: I2, flows: I2, scales: F1, discounts: F1, rows: I2, work: F3,
) -> None:  # fmt: skip
    """Turns the next date's `values` into this one's, with its arriving cash, deciding on `estimates` alone.

    The paths begin `at` in `values` and `codes`, and at `offset` in `estimates` and `table`.
    `work` has five layers of a row for each state, and at least four, which start at zero.
    """
    guessed_holds, guessed, real_holds, real = work[0], work[1], work[2], work[3]
    nothing = work[4, 3]
    for index in range(len(states)):
        state = states[index]
        if state[FIRST] <= date <= state[UNTIL]:
            guess, hold, goes_on = (
                guessed_holds[index, :size],
                real_holds[index, :size],
                date < state[UNTIL],
            )
            discount, rests = (
                discounts[index] if goes_on else 0.0,
                0.0 if state[graph.CAN_REST] else FORBIDDEN,
            )
            expected, realised = estimates[state[graph.NEXT], offset:], values[state[graph.NEXT], at:]
            for i in range(size):
                hoped = discount * expected[i]
                guess[i], hold[i] = hoped if hoped > rests else rests, discount * realised[i]
            when = graph.INCOME if goes_on else graph.TERMINAL
            add_flows(guess, state, when, flows, scales, table, rows, date, offset)
            add_flows(hold, state, when, flows, scales, table, rows, date, offset)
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
        rank, forced, bound = 0, False, work[4, 2, :size]
        for number in range(state[graph.MOVES], state[graph.MOVES] if holds_only else state[graph.MOVES_END]):
            move = moves[number]
            if not move[graph.OPENS] <= date <= move[graph.CLOSES]:
                continue
            code = codes[state[graph.CODES] + date, at : at + size] if len(codes) else codes.ravel()
            if not (forced or move[graph.FORCED]) and max(move[graph.SUCCESS], move[graph.CONDITION]) < 0:
                gain, to = table[graph.row_of(rows, move[graph.GAIN], date), offset:], move[graph.TARGET]
                guesses, reals = (guessed, real) if move[graph.CHAINED] else (guessed_holds, real_holds)
                _take_better(best, value, code, rank, gain, guesses[to], reals[to])
                rank += 1
                continue
            outcome(guess, move, guessed_holds, guessed, table, rows, date, offset)
            outcome(worth, move, real_holds, real, table, rows, date, offset)
            if move[graph.FORCED]:  # these come first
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
        out = values[index, at : at + size]
        copy_scaled(out, value, 1.0)
        if state[FIRST] < date and not holds_only:
            add_flows(out, state, graph.ARRIVAL, flows, scales, table, rows, date, offset)


@kernel
def decide(
    values: F2, estimates: F2, codes: U2, date: int, holds_only: int,
    states: I2, moves: I2, flows: I2, scales: F1, discounts: F1, table: F2, rows: I2, work: F3,
) -> None:  # fmt: skip
    for offset in range(0, values.shape[1], work.shape[2]):
        decide_tile(
            min(work.shape[2], values.shape[1] - offset), values, codes, offset, estimates, table, offset,
            date, holds_only, states, moves, flows, scales, discounts, rows, work,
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
