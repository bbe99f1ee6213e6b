"""The lattice engine: the textbook tree when `steps` is given, and a refined mesh when not."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property

from roval.engines.exercise import Query, TriggerSearch
from roval.engines.graph.decision import ExerciseDecision
from roval.engines.graph.layout import Layout
from roval.engines.grid import backward_induction
from roval.engines.grid.axes import MeshAxes
from roval.engines.grid.crr import CrrAxes, crr_factors
from roval.engines.grid.grid import Grid, mesh_scheme, tree_scheme
from roval.engines.grid.resolution import Resolution, resolution_of
from roval.engines.lattice.nodes import MOST_NODES, node_table
from roval.engines.lattice.refinement import Refined, refine, usual_tolerance
from roval.engines.policy import DatedPolicy, Holds, Policy
from roval.engines.solution import DatedSolution, EngineSettings
from roval.engines.triggers.choice import mesh_triggers, tree_triggers
from roval.errors import Fault, RefusedError
from roval.models.market.market import Levels
from roval.models.problem.problem import Function, Problem
from roval.numerics.arrays import Array, Indices
from roval.rows import Rows

_MOST_HOLDS_KEPT, _MOST_POLICY_DATES = 3e7, 200
_TIMING_OPERATIONS = 1e9  # The timing is read from the finest mesh that takes fewer operations than this.


class LatticeSolution(DatedSolution):
    def __init__(
        self,
        problem: Problem,
        today: ExerciseDecision,
        resolutions: Callable[[], list[Resolution]],
        has_steps: bool = False,
    ) -> None:
        """Wrap today's decision.

        `resolutions` gives the lattice that the timing is read from, and then any coarser ones.
        """
        super().__init__(problem, today)
        self._find_resolutions, self.has_steps, self.error = resolutions, has_steps, 0.0

    @cached_property
    def _resolutions(self) -> list[Resolution]:
        return self._find_resolutions()

    @property
    def detail(self) -> Resolution:
        return self._resolutions[0]

    @property
    def usage_layout(self) -> Layout:
        return self.detail.layout

    def _usage(self, absorbing: list[Indices]) -> list[Array]:
        grid = Grid(self.detail.scheme, self.problem.market.initial)
        ranks = self.todays_ranks(self.detail.layout)
        return backward_induction.usage(self.detail.layout, grid, ranks, absorbing)

    def policy(self) -> Policy:
        """Return the policy for simulated lives.

        They follow the process itself, which a textbook tree's nodes do not cover, so the policy always comes
        from a mesh.
        """
        problem = self.problem
        if self.has_steps and problem.market.shocks:
            return solve_on_lattice(problem, EngineSettings(None, 0, 0, None, None)).policy()
        layout, scheme = self.detail.layout, self.detail.scheme
        if self.has_steps:
            scheme = mesh_scheme(problem.market, scheme.period, layout.last, 1.0, 1.0)
        resolutions = [Resolution(layout, scheme), *self._resolutions[1:]]
        resolution = next((each for each in resolutions if _can_be_kept(each, problem)), resolutions[-1])
        grid = Grid(resolution.scheme, problem.market.initial)
        kept = backward_induction.every_hold(resolution.layout, grid)

        def holds(date: int, levels: Levels) -> Holds:
            from scipy.ndimage import map_coordinates

            places = grid.positions(date, levels)
            return lambda state, points: (
                map_coordinates(kept[date][state], places[:, points], order=1, mode="nearest")
                if state in kept.get(date, ())
                else 0.0
            )

        policy = DatedPolicy(resolution.layout, holds, self.todays_ranks(resolution.layout))
        if (
            problem.is_continuous
            and self.move is None
            and (start := resolution.layout.graph.start) in kept[0]
        ):
            policy.shortfall = abs(self.value - float(kept[0][start].ravel()[grid.roots.start]))
        return policy

    def triggers_in(self, problem: Problem) -> TriggerSearch:
        if self.has_steps:
            return tree_triggers(
                problem, replace(self.detail, layout=self._layout_of(problem, self.detail.layout))
            )
        return mesh_triggers(problem, self._layout_of(problem, self.today.layout))

    def nodes(self, extra: Mapping[str, Function]) -> Rows | None:
        layout, market = self.detail.layout, self.problem.market
        last = max(layout.last, round(self.problem.years / layout.graph.period))
        if not last or not (self.has_steps or (self.detail.scheme.is_tree and self.problem.period)):
            return None
        scheme = tree_scheme(market, layout.graph.period, last, self.detail.scheme.substeps)
        if scheme.nodes * last > MOST_NODES:
            return None
        return node_table(layout, Grid(scheme, market.initial), last, extra)


def _can_be_kept(resolution: Resolution, problem: Problem) -> bool:
    """Whether a lattice's holds on all dates fit in memory, and its dates are few enough to simulate."""
    is_small = resolution.layout.state_dates * resolution.scheme.nodes < _MOST_HOLDS_KEPT
    return is_small and (not problem.is_continuous or resolution.layout.last <= _MOST_POLICY_DATES)


