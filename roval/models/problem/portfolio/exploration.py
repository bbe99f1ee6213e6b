"""Every situation that a portfolio can reach, and the steps between them.

Each step is one asset's own move. Steps are chained, so any number of assets may act on one date.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from roval import limits
from roval.errors import Fault, RefusedError
from roval.models.plan.actions import INVEST
from roval.models.plan.surroundings import LONG_AGO, NEVER, Surroundings
from roval.models.problem.choices import ListedChoices
from roval.models.problem.portfolio.member import ModeName, Standing, Terms
from roval.models.problem.portfolio.situations import FINISHED, SETTLED, Holding, Situation, Situations
from roval.models.problem.problem import Move

_MOST_VISITS = 50 * limits.STATES  # situations times the dates on which each is reached
History = tuple[Terms | None, ...]


class RouteMove(NamedTuple):
    """A stage, an investment or the end of a duration, by its place among the moves of an asset's route."""

    surroundings: Surroundings
    place: int
    listed: ListedChoices = ()


class OperatingMove(NamedTuple):
    """An operating action, by the asset's standing before it and the mode that it leads to."""

    standing: Standing
    action: str
    mode: ModeName


class Effects(NamedTuple):
    """All that decides what a step gains."""

    member: int
    move: RouteMove | OperatingMove
    changes: tuple[tuple[int, Standing, Standing], ...] = ()  # for each asset affected, before and after
    histories: tuple[History, History] | None = None  # of the taxpayers, if the step changes them


class Step(NamedTuple):
    effects: Effects | None  # None for a step that only forgets
    target: Situation
    fallback: Situation | None = None
    is_forced: bool = False
    is_chained: bool = True


