"""The lives of assets that touch. Each path pays what its own history gives, and reads no present value."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from roval.engines.policy import Policy
from roval.models.accounts.payments import SAME_TIME, Payments
from roval.models.accounts.tax import TaxAccount
from roval.models.accounts.write_off import rate_on_closing
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.market.market import Levels
from roval.models.plan.actions import INVEST
from roval.models.plan.modes import AS_PLANNED, CLOSED
from roval.models.plan.portfolio import Taxpayer
from roval.models.plan.surroundings import NEVER
from roval.models.problem.choices import ListedChoices
from roval.models.problem.model import Model
from roval.models.problem.portfolio.assembly import Act, AssetMove, PortfolioState
from roval.models.problem.portfolio.model import PortfolioModel
from roval.models.problem.problem import Move
from roval.numerics.arrays import Array, Indices, Values, at_points
from roval.valuation.lives.plant import Plant, World
from roval.valuation.lives.scene import AFTER_DECISION, END_OF_DAY, Scene
from roval.valuation.lives.simulation import Lives


class _Record:
    """What has happened to one asset on each path. A time is infinite until then."""

    def __init__(self, scene: Scene) -> None:
        self.world = World(scene, [AS_PLANNED], np.zeros(scene.size, dtype=np.int64))
        self.invested, self.opens, self.ends, self.abandoned = np.full((4, scene.size), NEVER)
        self.paused: dict[int, Array] = defaultdict(lambda: np.zeros(scene.size, dtype=bool))  # by date
        self.plants: list[LinkedPlant] = []


class _TaxOffice:
    """A taxpayer's account.

    It settles each day's sum of profits, against the refunds that its assets entered.
    """

    def __init__(self, lives: "LinkedLives", taxpayer: Taxpayer) -> None:
        self.lives, self.account = lives, TaxAccount(taxpayer.rule.losses)
        self.days: dict[float, Array] = {}  # each day's profit, refunded tax and rate, by path

    def declare(self, time: float, points: Indices, profit: Values, rate: Values) -> None:
        if (time := round(time, 9)) not in self.days:
            self.days[time] = np.zeros((3, self.lives.scene.size))
            self.lives.scene.schedule([(time, END_OF_DAY, partial(self._settle, time))])
        profits, refunded, rates = self.days[time]
        profits[points] += profit
        refunded[points] += rate * profit
        rates[points] = np.where(profit == 0, rates[points], rate)

    def _settle(self, time: float) -> None:
        (profits, refunded, rates), lives = self.days.pop(time), self.lives
        extra = self.account.settle(profits, rates, 1.0) - refunded
        discount = math.exp(-lives.model.plan.rate * time)
        lives.ledger.enter_on_paths(np.arange(len(profits)), time, discount, {"tax": extra})
        lives.unforeseen -= discount * extra


class LinkedLives(Lives):
    model: PortfolioModel

    def __init__(self, model: Model, policy: Policy, scene: Scene) -> None:
        super().__init__(model, policy, scene)
        self.portfolio = self.model.portfolio
        self.records = {name: _Record(scene) for name in self.portfolio.members}
        offices = {taxpayer: _TaxOffice(self, taxpayer) for taxpayer in self.portfolio.taxpayers}
        self.offices = {name: office for taxpayer, office in offices.items() for name in taxpayer.members}
        # The present value of what the taxpayers' true tax gains, less what the engine counted on for it.
        self.unforeseen = np.zeros(scene.size)

    def _take(self, move: Move, succeeds: bool, time: float, points: Indices, levels: Levels) -> None:
        if not isinstance(move, AssetMove) or not (act := move.act):
            return
        if act.gap:
            self.unforeseen[points] -= self.discounts[points] * act.gap(time, levels)
        member, cash = self.model.members[act.asset], act.payoffs.cash(act.move.gain, succeeds)
        discounts = self.discounts[points] * (
            1.0 if act.start is None else member.own_discount(time, act.start)
        )
        for start in act.payoffs.starts(cash, time, levels, len(points)):
            own, kind = points[start.points], "payoff" if start.project else "decisions"
            self.ledger.enter_on_paths(own, time, discounts[start.points], {kind: start.cash})
            if act.move.action == INVEST and act.start is None:
                self._invest(
                    act, time, own, start.listed, start.levels, start.share if start.project else 0.0
                )
        if act.move.action == "abandon" and act.start is not None:
            record = self.records[act.asset]
            record.abandoned[points] = self.scene.lifetime(act.asset)[1, points] = time
            record.world.enter_mode(points, CLOSED)

    def _invest(
        self, act: Act, time: float, points: Indices, listed: ListedChoices, chosen: Levels, share: Values
    ) -> None:
        member, record = self.model.members[act.asset], self.records[act.asset]
        fixed = self._fixed(chosen)
        for name in self._read(act.asset, tree.AT_START + tree.BUILT) | self._read(act.asset, tree.BUILT):
            fixed[tree.AT_START + tree.BUILT + name] = self.built(name, points)
        record.invested[points], (record.opens[points], record.ends[points]) = time, member.span(time)
        project = member.raw(listed, NEVER)
        plant = LinkedPlant(record.world, project, points, time, fixed, share, self.discounts[points])
        plant.period, plant.lives, plant.listed = (
            self.graph.period if member.may_change else None,
            self,
            listed,
        )
        record.plants.append(plant)
        self._start(plant)
        for name in member.links.replaces:
            opens = member.span(time)[0]
            self.scene.schedule([(opens, AFTER_DECISION, partial(self._replace, name, opens))])

    def _read(self, name: str, prefix: str) -> set[str]:
        """Return the assets that one reads through `built` or `running`, even any that are left out."""
        read = (x for formula in self.portfolio.members[name].formulas for x in formula.node.variables)
        return {x.removeprefix(prefix) for x in read if x.startswith(prefix)}

    def _open_period(self, state: int, date: int, points: Indices, levels: Levels) -> None:
        super()._open_period(state, date, points, levels)
        held = self.graph.states[state]
        for name, record in self.records.items():
            mode = held.modes.get(name, AS_PLANNED) if isinstance(held, PortfolioState) else AS_PLANNED
            if self.portfolio.asset(name).actions:
                record.world.enter_mode(points[record.world.is_open(points)], mode)
            if mode.is_paused:
                record.paused[date][points] = True

    def built(self, name: str, points: Indices) -> Values:
        return np.isfinite(self.records[name].invested[points]) * 1.0 if name in self.records else 0.0

    def closes(self, name: str, points: Indices) -> Array:
        """Return when an asset is replaced on some paths, as far as that is decided."""
        times = np.full(len(points), NEVER)
        for other in (self.records[x] for x in self.portfolio.links[name].replacers):
            opens = other.opens[points]
            times = np.minimum(times, np.where(opens < other.abandoned[points] + SAME_TIME, opens, NEVER))
        return times

    def running(self, name: str, points: Indices, begin: float, end: Values) -> Values:
        """Return the share of a period in which an asset operates on some paths, or 1 or 0 for an instant."""
        if not (record := self.records.get(name)):
            return 0.0
        end, period = np.maximum(end, begin + 1e-7), self.graph.period
        stops = np.minimum(np.minimum(record.ends, record.abandoned)[points], self.closes(name, points))
        low, high = np.maximum(record.opens[points], begin), np.minimum(stops, end)
        years = np.maximum(high - low, 0.0)
        for date, paused in record.paused.items():
            if begin - period < date * period < np.max(end):
                pause = np.minimum(high, (date + 1) * period) - np.maximum(low, date * period)
                years -= paused[points] * np.maximum(pause, 0.0)
        return (years / (end - begin)).round(9)

    def links(self, name: str, points: Indices, begin: float, end: Values) -> dict[str, Values]:
        """Return the variables about other assets, for one of an asset's payments."""
        running = {
            tree.RUNNING + x: self.running(x, points, begin, end) for x in self._read(name, tree.RUNNING)
        }
        return running | {tree.BUILT + x: self.built(x, points) for x in self._read(name, tree.BUILT)}

    def _replace(self, name: str, time: float) -> None:
        """Close an asset on the paths where a replacement begins to operate now."""
        for plant in self.records[name].plants:
            plant.replace_at(time)


