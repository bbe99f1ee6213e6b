"""Perpetual problems: where to act, as intervals of the factor, and what that is worth.

`analytic` joins the exact solutions of the valuation equation between nodes, and places each trigger by
smooth pasting. `lattice` uses a tree's branching instead, and refines it to a tolerance.
"""

import math

import numpy as np

from roval.engines.analytic.chain import exact_chain, tree_chain
from roval.engines.analytic.dated_policy import PerpetualPolicy
from roval.engines.analytic.first_passage import first_passage
from roval.engines.analytic.policy_iteration import NodePolicy, Setting
from roval.engines.analytic.regions import Regions
from roval.engines.exercise import Query, TriggerSearch
from roval.engines.figures import Timing
from roval.engines.policy import Policy
from roval.engines.rounding import Rounding
from roval.engines.solution import EngineSettings, Solution
from roval.errors import Fault, RefusedError
from roval.models.market.processes import Diffusion
from roval.models.problem.problem import Function, Move, Problem
from roval.numerics.arrays import Array
from roval.numerics.convergence import remaining_error

_REACH = 25.0  # The grid reaches this far from today's level, in logarithms.
_MOST_STATES, _BISECTIONS = 30, 40
_EXACT = 1e-7  # `analytic` stops refining once the value changes by less than this share.
_EXACT_TRIGGER = 1e-6
_NO_FACTOR = Diffusion(0.0, 0.0, 0.0, 0.0, False)
_FINEST_CELL = 2e-5  # The cells around a trigger are split down to this share of the factor's scale.


class PerpetualGrids:
    """The grids along the factor. Making them refuses a problem whose value has no limit."""

    def __init__(self, problem: Problem, exact: bool) -> None:
        graph, market = problem.graph(1.0), problem.market
        if len(graph.states) > _MOST_STATES:
            message = f"a perpetual problem may have at most {_MOST_STATES} states"
            raise RefusedError(Fault(message, key="decisions.states"))
        factor, process = next(iter(market.diffusions.items()), ("", _NO_FACTOR))
        self.setting = Setting(graph, factor, process, exact_chain if exact else tree_chain)
        self.today = float(process.latent(process.initial))
        self.scale, self.reach = _extent(
            process, self.setting.rate, market.search_width(factor) if factor else 1.0
        )
        self.first_policy = NodePolicy(self.setting, self.nodes(32))
        self.first_policy.refuse_endless_waiting()

    def nodes(self, count: int) -> Array:
        """Return 2 · count + 1 latent values. They include today's, and lie closest together around it."""
        steps = np.linspace(-1, 1, 2 * count + 1) * math.asinh(self.reach / self.scale)
        return self.today + self.scale * np.sinh(steps)


