"""Payoffs that may stand for later cash flows, whose risk a simulated life then leaves out.

A life counts a payoff formula as cash on its date. That is right for a sale, and wrong for a present value
such as `9.1 * price - 85`. A config does not say which a formula is, so only those that are plainly cash are
passed over.
"""

from collections.abc import Iterator, Sequence

from roval.models.formula import tree
from roval.models.formula.tree import Node
from roval.models.plan.actions import Action
from roval.models.plan.plan import Plan

# An action that can be repeated this often, in years, is a trade and not an investment.
_TRADING_PERIOD = 1 / 50
_HIGH_PRICE = 1e6  # This is above any strike, so that a payoff's slope is read where it pays.


def of_the_plan(plan: Plan) -> tuple[str, ...]:
    """Return the key of each investment's payoff that may stand for later cash flows."""
    return tuple(each.payoff.key for each in plan.members or [plan] if _prices_in(each.payoff.node, each))


def of_the_policy(plan: Plan) -> tuple[str, ...]:
    """Return the keys of all the payoffs and terminal values that may stand for later cash flows."""
    return tuple(_in_own_states(plan)) if plan.has_own_states else of_the_plan(plan)


def _in_own_states(plan: Plan) -> Iterator[str]:
    for action in plan.actions:
        is_repeatable, payoff = action.to is None or action.to in action.sources, action.payoff
        if (
            payoff
            and _prices_in(payoff.node, plan)
            and not (is_repeatable and _is_trade(action, payoff.node, plan))
        ):
            yield payoff.key
    for state in plan.states.values():
        if state.terminal and _prices_in(state.terminal.node, plan):
            yield state.terminal.key


def _prices_in(node: Node, plan: Plan) -> frozenset[str]:
    """Return the moving factors that a formula reads at their level on the day.

    Those behind `pv` do not count, as they are simulated to the project's end. Nor does an `average`, which
    settles on prices that are past.
    """
    return node.variables.intersection(plan.moving)


def _is_trade(action: Action, payoff: Node, plan: Plan) -> bool:
    """Whether a repeatable action is frequent, or is paid at most one price for each unit that it moves."""
    if plan.period is not None and plan.period <= _TRADING_PERIOD:
        return True
    units = max([1.0, *(abs(_value_at(change.node, {})) for change in action.changes.values())])
    for price in _prices_in(payoff, plan):
        low, high = (_value_at(payoff, {price: x * _HIGH_PRICE}) for x in (1, 2))
        if not abs(high - low) <= units * _HIGH_PRICE * (1 + 1e-9):
            return False
    return True


def _value_at(node: Node, levels: dict[str, float]) -> float:
    """Return a formula's value with every series, and every variable that is not in `levels`, set to 1."""
    plain = tree.with_means(node, lambda *_: tree.ONE)
    return tree.substitute(plain, {name: tree.number(levels.get(name, 1)) for name in plain.variables}).value


def warning(keys: Sequence[str]) -> str:
    """Return the warning that says which risk is left out, and what to write instead."""
    steps = [f"remove {key}" for key in keys if not key.startswith("decisions.")]
    if any(key.startswith("decisions.actions.") for key in keys):
        steps.append("give the action `payoff: pv`, less what it costs")
    if steps:
        steps.insert(0, "write those cash flows under `project`, with their `life`")
    if any(key.startswith("decisions.states.") for key in keys):
        steps.append("replace `terminal` by the state's `cashflow` over a longer horizon.years")
    return (
        f"{', '.join(keys)}: {'each' if len(keys) > 1 else 'this'} counts as cash on its date, "
        "which is right for a sale or a settlement. If it is the value of later cash flows, "
        f"the chance of a loss and the spread leave out their risk. To include it, {'; '.join(steps)}"
    )
