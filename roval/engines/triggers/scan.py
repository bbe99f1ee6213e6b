"""Finding a trigger from anything that can say what holding is worth along a factor."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from roval.engines.exercise import ExerciseRule, Query, Trigger
from roval.engines.graph.decision import ExerciseDecision
from roval.engines.graph.layout import Layout
from roval.errors import InputError
from roval.models.market.market import Market
from roval.models.problem.problem import Graph
from roval.numerics.arrays import Array
from roval.numerics.roots import Crossing, crossings

MOST_TIMES = 41
_FLAT, _TIED = 1e-6, 1e-7
EITHER_SIDE = "valuing on either side of it"


def search_levels(
    market: Market, factor: str, count: int, hint: float | None = None, stretch: float = 1.0
) -> Array:
    """Return `count` levels across the range that is searched, closest together near today's."""
    process = market.factors[factor]
    today = float(process.latent(process.initial))
    width = stretch * market.search_width(factor) + (
        0 if hint is None else abs(float(process.latent(hint)) - today)
    )
    steps = np.linspace(-1, 1, count)
    return np.asarray(process.level(today + width * steps * np.abs(steps)))


def edges(
    function: Callable[[Array], Array], levels: Array, near: float, tolerance: float, batch: int
) -> tuple[list[Crossing], bool] | None:
    """Find where a function changes sign, as `crossings` does, but only among the levels where it is defined.

    A search goes beyond the levels that a valuation needs, so they may not be defined at all of them.
    """
    with suppress(InputError):
        return crossings(function, levels, near, tolerance, batch)
    defined = []
    for level in levels:
        with suppress(InputError):
            function(np.array([level]))
            defined.append(level)
    with suppress(InputError):
        return crossings(function, np.array(defined), near, tolerance, batch) if len(defined) > 1 else None
    return None


@dataclass(frozen=True)
class FactorScan:
    """The decision along one factor, with the others as they are today.

    `holds` gives the continuation values on a date, as [state, level].
    """

    market: Market
    layout: Layout
    factor: str
    holds: Callable[[int, Array], Array]

    def decision(self, date: int, levels: Array) -> ExerciseDecision:
        return ExerciseDecision(
            self.layout, date, self.market.initial | {self.factor: levels}, self.holds(date, levels)
        )

    def rule(self, query: Query, levels: Array, tolerance: float, batch: int = 48) -> ExerciseRule | None:
        state, date = locate(self.layout.graph, query)
        today, moves = self.market.initial[self.factor], self.layout.open_moves(state, date)
        has_one_move = len(moves) == 1 or self.layout.graph.subjects  # A subject's move is never asked for.
        found = edges(
            lambda x: self.decision(date, x).margin(state, query.action), levels, today, tolerance, batch
        )
        if found is None:
            return None
        triggers = []
        for level, rises in found[0]:
            best = moves[0] if has_one_move else self.decision(date, np.array([level])).best_move(state)
            triggers.append(Trigger(level, "above" if rises else "below", best))
        rule = ExerciseRule.of(triggers, today, found[1])
        return self._without_ties(query, rule, levels) if len(triggers) > 1 else rule

    def _without_ties(self, query: Query, rule: ExerciseRule, levels: Array) -> ExerciseRule:
        """Drop the outer triggers beyond which acting and waiting differ only by rounding."""
        assert rule.nearest
        state, date = locate(self.layout.graph, query)
        cuts, today = [trigger.level for trigger in rule.triggers], self.market.initial[self.factor]
        points = np.union1d(levels, np.convolve(cuts, [0.5, 0.5], "valid"))
        with suppress(InputError):
            at_points = self.decision(date, points)
            values = np.abs(at_points.value(state))
            is_clear = np.abs(at_points.margin(state, query.action)) > _TIED * (
                values + np.interp(today, points, values)
            )
            # the intervals with a clear margin, numbered from below
            clear = set(np.searchsorted(cuts, points[is_clear]).tolist())
            nearest, kept = cuts.index(rule.nearest.level), [rule.nearest]
            for outward in (range(nearest + 1, len(cuts)), range(nearest - 1, -1, -1)):
                last = rule.nearest
                for index in outward:
                    trigger = rule.triggers[index]
                    if index + (index > nearest) in clear and trigger.direction != last.direction:
                        kept.append(last := trigger)
            return ExerciseRule.of(kept, today, rule.always)
        return rule

    def from_either_side(self, query: Query, trigger: Trigger, step: float) -> float:
        """Estimate a trigger from the margins `step` below and above it.

        The result is NaN if they slope the wrong way.
        """
        state, date = locate(self.layout.graph, query)
        sides = trigger.level + np.array([-step, step])
        below, above = self.decision(date, sides).margin(state, query.action)
        if not (above > below if trigger.direction == "above" else above < below):
            return math.nan
        if (below > 0) != (above > 0) and min(abs(below), abs(above)) <= _FLAT * abs(above - below):
            # The margin jumps or lies flat, so a line between the two sides adds nothing.
            return trigger.level
        return float(sides[0] + 2 * step * below / (below - above))


def locate(graph: Graph, query: Query) -> tuple[int, int]:
    """Return the state and the date that a query is about."""
    state, dates = graph.opening(query.action)
    date, subject = (
        min(max(round(query.time / graph.period), dates[0]), dates[-1]),
        graph.subjects.get(query.action or ""),
    )
    return subject.states[date] if subject else state, date


def spread_times(graph: Graph, action: str | None, most: int = MOST_TIMES) -> list[float]:
    """Return the times at which `action` is open, thinned evenly to about `most`."""
    dates = graph.opening(action)[1]
    kept = [*dates[:: max(1, math.ceil((len(dates) - 1) / max(most - 1, 1)))], *dates[-1:]]
    return [date * graph.period for date in dict.fromkeys(kept)]
