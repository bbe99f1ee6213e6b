"""Operating options as states and moves: abandon, expand, contract and mothball.

The investment's payoff already holds the whole expected cash flow, so these states carry only the change from
running on as planned. An option that is never used then adds exactly nothing, on any engine.
"""

from collections.abc import Collection, Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from roval.models.config.schema import Config
from roval.models.dates import on_or_after
from roval.models.formula import tree
from roval.models.formula.scope import Formula
from roval.models.formula.tree import ZERO, Node, apply, number, variable
from roval.models.market import Levels
from roval.models.payoffs import Payoffs, Settled
from roval.models.problem import Flow, Function, Move, State, When
from roval.models.project.moments import Valuer
from roval.models.project.payments import SAME_TIME
from roval.models.project.project import date_by_date
from roval.models.project.terms import CLOCK
from roval.numerics.arrays import Values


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
        self, config: Config, payoffs: Payoffs, settled: Settled, period: float, offered: Collection[str]
    ) -> None:
        self.payoffs, self.settled, self.period = payoffs, settled, period
        self.project = payoffs.project(settled)
        self.options = config.options.model_copy(
            update=dict.fromkeys(set(config.options.operating) - set(offered))
        )
        self.pv = payoffs.function(variable(tree.PV), {"project": Formula("pv", variable(tree.PV))}, settled)
        switches = [
            (False, True) if name in offered else (False,) for name in ("expand", "contract", "mothball")
        ]
        self.modes = [Mode(*switch) for switch in product(*switches)]

    def started_at(self, date: int, offset: int) -> tuple[list[State], list[Move]]:
        """The states of a project started on `date`, numbered from `offset`, and the moves among them."""
        start, options, project = date * self.period, self.options, self.project
        build, life = map(float, project.schedule.span(start))
        last_decision = on_or_after(start + build + life, self.period) - 1
        last_payment = float(project.schedule.payments(start).times.max(initial=start))
        last = max(last_decision + 1, on_or_after(last_payment, self.period), date)
        earnings = self._flows(project.lines.net, start)
        upkeep = []
        if options.mothball and options.mothball.upkeep.node is not ZERO:
            known = {tree.CAPEX: project.lines.capex} | {name: number(value) for name, value in self.settled}
            upkeep = self._flows(tree.substitute(options.mothball.upkeep.node, known), start)

        def state(name: str, size: float, idle: bool) -> State:
            flows = [Flow(when, function, size - 1) for when, function in earnings if size != 1]
            flows += [Flow(when, function, -1.0) for when, function in upkeep if idle]
            return State(name, date, last, project.rate, tuple(flows))

        states = [state(mode.name, self._size(mode), mode.mothballed) for mode in self.modes]
        states += [state("abandoned", 0.0, False)] if options.abandon else []
        moves = [
            Move(
                action,
                offset + index,
                offset + target,
                date,
                last_decision,
                self._gain(key, formula, sign, start, build),
            )
            for index, mode in enumerate(self.modes)
            for action, target, key, formula, sign in self._actions(mode)
            if last_decision >= date
        ]
        return states, moves

    def _size(self, mode: Mode) -> float:
        expand, contract = self.options.expand, self.options.contract
        size = (1 + expand.by if expand and mode.expanded else 1.0) * (
            1 - contract.by if contract and mode.contracted else 1.0
        )
        return 0.0 if mode.mothballed else size

    def _actions(self, mode: Mode) -> Iterator[tuple[str, int, str, Formula, int]]:
        """Each action open in `mode`: its name, target, the key and formula of its amount, and that amount's sign."""
        options, index = self.options, self.modes.index
        if options.abandon:
            yield "abandon", len(self.modes), "abandon.salvage", options.abandon.salvage, 1
        if options.mothball and mode.mothballed:
            yield (
                "restart",
                index(mode._replace(mothballed=False)),
                "mothball.restart_cost",
                options.mothball.restart_cost,
                -1,
            )
            return
        if options.mothball:
            yield (
                "mothball",
                index(mode._replace(mothballed=True)),
                "mothball.cost",
                options.mothball.cost,
                -1,
            )
        if options.expand and not mode.expanded:
            yield "expand", index(mode._replace(expanded=True)), "expand.cost", options.expand.cost, -1
        if options.contract and not mode.contracted:
            yield (
                "contract",
                index(mode._replace(contracted=True)),
                "contract.saving",
                options.contract.saving,
                1,
            )

    def _gain(self, key: str, formula: Formula, sign: int, start: float, build: float) -> Function:
        age = apply("max", variable(tree.T) - (start + build), 0)
        paid = tree.substitute(formula.node, {tree.CAPEX: self.project.lines.capex})
        node = tree.substitute(paid, {tree.START: number(start), tree.AGE: age})
        return self.payoffs.function(
            node * sign, {f"options.{key}": Formula(formula.text, node)}, self.settled
        )

    def _flows(self, flow: Node, start: float) -> list[tuple[When, Function]]:
        """A period's payments. Those on its closing date are read off the factors then; the rest are expected."""
        schedule, expectations, period = self.project.schedule, self.project.expectations, self.period
        every = schedule.payments(start)
        on_dates = self.project.config.timing == "end" and bool(
            np.all(np.abs(every.times / period - np.rint(every.times / period)) < SAME_TIME)
        )

        @cache
        def valuer(time: float) -> Valuer:
            if not on_dates:
                return expectations.function(flow, schedule.in_period(start, time, time + period))
            due = np.flatnonzero(np.abs(every.times - time) < period / 2)
            return lambda levels: sum(
                (every.shares[i] * expectations.evaluate(flow, {**levels, **every.clock_at(i)}) for i in due),
                0.0,
            )

        def amount(time: float, levels: Levels) -> Values:
            with np.errstate(all="ignore"):
                return valuer(time)(levels)

        function = Function(
            lambda times, levels: date_by_date(amount, times, levels),
            flow.variables - CLOCK,
            setup=3e5 if on_dates else 1e6 if expectations.is_closed(flow) else 1e7,
        )
        return [(When.ARRIVAL if on_dates else When.INCOME, function)]
