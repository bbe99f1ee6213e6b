"""The amounts of a move that can be best, and where they leave the stocks.

Between two knots a move's gain and changes are straight lines in the amount, and between two levels so is
what holding is worth. So the best amount lies at a knot, at a limit, or where a stock lands on a level.
"""

from roval.engines.graph import kernels as graph
from roval.numerics.jit import F1, F2, F3, I1, I2, subroutine

# With stocks, the layout's `states` and `moves` have these further columns.
FLOW, DRIFT = graph.NEXT + 1, graph.NEXT + 2
MAY_FAIL, KNOTS, SLOT = graph.CONDITION + 1, graph.CONDITION + 2, graph.CONDITION + 3
# These are a move's slots. There is a CHANGE for each of two stocks.
GAIN, SUCCESS, AMOUNT, CHANGE = range(4)
OFFSET, BY_DATE, BY_KNOT, BY_ROW, BY_COLUMN = range(5)  # columns of `slots`: where a function's values lie
SHARE, ALONG_FIRST, ALONG_SECOND = range(3)  # columns of `found`: how far past a knot, and past a level
KNOT, LEVEL = range(2)  # columns of `cells`

TIE = 1e-11  # Acting must beat holding by this share, so that rounding decides nothing.
FORBIDDEN = -1e300  # the gain of a closed move, and the worth of a level from which `final` is out of reach
DOOMED = -1e200  # A value below this has some weight on FORBIDDEN.
SNAP = 1e-10  # A stock within this share of its range from a level or a limit counts as on it.
_ON_EDGE = 1e-8  # A point within this share of a cell from its diagonal counts as on it.


@subroutine
def place(slots: I2, slot: int, date: int, knot: int, row: int, column: int) -> int:
    return max(
        slots[slot, OFFSET] + date * slots[slot, BY_DATE] + knot * slots[slot, BY_KNOT]
        + row * slots[slot, BY_ROW] + column * slots[slot, BY_COLUMN],
        0,
    )  # fmt: skip


@subroutine
def past_knot(
    table: F1, slots: I2, slot: int, date: int, knot: int, share: float, row: int, column: int
) -> float:
    at = place(slots, slot, date, knot, row, column)
    return table[at] + share * (table[at + slots[slot, BY_KNOT]] - table[at]) if share else table[at]


@subroutine
def locate(axes: F2, sizes: I1, axis: int, stock: float, guess: int) -> tuple[int, float]:
    """Return the number of the level at or below `stock`, and the share of the way to the next level."""
    top = sizes[axis] - 1
    if not top:
        return 0, 0.0
    width = axes[axis, top] - axes[axis, 0]
    near, low = SNAP * width, guess
    if axes[axis, low] > stock + near or (low < top and axes[axis, low + 1] <= stock + near):
        # This guess is right if the levels are evenly spaced.
        low = min(max(int((stock + near - axes[axis, 0]) / width * top), 0), top)
    if axes[axis, low] > stock + near or (low < top and axes[axis, low + 1] <= stock + near):
        low, high = 0, top
        while low < high:
            middle = (low + high + 1) >> 1
            low, high = (middle, high) if axes[axis, middle] <= stock + near else (low, middle - 1)
    gap = stock - axes[axis, low]
    return low, 0.0 if gap <= near or low == top else gap / (axes[axis, low + 1] - axes[axis, low])