class Exploration:
    """A search forward through the dates. It finds the shape of the graph, and evaluates no payoff."""

    def __init__(self, situations: Situations) -> None:
        self.situations, self.members, self.period = situations, situations.members, situations.period
        self.spans: dict[Situation, tuple[int, int]] = {}  # the first and last date of each
        self.successors: dict[Situation, Situation] = {}
        self.steps: dict[tuple[Situation, Step], list[int]] = defaultdict(list)  # with their dates
        self._leaving = [_by_source(route.moves) for route in situations.routes]
        self._ahead_of = [self._may_precede(index) for index in range(len(self.members))]
        self._visits, date, arriving = 0, 0, {situations.start: None}
        while arriving:
            arriving = self._advance(self._explore(arriving, date), date)
            date += 1

    def _may_precede(self, index: int) -> list[int]:
        """Return the assets that one's decisions read, and those that these in turn read or need."""
        places, found = self.situations.places, set[int]()
        waiting = [places[name] for name in self.members[index].links.reads_when_deciding]
        while waiting:
            if (other := waiting.pop()) not in found and other != index:
                found.add(other)
                links = self.members[other].links
                waiting += [places[name] for name in links.reads_when_deciding | links.needs]
        return sorted(found)

    def _note(self, situation: Situation, first: int, last: int) -> None:
        known = self.spans.get(situation, (first, last))
        self.spans[situation], self._visits = (min(known[0], first), max(known[1], last)), self._visits + 1
        if len(self.spans) > limits.STATES or self._visits > _MOST_VISITS:
            raise too_many_states(self.situations)

    def _explore(self, arriving: dict[Situation, None], date: int) -> list[Situation]:
        """Take every step that is open on a date, and return the situations in which the date may end."""
        seen, waiting, resting = set(arriving), list(arriving), list[Situation]()
        for situation in arriving:
            self._note(situation, date, date)
        for situation in waiting:
            steps, may_rest = self._steps_from(situation, date)
            resting += [situation] * may_rest
            for step in steps:
                self.steps[situation, step].append(date)
                for end in (step.target, step.fallback):
                    if end is not None and not step.is_chained:
                        self._note(end, date, date)
                        resting.append(end)
                    elif end is not None and end not in seen:
                        self._note(end, date, date)
                        seen.add(end)
                        waiting.append(end)
        return resting

    def _advance(self, resting: list[Situation], date: int) -> dict[Situation, None]:
        arriving: dict[Situation, None] = {}
        for situation in resting:
            if situation not in self.successors:
                self.successors[situation] = self.situations.following(situation)
            following = self.successors[situation]
            # Arriving cash is paid only after a state's first date, so it starts one date early.
            self._note(following, date, date)
            if self.situations.forgetting(following, date + 1) != FINISHED:
                self._note(situation, date, date + 1)
                arriving[following] = None
        return arriving

    def _steps_from(self, situation: Situation, date: int) -> tuple[list[Step], bool]:
        """Return the steps that are open, and whether one may also do nothing."""
        if (simpler := self.situations.forgetting(situation, date)) != situation:
            return [Step(None, simpler, is_forced=True)], False
        routes = [list(self._route_steps(situation, index, date)) for index in range(len(situation.holdings))]
        for index, steps in enumerate(routes):
            if any(is_sure for _, is_sure in steps):
                # Forced steps are taken one asset at a time. Those that it reads may still go first, with any
                # that they read or need, and one that any of these replaces may still be sold.
                member, ahead = self.members[index], self._ahead_of[index]
                first = [step for x in ahead for step, _ in routes[x]]
                if any(self.members[x].links.replaces for x in (index, *ahead)):
                    first += self._operating_steps(situation, date)
                first = [
                    step
                    for step in first
                    if member.name not in step.target.barred and self._leaves_room(step.target, date)
                ]
                forced = [step for step, _ in steps if step.is_forced]
                return forced + [step._replace(is_forced=True) for step in first], False
        free = [step for steps in routes for step, _ in steps]
        return [*free, *self._operating_steps(situation, date)], True

    def _leaves_room(self, situation: Situation, date: int) -> bool:
        """Whether every asset with no `defer` can still start after a step that led to this situation.

        The step may have used up the budget, or built the rival of such an asset. This is asked only while
        one of them is still to start, so a situation with nothing left to decide has shut it out.
        """
        if situation == FINISHED:
            return False
        pairs = enumerate(zip(self.members, situation.holdings, strict=True))
        for index in [x for x, (member, holding) in pairs if member.plan.starts_today and not holding.doings]:
            if (
                date
                or situation == FINISHED
                or not (steps := list(self._route_steps(situation, index, date)))
            ):
                return bool(date)
            situation = steps[0][0].target
        return True

    def _route_steps(self, situation: Situation, index: int, date: int) -> Iterator[tuple[Step, bool]]:
        """Yield an asset's stages and investments, each with whether it is forced whatever the prices."""
        member, state = self.members[index], situation.holdings[index].step
        for place, shape in self._leaving[index].get(state, ()):
            if not shape.first <= date <= shape.last:
                continue
            surroundings = self.situations.surroundings(
                situation, index, date if shape.action == INVEST else None
            )
            move = member.route(surroundings).moves[place]
            if self._is_ruled_out(move, date):
                continue
            is_sure = move.forced and not (move.condition and move.condition.variables)
            if move.action == INVEST:
                for listed in member.sizes:
                    if after := self._invested(situation, index, surroundings, listed, date):
                        own = RouteMove(surroundings, place, listed)
                        yield (
                            self._step(situation, after, index, own, date)._replace(is_forced=move.forced),
                            is_sure,
                        )
                continue
            read = self._having_read(situation, index) if move.action else situation
            ends = [self.situations.forgetting(read.with_holding(index, Holding(x)), date) for x in move.ends]
            effects = Effects(index, RouteMove(surroundings, place))
            yield Step(effects, ends[0], ends[1] if move.success else None, move.forced), is_sure

    def _is_ruled_out(self, move: Move, date: int) -> bool:
        condition = move.condition
        return bool(condition and not condition.variables and not condition(date * self.period, {}))

    def _having_read(self, situation: Situation, index: int) -> Situation:
        """Return the situation after a decision of the asset at `index` has read the others' `built`.

        `built(x)` counts an investment on the same date, so an asset that was read as 0 is barred for the
        rest of that date. One that reads this asset in turn is not barred, as one of the two must go first.
        """
        member, places = self.members[index], self.situations.places
        unbuilt = [
            name
            for name in member.links.reads_when_deciding
            if situation.holdings[places[name]].step is not None
            and places[name] < index
            and member.name not in self.members[places[name]].links.reads_when_deciding
        ]
        return situation._replace(barred=situation.barred.union(unbuilt)) if unbuilt else situation

    def _invested(
        self, situation: Situation, index: int, surroundings: Surroundings, listed: ListedChoices, date: int
    ) -> Situation | None:
        """Return the situation just after an investment, or None if the other assets or the budget bar it."""
        member, rules = self.members[index], self.situations
        if member.name in situation.barred or not all(
            situation.holdings[rules.places[name]].doings for name in member.asset.after
        ):
            return None
        holding = SETTLED
        if rules.has_memory:
            if self._is_out_of_turn(situation, index, surroundings, date):
                return None
            doings = member.doings(date * self.period)._replace(invested=LONG_AGO)
            holding = Holding(None, doings, Terms(date, listed, surroundings.built_first))
        after = self._having_read(situation, index).with_holding(index, holding)
        return (
            rules.spending(after, member.capex(surroundings, listed, date), date)
            if rules.portfolio.budget
            else after
        )

    def _is_out_of_turn(
        self, situation: Situation, index: int, surroundings: Surroundings, date: int
    ) -> bool:
        """Whether an investment would have an asset open no earlier than one that replaces it."""
        member, rules = self.members[index], self.situations
        opens = member.span(date * self.period)[0]
        for old in (rules.places[name] for name in member.links.replaces):
            terms = situation.holdings[old].terms
            if (
                terms
                and not terms.mode.is_closed
                and self.members[old].opens_too_late(terms.start * self.period, opens)
            ):
                return True
        return member.opens_too_late(date * self.period, surroundings.closes)

    def _operating_steps(self, situation: Situation, date: int) -> Iterator[Step]:
        for index, own in self._operating_moves(situation, date):
            after = self._having_read(situation, index).with_holding(
                index, self._operated(situation, index, own, date)
            )
            step = self._step(situation, after._replace(turn=index + 1), index, own, date)
            target = step.target
            if (
                target == FINISHED
                or any(self._operating_moves(target, date))
                or self._may_build(target, date)
            ):
                yield step
            else:  # Nothing else can be done on this date, so no state is needed for the rest of it.
                yield step._replace(target=target._replace(turn=0, barred=frozenset()), is_chained=False)

    def _may_build(self, situation: Situation, date: int) -> bool:
        return any(any(self._route_steps(situation, index, date)) for index in range(len(self.members)))

    def _operating_moves(self, situation: Situation, date: int) -> Iterator[tuple[int, OperatingMove]]:
        for index in range(situation.turn, len(situation.holdings)):
            member = self.members[index]
            if member.asset.actions and (standing := self.situations.standing(situation, index)):
                states = member.started(standing).states
                for move in member.operating(standing)[1]:
                    if move.first <= date <= move.last and not self._is_ruled_out(move, date):
                        mode = ModeName.of(states[move.target].mode)
                        yield index, OperatingMove(standing, str(move.action), mode)

    def _operated(self, situation: Situation, index: int, move: OperatingMove, date: int) -> Holding:
        """Return an asset's holding after an operating action, which may stop or resume its operation."""
        _, doings, terms = situation.holdings[index]
        assert doings and terms
        time, (opens, ends) = (
            round(date * self.period, 9),
            self.members[index].span(terms.start * self.period),
        )
        if move.mode.is_closed or move.mode.is_paused:
            doings = doings._replace(spells=tuple((a, min(b, time)) for a, b in doings.spells if a < time))
        elif terms.mode.is_paused:
            doings = doings._replace(spells=(*doings.spells, (max(opens, time), ends)))
        if move.mode.is_closed:
            doings = doings._replace(opens=NEVER) if time < opens else doings
            terms = terms._replace(abandoned=time)
        return Holding(None, doings, terms._replace(mode=move.mode))

    def _step(
        self, before: Situation, after: Situation, index: int, move: RouteMove | OperatingMove, date: int
    ) -> Step:
        """Return the step between two situations, with what it changes for each asset that already stands."""
        rules, changes, histories = self.situations, [], None
        for other in range(len(self.members)) if rules.has_memory else ():
            if (old := rules.standing(before, other)) and (terms := after.holdings[other].terms):
                # What an abandoned asset gives up depends neither on the others nor on its date.
                is_closed = terms.mode.is_closed
                seen = old.surroundings if is_closed else rules.surroundings(after, other)
                if (new := Standing(terms._replace(abandoned=NEVER), seen)) != old:
                    changes.append((other, old, new))
        if rules.historic and rules.history(before) != rules.history(after):
            histories = rules.history(before), rules.history(after)
        return Step(Effects(index, move, tuple(changes), histories), rules.forgetting(after, date))


