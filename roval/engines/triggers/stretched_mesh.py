"""A mesh stretched along one factor. One backward induction gives the triggers of every date."""

import math
from collections.abc import Collection
from contextlib import suppress
from functools import cache

import numpy as np

from roval.engines.exercise import ExerciseRule, Query, Trigger
from roval.engines.graph.decision import on_demand
from roval.engines.graph.layout import Layout
from roval.engines.grid.axes import MeshAxes
from roval.engines.grid.backward_induction import operations, roll_back
from roval.engines.grid.grid import Grid, mesh_scheme
from roval.engines.triggers.scan import FactorScan
from roval.errors import InputError
from roval.models.problem.problem import Problem
from roval.numerics.arrays import Array
from roval.numerics.mesh import Mesh

# By number of factors: the nodes × states × dates that one mesh may take, and the nodes it always gets.
_BUDGETS = {1: (4e6, 400), 2: (2e6, 3000), 3: (5e5, 12_000)}
_GROWTH = 3.0  # Each step of fineness multiplies the nodes by this.


class StretchedMesh:
    """The continuation values on some dates, for a factor's latent values within `width` of `middle`."""

    def __init__(
        self,
        problem: Problem,
        period: float,
        factor: str,
        is_later: bool,
        middle: float,
        width: float,
        dates: Collection[int],
        fineness: int,
    ) -> None:
        market, process = problem.market, problem.market.diffusions[factor]
        reach = abs(middle - float(process.latent(process.initial))) + width
        whole = Layout(problem.widened(factor, reach).graph(period))
        layout = Layout(whole.graph.later_part) if is_later else whole
        self.process, self.middle, self.width = process, middle, width
        origin = market.initial | {factor: float(process.level(middle))}

        def drift(name: str, date: int) -> float:
            """Return how far a factor's level at the origin lies from its mean path on `date`."""
            other = market.diffusions[name]
            return float(other.latent(origin[name]) - other.centre(origin[name], date * period))

        names = [*(name for name in market.diffusions if name != factor), factor]
        covered = {name: abs(drift(name, max(dates))) + (width if name == factor else 0) for name in names}
        single = market.shocks < 2
        node_steps, least_nodes = _BUDGETS[min(len(names), 3)]
        most_nodes = max(node_steps / max(whole.state_dates, 1), least_nodes)
        # A wide mesh only has to find roughly where a trigger is.
        if len(names) > 2 and width >= market.search_width(factor):
            most_nodes /= 3
        density, span = (10.0, 5.5) if single else (2.0, 4.0)
        growth = _GROWTH**fineness
        scheme = mesh_scheme(
            market, period, whole.last, density * growth ** (1 / len(names)), span, covered,
            most_nodes * growth,
        )  # fmt: skip
        axes, self.operations = scheme.axes[-1], operations(layout, scheme)
        assert isinstance(axes, MeshAxes)
        mesh, lines = axes.mesh, {}
        for date, holds in roll_back(layout, Grid(scheme, origin), dates):
            if date in dates:
                # With the factor last, the others fix every sheared coordinate but the last.
                y = np.linalg.solve(mesh.shear, [drift(name, date) for name in names])
                states = _read_on(layout, date)
                line = holds[states].reshape(len(states), -1, *mesh.counts)[:, 0]
                for axis in range(len(names) - 1):
                    line = np.einsum(
                        "sn...,n->s...", line, _cubic_weights(y[axis] / mesh.spacing(axis), mesh.counts[axis])
                    )
                lines[date] = (y[-1], dict(zip(states, line, strict=True)))
        along = Mesh(np.eye(1), mesh.half_widths[-1:], mesh.counts[-1:])

        def holds_at(date: int, levels: Array) -> Array:
            offset, line = lines[date]
            deviations = [process.latent(levels) - middle + offset]
            return on_demand(
                lambda state: along.interpolate(line[state], deviations) if line[state].any() else 0 * levels
            )

        self.scan = FactorScan(market, layout, factor, holds_at)

    def covers(self, level: float) -> bool:
        return abs(float(self.process.latent(level)) - self.middle) <= self.width

    def rule(self, query: Query) -> ExerciseRule | None:
        levels = np.asarray(self.process.level(self.middle + np.linspace(-self.width, self.width, 201)))
        return self.scan.rule(query, levels, 1e-5)


