"""Finite differences for stopping one diffusion at the best moment.

With τ the time left, the value solves min(∂V/∂τ − L V, V − payoff) = 0. Each step is by the second-order
backward formula, and policy iteration finds where to stop, so the region may have any shape.
"""

import math

from roval.numerics.jit import F1, F2, kernel, subroutine

# The rows of `mesh`. LOSS is what waiting would cost a year where stopping is best, and 0 elsewhere.
VALUE, LOSS, PAYOFF, _BELOW, _ABOVE, _EARLIER, _KNOWN, _RATIO, _REST, _MOVES = range(10)
ROWS = 10
_TIE = 1e-13


@subroutine
def _generator(
    below: F1, above: F1, nodes: F1, stride: int, pull: float, speed: float, variance: float
) -> None:
    """The rates of moving to each neighbour. Diffusion is added where a drift would make one negative."""
    below[0] = above[0] = below[len(below) - 1] = above[len(above) - 1] = 0.0
    for i in range(1, len(below) - 1):
        here = nodes[i * stride]
        down, up, drift = here - nodes[(i - 1) * stride], nodes[(i + 1) * stride] - here, pull - speed * here
        spread = max(variance, drift * up, -drift * down)
        below[i], above[i] = (
            (spread - drift * up) / (down * (down + up)),
            (spread + drift * down) / (up * (down + up)),
        )


@subroutine
def _last_values(value: F1, payoffs: F1, stride: int) -> None:
    """Each cell's mean, so that it does not matter where between two nodes the payoff passes 0."""
    half = stride // 2
    for i in range(len(value)):
        first, last = max(i * stride - half, 0), min(i * stride + half, len(payoffs) - 1)
        total = -(max(payoffs[first], 0.0) + max(payoffs[last], 0.0)) / 2
        for j in range(first, last + 1):
            total += max(payoffs[j], 0.0)
        value[i] = total / (last - first)


@subroutine
def _solve(mesh: F2, weight: float, start: int) -> None:
    """weight · V − L V = known, with the payoff in its place where there is a loss.

    The nodes before `start` are eliminated already.
    """
    ratio, rests, below, above = (
        mesh[_RATIO, start:],
        mesh[_REST, start:],
        mesh[_BELOW, start:],
        mesh[_ABOVE, start:],
    )
    loss, payoff, known = mesh[LOSS, start:], mesh[PAYOFF, start:], mesh[_KNOWN, start:]
    share, rest = (mesh[_RATIO, start - 1], mesh[_REST, start - 1]) if start else (0.0, 0.0)
    for i in range(len(ratio)):
        if loss[i] > 0:
            share, rest = 0.0, payoff[i]
        else:
            scale = 1 / (weight + above[i] + below[i] - below[i] * share)
            share, rest = above[i] * scale, (known[i] + below[i] * rest) * scale
        ratio[i], rests[i] = share, rest
    value, ratio, rests = mesh[VALUE], mesh[_RATIO], mesh[_REST]
    for i in range(len(value) - 1, -1, -1):
        rest = rests[i] + ratio[i] * rest  # the last ratio is 0
        value[i] = rest


@subroutine
def _improve(mesh: F2, weight: float) -> int:
    """Stops where the value is below the payoff, and waits where that loses nothing.

    Gives the first node that changed, or the number of nodes.
    """
    value, below, above = mesh[VALUE], mesh[_BELOW, 1:], mesh[_ABOVE, 1:]
    loss, payoff, known, moves = mesh[LOSS], mesh[PAYOFF], mesh[_KNOWN], mesh[_MOVES]
    inner, middle, upper = moves[1:-1], value[1:], value[2:]
    for i in range(len(inner)):
        inner[i] = below[i] * (value[i] - middle[i]) + above[i] * (upper[i] - middle[i])
    first = size = len(value)
    for i in range(len(value)):
        here, stops = value[i], loss[i] > 0
        if_stopped = max(weight * here - moves[i] - known[i], 0.0)
        if_waiting = 1.0 if (payoff[i] > 0) & (here < payoff[i] * (1 - _TIE)) else 0.0
        loss[i] = found = if_stopped if stops else if_waiting
        first = min(first, i if (found > 0) != stops else size)
    return first


