"""Solving a portfolio whose taxpayers' losses are not refunded.

The engine steers by the tax that expected prices would bring. Its policy is then followed on simulated paths
with each company's true balance of losses, and the value is corrected by the difference.
"""

import math
from functools import partial

import numpy as np

from roval.engines.solution import Solution
from roval.models.accounts.ledger import check_size
from roval.models.problem.portfolio.model import PortfolioModel
from roval.valuation.lives.linked import LinkedLives
from roval.valuation.lives.simulation import in_chunks

_PATHS = 40_000
# The error allows for a better policy gaining this share of the correction.
_POLICY_LOSS = 0.25


def with_true_tax(solution: Solution, model: PortfolioModel) -> Solution:
    """Correct a solution's value, and add to its error the noise and what a better policy might gain."""
    is_uncertain = model.plan.factors or any(move.success for move in solution.graph.moves)
    paths = model.domain.paths(_PATHS) if is_uncertain else 1
    chunks = in_chunks(partial(LinkedLives, model, solution.policy()), model, paths)
    gaps = np.concatenate([lives.unforeseen for lives in chunks])
    check_size(gaps)
    correction = float(gaps.mean())
    correction *= abs(correction) > 1e-11 * (abs(solution.value) + float(np.abs(gaps).max()))
    error = float(gaps.std()) / math.sqrt(paths) + _POLICY_LOSS * abs(correction)
    solution.value += correction
    solution.error += error
    solution.unsteered = abs(correction) + error
    if correction:
        solution.method += (
            f"; tax corrected by {float(f'{correction:.3g}'):,.12g}" + f" on {paths:,} paths" * (paths > 1)
        )
    return solution
