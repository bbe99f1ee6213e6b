"""One project's cash flows on the paths that started it together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType

import numpy as np

from roval.models.accounts.payments import Payments
from roval.models.accounts.tax import TaxAccount
from roval.models.expectation.asset_value import AssetValue
from roval.models.formula import tree
from roval.models.formula.tree import ZERO
from roval.models.market.market import Levels
from roval.models.plan.lines import KINDS, taxable_profit
from roval.models.plan.modes import Mode
from roval.numerics.arrays import Array, Indices, Values, at_points
from roval.valuation.lives.scene import AFTER_DECISION, BEFORE_DECISION, Event, Scene

_RATE, _UPKEEP = "rate", "upkeep"


@dataclass
class World:
    """A scene, with the mode that one asset is in on each of its paths."""

    scene: Scene
    modes: list[Mode]  # every mode that the asset has been in, starting with running as planned
    in_mode: Indices  # the place in `modes` of each path's

    def enter_mode(self, points: Indices, mode: Mode) -> None:
        if mode not in self.modes:
            self.modes.append(mode)
        self.in_mode[points] = self.modes.index(mode)

    def sizes(self, points: Indices) -> Array:
        return np.array([mode.running_size for mode in self.modes])[self.in_mode[points]]

    def is_open(self, points: Indices) -> Array:
        return np.array([not mode.is_closed for mode in self.modes])[self.in_mode[points]]


@dataclass
class Plant:
    world: World
    project: AssetValue
    points: Indices
    start: float
    fixed: Levels  # the locked-in prices, the choices, and the quantities that are drawn once
    share: Values  # the share of the asset's cash flows that the payoff gives to the holder
    discounts: Values  # the discount factors from its start to today
    # each path's true start, where assets that ignore the date are run together from time 0
    delay: Values = 0.0
    period: float | None = None  # the time between its operating decisions, if it has any
    # the current operating year, and the yearly quantities that were drawn for it
    drawn: tuple[int, Levels] = (-1, MappingProxyType({}))

    def events(self) -> Iterator[Event]:
        project, start = self.project, self.start
        for year, share in enumerate(project.asset.spending):
            yield start + year, AFTER_DECISION, partial(self._spend, year, share)
        order = AFTER_DECISION if project.asset.timing == "start" else BEFORE_DECISION
        for payments in self._payments():
            for index in np.flatnonzero(payments.shares).tolist():
                yield float(payments.times[index]), order, partial(self._operate, payments, index)
        if project.lines.closure is not ZERO:
            closing = project.schedule.closing(start)
            yield float(closing.times[0]), AFTER_DECISION, partial(self._close, closing)

    def _payments(self) -> list[Payments]:
        schedule = self.project.schedule
        if not (self.period and schedule.continuous):
            return [self.project.payments(self.start)]
        # A continuous flow can change size on any decision date, so it is integrated period by period.
        dates = self.start + np.arange(0, sum(schedule.span(self.start)) - 1e-9, self.period)
        return [schedule.in_period(self.start, time, time + self.period, False) for time in dates.tolist()]

    def discount_at(self, time: Values) -> Values:
        return self.discounts * np.exp(-self.project.rate * (time - self.start))

    def enter(self, time: float, weight: Values, amounts: dict[str, Values]) -> None:
        scaled = {kind: weight * self.share * amount for kind, amount in amounts.items()}
        self.world.scene.ledger.enter_on_paths(self.points, time + self.delay, self.discount_at(time), scaled)

    def _variables(self, payments: Payments, index: int) -> Levels:
        scene = self.world.scene
        levels = scene.paths.levels(self.points, float(payments.times[index]))
        if self.drawn[0] != (year := math.ceil(payments.ages[index])) and scene.draws.yearly:
            if scene.is_shared:
                drawn = at_points(
                    scene.drawn_for(int(self.project.year_of_draw(self.start, year))), self.points
                )
            else:
                drawn = {**scene.draws.for_a_year(scene.paths.normals(len(self.points)))}
            self.drawn = year, drawn
        return {**levels, **self.fixed, **self.drawn[1], **payments.clock_at(index)}

    @property
    def capex(self) -> Array:
        return self.project.expectations.evaluate(
            self.project.lines.capex, {**self.fixed, tree.START: self.start}
        )

    def _spend(self, year: int, share: float) -> None:
        """Pay one instalment of the capex.

        The investment's payoff has already charged the whole capex on the day, so the first instalment gives
        that back.
        """
        is_due = 1.0 if year == 0 else self.world.is_open(self.points)
        amounts: dict[str, Values] = {"capex": self.capex * share * is_due}
        self.enter(self.start + year, 1.0, amounts | ({} if year else {"payoff": self.capex}))

    def _close(self, closing: Payments) -> None:
        cost = self.project.expectations.evaluate(
            self.project.lines.closure_cost, self._variables(closing, 0)
        )
        self.enter(float(closing.times[0]), self.world.is_open(self.points), {"closure_cost": cost})

    def _operate(self, payments: Payments, index: int) -> None:
        variables, share = self._variables(payments, index), float(payments.shares[index])
        self.enter(float(payments.times[index]), share, self.amounts(variables, share))

    def amounts(self, variables: Levels, share: float) -> dict[str, Values]:
        """Return one payment's amounts a year, by kind."""
        places = self.world.in_mode[self.points]
        present = np.flatnonzero(np.bincount(places)).tolist()
        if len(present) == 1:
            amounts = self._in_mode(self.world.modes[present[0]], variables)
        else:
            amounts = {}
            for place in present:
                among = np.flatnonzero(places == place)
                for kind, own in self._in_mode(self.world.modes[place], at_points(variables, among)).items():
                    np.asarray(amounts.setdefault(kind, np.zeros(len(places))))[among] = own
        rate, upkeep = amounts.pop(_RATE), amounts.pop(_UPKEEP, None)
        if self.project.lines.tax_rate is not ZERO:
            amounts["tax"] = self.tax(taxable_profit(amounts), rate, variables, share)
        if upkeep is not None:  # It is after tax, so it joins the costs only now.
            amounts["costs"] = amounts.get("costs", 0.0) + upkeep
        return amounts

    def _in_mode(self, mode: Mode, variables: Levels) -> dict[str, Values]:
        """Return the amounts before tax of the paths in one mode, with the tax rate and any upkeep."""
        lines, upkeep = self.project.lines_in(mode), self.project.asset.upkeep
        nodes = {
            x: node for x, node in lines.by_kind.items() if x != "tax" and (KINDS[x].cash or KINDS[x].taxable)
        }
        nodes[_RATE] = lines.tax_rate if mode.running_size or lines.taxable is not ZERO else ZERO
        if mode.is_paused and upkeep:
            nodes[_UPKEEP] = tree.substitute(lines.resolved(upkeep.node), {tree.SIZE: tree.number(mode.size)})
        return {kind: self.project.expectations.evaluate(node, variables) for kind, node in nodes.items()}

    def new_tax_account(self) -> TaxAccount:
        assert self.project.lines.tax
        return TaxAccount(self.project.lines.tax.losses)

    tax_account = cached_property(new_tax_account)

    def tax(self, profit: Values, rate: Values, variables: Levels, share: float) -> Values:
        return self.tax_account.settle(profit, rate, share)