@subroutine
def _roll_back(mesh: F2, years: float, steps: int, rate: float, may_stop: bool) -> None:
    """The steps grow with the root of the time left, as a boundary moves."""
    value, earlier, known = mesh[VALUE], mesh[_EARLIER], mesh[_KNOWN]
    for step in range(steps):
        length = years * (2 * step + 1) / steps**2
        growth = (2 * step + 1) / (2 * step - 1) if step else 0.0  # with 0, the step is Euler's
        now, before = (1 + growth) / length, growth**2 / (1 + growth) / length
        for i in range(len(value)):
            known[i], earlier[i] = now * value[i] - before * earlier[i], value[i]
        changed = 0
        for _ in range(len(value)):
            _solve(mesh, now - before + rate, changed)
            changed = _improve(mesh, now - before + rate) if may_stop else len(value)
            if changed == len(value):
                break


@kernel
def stop_optimally(
    mesh: F2, nodes: F1, payoffs: F1, steps: int, opens: float, closes: float,
    pull: float, speed: float, variance: float, rate: float,
) -> None:  # fmt: skip
    """Fills `mesh`, which starts at zero, on evenly many of the latent `nodes`.

    They may rise or fall. It is quickest if one stops at the last, as only those are then eliminated again.
    """
    stride = (len(nodes) - 1) // (mesh.shape[1] - 1)
    for i in range(mesh.shape[1]):
        mesh[PAYOFF, i] = payoffs[i * stride]
    _generator(mesh[_BELOW], mesh[_ABOVE], nodes, stride, pull, speed, variance)
    _last_values(mesh[VALUE], payoffs, stride)
    _roll_back(mesh, closes - opens, steps, rate, True)
    if opens > 0:
        for i in range(mesh.shape[1]):
            mesh[LOSS, i] = 0.0
        _roll_back(mesh, opens, steps, rate, False)


@subroutine
def _chance(move: float, drift: float, deviation: float, tries: float) -> float:
    """A bound on that of the latent value ever moving so far. Reversion gives it several tries."""
    beyond = max(abs(move - drift / 2) - abs(drift) / 2, 0.0) / deviation
    return min(tries * math.exp(-0.5 * beyond**2), 1.0)


@kernel
def find_misplaced(lost: F1, nodes: F1, mesh: F2, drift: float, deviation: float, tries: float) -> None:
    """What a boundary half a cell off loses, times the variance.

    Meshes that share a node can all make the same mistake.
    """
    cells = mesh.shape[1] - 1
    stride, today = (len(nodes) - 1) // cells, cells // 2
    for side in (-1, 1):
        edge = today
        while 0 <= edge <= cells and mesh[LOSS, edge] == 0:
            edge += side
        if 0 <= edge <= cells:
            cell, move = (
                nodes[edge * stride] - nodes[(edge - side) * stride],
                nodes[edge * stride] - nodes[today * stride],
            )
            reach = min(mesh[VALUE, today] / mesh[VALUE, edge], _chance(move, drift, deviation, tries))
            loss = max(mesh[LOSS, edge], mesh[LOSS, min(max(edge + side, 0), cells)])
            lost[0] += reach * loss * cell**2 / 4


@kernel
def find_unseen(largest: F1, nodes: F1, gain: F1, drift: float, deviation: float, tries: float) -> None:
    """The largest jump, cap or edge of a payoff, times the chance of getting there.

    One stops at just such a place, wherever it lies between two nodes. A floor does no such harm.
    """
    last = len(gain) - 1
    for i in range(len(gain)):
        size = gain[i] if i == 0 or i == last else 0.0
        if 3 <= i <= last - 3 and gain[i] > 0:
            below, above = (
                gain[i - 3] - 2 * gain[i - 2] + gain[i - 1],
                gain[i + 1] - 2 * gain[i + 2] + gain[i + 3],
            )
            size = min(below, above) - (gain[i - 1] - 2 * gain[i] + gain[i + 1])
        if size > largest[0]:
            chance = _chance(nodes[i] - nodes[last // 2], drift, deviation, tries)
            largest[0] = max(largest[0], size * chance)
