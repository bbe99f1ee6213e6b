"""A solution with stocks, whose chances and stock levels come from following its policy on paths."""

from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from roval.engines.figures import Timing
from roval.engines.solution import EngineSettings, Solution
from roval.engines.stocks.amount_kernels import DOOMED
from roval.engines.stocks.decision import StockDecision
from roval.engines.stocks.intrinsic import layouts_of, on_expected_path
from roval.engines.stocks.policy import StockPolicy
from roval.engines.stocks.refinement import Refined
from roval.engines.stocks.triggers import StockTriggers
from roval.engines.stocks.usage import Usage, simulate_usage
from roval.models.problem.problem import Move, Problem

ADVICE_ON_TWO_STOCKS = (
    ". One amount changes two stocks, which converges slowly. For a battery with a limit on cycles, "
    "`dispatch` is exact and far quicker: see docs/dispatch.md"
)


class StockSolution(Solution):
    def __init__(self, problem: Problem, settings: EngineSettings) -> None:
        assert problem.period
        self.problem, self.settings, self.graph = problem, settings, problem.graph(problem.period)
        self.layouts = layouts_of(self.graph, problem.market)

    def _settle(self, decision: StockDecision, values: Iterable[float]) -> None:
        """Record today's decision and the `values` of the start and of each reported state.

        A state that cannot meet `final` is not reported.
        """
        self.value, *others = map(float, values)
        self.states = {name: x for name, x in zip(self.graph.reported, others, strict=True) if x > DOOMED}
        self.today, self.move = decision, decision.move()
        if rivals := decision.rivals():
            worths = decision.by_action()
            self.lead = worths[rivals[0]].item() - worths[rivals[1]].item()

    def best_move(self) -> Move | None:
        best = self.today.best_move()
        return best[0] if best else None

    @property
    def best_amount(self) -> float:
        """The amount that `best_move` takes today."""
        best = self.today.best_move()
        return best[1] if best else 0.0

    @abstractmethod
    def policy(self) -> StockPolicy: ...

    @property
    @abstractmethod
    def triggers(self) -> StockTriggers: ...

    @cached_property
    def intrinsic(self) -> Refined:
        return on_expected_path(self.layouts, self.problem.market, self.settings.tolerance)

    @cached_property
    def usage(self) -> Usage:
        return simulate_usage(self.policy(), self.settings.paths, self.settings.seed)

    def timing(self, actions: frozenset[str]) -> Timing:
        graph = self.graph
        moves = [move for move in graph.moves if move.action in actions]
        firsts = self.usage.first_uses[[name in actions for name in graph.actions]].min(axis=0)
        dates = np.arange(min(move.first for move in moves), max(move.last for move in moves) + 1)
        return Timing.of(
            dates * graph.period, np.bincount(firsts, minlength=graph.last + 1)[dates] / len(firsts)
        )
