"""An exploration's situations and steps as a Graph, with the amounts that they pay."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from graphlib import TopologicalSorter
from itertools import groupby
from typing import NamedTuple

import numpy as np

from roval.models.expectation.asset_value import date_by_date
from roval.models.expectation.company_tax import GapTable
from roval.models.expectation.quantities import Known
from roval.models.market.market import Levels
from roval.models.plan.modes import AS_PLANNED, Mode
from roval.models.plan.portfolio import Taxpayer, action_of
from roval.models.problem.choices import ListedChoices
from roval.models.problem.learning import NOTHING
from roval.models.problem.operating import StartedAsset
from roval.models.problem.payoffs import Payoffs
from roval.models.problem.portfolio.exploration import Effects, Exploration, History, RouteMove, Step
from roval.models.problem.portfolio.member import PLANNED, Member, ModeName, Standing
from roval.models.problem.portfolio.situations import Situation
from roval.models.problem.problem import Flow, Function, Graph, Move, Remembered, State
from roval.numerics.arrays import Array, Values, added


class Act(NamedTuple):
    """One asset's own move, as a simulated life pays for it."""

    asset: str
    move: Move  # in the asset's own graph
    payoffs: Payoffs
    listed: ListedChoices
    start: int | None  # the date of its investment, for an operating action
    gap: Function | None  # the part of the step's gain that only estimates the taxpayers' tax


@dataclass(frozen=True)
class AssetMove(Move):
    act: Act | None = None


@dataclass(frozen=True)
class PortfolioState(State):
    modes: Mapping[str, Mode] = field(
        default_factory=dict, hash=False
    )  # of the assets not running as planned


def assemble(exploration: Exploration, members: Mapping[str, Member], known: Known | None) -> Graph:
    """Return the graph, with the `members`' amounts as expectations given the `known` quantities."""
    return _Assembly(exploration, members, known).graph()


