"""A Graph with stocks as the plain arrays that the kernels take, and its functions as one table."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roval.engines.graph.layout import Layout
from roval.engines.stocks.amount_kernels import CHANGE, FORBIDDEN
from roval.engines.stocks.stock_grid import StockGrid
from roval.errors import Fault, RefusedError
from roval.models.market.market import Levels
from roval.models.market.names import AMOUNT
from roval.models.problem.problem import Flow, Function, Graph, Move, When
from roval.numerics.arrays import Array, Indices, Values

_BLOCK_VALUES = 100_000  # small enough that a block's table stays in cache


class SlotTable(NamedTuple):
    """Every function's values, end to end. `slots` says where each lies, and how it is strided."""

    values: Array
    slots: Indices


class StockLayout(Layout):
    """A layout on one grid of the stocks' levels, whose functions are read into slots.

    Functions are given variables shaped [date, knot, row, column], and broadcast over those that they read.
    """

    def __init__(self, graph: Graph, stock_grid: StockGrid) -> None:
        super().__init__(graph)
        self.stock_grid, self.names = stock_grid, [stock.name for stock in graph.stocks]
        for leaving in self.leaving:
            _refuse_chained_choices(leaving, self.leaving)
        # An action that is open in several states has one set of slots, so that it is read only once.
        keys = [(move.first, move.last, *move.functions) for move in self.ordered]
        self.distinct = dict(zip(keys, self.ordered, strict=True))
        slots = {key: place * (CHANGE + 2) for place, key in enumerate(self.distinct)}
        moves = [
            (x.success is not None, self.knots(x), slots[key])
            for key, x in zip(keys, self.ordered, strict=True)
        ]
        arrivals = [_flows(state.flows, When.ARRIVAL) for state in graph.states]
        drifts = [self._by_stock(state.changes) for state in graph.states]
        self.arrivals, self.drifts = list(dict.fromkeys(arrivals)), list(dict.fromkeys(drifts))
        first_flow = len(self.distinct) * (CHANGE + 2)
        first_drift = first_flow + len(self.arrivals)
        states = [
            (first_flow + self.arrivals.index(flows), first_drift + 2 * self.drifts.index(drift))
            for flows, drift in zip(arrivals, drifts, strict=True)
        ]
        self.states = np.hstack([self.states, np.array(states, dtype=np.int64)])
        self.moves = np.hstack([self.moves, np.array(moves, dtype=np.int64).reshape(-1, 3)])

    def _by_stock(self, changes: Mapping[str, Function]) -> tuple[Function | None, ...]:
        return tuple(changes.get(name) for name in [*self.names, ""][:2])

    def knots(self, move: Move) -> int:
        if not move.amount:
            return 1
        return 2 if move.amount.has_linear_changes and move.amount.has_linear_gain else self.stock_grid.knots

    def _reads_stocks(self, functions: list[Function] | tuple[Function, ...]) -> bool:
        return any(not function.variables.isdisjoint(self.names) for function in functions)

    @cached_property
    def reads_stocks(self) -> bool:
        return self._reads_stocks(self.graph.functions)

    def block_length(self, rows: int, columns: int) -> int:
        """Return how many dates' functions to evaluate at once."""
        sizes = [
            self.knots(x) * (rows if self._reads_stocks(x.functions) else 1) for x in self.distinct.values()
        ]
        sizes += [
            rows if self._reads_stocks([flow.function for flow in each]) else 1 for each in self.arrivals
        ]
        return max(1, _BLOCK_VALUES // (columns * sum(sizes)))

    def scratch(self) -> tuple[Array, Indices]:
        """Return the working arrays in which a kernel lists the amounts of one move."""
        most = max(map(self.knots, self.ordered), default=1) * (2 + int(self.stock_grid.sizes.sum()))
        return np.empty((most, 3)), np.empty((most, 2), dtype=np.int64)

    def slot_table(
        self, first: int, last: int, variables: Levels, columns: int, moves: bool = True, states: bool = True
    ) -> SlotTable:
        """Evaluate the functions of the moves, of the states or of both, from date `first` to `last`."""
        parts: list[tuple[Values, int]] = []  # Each function's values come with their first date.

        def on(begin: int, end: int) -> tuple[Values, Levels]:
            part = slice(begin - first, end + 1 - first)
            known = {
                name: x[part] if isinstance(x, np.ndarray) and len(x) > 1 else x
                for name, x in variables.items()
            }
            times = self.graph.period * np.arange(begin, end + 1).reshape(-1, 1, 1, 1)
            return times if end > begin else self.graph.period * begin, known

        for move in self.distinct.values():
            begin, end = max(move.first, first), min(move.last, last)
            read = self._of_move(move, *on(begin, end), columns) if moves and begin <= end else None
            parts += [(values, begin) for values in read or [0.0] * (CHANGE + 2)]
        begin, is_read = max(first, 1), states and last > 0
        given = on(begin, last)
        for flows in self.arrivals:
            cash = sum((flow.scale * flow.function(*given) for flow in flows if is_read), 0.0)
            parts.append((cash + np.zeros(columns), begin))
        for drift in self.drifts:
            parts += [
                (self.graph.period * each(*given) if each and is_read else 0.0, begin) for each in drift
            ]
        return _packed(parts)

    def _of_move(self, move: Move, time: Values, known: Levels, columns: int) -> list[Values]:
        is_open: Array | bool = move.condition(time, known) != 0 if move.condition else True
        amounts: Values = 0.0
        if move.amount:
            low, high = move.amount.low(time, known), move.amount.high(time, known)
            is_open = is_open & (low <= high + 1e-12 * np.abs(high))
            if self.knots(move) > 2 and move.amount.has_linear_changes:
                low, high = self._usable(move, time, known, low, high)
            shares = np.linspace(0, 1, self.knots(move)).reshape(-1, 1, 1)
            amounts = low + shares * np.maximum(high - low, 0.0)
            known = {**known, AMOUNT: amounts}
        gain = (
            move.gain(time, known)
            if is_open is True
            else np.where(is_open, move.gain(time, known), FORBIDDEN)
        )
        changes = [change(time, known) if change else 0.0 for change in self._by_stock(move.changes)]
        if gain.shape[-1:] != (columns,):
            gain = gain + np.zeros(columns)
        return [gain, move.success(time, known) if move.success else 1.0, amounts, *changes]

    def _usable(
        self, move: Move, time: Values, known: Levels, low: Array, high: Array
    ) -> tuple[Array, Array]:
        """Narrow an amount's range to what fits within the stocks' limits, so that no knot is wasted."""
        least, most = low, high
        for name, axis in zip(self.names, self.stock_grid.axes, strict=False):
            if name in move.changes and AMOUNT in move.changes[name].variables:
                fixed, unit = (move.changes[name](time, {**known, AMOUNT: x}) for x in (0.0, 1.0))
                with np.errstate(all="ignore"):
                    reach = np.where(
                        unit == fixed, np.inf, (axis[-1] - axis[0] + np.abs(fixed)) / np.abs(unit - fixed)
                    )
                least, most = np.maximum(least, -reach), np.minimum(most, reach)
        return np.minimum(least, np.maximum(high, low)), most

    def terminal(self, state: int, variables: Levels) -> Values:
        time = self.graph.last * self.graph.period
        flows = _flows(self.graph.states[state].flows, When.TERMINAL)
        return sum((flow.scale * flow.function(time, variables) for flow in flows), 0.0)

    def last_holds(self, factors: Levels, columns: int) -> Array:
        """Return what each state is worth at the horizon, as [state, level, column]."""
        holds = np.empty((len(self.states), self.stock_grid.count, columns))
        for state in range(len(holds)):
            holds[state] = self.terminal(state, {**factors, **self.stock_grid.as_rows})
        holds[:, ~self.stock_grid.meets_final] = FORBIDDEN
        return holds


def _flows(flows: tuple[Flow, ...], when: When) -> tuple[Flow, ...]:
    return tuple(flow for flow in flows if flow.when is when)


def _refuse_chained_choices(leaving: list[Move], by_state: list[list[Move]]) -> None:
    """Refuse a chain of two choices. A choice may follow draws by chance, or be followed by them."""
    for move in leaving:
        is_plain = move.forced and len(leaving) == 1 and not (move.condition or move.changes or move.amount)
        if move.action:
            is_plain = all([x.action for x in by_state[end]] == [None] for end in move.ends)
        if move.chained and not is_plain:
            message = "cannot be combined with a decision that is followed by another on the same date"
            raise RefusedError(Fault(message, key="decisions.stocks"))


def _packed(parts: list[tuple[Values, int]]) -> SlotTable:
    slots, offset, arrays = [], 0, []
    for values, first in parts:
        array = np.asarray(values, dtype=float)
        strides, size = [], 1
        for length in ((1,) * 4 + array.shape)[:-5:-1]:
            strides.append(size if length > 1 else 0)
            size *= length
        slots.append((offset - first * strides[-1], *strides[::-1]))
        arrays.append(array.ravel())
        offset += size
    return SlotTable(np.concatenate(arrays), np.array(slots, dtype=np.int64))
