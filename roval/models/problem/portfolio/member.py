"""One asset of a portfolio: its own states and moves in any surroundings, and what a change in those is
worth.
"""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from roval.models.accounts.payments import SAME_TIME
from roval.models.expectation.asset_value import AssetValue, date_by_date
from roval.models.expectation.closed_forms import Valuer
from roval.models.expectation.company_tax import Profits, profits_of, write_off_of
from roval.models.expectation.domain import Domain
from roval.models.expectation.quantities import Known
from roval.models.formula import tree
from roval.models.formula.tree import CLOCK, ZERO, Node
from roval.models.market.market import Levels
from roval.models.plan.actions import INVEST
from roval.models.plan.modes import AS_PLANNED, Mode
from roval.models.plan.portfolio import Portfolio
from roval.models.plan.route import with_options
from roval.models.plan.surroundings import (
    NEVER,
    Doings,
    Surroundings,
    alone_in,
    replaced_at,
    with_losses_refunded,
)
from roval.models.problem.choices import ListedChoices, combinations
from roval.models.problem.compiler import graph_of
from roval.models.problem.operating import OperatingState, Operations, StartedAsset, with_locked
from roval.models.problem.payoffs import Payoffs
from roval.models.problem.problem import Function, Graph, Move
from roval.numerics.arrays import Array, Values, added


class ModeName(NamedTuple):
    """A Mode by what it is made of. Each surroundings has its own Modes, and they share these names."""

    resizes: tuple[str, ...] = ()
    is_paused: bool = False
    is_closed: bool = False
    wait: int | None = None
    addition: tuple[int, float | None] | None = None  # the date of paying for it, and the size before

    @classmethod
    def of(cls, mode: Mode) -> "ModeName":
        addition = mode.addition and (mode.addition.paid_on, mode.addition.size_before)
        return cls(tuple(x.name for x in mode.resizes), mode.is_paused, mode.is_closed, mode.wait, addition)

    @property
    def following(self) -> "ModeName":
        return self._replace(wait=self.wait - 1 if self.wait else None)


PLANNED = ModeName()


class Terms(NamedTuple):
    """How an asset was begun and how it runs now, which is all that its later cash flows depend on."""

    start: int  # the number of a decision date
    listed: ListedChoices = ()
    built_first: frozenset[str] = frozenset()
    mode: ModeName = PLANNED
    abandoned: float = NEVER


class Standing(NamedTuple):
    """An asset that has been invested in, with what it sees of the others."""

    terms: Terms
    surroundings: Surroundings