class _Assembly:
    def __init__(self, exploration: Exploration, members: Mapping[str, Member], known: Known | None) -> None:
        self.exploration, self.rules, self.known = exploration, exploration.situations, known
        self.members, self.period = [members[x.name] for x in exploration.members], exploration.period
        self.remembered: dict[str, Remembered] = {}
        self._move, self._change = cache(self._build_move), cache(self._build_change)
        self._flow, self._table = cache(self._build_flow), cache(self._build_table)
        self._gaps = cache(self._gaps_at_nodes)
        # A chained move must lead to a later state.
        order = TopologicalSorter[Situation](dict.fromkeys(exploration.spans, ()))
        for source, step in exploration.steps:
            for end in (step.target, step.fallback) if step.is_chained else ():
                if end is not None:
                    order.add(end, source)
        self.places = {situation: place for place, situation in enumerate(order.static_order())}

    def graph(self) -> Graph:
        moves = [
            move
            for (source, step), dates in self.exploration.steps.items()
            for move in self._moves(source, step, dates)
        ]
        states = [self._state(situation) for situation in self.places]
        if self.remembered:
            states = [
                replace(state, memory=self._memory(x)) for x, state in zip(self.places, states, strict=True)
            ]
        start = self.places[self.rules.start]
        return Graph(
            self.period,
            tuple(states),
            tuple(moves),
            start,
            frozenset(),
            {},
            self.remembered,
            may_walk_away=False,
        )

    def _memory(self, situation: Situation) -> frozenset[str]:
        starts = {holding.terms.start for holding in situation.holdings if holding.terms}
        return frozenset(name for name, each in self.remembered.items() if each.date in starts)

    def _remember(self, started: StartedAsset) -> None:
        self.remembered |= started.operations.remembered(started.date)

    def _state(self, situation: Situation) -> PortfolioState:
        flows, modes = list[Flow](), dict[str, Mode]()
        for index, (member, holding) in enumerate(zip(self.members, situation.holdings, strict=False)):
            if (
                holding.terms
                and holding.terms.mode != PLANNED
                and (standing := self.rules.standing(situation, index))
            ):
                own = member.operating(standing, self.known)[0]
                self._remember(member.started(standing, self.known))
                flows += [
                    replace(x, function=self._flow(index, x.function, standing.terms.start))
                    for x in own.flows
                ]
                modes |= {} if own.mode == AS_PLANNED else {member.name: own.mode}
        following = self.exploration.successors.get(situation, situation)
        first, last = self.exploration.spans[situation]
        successor = None if following == situation else self.places[following]
        return PortfolioState(
            "", first, last, self.members[0].plan.rate, tuple(flows), successor=successor, modes=modes
        )

    def _build_flow(self, index: int, function: Function, start: int) -> Function:
        return self.members[index].rescaled(function, start)

    def _moves(self, source: Situation, step: Step, dates: list[int]) -> Iterator[Move]:
        """Yield a step's move for each run of consecutive dates."""
        act, gain = self._move(step.effects) if step.effects else (None, NOTHING)
        name, own = (act.asset, act.move) if act else ("", Move(None, 0, 0, 0, 0, NOTHING))
        fallback = None if step.fallback is None else self.places[step.fallback]
        for _, run in groupby(enumerate(dates), lambda pair: pair[1] - pair[0]):
            span = [date for _, date in run]
            yield AssetMove(
                action_of(name, own.action), self.places[source], self.places[step.target], span[0], span[-1],
                gain, own.success, fallback, step.is_chained, step.is_forced, own.condition,
                action_of(name, own.completes), act=act,
            )  # fmt: skip

    def _build_move(self, effects: Effects) -> tuple[Act, Function]:
        """Return the asset's own move, and the whole step's gain."""
        member, own, start = self.members[effects.member], effects.move, None
        if isinstance(own, RouteMove):
            surroundings, listed = own.surroundings, own.listed
            move = member.step(surroundings, self.known, own.place, listed)
            parts = [move.gain]
        else:
            surroundings, (start, listed, *_) = own.standing.surroundings, own.standing.terms
            started, moves = (
                member.started(own.standing, self.known),
                member.operating(own.standing, self.known)[1],
            )
            move = next(
                x
                for x in moves
                if x.action == own.action and ModeName.of(started.states[x.target].mode) == own.mode
            )
            self._remember(started)
            parts = [self._flow(effects.member, move.gain, start)]
        gap = self._gap(*effects.histories) if effects.histories else None
        parts += filter(None, [*(self._change(*change) for change in effects.changes), gap])
        return Act(member.name, move, member.payoffs(surroundings, self.known), listed, start, gap), _sum_of(
            parts
        )

    def _build_change(self, index: int, *standings: Standing) -> Function | None:
        member = self.members[index]
        for standing in standings:
            self._remember(member.started(standing, self.known))
        return member.change(standings[0], standings[1], self.known)

    def _build_table(self, taxpayer: Taxpayer) -> GapTable:
        return GapTable(self.members[0].domain, taxpayer.rule.losses, self.members[0].plan.rate)

    def _gaps_at_nodes(self, history: History, date: int) -> Array:
        standings, total = self.rules.standings_in(history, date), np.zeros(1)
        for taxpayer in self.rules.portfolio.taxpayers:
            own = [x for x in self.members if x.name in taxpayer.members and x.name in standings]
            profits = [each for x in own for each in x.profits(standings[x.name], self.known, date)]
            total = total + self._table(taxpayer).at_nodes(profits, date * self.period)
        return total

    def _gap(self, before: History, after: History) -> Function:
        """Return what a step is expected to do to the tax that the taxpayers' losses are not refunded."""
        table = self._table(self.rules.portfolio.taxpayers[0])  # They all have the same nodes.

        def amount(time: float, levels: Levels) -> Values:
            date = round(time / self.period)
            return table.read(self._gaps(after, date) - self._gaps(before, date), levels)

        return Function(partial(date_by_date, amount), frozenset(table.axes), setup=1e6)


def _sum_of(parts: list[Function]) -> Function:
    if len(parts) == 1:
        return parts[0]
    return Function(
        lambda time, levels: np.asarray(added([part(time, levels) for part in parts])),
        frozenset[str]().union(*(part.variables for part in parts)),
        setup=sum(part.setup for part in parts),
        choose=parts[0].choose,
    )
