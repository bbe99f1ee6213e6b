"""Dynamic programming over the level of a store, with no grid of levels.

The best margin of one row is a concave, piecewise linear function of the change in level, with at most four
pieces. So the best margin up to a row is concave and piecewise linear in the level after it, and its slopes
are a merit order: each offer in it is a way to have more in store by now, at a cost per MWh. A step in time
is a sup-convolution, which merges the row's slopes into that order:

- A piece that raises the level becomes an offer.
- A piece that lowers the level is a bid, which takes every offer that costs less than it pays. What it takes
  becomes an offer at the bid's own price, because a later row may have a better use for that energy.
- The dearest offers are dropped until the rest fit in the store.

An offer changes the schedule only when it is taken, so the store ends empty and no second pass is needed.

A limit L on the MWh drawn is relaxed by a toll λ on each of them. If V(λ) is the best margin after the toll,
the margin under the limit is the least V(λ) + λL over λ ≥ 0. V is convex and piecewise linear, and its slope
is minus the MWh drawn. The schedules on either side of the best λ are both optimal there, so the blend of
them that draws exactly L solves the problem.
"""

import math

from roval.numerics.jit import F1, F2, F3, I1, kernel, subroutine

# The terms lie end to end in one array, and `starts` bounds each. A constant term has one entry.
PRICE, HOURS, POWER, ENERGY, EFFICIENCY, WEAR, GENERATION, EXPORT, IMPORT = range(9)
# The columns of an offer. DRAW is the MWh drawn that it saves for each MWh that it adds to the level.
COST, SIZE, DRAW, ROW = range(4)
COLUMNS = 4
# The columns of a schedule, in MWh: the change in level, and what is drawn from the store.
CHANGE, DRAWN = range(2)
PIECES = 4  # the most that a row has

# Ties are broken by a toll on each MWh drawn and a far smaller penalty on each MWh curtailed. These, and
# the width at which bisection stops, are shares of the scale of prices, and all exceed its rounding.
_TIE_TOLL = 1e-11
_TIE_PENALTY = 1e-13
_TOLL_WIDTH = 2e-15
_ROUNDING = 1e-10  # A schedule that exceeds its limit by less than this share counts as meeting it.


@subroutine
def _term(terms: F1, starts: I1, which: int, row: int) -> float:
    return terms[min(starts[which] + row, starts[which + 1] - 1)]


@subroutine
def _set_piece(pieces: F2, index: int, cost: float, draw: float, offered: float, bid: float) -> None:
    pieces[index, 0], pieces[index, 1], pieces[index, 2], pieces[index, 3] = cost, draw, offered, bid


