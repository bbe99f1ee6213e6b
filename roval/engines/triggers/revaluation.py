"""Triggers by valuing the problem afresh from other levels of a factor."""

from collections.abc import Callable
from functools import cache

import numpy as np

from roval.engines.exercise import ExerciseRule, Miss, Query, TriggerSearch
from roval.engines.graph.layout import Layout
from roval.engines.triggers.scan import EITHER_SIDE, MOST_TIMES, FactorScan, search_levels, spread_times
from roval.models.market.market import Levels
from roval.models.market.processes import typical_size
from roval.models.problem.problem import Problem
from roval.numerics.arrays import Array
from roval.numerics.threads import in_parallel

# Gives each state's hold on a date, as [state, batch], from a batch of origins.
Valuation = Callable[[Layout, int, Levels], Array]
_OPERATIONS_A_ROUND, _OPERATIONS_IN_ALL = 2e7, 2e9
_WORTH_PRUNING = 0.75  # A graph is pruned only if it keeps less than this share of its states.
EXACT = 1e-6  # the accuracy of a trigger from exact valuations
# At most this many levels of a factor are scanned. A region narrower than their spacing can be missed.
_MOST_LEVELS = 257


def revaluing(problem: Problem, layout: Layout, factor: str, valuation: Valuation, batch: int) -> FactorScan:
    """Finds what holding is worth by valuing the problem afresh, from `batch` levels at a time."""
    initial, graph = problem.market.initial, layout.graph
    # Holds are kept, because a search returns to many levels, and actions share some.
    known: dict[tuple[int, float], Array] = {}

    @cache
    def ahead(date: int) -> Layout:
        """Return the layout for valuing from `date` on.

        It leaves out the projects that started on earlier dates, unless an action first opens in one.
        """
        kept = graph.reachable(graph.deciding_states(date), date)
        part = graph.only(kept, _WORTH_PRUNING) if date else graph
        return layout if part is graph else Layout(part)

    def holds(date: int, levels: Array) -> Array:
        if new := [level for level in dict.fromkeys(levels.tolist()) if (date, level) not in known]:
            pieces = np.array_split(new, -(-len(new) // batch))
            # A valuation that is cheap enough to batch is mostly Python, which threads only slow down.
            found = (in_parallel if batch == 1 else map)(
                lambda piece: valuation(ahead(date), date, initial | {factor: piece}), pieces
            )
            known.update(zip(((date, level) for level in new), np.hstack(list(found)).T, strict=True))
        return np.column_stack([known[date, level] for level in levels.tolist()])

    return FactorScan(problem.market, layout, factor, holds)


class RevaluedTriggers(TriggerSearch):
    def __init__(
        self,
        problem: Problem,
        layout: Layout,
        valuation: Valuation,
        operations: float,
        accuracy: float,
        finer: Valuation | None = None,
    ) -> None:
        """Set up the search. `operations` is the cost of one valuation, which sets how many are run.

        `finer` checks the triggers of a valuation that is not exact.
        """
        self.problem, self.layout, self.share = problem, layout, accuracy
        self.valuation, self.finer = valuation, finer
        self.batch = int(np.clip(_OPERATIONS_A_ROUND / (operations + 1), 1, _MOST_LEVELS))
        searches = 25 * max(len(problem.market.factors), 1) * max(len(layout.graph.actions), 1)
        self.most_times = int(np.clip(_OPERATIONS_IN_ALL / (searches * operations + 1), 2, MOST_TIMES))
        self._scans, self._rule = cache(self._build_scan), cache(self._find_rule)

    def times(self, action: str | None) -> list[float]:
        return spread_times(self.layout.graph, action, self.most_times)

    def _scan(self, query: Query, valuation: Valuation) -> FactorScan:
        """Return the scan for a query.

        Actions share one if they can lead to the same states, or to most of the graph.
        """
        graph = self.layout.graph
        kept = graph.reachable(graph.opening(query.action)[:1])
        is_most = len(kept) > _WORTH_PRUNING * len(graph.states)
        return self._scans(query.factor, valuation, frozenset(() if is_most else kept))

    def _build_scan(self, factor: str, valuation: Valuation, kept: frozenset[int]) -> FactorScan:
        width = self.problem.market.search_width(factor)
        graph = self.problem.widened(factor, width).graph(self.layout.graph.period).only(kept, _WORTH_PRUNING)
        layout = self.layout if graph is self.layout.graph else Layout(graph)
        return revaluing(self.problem, layout, factor, valuation, self.batch)

    def find(self, query: Query) -> ExerciseRule | None:
        return self._rule(query)

    def _find_rule(self, query: Query) -> ExerciseRule | None:
        levels = search_levels(
            self.problem.market,
            query.factor,
            max(self.batch - 1 | 1, 47) if self.batch > 8 else 9,
            query.hint,
        )
        tolerance = self.share / 4 if self.finer else self.share
        return self._scan(query, self.valuation).rule(query, levels, tolerance, min(self.batch, 48))

    def accuracy(self, factor: str, level: float) -> float:
        return self.share * typical_size(self.problem.market.factors[factor], level)

    def misses(self, query: Query) -> list[Miss]:
        rule, missed = self.find(query), []
        if not rule or not self.finer:
            return []  # An exact valuation's triggers were already found by valuing on either side.
        for trigger in rule.triggers:
            step = self.accuracy(query.factor, trigger.level)
            second = self._scan(query, self.finer).from_either_side(query, trigger, step)
            if not abs(second - trigger.level) <= step:
                missed.append(Miss(trigger.level, second, EITHER_SIDE))
        return missed
