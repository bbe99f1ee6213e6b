"""The ledger of expected cash flows for the plan with no flexibility."""

import numpy as np

from roval.models.accounts.ledger import Ledger
from roval.models.accounts.payments import SAME_TIME, Payments
from roval.models.plan.lines import taxable_profit
from roval.numerics.arrays import Array


class Statement(Ledger):
    """A ledger with an entry for each stage, instalment of capex and payment, and then the closing.

    Amounts are weighted by the chance of passing the stages before them.
    """

    def __init__(self, start: float, opening: float, chance: float, rate: float, assets_rate: float) -> None:
        super().__init__()
        self.start, self.opening = start, opening  # the times of investing, and of beginning to operate
        self.chance = chance  # of reaching the investment
        self._rates = rate, assets_rate

    def enter_payments(self, payments: Payments, yearly: dict[str, Array], loss_balances: Array) -> None:
        """Enter the asset's operation, from each line's amount a year at each payment."""
        lines = {name: self.chance * payments.shares * amounts for name, amounts in yearly.items()}
        terms = {"age": np.ceil(payments.ages), "share": payments.shares}
        self.enter(payments.times, {**lines, **terms, "loss_balance": self.chance * loss_balances})

    def enter_closing(self, closing: Payments, lines: dict[str, Array]) -> None:
        age = np.maximum(np.ceil(closing.ages - SAME_TIME), 1)
        self.enter(closing.times, {**{name: self.chance * x for name, x in lines.items()}, "age": age})

    def scaled(self, chance: float) -> "Statement":
        """Return the statement with every amount weighted by a further chance."""
        if chance == 1:
            return self
        other = Statement(self.start, self.opening, self.chance * chance, *self._rates)
        amounts = self.lines | {"loss_balance": self.loss_balances}
        other.enter(
            self.times, {x: chance * y for x, y in amounts.items()} | {"age": self.ages, "share": self.shares}
        )
        return other

    @property
    def ages(self) -> Array:
        """Each entry's operating year, which is 0 for the stages and the capex."""
        return self.column("age")

    @property
    def shares(self) -> Array:
        """The share of a year that each entry covers, which is 0 for what is paid once."""
        return self.column("share")

    @property
    def loss_balances(self) -> Array:
        return self.column("loss_balance")

    @property
    def discounts(self) -> Array:
        """Each entry's discount factor to today. From the investment on, the asset's own rate applies."""
        (before, after), times = self._rates, self.times
        return np.exp(-before * np.minimum(times, self.start) - after * np.maximum(times - self.start, 0))

    @property
    def ebitda(self) -> Array:
        return self.total("revenues") - self.total("costs")

    @property
    def taxable_profit(self) -> Array:
        return np.asarray(taxable_profit(self.by_kind, 0 * self.times))

    @property
    def present_value(self) -> float:
        return float((self.net * self.discounts).sum())
