"""The dual upper bound with stocks: a holder who sees each whole path solves it at every stock level."""

import numpy as np

from roval.engines.lsm.stock_policy import FittedStocks
from roval.engines.simulation.paths import INNER, OUTER
from roval.engines.stocks.amount_kernels import DOOMED, FORBIDDEN
from roval.engines.stocks.backward_induction import Induction
from roval.engines.stocks.decision import as_columns
from roval.models.market.sampling import antithetic, generator, pair_means
from roval.numerics.arrays import Array


def seen_values(fitted: FittedStocks, outer: int, inner: int, stream: tuple[int, int]) -> Array:
    """Return the start's worth to a holder who sees ahead, less the martingale, on each pair of paths."""
    simulation, layout, graph = fitted.simulation, fitted.layout, fitted.layout.graph
    factors = len(simulation.market.factors)
    paths = simulation.paths(outer, antithetic(generator(*stream, OUTER), factors, outer))
    draw = antithetic(generator(*stream, INNER), factors, outer * inner)
    seer, ahead = Induction(layout, outer), Induction(layout, outer * (inner + 1))
    seer.holds[:] = layout.last_holds(as_columns(simulation.levels(paths[-1])), outer)
    for date in range(graph.last, -1, -1):
        if date < graph.last:
            branches = np.tile(paths[date], inner)
            stepped = simulation.step(branches, date, date + 1, draw, np.empty(branches.shape))
            fitted.decide(ahead, date + 1, np.hstack([paths[date + 1], stepped]))
            carried = ahead.carried.reshape(*seer.carried.shape[:2], inner + 1, outer)
            charged = seer.carried - carried[:, :, 0] + carried[:, :, 1:].mean(axis=2)
            seer.holds[:] = np.where(
                seer.carried > DOOMED, layout.discounts[:, None, None] * charged, FORBIDDEN
            )
        seer.roll_back(date, date, as_columns(simulation.levels(paths[date])), date)
    return pair_means(seer.values[graph.start, layout.stock_grid.today])
