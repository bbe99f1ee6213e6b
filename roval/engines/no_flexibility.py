"""A problem with nothing to decide after today, which needs no engine."""

import numpy as np

from roval.engines.graph.decision import ExerciseDecision
from roval.engines.graph.layout import Layout
from roval.engines.policy import Policy, forced_policy
from roval.engines.solution import DatedSolution
from roval.models.problem.problem import Problem
from roval.numerics.arrays import Array, Indices


class NoFlexibilitySolution(DatedSolution):
    method = "expected cash flows, with no flexibility"
    error = 0.0

    def __init__(self, problem: Problem) -> None:
        layout = Layout(problem.graph(problem.period or 1.0))
        super().__init__(
            problem, ExerciseDecision(layout, 0, problem.market.initial, np.zeros(len(layout.states)))
        )

    def _usage(self, absorbing: list[Indices]) -> list[Array]:
        return [np.ones((1, len(self.graph.actions))) for _ in absorbing]

    def policy(self) -> Policy:
        return forced_policy(self.graph)

    def gap(self) -> tuple[float, float]:
        return 0.0, 0.0
