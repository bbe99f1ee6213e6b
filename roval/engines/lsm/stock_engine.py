"""The lsm engine with stocks. Fresh paths carry their own stocks, so the value is a true lower estimate."""

import math
from collections import deque
from functools import cached_property

import numpy as np

from roval import limits
from roval.engines.lsm.stock_bound import seen_values
from roval.engines.lsm.stock_policy import FittedStocks
from roval.engines.rounding import OF_A_REGRESSION, Rounding
from roval.engines.simulation.paths import VALUING
from roval.engines.simulation.tally import Tally, gather, until_within
from roval.engines.solution import EngineSettings
from roval.engines.stocks.amount_kernels import DOOMED, FORBIDDEN
from roval.engines.stocks.backward_induction import left_to_chance
from roval.engines.stocks.intrinsic import out_of_reach
from roval.engines.stocks.path_kernels import STUCK
from roval.engines.stocks.policy import StockPolicy
from roval.engines.stocks.solution import StockSolution
from roval.engines.stocks.triggers import StockTriggers
from roval.models.market.market import Levels
from roval.models.market.sampling import generator, pair_means
from roval.models.problem.problem import Graph, Problem
from roval.numerics.arrays import Array

# The stock grid is refined at most `_FINEST` times, and up to this many levels for one or two stocks.
_MOST_LEVELS, _FINEST = {1: 200, 2: 1200}, 3
# For each valuing path, the fit may take the first number of values (paths by states by levels by dates). It
# has at least the second number of paths for each factor.
_FITTED_VALUES, _FEWEST_FITTED = 5000, 1000
_CHUNK, _OUTER, _MOST_OUTER_CHUNKS, _ERRORS = 5000, 64, 16, 4
# Triggers are sought within `_COVERED` standard deviations of the fitting paths.
_TRIGGER_ACCURACY, _COVERED = 0.02, 2.5
_FEW_PATHS, _SHARE_OF_FEW = 5, 0.3  # A warning is given if this many paths carry this share of the variance.


def check_size(graph: Graph, paths: int) -> None:
    limits.check_size(
        f"simulating {paths:,} paths on {graph.last + 1:,} dates",
        memory=0,
        operations=1000.0 * paths * (graph.last + 1),
        key="engine.paths",
        advice="Lower engine.paths or decisions_per_year",
    )


