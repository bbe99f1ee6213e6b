"""Stocks, amounts and changes as the engines see them, with what their formulas prove about them."""

from collections.abc import Collection, Mapping

from roval.models.config.decisions import ActionConfig, Decisions
from roval.models.flexibility.payoffs import Payoffs
from roval.models.formula.scope import Formula
from roval.models.formula.tree import AMOUNT, ZERO, Node
from roval.models.problem import Amount, Function, Stock
from roval.models.project.terms import is_affine


def changes_of(key: str, changes: Mapping[str, Formula], payoffs: Payoffs) -> dict[str, Function]:
    return {name: payoffs.of(f"{key}.changes.{name}", x) for name, x in changes.items() if x.node is not ZERO}


def amount_of(key: str, action: ActionConfig, payoffs: Payoffs) -> Amount | None:
    if not action.amount:
        return None
    return Amount(
        payoffs.of(f"{key}.amount.min", action.amount.min),
        payoffs.of(f"{key}.amount.max", action.amount.max),
        has_linear_changes=all(is_affine(change.node, [AMOUNT]) for change in action.changes.values()),
        has_linear_gain=_has_linear_gain(action, {AMOUNT}, payoffs.config.choices.keys()),
    )


def _has_linear_gain(action: ActionConfig, names: set[str], choices: Collection[str]) -> bool:
    """The best of several choices is no straight line, even if each is."""
    gain = action.payoff.node - action.cost.node
    is_chosen = bool(choices) and not names.isdisjoint(gain.variables)
    return names.isdisjoint(action.success.node.variables) and is_affine(gain, names) and not is_chosen


def stocks_of(decisions: Decisions, choices: Collection[str]) -> tuple[Stock, ...]:
    divisible = {name for action in decisions.actions.values() for name in _divided(action)}
    is_linear = _is_linear(decisions, divisible, choices)
    return tuple(
        Stock(
            name, stock.min, stock.max, stock.today,
            (max(stock.final_range[0], stock.min), min(stock.final_range[1], stock.max)),
            takes_whole_steps=is_linear or name not in divisible,
        )
        for name, stock in decisions.stocks.items()
    )  # fmt: skip


def _divided(action: ActionConfig) -> list[str]:
    """The stocks that its amount changes."""
    return [name for name, change in action.changes.items() if AMOUNT in change.node.variables]


def _is_linear(decisions: Decisions, divisible: set[str], choices: Collection[str]) -> bool:
    """Whether nothing is lost by keeping the divisible stocks to the levels that whole steps reach.

    Round every level of a plan up or down, by one random threshold. That keeps each limit on a level or on a
    step, and it keeps the mean of any straight line. So one of the rounded plans is as good.
    """
    watched = divisible | {AMOUNT}
    blind: list[Node] = []  # must not read a divisible stock
    straight: list[Node] = []
    for action in decisions.actions.values():
        limits = [action.amount.min, action.amount.max] if action.amount else []
        blind += [each.node for each in (action.when, *limits, *action.changes.values()) if each]
        straight += [change.node for change in action.changes.values()]
        # A forced action could be escaped by standing just short of a limit.
        is_escapable = action.forced and not divisible.isdisjoint(action.changes)
        if is_escapable or len(_divided(action)) > 1 or not _has_linear_gain(action, watched, choices):
            return False
    for state in decisions.states.values():
        blind += [change.node for change in state.changes.values()]
        blind += [] if divisible.isdisjoint(state.changes) else [state.cashflow.node]
        straight += [state.cashflow.node, state.terminal.node]
    return all(divisible.isdisjoint(x.variables) for x in blind) and all(
        is_affine(x, watched) for x in straight
    )
