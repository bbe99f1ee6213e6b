"""Operating options as states and moves: abandon, expand, contract and mothball.

The investment's payoff already holds the whole expected cash flow, so these states carry only the change from
running on as planned. An option that is never used then adds exactly nothing, on any engine.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from roval.models.accounts.payments import SAME_TIME
from roval.models.expectation.asset_value import date_by_date
from roval.models.expectation.period_flow import PeriodFlow
from roval.models.formula import tree
from roval.models.formula.tree import CLOCK, ZERO, Node, apply, number, variable
from roval.models.market.market import Levels
from roval.models.plan.actions import Action, Effect
from roval.models.plan.lines import Written
from roval.models.plan.modes import Mode, modes_of
from roval.models.plan.plan import Plan, formulas_in
from roval.models.problem.choices import ListedChoices
from roval.models.problem.decision_dates import narrowed, on_or_after, on_or_before
from roval.models.problem.payoffs import Payoffs
from roval.models.problem.problem import Flow, Function, Move, Remembered, State, When
from roval.numerics.arrays import Values


@dataclass(frozen=True)
class Correction(Flow):
    """A flow that corrects the expected present value paid on investing, and is never cash itself."""


class Operations:
    """Builds the states and moves of a running asset, for any start date."""

    def __init__(self, plan: Plan, payoffs: Payoffs, listed: ListedChoices, period: float) -> None:
        assert plan.asset
        self.asset, self.payoffs, self.listed, self.period = plan.asset, payoffs, listed, period
        self.project = project = payoffs.project(listed)
        self.pv = payoffs.of(Written(self.asset.key, "pv", variable(tree.PV)), listed)
        upkeep = self.asset.upkeep
        self.upkeep = project.seen(project.lines.resolved(upkeep.node)) if upkeep else ZERO
        self.waits = {action: on_or_after(action.duration, period) for action in self.asset.actions}
        self.lag = max(self.waits.values())
        self.modes = modes_of(self.asset, self.lag)

    @cached_property
    def _read(self) -> frozenset[str]:
        """The variables that operation depends on."""
        lines = self.project.lines
        amounts = [lines.resolved(formula.node) for formula in formulas_in(self.asset.actions)]
        if self.asset.actions_that(Effect.CLOSE):
            amounts += [lines.closure, lines.capex if len(self.asset.spending) > 1 else ZERO]
        return lines.net.variables.union(*(node.variables for node in amounts))

    def joins(self, date: int, first: int) -> int | None:
        """Return the date from which an asset started on `date` is just like one started on `first`, if any.

        That happens once it is built, if both close on the same day and nothing depends on their ages. Its
        states can then hand over to those of the first start.
        """
        project, starts = self.project, (first * self.period, date * self.period)
        has_past = any(x in (tree.AGE, tree.START) or x.startswith(tree.AT_START) for x in self._read)
        if date == first or has_past or project.lines.carries_losses:
            return None
        (early, long), (late, short) = (
            (start + float(x), float(y)) for start in starts for x, y in [project.schedule.span(start)]
        )
        offset = 0.0 if project.schedule.continuous else (late - early) * self.asset.payments_per_year
        if abs(early + long - late - short) > SAME_TIME or abs(offset - round(offset)) > SAME_TIME:
            return None
        paid_up = starts[1] + len(self.asset.spending) - 1
        joined = max(on_or_after(max(early, late), self.period), on_or_before(paid_up, self.period) + 1)
        return joined if joined < on_or_after(late + short, self.period) - 1 else None

    def remembered(self, date: int) -> dict[str, Remembered]:
        """Return the prices that an asset started on `date` locks in, where its operation depends on them."""
        initial = self.project.market.initial
        return {
            f"{tree.AT_START}{name}:{date}": Remembered(name, date, initial[name])
            for name in initial
            if tree.AT_START + name in self._read
        }

    def started_at(self, date: int, offset: int) -> tuple[list[State], list[Move]]:
        """Return the states of an asset started on `date`, numbered from `offset`, and their moves."""
        start, project = date * self.period, self.project
        build, life = map(float, project.schedule.span(start))
        last_decision = on_or_after(start + build + life, self.period) - 1
        last_payment = float(project.schedule.payments(start).times.max(initial=start))
        last = max(last_decision + 1, on_or_after(last_payment, self.period), date)
        locked = {tree.AT_START + kept.factor: name for name, kept in self.remembered(date).items()}
        when, earnings = self._flow(self.net(start), start, locked)
        idling = (
            (Correction(*self._flow(self.upkeep, start, locked), -1.0),) if self.upkeep is not ZERO else ()
        )
        memory = frozenset(locked.values())

        def state(mode: Mode) -> State:
            size = mode.size(on_arrival=when is When.ARRIVAL)
            flows = (Correction(when, earnings, size - 1),) * (size != 1) + idling * mode.is_paused
            flows += self._closure_saved(start, last_decision, locked) if mode.is_closed else ()
            if mode.wait is None:
                return State(mode.name, date, last, project.rate, flows, memory)
            # This state exists from the day before it can first be reached, so that it is paid what arrives
            # then.
            first = min(date + max(self.lag - mode.wait - 1, 0), last)
            successor = offset + self.modes.index(mode.following)
            return State(mode.name, first, last, project.rate, flows, memory, successor)

        states = [state(mode) for mode in self.modes]
        age = apply("max", variable(tree.T) - (start + build), 0)
        moment = {tree.START: number(start), tree.AGE: age}
        moment |= {name: variable(kept) for name, kept in locked.items()}
        gains = {action: self._gain(action, start, moment) for action in self.asset.actions}
        conditions = {action: self._condition(action, moment) for action in self.asset.actions}
        moves = [
            Move(
                action.name, offset + index, offset + self.modes.index(reached),
                *narrowed(states[index].first, last_decision, conditions[action], self.period),
                gains[action], condition=conditions[action], completes=action.name,
            )
            for index, mode in enumerate(self.modes)
            if states[index].first <= last_decision and not mode.is_closed
            for action in self.asset.actions
            if (reached := mode.after(action, self.asset, self.waits[action])) is not None
        ]  # fmt: skip
        return states, moves

    def net(self, start: float) -> Node:
        """Return the cash flow that the options scale.

        Carried losses are taxed with a fixed balance in it.
        """
        lines = self.project.lines
        if not lines.carries_losses:
            return lines.net
        return lines.net + lines.yearly["tax"] - self.project.approximate_tax(start)

    def _at(self, formula: Written, moment: Mapping[str, Node]) -> Written:
        return formula.with_node(tree.substitute(self.project.lines.resolved(formula.node), moment))

    def _gain(self, action: Action, start: float, moment: Mapping[str, Node]) -> Function:
        """Return what an action gains. Closing also saves any unpaid capex, which is no cash."""
        amount = action.cost or action.payoff
        assert amount
        amount, lines = self._at(amount, moment), self.project.lines

        def with_saving(saved: Node) -> Function:
            node = amount.node + tree.substitute(saved - lines.closure, moment)
            return self.payoffs.function(node, (amount,), self.listed)

        if action.effect is not Effect.CLOSE:
            return self.payoffs.function(-amount.node if action.cost else amount.node, (amount,), self.listed)
        gain, cash = with_saving(lines.capex * self._unpaid_share(start)), with_saving(ZERO)
        self.payoffs.note_cash(gain, cash, cash)
        return gain

    def _unpaid_share(self, start: float) -> Node:
        """Return the discounted share of the capex that is still to be paid at t.

        An instalment that falls due on that very day is for the year ahead, so it counts as unpaid.
        """
        unpaid = ZERO
        for year, share in enumerate(self.asset.spending[1:], 1):
            lag = -variable(tree.T) + (start + year)
            unpaid += apply(
                "where", apply(">", lag, -SAME_TIME), apply("exp", lag * -self.project.rate) * share, 0
            )
        return unpaid

    def _condition(self, action: Action, moment: Mapping[str, Node]) -> Function | None:
        return self.payoffs.condition(self._at(action.when, moment), self.listed) if action.when else None

    def _closure_saved(self, start: float, date: int, locked: Mapping[str, str]) -> tuple[Correction, ...]:
        """Return the flow that gives an abandoned asset back its planned closure cost.

        The plan closes just after `date`, but abandoning has already paid for that.
        """
        closure, project = self.project.lines.closure, self.project
        if closure is ZERO:
            return ()
        closing = replace(project.schedule.closing(start), now=date * self.period)
        valuer = cache(lambda: project.expectations.function(closure, closing))

        def amount(time: float, levels: Levels) -> Values:
            return valuer()(_with_locked(levels, locked)) if round(time / self.period) == date else 0.0

        variables = frozenset(locked.get(name, name) for name in closure.variables - CLOCK)
        return (Correction(When.INCOME, Function(partial(date_by_date, amount), variables)),)

    def _flow(self, flow: Node, start: float, locked: Mapping[str, str]) -> tuple[When, Function]:
        """Return a yearly amount as a flow by decision period.

        If all its payments fall on decision dates they are read off the factors on arrival, and otherwise
        they are expected when the period opens.
        """
        stream, period = PeriodFlow(self.project, flow, start, self.period), self.period
        valuer = cache(stream.valuer)

        def amount(time: float, levels: Levels) -> Values:
            return valuer(round(time / period))(_with_locked(levels, locked))

        variables = frozenset(locked.get(name, name) for name in flow.variables - CLOCK)
        when = When.ARRIVAL if stream.is_on_dates else When.INCOME
        if not variables:
            sure = np.vectorize(cache(lambda time: float(valuer(round(time / period))({}))), otypes=[float])
            return when, Function(lambda times, _: np.asarray(sure(times)), variables)
        return when, Function(partial(date_by_date, amount), variables, setup=stream.setup)


def _with_locked(levels: Levels, locked: Mapping[str, str]) -> Levels:
    return {**levels, **{name: levels[kept] for name, kept in locked.items()}}
