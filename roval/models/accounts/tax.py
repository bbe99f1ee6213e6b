"""The rules of tax on profit: depreciation, and what a loss earns.

Expectations take the tax as a formula where they can. Everything that follows a path, be it a simulated life
or a row of expected profits, settles it in a TaxAccount.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from roval.errors import Fault, InputError
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate_finite
from roval.models.formula.tree import ZERO, Node, apply, variable
from roval.models.plan.assets import Asset, Losses
from roval.models.plan.lines import Written
from roval.numerics.arrays import Values

_AGE = variable(tree.AGE)


@dataclass
class TaxAccount:
    """A company's standing with the tax office, on one path or on many at once."""

    losses: Losses
    balance: Values = 0.0  # of the losses that are carried forward

    def taxed_profit(self, profit: Values, share: float) -> Values:
        """Return the part of a period's profit that is taxed, and update the balance of losses.

        Both profits are amounts a year, and the period is `share` of a year long.
        """
        if self.losses == "refund":
            return profit
        if self.losses == "ignore" or not share:
            return np.maximum(profit - self.balance, 0.0)
        # A regression runs this on long arrays, so it works in place where it can.
        left = np.asarray(self.balance - (profit if share == 1 else share * profit))
        self.balance = np.maximum(left, 0.0)
        taxed = np.subtract(self.balance, left, out=left)
        return taxed if share == 1 else taxed / share

    def settle(self, profit: Values, rate: Values, share: float) -> Values:
        """Return a period's tax as an amount a year, and update the balance of losses."""
        return rate * self.taxed_profit(profit, share)


def check_rate(rate: Written, known: Mapping[str, Values]) -> None:
    """Refuse a tax rate that leaves the range from 0 to 1 at these inputs."""
    rates = evaluate_finite(rate.node, known, rate.key, rate.text)
    if np.any((rates < 0) | (rates > 1)):
        message = (
            f"must stay from 0 to 1, but runs from {rates.min():g} to {rates.max():g}. Write 25% or 0.25"
        )
        raise InputError(Fault(message, key=rate.key, excerpt=rate.text))


def tax_formula(losses: Losses, rate: Node, profit: Node) -> Node:
    """Return the tax a year as a formula.

    A balance of losses depends on the path, so under `carry_forward` this is the tax if losses were refunded.
    The difference has to be simulated.
    """
    refunded = rate * profit
    # Written so, the first term keeps its closed form, and only the lost refund has to be integrated.
    return refunded - rate * apply("min", profit, 0) if losses == "ignore" else refunded


def depreciation_share(asset: Asset, age: Node = _AGE, life: Node | None = None) -> Node:
    """Return the share of a base that is deducted a year. An expansion gives its own `age` and `life`."""
    method, life = asset.depreciation, life or tree.as_at_start(asset.life.node, frozenset())
    if method is None:
        return ZERO
    if method.declining:
        return apply("**", 1 - method.declining, apply("max", apply("ceil", age), 1) - 1) * method.declining
    if method.years is None:
        share = ZERO
        for year, part in reversed(list(enumerate(method.schedule, 1))):
            share = apply("where", apply("<=", age, year), part, share)
        return share
    if asset.timing == "continuous":
        return apply("<=", age, method.years) / method.years
    # A fractional last year is already counted pro rata, so the share is of the part that is operated.
    operated = apply("max", apply("min", life - age + 1, 1), 1e-9)
    return apply("min", apply("max", -age + (method.years + 1), 0) / operated, 1) / method.years


def years_paid_for(asset: Asset, years: Node) -> Node:
    """Return how many of the first `years` of operation have been paid for when a decision is taken then."""
    if asset.timing != "continuous":
        count = asset.payments_per_year
        years = apply("floor" if asset.timing == "end" else "ceil", years * count) / count
    return apply("max", years, 0)


def operating_year(asset: Asset, years: Node) -> Node:
    """Return the `age` of a payment that falls `years` after operation began."""
    if asset.timing == "continuous":
        return years
    return apply("ceil", years) if asset.timing == "end" else apply("floor", years) + 1


def share_deducted(asset: Asset, years: Node, life: Node) -> Node:
    """Return the share of a base that has been deducted after `years`. It sums `depreciation_share`."""
    method = asset.depreciation
    assert method
    if rate := method.declining:
        whole = apply("floor", years)
        return apply("**", 1 - rate, whole) * ((years - whole) * rate - 1) + 1
    if method.years is None:
        points = enumerate(accumulate(method.schedule, initial=0.0))
        return apply("curve", years, *(x for point in points for x in point))
    full, part = divmod(method.years, 1)
    if asset.timing == "continuous" or not part:
        return apply("min", years / method.years, 1)
    # The part of a year that is left is spread over as much of that year as is operated.
    spread = apply("max", apply("min", life - full, 1), part)
    last = apply("min", apply("max", years - full, 0) / spread, 1) * part
    return (apply("min", years, full) + last) / method.years
