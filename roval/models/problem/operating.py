"""Operating options as states and moves: abandon, expand, contract and mothball.

The investment's payoff already holds the whole expected cash flow, so these states carry only the change from
running on as planned. An option that is never used then adds exactly nothing, on any engine.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from roval.models.accounts.payments import SAME_TIME
from roval.models.accounts.write_off import left_on_abandoning, rate_on_closing
from roval.models.expectation.asset_value import date_by_date
from roval.models.expectation.period_flow import PeriodFlow
from roval.models.formula import tree
from roval.models.formula.tree import CLOCK, ZERO, Node, apply, number, variable
from roval.models.market.market import Levels
from roval.models.plan.actions import Action, Effect
from roval.models.plan.lines import Written
from roval.models.plan.modes import AS_PLANNED, Addition, Mode, modes_of
from roval.models.plan.plan import Plan, formulas_in
from roval.models.problem.choices import ListedChoices
from roval.models.problem.decision_dates import narrowed, on_or_after, on_or_before
from roval.models.problem.payoffs import Payoffs
from roval.models.problem.problem import Flow, Function, Move, Remembered, State, When
from roval.numerics.arrays import Values


@dataclass(frozen=True)
class Correction(Flow):
    """A flow that corrects the expected present value paid on investing, and is never cash itself."""


@dataclass(frozen=True)
class OperatingState(State):
    """A state of an asset that has been started. A simulated life pays the asset's lines by its mode."""

    mode: Mode = AS_PLANNED


class Operations:
    """What a running asset's states have in common, whatever its start date."""

    def __init__(self, plan: Plan, payoffs: Payoffs, listed: ListedChoices, period: float) -> None:
        assert plan.asset
        self.asset, self.payoffs, self.listed, self.period = plan.asset, payoffs, listed, period
        self.project = project = payoffs.project(listed)
        self.pv = payoffs.of(Written(self.asset.key, "pv", variable(tree.PV)), listed)
        upkeep = self.asset.upkeep
        self.upkeep = project.seen(project.lines.resolved(upkeep.node)) if upkeep else ZERO
        self.waits = {action: on_or_after(action.duration, period) for action in self.asset.actions}
        self.lag = max(self.waits.values(), default=0)
        self.modes = modes_of(self.asset, self.lag)

    @cached_property
    def _read(self) -> frozenset[str]:
        """The variables that operation depends on."""
        lines = self.project.lines
        amounts = [lines.resolved(formula.node) for formula in formulas_in(self.asset.actions)]
        amounts += [variable(tree.AGE)] if self.asset.depreciation else []
        if self.asset.actions_that(Effect.CLOSE):
            amounts += [lines.closure, lines.capex if len(self.asset.spending) > 1 else ZERO]
        amounts += [lines.closure] if self.asset.is_cut_short else []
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


