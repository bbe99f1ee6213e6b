"""The levels of each factor at which decisions turn."""

from collections.abc import Callable
from functools import cache, partial
from itertools import islice

import numpy as np

from roval.engines.exercise import ExerciseRule, Miss, Query, Trigger
from roval.engines.solution import Solution
from roval.engines.triggers.scan import edges, search_levels, typical_size
from roval.models.model import Model
from roval.numerics.arrays import Array
from roval.numerics.threads import in_parallel
from roval.valuation.result_parts import Action, BoundaryPoint, Threshold

# In search widths. Tables are finest near today's level, and an NPV is cheap enough to follow far.
_STRETCHES = (0.25, 1.0, 3.0)


def _positive(
    function: Callable[[Array], Array], levels: Array, today: float, tolerance: float, batch: int
) -> ExerciseRule | None:
    if found := edges(function, levels, today, tolerance, batch):
        triggers = [Trigger(level, "above" if rises else "below") for level, rises in found[0]]
        return ExerciseRule.of(triggers, today, found[1])
    return None


class Thresholds:
    def __init__(
        self, model: Model, solution: Solution, option_value: float, revalue: Callable[[Model], float]
    ) -> None:
        """`revalue` gives the option value of another model."""
        self.revalue = revalue
        self.model, self.solution, self.option_value = model, solution, option_value
        self.factors = [name for name in model.market.factors if name not in model.market.events]
        self._npv_above, self._rule = cache(self._find_npv_above), cache(self._find_rule)

    def _find_npv_above(self, factor: str, target: float, stretch: float) -> ExerciseRule | None:
        """Where the NPV, on the first date when one may invest, is above `target`."""
        market, plan = self.model.market, self.model.commitment
        if plan is None or plan.reads_the_past:
            return None

        def excess(reach: float, levels: Array) -> Array:
            if self.model.payoffs.is_constant_in(factor):
                return (
                    np.array([(self.model.moved(factor, x).commitment or plan).value() for x in levels])
                    - target
                )
            wide = self.model.widened(factor, reach).commitment or plan
            return wide.value_at(wide.steps[0].time, market.initial | {factor: levels}) - target + 0 * levels

        function, today = partial(excess, stretch * market.search_width(factor)), market.initial[factor]
        levels, batch = search_levels(market, factor, 41, stretch=stretch), 48 if len(plan.steps) == 1 else 12
        if self.model.payoffs.is_constant_in(factor):
            levels, batch = levels[::5], 1
        return _positive(function, levels, today, 1e-8, batch)

    def _npv_crossing(self, factor: str, target: float) -> Trigger | None:
        rules = (self._npv_above(factor, target, stretch) for stretch in _STRETCHES)
        return next((rule.nearest for rule in rules if rule and rule.nearest), None)

    def _gainful(self, factor: str) -> ExerciseRule | None:
        """With nothing else to decide, one acts where the NPV is positive."""
        rules = (self._npv_above(factor, 0.0, stretch) for stretch in _STRETCHES)
        found = [rule for rule in islice(rules, 2) if rule]
        found += [] if any(rule.triggers for rule in found) else filter(None, rules)
        return max(found, key=lambda rule: len(rule.triggers), default=None)  # of equals, the closest look

    def _query(self, factor: str, action: str | None, time: float | None) -> Query | None:
        """By default on the first date when `action` is open."""
        graph = self.solution.graph
        if {move.action for move in graph.moves if move.source == graph.start} == {action}:
            action = None
        times = self.solution.triggers.times(action)
        if not times:
            return None
        break_even = self._npv_crossing(factor, 0.0)
        return Query(
            factor, times[0] if time is None else time, action, break_even.level if break_even else None
        )

    def _find_rule(self, query: Query | None) -> ExerciseRule | None:
        if query and self._needs_revaluing(query):
            market, factor = self.model.market, query.factor
            values = np.vectorize(lambda level: self.revalue(self.model.moved(factor, level)), otypes=[float])
            levels = search_levels(market, factor, 9, query.hint)
            return _positive(values, levels, market.initial[factor], 1e-4, 1)
        return self.solution.triggers.find(query) if query else None

    def _needs_revaluing(self, query: Query) -> bool:
        """Starting at another level would also lock in another price, which the solution knows nothing of."""
        return query.action is None and self.model.payoffs.is_constant_in(query.factor)

    def rule(self, factor: str, action: str | None = None, time: float | None = None) -> ExerciseRule | None:
        return self._rule(self._query(factor, action, time))

    def misses(self, factor: str, action: str | None = None) -> list[Miss]:
        query = self._query(factor, action, None)
        return self.solution.triggers.misses(query) if query and not self._needs_revaluing(query) else []

    def shift_from(self, factor: str, level: float, error: float) -> float:
        """How far an error in the project's present value would move its break-even, were that at `level`."""
        plan, market = self.model.commitment, self.model.market
        if not error or plan is None or plan.reads_the_past or self.model.payoffs.is_constant_in(factor):
            return 0.0
        process = market.factors[factor]
        step = 0.01 * typical_size(process, level)
        distance = abs(float(process.latent(level) - process.latent(process.initial)))
        wide = self.model.widened(factor, distance).commitment or plan
        sides = market.initial | {factor: level + np.array([-step, step])}
        rise = float(np.ptp(wide.value_at(wide.steps[0].time, sides) + np.zeros(2)))
        return 2 * step * error / rise if rise else 0.0

    def by_factor(self) -> dict[str, Threshold]:
        def threshold(factor: str) -> Threshold:
            flexible, break_even = self.model.has_flexibility, self._npv_crossing(factor, 0.0)
            rule = self.rule(factor) if flexible else self._gainful(factor)
            parity = self._npv_crossing(factor, self.option_value) if flexible else None
            trigger = rule.nearest if rule and flexible else None
            turn = trigger or break_even
            return Threshold(
                trigger.level if trigger else None,
                turn.direction if turn else None,
                break_even.level if break_even else None,
                parity.level if parity else None,
                rule.regions if rule else None,
            )

        self.solution.triggers.times(None)  # built once, before the threads share it
        return dict(zip(self.factors, in_parallel(threshold, self.factors), strict=True))

    def _point(self, factor: str, action: str, time: float | None = None) -> BoundaryPoint:
        rule = self.rule(factor, action, time)
        level, direction = (
            (rule.nearest.level, rule.nearest.direction) if rule and rule.nearest else (None, None)
        )
        return BoundaryPoint(
            round(time or 0.0, 10), action, factor, level, direction, rule.regions if rule else None
        )

    def action(self, name: str) -> Action:
        points = in_parallel(lambda factor: self._point(factor, name), self.factors)
        timing = self.solution.timing(frozenset([name]))
        return Action(
            1 - timing.never,
            {point.factor: point.trigger for point in points},
            {point.factor: point.direction for point in points},
            timing.mean,
            {point.factor: point.regions for point in points},
        )

    def boundary(self) -> tuple[BoundaryPoint, ...]:
        # A start that cannot wait has a threshold today, but no boundary with waiting.
        free = dict.fromkeys(
            move.action for move in self.solution.graph.moves if move.action and not move.forced
        )
        times = {action: self.solution.triggers.times(action) for action in free}

        def along(factor: str) -> list[BoundaryPoint]:
            return [self._point(factor, action, time) for action in times for time in times[action]]

        points = [point for points in in_parallel(along, self.factors) for point in points]
        return tuple(sorted(points, key=lambda point: self.solution.graph.actions.index(point.action)))
