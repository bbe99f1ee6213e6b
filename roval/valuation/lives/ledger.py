"""What is paid on each path, and in each year."""

from collections import defaultdict

import numpy as np

from roval.errors import Fault, RefusedError
from roval.numerics.arrays import Array, Indices, Values
from roval.numerics.sample import LARGEST
from roval.valuation.statement import PROJECT_SIGNS

DECISIONS = "decisions"  # the cash of stages, actions, states, and payoffs that are plain formulas
PAYOFF = "payoff"  # what a payoff that reads `pv` adds to the project's own cash flows
SIGNS = {DECISIONS: 1, PAYOFF: 1, **PROJECT_SIGNS}


def net_of(amounts: dict[str, Values]) -> Values:
    return sum(SIGNS[kind] * amount for kind, amount in amounts.items())


def year_of(time: Values) -> Array:
    """0 for today, and otherwise the year that a time falls in or closes."""
    return np.ceil(np.asarray(time) - 1e-9).astype(np.int64)


def check_size(figures: Array, what: str = "an amount") -> None:
    """Refuses the figures of simulated lives if their statistics would overflow."""
    if not np.isfinite(figures).all():
        raise RefusedError(Fault("a simulated life is not finite. Check the drifts and volatilities"))
    if (largest := float(np.abs(figures).max(initial=0.0))) > LARGEST:
        message = (
            f"a simulated life has {what} as large as {largest:.3g}, "
            f"and statistics overflow beyond {LARGEST:g}. Check the amounts, drifts and volatilities"
        )
        raise RefusedError(Fault(message))


class Ledger:
    def __init__(self, count: int) -> None:
        self.outcomes = np.zeros(count)  # discounted to today
        # Summed over the paths.
        self.by_year: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))

    def enter(self, points: Indices, time: Values, discounts: Values, amounts: dict[str, Values]) -> None:
        """`amounts` are by kind, with outflows positive in their own."""
        self.outcomes[points] += (present := net_of(amounts) * discounts)
        years = year_of(time)
        for kind, amount in (amounts | {"present_value": present}).items():
            each = np.broadcast_to(amount, len(points))
            if years.ndim:
                for year, total in enumerate(np.bincount(years, each).tolist()):
                    self.by_year[kind][year] += total
            else:
                self.by_year[kind][int(years)] += float(each.sum())
