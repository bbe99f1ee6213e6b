"""Operating options with losses carried forward.

The engine values the options with the balance of losses fixed beforehand. Its policy is then followed on
simulated paths with the true balance, and the value is corrected by the difference in tax.
"""

import math
from dataclasses import dataclass

import numpy as np

from roval.engines.solution import Solution
from roval.models.formula import tree
from roval.models.market.market import Levels
from roval.models.model import Model
from roval.numerics.arrays import Values
from roval.valuation.lives.plant import Plant
from roval.valuation.lives.simulation import in_chunks

_PATHS = 20_000
_POLICY_LOSS = 0.25  # of the mean gap without its sign. docs/methods.md has the measurement


@dataclass
class _TaxGap(Plant):
    """Adds up the tax that the engine assumed, less the true tax."""

    planned_balance: Values = 0.0
    gaps: Values = 0.0  # discounted to today

    def amounts(self, variables: Levels, share: float) -> dict[str, Values]:
        expectations, size = self.project.expectations, self.world.sizes[self.points]
        planned, _, self.planned_balance = expectations.taxed(variables, share, self.planned_balance)
        true, _, self.balance = expectations.taxed(variables, share, self.balance, size)
        assumed = planned + (size - 1) * expectations.evaluate(
            self.project.approximate_tax(self.start), variables
        )
        self.gaps = self.gaps + (assumed - true) * share * self.discount_at(variables[tree.T])
        return {}


def correct_for_carried_losses(solution: Solution, model: Model) -> None:
    """`error` gains the noise, and what the policy may lose by being chosen for the approximate tax."""
    if (
        not any(state.running for state in solution.graph.states)
        or not model.payoffs.project(()).lines.carries_losses
    ):
        return
    chunks, paths = [], model.payoffs.domain.paths(_PATHS)
    for lives in in_chunks(model, solution.policy(), paths, _TaxGap):
        chunks.append(gaps := np.zeros(len(lives.states)))
        for plant in lives.plants:
            assert isinstance(plant, _TaxGap)
            gaps[plant.points] += plant.gaps
    gaps = np.concatenate(chunks)
    correction = float(gaps.mean())
    error = float(gaps.std()) / math.sqrt(len(gaps)) + _POLICY_LOSS * float(np.abs(gaps).mean())
    standing = "waiting" if model.config.options.defer else "operating"
    solution.value += correction
    solution.error, solution.lead_error = (
        solution.error + error,
        solution.lead_error + error + abs(correction),
    )
    solution.states = {
        name: value + correction * (name == standing) for name, value in solution.states.items()
    }
    solution.method += f"; tax corrected by {float(f'{correction:.3g}'):,.12g} on {paths:,} paths"
    solution.unsteered = abs(correction) + error