def _by_source(moves: tuple[Move, ...]) -> dict[int | None, list[tuple[int, Move]]]:
    leaving: dict[int | None, list[tuple[int, Move]]] = defaultdict(list)
    for place, move in enumerate(moves):
        leaving[move.source].append((place, move))
    return dict(leaving)


def too_many_states(situations: Situations) -> RefusedError:
    """Return the error for a graph that is too large, naming the assets and the keys that tie them."""
    portfolio = situations.portfolio
    keys = list(dict.fromkeys(key for key, names in portfolio.ties() if len(set(names)) > 1))
    names = list(portfolio.members)
    dated = [x.name for x in situations.members if x.may_change or x.name in situations.historic]
    falling = [x.name for x in situations.members if portfolio.budget and not x.asset.capex.node.is_number]
    sentences = [
        f"the assets {_some(names)} must be valued together, because of {_some(keys)}, "
        f"and need more than the limit of {limits.STATES:,} states"
    ]
    if dated:
        sentences.append(f"Later decisions or tax depend on the start date of {_some(dated)}")
    if falling:
        sentences.append(f"What is left of the budget depends on when {_some(falling)} are built")
    sentences.append(
        "Take some assets out, narrow their windows, remove options, or lower decisions_per_year"
    )
    return RefusedError(Fault(". ".join(sentences), key=keys[0] if keys else "assets"))


def _some(names: list[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
