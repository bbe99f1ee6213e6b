"""Following a policy forward on paths, each with stocks of its own that may lie between the levels.

What holding is worth on a path is a weighted sum of columns: the nodes around it, or a regression's terms.
Terms past the first `plain` have mean zero, and only take foreseeable noise off the cash.
"""

import numpy as np

from roval.engines.graph import kernels as graph
from roval.engines.stocks import amount_kernels as names
from roval.engines.stocks.amount_kernels import (
    DOOMED,
    FORBIDDEN,
    TIE,
    between,
    list_amounts,
    locate,
    past_knot,
    place,
    run_period,
)
from roval.numerics.jit import F1, F2, F3, I1, I2, kernel, subroutine

# These stand in `taken` in place of a move. A path is stuck if nothing keeps `final` within reach.
WAITS, STUCK = -1, -2


@subroutine
def _hold(
    holds: F3, layer: int, level: int, first: float, second: float, stride: int,
    base: int, offsets: I1, weights: F3, day: int, path: int, begin: int, end: int,
) -> float:  # fmt: skip
    total = 0.0
    for term in range(begin, end):
        column = base + offsets[term]
        total += weights[day, term, path] * between(holds, layer, level, first, second, stride, column, base)
    return total if abs(total) < -DOOMED else FORBIDDEN


@subroutine
def _list_ends(
    ends: I1, chances: F1, state: int, is_chained: bool,
    states: I2, moves: I2, table: F1, slots: I2, date: int, path: int,
) -> int:  # fmt: skip
    """List the states in which a move into `state` may come to rest, with their chances, and count them.

    A chained move leads into a tree of draws by chance, each of whose branches ends in a move that is not.
    """
    ends[0], chances[0], count, settled = state, 1.0, 1, 0 if is_chained else 1
    while settled < count:
        move = states[ends[settled], graph.MOVES]
        if moves[move, names.MAY_FAIL]:
            chance = table[place(slots, moves[move, names.SLOT] + names.SUCCESS, date, 0, 0, path)]
            ends[count], chances[count] = moves[move, graph.FALLBACK], chances[settled] * (1 - chance)
            chances[settled] *= chance
            count += 1
        ends[settled] = moves[move, graph.TARGET]
        settled += not moves[move, graph.CHAINED]
    return count


@subroutine
def _mean_hold(
    ends: I1, chances: F1, count: int, holds: F3, layers: int, level: int, first: float, second: float,
    stride: int, base: int, offsets: I1, weights: F3, day: int, path: int, plain: int,
) -> float:  # fmt: skip
    total = 0.0
    for end in range(count):
        total += chances[end] * _hold(
            holds,
            layers + ends[end],
            level,
            first,
            second,
            stride,
            base,
            offsets,
            weights,
            day,
            path,
            0,
            plain,
        )
    return total


@subroutine
def _stock_at(axes: F2, axis: int, level: int, share: float) -> float:
    low = axes[axis, level]
    return low + share * (axes[axis, level + 1] - low) if share else low


@kernel
def run_states(
    stocks: F2, now: I1, cash: F1, date: int, discount: float,
    states: I2, table: F1, slots: I2, axes: F2, sizes: I1,
) -> None:  # fmt: skip
    """Apply the period that `date` closes to each path: its changes to the stocks, and its cash."""
    for path in range(len(now)):
        drift, following = states[now[path], names.DRIFT], states[now[path], graph.NEXT]
        x, y = stocks[0, path], stocks[1, path]
        share, x, y = run_period(drift, table, slots, date, 0, path, x, y, axes, sizes)
        cash[path] += discount * share * table[place(slots, states[following, names.FLOW], date, 0, 0, path)]
        # A stock is put back on a level that it is close to, so that rounding cannot build up.
        if x != stocks[0, path] or y != stocks[1, path]:
            i, first = locate(axes, sizes, 0, x, 0)
            j, second = locate(axes, sizes, 1, y, 0)
            stocks[0, path], stocks[1, path] = _stock_at(axes, 0, i, first), _stock_at(axes, 1, j, second)
        now[path] = following


