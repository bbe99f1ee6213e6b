"""One date's decision at some points, each with stocks of its own."""

from typing import NamedTuple

import numpy as np

from roval.engines.stocks import path_kernels
from roval.engines.stocks.amount_kernels import DOOMED, FORBIDDEN, TIE
from roval.engines.stocks.layout import StockLayout
from roval.models.market.market import Levels
from roval.models.problem.problem import Move
from roval.numerics.arrays import Array, Indices, common_shape

_ONE_TERM = np.zeros(1, dtype=np.int64)


class Continuation(NamedTuple):
    """The continuation values at some points on some dates, as weighted sums of the columns of `holds`."""

    holds: Array  # [date and state, level, column]
    first_layer: int  # the layer of `holds` at which the first of the dates begins
    bases: Indices  # [date, point]: each point's first column
    offsets: Indices  # the steps from a point's first column to its other columns
    weights: Array  # [date, term, point]
    plain: int  # The terms after this many have mean zero.

    @classmethod
    def of_columns(cls, holds: Array, columns: Indices) -> "Continuation":
        """Return the continuation on one date where each point has a column of `holds` to itself."""
        return cls(holds, 0, columns[None].astype(np.int64), _ONE_TERM, np.ones((1, 1, len(columns))), 1)

    def on(self, day: int, states: int) -> tuple[Array, int, Indices, Indices, Array, int, int]:
        """Return one date's continuation as the arguments that the kernel takes."""
        layer = self.first_layer + day * states
        return self.holds, layer, self.bases, self.offsets, self.weights, day, self.plain


def last_continuation(layout: StockLayout, factors: Levels, count: int) -> Continuation:
    """Return the continuation at the horizon. That is the terminal value, so nothing need be estimated."""
    read = {name for state in layout.graph.states for flow in state.flows for name in flow.function.variables}
    varies = any(np.size(factors[name]) > 1 for name in read & factors.keys())
    holds = layout.last_holds(factors, count if varies else 1)
    return Continuation.of_columns(holds, np.arange(count) * varies)


def as_columns(levels: Levels) -> Levels:
    return {name: np.reshape(x, (1, 1, 1, -1)) for name, x in levels.items()}


class StockDecision:
    """The decision in one state, at points whose `levels` give both the factors and the stocks.

    `worths` and `amounts` have a row for each move, and a last row for holding.
    """

    def __init__(
        self, layout: StockLayout, date: int, state: int, levels: Levels, continuation: Continuation
    ) -> None:
        (count,) = common_shape(continuation.bases[0], *levels.values())
        self.layout, self.state = layout, state
        self.stocks = np.zeros((2, count))  # where the decision leaves them, if it succeeds
        for row, name in zip(self.stocks, layout.names, strict=False):
            row[:] = levels[name]
        self.taken = np.empty(count, dtype=np.int64)
        self.worths = np.full((len(layout.moves) + 1, count), FORBIDDEN)
        self.amounts = np.zeros(self.worths.shape)
        table = layout.slot_table(date, date, as_columns(levels), count, states=False)
        path_kernels.take_moves(
            self.stocks, np.full(count, state, dtype=np.int64), np.zeros(count), self.taken,
            self.worths, self.amounts, np.zeros(count), date, 1.0, *continuation.on(0, 0),
            layout.states, layout.moves, *table, *layout.stock_grid.arrays, *layout.scratch(),
        )  # fmt: skip
        self.worths[self.worths < DOOMED] = -np.inf

    def by_action(self) -> dict[str | None, Array]:
        """Return what each action is worth at its best amount. The key None is waiting."""
        worths: dict[str | None, Array] = {None: self.worths[-1]}
        for move, worth in zip(self.layout.ordered, self.worths, strict=False):
            if move.action:
                worths[move.action] = np.maximum(worths.get(move.action, -np.inf), worth)
        return worths

    def margin(self, action: str | None) -> Array:
        """Return by how much `action` beats the next best thing to do.

        With None, it is any action against waiting.
        """
        worths = self.by_action()
        own = [worth for name, worth in worths.items() if name and action in (None, name)]
        others = [worth for name, worth in worths.items() if not name or action not in (None, name)]
        best, rival = np.max(own, axis=0), np.max(others, axis=0)
        with np.errstate(invalid="ignore"):
            margin = best - rival - 100 * TIE * np.abs(np.where(np.isfinite(rival), rival, 0.0))
        return np.where(np.isfinite(best), margin, -np.inf)

    def move(self) -> Move | None:
        """Return the move that is taken, for a decision at a single point."""
        return self.layout.ordered[self.taken[0]] if self.taken[0] >= 0 else None

    def best_move(self) -> tuple[Move, float] | None:
        """Return the best move at a single point, and its amount, even if holding is better still."""
        if not np.isfinite(self.worths[:-1]).any():
            return None
        index = int(self.taken[0] if self.taken[0] >= 0 else self.worths[:-1, 0].argmax())
        return self.layout.ordered[index], float(self.amounts[index, 0])

    def rivals(self) -> tuple[str | None, str | None] | None:
        """Return the best action at a single point, and the next best.

        An action whose best amount is 0 counts as waiting.
        """
        worths = {name: worth.item() for name, worth in self.by_action().items() if np.isfinite(worth)}
        for index, move in enumerate(self.layout.ordered):
            is_idle = move.amount and not self.amounts[index, 0] and move.source == move.target == self.state
            if is_idle and None in worths:
                worths.pop(move.action, None)
        ranked = sorted(worths, key=lambda name: -worths[name])
        return (ranked[0], ranked[1]) if ranked[1:] else None
