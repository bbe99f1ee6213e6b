"""`decisions` to a Graph."""

import math
from collections.abc import Iterator
from dataclasses import replace

from roval import limits
from roval.errors import Fault, RefusedError
from roval.models.config.decisions import ActionConfig, Decisions, StateConfig
from roval.models.config.flexibility import Window
from roval.models.config.schema import Config
from roval.models.flexibility.decision_dates import narrowed, on_or_after, window_dates
from roval.models.flexibility.payoffs import Payoffs
from roval.models.flexibility.stocks import amount_of, changes_of, stocks_of
from roval.models.formula.tree import ZERO
from roval.models.problem import Flow, Graph, Move, State, When


def decisions_graph(config: Config, decisions: Decisions, payoffs: Payoffs, period: float) -> Graph:
    last = window_dates(Window.model_construct(), config.years, period)[1]
    # An action that takes time leads through a state for each period of waiting, and one for the day it ends.
    # Those come first, as that day's chained move must lead to a later state.
    waits = {name: on_or_after(action.duration, period) for name, action in decisions.actions.items()}
    waiting = sum(
        (min(wait, last) + 1) * len(decisions.sources(name)) for name, wait in waits.items() if wait
    )
    if waiting > limits.STATES:
        message = f"the durations add up to {waiting:,} periods, and the limit is {limits.STATES:,}"
        raise RefusedError(Fault(message, key="decisions.actions"))
    named = {
        name: _state(config, name, state, payoffs, period, last)
        for name, state in decisions.all_states.items()
    }
    index = {name: position for position, name in enumerate(named, waiting)}
    states, moves, arrivals = list[State](), [], []
    for name, action in decisions.actions.items():
        move, wait = narrowed(_move(config, name, action, payoffs, period), period), waits[name]
        if move.success and action.on_failure is not None:
            move = replace(move, fallback=index[action.on_failure])
        for source in decisions.sources(name):
            target = index[source if action.to is None else action.to]
            if not wait:
                moves.append(replace(move, source=index[source], target=target, completes=name))
                continue
            moves.append(replace(move, source=index[source], target=len(states)))
            states += _countdown(named[source], min(wait, last), len(states))
            if wait <= last:
                ending = Move(None, len(states) - 1, target, wait, last, payoffs.function(ZERO, {}))
                arrivals.append(replace(ending, chained=True, forced=True, completes=name))
    return Graph(
        period,
        (*states, *named.values()),
        (*moves, *arrivals),
        index[decisions.first_state],
        frozenset(decisions.opening_actions),
        {name: (index[name], None) for name in decisions.states},
        stocks=stocks_of(decisions, config.choices.keys()),
        may_walk_away=False,
    )


def _state(
    config: Config, name: str, state: StateConfig, payoffs: Payoffs, period: float, last: int
) -> State:
    key, flows = f"decisions.states.{name}", []
    if state.cashflow.node is not ZERO:
        scale = 1.0 if math.isinf(config.years) else period
        flows.append(Flow(When.ARRIVAL, payoffs.of(f"{key}.cashflow", state.cashflow), scale))
    if state.terminal.node is not ZERO:
        flows.append(Flow(When.TERMINAL, payoffs.of(f"{key}.terminal", state.terminal)))
    changes = changes_of(key, state.changes, payoffs)
    return State(name, 0, last, config.discount.continuous_rate, tuple(flows), changes=changes)


def _countdown(old: State, periods: int, first_index: int) -> Iterator[State]:
    """Copies of the old state, each of which leads to the next."""
    for waited in range(periods + 1):
        # A state gets its arriving cash only after its first date.
        following = first_index + waited + 1 if waited < periods else None
        yield replace(old, first=max(waited - 1, 0), successor=following)


def _move(config: Config, name: str, action: ActionConfig, payoffs: Payoffs, period: float) -> Move:
    """With its states still to be filled in."""
    key = f"decisions.actions.{name}"
    written = {f"{key}.{field}": getattr(action, field) for field in ("cost", "success", "payoff")}
    gain = payoffs.function(action.success.node * action.payoff.node - action.cost.node, written)
    success, spent, cash = payoffs.chance(f"{key}.success", action.success), -action.cost.node, None
    # A choice is made for both outcomes at once, so such an action is paid what it is expected to pay.
    if success and not gain.choose:
        cash = payoffs.function(action.payoff.node + spent, written), payoffs.function(spent, written)
    return Move(
        name, 0, 0, *window_dates(action, config.years, period), gain, success,
        forced=action.forced,
        condition=payoffs.condition(f"{key}.when", action.when),
        cash=cash,
        amount=amount_of(key, action, payoffs),
        changes=changes_of(key, action.changes, payoffs),
    )  # fmt: skip
