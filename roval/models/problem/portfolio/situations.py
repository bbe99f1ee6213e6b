"""A state of several assets: where each one stands, and what is left of the budget.

A situation keeps only as much of the past as something later depends on. So an asset has a state for each
start date only while its own options, its replacement or another asset's formulas still need that date.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from roval.models.formula import tree
from roval.models.plan.actions import INVEST
from roval.models.plan.portfolio import Budget, Portfolio
from roval.models.plan.surroundings import LONG_AGO, NEVER, Doings, Spells, Surroundings, closing_time
from roval.models.problem.decision_dates import on_or_after
from roval.models.problem.portfolio.member import PLANNED, Member, Standing, Terms

_ALONE = Surroundings()


class Holding(NamedTuple):
    """Where one asset stands."""

    step: int | None  # its state on the route to investing. It is None once it has invested or never can.
    doings: Doings | None = None  # None until it is invested in
    terms: Terms | None = None  # None until then, and again once they no longer matter


GIVEN_UP, SETTLED = Holding(None), Holding(None, Doings())


class Situation(NamedTuple):
    """Where all the assets stand. Each situation is one state of the portfolio's graph."""

    holdings: tuple[Holding, ...]  # one for each asset
    left: Budget = Budget()  # what may still be spent
    year: int | None = None  # the year from today that `left.per_year` is for, once some of it is spent
    # On each date the assets take their operating actions in the order of `holdings`, so that none acts
    # twice. This is the index of the first that may still act.
    turn: int = 0
    # These assets may not be built on this date, because a decision on it has relied on their `built` being
    # 0.
    barred: frozenset[str] = frozenset()

    def with_holding(self, index: int, holding: Holding) -> "Situation":
        return self._replace(holdings=(*self.holdings[:index], holding, *self.holdings[index + 1 :]))


FINISHED = Situation(())  # Nothing is left to decide, and every cash flow has been counted.