@dataclass
class LinkedPlant(Plant):
    lives: LinkedLives = field(init=False)
    listed: ListedChoices = field(init=False, default=())
    _covered: Values = field(
        init=False, default=1.0
    )  # the part of this payment's period before any replacement

    @cached_property
    def _is_replaced(self) -> Array:
        return np.zeros(len(self.points), dtype=bool)

    @property
    def name(self) -> str:
        return str(self.project.asset.name)

    def _variables(self, payments: Payments, index: int) -> Levels:
        variables = super()._variables(payments, index)
        begin, end = (float(evaluate(x, variables)) for x in self.project.asset.payment_period)
        closes = self.lives.closes(self.name, self.points)
        self._covered = np.clip((closes - begin) / max(end - begin, 1e-12), 0, 1)
        return {**variables, **self.lives.links(self.name, self.points, begin, np.minimum(end, closes))}

    def amounts(self, variables: Levels, share: float) -> dict[str, Values]:
        return {kind: amount * self._covered for kind, amount in super().amounts(variables, share).items()}

    def tax(self, profit: Values, rate: Values, variables: Levels, share: float) -> Values:
        if office := self.lives.offices.get(self.name):
            office.declare(float(variables[tree.T]), self.points, profit * share * self._covered, rate)
        return super().tax(profit, rate, variables, share)

    def _close(self, closing: Payments) -> None:
        is_own_end = self.lives.closes(self.name, self.points) > float(closing.times[0]) - SAME_TIME
        cost = self.project.expectations.evaluate(
            self.project.lines.closure_cost, self._variables(closing, 0)
        )
        self.enter(
            float(closing.times[0]), self.world.is_open(self.points) * is_own_end, {"closure_cost": cost}
        )

    def replace_at(self, time: float) -> None:
        """Close the asset on the paths where it is replaced at `time`, and schedule its last day."""
        lives, record = self.lives, self.lives.records[self.name]
        is_replaced = (np.abs(lives.closes(self.name, self.points) - time) < SAME_TIME) & self.world.is_open(
            self.points
        )
        among = np.flatnonzero(
            is_replaced & (time < record.ends[self.points] - SAME_TIME) & ~self._is_replaced
        )
        self._is_replaced[among] = True
        project = lives.model.members[self.name].raw(self.listed, time)
        closing, places = project.schedule.closing(self.start), self.world.in_mode[self.points]
        for place in np.unique(places[among]).tolist():
            own = among[places[among] == place]
            kept = at_points(self.fixed, own)
            share, discounts = (np.broadcast_to(x, len(places))[own] for x in (self.share, self.discounts))
            cut = LinkedPlant(self.world, project, self.points[own], self.start, kept, share, discounts)
            cut.lives = lives
            last_day = float(closing.times[0])
            lives.scene.lifetime(self.name)[1, cut.points] = last_day
            lives.scene.schedule([(last_day, AFTER_DECISION, partial(cut.write_off, closing, place))])

    def write_off(self, closing: Payments, place: int) -> None:
        """Enter the last day of a replaced asset, all of whose paths are in the mode at `place`."""
        lines, variables = self.project.lines_in(self.world.modes[place]), self._variables(closing, 0)
        amounts: dict[str, Values] = {
            x: self.project.expectations.evaluate(y, variables) for x, y in lines.on_closing.items()
        }
        self.enter(float(closing.times[0]), 1.0, amounts)
        if "depreciation" in amounts and (office := self.lives.offices.get(self.name)):
            rate = evaluate(rate_on_closing(self.project.asset, lines.tax_rate), variables)
            office.declare(float(closing.times[0]), self.points, -amounts["depreciation"], rate)
