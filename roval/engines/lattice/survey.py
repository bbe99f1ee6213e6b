"""Triggers on a mesh: one rollback on a mesh stretched along a factor gives them for every date and
action."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from roval.engines.lattice.axes import MeshAxes
from roval.engines.lattice.grid import Grid, mesh_scheme
from roval.engines.lattice.rollback import roll_back
from roval.engines.layout import Layout
from roval.engines.lookouts import Lookout, locate, spread_times
from roval.engines.solution import Query, Trigger, Triggers
from roval.errors import InputError
from roval.models.problem import Problem
from roval.numerics.arrays import Array
from roval.numerics.mesh import Mesh

# By number of factors: the nodes × states × dates that one survey may take, and the nodes that it may always
# have.
_BUDGETS = {1: (4e6, 400), 2: (2e6, 3000), 3: (5e5, 12_000)}


class Survey:
    """What holding each state is worth on some dates, within `width` of the latent value `middle`."""

    def __init__(
        self,
        problem: Problem,
        period: float,
        factor: str,
        middle: float,
        width: float,
        dates: Collection[int],
    ) -> None:
        market, process = problem.market, problem.market.diffusions[factor]
        reach = abs(middle - float(process.latent(process.initial))) + width
        layout = Layout(problem.widened(factor, reach).graph(period))
        self.process, self.middle, self.width = process, middle, width
        origin = market.initial | {factor: float(process.level(middle))}

        def drift(name: str, date: int) -> float:
            """How far a factor's level at the origin lies from its mean path on `date`."""
            other = market.diffusions[name]
            return float(other.latent(origin[name]) - other.centre(origin[name], date * period))

        names = [*(name for name in market.diffusions if name != factor), factor]
        covered = {name: abs(drift(name, max(dates))) + (width if name == factor else 0) for name in names}
        single = market.shocks < 2
        node_steps, least_nodes = _BUDGETS[min(len(names), 3)]
        most_nodes = max(node_steps / max(layout.state_dates, 1), least_nodes)
        if len(names) > 2 and width >= market.search_width(factor):  # a far look only has to find the place
            most_nodes /= 3
        scheme = mesh_scheme(
            market, period, layout.last, 10.0 if single else 2.0, 5.5 if single else 4.0, covered, most_nodes
        )
        axes = scheme.axes[-1]
        assert isinstance(axes, MeshAxes)
        mesh, lines = axes.mesh, {}
        for date, holds in roll_back(layout, Grid(scheme, origin), dates):
            if date in dates:
                # With the factor last, the others fix every sheared coordinate but the last.
                y = np.linalg.solve(mesh.shear, [drift(name, date) for name in names])
                line = holds.reshape(len(holds), -1, *mesh.counts)[:, 0]
                for axis in range(len(names) - 1):
                    line = np.einsum(
                        "sn...,n->s...", line, _cubic_weights(y[axis] / mesh.spacing(axis), mesh.counts[axis])
                    )
                lines[date] = (y[-1], line.copy())
        along = Mesh(np.eye(1), mesh.half_widths[-1:], mesh.counts[-1:])

        def holds_at(date: int, levels: Array) -> Array:
            offset, line = lines[date]
            deviations = [process.latent(levels) - middle + offset]
            return np.array([along.interpolate(row, deviations) if row.any() else 0 * levels for row in line])

        self.lookout = Lookout(market, layout, factor, holds_at)

    def trigger(self, query: Query) -> Trigger | None:
        levels = np.asarray(self.process.level(self.middle + np.linspace(-self.width, self.width, 201)))
        return self.lookout.trigger(query, levels, 1e-5)


def _cubic_weights(offset: float, count: int) -> Array:
    if count == 1:
        return np.ones(1)
    position, weights = offset + count // 2, np.zeros(count)
    near = min(max(math.floor(position) - 1, 0), count - 4) + np.arange(4)
    weights[near] = [
        math.prod((position - other) / (node - other) for other in near if other != node) for node in near
    ]
    return weights


class Surveyor:
    """Looks near today's level first. Failing that it looks far, coarsely, then closely at what it saw."""

    def __init__(self, problem: Problem, period: float, factor: str, dates: Collection[int]) -> None:
        self.arguments, self.dates = (problem, period, factor), dates
        self.process = process = problem.market.diffusions[factor]
        self.today, self.far = float(process.latent(process.initial)), problem.market.search_width(factor)
        self.near = min(max(2.5 * math.sqrt(process.variance(problem.years)), self.far / 25), self.far)
        self._survey = cache(self._run_survey)

    def _run_survey(self, middle: float, width: float) -> Survey | None:
        """It reaches past the valuation's own mesh, and draws back from where a formula is undefined."""
        for share in (1, 1 / 2, 1 / 4, 1 / 16):
            with suppress(InputError):
                return Survey(
                    *self.arguments, self.today + share * (middle - self.today), share * width, self.dates
                )
        return None

    def _look(self, query: Query, middle: float, width: float) -> Trigger | None:
        survey = self._survey(middle, width)
        return survey.trigger(query) if survey else None

    def trigger(self, query: Query) -> Trigger | None:
        gap = 0.0 if query.hint is None else float(self.process.latent(query.hint)) - self.today
        if found := self._look(query, self.today + gap / 2, abs(gap) / 2 + self.near):
            return found
        rough = self._look(query, self.today, self.far + abs(gap))
        if rough is None:
            return None
        # Close looks are centred on fixed places, so that nearby dates share one.
        steps = round((float(self.process.latent(rough.level)) - self.today) / self.near)
        return self._look(query, self.today + steps * self.near, self.near)


class SurveyedTriggers(Triggers):
    def __init__(self, problem: Problem, period: float) -> None:
        """For continuous decisions, `period` is the coarser of two that are extrapolated."""
        self.problem, self.graph = problem, problem.graph(period)
        self.periods = [period / 4, period] if problem.period is None else [period]
        self._surveyor = cache(self._build_surveyor)

    def times(self, action: str | None) -> list[float]:
        return spread_times(self.graph, action)

    def _build_surveyor(self, factor: str, period: float) -> Surveyor:
        graph = self.problem.graph(period)
        queries = [
            Query(factor, time, action) for action in (None, *graph.actions) for time in self.times(action)
        ]
        return Surveyor(self.problem, period, factor, {locate(graph, query)[1] for query in queries})

    def find(self, query: Query) -> Trigger | None:
        found = [self._surveyor(query.factor, period).trigger(query) for period in self.periods]
        fine, coarse = found[0], found[-1]
        if fine is None or coarse is None or fine.direction != coarse.direction:
            return fine
        # A trigger on dates falls short of the continuous one in proportion to the root of the period.
        process = self.problem.market.factors[query.factor]
        return replace(
            fine, level=float(process.level(2 * process.latent(fine.level) - process.latent(coarse.level)))
        )