@subroutine
def corner_weights(
    worth: F3, layer: int, level: int, u: float, v: float, stride: int, column: int
) -> tuple[float, float, float, float]:
    """Return the interpolation weights of a cell's four corners.

    They are those of the lowest corner, the next along the first stock, the next along the second, and the
    next along both. If `final` is out of reach from one corner, a point in the triangle of the other three
    gives that corner no weight.
    """
    if worth[layer, level + stride + 1, column] < DOOMED and u + v <= 1 + _ON_EDGE:
        return max(1 - u - v, 0.0), u, v, 0.0
    if worth[layer, level, column] < DOOMED and u + v >= 1 - _ON_EDGE:
        return 0.0, 1 - v, 1 - u, max(u + v - 1, 0.0)
    if worth[layer, level + stride, column] < DOOMED and u <= v + _ON_EDGE:
        return 1 - v, 0.0, max(v - u, 0.0), u
    if worth[layer, level + 1, column] < DOOMED and v <= u + _ON_EDGE:
        return 1 - u, max(u - v, 0.0), 0.0, v
    return (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v


@subroutine
def between(
    worth: F3, layer: int, level: int, first: float, second: float, stride: int, column: int, guide: int
) -> float:
    """Interpolate `worth` between the stocks' levels. Column `guide` shows which levels are FORBIDDEN."""
    value = worth[layer, level, column]
    if first and second:
        a, b, c, d = corner_weights(worth, layer, level, first, second, stride, guide)
        value = a * value + b * worth[layer, level + stride, column] + c * worth[layer, level + 1, column]
        return value + d * worth[layer, level + stride + 1, column]
    if first or second:
        return value + (first + second) * (worth[layer, level + (stride if first else 1), column] - value)
    return value


@subroutine
def _within(
    begin: float, end: float, stock: float, change: float, low: float, high: float
) -> tuple[float, float]:
    """Return the part of [begin, end] in which stock + share · change keeps within the limits.

    It may be empty.
    """
    near = SNAP * (high - low)
    if abs(change) <= near:
        return (begin, end) if low - near <= stock <= high + near else (1.0, 0.0)
    one, other = (low - stock) / change, (high - stock) / change
    least, most, slack = min(one, other), max(one, other), near / abs(change)
    if most < begin - slack or least > end + slack:
        return 1.0, 0.0
    return min(max(begin, least), end), max(min(end, most), begin)


@subroutine
def list_amounts(
    found: F2, cells: I2, slot: int, knots: int, table: F1, slots: I2, date: int, row: int, column: int,
    x: float, y: float, axes: F2, sizes: I1, with_landings: bool = True,
) -> int:  # fmt: skip
    """List in `found` and `cells` the amounts that could be best, for stocks at x and y.

    It returns their number, which is 0 if a limit closes the move. Without `with_landings`, it lists only the
    two ends of the range between each pair of knots, and not the amounts that land on a level.
    """
    count = i = j = 0
    for knot in range(max(knots - 1, 1)):
        at_x = place(slots, slot + CHANGE, date, knot, row, column)
        at_y = place(slots, slot + CHANGE + 1, date, knot, row, column)
        x0, dx = x + table[at_x], table[at_x + slots[slot + CHANGE, BY_KNOT]] - table[at_x]
        y0, dy = y + table[at_y], table[at_y + slots[slot + CHANGE + 1, BY_KNOT]] - table[at_y]
        begin, end = _within(0.0, 1.0 if knots > 1 else 0.0, x0, dx, axes[0, 0], axes[0, sizes[0] - 1])
        if begin <= end:
            begin, end = _within(begin, end, y0, dy, axes[1, 0], axes[1, sizes[1] - 1])
        if begin > end:
            continue
        start = count
        for side in range(1 + (end > begin)):
            share = end if side else begin
            i, first = locate(axes, sizes, 0, x0 + share * dx, i)
            j, second = locate(axes, sizes, 1, y0 + share * dy, j)
            found[count, SHARE], found[count, ALONG_FIRST], found[count, ALONG_SECOND] = share, first, second
            cells[count, KNOT], cells[count, LEVEL] = knot, i * sizes[1] + j
            count += 1
        if not with_landings:
            continue
        low, high = (start, count - 1) if dx > 0 else (count - 1, start)
        top = cells[high, LEVEL] // sizes[1] + (found[high, ALONG_FIRST] > 0)
        for level in range(cells[low, LEVEL] // sizes[1] + 1, top):
            share = (axes[0, level] - x0) / dx
            if dy:
                j, second = locate(axes, sizes, 1, y0 + share * dy, j)
            found[count, SHARE], found[count, ALONG_FIRST], found[count, ALONG_SECOND] = share, 0.0, second
            cells[count, KNOT], cells[count, LEVEL] = knot, level * sizes[1] + j
            count += 1
        if not dy or end == begin:
            continue
        low, high = (start, start + 1) if dy > 0 else (start + 1, start)
        top = cells[high, LEVEL] % sizes[1] + (found[high, ALONG_SECOND] > 0)
        for level in range(cells[low, LEVEL] % sizes[1] + 1, top):
            share = (axes[1, level] - y0) / dy
            i, first = locate(axes, sizes, 0, x0 + share * dx, i)
            found[count, SHARE], found[count, ALONG_FIRST], found[count, ALONG_SECOND] = share, first, 0.0
            cells[count, KNOT], cells[count, LEVEL] = knot, i * sizes[1] + level
            count += 1
    return count


@subroutine
def share_allowed(stock: float, change: float, low: float, high: float) -> float:
    """Return the share of a period's change that the limits leave room for."""
    room = high - stock if change > 0 else stock - low
    return 1.0 if abs(change) <= room + SNAP * (high - low) else max(room, 0.0) / abs(change)


@subroutine
def run_period(
    slot: int, table: F1, slots: I2, date: int, row: int, column: int, x: float, y: float, axes: F2, sizes: I1
) -> tuple[float, float, float]:
    """Return the share of the period that a state can run for, and the two stocks at its end."""
    dx, dy = (
        table[place(slots, slot, date, 0, row, column)],
        table[place(slots, slot + 1, date, 0, row, column)],
    )
    share = min(
        share_allowed(x, dx, axes[0, 0], axes[0, sizes[0] - 1]),
        share_allowed(y, dy, axes[1, 0], axes[1, sizes[1] - 1]),
    )
    return share, x + share * dx, y + share * dy
