"""Compiling a Plan to the Graph of states and moves on one set of decision dates.

A chained move must lead to a later state, so the states are laid out in this order: those that count down
an action's duration, the plan's own, those for trying again, and the modes of an asset that has been built.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roval import limits
from roval.errors import Fault, RefusedError
from roval.models.formula.tree import ZERO, T, substitute, variable
from roval.models.plan.actions import Action, Effect, Forced, Opening
from roval.models.plan.plan import Plan
from roval.models.problem.choices import combinations
from roval.models.problem.decision_dates import narrowed, on_or_after, window_dates
from roval.models.problem.operating import Operations, StartedAsset
from roval.models.problem.payoffs import Payoffs
from roval.models.problem.problem import Flow, Function, Graph, Move, Remembered, State, When
from roval.models.problem.stock_terms import amount_of, changes_of, stocks_of, within_moving_limits


def graph_of(plan: Plan, payoffs: Payoffs, period: float) -> Graph:
    return _Compiler(plan, payoffs, period).graph()


class _Offer(NamedTuple):
    """An action from one state, on some dates."""

    action: Action
    opening: Opening
    dates: range

    @property
    def forced_dates(self) -> range:
        count = {Forced.NEVER: 0, Forced.ON_FIRST_DATE: 1, Forced.ALWAYS: len(self.dates)}
        return self.dates[: count[self.opening.forced]]

    def ending(self, succeeds: bool) -> str:
        """Return the state that it leads to."""
        state = self.action.to if succeeds else self.action.on_failure
        return self.opening.state if state is None else state


class _Compiler:
    def __init__(self, plan: Plan, payoffs: Payoffs, period: float) -> None:
        self.plan, self.payoffs, self.period = plan, payoffs, period
        self.last = self._last_date()
        # The first date of each state that can be reached. One that is reported is valued from today.
        self.firsts = {plan.start: 0} | {name: 0 for name, state in plan.states.items() if state.is_reported}
        self.offers = [offer for action in plan.actions for offer in self._offers(action)]
        self.named = {name: self._state(name) for name in plan.states if name in self.firsts}
        self.states: list[State] = []
        self.moves: list[Move] = []
        self.countdowns: dict[tuple[object, ...], range] = {}
        self.remembered: dict[str, Remembered] = {}
        for offer in self.offers:
            self._add_countdowns(offer)
        self.index = {name: place for place, name in enumerate(self.named, len(self.states))}
        self.states += self.named.values()
        self.reported: dict[str, tuple[int, Function | None]] = {
            name: (self.index[name], None) for name, state in plan.states.items() if state.is_reported
        }

    def graph(self) -> Graph:
        plan, start = self.plan, self.index[self.plan.start]
        builds = [x for x in self.offers if x.action.effect is Effect.BUILD and plan.operating]
        for offer in self.offers:
            if offer not in builds:
                self._add_moves(offer)
        if builds:
            self._add_operation(builds)
        # An asset that starts today has no timing of its own, so that of its operating options stands in.
        opening = (move for move in self.moves if (move.source == start) != plan.starts_today)
        return Graph(
            self.period,
            tuple(self.states),
            tuple(self.moves),
            start,
            frozenset(move.action for move in opening if move.action),
            self.reported,
            self.remembered,
            stocks_of(plan, self.period * np.arange(self.last + 1)),
            may_walk_away=not plan.has_own_states,
        )

    @cached_property
    def nothing(self) -> Function:
        return self.payoffs.function(ZERO, ())

    def _periods(self, *durations: float) -> int:
        return sum(on_or_after(duration, self.period) for duration in durations)

    def _last_date(self) -> int:
        """Return the last date on which the plan's own states exist. The required stages always fit."""
        plan = self.plan
        earliest, latest = window_dates(plan.investment, plan.years, self.period)
        may_wait = plan.has_own_states or plan.may_defer or "stages" in plan.options
        return max(
            latest if may_wait else earliest, self._periods(*(x.duration for x in plan.required_stages))
        )

    def _offers(self, action: Action) -> Iterator[_Offer]:
        """Find when an action is open from each state, and note when its ends are first reached."""
        first, last = window_dates(action, self.plan.years, self.period)
        last = self.last - self._periods(*action.must_fit) if action.latest is None else last
        # A stage or an investment keeps its whole window, because its timing is reported on all those dates.
        if self.plan.has_own_states:
            first, last = narrowed(first, last, self.payoffs.condition(action.when), self.period)
        for opening in action.openings:
            dates = range(max(first, self.firsts.get(opening.state, last + 1)), last + 1)
            if not dates:
                continue
            yield (offer := _Offer(action, opening, dates[:1] if opening.is_first_date_only else dates))
            for succeeds in (True, False):
                state, reached = offer.ending(succeeds), dates[0] + self._wait(action, succeeds)
                self.firsts[state] = min(self.firsts.get(state, reached), reached)

    def _wait(self, action: Action, succeeds: bool) -> int:
        """Return how many periods pass before a success or a failure takes effect."""
        return self._periods(action.duration) if succeeds or action.fails_late or action.is_drawn_late else 0

    def _chance(self, action: Action, on_arrival: bool) -> Function | None:
        """Return an action's chance of success, if it is drawn at this step: on taking it, or on arrival."""
        wait = self._periods(action.duration) * action.is_drawn_late
        if not action.success or on_arrival != bool(wait):
            return None
        on_the_day = substitute(action.success.node, {T: variable(T) - wait * self.period})
        return self.payoffs.chance(action.success.with_node(on_the_day))

    def _state(self, name: str) -> State:
        terms, flows = within_moving_limits(self.plan.states[name], self.plan, self.period), []
        if terms.cashflow and terms.cashflow.node is not ZERO:
            scale = 1.0 if math.isinf(self.plan.years) else self.period
            flows.append(Flow(When.ARRIVAL, self.payoffs.income(terms.cashflow), scale))
        if terms.terminal and terms.terminal.node is not ZERO:
            flows.append(Flow(When.TERMINAL, self.payoffs.income(terms.terminal)))
        changes = changes_of(terms.changes, self.payoffs)
        return State(name, self.firsts[name], self.last, self.plan.rate, tuple(flows), changes=changes)

    def _countdown_key(self, offer: _Offer, succeeds: bool) -> tuple[object, ...]:
        """Return all that a countdown depends on, so that the offers that are alike in it can share one."""
        runs = offer.opening.state if self.named[offer.opening.state].functions else None
        endings = (offer.ending(succeeds), offer.action.is_drawn_late and offer.ending(False))
        return offer.action, succeeds, endings, runs

    def _add_countdowns(self, offer: _Offer) -> None:
        """Add a state for each period of an action's duration, and one for the date on which it ends.

        The old state runs meanwhile, so they are copies of it, and each leads to the next.
        """
        old, first = self.named[offer.opening.state], offer.dates[0]
        latest = max(other.dates[-1] for other in self.offers if other.action is offer.action)
        for succeeds in (True, False) if self._chance(offer.action, False) else (True,):
            wait, key = self._wait(offer.action, succeeds), self._countdown_key(offer, succeeds)
            if not wait or key in self.countdowns:
                continue
            places = range(len(self.states), len(self.states) + min(wait, self.last - first) + 1)
            if places.stop > limits.STATES:
                message = f"the durations add up to over the limit of {limits.STATES:,} periods"
                raise RefusedError(Fault(message, key=offer.action.key.rpartition(".")[0]))
            self.countdowns[key] = places
            for waited, place in enumerate(places):
                # Arriving cash is paid only after a state's first date, so it starts one date early.
                begins = first + max(waited - 1, 0)
                ends = self.last if old.functions or self.plan.stocks else min(latest + waited + 1, self.last)
                successor = place + 1 if place < places[-1] else None
                self.states.append(replace(old, first=begins, last=ends, successor=successor))

    def _add_moves(self, offer: _Offer) -> None:
        action, payoffs, forced = offer.action, self.payoffs, offer.forced_dates
        success, is_instant = self._chance(action, False), not self._wait(action, True)
        move = Move(
            action.name, self.index[offer.opening.state], self._end(offer, True), 0, 0, payoffs.gain(action),
            success, self._end(offer, False) if success else None,
            chained=action.is_chained and is_instant,
            condition=payoffs.condition(action.when),
            completes=action.name if is_instant else None,
            amount=amount_of(action, payoffs),
            changes=changes_of(action.changes, payoffs),
        )  # fmt: skip
        parts = ((forced, True), (offer.dates[len(forced) :], False))
        self.moves += [replace(move, first=x[0], last=x[-1], forced=is_forced) for x, is_forced in parts if x]

    def _end(self, offer: _Offer, succeeds: bool) -> int:
        """Return the state that an outcome leads to on the day, and add the move that ends any countdown."""
        action, ending = offer.action, self.index[offer.ending(succeeds)]
        if wait := self._wait(action, succeeds):
            places = self.countdowns[self._countdown_key(offer, succeeds)]
            if len(places) > wait and all(move.source != places[-1] for move in self.moves):
                first, last = offer.dates[0] + wait, self.states[places[-1]].last
                success = self._chance(action, True)
                arrival = Move(
                    None, places[-1], ending, first, last, self.nothing,
                    success, self.index[offer.ending(False)] if success else None,
                    chained=True, forced=True, completes=action.name if succeeds else None,
                )  # fmt: skip
                self.moves.append(arrival)
            return places[0]
        is_chained = action.is_chained and not self._wait(action, True)
        if is_chained and ending <= self.index[offer.opening.state]:
            # A chained move cannot lead back, so the holder rests here and may try again on the next date.
            self.states.append(
                State(f"{action.name} failed", offer.dates[0], self.last, self.plan.rate, successor=ending)
            )
            return len(self.states) - 1
        return ending

    def _add_operation(self, builds: list[_Offer]) -> None:
        """Add the asset's modes for each listed choice and each start date, and the moves that start it."""
        investment, sizes = builds[0].action, combinations(self.plan.choices)
        dates = sorted({date for offer in builds for date in offer.dates})
        for listed in sizes:
            operations = Operations(self.plan, self.payoffs, listed, self.period)
            invest = Move(
                investment.name, 0, 0, 0, 0, self.payoffs.gain(investment, listed), chained=True,
                condition=self.payoffs.condition(investment.when), completes=investment.name,
            )  # fmt: skip
            # The first start's states come last, as the others may hand over to them. Its moves come first.
            first_move, joining = len(self.moves), []
            for date in [*dates[1:], dates[0]]:
                running, joins = len(self.states), operations.joins(date, dates[0])
                started = StartedAsset(operations, date, running)
                states, moves = started.states, started.moves
                if joins is not None:
                    states = [replace(x, first=min(x.first, joins), last=joins) for x in states]
                    moves = [replace(x, last=min(x.last, joins - 1)) for x in moves if x.first < joins]
                    joining += [(running + index, index, joins) for index in range(len(states))]
                self.states += states
                self.remembered |= operations.remembered(date)
                starting = replace(invest, target=running, first=date, last=date)
                entering = [
                    replace(starting, source=self.index[x.opening.state], forced=date in x.forced_dates)
                    for x in builds
                    if date in x.dates
                ]
                place = first_move if date == dates[0] else len(self.moves)
                self.moves[place:place] = entering + moves
                if len(self.states) > limits.STATES:
                    message = (
                        f"operating options need states for every start date, here more than the limit of "
                        f"{limits.STATES:,}. Lower decisions_per_year, or shorten the window"
                    )
                    raise RefusedError(Fault(message, key=operations.asset.options_key))
            self.moves += [
                Move(None, state, running + index, date, date, self.nothing, chained=True, forced=True)
                for state, index, date in joining
            ]
            if dates[0] == 0 and len(sizes) == 1:
                for index, state in enumerate(states, running):
                    if state.first == 0 and state.mode.wait is None and not state.mode.is_closed:
                        self.reported.setdefault(state.name, (index, operations.pv))
