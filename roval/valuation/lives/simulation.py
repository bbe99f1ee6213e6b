"""Following a policy on one chunk of paths, event by event."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from roval import progress
from roval.engines.policy import Decider, Policy
from roval.models.formula import tree
from roval.models.market.market import Levels
from roval.models.market.sampling import Sampler, generator
from roval.models.model import Model
from roval.models.problem import Function, Move, When
from roval.models.project.project import Project
from roval.numerics.arrays import Array, Indices, Values, at_points
from roval.numerics.threads import in_parallel, thread_count
from roval.valuation.lives.ledger import DECISIONS, PAYOFF, Ledger, year_of
from roval.valuation.lives.paths import Paths
from roval.valuation.lives.plant import DECISION, Event, Plant, World

CHUNK = 25_000  # paths
_STREAM = 11


class Lives:
    """`plant` makes each project's run; a subclass of `Plant` can watch its payments."""

    def __init__(
        self, model: Model, policy: Policy, ledger: Ledger, random: np.random.Generator, plant: type[Plant]
    ) -> None:
        self.model, self.policy, self.graph, self.random = model, policy, policy.graph, random
        self.ledger, self.plant, self.plants = ledger, plant, list[Plant]()
        size = len(ledger.outcomes)
        flags = np.zeros((2, size), dtype=bool)
        paths = Paths(Sampler(model.market), size, random)
        mothball = model.config.options.mothball
        upkeep = mothball.upkeep.node if mothball else tree.ZERO
        self.draws = model.quantities.draws(model.quantities.laws)
        self.world = World(paths, self.ledger, np.ones(size), flags[0], flags[1], upkeep, self.draws)
        self.drawn = self.draws.once(paths.normals(size))
        self.year, self.this_year = -1, dict[str, Array]()
        self.states, self.discounts = np.full(size, self.graph.start), np.ones(size)
        read = {name for function in self.graph.functions for name in function.variables}
        self.averages = {name: np.zeros(size) for name in model.market.factors if tree.AVERAGE + name in read}
        self.remembered = {name: np.full(size, each.initial) for name, each in self.graph.remembered.items()}
        # The last date on which anything can happen in each state.
        self.until = np.array(
            [
                x.last if x.flows or x.running or x.changes or x.successor is not None else -1
                for x in self.graph.states
            ]
        )
        for move in self.graph.moves:
            self.until[move.source] = max(self.until[move.source], move.last)
        self.queue: list[tuple[float, int, int, Callable[[], None]]] = []
        self.order, self.timeless = count(), dict[Project, list[Plant]]()
        self._run([(0.0, DECISION, partial(self._decide, 0))])
        self._run_timeless()

    def _schedule(self, events: Iterable[Event]) -> None:
        for time, order, action in events:
            heapq.heappush(self.queue, (round(time, 9), order, next(self.order), action))

    def _run(self, events: list[Event]) -> None:
        self._schedule(events)
        while self.queue:
            heapq.heappop(self.queue)[-1]()

    def _decide(self, date: int) -> None:
        graph, time = self.graph, date * self.graph.period
        live = np.flatnonzero(self.until[self.states] >= date)
        if not len(live):
            return
        levels = self._levels(live, date)
        for state, among in self._by_state(live) if date else ():
            self._pay_flows(state, When.ARRIVAL, time, live[among], at_points(levels, among))
        decide = self.policy.on(date, levels)
        for state, among in list(self._by_state(live)):
            self._act(decide, state, time, live, among, levels)
        for state, among in list(self._by_state(live)):
            points, held = live[among], graph.states[state]
            self._pay_flows(
                state,
                When.INCOME if date < held.last else When.TERMINAL,
                time,
                points,
                at_points(levels, among),
            )
            if held.running:
                world = self.world
                world.sizes[points], world.mothballed[points], world.abandoned[points] = held.running
            self.discounts[points] *= math.exp(-held.rate * graph.period)
            self.states[points] = state if held.successor is None else held.successor
        self._schedule([((date + 1) * graph.period, DECISION, partial(self._decide, date + 1))])

    def _by_state(self, live: Indices) -> Iterator[tuple[int, Indices]]:
        """Each state, and the places in `live` of the paths that are in it."""
        states = self.states[live]
        order = np.argsort(states.astype(np.int16), kind="stable")  # which is then a radix sort
        for among in np.split(order, np.flatnonzero(np.diff(states[order])) + 1):
            yield int(states[among[0]]), among

    def _levels(self, live: Indices, date: int) -> Levels:
        levels = self.world.paths.levels(live, date * self.graph.period)
        for name, average in self.averages.items():
            average[live] += (levels[name] - average[live]) / (date + 1)
            levels[tree.AVERAGE + name] = average[live]
        for name, (factor, since, _) in self.graph.remembered.items():
            if since == date:
                self.remembered[name][live] = levels[factor]
            levels[name] = self.remembered[name][live]
        if self.year != (year := int(year_of(date * self.graph.period))):
            normals = self.world.paths.normals(len(self.states))
            self.year, self.this_year = year, self.draws.for_a_year(normals)
        levels |= {name: values[live] for name, values in (self.drawn | self.this_year).items()}
        return {**levels, "": live}  # so that the levels have a length even with no factor

    def _act(
        self, decide: Decider, state: int, time: float, live: Indices, among: Indices, levels: Levels
    ) -> None:
        moves, ranks = decide(state, among)
        for rank in np.flatnonzero(np.bincount(ranks + 1)[1:]).tolist():
            move, taking = moves[rank], among[ranks == rank]
            here = at_points(levels, taking)
            won = self._succeeds(move, time, here, len(taking))
            for end, part, outcome in ((move.target, won, True), (move.after_failure, ~won, False)):
                if part.any():
                    points = live[taking[part]]
                    self._pay(
                        self._cash(move, outcome),
                        time,
                        points,
                        at_points(here, np.flatnonzero(part)),
                        1.0,
                        end,
                    )
                    self.states[points] = end
                    if move.chained:
                        self._act(decide, end, time, live, taking[part], levels)

    def _succeeds(self, move: Move, time: float, levels: Levels, count: int) -> Array:
        if move.split:
            return np.asarray(levels[move.split.quantity] <= move.split.limit)
        return (
            self.random.random(count) < move.success(time, levels) if move.success else np.full(count, True)
        )

    @staticmethod
    def _cash(move: Move, succeeds: bool) -> Function:
        return move.cash[not succeeds] if move.cash else move.gain

    def _pay_flows(self, state: int, when: When, time: float, points: Indices, levels: Levels) -> None:
        held = self.graph.states[state]
        for flow in () if held.running else held.flows:
            if flow.when is when:
                self._pay(flow.function, time, points, levels, flow.scale, None)

    def _pay(
        self,
        function: Function,
        time: float,
        points: Indices,
        levels: Levels,
        scale: Values,
        state: int | None,
    ) -> None:
        """`state` is the one that the payment leads to."""
        for among, project, chosen, cash, share in self.model.payoffs.starts(
            function, time, levels, len(points)
        ):
            own, weight = points[among], scale[among] if isinstance(scale, np.ndarray) else scale
            self.ledger.enter(
                own, time, self.discounts[own], {PAYOFF if project else DECISIONS: weight * cash}
            )
            if not project:
                continue
            fixed = {tree.AT_START + name: chosen[name] for name in self.model.market.factors}
            fixed |= {name: x for name, x in chosen.items() if name in self.model.config.choices}
            fixed |= {name: chosen[name] for name in self.drawn}
            operates = state is not None and self.graph.states[state].running is not None
            plant = self.plant(self.world, project, own, time, fixed, weight * share, self.discounts[own])
            plant.period = self.graph.period if operates else None
            # Under `decisions`, an earlier project may still be running on the same path.
            is_alone = not self.model.config.decisions or not self.plants
            if state is not None and self.until[state] < 0 and project.is_timeless and is_alone:
                self.timeless.setdefault(project, []).append(plant)
            else:
                self._start(plant)

    def _start(self, plant: Plant) -> None:
        self.plants.append(plant)
        self._schedule(plant.events())

    def _run_timeless(self) -> None:
        """Projects that ignore the date, with nothing decided after them, are run as one from a time of 0."""
        for plants in self.timeless.values():

            def joined(read: Callable[[Plant], Values], plants: list[Plant] = plants) -> Array:
                return np.concatenate([np.broadcast_to(read(each), len(each.points)) for each in plants])

            points = joined(lambda each: each.points)
            self.world.paths.times[points] = 0.0
            fixed = {name: joined(lambda each, name=name: each.fixed[name]) for name in plants[0].fixed}  # type: ignore[misc]
            self._start(
                replace(
                    plants[0], points=points, start=0.0, fixed=fixed, share=joined(lambda each: each.share),
                    discounts=joined(lambda each: each.discounts), delay=joined(lambda each: each.start),
                )
            )  # fmt: skip
        self._run([])


def in_chunks(
    model: Model,
    policy: Policy,
    paths: int,
    plant: type[Plant] = Plant,
    ledger: Callable[[int], Ledger] = Ledger,
    lives: type[Lives] = Lives,
) -> Iterator[Lives]:
    """Chunks with fixed random numbers, a few at a time, so that memory does not grow with the paths."""
    chunks = math.ceil(paths / CHUNK)

    def run(index: int) -> Lives:
        size = paths // chunks + (index < paths % chunks)
        return lives(model, policy, ledger(size), generator(model.config.engine.seed, _STREAM, index), plant)

    for first in range(0, chunks, thread_count()):
        yield from in_parallel(run, range(first, min(first + thread_count(), chunks)))
        progress.report("Simulating lives", min(first + thread_count(), chunks) / chunks)
