"""Every node of a small tree, as a table."""

from collections.abc import Mapping

import numpy as np

from roval.engines.graph.decision import ExerciseDecision
from roval.engines.graph.layout import Layout
from roval.engines.grid.backward_induction import roll_back
from roval.engines.grid.grid import Grid
from roval.models.problem.problem import Function
from roval.numerics.arrays import Array
from roval.rows import Rows

# A larger tree gets no table. The count is over all dates, and includes the nodes not yet reached.
MOST_NODES = 20_000


def node_table(layout: Layout, grid: Grid, last: int, extra: Mapping[str, Function]) -> Rows:
    """List the nodes of the dates 0 to `last`.

    `option_value` and `action` are those of the starting state.
    """
    graph = layout.graph
    holds = {date: held.copy() for date, held in roll_back(layout, grid, range(last + 1))}
    rows: list[tuple[float | str | None, ...]] = []
    for date in range(last + 1):
        masks = grid.gather(lambda axes, periods: axes.reached(periods), date, date).values()
        reached = np.all(
            [np.broadcast_to(mask, (1, *grid.shape)).ravel() for mask in (np.ones(1), *masks)], axis=0
        )

        def at_nodes(values: Array, reached: Array = reached) -> Array:
            return np.broadcast_to(values, (1, *grid.shape)).ravel()[reached]

        time, levels = (
            date * graph.period,
            {name: at_nodes(np.asarray(x)) for name, x in grid.levels_on(date, date)[1].items()},
        )
        held = holds[date][:, reached] if date in holds else np.zeros((len(graph.states), reached.sum()))
        decision = ExerciseDecision(layout, date, levels, held)
        actions = [*(move.action for move, _ in decision.worths(graph.start)), "wait"]
        action = np.array(actions, dtype=object)[decision.ranks(graph.start)]
        downs = grid.gather(lambda axes, periods: axes.downs(periods), date, date)
        columns = {
            "t": np.asarray(round(time, 10)),
            **{f"{name}_downs": at_nodes(count) for name, count in downs.items()},
            **levels,
            **{name: function(time, levels) for name, function in extra.items()},
            "option_value": decision.value(graph.start),
            **{
                f"states.{name}": decision.value(state)
                for name, (state, rest) in graph.reported.items()
                if not rest
            },
            "action": action,
        }
        rows += zip(
            *(np.broadcast_to(column, action.shape).tolist() for column in columns.values()), strict=True
        )
    return Rows(tuple(columns), tuple(rows))
