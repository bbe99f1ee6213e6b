"""The levels of each factor at which decisions turn."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from itertools import islice

import numpy as np

from roval.engines.exercise import ExerciseRule, Miss, Query, Trigger, TriggerSearch
from roval.engines.figures import Region, Regions
from roval.engines.solution import Solution
from roval.engines.triggers.scan import edges, search_levels
from roval.models.expectation.streams import RULE_SIZE
from roval.models.market.processes import typical_size
from roval.models.problem.model import Model
from roval.numerics.arrays import Array, Values
from roval.numerics.threads import in_parallel
from roval.valuation.result_parts import Action, BoundaryPoint, Threshold

# The NPV is searched over these ranges in turn, in search widths. Tables are finest near today's level, so
# that comes first.
STRETCHES = (0.25, 1.0, 3.0)


def where_positive(
    function: Callable[[Array], Array], levels: Array, today: float, tolerance: float, batch: int
) -> ExerciseRule | None:
    """Return the rule that acts wherever a function of one factor is above 0."""
    if found := edges(function, levels, today, tolerance, batch):
        triggers = [Trigger(level, "above" if rises else "below") for level, rises in found[0]]
        return ExerciseRule.of(triggers, today, found[1])
    return None


def _regions(rule: ExerciseRule | None, price: Callable[[float], float]) -> Regions | None:
    if rule is None:
        return None
    return tuple(
        Region(*(None if edge is None else price(edge) for edge in region)) for region in rule.regions
    )


class Thresholds:
    def __init__(
        self,
        model: Model,
        solution: Solution,
        option_value: float,
        revalue: Callable[[Model], float] | None,
        quoted: Callable[[str, Values, Values], Values],
        search: TriggerSearch | None = None,
    ) -> None:
        """Set up the searches.

        `revalue` gives another model's option value, which only a lone project's triggers can need. `quoted`
        gives the price that a level stands for. `search` takes the place of the solution's own.
        """
        self.revalue, self.quoted, self._search = revalue, quoted, search
        self.model, self.solution, self.option_value = model, solution, option_value
        self.factors = [name for name in model.market.factors if name not in model.market.events]
        self.first_actions = {
            move.action for move in solution.graph.moves if move.source == solution.graph.start
        }
        self._npv_above, self._rule = cache(self._find_npv_above), cache(self._find_rule)

    @property
    def search(self) -> TriggerSearch:
        return self._search or self.solution.triggers

    def _find_npv_above(self, factor: str, target: float, stretch: float) -> ExerciseRule | None:
        """Find the levels at which the NPV is above `target`, on the first date when one may invest."""
        market, commitment = self.model.market, self.model.commitment
        if commitment is None or commitment.reads_the_past:
            return None

        def excess(reach: float, levels: Array) -> Array:
            if self.model.payoffs.is_constant_in(factor):
                return (
                    np.array([(self.model.moved(factor, x).commitment or commitment).value() for x in levels])
                    - target
                )
            wide = self.model.widened(factor, reach).commitment or commitment
            return wide.value_at(wide.steps[0].time, market.initial | {factor: levels}) - target + 0 * levels

        function, today = partial(excess, stretch * market.search_width(factor)), market.initial[factor]
        levels, batch = (
            search_levels(market, factor, 41, stretch=stretch),
            48 if len(commitment.steps) == 1 else 12,
        )
        if self.model.payoffs.is_constant_in(factor):
            levels, batch = levels[::5], 1
        return where_positive(function, levels, today, 1e-8, batch)

    def _npv_crossing(self, factor: str, target: float) -> Trigger | None:
        rules = (self._npv_above(factor, target, stretch) for stretch in STRETCHES)
        return next((rule.nearest for rule in rules if rule and rule.nearest), None)

    def _gainful(self, factor: str) -> ExerciseRule | None:
        """Find the levels with a positive NPV, at which one acts if nothing else can be decided."""
        rules = (self._npv_above(factor, 0.0, stretch) for stretch in STRETCHES)
        found = [rule for rule in islice(rules, 2) if rule]
        found += [] if any(rule.triggers for rule in found) else filter(None, rules)
        # Of rules that tie, the first is from the narrowest range.
        return max(found, key=lambda rule: len(rule.triggers), default=None)

    def _query(self, factor: str, action: str | None, time: float | None) -> Query | None:
        """Return the query for an action's trigger, by default on the first date when it is open."""
        if self.first_actions == {action}:
            action = None
        times = self.search.times(action)
        if not times:
            return None
        break_even = self._npv_crossing(factor, 0.0)
        return Query(
            factor, times[0] if time is None else time, action, break_even.level if break_even else None
        )

    def _find_rule(self, query: Query | None) -> ExerciseRule | None:
        if query and (revalue := self.revalue) and self._needs_revaluing(query):
            market, factor = self.model.market, query.factor
            values = np.vectorize(lambda level: revalue(self.model.moved(factor, level)), otypes=[float])
            levels = search_levels(market, factor, 9, query.hint)
            return where_positive(values, levels, market.initial[factor], 1e-4, 1)
        return self.search.find(query) if query else None

    def _needs_revaluing(self, query: Query) -> bool:
        """Whether each level needs a valuation of its own.

        That is so if starting there would lock in another price, which the solution knows nothing of.
        """
        return query.action is None and self.model.payoffs.is_constant_in(query.factor)

    def rule(self, factor: str, action: str | None = None, time: float | None = None) -> ExerciseRule | None:
        return self._rule(self._query(factor, action, time))

    def misses(self, factor: str, action: str | None = None) -> list[Miss]:
        query = self._query(factor, action, None)
        return self.search.misses(query) if query and not self._needs_revaluing(query) else []

    def shift_from(self, factor: str, level: float, choices: Mapping[str, float], known: float) -> float:
        """Return how far the error in the asset's present value at `level` would move a break-even there.

        `known` is the part of that error that comes from a quantity's outcomes.
        """
        model, market = self.model, self.model.market
        if not model.plan.asset or model.commitment is None or model.payoffs.is_constant_in(factor):
            return 0.0
        process, time = market.factors[factor], model.commitment.steps[-1].time
        distance = abs(float(process.latent(level) - process.latent(process.initial)))
        project, ranged = model.widened(factor, distance).project_for(choices)
        if (project.is_closed and not known) or not project.variables <= {*market.factors, *ranged}:
            return 0.0
        step, levels = 0.01 * typical_size(process, level), market.initial | ranged
        around = level + np.array([-step, 0, step])
        below, at, above = project.pv(time, levels | {factor: around}) + 0 * around
        direct, error = project.pv_at(time, levels | {factor: level}, RULE_SIZE // 2)
        error = max(abs(at - direct), error) + self.solution.unsteered + known
        return 2 * step * error / abs(above - below) if above != below else 0.0

    def first_time(self, action: str | None) -> float:
        return next(iter(self.search.times(action)), 0.0)

    def price(self, factor: str, time: float, level: float) -> float:
        return float(self.quoted(factor, time, level))

    def by_factor(self) -> dict[str, Threshold]:
        def threshold(factor: str) -> Threshold:
            flexible, break_even = self.model.plan.has_flexibility, self._npv_crossing(factor, 0.0)
            rule = self.rule(factor) if flexible else self._gainful(factor)
            parity = self._npv_crossing(factor, self.option_value) if flexible else None
            trigger = rule.nearest if rule and flexible else None
            turn = trigger or break_even
            commitment = self.model.commitment
            planned = partial(self.price, factor, commitment.steps[0].time if commitment else 0.0)
            first = partial(self.price, factor, self.first_time(None))
            return Threshold(
                first(trigger.level) if trigger else None,
                turn.direction if turn else None,
                planned(break_even.level) if break_even else None,
                planned(parity.level) if parity else None,
                _regions(rule, first),
            )

        self.search.times(None)  # The search is built here once, before the threads share it.
        return dict(zip(self.factors, in_parallel(threshold, self.factors), strict=True))

    def point(self, factor: str, action: str, time: float | None = None) -> BoundaryPoint:
        rule, time = self.rule(factor, action, time), self.first_time(action) if time is None else time
        return self.point_of(rule, factor, action, time)

    def point_of(self, rule: ExerciseRule | None, factor: str, action: str, time: float) -> BoundaryPoint:
        price, nearest = partial(self.price, factor, time), rule.nearest if rule else None
        level, direction = (price(nearest.level), nearest.direction) if nearest else (None, None)
        return BoundaryPoint(round(time, 10), action, factor, level, direction, _regions(rule, price))

    def action(self, name: str) -> Action:
        points = in_parallel(lambda factor: self.point(factor, name), self.factors)
        return Action.of(points, self.solution.timing(frozenset([name])))

    def boundary(self, actions: Sequence[str] | None = None) -> tuple[BoundaryPoint, ...]:
        """Return the triggers by date of some actions, and by default of all that are not forced."""
        graph = self.solution.graph
        if actions is None:  # A start that cannot wait has a threshold today, but no boundary with waiting.
            free = {move.action for move in graph.moves if not move.forced}
            actions = [action for action in graph.actions if action in free]
        times = {action: self.search.times(action) for action in actions}

        def along(factor: str) -> list[BoundaryPoint]:
            return [self.point(factor, action, time) for action in times for time in times[action]]

        points = [point for points in in_parallel(along, self.factors) for point in points]
        return tuple(sorted(points, key=lambda point: actions.index(point.action)))
