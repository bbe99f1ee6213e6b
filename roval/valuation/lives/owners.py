"""The plan with no flexibility on each path, as its owners and its lender see it."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from roval.models.accounts.financing import FinancedPlan
from roval.models.accounts.ledger import Ledger
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.market.market import Levels
from roval.models.plan.lines import net_cash
from roval.numerics.arrays import Array, Indices, Values
from roval.valuation.lives.plant import Plant

# IRRs are bracketed on this grid of log(1 + rate). It runs from about −99% to 2,000%, and is finest near 0.
_GROWTHS = 0.1 * np.sinh(np.linspace(-4.5, 4.1, 140))


class OwnersLedger(Ledger):
    """A ledger that also keeps, by path, the owners' cash and the earnings in each year of the loan."""

    def __init__(self, plan: FinancedPlan, count: int) -> None:
        super().__init__(count)
        self.plan = plan
        self.equity: dict[float, Array] = defaultdict(lambda: np.zeros(count))
        self.cover = np.zeros((len(plan.cover), count))
        self.has_built = np.zeros(count, dtype=bool)

    def enter_on_paths(
        self, paths: Indices, time: Values, discounts: Values, amounts: dict[str, Values]
    ) -> None:
        super().enter_on_paths(paths, time, discounts, amounts)
        if "decisions" in amounts:  # These are the stages' costs.
            self.pay_owners(paths, time, amounts["decisions"])

    def pay_owners(self, points: Indices, time: Values, amount: Values) -> None:
        self.equity[round(float(np.max(time)), 9)][points] += amount

    def lowest_covers(self) -> Array:
        """Return the lowest DSCR of the years with debt service, on each path that builds.

        With no loan it is empty.
        """
        paying = self.plan.loan.paying
        if not paying.any():
            return np.zeros(0)
        return np.asarray(
            (self.cover[paying] / self.plan.loan.service[paying, None]).min(axis=0)[self.has_built]
        )

    def falls_short(self) -> Array:
        """Mark the built paths that earn less than is due in a year of the loan, even if that is 0."""
        return np.asarray(self.plan.loan.is_short(self.cover.T[self.has_built]).any(axis=1))

    def equity_returns(self) -> Array:
        """Return each path's highest IRR.

        It is −100% if no rate repays the owners, and infinite if every rate does.
        """
        built = np.flatnonzero(self.has_built)
        for line, dates, amounts in self.plan.loan_entries:
            for time, amount in zip(dates, amounts, strict=True):
                self.pay_owners(built, time, net_cash({line: amount}))
        times = np.array(sorted(self.equity))
        flows = np.array([self.equity.pop(time) for time in times.tolist()])
        return highest_rates(times - times[0], flows)


def highest_rates(times: Array, flows: Array) -> Array:
    """Return the highest IRR of each column of `flows`, which is [time, path].

    A grid of rates brackets each root, and secant steps settle it.
    """
    exponents = -np.outer(_GROWTHS, times)
    gains = np.exp(exponents - exponents.max(axis=1, keepdims=True)) @ flows > 0
    last = len(_GROWTHS) - 1 - gains[::-1].argmax(axis=0)
    bracket = [_GROWTHS[np.minimum(last + side, len(_GROWTHS) - 1)] for side in (0, 1)]

    def worth(growth: Array) -> Array:
        return np.asarray(sum(flow * np.exp(-time * growth) for time, flow in zip(times, flows, strict=True)))

    older, newer = bracket
    before = worth(older)
    for _ in range(4):
        now = worth(newer)
        step = now * (newer - older) / np.where(now == before, np.inf, now - before)
        older, before, newer = newer, now, np.clip(newer - step, bracket[0], bracket[1])
    return np.where(gains[-1], np.inf, np.where(gains.any(axis=0), np.expm1(newer), -1.0))


@dataclass
class GearedPlant(Plant):
    """A plant that also settles the owners' tax, in a second account where the interest is deducted."""

    geared_account = cached_property(Plant.new_tax_account)
    _owners_tax: dict[str, Values] = field(default_factory=dict, init=False)

    @property
    def ledger(self) -> OwnersLedger:
        assert isinstance(self.world.scene.ledger, OwnersLedger)
        return self.world.scene.ledger

    def tax(self, profit: Values, rate: Values, variables: Levels, share: float) -> Values:
        interest = evaluate(self.ledger.plan.interest, variables)
        self._owners_tax = {"tax": self.geared_account.settle(profit - interest, rate, share)}
        return super().tax(profit, rate, variables, share)

    def amounts(self, variables: Levels, share: float) -> dict[str, Values]:
        amounts, ledger = super().amounts(variables, share), self.ledger
        if (year := int(np.ceil(variables[tree.AGE])) - 1) < len(ledger.cover):
            earned = amounts.get("revenues", 0.0) - amounts.get("costs", 0.0)
            ledger.cover[year, self.points] += share * earned
        return amounts

    def enter(self, time: float, weight: Values, amounts: dict[str, Values]) -> None:
        super().enter(time, weight, amounts)
        own = {kind: self._owners_tax.get(kind, x) for kind, x in amounts.items() if kind != "payoff"}
        self.ledger.has_built[self.points] = True
        self.ledger.pay_owners(self.points, time + self.delay, weight * net_cash(own))