@subroutine
def _row_pieces(
    terms: F1, starts: I1, row: int, toll: float, penalty: float, pieces: F2
) -> tuple[float, float]:
    """Fill in a row's pieces, from the fullest charge to the fullest discharge.

    A piece has a slope and a draw for each MWh of level, then its MWh above and below an unchanged level.
    Return what the store gains after the toll, and what it draws, if its level does not change.
    """
    price, hours = _term(terms, starts, PRICE, row), _term(terms, starts, HOURS, row)
    power, generation = _term(terms, starts, POWER, row), _term(terms, starts, GENERATION, row)
    exports, imports = _term(terms, starts, EXPORT, row), _term(terms, starts, IMPORT, row)
    efficiency = _term(terms, starts, EFFICIENCY, row)
    one_way, loss = math.sqrt(efficiency), 1 - efficiency
    inverse = 1 / one_way
    stored, drawn = hours * one_way, hours * inverse  # MWh of level for each MW in, and for each MW out
    most_in, most_out = min(power, imports + generation), min(power, exports)
    fee = toll + one_way * _term(terms, starts, WEAR, row)  # on a MWh drawn
    spilled = max(min(price, 0.0), -penalty)  # the price of power that would otherwise be curtailed
    # Charging and discharging at once, with no net flow, burns stored energy in the losses.
    burn_draw = 1 / loss if loss > 0 else 0.0
    burn_cost = -fee * burn_draw
    burnt = 0.5 * loss * drawn  # MWh of level for each MW of power that is split between the two

    if -price * loss * inverse > fee:
        # The price is so negative that burning pays. Imports stay at their limit until all the power is in
        # use. From there on, the store trades charging for discharging.
        bought = min(power, imports)
        swap_draw = 1 / (1 + efficiency)
        swap_cost = (2 * price * one_way - fee) * swap_draw
        burns, swaps = (power - bought) * burnt, 0.5 * (bought + most_out) * drawn * (1 + efficiency)
        burns_above = min(burns, bought * stored)
        swaps_above = bought * stored - burns_above
        _set_piece(pieces, 0, spilled * inverse, 0.0, (most_in - bought) * stored, 0.0)
        _set_piece(pieces, 1, burn_cost, burn_draw, burns_above, burns - burns_above)
        _set_piece(pieces, 2, swap_cost, swap_draw, swaps_above, swaps - swaps_above)
        _set_piece(pieces, 3, swap_cost, 0.0, 0.0, 0.0)
        gain = burn_cost * burns_above + swap_cost * swaps_above - price * bought * hours
        return gain, burn_draw * burns_above + swap_draw * swaps_above

    # The store's net output is worth `below` up to the kink, and `above` past it. On one side of the kink
    # the grid is at its limit, so the store only changes how much is curtailed.
    if price >= 0:
        kink, below, above = exports - generation, price, -penalty
    else:
        kink, below, above = -imports, spilled, price
    kink = min(max(kink, -most_in), most_out)
    _set_piece(pieces, 0, below * inverse, 0.0, (most_in + min(kink, 0.0)) * stored, 0.0)
    if kink < 0:
        _set_piece(pieces, 1, above * inverse, 0.0, -kink * stored, 0.0)
    else:
        _set_piece(pieces, 1, below * one_way - fee, 1.0, 0.0, kink * drawn)
    _set_piece(pieces, 2, above * one_way - fee, 1.0, 0.0, (most_out - max(kink, 0.0)) * drawn)
    _set_piece(pieces, 3, burn_cost, burn_draw, 0.0, (power - most_out) * burnt)
    return 0.0, 0.0


@subroutine
def _move(offers: F2, source: int, target: int) -> None:
    for column in range(COLUMNS):
        offers[target, column] = offers[source, column]


@subroutine
def _make_room(offers: F2, head: int, tail: int, cost: float) -> tuple[int, int, int]:
    """Open a place for `cost` in the merit order `offers[head:tail]`. Return it, and the new head and tail.

    The place is ahead of any offers of equal cost, which keeps each row's pieces in their feasible order.
    """
    if head < tail and cost <= offers[(head + tail) >> 1, COST]:
        place = head - 1
        while offers[place + 1, COST] < cost:
            _move(offers, place + 1, place)
            place += 1
        return place, head - 1, tail
    place = tail
    while place > head and offers[place - 1, COST] >= cost:
        _move(offers, place - 1, place)
        place -= 1
    return place, head, tail + 1


@subroutine
def _sweep(
    terms: F1, starts: I1, first: int, last: int, toll: float, penalty: float, work: F2, schedule: F2
) -> tuple[float, float]:
    """Solve one window at a given toll, and fill in its rows of `schedule` unless that is empty.

    Return what the store adds to the margin, before the toll is paid, and the MWh that it draws.
    """
    pieces, offers = work[:PIECES], work[PIECES:]
    head = tail = len(offers) // 2
    is_recorded = len(schedule) > 0
    gain = drawn = on_offer = 0.0
    for row in range(first, last):
        row_gain, row_drawn = _row_pieces(terms, starts, row, toll, penalty, pieces)
        gain += row_gain
        drawn += row_drawn
        if is_recorded:
            schedule[row, CHANGE], schedule[row, DRAWN] = 0.0, row_drawn
        energy = _term(terms, starts, ENERGY, row)
        cost = math.inf
        for piece in range(PIECES):
            draw, size, bid = pieces[piece, 1], min(pieces[piece, 2], energy), pieces[piece, 3]
            if size <= 0 and bid <= 0:
                continue
            cost = min(cost, pieces[piece, 0])  # Rounding must not put a row's slopes out of order.
            on_offer += size
            while bid > 0 and head < tail and offers[head, COST] < cost:
                taken = min(bid, offers[head, SIZE])
                gain += taken * (cost - offers[head, COST])
                drawn += taken * (draw - offers[head, DRAW])
                if is_recorded:
                    seller = int(offers[head, ROW])
                    schedule[seller, CHANGE] += taken
                    schedule[seller, DRAWN] -= taken * offers[head, DRAW]
                    schedule[row, CHANGE] -= taken
                    schedule[row, DRAWN] += taken * draw
                size += taken
                bid -= taken
                offers[head, SIZE] -= taken
                head += offers[head, SIZE] <= 0
            if size > 0:
                place, head, tail = _make_room(offers, head, tail, cost)
                offers[place, COST], offers[place, SIZE] = cost, size
                offers[place, DRAW], offers[place, ROW] = draw, row
        if energy == 0:  # Trimming could leave a rounding error on offer.
            tail, on_offer = head, 0.0
        while on_offer > energy and head < tail:
            excess = on_offer - energy
            if offers[tail - 1, SIZE] > excess:
                offers[tail - 1, SIZE] -= excess
                on_offer = energy
            else:
                tail -= 1
                on_offer -= offers[tail, SIZE]
    return gain + toll * drawn, drawn


