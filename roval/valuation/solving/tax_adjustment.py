"""Steering an engine by the marginal tax on each payment, where losses are carried forward.

The engine taxes a resized plant as if its balance of losses had been resized too. An adjustment is a
certain cash flow in the operating states, which gives that tax back and charges the marginal tax instead.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from roval.models.accounts.payments import SAME_TIME
from roval.models.expectation.asset_value import AssetValue
from roval.models.market.market import Levels
from roval.models.plan.actions import INVEST
from roval.models.problem.model import Model
from roval.models.problem.operating import Correction, OperatingState
from roval.models.problem.problem import Function, Graph, Move, Problem, When, with_averages
from roval.numerics.arrays import Array, Values

Sizes = Callable[[Array], Array]  # the plant's size against its plan, by the years since the investment


@dataclass(frozen=True)
class TaxAdjustment(Correction):
    """A flow that only steers the policy. It is never paid, so it must be taken out of the value again."""


def with_marginal_tax(problem: Problem, model: Model, rivals: Sequence[Sizes]) -> Problem:
    """Return the problem with each payment taxed at its marginal rate, averaged over the rival policies."""

    def adjusted(original: Problem) -> Problem:
        return replace(
            original,
            graph=cache(lambda period: _adjusted(original.graph(period), model, rivals)),
            widened=lambda factor, width: adjusted(original.widened(factor, width)),
        )

    return adjusted(problem)


def _adjusted(graph: Graph, model: Model, rivals: Sequence[Sizes]) -> Graph:
    by_date = cache(partial(_by_date, graph, rivals))
    states = list(graph.states)
    for move in graph.moves:
        if move.action != INVEST:
            continue
        fixed, scaled = by_date(_project_of(move, model, move.first * graph.period), move.first)
        for index in graph.reachable(move.ends):
            if isinstance(state := graph.states[index], OperatingState):
                flows = (
                    TaxAdjustment(When.INCOME, fixed),
                    TaxAdjustment(When.INCOME, scaled, state.mode.running_size),
                )
                states[index] = replace(state, flows=state.flows + flows)
    return replace(graph, states=tuple(states))


def _project_of(move: Move, model: Model, start: float) -> AssetValue:
    """Return the valuer of the asset that an investment starts, under its listed choices."""
    choose = move.gain.choose
    return model.project_for(choose(start, with_averages(model.market.initial)) if choose else {})[0]


def _by_date(graph: Graph, rivals: Sequence[Sizes], project: AssetValue, first: int) -> list[Function]:
    """Return the adjustment's fixed part and its part per unit of size.

    Each payment's share falls on the decision date that sets the plant's size for it.
    """
    start = first * graph.period
    times, sample = project.payments(start).times, project.tax_sample(start)
    marginal = np.mean([sample.marginal_tax(sizes(times - start)) for sizes in rivals], axis=0)
    # A payment at the end of a period comes before that date's decision, and one at the start comes after it.
    shift = SAME_TIME if project.asset.timing == "start" else -SAME_TIME
    dates = np.maximum(np.floor((times + shift) / graph.period), first).astype(np.int64)
    discounts = np.exp(-project.rate * (times - dates * graph.period))

    def function(amounts: Array) -> Function:
        totals = np.bincount(dates, amounts * discounts, graph.last + 1)

        def amount(time: Values, _: Levels) -> Array:
            return np.asarray(totals[np.rint(np.asarray(time) / graph.period).astype(np.int64)])

        return Function(amount, frozenset())

    return [function(sample.planned - sample.assumed), function(sample.assumed - marginal)]
