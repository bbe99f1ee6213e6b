"""The columns of a Layout's arrays, and the subroutines that read them on one date at many nodes or paths."""

from roval.numerics.jit import F1, F2, I1, I2, U2, subroutine
from roval.numerics.stencil_kernels import add_scaled, copy_scaled

FIRST, UNTIL, MOVES, MOVES_END, FLOWS, FLOWS_END, CODES, CAN_REST, NEXT = range(9)  # columns of `states`
OPENS, CLOSES, TARGET, FALLBACK, GAIN, SUCCESS, CHAINED, FORCED, ACTION, CONDITION = range(
    10
)  # columns of `moves`
WHEN, FUNCTION = range(2)  # columns of `flows`
INCOME, ARRIVAL, TERMINAL = range(3)

# A code records one decision. Its high byte is the move's rank among those that are open, and its low byte is
# the share of the cell that takes the move, out of WHOLE.
WHOLE = 255
TIE = 1e-9  # Acting must beat holding by this share, so that rounding decides nothing.
FORBIDDEN = -1e300


@subroutine
def row_of(rows: I2, function: int, date: int) -> int:
    return rows[function, 0] + (date - rows[function, 1]) % rows[function, 2]


@subroutine
def add_flows(
    target: F1, state: I1, when: int, flows: I2, scales: F1, table: F2, rows: I2, date: int, offset: int
) -> None:
    for flow in range(state[FLOWS], state[FLOWS_END]):
        if flows[flow, WHEN] == when:
            add_scaled(target, table[row_of(rows, flows[flow, FUNCTION], date), offset:], scales[flow])


@subroutine
def outcome(target: F1, move: I1, holds: F2, values: F2, table: F2, rows: I2, date: int, offset: int) -> None:
    """Write to `target` what a move is worth, or FORBIDDEN where it is not open."""
    after = values if move[CHAINED] else holds
    gain, won = table[row_of(rows, move[GAIN], date), offset:], after[move[TARGET]]
    if move[SUCCESS] < 0:
        for i in range(len(target)):
            target[i] = gain[i] + won[i]
    else:
        chance, lost = table[row_of(rows, move[SUCCESS], date), offset:], after[move[FALLBACK]]
        for i in range(len(target)):
            target[i] = gain[i] + lost[i] + chance[i] * (won[i] - lost[i])
    if move[CONDITION] >= 0:
        is_open = table[row_of(rows, move[CONDITION], date), offset:]
        for i in range(len(target)):
            target[i] = target[i] if is_open[i] != 0 else FORBIDDEN


@subroutine
def route(
    staying: F2, masses: F2, occupied: I1, taken: F1, states: I2, moves: I2, codes: U2,
    table: F2, rows: I2, date: int, absorbing: I1, moving: F1,
) -> None:  # fmt: skip
    """Sends probability through one date's decisions, and adds to `taken` what takes each action.

    What takes an action marked in `absorbing` stops there. `staying` starts at zero; `masses` is used up.
    """
    for state in range(len(states)):
        if not occupied[state] or date > states[state, UNTIL]:
            continue
        mass, rank = masses[state], 0
        for index in range(states[state, MOVES], states[state, MOVES_END]):
            move = moves[index]
            if not move[OPENS] <= date <= move[CLOSES]:
                continue
            code, total = codes[states[state, CODES] + date], 0.0
            for i in range(len(mass)):
                share = (code[i] & WHOLE) / WHOLE if code[i] >> 8 == rank else 0.0
                moving[i] = share * mass[i]
                mass[i] -= moving[i]
                total += moving[i]
            rank += 1
            if move[ACTION] >= 0:
                taken[move[ACTION]] += total
            if total == 0 or (move[ACTION] >= 0 and absorbing[move[ACTION]]):
                continue
            after, target, fallback = masses, move[TARGET], move[FALLBACK]
            if not move[CHAINED]:
                after, target, fallback = staying, states[target, NEXT], states[fallback, NEXT]
            occupied[target] = occupied[fallback] = 1
            if move[SUCCESS] >= 0:
                chance, lost = table[row_of(rows, move[SUCCESS], date)], after[fallback]
                for i in range(len(mass)):
                    lost[i] += (1 - chance[i]) * moving[i]
                    moving[i] *= chance[i]
            add_scaled(after[target], moving, 1.0)
        add_scaled(staying[states[state, NEXT]], mass, 1.0)
        occupied[states[state, NEXT]] = 1
        copy_scaled(mass, mass, 0.0)
