"""Backward induction on a grid, a block of dates at a time, so that few payoffs are in memory."""

from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from roval import limits, progress
from roval.engines.graph.kernels import CODES, FIRST, UNTIL, WHOLE
from roval.engines.graph.layout import FunctionTable, Layout
from roval.engines.grid import kernels
from roval.engines.grid.grid import Grid, Scheme
from roval.models.market.market import Levels
from roval.numerics.arrays import Array, Indices
from roval.numerics.threads import in_parallel, thread_count

_BLOCK_VALUES = 60_000  # small enough that a block's arrays stay in cache
_WORTH_SHARING = 1e7  # Threads share a date's work if it takes more operations than this.
_NO_CODES = np.zeros((0, 0), dtype=np.uint16)
ADVICE = "Lower engine.steps or decisions_per_year, or use the lsm engine"


def operations(layout: Layout, scheme: Scheme) -> float:
    return layout.setup + float(layout.state_dates) * scheme.nodes * (scheme.taps + 20)


def memory(layout: Layout, scheme: Scheme) -> float:
    return (
        8.0
        * scheme.nodes
        * (2 * len(layout.states) + len(layout.index) + 12 + scheme.taps * (not scheme.is_tree))
    )


def check_size(layout: Layout, grid: Grid) -> None:
    limits.check_size(
        f"a lattice of {grid.size:,} nodes and {layout.state_dates:,} states by dates",
        memory=memory(layout, grid.scheme),
        operations=operations(layout, grid.scheme),
        key="engine",
        advice=ADVICE,
    )


def tables(layout: Layout, grid: Grid) -> Iterator[tuple[int, int, FunctionTable]]:
    """Yields each block's first and last date and its functions on the grid, from the horizon back."""
    cut = None if grid.scheme.is_tree else grid.cell_share
    recurs = grid.cycle and all(function.timeless for function in layout.index)
    length = max(1, 20_000_000 // grid.size if recurs else _BLOCK_VALUES // grid.size)
    for last in range(layout.last, grid.date - 1, -length):
        first = max(last + 1 - length, grid.date)
        yield first, last, layout.table(first, last, grid.levels_on, grid.shape, grid.cycle, cut=cut)


def roll_back(
    layout: Layout, grid: Grid, stops: Collection[int] = (), codes: Array = _NO_CODES
) -> Iterator[tuple[int, Array]]:
    """Yields the holds, as [state, node], on each date in `stops` and at the origin."""
    check_size(layout, grid)
    values, holds = np.zeros((2, len(layout.states), grid.size))
    work, move = np.empty((8, grid.size)), grid.transition
    everyone = np.arange(len(layout.states), dtype=np.int64)

    def run(
        table: FunctionTable, first: int, last: int, stepped: Indices, work: Array, decides: bool
    ) -> None:
        kernels.roll_back(
            values, holds, codes, first, last, grid.date, *layout.arrays, *table,
            move.plan, move.weights, move.starts, move.substeps, grid.smooth_strides, work, stepped, decides,
        )  # fmt: skip

    def share_out(table: FunctionTable, date: int) -> None:
        present = np.flatnonzero((layout.states[:, FIRST] <= date) & (date <= layout.states[:, UNTIL]))
        pieces = np.array_split(present, max(min(len(present), 4 * thread_count()), 1))
        in_parallel(lambda piece: run(table, date, date, piece, np.empty(work.shape), False), pieces)
        run(table, date, date, everyone[:0], work, True)

    states = layout.state_dates / (layout.last + 1)
    is_shared = thread_count() > 1 and states > 1 and states * grid.size * grid.scheme.taps > _WORTH_SHARING
    for first, last, table in tables(layout, grid):
        for stop in sorted({first, *(date for date in stops if first <= date <= last)}, reverse=True):
            if is_shared:
                for date in range(last, stop - 1, -1):
                    share_out(table, date)
            else:
                run(table, stop, last, everyone, work, True)
            last = stop - 1
            if stop in stops or stop == grid.date:
                yield stop, holds
        progress.report("Rolling back", 1 - first / (layout.last + 1))


def holds_at_roots(layout: Layout, grid: Grid) -> Array:
    """Return each state's hold at the grid's origin, as [state, batch]."""
    ((_, holds),) = roll_back(layout, grid)
    return holds[:, grid.roots]


def every_hold(layout: Layout, grid: Grid) -> dict[int, dict[int, Array]]:
    """Return the holds on every date, by date and then by state. Each is shaped like the grid."""
    first, until = layout.states[:, FIRST], layout.states[:, UNTIL]
    return {
        date: {
            state: holds[state].reshape(grid.shape).copy()
            for state in np.flatnonzero((first <= date) & (date <= until)).tolist()
        }
        for date, holds in roll_back(layout, grid, range(layout.last + 1))
    }


def revaluation(scheme_for: Callable[[int], Scheme]) -> Callable[[Layout, int, Levels], Array]:
    """Return a function that values the problem afresh on a date, from a batch of origins.

    `scheme_for` gives the lattice for the number of periods that remain.
    """
    return lambda layout, date, origin: holds_at_roots(
        layout, Grid(scheme_for(max(layout.last - date, 0)), origin, date)
    )


def usage(
    layout: Layout, grid: Grid, today: Mapping[int, int | None], absorbing: list[Indices]
) -> list[Array]:
    """Return the chance of taking each action on each date, once for each mask of actions that end a history.

    `today` has, by state, the rank of the move that is taken today among those open, or None.
    """
    size = 2.0 * layout.code_rows * grid.size
    limits.check_size("the lattice's timing", memory=size, operations=0, key="engine", advice=ADVICE)
    codes = np.zeros((layout.code_rows, grid.size), dtype=np.uint16)
    for _ in roll_back(layout, grid, codes=codes):
        pass
    # Today's level is a single point, so a boundary cannot split it as it can a cell.
    for state, rank in today.items():
        codes[layout.states[state, CODES]] = 0 if rank is None else (rank << 8) + WHOLE
    work, move = np.empty((4, grid.size)), grid.transition
    length = max(1, _BLOCK_VALUES // grid.size) if layout.chances else layout.last + 1
    usages = []
    for mask in absorbing:
        masses, staying = np.zeros((2, len(layout.states), grid.size))
        occupied, taken = np.zeros(len(layout.states), dtype=np.int64), np.zeros((layout.last + 1, len(mask)))
        masses[layout.graph.start, grid.roots] = occupied[layout.graph.start] = 1
        for first in range(0, layout.last + 1, length):
            last = min(first + length - 1, layout.last)
            table = layout.table(first, last, grid.levels_on, grid.shape, grid.cycle, layout.chances)
            kernels.roll_forward(
                masses, staying, occupied, taken, codes, first, last, mask, layout.states, layout.moves,
                *table, move.plan, move.weights, move.starts, move.substeps, work,
            )  # fmt: skip
        usages.append(taken)
    return usages