@subroutine
def _store_gain(terms: F1, starts: I1, first: int, last: int, limit: float, gap: float, work: F2) -> float:
    """Return what the store adds to one window's margin, drawing at most `limit`.

    One schedule over the limit and one within it give two tangents to V, and the next toll is where they
    cross. The search ends when that toll finds nothing better than their blend by a share `gap`. At first the
    store is idle in the schedule within the limit.
    """
    toll = gain = over_gain = within_gain = within_drawn = 0.0
    over_drawn = math.inf
    while True:
        found, drawn = _sweep(terms, starts, first, last, toll, 0.0, work, work[:0])
        if over_drawn == math.inf:
            if drawn <= limit:
                return found
        elif found + toll * (limit - drawn) <= gain * (1 + gap) or not within_drawn < drawn < over_drawn:
            return gain
        if drawn > limit:
            over_gain, over_drawn = found, drawn
        else:
            within_gain, within_drawn = found, drawn
        toll = max((over_gain - within_gain) / (over_drawn - within_drawn), 0.0)
        gain = within_gain + toll * (limit - within_drawn)


@kernel
def find_margin(terms: F1, starts: I1, bounds: I1, limits: F1, gap: float, work: F2, margin: F1) -> None:
    """Write the best margin to `margin[0]`: what the generator earns alone, and what the store adds."""
    total = 0.0
    for row in range(bounds[-1]):
        sold = min(_term(terms, starts, GENERATION, row), _term(terms, starts, EXPORT, row))
        total += max(_term(terms, starts, PRICE, row), 0.0) * sold * _term(terms, starts, HOURS, row)
    for window in range(len(limits)):
        if limits[window] > 0:
            total += _store_gain(terms, starts, bounds[window], bounds[window + 1], limits[window], gap, work)
    margin[0] = total


@kernel
def find_schedule(
    terms: F1, starts: I1, bounds: I1, limits: F1, work: F2, scale: float, schedules: F3, tolls: F1
) -> None:
    """Write the best schedule to `schedules[0]`, and each window's price on a MWh drawn to `tolls`.

    `schedules` holds three, all zero: one within the limit, one over it, and a trial. The toll is found by
    bisection, because tangents compare whole margins, whose rounding hides the penalty on curtailing.
    """
    within, over, trial = schedules[0], schedules[1], schedules[2]
    penalty = _TIE_PENALTY * scale
    for window in range(len(limits)):
        first, last, limit = bounds[window], bounds[window + 1], limits[window]
        low = toll = _TIE_TOLL * scale
        high = 3 * scale  # A MWh drawn earns at most twice the scale, so the store is idle at this toll.
        low_drawn = high_drawn = 0.0
        while high - low > _TOLL_WIDTH * scale:
            drawn = _sweep(terms, starts, first, last, toll, penalty, work, trial)[1]
            if drawn > limit * (1 + _ROUNDING):
                low, low_drawn, kept = toll, drawn, over
            else:
                high, high_drawn, kept = toll, drawn, within
            for row in range(first, last):
                kept[row, CHANGE], kept[row, DRAWN] = trial[row, CHANGE], trial[row, DRAWN]
            toll = 0.5 * (low + high)
        if low_drawn > 0:
            tolls[window] = toll
            share = max(limit - high_drawn, 0.0) / (low_drawn - high_drawn)
            for row in range(first, last):
                for column in range(2):
                    within[row, column] += share * (over[row, column] - within[row, column])
