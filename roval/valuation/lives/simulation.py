"""Following a policy on one chunk of paths, event by event."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from roval import progress
from roval.engines.policy import Decider, Policy
from roval.models.accounts.ledger import Ledger, year_of
from roval.models.expectation.asset_value import AssetValue
from roval.models.formula import tree
from roval.models.market.market import Levels
from roval.models.market.sampling import generator
from roval.models.plan.modes import AS_PLANNED
from roval.models.problem.model import Model
from roval.models.problem.operating import Correction, OperatingState
from roval.models.problem.problem import Function, Move, When
from roval.numerics.arrays import Array, Indices, Values, at_points
from roval.numerics.threads import in_parallel, thread_count
from roval.valuation.lives.plant import Plant, World
from roval.valuation.lives.scene import DECISION, Scene

CHUNK = 25_000  # the number of paths that are simulated together
_STREAM = 11
Followed = TypeVar("Followed", bound="Lives")
Played = TypeVar("Played")


class Lives:
    """Some paths, each followed through its decisions and payments to its end, and entered in a ledger.

    The policy picks each move and its amount, and the plan's own formulas do the rest. `plant` runs each
    asset that is started, so a subclass of `Plant` can watch its payments.
    """

    def __init__(self, model: Model, policy: Policy, scene: Scene, plant: type[Plant] = Plant) -> None:
        """Schedule today's decision on the scene. Nothing happens until that is run."""
        self.model, self.policy, self.graph, self.scene = model, policy, policy.graph, scene
        self.ledger, self.plant, self.plants, size = scene.ledger, plant, list[Plant](), scene.size
        self.world = World(scene, [AS_PLANNED], np.zeros(size, dtype=np.int64))
        # `held` is the state in which a path spends this period, and `states` the one in which it ends it.
        self.held, self.states = np.full((2, size), self.graph.start)
        self.discounts = np.ones(size)
        self.stocks = {stock.name: np.full(size, stock.initial) for stock in self.graph.stocks}
        read = {name for function in self.graph.functions for name in function.variables}
        self.averages = {name: np.zeros(size) for name in model.market.factors if tree.AVERAGE + name in read}
        self.remembered = {name: np.full(size, each.initial) for name, each in self.graph.remembered.items()}
        # The last date on which anything can happen in each state.
        self.until = np.array(
            [
                x.last
                if x.flows or x.changes or isinstance(x, OperatingState) or x.successor is not None
                else -1
                for x in self.graph.states
            ]
        )
        for move in self.graph.moves:
            self.until[move.source] = max(self.until[move.source], move.last)
        self.timeless = dict[AssetValue, list[Plant]]()
        scene.schedule([(0.0, DECISION, partial(self._decide, 0))])

    def run(self) -> None:
        self.scene.run()
        self._run_timeless()

    def _decide(self, date: int) -> None:
        graph, time = self.graph, date * self.graph.period
        live = np.flatnonzero(self.until[self.states] >= date)
        if not len(live):
            return
        factors = self._levels(live, date)

        def levels() -> Levels:
            return {**factors, **at_points(self.stocks, live)}

        for state, among in _by_state(self.held[live]) if date else ():
            self._close_period(state, time, live[among], at_points(levels(), among))
        decide = self.policy.on(date, before := levels())
        for state, among in _by_state(self.states[live]):
            self._act(decide, state, time, live, among, before)
        for state, among in _by_state(self.states[live]):
            self._open_period(state, date, live[among], at_points(levels(), among))
        self.scene.schedule([((date + 1) * graph.period, DECISION, partial(self._decide, date + 1))])

    def _close_period(self, state: int, time: float, points: Indices, levels: Levels) -> None:
        """Pay for the period just spent in a state, and change the stocks. A limit cuts the period short."""
        held, period = self.graph.states[state], self.graph.period
        changes = {name: period * change(time, levels) for name, change in held.changes.items()}
        share: Values = 1.0
        for stock in (each for each in self.graph.stocks if each.name in changes):
            change, level = changes[stock.name] + np.zeros(len(points)), levels[stock.name]
            room = np.where(change > 0, stock.high - level, level - stock.low)
            share = np.minimum(
                share, np.divide(room, abs(change), out=np.ones(len(points)), where=change != 0)
            )
        following = state if held.successor is None else held.successor
        self._pay_flows(following, When.ARRIVAL, time, points, levels, share)
        self._change_stocks(points, {name: share * change for name, change in changes.items()})

    def _open_period(self, state: int, date: int, points: Indices, levels: Levels) -> None:
        held = self.graph.states[state]
        when = When.INCOME if date < held.last else When.TERMINAL
        self._pay_flows(state, when, date * self.graph.period, points, levels)
        if isinstance(held, OperatingState):
            self.world.enter_mode(points, held.mode)
            if held.mode.is_closed and (asset := self.model.plan.asset) and asset.name:
                closed = self.scene.lifetime(asset.name)[1]
                closed[points] = np.minimum(closed[points], date * self.graph.period)
        self.discounts[points] *= math.exp(-held.rate * self.graph.period)
        self.held[points], self.states[points] = state, state if held.successor is None else held.successor

    def _change_stocks(self, points: Indices, changes: dict[str, Values]) -> None:
        for index, stock in enumerate(self.graph.stocks):
            if stock.name in changes:
                moved = np.clip(self.stocks[stock.name][points] + changes[stock.name], stock.low, stock.high)
                self.stocks[stock.name][points] = self.policy.without_rounding(index, moved)

    def _levels(self, live: Indices, date: int) -> Levels:
        levels = self.scene.paths.levels(live, date * self.graph.period)
        for name, average in self.averages.items():
            average[live] += (levels[name] - average[live]) / (date + 1)
            levels[tree.AVERAGE + name] = average[live]
        for name, (factor, since, _) in self.graph.remembered.items():
            if since == date:
                self.remembered[name][live] = levels[factor]
            levels[name] = self.remembered[name][live]
        drawn = self.scene.drawn | self.scene.drawn_for(int(year_of(date * self.graph.period)))
        levels |= {name: values[live] for name, values in drawn.items()}
        return {**levels, "": live}  # The extra entry gives the levels a length even if there is no factor.

    def _act(
        self, decide: Decider, state: int, time: float, live: Indices, among: Indices, levels: Levels
    ) -> None:
        """Take the decisions of the paths `live[among]`, which are all in `state`."""
        moves, ranks, amounts = decide(state, among)
        for rank in np.flatnonzero(np.bincount(ranks + 1)[1:]).tolist():
            move, taking = moves[rank], among[ranks == rank]
            here = at_points(levels, taking)
            here |= {} if amounts is None else {tree.AMOUNT: amounts[rank, ranks == rank]}
            won = self._succeeds(move, time, here, len(taking))
            for end, part, succeeds in ((move.target, won, True), (move.after_failure, ~won, False)):
                if not part.any():
                    continue
                points, own = live[taking[part]], at_points(here, np.flatnonzero(part))
                self._take(move, succeeds, time, points, own)
                self._change_stocks(
                    points, {x: change(time, own) for x, change in move.changes.items() if succeeds}
                )
                self.states[points] = end
                if move.chained:
                    self._act(decide, end, time, live, taking[part], levels)

    def _succeeds(self, move: Move, time: float, levels: Levels, count: int) -> Array:
        if move.split:
            return np.asarray(levels[move.split.quantity] <= move.split.limit)
        return (
            self.scene.random.random(count) < move.success(time, levels)
            if move.success
            else np.full(count, True)
        )

    def _pay_flows(
        self, state: int, when: When, time: float, points: Indices, levels: Levels, share: Values = 1.0
    ) -> None:
        for flow in self.graph.states[state].flows:
            if flow.when is when and not isinstance(flow, Correction):
                self._pay(flow.function, time, points, levels, flow.scale * share, None)

    def _take(self, move: Move, succeeds: bool, time: float, points: Indices, levels: Levels) -> None:
        """Enter what a move pays on the paths that have taken it with this outcome."""
        end = move.target if succeeds else move.after_failure
        self._pay(self.model.payoffs.cash(move.gain, succeeds), time, points, levels, 1.0, end)

    def _pay(
        self,
        function: Function,
        time: float,
        points: Indices,
        levels: Levels,
        scale: Values,
        state: int | None,
    ) -> None:
        """Enter a payment, and start any asset that it stands for.

        `state` is the one that the payment leads to.
        """
        for among, project, chosen, cash, share, taxes, _ in self.model.payoffs.starts(
            function, time, levels, len(points)
        ):
            own, weight = points[among], scale[among] if isinstance(scale, np.ndarray) else scale
            self.ledger.enter_on_paths(
                own, time, self.discounts[own], {"payoff" if project else "decisions": weight * cash}
            )
            for lag, tax in taxes:
                discounts = self.discounts[own] * math.exp(-self.model.plan.rate * lag)
                self.ledger.enter_on_paths(own, time + lag, discounts, {"tax": weight * tax})
            if not project:
                continue
            operates = state is not None and isinstance(self.graph.states[state], OperatingState)
            fixed = self._fixed(chosen)
            plant = self.plant(self.world, project, own, time, fixed, weight * share, self.discounts[own])
            plant.period = self.graph.period if operates else None
            # Under `decisions`, an earlier project may still be running on the same path.
            is_alone = not self.scene.is_shared and (not self.model.plan.has_own_states or not self.plants)
            if state is not None and self.until[state] < 0 and project.is_timeless and is_alone:
                self.timeless.setdefault(project, []).append(plant)
            else:
                self._start(plant)

    def _fixed(self, chosen: Levels) -> dict[str, Values]:
        """Return what a plant keeps from the day of investment: prices, choices and quantities."""
        fixed = {tree.AT_START + name: chosen[name] for name in self.model.market.factors}
        return fixed | {x: chosen[x] for x in (*self.model.plan.choices, *self.scene.drawn) if x in chosen}

    def _start(self, plant: Plant) -> None:
        self.plants.append(plant)
        self.scene.schedule(plant.events())
        if name := plant.project.asset.name:
            lifetime, years = self.scene.lifetime(name), float(sum(plant.project.schedule.span(plant.start)))
            lifetime[0, plant.points] = plant.start + plant.delay
            lifetime[1, plant.points] = plant.start + plant.delay + years

    def _run_timeless(self) -> None:
        """Run together, from time 0, the assets that ignore the date and have no later decisions."""
        for plants in self.timeless.values():

            def joined(read: Callable[[Plant], Values], plants: list[Plant] = plants) -> Array:
                return np.concatenate([np.broadcast_to(read(each), len(each.points)) for each in plants])

            points = joined(lambda each: each.points)
            self.scene.paths.times[points] = 0.0
            fixed = {name: joined(lambda each, name=name: each.fixed[name]) for name in plants[0].fixed}  # type: ignore[misc]
            self._start(
                replace(
                    plants[0], points=points, start=0.0, fixed=fixed, share=joined(lambda each: each.share),
                    discounts=joined(lambda each: each.discounts), delay=joined(lambda each: each.start),
                )
            )  # fmt: skip
        self.scene.run()