@kernel
def take_moves(
    stocks: F2, now: I1, cash: F1, taken: I1, worths: F2, amounts: F2, luck: F1, date: int, discount: float,
    holds: F3, layers: int, bases: I2, offsets: I1, weights: F3, day: int, plain: int,
    states: I2, moves: I2, table: F1, slots: I2, axes: F2, sizes: I1, found: F2, cells: I2,
) -> None:  # fmt: skip
    """Take one date's decisions on each path.

    A move succeeds where the uniform `luck` is below its chance. Unless they are empty, `worths` and
    `amounts` get each open move at its best amount. Their last row is for holding.
    """
    stride, i, j = sizes[1], 0, 0
    ends, chances = np.empty(len(states), dtype=np.int64), np.empty(len(states))
    for path in range(len(now)):
        x, y, state, draw, base = stocks[0, path], stocks[1, path], now[path], luck[path], bases[day, path]
        move = states[state, graph.MOVES]
        # Chained moves with no action are forced, so they are taken before any choice is made.
        while (
            move < states[state, graph.MOVES_END]
            and moves[move, graph.CHAINED] > 0 > moves[move, graph.ACTION]
        ):
            if not moves[move, graph.OPENS] <= date <= moves[move, graph.CLOSES]:
                break
            chance = table[place(slots, moves[move, names.SLOT] + names.SUCCESS, date, 0, 0, path)]
            cash[path] += discount * table[place(slots, moves[move, names.SLOT], date, 0, 0, path)]
            state = moves[move, graph.TARGET] if draw < chance else moves[move, graph.FALLBACK]
            draw = draw / chance if draw < chance else (draw - chance) / (1 - chance)
            move = states[state, graph.MOVES]
        i, first = locate(axes, sizes, 0, x, i)
        j, second = locate(axes, sizes, 1, y, j)
        here = i * stride + j
        best = _hold(
            holds, layers + state, here, first, second, stride, base, offsets, weights, day, path, 0, plain
        )
        held, chosen, is_bound, paid, odds = best, WAITS, False, 0.0, 1.0
        end, end_first, end_second = here, first, second
        for move in range(states[state, graph.MOVES], states[state, graph.MOVES_END]):
            slot, is_forced = moves[move, names.SLOT], moves[move, graph.FORCED] != 0
            if not moves[move, graph.OPENS] <= date <= moves[move, graph.CLOSES] or is_bound > is_forced:
                continue
            if table[place(slots, slot, date, 0, 0, path)] < DOOMED:
                continue
            knots, is_chained, lost = moves[move, names.KNOTS], moves[move, graph.CHAINED] != 0, held
            count = list_amounts(found, cells, slot, knots, table, slots, date, 0, path, x, y, axes, sizes)
            if count and is_forced and not is_bound:
                best, is_bound = FORBIDDEN, True
            if moves[move, names.MAY_FAIL] and moves[move, graph.FALLBACK] != state:
                fallback = moves[move, graph.FALLBACK]
                listed = _list_ends(
                    ends, chances, fallback, is_chained, states, moves, table, slots, date, path
                )
                lost = _mean_hold(
                    ends, chances, listed, holds, layers, here, first, second,
                    stride, base, offsets, weights, day, path, plain,
                )  # fmt: skip
            target = moves[move, graph.TARGET]
            listed = _list_ends(ends, chances, target, is_chained, states, moves, table, slots, date, path)
            for c in range(count):
                knot, share, level = cells[c, names.KNOT], found[c, names.SHARE], cells[c, names.LEVEL]
                one, other = found[c, names.ALONG_FIRST], found[c, names.ALONG_SECOND]
                worth = _mean_hold(
                    ends, chances, listed, holds, layers, level, one, other,
                    stride, base, offsets, weights, day, path, plain,
                )  # fmt: skip
                chance = past_knot(table, slots, slot + names.SUCCESS, date, knot, share, 0, path)
                gain = past_knot(table, slots, slot, date, knot, share, 0, path)
                worth = gain + (
                    worth if chance == 1 else lost if chance == 0 else chance * worth + (1 - chance) * lost
                )
                if len(worths) and worth > max(worths[move, path] + TIE * abs(worths[move, path]), DOOMED):
                    worths[move, path] = worth
                    amounts[move, path] = past_knot(
                        table, slots, slot + names.AMOUNT, date, knot, share, 0, path
                    )
                if worth > max(best + TIE * abs(best), DOOMED):
                    best, chosen, paid, odds = worth, move, gain, chance
                    end, end_first, end_second = level, one, other
        if len(worths) and not is_bound:
            worths[len(moves), path] = held
        if chosen >= 0 and draw < odds:
            state, here, first, second = moves[chosen, graph.TARGET], end, end_first, end_second
            stocks[0, path] = _stock_at(axes, 0, here // stride, first)
            stocks[1, path] = _stock_at(axes, 1, here % stride, second)
        elif chosen >= 0:
            state = moves[chosen, graph.FALLBACK]
        if chosen >= 0 and moves[chosen, graph.CHAINED]:
            draw = draw / odds if draw < odds else (draw - odds) / (1 - odds)
            for outcome in range(
                _list_ends(ends, chances, state, True, states, moves, table, slots, date, path)
            ):
                state = ends[outcome] if draw >= 0 else state
                draw -= chances[outcome]
        layer, terms = layers + state, len(offsets)
        noise = _hold(
            holds, layer, here, first, second, stride, base, offsets, weights, day, path, plain, terms
        )
        cash[path] += discount * (paid - noise)
        now[path], taken[path] = state, chosen if best > DOOMED else STUCK