class StockLsmSolution(StockSolution):
    precision = OF_A_REGRESSION

    def __init__(self, problem: Problem, settings: EngineSettings) -> None:
        super().__init__(problem, settings)
        graph, paths = self.graph, settings.paths
        if not self.intrinsic.is_feasible:
            raise out_of_reach(graph, problem.market)
        check_size(graph, paths)
        self.number = self.intrinsic.coarsest[0]
        while self.number < _FINEST and not self.layouts(self.number).stock_grid.is_exact:
            if self.layouts(self.number + 1).stock_grid.count > _MOST_LEVELS[len(graph.stocks)]:
                break
            self.number += 1
        layout = self.layouts(self.number)
        self._affordable_paths = affordable = (
            _FITTED_VALUES * paths / (len(graph.states) * layout.stock_grid.count * (graph.last + 1))
        )
        self.fitted_paths = 2 * int(
            min(max(affordable, _FEWEST_FITTED * len(problem.market.factors)), paths) // 2
        )
        self.fitted = FittedStocks(problem, layout, self.fitted_paths, settings.seed)
        self._policy = self.fitted.policy()
        valued = self._value()
        self.method = (
            f"policy for {layout.stock_grid} fitted on {self.fitted_paths:,} paths and valued on {valued:,} "
            f"fresh ones, seed {settings.seed}"
        )

    def policy(self) -> StockPolicy:
        return self._policy

    def _fitted_value(self, policy: StockPolicy, state: int) -> float:
        return float(policy.decide(0, state, self._today).worths.max())

    @cached_property
    def _today(self) -> Levels:
        return self.graph.with_past(self.problem.market.initial, 0) | {
            x.name: x.initial for x in self.graph.stocks
        }

    def _outcomes(self, state: int, size: int, index: int) -> Array:
        for step in self._policy.follow(size, generator(self.settings.seed, VALUING, index), state):
            if (step.taken == STUCK).any():
                raise left_to_chance(self._policy.layout, step.date)
        return pair_means(step.cash)

    def _value(self) -> int:
        """Finds the value and its error, and returns the number of paths that it took."""
        graph, paths = self.graph, self.settings.paths
        reported = [graph.start, *(state for state, _ in graph.reported.values())]
        starts = [
            x
            for x in dict.fromkeys(reported)
            if x == graph.start or self._fitted_value(self._policy, x) > DOOMED
        ]
        chunks = math.ceil(paths / _CHUNK)
        sizes, squares = [2 * math.ceil(paths / chunks / 2)] * chunks, deque[float]()

        def run(index: int) -> Tally:
            outcomes = np.array([self._outcomes(state, sizes[0], index) for state in starts])
            squares.extend(np.sort((outcomes[0] - outcomes[0].mean()) ** 2)[-_FEW_PATHS:])
            return Tally.of(outcomes)

        def measure(tally: Tally, _: int) -> tuple[float, float]:
            return float(tally.means[0]), tally.error(np.eye(len(starts))[0])

        rounding = Rounding(graph, self.problem.market, self.precision)
        tally, used, self.warnings = until_within(run, sizes, self.settings.tolerance, measure, rounding)
        values = dict(zip(starts, tally.means, strict=True))
        self._settle(
            self._policy.decide(0, graph.start, self._today), [values.get(x, FORBIDDEN) for x in reported]
        )
        self.error = measure(tally, used)[1]
        if (
            self.error > 1e-6 * abs(self.value)
            and sum(sorted(squares)[-_FEW_PATHS:]) > _SHARE_OF_FEW * tally.comoments[0, 0]
            and not rounding.is_zero(self.value, self.error)
        ):
            self.warnings += (
                "a few extreme paths carry much of the simulated spread, so the value, its error and any "
                "bounds may all be too low. Use the lattice if it fits, or more paths",
            )
        # Today's decision is the regression's, which is about as far off, in proportion, as its value is.
        missed = abs(self._fitted_value(self._policy, graph.start) - self.value) + self.error
        self.lead_error = missed / math.sqrt(graph.last + 1)
        return used

    def gap(self) -> tuple[float, float]:
        inner = 2 * int(np.clip(self.fitted_paths / _OUTER, 16, 128))
        chunks = range(int(np.clip(self._affordable_paths / (_OUTER * inner), 1, _MOST_OUTER_CHUNKS)))
        tally = gather(
            lambda index: Tally.of(
                seen_values(self.fitted, _OUTER, inner, (self.settings.seed, index))[None]
            ),
            chunks,
        )
        bound, error = float(tally.means[0]) + self._lost_between_levels(), tally.error(np.ones(1))
        if self.value - bound <= _ERRORS * math.hypot(error, self.error) + 1e-9 * abs(bound):
            return max(
                bound - self.value, 0.0
            ), error  # The two are on different paths, so noise can put the bound below the value.
        self.warnings += (
            f"the upper bound of {bound:.6g} ± {error:.2g} lies below the value of {self.value:.6g} ± "
            f"{self.error:.2g}. It should not, so treat both with care, and run `roval compare`",
        )
        return bound - self.value, error

    def _lost_between_levels(self) -> float:
        """Return an allowance for the bound's error from the stock grid: twice the change on another grid."""
        if self.fitted.layout.stock_grid.is_exact:
            return 0.0
        number = self.number - 1 if self.number > self.intrinsic.coarsest[0] else self.number + 1
        other = FittedStocks(self.problem, self.layouts(number), self.fitted_paths, self.settings.seed)
        values = [self._fitted_value(policy, self.graph.start) for policy in (self._policy, other.policy())]
        return 2 * abs(values[0] - values[1])

    @cached_property
    def triggers(self) -> StockTriggers:
        market, graph = self.problem.market, self.graph

        def covers(date: int, factors: Levels) -> Array:
            inside = np.ones(1, dtype=bool)
            for name, process in market.diffusions.items():
                distance = np.abs(
                    process.latent(factors[name]) - process.latent_moments(date * graph.period)[0]
                )
                inside = inside & (distance <= _COVERED * self.fitted.deviation(name, date) + 1e-12)
            return inside

        def second() -> StockPolicy:
            return FittedStocks(
                self.problem, self.fitted.layout, self.fitted_paths, self.settings.seed + 1
            ).policy()

        return StockTriggers(
            self._policy, covers, _TRIGGER_ACCURACY, second, "a policy fitted on other paths"
        )