class PerpetualSolution(Solution):
    def __init__(self, problem: Problem, settings: EngineSettings, exact: bool) -> None:
        self.grids = grids = PerpetualGrids(problem, exact)
        setting, self.today, self.scale = grids.setting, grids.today, grids.scale
        self.graph, self.process = setting.graph, setting.process
        self.rounding = Rounding(self.graph, problem.market)
        closed_form = exact and not self.process.speed and not any(state.flows for state in self.graph.states)
        tolerance = _EXACT if exact else settings.tolerance or 1e-4
        self._refine(setting, tolerance, _EXACT_TRIGGER if exact else max(tolerance, _EXACT_TRIGGER))
        if not self._has_converged(tolerance):
            self.warnings = (
                f"the perpetual grid stopped refining at its size limit, short of the tolerance of "
                f"{tolerance:g}. See `error` for what it reached",
            )
        elif closed_form:
            self.error = 0.0
        self.move = self.regions.at(self.graph.start, self.today)[0]
        values = self._today(self.on_nodes.values)
        self.states = {name: float(values[state]) for name, (state, _) in self.graph.reported.items()}
        self.method = f"perpetual tree of {len(self.on_nodes.latents):,} nodes"
        if exact:
            self.method = "perpetual, by value matching and smooth pasting"

    def _refine(self, setting: Setting, tolerance: float, accuracy: float) -> None:
        """Solve on finer and finer grids until the value and the triggers settle.

        Each grid starts from the last one's policy, so it needs few rounds of policy iteration.
        """
        policy, regions, values = (
            NodePolicy(setting, self.grids.nodes(128), self.grids.first_policy),
            None,
            [],
        )
        queries = [Query(setting.factor, 0.0, action) for action in (None, *self.graph.actions)]
        for count in (512, 1024, 2048, 4096, 8192, 16_384):
            policy = NodePolicy(setting, self._with_barriers(setting, self.grids.nodes(count)), policy)
            self.on_nodes = self._zoomed(policy)
            self.regions = regions = Regions(self.on_nodes, accuracy, regions)
            self.value = float(self._today(self.on_nodes.values)[self.graph.start])
            values.append(self.value)
            self.error = float(remaining_error(np.array(values))) if len(values) > 1 else math.inf
            if self._has_converged(tolerance) and not any(map(regions.misses, queries)):
                return

    def _has_converged(self, tolerance: float) -> bool:
        return self.error <= tolerance * abs(self.value) or self.rounding.is_zero(self.value, self.error)

    def _with_barriers(self, setting: Setting, nodes: Array) -> Array:
        """Adds a node on each edge of a `when`, where the value has a corner."""
        for condition in dict.fromkeys(move.condition for move in self.graph.moves if move.condition):

            def is_open(latents: Array, condition: Function = condition) -> Array:
                return condition(0.0, {setting.factor: self.process.level(latents)}) + 0 * latents != 0

            opens = is_open(nodes)
            cells = np.flatnonzero(opens[1:] != opens[:-1])
            inner = cells + opens[cells + 1]
            inside, outside = nodes[inner], nodes[cells + opens[cells]]
            closed = outside
            for _ in range(_BISECTIONS if len(cells) else 0):
                middle = (inside + outside) / 2
                holds = is_open(middle)
                inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
            is_apart = np.minimum(abs(inside - closed), abs(inside - nodes[inner])) > 1e-9 * self.scale
            nodes = np.union1d(nodes, inside[is_apart])
        return nodes

    def _today(self, values: Array) -> Array:
        return values[np.argmin(np.abs(self.on_nodes.latents - self.today))]

    def _zoomed(self, policy: NodePolicy) -> NodePolicy:
        """Splits the cells around each change of choice, until they are tiny."""
        for _ in range(12):
            z, gaps, finest = policy.latents, np.diff(policy.latents), _FINEST_CELL * self.scale
            wide = [node for _, node in policy.switches if gaps[max(node - 1, 0) : node + 2].max() > finest]
            if not wide or len(wide) > 500:
                break
            cells = np.unique(np.clip(np.add.outer(wide, np.arange(-2, 3)), 0, len(gaps) - 1))
            added = [
                np.linspace(z[i], z[i + 1], min(math.ceil(gaps[i] / finest), 24) + 1)[1:-1] for i in cells
            ]
            policy = NodePolicy(policy.setting, np.sort(np.concatenate([z, *added])), policy)
        return policy

    def best_move(self) -> Move | None:
        opening = [pair for pair in enumerate(self.graph.moves) if pair[1].source == self.graph.start]
        best = max(opening, key=lambda pair: self._today(self.on_nodes.worth(pair[0])), default=None)
        return best[1] if best else None

    def policy(self) -> Policy:
        return PerpetualPolicy(self.on_nodes, self.regions, self.value)

    @property
    def triggers(self) -> TriggerSearch:
        return self.regions

    def timing(self, actions: frozenset[str]) -> Timing:
        if self.move and self.move.action in actions:
            return Timing.of([0.0], [1.0])
        if actions == self.graph.first_actions:
            return first_passage(self.process, *self.regions.at(self.graph.start, self.today)[1:])
        return Timing((), 1 - self.regions.chance_of(actions), None, None, None)


def _extent(process: Diffusion, rate: float, search_width: float) -> tuple[float, float]:
    """The scale on which values bend, and how far from today's latent value the grid reaches."""
    today, horizon = float(process.latent(process.initial)), 1 / (2 * rate)
    drift = abs(float(process.centre(process.initial, horizon)) - today)
    wander = math.sqrt(process.variance(horizon)) + drift
    if not process.logarithmic:
        return max(wander, search_width / 200), (12 if process.speed else 60) * wander + search_width
    reach = min(_REACH, 12 * wander + 2 * search_width) if process.speed else _REACH
    return min(max(wander, 0.05), 1.0), reach
