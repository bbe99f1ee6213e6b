"""Operating options as states and moves: abandon, expand, contract and mothball.

The investment's payoff already holds the whole expected cash flow, so these states carry only the change from
running on as planned. An option that is never used then adds exactly nothing, on any engine.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from roval.models.config.schema import Config
from roval.models.flexibility.choices import ListedChoices
from roval.models.flexibility.decision_dates import narrowed, on_or_after, on_or_before
from roval.models.flexibility.payoffs import Payoffs
from roval.models.formula import tree
from roval.models.formula.scope import Formula
from roval.models.formula.tree import ZERO, Node, apply, number, variable
from roval.models.market.market import Levels
from roval.models.problem import Flow, Function, Move, Remembered, Running, State, When
from roval.models.project.payments import SAME_TIME
from roval.models.project.period_flow import PeriodFlow
from roval.models.project.project import date_by_date
from roval.models.project.terms import CLOCK
from roval.numerics.arrays import Values

# The option and field that hold each amount.
_AMOUNTS = {
    "abandon": ("abandon", "salvage"),
    "expand": ("expand", "cost"),
    "contract": ("contract", "saving"),
    "mothball": ("mothball", "cost"),
    "restart": ("mothball", "restart_cost"),
    "upkeep": ("mothball", "upkeep"),
}


class Mode(NamedTuple):
    expanded: bool
    contracted: bool
    mothballed: bool
    wait: int | None = None  # periods until an expansion runs; 0 on the date when it begins to

    @property
    def name(self) -> str:
        switches = zip(self._fields[:3], self, strict=False)
        return "_".join(field for field, is_so in switches if is_so) or "operating"

    @property
    def following(self) -> "Mode":
        """One period later."""
        return self._replace(wait=self.wait - 1 if self.wait else None)


class Operations:
    def __init__(
        self, config: Config, payoffs: Payoffs, listed: ListedChoices, period: float, offered: Collection[str]
    ) -> None:
        self.payoffs, self.listed, self.period = payoffs, listed, period
        self.project = payoffs.project(listed)
        self.options = config.options.model_copy(
            update=dict.fromkeys(set(config.options.operating) - set(offered))
        )
        self.pv = payoffs.function(variable(tree.PV), {"project": Formula("pv", variable(tree.PV))}, listed)
        self._amounts = {
            name: (f"options.{option}.{field}", getattr(getattr(self.options, option), field))
            for name, (option, field) in _AMOUNTS.items()
            if option in offered
        }
        self.upkeep = (
            self.project.seen(self.project.lines.known(self._amounts["upkeep"][1].node))
            if self.options.mothball
            else ZERO
        )
        switches = [
            (False, True) if name in offered else (False,) for name in ("expand", "contract", "mothball")
        ]
        self.modes = [Mode(*switch) for switch in product(*switches)]
        self.lag = on_or_after(self.options.expand.build_time, period) if self.options.expand else 0
        waits = range(self.lag, -1, -1) if self.lag else ()
        self.modes += [mode._replace(wait=wait) for wait in waits for mode in self.modes if mode.expanded]
        self._whens = {
            name: (f"options.{name}.when", when)
            for name in offered
            if (when := getattr(self.options, name).when)
        }

    @cached_property
    def _read(self) -> frozenset[str]:
        """The variables that operation depends on."""
        lines = self.project.lines
        amounts = [lines.known(x.node) for _, x in (*self._amounts.values(), *self._whens.values())]
        if self.options.abandon:
            amounts += [lines.closure, lines.capex if len(self.project.spending) > 1 else ZERO]
        return lines.net.variables.union(*(node.variables for node in amounts))

    def joins(self, date: int, first: int) -> int | None:
        """The date from which a project started on `date` is just like one started on `first`, if any.

        That is so once it is built, if both close on the same day and nothing depends on their ages.
        """
        project, starts = self.project, (first * self.period, date * self.period)
        has_past = any(x in (tree.AGE, tree.START) or x.startswith(tree.AT_START) for x in self._read)
        if date == first or has_past or project.lines.carries_losses:
            return None
        (early, long), (late, short) = (
            (start + float(x), float(y)) for start in starts for x, y in [project.schedule.span(start)]
        )
        offset = 0.0 if project.schedule.continuous else (late - early) * project.config.payments_per_year
        if abs(early + long - late - short) > SAME_TIME or abs(offset - round(offset)) > SAME_TIME:
            return None
        paid_up = starts[1] + len(project.spending) - 1
        joined = max(on_or_after(max(early, late), self.period), on_or_before(paid_up, self.period) + 1)
        return joined if joined < on_or_after(late + short, self.period) - 1 else None

    def remembered(self, date: int) -> dict[str, Remembered]:
        """The prices that a project started on `date` locks in, where its operation depends on them."""
        initial = self.project.market.initial
        return {
            f"{tree.AT_START}{name}:{date}": Remembered(name, date, initial[name])
            for name in initial
            if tree.AT_START + name in self._read
        }

    def started_at(self, date: int, offset: int) -> tuple[list[State], list[Move]]:
        """The states of a project started on `date`, numbered from `offset`, and the moves among them."""
        start, project = date * self.period, self.project
        build, life = map(float, project.schedule.span(start))
        last_decision = on_or_after(start + build + life, self.period) - 1
        last_payment = float(project.schedule.payments(start).times.max(initial=start))
        last = max(last_decision + 1, on_or_after(last_payment, self.period), date)
        locked = {tree.AT_START + kept.factor: name for name, kept in self.remembered(date).items()}
        when, earnings = self._flow(self.net(start), start, locked)
        idling = (Flow(*self._flow(self.upkeep, start, locked), -1.0),) if self.upkeep is not ZERO else ()
        memory = frozenset(locked.values())

        def state(mode: Mode) -> State:
            size = self.size(mode, on_arrival=when is When.ARRIVAL)
            flows = ((Flow(when, earnings, size - 1),) if size != 1 else ()) + idling * mode.mothballed
            running = Running(self.size(mode, on_arrival=False), mode.mothballed)
            if mode.wait is None:
                return State(mode.name, date, last, project.rate, flows, memory, None, running)
            # It exists from the eve of the first date on which it can be reached, to take what arrives then.
            first = min(date + max(self.lag - mode.wait - 1, 0), last)
            successor = offset + self.modes.index(mode.following)
            return State(mode.name, first, last, project.rate, flows, memory, successor, running)

        states = [state(mode) for mode in self.modes]
        if self.options.abandon:
            flows = (Flow(when, earnings, -1.0), *self._closure_saved(start, last_decision, locked))
            states.append(
                State(
                    "abandoned",
                    date,
                    last,
                    project.rate,
                    flows,
                    memory,
                    None,
                    Running(0.0, is_abandoned=True),
                )
            )
        age = apply("max", variable(tree.T) - (start + build), 0)
        moment = {tree.START: number(start), tree.AGE: age}
        moment |= {name: variable(kept) for name, kept in locked.items()}
        moves = [
            Move(
                action, offset + index, offset + target, states[index].first, last_decision,
                self._gain(action, start, moment), condition=self._condition(action, moment),
                cash=(self._gain(action, None, moment),) * 2 if action == "abandon" else None,
                completes=action,
            )
            for index, mode in enumerate(self.modes)
            if states[index].first <= last_decision
            for action, target in self._actions(mode)
        ]  # fmt: skip
        return states, [narrowed(move, self.period) for move in moves]

    def net(self, start: float) -> Node:
        """The cash flow that the options scale."""
        lines = self.project.lines
        if not lines.carries_losses:
            return lines.net
        return lines.net + lines.tax - self.project.approximate_tax(start)

    def size(self, mode: Mode, on_arrival: bool) -> float:
        """Against the plan: for the period that a date closes, or else for the one that it opens."""
        expand, contract = self.options.expand, self.options.contract
        is_built = mode.wait is None or (mode.wait == 0 and not on_arrival)
        grown = 1 + expand.by if expand and mode.expanded and is_built else 1.0
        shrunk = 1 - contract.by if contract and mode.contracted else 1.0
        return 0.0 if mode.mothballed else grown * shrunk

    def _actions(self, mode: Mode) -> Iterator[tuple[str, int]]:
        """Each action open in `mode`, and the state that it leads to."""
        options, index = self.options, self.modes.index
        if options.abandon:
            yield "abandon", len(self.modes)
        if options.mothball:
            yield (
                "restart" if mode.mothballed else "mothball",
                index(mode._replace(mothballed=not mode.mothballed)),
            )
        if options.expand and not mode.expanded and not mode.mothballed:
            yield "expand", index(mode._replace(expanded=True, wait=self.lag or None))
        if options.contract and not mode.contracted and not mode.mothballed:
            yield "contract", index(mode._replace(contracted=True))

    def _gain(self, action: str, start: float | None, moment: Mapping[str, Node]) -> Function:
        """With the project's `start`, abandoning also gains the spending that it saves."""
        key, formula = self._amounts[action]
        node = tree.substitute(self.project.lines.known(formula.node), moment)
        written, lines = {key: Formula(formula.text, node)}, self.project.lines
        if action == "abandon":
            node = node + tree.substitute(lines.capex * self._unpaid_share(start) - lines.closure, moment)
        return self.payoffs.function(-node if key.endswith("cost") else node, written, self.listed)

    def _unpaid_share(self, start: float | None) -> Node:
        """Discounted. What falls due on the day itself is for the year ahead, so it counts as unpaid."""
        unpaid = ZERO
        for year, share in enumerate(self.project.spending[1:] if start is not None else (), 1):
            lag = -variable(tree.T) + ((start or 0.0) + year)
            unpaid += apply(
                "where", apply(">", lag, -SAME_TIME), apply("exp", lag * -self.project.rate) * share, 0
            )
        return unpaid

    def _condition(self, action: str, moment: Mapping[str, Node]) -> Function | None:
        if action not in self._whens:
            return None
        key, formula = self._whens[action]
        node = tree.substitute(self.project.lines.known(formula.node), moment)
        return self.payoffs.condition(key, Formula(formula.text, node), self.listed)

    def _closure_saved(self, start: float, date: int, locked: Mapping[str, str]) -> tuple[Flow, ...]:
        """The plan closes on its last day, just after `date`. An abandoned plant has already paid for it."""
        closure, project = self.project.lines.closure, self.project
        if closure is ZERO:
            return ()
        closing = replace(project.schedule.closing(start), now=date * self.period)
        valuer = cache(lambda: project.expectations.function(closure, closing))

        def amount(time: float, levels: Levels) -> Values:
            return valuer()(_with_locked(levels, locked)) if round(time / self.period) == date else 0.0

        variables = frozenset(locked.get(name, name) for name in closure.variables - CLOCK)
        return (Flow(When.INCOME, Function(partial(date_by_date, amount), variables)),)

    def _flow(self, flow: Node, start: float, locked: Mapping[str, str]) -> tuple[When, Function]:
        """A period's payments: read off the factors if all fall on decision dates, or else expected."""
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
