"""How a policy uses its actions and stocks, read from simulated paths."""

import math
from dataclasses import dataclass

import numpy as np

from roval.engines.simulation.paths import OUTER
from roval.engines.stocks.path_kernels import STUCK
from roval.engines.stocks.policy import StockPolicy
from roval.models.market.sampling import generator, pair_means
from roval.numerics.arrays import Array, Indices

_FULL_DATES = 50  # With more dates than this, the paths are fewer in proportion.
_LEAST_SHARE, _MOST_PATHS = 0.1, 250_000
_BLOCK_VALUES = 200_000


@dataclass(frozen=True)
class Usage:
    first_uses: Indices  # [action, path]: the date of first use, or one past the last date if there is none
    fan: Array  # [date, stock, (mean, p10, p90)], after the date's action
    mean: float  # the mean of the discounted cash
    error: float
    stuck: float  # the share of paths that could not meet `final`


def simulate_usage(policy: StockPolicy, paths: int, seed: int) -> Usage:
    graph, market = policy.graph, policy.market
    is_random = (
        market.shocks or market.binomials or market.independents or any(x.success for x in graph.moves)
    )
    share = np.clip(_FULL_DATES / (graph.last + 1), _LEAST_SHARE, 1)
    size = 2 * math.ceil(min(share * paths, _MOST_PATHS) / 2) if is_random else 2
    # This maps each move's row to its action's. WAITS and STUCK are negative, so they index the spare row at
    # the end.
    spare = len(graph.actions)
    rows = [graph.actions.index(move.action) if move.action else spare for move in policy.layout.ordered]
    actions = np.array([*rows, spare, spare])
    first_uses, stuck = np.full((spare + 1, size), graph.last + 1, dtype=np.int64), np.zeros(size, dtype=bool)
    length = min(max(1, _BLOCK_VALUES // size), graph.last + 1)
    taken, stocks = np.empty((length, size), dtype=np.int64), np.empty((length, len(graph.stocks), size))
    fans = []
    for step in policy.follow(size, generator(seed, OUTER), graph.start):
        day = step.date % length
        taken[day], stocks[day] = step.taken, step.stocks[: len(graph.stocks)]
        if day + 1 < length and step.date < graph.last:
            continue
        stuck |= (taken[: day + 1] == STUCK).any(axis=0)
        used = actions[taken[: day + 1]]
        for action, dates in enumerate(first_uses[:spare]):
            is_used = used == action
            np.minimum(dates, step.date - day + is_used.argmax(axis=0), out=dates, where=is_used.any(axis=0))
        ordered = np.sort(stocks[: day + 1], axis=2)
        tails = ordered[..., [math.ceil(0.1 * size) - 1, math.ceil(0.9 * size) - 1]]
        # Rounding must not put the mean outside the range.
        means = np.clip(ordered.mean(axis=2), ordered[..., 0], ordered[..., -1])
        fans.append(np.concatenate([means[..., None], tails], axis=2))
    pairs = pair_means(step.cash)
    error = float(pairs.std()) / math.sqrt(len(pairs))
    return Usage(first_uses[:spare], np.concatenate(fans), float(pairs.mean()), error, float(stuck.mean()))
