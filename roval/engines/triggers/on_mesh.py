"""Triggers on a mesh, each checked by a second estimate. The mesh is made finer until the two agree."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from roval.engines.exercise import ExerciseRule, Miss, Query, Trigger, TriggerSearch
from roval.engines.graph.decision_period import period_for
from roval.engines.graph.layout import Layout
from roval.engines.grid import backward_induction
from roval.engines.grid.resolution import dated_scheme
from roval.engines.triggers.revaluation import revaluing
from roval.engines.triggers.scan import EITHER_SIDE, locate, spread_times
from roval.engines.triggers.stretched_mesh import MeshSearch
from roval.errors import InputError
from roval.models.market.processes import typical_size
from roval.models.problem.problem import Problem

# These are the accuracies that docs/methods.md promises.
ONE_FACTOR, SEVERAL_FACTORS, OVER_DECADES = 1e-3, 5e-3, 5e-3
_DECADES = 20  # A horizon of this many years gets the looser accuracy.
_MOST_FINENESS = 2
# A trigger is checked on the meshes of these numbers. If all cost too much, the one before them serves.
_CHECK_MESHES = (2, 3, 4)
# Continuous decisions start from this many dates, by the number of random factors.
_FEWEST_DATES = {0: 40, 1: 40, 2: 6, 3: 3}


def _most_operations(query: Query) -> float:
    """Return the most that one valuation in a check may cost.

    The first action's trigger is the headline, so it gets more.
    """
    return 5e8 if query.action else 4e9


class _MeshTriggers(TriggerSearch):
    def __init__(self, problem: Problem, period: float) -> None:
        self.problem, self.graph, self.periods = problem, problem.graph(period), [period]
        self._searches, self._checked = cache(self._build_search), cache(self._check)

    @abstractmethod
    def _rule(self, query: Query, fineness: int) -> ExerciseRule | None: ...

    @abstractmethod
    def _misses(self, query: Query, fineness: int, share: float) -> list[Miss]:
        """Return the triggers that are off by more than this share of their accuracy."""

    def times(self, action: str | None) -> list[float]:
        return spread_times(self.graph, action)

    def _search(self, query: Query, period: float) -> MeshSearch:
        return self._searches(query.factor, period, self.graph.is_later(query.action))

    def _build_search(self, factor: str, period: float, is_later: bool) -> MeshSearch:
        graph = self.problem.graph(period)
        queries = [Query(factor, time, action) for action in graph.triggered for time in self.times(action)]
        return MeshSearch(
            self.problem, period, factor, is_later, {locate(graph, query)[1] for query in queries}
        )

    def _check(self, query: Query) -> tuple[int, list[Miss]]:
        """Return the fineness that an action's first triggers need, and those that still miss at it."""
        first = (
            replace(query, action=None, time=self.times(None)[0])
            if query.action and None in self.graph.triggered and self.times(None)
            else None
        )
        fineness = self._checked(first)[0] if first else 0  # The first action's mesh is already solved.
        # The second estimate has an error too, so only half is allowed.
        while self._misses(query, fineness, 0.5):
            mesh = self._search(query, self.periods[0]).near_mesh(query, fineness)
            if fineness == _MOST_FINENESS or not mesh or mesh.operations > _most_operations(query) / 2:
                return fineness, self._misses(query, fineness, 1.0)
            fineness += 1
        return fineness, []

    def find(self, query: Query) -> ExerciseRule | None:
        first = replace(query, time=self.times(query.action)[0])
        return self._rule(query, self._checked(first)[0])

    def misses(self, query: Query) -> list[Miss]:
        return self._checked(query)[1]

    def accuracy(self, factor: str, level: float) -> float:
        market, is_long = self.problem.market, self.problem.key_times.span >= _DECADES
        process = market.factors[factor]
        if market.shocks > 1:
            return SEVERAL_FACTORS * typical_size(process, process.initial)
        share = OVER_DECADES if self.problem.is_continuous and is_long else ONE_FACTOR
        return share * typical_size(process, level)


