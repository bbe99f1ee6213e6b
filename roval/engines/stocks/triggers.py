"""The levels of a factor at which an action is best, read off a policy at given levels of the stocks."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache

import numpy as np

from roval.engines.exercise import ExerciseRule, Miss, Query, Trigger, TriggerSearch
from roval.engines.stocks.decision import StockDecision
from roval.engines.stocks.policy import StockPolicy
from roval.engines.triggers.scan import edges, locate, spread_times
from roval.errors import InputError
from roval.models.market.market import Levels
from roval.models.market.processes import typical_size
from roval.numerics.arrays import Array

# The search covers this many of the horizon's standard deviations around the mean path.
_DEVIATIONS = np.linspace(-6, 6, 193)
# Acting and waiting are tied within these shares of their worth: at a typical level, and at a mesh's edge.
_TIED, _TIED_AT_THE_EDGE = 1e-7, 1e-4
Covers = Callable[[int, Levels], Array]  # whether a policy can be trusted at these factors on this date


class StockTriggers(TriggerSearch):
    """Finds the triggers of a policy with stocks.

    `second` gives another policy to check them against, and `source` says in words how that one differs.
    """

    def __init__(
        self,
        policy: StockPolicy,
        covers: Covers,
        share: float,
        second: Callable[[], StockPolicy],
        source: str,
    ) -> None:
        self.policy, self.covers, self.share = policy, covers, share
        self.second, self.source = cache(second), source
        self.today = {stock.name: stock.initial for stock in policy.graph.stocks}
        self._rule = cache(lambda query: self.at_stocks(query, self.today))

    def find(self, query: Query) -> ExerciseRule | None:
        return self._rule(query)

    def times(self, action: str | None) -> list[float]:
        return spread_times(self.policy.graph, action)

    def accuracy(self, factor: str, level: float) -> float:
        return self.share * typical_size(self.policy.market.factors[factor], level)

    def searched(self, factor: str, date: int) -> Array:
        """Return the levels of a factor that the policy covers, with the other factors as they are today."""
        market, graph = self.policy.market, self.policy.graph
        process = market.diffusions.get(factor)
        if process is None or not process.is_random or self.policy.simulation.averaged:
            return np.zeros(0)
        spread = math.sqrt(process.latent_moments(max(graph.last, 1) * graph.period)[1])
        levels = np.asarray(
            process.level(process.latent_moments(date * graph.period)[0] + spread * _DEVIATIONS)
        )
        return levels[self.covers(date, market.initial | {factor: levels})]

    def at_stocks(
        self, query: Query, stocks: Mapping[str, float], policy: StockPolicy | None = None
    ) -> ExerciseRule | None:
        """Return an action's rule at given levels of the stocks.

        It is None if no level that was searched turns the decision, since one further out still might.
        """
        steering, initial = policy or self.policy, self.policy.market.initial
        state, date = locate(steering.graph, query)
        levels = self.searched(query.factor, date)

        def margin(points: Array) -> Array:
            return steering.decide(date, state, {**initial, **stocks, query.factor: points}).margin(
                query.action
            )

        found = edges(margin, levels, initial[query.factor], 1e-5, 48) if len(levels) > 1 else None
        if not found or not found[0]:
            return None
        with suppress(InputError):  # A formula may be undefined at some of these levels.
            if _is_tied(steering.decide(date, state, {**initial, **stocks, query.factor: levels}), query):
                return None
        triggers = [Trigger(level, "above" if rises else "below") for level, rises in found[0]]
        # Two triggers very close together are dropped. They arise where two nearly equal estimates cross and
        # cross back.
        kept: list[Trigger] = []
        for trigger in triggers:
            is_sliver = (
                kept and trigger.level - kept[-1].level < self.accuracy(query.factor, trigger.level) / 2
            )
            kept = kept[:-1] if is_sliver else [*kept, trigger]
        return ExerciseRule.of(kept, initial[query.factor], found[1]) if kept else None

    def misses(self, query: Query, stocks: Mapping[str, float] | None = None) -> list[Miss]:
        rule, missed = self.at_stocks(query, stocks) if stocks else self.find(query), []
        other = self.at_stocks(query, stocks or self.today, self.second()) if rule else None
        for trigger in rule.triggers if rule else ():
            alike = [x.level for x in (other.triggers if other else ()) if x.direction == trigger.direction]
            second = min(alike, key=lambda level: abs(level - trigger.level), default=math.nan)
            if not abs(second - trigger.level) <= self.accuracy(query.factor, trigger.level):
                missed.append(Miss(trigger.level, second, self.source))
        return missed


def _is_tied(decision: StockDecision, query: Query) -> bool:
    """Whether the action is as good as its rival at every level, so that only rounding turns the decision."""
    worth = np.abs(decision.worths[np.isfinite(decision.worths)]).max(initial=0)
    gaps = np.abs(decision.margin(query.action))
    return bool(gaps.max() <= _TIED_AT_THE_EDGE * worth and np.median(gaps) <= _TIED * worth)
