"""Telling a value of 0 from the rounding that is left when gains and losses cancel.

No relative tolerance can be met at 0, so without this test an engine would refine to its size limit.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from roval.errors import InputError
from roval.models.market.market import Market
from roval.models.market.names import AMOUNT
from roval.models.market.processes import typical_size
from roval.models.problem.problem import Function, Graph, When

# These are shares of the gains. The first is what a sum can be off by. The others are the errors that count
# as none: a mesh leaves out its far tails, and the ridge that steadies a regression leaves a little noise.
_OF_A_SUM, OF_A_MESH, OF_A_REGRESSION = 1e-12, 1e-7, 1e-6
_ERRORS_ALLOWED = 4
_NEVER_ROUNDING = 1.0  # An exact value above this is real, so most valuations never size their amounts.
_MOVE = 0.1  # Moving a factor by this share of its size reveals the terms that cancel within a formula.
_MOST_AMOUNTS = 20


@dataclass(frozen=True)
class Rounding:
    graph: Graph
    market: Market
    precision: float = OF_A_MESH
    outlay: float = 0.0  # an amount that is known to be in the sum, such as the capex

    def is_zero(self, value: float, error: float = 0.0) -> bool:
        """Whether the error is only rounding, and the value cannot be told from 0."""
        beyond_error = abs(value) - _ERRORS_ALLOWED * error
        if beyond_error > _NEVER_ROUNDING or not np.isfinite(beyond_error):
            return False
        if not value and not error:
            return True
        return beyond_error <= _OF_A_SUM * self.gains and error <= self.precision * self.gains

    @cached_property
    def gains(self) -> float:
        """About how much is gained along a path, which is the most that can cancel against its losses.

        Costs do not count, as a prohibitive one is never paid and must not hide a real value.
        """
        amounts = islice(dict.fromkeys(self._amounts()), _MOST_AMOUNTS)
        return self.outlay + sum(count * self._gain(gain, date, most) for count, gain, date, most in amounts)

    def _amounts(self) -> Iterator[tuple[float, Function, int, Function | None]]:
        """Yield each amount's number of payments, its function, its last date and its largest size."""
        for move in self.graph.moves:
            count = move.last + 1 - move.first if move.source == move.target else 1
            yield count, move.gain, move.last, move.amount.high if move.amount else None
        for state in self.graph.states:
            for flow in state.flows:
                count = 1 if flow.when is When.TERMINAL else max(state.last - state.first, 1)
                yield count * flow.scale, flow.function, state.last - (flow.when is When.INCOME), None

    def _gain(self, function: Function, date: int, most: Function | None) -> float:
        """Return the most that `function` pays at today's levels, or with one factor moved a little."""
        today, time, best = self.market.initial, date * self.graph.period, 0.0
        stocks = {stock.name: stock.initial for stock in self.graph.stocks}
        moved = [
            {name: level + side * _MOVE * typical_size(self.market.factors[name], level)}
            for name, level in today.items()
            for side in (-1, 1)
        ]
        for change in [{}, *moved]:
            levels = self.graph.with_past(today | change, date) | stocks
            with suppress(InputError):  # A formula may be undefined at a level that no path reaches.
                levels |= {AMOUNT: most(time, levels)} if most else {}
                best = max(best, float(np.max(function(time, levels))))
        return best