class StartedAsset:
    """The states and moves of an asset that is started on `date`. Its states are numbered from `offset`."""

    def __init__(self, operations: Operations, date: int, offset: int) -> None:
        self.operations, self.date, self.period = operations, date, operations.period
        self.asset, self.project, self.payoffs = operations.asset, operations.project, operations.payoffs
        self.start = start = date * self.period
        build, self.life = map(float, self.project.schedule.span(start))
        self.opening = start + build
        self.last_decision = on_or_after(self.opening + self.life, self.period) - 1
        last_payment = float(self.project.schedule.payments(start).times.max(initial=start))
        self.last = max(self.last_decision + 1, on_or_after(last_payment, self.period), date)
        self.locked = {tree.AT_START + x.factor: name for name, x in operations.remembered(date).items()}
        self._flow, self._gain = cache(self._build_flow), cache(self._build_gain)
        modes = [each for mode in operations.modes for each in self._with_additions(mode)]
        self.places = {mode: place for place, mode in enumerate(dict.fromkeys(modes), offset)}
        self.states = [self._state(mode) for mode in self.places]
        self.moves = [
            move
            for state in self.states
            if state.first <= self.last_decision and not state.mode.is_closed
            for action in self.asset.actions
            for move in self._moves(state, action)
        ]

    def _with_additions(self, mode: Mode) -> list[Mode]:
        """Copy an expanded mode for each date of expanding, if its depreciation depends on that date."""
        if self.asset.addition not in mode.resizes:
            return [mode]
        # The plant may have been contracted before the expansion or after it.
        contracted = math.prod((x.scale for x in mode.resizes if x is not self.asset.addition), start=1.0)
        return [
            mode._replace(addition=self._addition(date, size))
            for size in (1.0, contracted)
            for date in self._dates_of_adding
        ]

    @cached_property
    def _dates_of_adding(self) -> range:
        assert self.asset.addition
        # The quantities stay in the condition, so that the graph has one shape whatever is known.
        when = self.asset.addition.when
        is_timed = when is not None and when.node.variables <= CLOCK
        condition = self._condition(self.asset.addition, 1.0) if is_timed else None
        first, last = narrowed(self.date, self.last_decision, condition, self.period)
        return range(first, last + 1)

    def _addition(self, date: int, size: float) -> Addition:
        action, count = self.asset.addition, self.asset.payments_per_year
        assert action and action.cost
        moment = {tree.T: number(date * self.period)}
        known = {name: tree.substitute(x, moment) for name, x in self._moment(size).items()}
        capex = self.project.lines.resolved(action.cost.node)
        capex = tree.substitute(capex, moment | {x: known[x] for x in (tree.START, tree.AGE, tree.SIZE)})
        years = max((date + self.operations.waits[action]) * self.period - self.opening, 0.0)
        if self.asset.timing != "continuous":
            to_payment = on_or_before if self.asset.timing == "end" else on_or_after
            years = to_payment(years, 1 / count) / count
        return Addition(
            capex, date, self.opening + years, size if tree.SIZE in action.cost.node.variables else None
        )

    def _state(self, mode: Mode) -> OperatingState:
        first = mode.addition.paid_on if mode.addition else self.date
        successor = None
        if mode.wait is not None:
            # Arriving cash is paid only after a state's first date, so it starts one date early.
            first = min(first + max(self.operations.lag - mode.wait - 1, 0), self.last)
            successor = self.places[mode.following]
        flows, memory = tuple(self._corrections(mode)), frozenset(self.locked.values())
        return OperatingState(
            mode.name, first, self.last, self.project.rate, flows, memory, successor, mode=mode
        )

    def _corrections(self, mode: Mode) -> Iterator[Correction]:
        """Yield the flows by which a mode differs from running as planned."""
        when, planned = self._flow(self._net())
        paid_as = mode.on_arrival if when is When.ARRIVAL else mode
        if not paid_as.is_proportional(self.asset):
            yield Correction(when, planned, -1.0)
            yield Correction(*self._flow(self.project.lines_in(paid_as).net))
        elif paid_as.running_size != 1:
            yield Correction(when, planned, paid_as.running_size - 1)
        if mode.is_paused and self.operations.upkeep is not ZERO:
            upkeep = tree.substitute(self.operations.upkeep, {tree.SIZE: number(paid_as.size)})
            yield Correction(*self._flow(upkeep), -1.0)
        if mode.is_closed:
            yield from self._closure_saved()

    def _moves(self, state: OperatingState, action: Action) -> Iterator[Move]:
        mode = state.mode
        if (reached := mode.after(action, self.asset, self.operations.waits[action])) is None:
            return
        condition = self._condition(action, mode.size)
        first, last = narrowed(state.first, self.last_decision, condition, self.period)
        ends = [(reached, first, last)]
        if action is self.asset.addition:
            ends = [
                (reached._replace(addition=self._addition(date, mode.size)), date, date)
                for date in self._dates_of_adding
                if first <= date <= last
            ]
        for end, first, last in ends:
            yield Move(
                action.name, self.places[mode], self.places[end], first, last,
                self._gain(action, mode.size, mode if action.writes_off else None),
                condition=condition, completes=action.name,
            )  # fmt: skip

    def _moment(self, size: float) -> dict[str, Node]:
        """Return what the asset's own names stand for on a decision date."""
        age = apply("max", variable(tree.T) - self.opening, 0)
        locked = {name: variable(kept) for name, kept in self.locked.items()}
        return {tree.START: number(self.start), tree.AGE: age, tree.SIZE: number(size), **locked}

    def _net(self) -> Node:
        """Return the cash flow that the options scale. If losses are carried, its tax is an approximation."""
        lines = self.project.lines
        if not lines.carries_losses:
            return lines.net
        return lines.net + lines.yearly["tax"] - self.project.approximate_tax(self.start)

    def _at(self, formula: Written, size: float) -> Written:
        node = self.project.lines.resolved(formula.node)
        return formula.with_node(tree.substitute(node, self._moment(size)))

    def _build_gain(self, action: Action, size: float, written_off: Mode | None) -> Function:
        """Return what an action gains.

        Closing saves any unpaid capex. That counts in the value, but a simulated life just never pays it.
        """
        amount = action.cost or action.payoff
        assert amount
        amount, lines, listed = self._at(amount, size), self.project.lines, self.operations.listed
        if action.effect is not Effect.CLOSE:
            return self.payoffs.function(-amount.node if action.cost else amount.node, (amount,), listed)
        owed = lines.closure_cost
        if written_off:
            left = left_on_abandoning(self.asset, lines.depreciable, written_off)
            owed -= rate_on_closing(self.asset, lines.tax_rate) * left

        def with_saving(saved: Node) -> Function:
            node = amount.node + tree.substitute(saved - owed, self._moment(size))
            return self.payoffs.function(node, (amount,), listed)

        gain, cash = with_saving(lines.capex * self._unpaid_share()), with_saving(ZERO)
        self.payoffs.note_cash(gain, cash, cash)
        return gain

    def _unpaid_share(self) -> Node:
        """Return the discounted share of the capex that is still to be paid at t.

        An instalment that falls due on that very day is for the year ahead, so it counts as unpaid.
        """
        unpaid = ZERO
        for year, share in enumerate(self.asset.spending[1:], 1):
            lag = -variable(tree.T) + (self.start + year)
            unpaid += apply(
                "where", apply(">", lag, -SAME_TIME), apply("exp", lag * -self.project.rate) * share, 0
            )
        return unpaid

    def _condition(self, action: Action, size: float) -> Function | None:
        when = self._at(action.when, size) if action.when else None
        return self.payoffs.condition(when, self.operations.listed)

    def _closure_saved(self) -> tuple[Correction, ...]:
        """Return the flow that cancels the planned closure cost, since abandoning has paid it early."""
        closure, project, date, locked = (
            self.project.lines.closure,
            self.project,
            self.last_decision,
            self.locked,
        )
        if closure is ZERO:
            return ()
        closing = replace(project.schedule.closing(self.start), now=date * self.period)
        valuer = cache(lambda: project.expectations.function(closure, closing))

        def amount(time: float, levels: Levels) -> Values:
            return valuer()(with_locked(levels, locked)) if round(time / self.period) == date else 0.0

        variables = frozenset(locked.get(name, name) for name in closure.variables - CLOCK)
        return (Correction(When.INCOME, Function(partial(date_by_date, amount), variables)),)

    def _build_flow(self, flow: Node) -> tuple[When, Function]:
        """Return a yearly amount as a flow by decision period.

        If all its payments fall on decision dates they are read off the factors on arrival, and otherwise
        they are expected when the period opens.
        """
        stream, period, locked = (
            PeriodFlow(self.project, flow, self.start, self.period),
            self.period,
            self.locked,
        )
        valuer = cache(stream.valuer)

        def amount(time: float, levels: Levels) -> Values:
            return valuer(round(time / period))(with_locked(levels, locked))

        variables = frozenset(locked.get(name, name) for name in flow.variables - CLOCK)
        when = When.ARRIVAL if stream.is_on_dates else When.INCOME
        if not variables:
            sure = np.vectorize(cache(lambda time: float(valuer(round(time / period))({}))), otypes=[float])
            return when, Function(lambda times, _: np.asarray(sure(times)), variables)
        return when, Function(partial(date_by_date, amount), variables, setup=stream.setup)


def with_locked(levels: Levels, locked: Mapping[str, str]) -> Levels:
    return {**levels, **{name: levels[kept] for name, kept in locked.items()}}
