"""`decisions` to a Graph."""

import math

from roval.models.config.flexibility import Decisions, Window
from roval.models.config.schema import Config
from roval.models.flexibility.decision_dates import narrowed, window_dates
from roval.models.flexibility.payoffs import Payoffs
from roval.models.formula.tree import ZERO
from roval.models.problem import Flow, Graph, Move, State, When


def decisions_graph(config: Config, decisions: Decisions, payoffs: Payoffs, period: float) -> Graph:
    last = window_dates(Window.model_construct(), config.years, period)[1]
    states = []
    for name, state in decisions.states.items():
        key = f"decisions.states.{name}"
        flows = []
        if state.cashflow.node is not ZERO:
            scale = 1.0 if math.isinf(config.years) else period
            flows.append(Flow(When.ARRIVAL, payoffs.of(f"{key}.cashflow", state.cashflow), scale))
        if state.terminal.node is not ZERO:
            flows.append(Flow(When.TERMINAL, payoffs.of(f"{key}.terminal", state.terminal)))
        states.append(State(name, 0, last, config.discount.continuous_rate, tuple(flows)))
    index = {name: position for position, name in enumerate(decisions.states)}
    moves = []
    for name, action in decisions.actions.items():
        key = f"decisions.actions.{name}"
        written = {f"{key}.{field}": getattr(action, field) for field in ("cost", "success", "payoff")}
        gain = payoffs.function(action.success.node * action.payoff.node - action.cost.node, written)
        dates = window_dates(action, config.years, period)
        success = payoffs.chance(f"{key}.success", action.success)
        spent = -action.cost.node
        # A choice is made for both outcomes at once, so such an action is paid what it is expected to pay.
        is_split = success and not gain.choose
        cash = (
            (payoffs.function(action.payoff.node + spent, written), payoffs.function(spent, written))
            if is_split
            else None
        )
        condition = payoffs.condition(f"{key}.when", action.when)
        moves.append(
            Move(
                name,
                index[action.source],
                index[action.to],
                *dates,
                gain,
                success,
                condition=condition,
                cash=cash,
                completes=name,
            )
        )
    reported = {name: (position, None) for name, position in index.items()}
    opening = frozenset(
        name for name, action in decisions.actions.items() if action.source == decisions.start
    )
    return Graph(
        period,
        tuple(states),
        tuple(narrowed(move, period) for move in moves),
        index[decisions.start],
        opening,
        reported,
    )
