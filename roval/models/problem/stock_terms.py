"""Stocks, amounts and changes as the engines see them, with what their formulas prove about them."""

from collections.abc import Mapping

from roval.models.accounts.taxed_amounts import tax_on
from roval.models.formula.linearity import is_affine
from roval.models.formula.tree import AMOUNT, ZERO, Node
from roval.models.plan.actions import Action, Forced
from roval.models.plan.lines import Written
from roval.models.plan.plan import Plan, formulas_in
from roval.models.problem.payoffs import Payoffs
from roval.models.problem.problem import Amount, Function, Stock


def changes_of(changes: Mapping[str, Written], payoffs: Payoffs) -> dict[str, Function]:
    return {name: payoffs.of(change) for name, change in changes.items() if change.node is not ZERO}


def amount_of(action: Action, payoffs: Payoffs) -> Amount | None:
    if not action.amount:
        return None
    return Amount(
        payoffs.of(action.amount.min),
        payoffs.of(action.amount.max),
        has_linear_changes=all(is_affine(change.node, [AMOUNT]) for change in action.changes.values()),
        has_linear_gain=_has_linear_gain(action, {AMOUNT}, payoffs.plan),
    )


def _has_linear_gain(action: Action, names: set[str], plan: Plan) -> bool:
    """Whether an action's gain is a straight line in `names`. The best of several choices never is."""
    assert action.payoff and action.cost and action.success
    gain = action.payoff.node - action.cost.node
    gain -= tax_on(plan, action.payoff.node, action).present_value(plan.rate)
    is_chosen = bool(plan.choices) and not names.isdisjoint(gain.variables)
    return names.isdisjoint(action.success.node.variables) and is_affine(gain, names) and not is_chosen


def stocks_of(plan: Plan) -> tuple[Stock, ...]:
    divisible = {name for action in plan.actions for name in _divided(action)}
    is_linear = bool(divisible) and _is_linear(plan, divisible)
    return tuple(
        Stock(name, *terms, takes_whole_steps=is_linear or name not in divisible)
        for name, terms in plan.stocks.items()
    )


def _divided(action: Action) -> list[str]:
    """Return the stocks whose change depends on the action's amount."""
    return [name for name, change in action.changes.items() if AMOUNT in change.node.variables]


def _is_linear(plan: Plan, divisible: set[str]) -> bool:
    """Whether nothing is lost by keeping the divisible stocks to the levels that whole steps reach.

    Round every level of a plan up or down, by one random threshold. That keeps each limit on a level or on a
    step, and it keeps the mean of any straight line. So one of the rounded plans is as good.
    """
    watched = divisible | {AMOUNT}
    blind: list[Node] = []  # These must not read a divisible stock.
    straight: list[Node] = []
    for action in plan.actions:
        blind += [each.node for each in formulas_in(action.when, action.amount, action.changes)]
        straight += [change.node for change in action.changes.values()]
        # A forced action could be escaped by standing just short of a limit.
        is_forced = any(opening.forced is not Forced.NEVER for opening in action.openings)
        is_escapable = is_forced and not divisible.isdisjoint(action.changes)
        if is_escapable or len(_divided(action)) > 1 or not _has_linear_gain(action, watched, plan):
            return False
    for state in plan.states.values():
        blind += [change.node for change in state.changes.values()]
        blind += [state.cashflow.node] if state.cashflow and not divisible.isdisjoint(state.changes) else []
        straight += [each.node for each in formulas_in(state.cashflow, state.terminal)]
    return all(divisible.isdisjoint(x.variables) for x in blind) and all(
        is_affine(x, watched) for x in straight
    )
