"""What a stock's changes are on one date, how far they can take it, and whether they share a step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.market.market import Levels, Market
from roval.models.market.names import AMOUNT
from roval.models.problem.problem import Function, Graph, Move, State, Stock, with_averages
from roval.numerics.arrays import Array, Values

_MOST_LEVELS, _MOST_SAMPLES, _MOST_ROUNDS, _MOST_OFFSETS = 20_000, 2e6, 6, 50
# A stock's range is probed at these shares, which are unlikely to fall on its steps.
_ANYWHERE = np.array([0.0, 0.137, math.sqrt(0.1), 0.5, math.sqrt(0.5), 0.9137, 1.0])


@dataclass(frozen=True, eq=False)
class Steps:
    stock: Stock  # Its limits are drawn in if they lie far beyond its reach.
    # a step that divides every change, or else every constant change. It is 0 if there is none.
    common: float = 0.0
    is_exact: bool = False  # Nothing is lost by keeping to `whole_levels`.
    largest: float = 0.0
    widest_amount: float = 0.0  # the share of the stock's range that the choice of one amount spans
    constants: Array = field(default_factory=lambda: np.zeros(0))

    @cached_property
    def anchors(self) -> Array:
        """The levels that every grid must have: the limits of all dates, today's level and `final`."""
        stock = self.stock
        levels = [stock.low, stock.high, stock.initial, *stock.final, *np.ravel(stock.limits_by_date)]
        return np.unique(np.clip(levels, stock.low, stock.high))

    @property
    def count(self) -> float:
        return len(np.unique(np.round(self.whole_levels() / self.common, 6))) if self.common else math.inf

    def whole_levels(self, parts: int = 1) -> Array:
        """Return every level that is whole steps away from a limit, today's level or `final`."""
        step, low, high = self.common / parts, self.stock.low, self.stock.high
        offsets: list[float] = []
        for anchor in self.anchors.tolist():
            if all(abs(math.remainder(anchor - other, step)) > 1e-10 * (high - low) for other in offsets):
                offsets.append(anchor)
        runs = [x + step * np.arange(math.ceil((low - x) / step), (high - x) // step + 1) for x in offsets]
        return np.clip(np.concatenate([*runs, [low, high]]), low, high)


class _Sample(NamedTuple):
    changes: Array
    is_of_state: bool
    is_constant: bool
    is_complete: bool  # Every change that can occur on these levels is among `changes`.
    amount_span: float


def inputs_of(change: State | Move, name: str) -> list[Function]:
    """Return the functions on which a change to a stock depends."""
    function, amount = change.changes[name], change.amount if isinstance(change, Move) else None
    return [function, amount.low, amount.high] if amount and AMOUNT in function.variables else [function]


def extremes(change: State | Move, name: str, period: float, time: Values, known: Levels) -> list[Array]:
    """Return one date's change to a stock.

    If there is an amount, it is given at the least and at the most.
    """
    function, *ends = inputs_of(change, name)
    if isinstance(change, State):
        return [period * function(time, known)]
    return [function(time, {**known, AMOUNT: end(time, known)}) for end in ends] or [function(time, known)]


def joint_rates(graph: Graph) -> Iterator[list[float]]:
    """For each amount that changes both stocks at steady rates, yield what a unit adds to each."""
    for move in graph.moves:
        changes = [move.changes[stock.name] for stock in graph.stocks if stock.name in move.changes]
        is_steady = all(change.timeless and change.variables == {AMOUNT} for change in changes)
        if len(changes) == 2 and is_steady and move.amount and move.amount.has_linear_changes:
            yield [float(change(0.0, {AMOUNT: 2.0}) - change(0.0, {AMOUNT: 1.0})) for change in changes]


def _samples(graph: Graph, market: Market, name: str, grid: dict[str, Array]) -> Iterator[_Sample]:
    points = [market.initial, *market.likely_levels(graph.last * graph.period / 2)]
    factors = with_averages({x: np.array([point[x] for point in points]) for x in market.factors})
    changing: list[State | Move] = [*graph.states, *graph.moves]
    distinct = {(x.last, *inputs_of(x, name)): x for x in changing[::-1] if name in x.changes}
    for change in distinct.values():
        functions = inputs_of(change, name)
        read = frozenset().union(*(function.variables for function in functions)) - {AMOUNT}
        is_state, is_timeless = isinstance(change, State), all(function.timeless for function in functions)
        dates = np.arange(change.first + is_state, change.last + 1)[: 1 if is_timeless else None]
        if not len(dates):
            continue
        levels = {x: grid[x] for x in grid if x in read}
        size = len(dates) * math.prod(map(len, levels.values()))
        thinning = math.ceil((size / _MOST_SAMPLES) ** (1 / max(len(levels) + (not is_timeless), 1)))
        stocks = {
            x: axis[::thinning].reshape((-1,) + (1,) * place)
            for place, (x, axis) in enumerate(levels.items(), 1)
        }
        times = graph.period * dates[::thinning].reshape(-1, 1, 1, 1)
        ends = extremes(change, name, graph.period, times, factors | stocks)
        is_straight = len(ends) == 1 or bool(
            isinstance(change, Move) and change.amount and change.amount.has_linear_changes
        )
        is_complete = thinning == 1 and read <= grid.keys() and is_straight
        span = float(np.abs(ends[-1] - ends[0]).max()) if is_straight else math.inf
        changes = np.concatenate([end.ravel() for end in ends])
        yield _Sample(changes, is_state, is_timeless and not read, is_complete, span)


def _common_step(changes: Array, width: float) -> float:
    """Return the largest step that divides all the changes, or 0 if there is none.

    A change larger than the stock's range can only end at a limit, so it does not count.
    """
    sizes = np.unique(np.abs(changes))
    sizes = sizes[(sizes > 1e-10 * width) & (sizes <= width * (1 + 1e-10))]
    step = float(sizes[0]) if len(sizes) else width
    while step * _MOST_LEVELS >= width:
        ratios = sizes / step
        odd = ratios[np.abs(ratios - np.rint(ratios)) > 1e-11 * width / step]
        if not len(odd):
            return step
        step /= max(Fraction(odd[0]).limit_denominator(_MOST_LEVELS).denominator, 2)
    return 0.0


def _within_reach(graph: Graph, market: Market, stock: Stock, grid: dict[str, Array]) -> Stock:
    """Return the stock with its limits drawn in to twice as far as it can move by the horizon.

    The margin keeps the policy right from any level that it can really reach.
    """
    samples = list(_samples(graph, market, stock.name, grid))
    if stock.limits_by_date or not all(sample.is_complete for sample in samples):
        return stock
    reaches = []
    for side in (-1, 1):
        most = [0.0, 0.0]  # the largest change by a move, and by a state
        for sample in samples:
            # A change that reads a stock was only sampled, so it gets room to spare.
            size = (side * sample.changes).max() * (1 if sample.is_constant else 2)
            most[sample.is_of_state] = max(most[sample.is_of_state], float(size))
        reaches.append(stock.initial + side * 2 * (graph.last + 1) * sum(most))
    return stock._replace(low=max(stock.low, reaches[0]), high=min(stock.high, reaches[1]))


def _probes(steps: Steps, count: int = 0) -> Array:
    shares = np.append(_ANYWHERE, np.linspace(0, 1, count))
    return np.append(steps.anchors, steps.stock.low + shares * (steps.stock.high - steps.stock.low))


def find_steps(graph: Graph, market: Market) -> list[Steps]:
    """Find each stock's step, and whether its levels can keep to it.

    A change may read the stocks, so it is tried on the levels found so far, until that gives no new ones.
    """
    probes = {stock.name: _probes(Steps(stock), 257) for stock in graph.stocks}
    _refuse_crossed_amounts(graph, probes)
    found = [Steps(_within_reach(graph, market, stock, probes)) for stock in graph.stocks]
    grid = {steps.stock.name: steps.anchors for steps in found}
    for _ in range(_MOST_ROUNDS):
        found = [_on_grid(graph, market, steps.stock, grid) for steps in found]
        before = grid
        grid = {x.stock.name: np.unique(x.whole_levels() if x.is_exact else _probes(x)) for x in found}
        if all(len(grid[name]) == len(before[name]) for name in grid):
            break
    else:
        found = [replace(steps, is_exact=False) for steps in found]
    return [replace(steps, is_exact=_stays_whole(graph, steps, found)) for steps in found]


def _on_grid(graph: Graph, market: Market, stock: Stock, grid: dict[str, Array]) -> Steps:
    samples, width = list(_samples(graph, market, stock.name, grid)), stock.high - stock.low
    if not width:
        return Steps(stock)
    changes = np.concatenate([[0.0], *(sample.changes for sample in samples)])
    constants = np.unique(np.concatenate([[0.0], *(x.changes for x in samples if x.is_constant)]))
    common = _common_step(changes, width)
    # Each limit that lies between the steps adds a run of levels, so many limits must share the step too.
    if stock.limits_by_date and len(Steps(stock).anchors) > _MOST_OFFSETS:
        gaps = Steps(stock).anchors - stock.low
        common, constants = _common_step(np.append(changes, gaps), width), np.zeros(1)
    return Steps(
        stock,
        common or (_common_step(constants, width) if constants.any() else 0.0),
        bool(common) and all(sample.is_complete for sample in samples),
        min(float(np.abs(changes).max()), width),
        min(max((sample.amount_span for sample in samples), default=0.0) / width, 1.0),
        constants[constants != 0],
    )


def _stays_whole(graph: Graph, steps: Steps, found: list[Steps]) -> bool:
    """Whether a stock stays on its steps, whatever the other stock does."""
    name = steps.stock.name
    if not (steps.is_exact and steps.stock.takes_whole_steps):
        return False
    changing: list[State | Move] = [*graph.states, *graph.moves]
    for other in (each for each in found if each is not steps):
        is_whole = other.is_exact and other.stock.takes_whole_steps
        for change in (each for each in changing if name in each.changes):
            if not is_whole and any(other.stock.name in x.variables for x in inputs_of(change, name)):
                return False
            # A state that the other stock stops in mid-period makes only a part of its change.
            if isinstance(change, State) and other.stock.name in change.changes:
                cells = (other.stock.high - other.stock.low) / (other.common or math.inf)
                function = change.changes[other.stock.name]
                is_steady = function.timeless and not function.variables
                is_one_step = is_steady and math.isclose(abs(function(0.0, {})) * graph.period, other.common)
                is_even = is_whole and other.count < cells + 1.5
                if not (is_one_step and is_even):
                    return False
    return True


def _refuse_crossed_amounts(graph: Graph, probes: dict[str, Array]) -> None:
    """Refuse an amount whose `min` is always above its `max`, as its action is then never open."""
    known = {name: x.reshape((-1,) + (1,) * place) for place, (name, x) in enumerate(probes.items())}
    for move in graph.moves:
        if move.amount and move.amount.low.variables | move.amount.high.variables <= probes.keys():
            for date in range(move.first, move.last + 1):
                low, high = (end(date * graph.period, known) for end in move.amount[:2])
                if (low <= high + 1e-12 * np.abs(high)).any():
                    break
            else:
                message = (
                    f"min is above max on every date and at every level: on the last, min is at least "
                    f"{low.min():,.10g} and max at most {high.max():,.10g}"
                )
                raise RefusedError(Fault(message, key=f"decisions.actions.{move.action}.amount"))