class DatedTriggers(_MeshTriggers):
    """Triggers on fixed dates.

    Each is checked by valuing the problem afresh, just below and just above it.
    """

    def __init__(self, problem: Problem, period: float) -> None:
        super().__init__(problem, period)
        # The second estimates are kept, as they serve a finer mesh too.
        self._seconds: dict[Query, list[float]] = {}
        self._rules = cache(lambda query, fineness: self._search(query, period).rule(query, fineness))

    def _rule(self, query: Query, fineness: int) -> ExerciseRule | None:
        return self._rules(query, fineness)

    def _misses(self, query: Query, fineness: int, share: float) -> list[Miss]:
        rule, missed = self._rule(query, fineness), []
        for trigger in rule.triggers if rule else ():
            allowed = share * self.accuracy(query.factor, trigger.level)
            known = self._seconds.setdefault(query, [])
            second = next((x for x in known if abs(x - trigger.level) <= allowed), None)
            if second is None:
                known.append(second := self._from_either_side(query, trigger, allowed))
            if not abs(second - trigger.level) <= allowed:
                missed.append(Miss(trigger.level, second, EITHER_SIDE))
        return missed

    def _from_either_side(self, query: Query, trigger: Trigger, allowed: float) -> float:
        """Return a second estimate of a trigger.

        The meshes get finer until one confirms it, or two agree on another place.
        """
        market, period = self.problem.market, self.graph.period
        process, step = market.diffusions[query.factor], self.accuracy(query.factor, trigger.level)
        distance = abs(float(process.latent(trigger.level) - process.latent(process.initial)))
        graph = self.problem.widened(query.factor, distance).graph(period)
        layout = Layout(graph.later_part if self.graph.is_later(query.action) else graph)
        most = _most_operations(query)
        affordable = [
            number
            for number in _CHECK_MESHES
            if backward_induction.operations(layout, dated_scheme(market, period, number, layout.last))
            <= most
        ]
        second = math.nan
        for number in affordable or [_CHECK_MESHES[0] - 1]:
            scheme_for = partial(dated_scheme, market, period, number)
            scan = revaluing(
                self.problem, layout, query.factor, backward_induction.revaluation(scheme_for), 2
            )
            before = second
            with suppress(InputError):  # A formula may be undefined on a mesh around so distant a level.
                second = scan.from_either_side(query, trigger, step)
            if abs(second - trigger.level) <= allowed or abs(second - before) <= allowed / 2:
                break
        return second


class ContinuousTriggers(_MeshTriggers):
    """Triggers under continuous decisions, extrapolated from those on three sets of dates.

    A trigger on dates differs from the continuous one by a series in the square root of the period, and three
    periods give its first two terms. Near a continuous trigger, acting and waiting are worth too nearly the
    same to check it by valuing on either side. So the second estimate is the extrapolation without the second
    term.
    """

    def __init__(self, problem: Problem) -> None:
        key_times = problem.key_times
        dates = 6 if key_times.remembers_dates else _FEWEST_DATES[problem.market.shocks]
        period = period_for(problem, dates)
        super().__init__(problem, period)
        # Deadlines can force many dates, and states for each start date make them costly.
        ratio = 2 if key_times.remembers_dates or key_times.span / period > 2 * dates else 4
        self.periods = [period / ratio**2, period / ratio, period]
        self._on_dates = cache(self._find_on_dates)

    def _find_on_dates(self, query: Query, fineness: int) -> list[ExerciseRule | None]:
        return [self._search(query, period).rule(query, fineness) for period in self.periods]

    def _extrapolated(self, query: Query, trigger: Trigger, coarser: Sequence[ExerciseRule | None]) -> float:
        process, levels = self.problem.market.factors[query.factor], [trigger.level]
        for rule in coarser:
            alike = [x.level for x in (rule.triggers if rule else ()) if x.direction == trigger.direction]
            if not alike:
                break
            levels.append(min(alike, key=lambda level: abs(level - trigger.level)))
        roots = [math.sqrt(period) for period in self.periods[: len(levels)]]
        weights = [math.prod(other / (other - root) for other in roots if other != root) for root in roots]
        return float(process.level(sum(w * process.latent(x) for w, x in zip(weights, levels, strict=True))))

    def _rule(self, query: Query, fineness: int) -> ExerciseRule | None:
        finest, *coarser = self._on_dates(query, fineness)
        if not finest:
            return None
        kept: list[Trigger] = []
        for trigger in finest.triggers:
            moved = replace(trigger, level=self._extrapolated(query, trigger, coarser))
            # A region that dates show may close up in the limit.
            kept = kept[:-1] if kept and kept[-1].level >= moved.level else [*kept, moved]
        always = finest.triggers[0].direction == "below" if finest.triggers else finest.always
        return ExerciseRule.of(kept, self.problem.market.initial[query.factor], always)

    def _misses(self, query: Query, fineness: int, share: float) -> list[Miss]:
        (finest, *coarser), missed = self._on_dates(query, fineness), []
        for trigger in finest.triggers if finest else ():
            level, second = (self._extrapolated(query, trigger, coarser[:count]) for count in (2, 1))
            # The second term is the error of the simpler estimate. The full one keeps only a fraction of that
            # error.
            if abs(second - level) / 2 > share * self.accuracy(query.factor, level):
                missed.append(Miss(level, second, "a simpler extrapolation to continuous decisions"))
        return missed
