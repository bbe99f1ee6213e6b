"""The rules of tax on profit: depreciation, and what a loss earns.

Expectations take the tax as a formula where they can. Everything that follows a path, be it a simulated life
or a row of expected profits, settles it in a TaxAccount.
"""

from dataclasses import dataclass

import numpy as np

from roval.models.formula import tree
from roval.models.formula.tree import ZERO, Node, apply, variable
from roval.models.plan.assets import Asset, Losses
from roval.numerics.arrays import Values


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


def tax_formula(losses: Losses, rate: Node, profit: Node) -> Node:
    """Return the tax a year as a formula.

    A balance of losses depends on the path, so under `carry_forward` this is the tax if losses were refunded.
    The difference has to be simulated.
    """
    refunded = rate * profit
    # Written so, the first term keeps its closed form, and only the lost refund has to be integrated.
    return refunded - rate * apply("min", profit, 0) if losses == "ignore" else refunded


def depreciation_share(asset: Asset) -> Node:
    """Return the share of the base that is deducted a year, as a formula of the asset's age."""
    method, age = asset.depreciation, variable(tree.AGE)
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
    life = tree.substitute(asset.life.node, {tree.T: variable(tree.START)})
    operated = apply("max", apply("min", life - age + 1, 1), 1e-9)
    return apply("min", apply("max", -age + (method.years + 1), 0) / operated, 1) / method.years
