"""The levels of each factor at which decisions turn."""

from functools import cache, partial

from roval.engines.lookouts import crossing, ladder
from roval.engines.result_parts import Action, BoundaryPoint, Direction, Threshold
from roval.engines.solution import Query, Solution, Trigger
from roval.models.model import Model
from roval.numerics.arrays import Array
from roval.numerics.threads import in_parallel

# In search widths. Tables are finest near today's level, and an NPV is cheap enough to follow far.
_STRETCHES = (0.25, 1.0, 3.0)


class Thresholds:
    def __init__(self, model: Model, solution: Solution, option_value: float) -> None:
        self.model, self.solution, self.option_value = model, solution, option_value
        self.factors = [name for name in model.market.factors if name not in model.market.events]
        self._crossing, self._trigger = cache(self._find_crossing), cache(self._find_trigger)

    def _find_crossing(self, factor: str, target: float) -> tuple[float, bool] | None:
        """Where the NPV, on the first date when one may invest, passes `target`."""
        market, plan = self.model.market, self.model.commitment
        if plan is None or plan.reads_the_past:
            return None

        def excess(reach: float, levels: Array) -> Array:
            wide = self.model.widened(factor, reach).commitment or plan
            return wide.value_at(wide.steps[0].time, market.initial | {factor: levels}) - target + 0 * levels

        for stretch in _STRETCHES:
            function = partial(excess, stretch * market.search_width(factor))
            levels, batch = ladder(market, factor, 41, stretch=stretch), 48 if len(plan.steps) == 1 else 12
            if found := crossing(function, levels, market.initial[factor], 1e-8, batch):
                return found
        return None

    def _find_trigger(self, factor: str, action: str | None, time: float) -> Trigger | None:
        break_even = self._crossing(factor, 0.0)
        return self.solution.triggers.find(Query(factor, time, action, break_even[0] if break_even else None))

    def first(self, factor: str, action: str | None = None) -> Trigger | None:
        """The trigger on the first date when `action` is open."""
        graph = self.solution.graph
        if {move.action for move in graph.moves if move.source == graph.start} == {action}:
            action = None
        times = self.solution.triggers.times(action)
        return self._trigger(factor, action, times[0]) if times else None

    def by_factor(self) -> dict[str, Threshold]:
        def threshold(factor: str) -> Threshold:
            trigger, break_even = self.first(factor), self._crossing(factor, 0.0)
            parity = self._crossing(factor, self.option_value) if self.model.has_flexibility else None
            direction: Direction | None = trigger.direction if trigger else None
            if break_even and not trigger:
                direction = "above" if break_even[1] else "below"
            return Threshold(
                trigger.level if trigger else None,
                direction,
                break_even[0] if break_even else None,
                parity[0] if parity else None,
            )

        self.solution.triggers.times(None)  # built once, before the threads share it
        return dict(zip(self.factors, in_parallel(threshold, self.factors), strict=True))

    def action(self, name: str) -> Action:
        triggers = {factor: self.first(factor, name) for factor in self.factors}
        timing = self.solution.timing(frozenset([name]))
        levels = {factor: trigger.level if trigger else None for factor, trigger in triggers.items()}
        directions = {factor: trigger.direction if trigger else None for factor, trigger in triggers.items()}
        return Action(1 - timing.never, levels, directions, timing.mean)

    def boundary(self) -> tuple[BoundaryPoint, ...]:
        # A start that cannot wait has a threshold today, but no boundary with waiting.
        free = dict.fromkeys(
            move.action for move in self.solution.graph.moves if move.action and not move.forced
        )
        times = {action: self.solution.triggers.times(action) for action in free}

        def along(factor: str) -> list[BoundaryPoint]:
            points = []
            for action, open_at in times.items():
                for time in open_at:
                    found = (
                        self._trigger(factor, action, time)
                        if time > open_at[0]
                        else self.first(factor, action)
                    )
                    level, direction = (found.level, found.direction) if found else (None, None)
                    points.append(BoundaryPoint(round(time, 10), action, factor, level, direction))
            return points

        points = [point for points in in_parallel(along, self.factors) for point in points]
        return tuple(sorted(points, key=lambda point: self.solution.graph.actions.index(point.action)))
