"""An upper bound on the value, by duality (Rogers; Haugh and Kogan; for graphs, Brown, Smith and Sun).

A holder who sees the whole path can only do better, and charging them any martingale keeps that true. The
martingale is each state's fitted value less its expectation one date earlier, which inner samples estimate
without bias. The policy is charged the same on the same paths, so the gap between the two is never negative.
"""

import numpy as np

from roval.engines.lsm.policy import FittedPolicy
from roval.engines.simulation.path_values import PathValues
from roval.engines.simulation.paths import INNER, OUTER
from roval.engines.simulation.tally import Tally, gather
from roval.models.market.sampling import antithetic, generator, pair_means
from roval.numerics.arrays import Array

# The inner samples take about this many steps in all, for a problem with one state to carry.
_INNER_STEPS = 1.2e7
_CHUNK = 32  # the number of outer paths in a chunk


def duality_gap(policy: FittedPolicy, holds: Array, seed: int) -> tuple[float, float]:
    """Return how far the true value can lie above the policy's, and the standard error of that.

    `holds` are today's holds, on which the policy takes today's decision.
    """
    layout = policy.simulation.layout
    steps = _INNER_STEPS / (max(layout.last, 1) + layout.state_dates / 4)
    inner = 2 * int(np.clip(np.sqrt(steps) / 2, 32, 512))
    chunks = int(np.clip(steps / inner / _CHUNK, 8, 128))
    tally = gather(lambda index: _gaps(policy, holds, inner, (seed, index)), range(chunks))
    return float(tally.means[0]), tally.error(np.ones(1))


def _fitted(policy: FittedPolicy, date: int, state: Array) -> PathValues:
    """Return the regression's value of each state, and its estimates of the next date's, at any points."""
    simulation = policy.simulation
    values, table = PathValues(simulation.layout, state.shape[1]), simulation.table(date, state)
    policy.estimate(values, date, state, table)
    values.realised[:] = values.estimates
    values.decide(date, table)
    return values


def _gaps(policy: FittedPolicy, holds: Array, inner: int, stream: tuple[int, int]) -> Tally:
    simulation, layout = policy.simulation, policy.simulation.layout
    factors = len(simulation.market.factors)
    paths = simulation.paths(_CHUNK, antithetic(generator(*stream, OUTER), factors, _CHUNK))
    draw = antithetic(generator(*stream, INNER), factors, _CHUNK * inner)
    seer, follower = PathValues(layout, _CHUNK), PathValues(layout, _CHUNK)
    later = None
    for date in range(layout.last, -1, -1):
        if later:
            branches = np.tile(paths[date], inner)
            ahead = _fitted(
                policy, date + 1, simulation.step(branches, date, date + 1, draw, np.empty(branches.shape))
            )
            surprise = later.realised - ahead.realised.reshape(-1, inner, _CHUNK).mean(axis=1)
            seer.realised -= surprise
            follower.realised -= surprise
        later, table = _fitted(policy, date, paths[date]), simulation.table(date, paths[date])
        follower.estimates[:] = later.estimates
        if not date:
            follower.aim_at(holds, table)
        follower.decide(date, table)
        seer.decide_knowing(date, table)
    return Tally.of(pair_means(seer.realised - follower.realised)[layout.graph.start][None])
