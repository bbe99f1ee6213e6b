"""Stocks, amounts and changes as the engines see them, with what their formulas prove about them."""

from collections.abc import Mapping
from dataclasses import replace

from roval.errors import Fault, InputError
from roval.models.accounts.taxed_amounts import tax_on
from roval.models.config.checks.stock_levels import misplaced_level
from roval.models.formula.evaluate import evaluate_finite
from roval.models.formula.linearity import is_affine
from roval.models.formula.tree import AMOUNT, ONE, ZERO, Node, T, apply, variable
from roval.models.plan.actions import Action, Forced, StateTerms, StockTerms
from roval.models.plan.lines import Written
from roval.models.plan.plan import Plan, formulas_in
from roval.models.problem.payoffs import Payoffs
from roval.models.problem.problem import Amount, Function, Stock
from roval.numerics.arrays import Array

_TINY = 1e-100  # This keeps a share finite where nothing changes.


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


def stocks_of(plan: Plan, times: Array) -> tuple[Stock, ...]:
    divisible = {name for action in plan.actions for name in _divided(action)}
    is_linear = bool(divisible) and _is_linear(plan, divisible)
    return tuple(
        _stock(name, terms, times, is_linear or name not in divisible) for name, terms in plan.stocks.items()
    )


def _stock(name: str, terms: StockTerms, times: Array, takes_whole_steps: bool) -> Stock:
    lows, highs = (
        (evaluate_finite(x.node, {T: times}, x.key, x.text) + 0 * times).tolist()
        for x in (terms.min, terms.max)
    )
    limits = tuple(zip(lows, highs, strict=True))
    for time, (low, high) in zip(times, limits, strict=True):
        if low > high:
            message = f"min ({low:,.10g}) is above max ({high:,.10g}) at t = {time:.4g}"
            raise InputError(Fault(message, key=terms.key))
    if fault := misplaced_level(limits[0], limits[-1], terms.initial, terms.final):
        raise InputError(Fault(fault, key=terms.key))
    final = max(terms.final[0], lows[-1]), min(terms.final[1], highs[-1])
    moving = limits if len(set(limits)) > 1 else ()
    return Stock(name, min(lows), max(highs), terms.today, final, takes_whole_steps, moving)


def within_moving_limits(state: StateTerms, plan: Plan, period: float) -> StateTerms:
    """Return a state that runs, and pays, only for the share of a period that moving limits leave room for.

    The engines do the same at limits that stand still.
    """
    share = ONE
    for name, change in state.changes.items():
        if (stock := plan.stocks[name]).has_moving_limits:
            rate, level = change.node, variable(name)
            room = apply("where", apply(">", rate, 0), stock.max.node - level, level - stock.min.node)
            needed = apply("abs", rate) * period
            allowed = apply("max", room, 0) / apply("max", needed, _TINY)
            share = apply("min", share, apply("where", apply("==", rate, 0), 1, allowed))
    return replace(
        state,
        cashflow=state.cashflow.with_node(state.cashflow.node * share) if state.cashflow else None,
        changes={name: change.with_node(change.node * share) for name, change in state.changes.items()},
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
        if any(plan.stocks[name].has_moving_limits for name in state.changes):
            return False
        blind += [change.node for change in state.changes.values()]
        blind += [state.cashflow.node] if state.cashflow and not divisible.isdisjoint(state.changes) else []
        straight += [each.node for each in formulas_in(state.cashflow, state.terminal)]
    return all(divisible.isdisjoint(x.variables) for x in blind) and all(
        is_affine(x, watched) for x in straight
    )
