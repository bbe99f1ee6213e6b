"""Operating options as states and moves: abandon, expand, contract and mothball.

The investment's payoff already holds the whole expected cash flow, so these states carry only the change from
running on as planned. An option that is never used then adds exactly nothing, on any engine.
"""

from collections.abc import Collection, Iterator, Mapping
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from roval.models.config.schema import Config
from roval.models.flexibility.choices import ListedChoices
from roval.models.flexibility.decision_dates import on_or_after
from roval.models.flexibility.payoffs import Payoffs
from roval.models.formula import tree
from roval.models.formula.scope import Formula
from roval.models.formula.tree import ZERO, Node, apply, number, variable
from roval.models.market.market import Levels
from roval.models.problem import Flow, Function, Move, Remembered, State, When
from roval.models.project.moments import Valuer
from roval.models.project.payments import SAME_TIME
from roval.models.project.project import date_by_date
from roval.models.project.terms import CLOCK
from roval.numerics.arrays import Values, added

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

    @property
    def name(self) -> str:
        return (
            "_".join(field for field, is_so in zip(self._fields, self, strict=True) if is_so) or "operating"
        )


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
        switches = [
            (False, True) if name in offered else (False,) for name in ("expand", "contract", "mothball")
        ]
        self.modes = [Mode(*switch) for switch in product(*switches)]

    def remembered(self, date: int) -> dict[str, Remembered]:
        """The prices that a project started on `date` locks in, where its operation depends on them."""
        amounts = [self._with_choices(formula.node) for _, formula in self._amounts.values()]
        read = self.project.lines.net.variables.union(*(node.variables for node in amounts))
        initial = self.project.market.initial
        return {
            f"{tree.AT_START}{name}:{date}": Remembered(name, date, initial[name])
            for name in initial
            if tree.AT_START + name in read
        }

    def _with_choices(self, node: Node) -> Node:
        known = {name: number(value) for name, value in self.listed}
        return tree.substitute(node, known | {tree.CAPEX: self.project.lines.capex})

    def started_at(self, date: int, offset: int) -> tuple[list[State], list[Move]]:
        """The states of a project started on `date`, numbered from `offset`, and the moves among them."""
        start, project = date * self.period, self.project
        build, life = map(float, project.schedule.span(start))
        last_decision = on_or_after(start + build + life, self.period) - 1
        last_payment = float(project.schedule.payments(start).times.max(initial=start))
        last = max(last_decision + 1, on_or_after(last_payment, self.period), date)
        locked = {tree.AT_START + kept.factor: name for name, kept in self.remembered(date).items()}
        when, earnings = self._flow(project.lines.net, start, locked)
        upkeep = self._with_choices(self._amounts["upkeep"][1].node) if self.options.mothball else ZERO
        idling = (Flow(*self._flow(upkeep, start, locked), -1.0),) if upkeep is not ZERO else ()

        def state(name: str, size: float, idle: bool) -> State:
            change = (Flow(when, earnings, size - 1),) if size != 1 else ()
            return State(name, date, last, project.rate, change + idling * idle, frozenset(locked.values()))

        states = [state(mode.name, self._size(mode), mode.mothballed) for mode in self.modes]
        states += [state("abandoned", 0.0, False)] if self.options.abandon else []
        moment = {tree.START: number(start), tree.AGE: apply("max", variable(tree.T) - (start + build), 0)}
        moment |= {name: variable(kept) for name, kept in locked.items()}
        moves = [
            Move(action, offset + index, offset + target, date, last_decision, self._gain(action, moment))
            for index, mode in enumerate(self.modes if last_decision >= date else ())
            for action, target in self._actions(mode)
        ]
        return states, moves

    def _size(self, mode: Mode) -> float:
        expand, contract = self.options.expand, self.options.contract
        grown = 1 + expand.by if expand and mode.expanded else 1.0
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
            yield "expand", index(mode._replace(expanded=True))
        if options.contract and not mode.contracted and not mode.mothballed:
            yield "contract", index(mode._replace(contracted=True))

    def _gain(self, action: str, moment: Mapping[str, Node]) -> Function:
        key, formula = self._amounts[action]
        node = tree.substitute(self._with_choices(formula.node), moment)
        return self.payoffs.function(
            -node if key.endswith("cost") else node, {key: Formula(formula.text, node)}, self.listed
        )

    def _flow(self, flow: Node, start: float, locked: Mapping[str, str]) -> tuple[When, Function]:
        """A period's payments: read off the factors if all fall on decision dates, or else expected."""
        schedule, expectations, period = self.project.schedule, self.project.expectations, self.period
        every = schedule.payments(start)
        dates = np.rint(every.times / period)
        on_dates = (
            self.project.config.timing == "end" and np.abs(every.times - dates * period).max() < SAME_TIME
        )

        @cache
        def valuer(date: int) -> Valuer:
            if not on_dates:
                return expectations.function(
                    flow,
                    schedule.in_period(
                        start, date * period, (date + 1) * period, not expectations.is_closed(flow)
                    ),
                )
            due = [(every.shares[i], every.clock_at(i)) for i in np.flatnonzero(dates == date).tolist()]
            return lambda levels: added(
                [share * expectations.evaluate(flow, {**levels, **clock}) for share, clock in due]
            )

        def amount(time: float, levels: Levels) -> Values:
            return valuer(round(time / period))(
                {**levels, **{name: levels[kept] for name, kept in locked.items()}}
            )

        variables = frozenset(locked.get(name, name) for name in flow.variables - CLOCK)
        setup = 3e5 if on_dates else 1e6 if expectations.is_closed(flow) else 1e7
        return When.ARRIVAL if on_dates else When.INCOME, Function(
            partial(date_by_date, amount), variables, setup=setup
        )
