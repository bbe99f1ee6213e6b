"""Payoffs that may stand for later cash flows, whose risk a simulated life then leaves out.

A life counts a payoff formula as cash on its date. That is right for a sale, and wrong for a present value
such as `9.1 * price - 85`. A config does not say which a formula is, so only those that are plainly cash are
passed over.
"""

from collections.abc import Iterator, Sequence

from roval.models.config.decisions import ActionConfig
from roval.models.config.schema import Config
from roval.models.flexibility.options import investment_payoff
from roval.models.formula import tree
from roval.models.formula.tree import Node

_TRADING_PERIOD = 1 / 50  # years. An action that can be repeated every week is no investment
_HIGH_PRICE = 1e6  # above any strike, so that a payoff's slope is read where it pays


def of_the_plan(config: Config) -> tuple[str, ...]:
    """The key of the investment's payoff, if it may stand for later cash flows."""
    key, payoff = investment_payoff(config)
    return (key,) if _prices_in(payoff.node, config) else ()


def of_the_policy(config: Config) -> tuple[str, ...]:
    """The keys of all the payoffs and terminal values that may stand for later cash flows."""
    return tuple(_in_decisions(config)) if config.decisions else of_the_plan(config)


def _in_decisions(config: Config) -> Iterator[str]:
    assert config.decisions
    for name, action in config.decisions.actions.items():
        is_repeatable = action.to is None or action.to in config.decisions.sources(name)
        if _prices_in(action.payoff.node, config) and not (is_repeatable and _is_trade(action, config)):
            yield f"decisions.actions.{name}.payoff"
    for name, state in config.decisions.states.items():
        if _prices_in(state.terminal.node, config):
            yield f"decisions.states.{name}.terminal"


def _prices_in(node: Node, config: Config) -> frozenset[str]:
    """The moving factors that a formula reads at their level on the day.

    Those behind `pv` are simulated to the project's end, and an `average` settles on prices that are past.
    """
    return node.variables.intersection(config.moving)


def _is_trade(action: ActionConfig, config: Config) -> bool:
    """Whether a repeatable action is frequent, or is paid at most one price for each unit that it moves."""
    if config.period is not None and config.period <= _TRADING_PERIOD:
        return True
    units = max([1.0, *(abs(_value_at(change.node, {})) for change in action.changes.values())])
    for price in _prices_in(action.payoff.node, config):
        low, high = (_value_at(action.payoff.node, {price: x * _HIGH_PRICE}) for x in (1, 2))
        if not abs(high - low) <= units * _HIGH_PRICE * (1 + 1e-9):
            return False
    return True


def _value_at(node: Node, levels: dict[str, float]) -> float:
    """A formula's value with every series, and every variable that is not in `levels`, set to 1."""
    plain = tree.with_means(node, lambda *_: tree.ONE)
    return tree.substitute(plain, {name: tree.number(levels.get(name, 1)) for name in plain.variables}).value


def warning(keys: Sequence[str]) -> str:
    """Says what is left out, and what to write instead."""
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