class Member:
    def __init__(self, portfolio: Portfolio, name: str, domain: Domain, seed: int, period: float) -> None:
        self.name, self.domain, self.seed, self.period = name, domain, seed, period
        self.links, self.taxpayer = portfolio.links[name], portfolio.taxpayer_of(name)
        self.plan = (
            with_losses_refunded(portfolio.members[name]) if self.taxpayer else portfolio.members[name]
        )
        self.asset, self.may_change = portfolio.asset(name), portfolio.may_change_later(name)
        # A choice that lasts, or that uses up the budget, gets a move for each of its values.
        is_listed = self.may_change or self.taxpayer or portfolio.budget
        self.sizes = combinations(self.plan.choices) if is_listed else [()]
        self._payoffs, self._route = cache(self._build_payoffs), cache(self._build_route)
        self._started, self._states = cache(self._build_started), cache(self._by_mode)
        self.capex, self.span, self.raw = cache(self._capex), cache(self._span), cache(self._build_raw)
        self._remaining = cache(self._build_remaining)
        self.has_tables = False  # It turns true once some present value is found to have no closed form.

    def _build_payoffs(self, surroundings: Surroundings) -> Payoffs:
        payoffs = Payoffs(alone_in(surroundings, self.plan), self.domain, self.seed, self.may_change)
        self.has_tables |= not payoffs.project(()).is_closed
        return payoffs

    def payoffs(self, surroundings: Surroundings, known: Known | None) -> Payoffs:
        return self._payoffs(surroundings).knowing(known)

    def route(self, surroundings: Surroundings, known: Known | None = None) -> Graph:
        """Return the states and moves that lead through the asset's stages to its investment."""
        return self._route(surroundings, known)

    def _build_route(self, surroundings: Surroundings, known: Known | None) -> Graph:
        payoffs = self.payoffs(surroundings, known)
        # The other assets must not learn how a stage will end before it does.
        stages = [replace(stage, is_drawn_late=True) for stage in payoffs.plan.stages]
        return graph_of(with_options(payoffs.plan, ("defer", "stages"), stages), payoffs, self.period)

    def step(
        self, surroundings: Surroundings, known: Known | None, index: int, listed: ListedChoices
    ) -> Move:
        """Return one move of the route, which if it invests makes the `listed` choices."""
        move, payoffs = self.route(surroundings, known).moves[index], self.payoffs(surroundings, known)
        is_sized = listed and move.action == INVEST
        return replace(move, gain=payoffs.gain(payoffs.plan.investment, listed)) if is_sized else move

    def _capex(self, surroundings: Surroundings, listed: ListedChoices, date: int) -> float:
        project = self._payoffs(surroundings).project(listed)
        return float(project.expectations.evaluate(project.lines.capex, {tree.START: date * self.period}))

    def _span(self, time: float) -> tuple[float, float]:
        """Return when it opens and when its life ends, if it is invested in at `time` and never replaced."""
        build, life = map(float, self._payoffs(Surroundings()).project(()).schedule.span(time))
        return round(time + build, 9), round(time + build + life, 9)

    def doings(self, start: float) -> Doings:
        """Return what others see of it, if it is invested in at `start` and runs as planned."""
        opens, ends = self.span(start)
        return Doings(start, opens, ((opens, ends),) if opens < ends else ())

    def opens_too_late(self, start: float, replaced: float) -> bool:
        """Whether it would not open before it is replaced. An asset that is already owned has opened."""
        return not self.plan.is_owned and self.span(start)[0] > replaced - SAME_TIME

    def started(self, standing: Standing, known: Known | None = None) -> StartedAsset:
        return self._started(standing.surroundings, known, standing.terms.start, standing.terms.listed)

    def _build_started(
        self, surroundings: Surroundings, known: Known | None, start: int, listed: ListedChoices
    ) -> StartedAsset:
        payoffs = self.payoffs(surroundings, known)
        return StartedAsset(Operations(payoffs.plan, payoffs, listed, self.period), start, 0)

    def _by_mode(self, started: StartedAsset) -> dict[ModeName, tuple[OperatingState, list[Move]]]:
        return {
            ModeName.of(state.mode): (state, [move for move in started.moves if move.source == place])
            for place, state in enumerate(started.states)
        }

    def operating(self, standing: Standing, known: Known | None = None) -> tuple[OperatingState, list[Move]]:
        """Return the asset's own state in its present mode, and the moves from there.

        An expansion that is paid for on the very day of replacement has no state, and changes nothing.
        """
        states = self._states(self.started(standing, known))
        return states.get(standing.terms.mode) or (states[PLANNED][0], [])

    def mode(self, standing: Standing, known: Known | None = None) -> Mode:
        return self.operating(standing, known)[0].mode

    def rescaled(self, function: Function, start: int) -> Function:
        """Restate a later amount so that discounting it at the top-level rate has the effect of its own."""
        excess = self.asset.rate - self.plan.rate
        if not excess:
            return function

        def amount(time: Values, levels: Levels) -> Array:
            return function(time, levels) * self.own_discount(time, start)

        return Function(amount, function.variables, setup=function.setup)

    def own_discount(self, time: Values, start: Values) -> Values:
        """Return what the asset's own rate discounts by, beyond the top-level rate, since its start."""
        return np.exp((self.plan.rate - self.asset.rate) * (time - start * self.period))

    def change(self, before: Standing, after: Standing, known: Known | None) -> Function | None:
        """Return what the asset's remaining cash flows gain on the date of a change, or None if nothing.

        Those are its planned cash flows and its closing. A mode's own flows add what it does to the plan.
        """
        old, new = (self.started(each, known) for each in (before, after))
        (lost, was_owed), (kept, owed) = (
            (each.project.lines.net, each.project.lines_in(self.mode(standing, known)).closure)
            for each, standing in ((old, before), (new, after))
        )
        sides = [(old, -lost, -was_owed), (new, kept, owed)]
        has_same_dates = before.surroundings.closes == after.surroundings.closes
        if after.terms.mode.is_closed:
            sides = sides[:1]
        elif old is new or (has_same_dates and self.asset.timing != "continuous"):
            # Then only the difference need be valued, and that often has a closed form.
            sides = [
                (new, ZERO if kept is lost else kept - lost, ZERO if owed is was_owed else owed - was_owed)
            ]
        if all(node is ZERO for _, *nodes in sides for node in nodes):
            return None
        locked = old.locked | new.locked

        def amount(time: float, levels: Levels) -> Values:
            date, levels = round(time / self.period), with_locked(levels, locked)
            return added([valuer(levels) for side in sides for valuer in self._remaining(*side, date)])

        read = {name for _, *nodes in sides for node in nodes for name in node.variables - CLOCK}
        is_tabled = not all(x.project.expectations.is_closed(y) for x, *nodes in sides for y in nodes)
        variables = frozenset(locked.get(name, name) for name in read)
        function = Function(partial(date_by_date, amount), variables, setup=1e7 if is_tabled else 3e5)
        return self.rescaled(function, before.terms.start)

    def _build_remaining(self, started: StartedAsset, flow: Node, closure: Node, date: int) -> list[Valuer]:
        """Return the valuers of a yearly amount after a date's payment, and of a cost on closing."""
        project, now, valuers = started.project, date * self.period, []
        if flow is not ZERO:
            is_kinked = not project.expectations.is_closed(flow)
            payments = project.schedule.in_period(started.start, now, NEVER, is_kinked)
            valuers.append(project.expectations.function(flow, payments))
        closing = project.schedule.closing(started.start)
        if closure is not ZERO and closing.times[0] > now - SAME_TIME:
            valuers.append(project.expectations.function(-closure, replace(closing, now=now)))
        return valuers

    def profits(self, standing: Standing, known: Known | None, date: int) -> list[Profits]:
        """Return the asset's taxable profits over its whole life, if nothing more is decided after `date`.

        Its past modes are not remembered, so until that date it is taken to have run as planned.
        """
        terms, started = standing.terms, self.started(standing, known)
        project, now = started.project, min(date * self.period, terms.abandoned)
        mode = AS_PLANNED if terms.mode.is_closed else self.mode(standing, known)
        ready, built = now + (mode.wait or 0) * self.period, mode._replace(wait=None)
        spans = [(-NEVER, now, AS_PLANNED), (now, ready, mode), (ready, NEVER, built)]
        profits = [
            profits_of(project, project.schedule.in_period(started.start, begin, end, False), each)
            for begin, end, each in spans[: 1 if terms.mode.is_closed else None]
            if begin < end
        ]
        return profits + ([] if terms.mode.is_closed else write_off_of(project, started.start, built))

    def _build_raw(self, listed: ListedChoices, closes: float) -> AssetValue:
        """Return the asset as a simulated life runs it, with its quantities and `built` and `running` as
        variables.
        """
        plan = replaced_at(closes, self.plan)
        assert plan.asset
        fixed = {name: tree.number(value) for name, value in listed}
        return AssetValue(plan.asset, plan.tax, self.domain, self.seed, fixed, known=None)
