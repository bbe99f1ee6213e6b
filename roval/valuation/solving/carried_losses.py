"""Operating options with losses carried forward.

The engine values the options with the balance of losses fixed beforehand. Its policy is then followed on
simulated paths with the true balance, and the value is corrected by the difference in tax.

That policy may not be the best, so the problem is solved again at the marginal tax rates that it leaves, and
the policy that is worth most with the true balance is kept. The true tax is convex in the profits, so
marginal rates never overstate it. With nothing uncertain, each such solution is an upper bound on the value.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from roval.engines.solution import Solution
from roval.models.accounts.ledger import check_size
from roval.models.formula import tree
from roval.models.market.market import Levels
from roval.models.problem.model import Model
from roval.models.problem.operating import OperatingState
from roval.models.problem.problem import Problem, When
from roval.numerics.arrays import Array, Indices, Values
from roval.valuation.lives.plant import Plant
from roval.valuation.lives.simulation import Lives, in_chunks
from roval.valuation.solving.tax_adjustment import Sizes, TaxAdjustment, with_marginal_tax

_PATHS = 20_000
# A better policy is allowed this share of the mean absolute gap in tax. docs/methods.md has the measurement.
_POLICY_LOSS = 0.25
# Chance alone raises the upper bound by about this share of the gaps' s.d., as measured likewise.
_SLACK_FROM_CHANCE = 0.1
_RIVALS, _RIVALS_IF_CERTAIN = 2, 10  # the most policies that are tried after the first
# A mean gap counts as small below this share of the problem's size, which is at least 2% of the capex.
_SMALL_GAP = 0.1


@dataclass
class _TaxGap(Plant):
    """A plant that enters no cash, but adds up the tax that the engine assumed less the true tax."""

    planned_account = cached_property(Plant.new_tax_account)
    gaps: Values = 0.0  # discounted to today
    # the plant's size summed over the paths, by the years since its start
    sizes: dict[float, float] = field(default_factory=dict)

    def amounts(self, variables: Levels, share: float) -> dict[str, Values]:
        expectations, size = self.project.expectations, self.world.sizes(self.points)
        lines = self.project.lines
        profit, rate = (expectations.evaluate(node, variables) for node in (lines.taxable, lines.tax_rate))
        planned = self.planned_account.settle(profit, rate, share)
        true = self.tax_account.settle(size * profit, rate, share)
        assumed = planned + (size - 1) * expectations.evaluate(
            self.project.approximate_tax(self.start), variables
        )
        self.gaps = self.gaps + (assumed - true) * share * self.discount_at(variables[tree.T])
        self.sizes[round(float(variables[tree.T]) - self.start, 9)] = float(size.sum())
        return {}


class _AdjustedLives(Lives):
    """Lives that also add up, in present value, the tax adjustments that the engine counted on them."""

    @cached_property
    def adjustments(self) -> Array:
        return np.zeros(len(self.states))

    def _pay_flows(
        self, state: int, when: When, time: float, points: Indices, levels: Levels, share: Values = 1.0
    ) -> None:
        super()._pay_flows(state, when, time, points, levels, share)
        for flow in self.graph.states[state].flows:
            if isinstance(flow, TaxAdjustment) and flow.when is when:
                self.adjustments[points] += self.discounts[points] * flow.scale * flow.function(time, {})


class _Trial(NamedTuple):
    """An engine's policy, followed with the true balance of losses."""

    solution: Solution
    gaps: Array  # on each path, what the policy truly earns less what the engine counted
    sizes: Sizes  # the plant's mean size over the paths that invest

    @property
    def value(self) -> float:
        return self.solution.value + float(self.gaps.mean())

    @property
    def noise(self) -> float:
        return float(self.gaps.std()) / math.sqrt(len(self.gaps))

    @property
    def mean_gap(self) -> float:
        return float(np.abs(self.gaps).mean())


def solve_with_carried_losses(
    solve: Callable[[Problem], Solution], problem: Problem, model: Model
) -> Solution:
    """Solve the problem, correcting the value if operating options meet carried losses.

    The correction adds to `error` its own noise, and what a better policy might gain.
    """
    solution = solve(problem)
    is_operated = any(isinstance(state, OperatingState) for state in solution.graph.states)
    if not is_operated or not model.payoffs.project(()).lines.carries_losses:
        return solution
    best = first = _trial(solution, model)
    # The engine scales the balance of losses with the plant. That flatters an expansion, so its value is then
    # an upper bound. But it may hide the gain from contracting or mothballing.
    may_shrink = not {"contract", "mothball"}.isdisjoint(solution.graph.actions)
    bound, size = math.inf if may_shrink else solution.value, max(abs(solution.value), problem.size)
    scatter = float(first.gaps.std())
    if not may_shrink and first.mean_gap < min(_SMALL_GAP * size, scatter):
        # A small gap that comes mostly from chance is not worth the time of a search.
        return _corrected(first, first, 0.0)
    rivals = [first.sizes]
    for _ in range(_RIVALS if len(first.gaps) > 1 else _RIVALS_IF_CERTAIN):
        if bound - best.value <= best.noise + 1e-9 * size:
            break
        trial = _trial(solve(with_marginal_tax(problem, model, tuple(rivals))), model)
        # Chance alone leaves a bound too high, as the marginal rates are means over the paths.
        bound = min(bound, trial.solution.value - _SLACK_FROM_CHANCE * scatter)
        if trial.value - best.value > math.hypot(trial.noise, best.noise) + 1e-9 * size:
            best = trial
        rivals.append(trial.sizes)
    return _corrected(best, first, bound - best.value if bound - best.value > 1e-9 * size else 0.0)


def _trial(solution: Solution, model: Model) -> _Trial:
    is_uncertain = model.plan.factors or any(move.success for move in solution.graph.moves)
    paths = model.payoffs.domain.paths(_PATHS) if is_uncertain else 1
    chunks, sizes, counts = [], Counter[float](), Counter[float]()
    for lives in in_chunks(partial(_AdjustedLives, model, solution.policy(), plant=_TaxGap), model, paths):
        chunks.append(gaps := -lives.adjustments)
        for plant in lives.plants:
            assert isinstance(plant, _TaxGap)
            gaps[plant.points] += plant.gaps
            sizes.update(plant.sizes)
            counts.update(dict.fromkeys(plant.sizes, len(plant.points)))
        check_size(gaps)
    means = {years: sizes[years] / counts[years] for years in sorted(counts)} or {0.0: 1.0}
    years, mean_sizes = np.array(list(means.items())).T
    return _Trial(solution, np.concatenate(chunks), lambda at: np.interp(at, years, mean_sizes))


def _corrected(best: _Trial, first: _Trial, below_bound: float) -> Solution:
    """Return the best trial's solution with its true value.

    The other states' values come from `first`, which had no tax adjustment to take out.
    """
    solution, value, paths = best.solution, best.value, len(best.gaps)
    correction, gain = value - solution.value, value - first.solution.value
    # The bound is exact only under certainty, so a gap that varies by path has an allowance of its own.
    allowance = min(_POLICY_LOSS * best.mean_gap, float(best.gaps.std()))
    error = best.noise + max(below_bound, allowance)
    standing = "waiting" if "waiting" in solution.states else "operating"
    solution.states = {name: x + gain * (name == standing) for name, x in first.solution.states.items()}
    solution.value = value
    solution.error += error
    solution.lead_error += error + abs(correction)
    solution.method += f"; tax corrected by {float(f'{correction:.3g}') + 0:,.12g}"
    solution.method += f" on {paths:,} paths" * (paths > 1)
    solution.unsteered = abs(correction) + error
    return solution