class Situations:
    """The rules by which situations age, and by which they forget."""

    def __init__(self, portfolio: Portfolio, members: Mapping[str, Member], period: float) -> None:
        self.portfolio, self.period, self.budget = portfolio, period, portfolio.budget or Budget()
        self.members = [members[name] for name in portfolio.orders[0]]
        self.places = {name: index for index, name in enumerate(portfolio.orders[0])}
        self.routes = [member.route(_ALONE) for member in self.members]
        self.start = Situation(tuple(Holding(route.start) for route in self.routes), self.budget)
        links = portfolio.links
        self.readers = {x: [y for y in links if x in links[y].reads_running] for x in links}
        # A company's tax depends on the whole past of its assets, and so of all that those read.
        taxed = {name for taxpayer in portfolio.taxpayers for name in taxpayer.members}
        read = taxed.union(*(links[name].reads for name in taxed))
        self.historic = read.union(*(links[name].replacers for name in read))
        self.look_back = max(
            (
                1 / x.asset.payments_per_year
                for x in self.members
                if x.links.reads_running and self._looks_back(x)
            ),
            default=0.0,
        )
        self.has_memory = bool(self.historic) or any(
            x.may_change or x.links.reads_running or x.links.replaces for x in self.members
        )
        self._outlays = [self._range_of_capex(member) for member in self.members]
        self._last_moves = [self._last_moves_by_step(index) for index in range(len(self.members))]
        self.forgetting = cache(self._forgetting)

    def _looks_back(self, member: Member) -> bool:
        """Whether one of its payments can cover a time before the latest decision date."""
        return member.asset.timing == "end" and not member.asset.is_paid_in_step_with(self.period)

    def _range_of_capex(self, member: Member) -> tuple[float, float]:
        """Return bounds on what an asset can take of the budget."""
        if not self.portfolio.budget:
            return 0.0, 0.0
        if any(tree.BUILT in name for name in member.asset.capex.node.variables):
            return -math.inf, math.inf
        moves = [move for move in member.route(_ALONE).moves if move.action == INVEST]
        dates = {date for move in moves for date in range(move.first, move.last + 1)}
        amounts = [member.capex(_ALONE, listed, date) for listed in member.sizes for date in dates]
        return min(amounts, default=0.0), max(amounts, default=0.0)

    def _last_moves_by_step(self, index: int) -> list[int]:
        """Return, for each state of an asset's route, the last date of any move from there on."""
        route = self.routes[index]
        onward = (route.reachable([step]) for step in range(len(route.states)))
        return [max((x.last for x in route.moves if x.source in steps), default=-1) for steps in onward]

    def doings(self, situation: Situation) -> dict[str, Doings]:
        pairs = zip(self.members, situation.holdings, strict=True)
        return {member.name: holding.doings for member, holding in pairs if holding.doings}

    def surroundings(self, situation: Situation, index: int, investing: int | None = None) -> Surroundings:
        """Return what an asset sees.

        If it is `investing` on a date, that includes the assets that it will close.
        """
        member, terms = self.members[index], situation.holdings[index].terms
        if not member.links.reads and not member.links.replacers:
            return _ALONE
        doings = self.doings(situation)
        own = {} if investing is None else {member.name: member.doings(investing * self.period)}
        return Surroundings.of(
            self.portfolio, member.name, doings | own, terms.built_first if terms else doings
        )

    def standing(self, situation: Situation, index: int) -> Standing | None:
        """Return how an asset stands, if a later decision can still change its cash flows."""
        terms = situation.holdings[index].terms
        is_open = terms and not terms.mode.is_closed and self.members[index].may_change
        return Standing(terms, self.surroundings(situation, index)) if terms and is_open else None

    def history(self, situation: Situation) -> tuple[Terms | None, ...]:
        """Return all that the taxpayers' tax depends on."""
        pairs = zip(self.members, situation.holdings, strict=True)
        return tuple(holding.terms if member.name in self.historic else None for member, holding in pairs)

    def standings_in(self, history: tuple[Terms | None, ...], date: int) -> dict[str, Standing]:
        """Return how the taxpayers' assets stand, with surroundings that cover their whole lives."""
        begun = {x.name: (x, terms) for x, terms in zip(self.members, history, strict=True) if terms}
        doings = {}
        for name, (member, terms) in begun.items():
            opens, ends = member.span(terms.start * self.period)
            ends = min(ends, terms.abandoned, date * self.period if terms.mode.is_paused else NEVER)
            spells = ((opens, ends),) if opens < ends else ()
            doings[name] = Doings(
                terms.start * self.period, opens if opens <= terms.abandoned else NEVER, spells
            )
        return {
            name: Standing(terms, Surroundings.of(self.portfolio, name, doings, terms.built_first))
            for name, (member, terms) in begun.items()
            if member.taxpayer
        }

    def following(self, situation: Situation) -> Situation:
        """Return the situation on the next date, if nothing more is done on this one."""
        holdings = []
        for route, holding in zip(self.routes, situation.holdings, strict=False):
            if holding.step is not None and (successor := route.states[holding.step].successor) is not None:
                holding = Holding(successor)
            elif holding.terms and holding.terms.mode.wait is not None:
                holding = holding._replace(terms=holding.terms._replace(mode=holding.terms.mode.following))
            holdings.append(holding)
        later = Situation(tuple(holdings), situation.left, situation.year)
        return self._in_a_new_year(later) if self.period > 1 - 1e-9 and situation.holdings else later

    def _in_a_new_year(self, situation: Situation) -> Situation:
        if math.isinf(self.budget.per_year):
            return situation
        left = self._simplified(situation.holdings, situation.left._replace(per_year=self.budget.per_year))
        return situation._replace(left=left, year=None)

    def spending(self, situation: Situation, capex: float, date: int) -> Situation | None:
        """Return the situation with this much less of the budget, or None if that is not enough."""
        # Rounding must not decide whether amounts that add up to the limit fit in it.
        slack = 1e-9 * min(self.budget)
        if capex > min(situation.left) + slack:
            return None
        left = Budget(*(x if math.isinf(x) else float(f"{max(x - capex, 0.0):.12g}") for x in situation.left))
        is_dated = math.isfinite(self.budget.per_year) and self.period < 1 - 1e-9
        return situation._replace(left=left, year=self._year_of(date) if is_dated else None)

    def _year_of(self, date: int) -> int:
        return math.floor(date * self.period + 1e-9)

    def _simplified(self, holdings: tuple[Holding, ...], left: Budget) -> Budget:
        """Give the same figures to budgets that allow the same investments."""
        outlays = [x for x, holding in zip(self._outlays, holdings, strict=True) if holding.step is not None]
        least, most = min((x[0] for x in outlays), default=0.0), sum(max(x[1], 0.0) for x in outlays)
        per_year = math.inf if least >= 0 and left.per_year >= left.total else left.per_year
        slack = 1e-9 * min(self.budget)
        return Budget(
            *(math.inf if x >= most else 0.0 if x + slack < least else x for x in (left.total, per_year))
        )

    def _may_be_built(self, situation: Situation, index: int, date: int) -> bool:
        step, rivals = situation.holdings[index].step, self.members[index].links.rivals
        return (
            step is not None
            and date <= self._last_moves[index][step]
            and not (rivals and any(situation.holdings[self.places[x]].doings for x in rivals))
        )

    def _forgetting(self, situation: Situation, date: int) -> Situation:
        """Return the situation without whatever can no longer matter from this date on."""
        if not situation.holdings:
            return situation
        holdings = tuple(
            GIVEN_UP if x.step is not None and not self._may_be_built(situation, index, date) else x
            for index, x in enumerate(situation.holdings)
        )
        situation = situation._replace(holdings=holdings)
        if self.portfolio.budget:
            if situation.year is not None and situation.year < self._year_of(date):
                situation = self._in_a_new_year(situation)
            situation = situation._replace(left=self._simplified(holdings, situation.left))
        if self.has_memory:
            return self._without_its_past(situation, date)
        return situation if any(x.step is not None for x in holdings) else FINISHED

    def _without_its_past(self, situation: Situation, date: int) -> Situation:
        time, doings, links = date * self.period, self.doings(situation), self.portfolio.links
        held = {member.name: (member, x) for member, x in zip(self.members, situation.holdings, strict=True)}
        unbuilt = {name for name, (_, holding) in held.items() if holding.step is not None}
        paying, acting = set[str](), set[str]()  # the assets with payments to come, and with options left
        for name, (member, (_, _, terms)) in held.items():
            if terms and member.may_change and not terms.mode.is_closed:
                closes, ends = (
                    closing_time(self.portfolio, name, doings),
                    member.span(terms.start * self.period)[1],
                )
                # A replacement that is still to come may yet be called off.
                ends = min(ends, closes) if closes < time + 1e-9 else ends
                if date <= on_or_after(ends + 1 / member.asset.payments_per_year, self.period):
                    paying.add(name)
                if member.asset.actions and date < on_or_after(ends, self.period):
                    acting.add(name)
        live = unbuilt | acting
        altered = {name for name in paying if (terms := held[name][1].terms) and terms.mode != PLANNED}
        if not live and not altered:
            return FINISHED
        stirring = live.union(name for name in links if links[name].replacers & live)
        dated = altered.union(
            name
            for name in paying
            if name in stirring
            or links[name].reads_in_lines & unbuilt
            or links[name].reads_running & stirring
        )
        holdings, kept = [], dated | self.historic if live else dated
        watched = {name for name in doings if any(x in dated or x in unbuilt for x in self.readers[name])}
        for name, (_, holding) in held.items():
            if holding.doings:
                opens, replaced = holding.doings.opens, links[name].replaces
                if replaced.isdisjoint(kept) and replaced.isdisjoint(watched | unbuilt):
                    opens = NEVER
                elif replaced.isdisjoint(kept) and opens < time - self.look_back - 1e-9:
                    opens = LONG_AGO
                spells = _since(holding.doings.spells, time - self.look_back) if name in watched else ()
                holding = Holding(
                    None, Doings(LONG_AGO, opens, spells), holding.terms if name in kept else None
                )
            holdings.append(holding)
        return situation._replace(holdings=tuple(holdings))


def _since(spells: Spells, time: float) -> Spells:
    """Return the spells of operation as they look to one who sees nothing before `time`."""
    return tuple((LONG_AGO if a < time + 1e-9 else a, b) for a, b in spells if b > time + 1e-9)
