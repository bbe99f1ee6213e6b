"""A Graph as the plain arrays that kernels take, and its functions as tables."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roval.engines.graph.kernels import CLOSES, CONDITION, FIRST, GAIN, NEXT, OPENS, UNTIL, WHOLE
from roval.errors import Fault, RefusedError
from roval.models.market.market import Levels
from roval.models.problem.problem import CellShare, Function, Graph, Move, When
from roval.numerics.arrays import Array, Indices, Values
from roval.numerics.threads import in_parallel


class FunctionTable(NamedTuple):
    """The values of some functions, with a row for each date and a column for each point.

    For each function, `rows` has its first row, its first date and its number of rows.
    """

    values: Array
    rows: Indices


NO_TABLE = FunctionTable(np.zeros((0, 0)), np.zeros((0, 3), dtype=np.int64))


class Layout:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.index = {function: position for position, function in enumerate(graph.functions)}
        self.leaving: list[list[Move]] = [[] for _ in graph.states]
        # The kernels expect forced moves first.
        for move in sorted(graph.moves, key=lambda move: not move.forced):
            self.leaving[move.source].append(move)
        # The moves are in the order of the rows of `moves`.
        self.ordered = [move for leaving in self.leaving for move in leaving]
        # the first and last date on which each function is read
        self.spans: dict[Function, tuple[int, int]] = {}
        states: list[tuple[int, ...]] = []
        moves: list[tuple[int, ...]] = []
        flows: list[tuple[int, int, float]] = []
        self.code_rows = 0
        for index, (state, leaving) in enumerate(zip(graph.states, self.leaving, strict=True)):
            # After its last move or flow a state is worth nothing, and is skipped.
            goes_on = bool(state.flows or graph.stocks) or state.successor is not None
            until = state.last if goes_on else max((move.last for move in leaving), default=-1)
            can_rest = not goes_on and not any(move.forced for move in leaving)
            opens = min((move.first for move in leaving), default=0)
            ends = (len(moves), len(moves) + len(leaving), len(flows), len(flows) + len(state.flows))
            following = index if state.successor is None else state.successor
            states.append((state.first, until, *ends, self.code_rows - opens, can_rest, following))
            self.code_rows += max((move.last + 1 for move in leaving), default=0) - opens
            moves += [self._move_row(move) for move in leaving]
            for flow in state.flows:
                flows.append((flow.when, self.index[flow.function], flow.scale))
                first = (
                    state.last if flow.when is When.TERMINAL else state.first + (flow.when is When.ARRIVAL)
                )
                self._note(flow.function, first, state.last - (flow.when is When.INCOME))
            for change in state.changes.values():
                self._note(change, state.first + 1, state.last)
            if len(leaving) > WHOLE and sum(move.first <= opens for move in leaving) > WHOLE:
                raise RefusedError(
                    Fault(f"a state has more than the limit of {WHOLE} actions and listed choices")
                )
        self.states = np.array(states, dtype=np.int64)
        self.moves = np.array(moves, dtype=np.int64).reshape(-1, CONDITION + 1)
        self.flows = np.array([flow[:2] for flow in flows], dtype=np.int64).reshape(-1, 2)
        self.scales = np.array([flow[2] for flow in flows], dtype=float)
        self.discounts = np.exp([-state.rate * graph.period for state in graph.states])
        self.last = max(0, *(state[UNTIL] for state in states))
        self.state_dates = sum(max(state[UNTIL] - state[FIRST] + 1, 0) for state in states)

    @cached_property
    def setup(self) -> float:
        """About how many operations the functions cost over all dates, whatever the number of points."""
        return sum(function.setup * (last + 1 - first) for function, (first, last) in self.spans.items())

    def _move_row(self, move: Move) -> tuple[int, ...]:
        for function in move.functions:
            self._note(function, move.first, move.last)
        success = self.index[move.success] if move.success else -1
        condition = self.index[move.condition] if move.condition else -1
        action = self.graph.actions.index(move.action) if move.action else -1
        return (
            move.first, move.last, move.target, move.after_failure, self.index[move.gain], success,
            move.chained, move.forced, action, condition,
        )  # fmt: skip

    def _note(self, function: Function, first: int, last: int) -> None:
        known = self.spans.get(function, (first, last))
        self.spans[function] = (min(known[0], first), max(known[1], last))

    @property
    def arrays(self) -> tuple[Indices, Indices, Indices, Array, Array]:
        return self.states, self.moves, self.flows, self.scales, self.discounts

    @cached_property
    def present(self) -> list[int]:
        """The states that exist today."""
        return [index for index, state in enumerate(self.graph.states) if state.first == 0]

    @cached_property
    def chances(self) -> list[Function]:
        return list(dict.fromkeys(move.success for move in self.graph.moves if move.success))

    def carried(self, date: int) -> list[int]:
        """Return the states whose value on the next date is needed on `date`."""
        goes_on = (self.states[:, FIRST] <= date) & (date < self.states[:, UNTIL])
        return sorted(set(self.states[goes_on, NEXT].tolist()))

    def table(
        self,
        first: int,
        last: int,
        levels_on: Callable[[int, int], tuple[Values, Levels]],
        shape: Sequence[int],
        cycle: int = 0,
        functions: Iterable[Function] | None = None,
        cut: CellShare | None = None,
    ) -> FunctionTable:
        """Evaluate the functions from date `first` to `last`.

        If the nodes recur every `cycle` dates, a function that ignores the time is evaluated for one cycle
        only. With `cut`, a condition gives the share of each cell in which it holds.
        """
        rows = np.ones((len(self.index), 3), dtype=np.int64)
        needed, count = [], 0
        for function in self.index if functions is None else functions:
            begin, end = max(self.spans[function][0], first), min(self.spans[function][1], last)
            if function.timeless and (cycle or not function.variables):
                begin = max(begin, end + 1 - (cycle if function.variables else 1))
            if begin <= end:
                rows[self.index[function]] = count, begin, end + 1 - begin
                needed.append((function, count, begin, end))
                count += end + 1 - begin
        values = np.empty((count, *shape))
        known = {span: levels_on(*span) for span in dict.fromkeys(each[2:] for each in needed)}

        def read(function: Function, span: tuple[int, int]) -> Values:
            given = known[span]
            return function.share(*given, cut) if cut and function.share else function(*given)

        def write(each: tuple[Function, int, int, int]) -> None:
            function, row, begin, end = each
            values[row : row + end + 1 - begin] = read(function, (begin, end))

        if len(needed) == 1:
            found = read(needed[0][0], needed[0][2:])
            whole = found if np.size(found) == values.size else np.broadcast_to(found, values.shape).copy()
            values = np.ascontiguousarray(whole, dtype=float)  # This usually avoids a copy.
        elif sum(function.is_costly for function, *_ in needed) > 1:
            in_parallel(write, needed)
        else:
            for each in needed:
                write(each)
        return FunctionTable(values.reshape(count, math.prod(shape)), rows)

    def read_on(self, date: int) -> list[Function]:
        return [
            function for function in self.index if self.spans[function][0] <= date <= self.spans[function][1]
        ]

    def gains_on(self, date: int) -> set[Function]:
        is_open = (self.moves[:, OPENS] <= date) & (date <= self.moves[:, CLOSES])
        return {self.graph.functions[index] for index in self.moves[is_open, GAIN]}

    def open_moves(self, state: int, date: int) -> list[Move]:
        return [move for move in self.leaving[state] if move.first <= date <= move.last]

    def chained_from(self, states: Iterable[int], date: int) -> list[int]:
        """Return these states, and all those in which one may go on to act on the same date."""
        found = list(seen := dict.fromkeys(states))
        for state in found:
            for move in self.open_moves(state, date):
                found += (new := [end for end in move.ends if move.chained and end not in seen])
                seen |= dict.fromkeys(new)
        return list(seen)

    def repeats(self, action: str) -> bool:
        """Whether one history can take `action` twice."""
        ends = (state for move in self.graph.moves if move.action == action for state in move.ends)
        return any(
            move.action == action for state in self.graph.reachable(ends) for move in self.leaving[state]
        )