def _read_on(layout: Layout, date: int) -> list[int]:
    """Return the states whose holds a trigger on `date` can need: where actions open, and their ends."""
    deciding = layout.chained_from(layout.graph.deciding_states(date), date)
    ends = (end for state in deciding for move in layout.open_moves(state, date) for end in move.ends)
    return list(dict.fromkeys([*deciding, *ends]))


def _cubic_weights(offset: float, count: int) -> Array:
    if count == 1:
        return np.ones(1)
    position, weights = offset + count // 2, np.zeros(count)
    near = min(max(math.floor(position) - 1, 0), count - 4) + np.arange(4)
    weights[near] = [
        math.prod((position - other) / (node - other) for other in near if other != node) for node in near
    ]
    return weights


class MeshSearch:
    """Finds triggers on several meshes.

    A fine one lies around today's level, a coarse one covers the whole range, and more fine ones are placed
    wherever the coarse one sees a trigger.
    """

    def __init__(
        self, problem: Problem, period: float, factor: str, is_later: bool, dates: Collection[int]
    ) -> None:
        """Set up the search. With `is_later`, it serves only the actions in the graph's `later_part`."""
        self.arguments, self.dates = (problem, period, factor, is_later), dates
        self.process = process = problem.market.diffusions[factor]
        self.today, self.far = float(process.latent(process.initial)), problem.market.search_width(factor)
        self.near = min(
            max(2.5 * math.sqrt(process.latent_moments(problem.years)[1]), self.far / 25), self.far
        )
        self._mesh = cache(self._solve_mesh)

    def _solve_mesh(self, middle: float, width: float, fineness: int) -> StretchedMesh | None:
        """Solve one mesh.

        It reaches past the valuation's own, so it is narrowed if a formula is undefined out there.
        """
        for share in (1, 1 / 2, 1 / 4, 1 / 16):
            with suppress(InputError):
                centre = self.today + share * (middle - self.today)
                return StretchedMesh(*self.arguments, centre, share * width, self.dates, fineness)
        return None

    def _gap(self, query: Query) -> float:
        return 0.0 if query.hint is None else float(self.process.latent(query.hint)) - self.today

    def near_mesh(self, query: Query, fineness: int) -> StretchedMesh | None:
        """Return the fine mesh that covers both today's level and the query's hint."""
        gap = self._gap(query)
        return self._mesh(self.today + gap / 2, abs(gap) / 2 + self.near, fineness)

    def rule(self, query: Query, fineness: int) -> ExerciseRule | None:
        gap, near = self._gap(query), self.near_mesh(query, fineness)
        rule = near.rule(query) if near else None
        if not near or not rule or self.near == self.far:
            return rule
        far = self._mesh(self.today, self.far + abs(gap), 0)
        rough, triggers = far.rule(query) if far else None, list(rule.triggers)
        outward = sorted(rough.triggers if rough else (), key=lambda x: abs(self._latent(x) - self.today))
        for seen in outward:
            if abs(self._latent(seen) - near.middle) < near.width - self.near / 2:
                continue
            # The fine meshes are centred on fixed places, so that nearby dates can share one.
            steps = round((self._latent(seen) - self.today) / self.near)
            closer = self._mesh(self.today + steps * self.near, self.near, fineness)
            found = closer.rule(query) if closer else None
            beyond = [x for x in (found.triggers if found else ()) if not near.covers(x.level)]
            triggers = _extended(triggers, beyond, self.process.initial, rule.always)
        return ExerciseRule.of(triggers, self.process.initial, rule.always)

    def _latent(self, trigger: Trigger) -> float:
        return float(self.process.latent(trigger.level))


def _extended(known: list[Trigger], further: list[Trigger], today: float, always: bool) -> list[Trigger]:
    """Add to `known` the triggers further out that turn the decision.

    That skips any which two meshes both found.
    """
    for trigger in sorted(further, key=lambda x: abs(x.level - today)):
        rule, is_higher = ExerciseRule.of(known, today, always), trigger.level > today
        is_outermost = all((trigger.level > other.level) == is_higher for other in known)
        acts_outside = (trigger.direction == "above") == is_higher
        if is_outermost and rule.acts_at(trigger.level) != acts_outside:
            known = [*known, trigger]
    return known