def _by_state(states: Indices) -> Iterator[tuple[int, Indices]]:
    """Yield each state that occurs, with the places at which it does."""
    order = np.argsort(states.astype(np.int16), kind="stable")  # On 16 bits NumPy uses a radix sort.
    for among in np.split(order, np.flatnonzero(np.diff(states[order])) + 1):
        yield int(states[among[0]]), among


def in_chunks(
    lives: Callable[[Scene], Followed], model: Model, paths: int, ledger: Callable[[int], Ledger] = Ledger
) -> Iterator[Followed]:
    """Follow one policy to the end on each chunk of paths. `lives` puts it on a scene."""

    def follow(scene: Scene) -> Followed:
        (followed := lives(scene)).run()
        return followed

    return on_scenes(follow, model, paths, ledger)


def on_scenes(
    play: Callable[[Scene], Played], model: Model, paths: int, ledger: Callable[[int], Ledger] = Ledger
) -> Iterator[Played]:
    """Simulate in chunks with fixed random numbers.

    Only a few exist at a time, so memory does not grow with the paths.
    """
    chunks, is_shared = math.ceil(paths / CHUNK), model.plan.portfolio is not None

    def run(index: int) -> Played:
        size, random = (
            paths // chunks + (index < paths % chunks),
            generator(model.engine.seed, _STREAM, index),
        )
        return play(Scene(model.market, model.quantities, ledger(size), random, is_shared))

    for first in range(0, chunks, thread_count()):
        yield from in_parallel(run, range(first, min(first + thread_count(), chunks)))
        progress.report("Simulating lives", min(first + thread_count(), chunks) / chunks)