def solve_on_lattice(problem: Problem, settings: EngineSettings) -> LatticeSolution:
    if settings.steps and problem.years:
        return _on_tree(problem, settings.steps)
    tolerance = settings.tolerance or usual_tolerance(problem)
    refined = refine(problem, tolerance)
    finest = refined.resolutions[-1]
    solution = LatticeSolution(problem, refined.today, lambda: _for_timing(problem, refined))
    solution.error, solution.lead_error = refined.error, refined.lead_error
    solution.method = (
        f"mesh of {finest.scheme.nodes:,} nodes on {finest.layout.last + 1:,} dates, "
        f"refined {len(refined.resolutions) - 1} times"
    )
    if len(refined.resolutions) == 1:
        solution.method = "exact tree"
    if not refined.converged:
        solution.warnings = (
            "the lattice stopped refining at its size limit, "
            f"short of the tolerance of {tolerance:g}. See `error` for what it reached",
        )
    if problem.is_continuous:
        _settle_today(solution, refined.clearly_acts)
    return solution


def _for_timing(problem: Problem, refined: Refined) -> list[Resolution]:
    def finest_within(
        resolutions: Iterable[Resolution], operations: float, otherwise: Resolution
    ) -> Resolution:
        return next((x for x in resolutions if x.operations - x.layout.setup < operations), otherwise)

    resolutions = refined.resolutions[::-1]
    detail = finest_within(resolutions, _TIMING_OPERATIONS, resolutions[-1])
    if problem.market.shocks > 1 and not problem.is_continuous and len(resolutions) > 1:
        # With several factors the value settles on a coarse mesh. Chances settle later, so they get a finer
        # one.
        finer = (
            resolution_of(problem, number, resolutions[0].layout)
            for number in range(6, len(resolutions) - 1, -1)
        )
        detail = finest_within(finer, _TIMING_OPERATIONS / 4, detail)
    return [detail, *(resolution for resolution in resolutions if resolution.operations < detail.operations)]


def _settle_today(solution: LatticeSolution, clearly_acts: bool) -> None:
    """Decide whether to act today under continuous decisions, by the trigger if the values cannot tell.

    Where acting is best, waiting for an instant is worth just as much.
    """
    today, start = solution.today, solution.graph.start
    move = today.best_move(start)
    if move is None or move.forced or not today.open_worths(start):
        return
    worth = max(worth for _, worth in today.open_worths(start))
    acts, solution.lead = clearly_acts, math.inf
    if not acts and worth != 0 and today.margin(start).item() > -3 * solution.error:
        acts = today.margin(start).item() > 0
        for factor, process in list(solution.problem.market.diffusions.items())[:1]:
            if (rule := solution.triggers.find(Query(factor, 0.0))) and rule.triggers:
                acts = rule.acts_at(process.initial)
    solution.move = move if acts else None
    if acts and solution.value - worth > 3 * solution.error + 1e-6 * abs(worth):
        solution.warnings += (
            f"the trigger says to act today, which is worth {worth:.6g}, "
            f"but the lattice values waiting at {solution.value:.6g}",
        )
    elif acts:
        solution.value = worth
        solution.states = {
            name: worth if solution.graph.reported[name][0] == start else x
            for name, x in solution.states.items()
        }


def tree_periods(problem: Problem, steps: int) -> int:
    """Return how many decision periods a tree of `steps` has, and refuse one that does not fit them."""
    periods = round(problem.years / problem.period) if problem.period else steps
    # A tree that cannot carry the drift is refused first, so that the count suggested mends both faults.
    multiple = periods if problem.period else 1
    crr_factors(problem.market, problem.years, multiple, math.ceil(steps / multiple))
    if steps % periods:
        message = f"must be a multiple of the {periods} decision periods. Use {steps - steps % -periods}"
        raise RefusedError(Fault(message, key="engine.steps"))
    return periods


def tree_resolution(problem: Problem, steps: int) -> Resolution:
    periods = tree_periods(problem, steps)
    layout = Layout(problem.graph(problem.years / periods))
    return Resolution(layout, tree_scheme(problem.market, layout.graph.period, layout.last, steps // periods))


def _on_tree(problem: Problem, steps: int) -> LatticeSolution:
    resolution = tree_resolution(problem, steps)
    layout = resolution.layout
    holds = backward_induction.holds_at_roots(layout, Grid(resolution.scheme, problem.market.initial))[:, 0]
    solution = LatticeSolution(
        problem,
        ExerciseDecision(layout, 0, problem.market.initial, holds),
        lambda: [resolution],
        has_steps=True,
    )
    kinds = [
        name
        for kind, name in ((CrrAxes, "CRR"), (MeshAxes, "trinomial"))
        if any(isinstance(x, kind) for x in resolution.scheme.axes)
    ]
    solution.method = f"{' and '.join(kinds) or 'exact'} tree of {steps:,} steps, taken as the model"
    return solution
