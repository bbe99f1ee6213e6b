"""Every state's value along some paths, stepped back a date at a time."""

from weakref import WeakKeyDictionary

import numpy as np

from roval.engines.graph.kernels import NEXT
from roval.engines.graph.layout import FunctionTable, Layout
from roval.engines.simulation import kernels
from roval.engines.simulation.state_order import StateOrder
from roval.numerics.arrays import Array, Indices
from roval.numerics.jit import U2

NO_CODES = np.zeros((0, 0), dtype=np.uint16)
_orders: WeakKeyDictionary[Layout, StateOrder] = WeakKeyDictionary()


def _order_of(layout: Layout) -> StateOrder:
    if layout not in _orders:
        _orders[layout] = StateOrder.of(layout)
    return _orders[layout]


class PathValues:
    """Realised values on `size` paths, and the estimates that decisions are taken on."""

    def __init__(self, layout: Layout, size: int, records: bool = False) -> None:
        self.layout = layout
        self.realised, self.estimates = np.zeros((2, len(layout.states), size))
        self.codes = np.zeros((layout.code_rows, size), dtype=np.uint16) if records else NO_CODES
        order = _order_of(layout)
        # These are the graph's arrays, in the order in which the kernel takes them.
        self.graph = layout.states, layout.flows, layout.scales, layout.discounts, *order
        rows = max(order.rows, 4)
        self.work = np.zeros((5, rows, min(max(size, 1), 1024 if rows < 300 else 256)))

    def decide(self, date: int, table: FunctionTable, holds_only: bool = False) -> None:
        kernels.decide(
            self.realised, self.estimates, self.codes, date, holds_only, *self.graph, *table, self.work
        )

    def aim_at(self, holds: Array, table: FunctionTable) -> None:
        """Set today's estimates to those under which each state's hold comes to `holds`."""
        income = PathValues(self.layout, self.realised.shape[1])
        income.decide(0, table, holds_only=True)
        needed = (holds[:, None] - income.realised) / self.layout.discounts[:, None]
        self.estimates[self.layout.states[self.layout.present, NEXT]] = needed[self.layout.present]

    def decide_knowing(self, date: int, table: FunctionTable) -> None:
        """Decide on the realised values themselves.

        That is right only where they reveal nothing of the future.
        """
        self.estimates[:] = self.realised
        self.decide(date, table)


def usage(layout: Layout, chances: list[FunctionTable], codes: U2, absorbing: list[Indices]) -> Array:
    """Count the paths that take each action on each date, as [mask, date, action]."""
    size, taken = codes.shape[1], np.zeros((len(absorbing), layout.last + 1, len(layout.graph.actions)))
    for mask, counts in zip(absorbing, taken, strict=True):
        masses, staying = np.zeros((2, len(layout.states), size))
        occupied, moving = np.zeros(len(layout.states), dtype=np.int64), np.empty(size)
        masses[layout.graph.start] = occupied[layout.graph.start] = 1
        for date, table in enumerate(chances):
            kernels.send_forward(
                staying, masses, occupied, counts[date], layout.states, layout.moves, codes, *table, date,
                mask, moving,
            )  # fmt: skip
            masses, staying = staying, masses
    return taken
