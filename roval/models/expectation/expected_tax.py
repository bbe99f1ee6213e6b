"""Tax with losses carried forward, simulated from one point."""

import math
from typing import NamedTuple

import numpy as np

from roval.models.accounts.payments import Payments
from roval.models.accounts.tax import TaxAccount
from roval.models.expectation.streams import Expectations
from roval.models.formula.tree import Node
from roval.models.market.market import Levels
from roval.models.market.sampling import pair_means
from roval.numerics.arrays import Array

_OFFSET_PATHS, _BISECTIONS = 4096, 30
_SAMPLE_PATHS = 1024


class ExpectedTax(NamedTuple):
    amounts: Array  # the tax a year, at each payment
    balances: Array  # the balance of losses after each payment
    error: float  # the standard error of the tax's present value


def expected_tax(
    expectations: Expectations, payments: Payments, levels: Levels, refunded: Array, paths: int
) -> ExpectedTax:
    """Simulate each payment's expected tax with losses carried forward.

    `refunded` is its known mean if losses were refunded, which serves as a control variate.
    """
    amounts, balances, noise = [], [], np.zeros(paths // 2)
    path = expectations.loss_paths.along(payments, levels, paths)
    for taxed, known, weight in zip(
        expectations.taxes(path, payments), refunded, payments.weights, strict=True
    ):
        paid, control = (pair_means(np.broadcast_to(x, paths)) for x in (taxed.paid, taxed.refunded))
        centred, mean = control - control.mean(), float(paid.mean())
        spread = float((centred**2).sum())
        slope = float((centred * paid).sum()) / spread if spread > 1e-18 * float((control**2).sum()) else 0.0
        amounts.append(mean * _growth(slope * (known - control.mean()) / mean) if mean > 0 else mean)
        balances.append(float(np.mean(taxed.balance)))
        noise += weight * (paid - slope * control)
    return ExpectedTax(np.array(amounts), np.array(balances), float(noise.std()) / math.sqrt(len(noise)))


def _growth(correction: float) -> float:
    """Return 1 + correction, bent so that it cannot turn a small tax negative, and capped."""
    return min(1 + correction, math.e) if correction > -0.5 else math.exp(2 * correction + 1) / 2


def equivalent_offsets(expectations: Expectations, payments: Payments, levels: Levels) -> list[float]:
    """Return, by payment, the fixed loss that gives the same expected tax as the uncertain balance.

    It is an amount a year, set against that payment's taxable profit.
    """
    offsets: list[float] = []
    account = TaxAccount("carry_forward")
    path = expectations.loss_paths.along(payments, levels, _OFFSET_PATHS)
    for variables, share in zip(path, payments.shares, strict=True):
        taxable = expectations.evaluate(expectations.lines.taxable, variables)
        own = np.asarray(account.balance) / (share or 1.0)
        taxed, low, high = np.mean(account.taxed_profit(taxable, share)), float(own.min()), float(own.max())
        for _ in range(_BISECTIONS if high > low and taxed > 0 else 0):
            middle = (low + high) / 2
            low, high = (middle, high) if np.maximum(taxable - middle, 0).mean() > taxed else (low, middle)
        offsets.append(high if taxed > 0 else max(float(own.mean()), float(taxable.max()), 0.0))
    return offsets


class TaxSample:
    """An asset's taxable profits on simulated paths, from which its tax at other sizes is worked out.

    `planned` is each payment's mean tax with the true balance of losses, and `assumed` is that by the
    engine's formula.
    """

    def __init__(
        self, expectations: Expectations, payments: Payments, levels: Levels, assumed: Node, discounts: Array
    ) -> None:
        nodes, rows = (expectations.lines.taxable, expectations.lines.tax_rate, assumed), []
        for variables in expectations.loss_paths.along(payments, levels, _SAMPLE_PATHS):
            rows.append([np.broadcast_to(expectations.evaluate(x, variables), _SAMPLE_PATHS) for x in nodes])
        taxable, self._rates, taxes = np.reshape(rows, (-1, len(nodes), _SAMPLE_PATHS)).swapaxes(0, 1)
        self._profits, self._discounts = payments.shares[:, None] * taxable, discounts[:, None]
        self.assumed: Array = payments.shares * taxes.mean(axis=1)
        self.planned: Array = (self._rates * self._taxed(np.ones(len(rows)))).mean(axis=1)

    def _taxed(self, sizes: Array) -> Array:
        """Return each payment's taxed profit on each path, for a plant that is run at `sizes`."""
        account = TaxAccount("carry_forward")
        taxed = [account.taxed_profit(profit, 1.0) for profit in sizes[:, None] * self._profits]
        return np.array(taxed).reshape(self._profits.shape)

    def marginal_tax(self, sizes: Array) -> Array:
        """Return each payment's mean planned profit, times the marginal tax rate at these `sizes`.

        One more unit of profit uses up a unit of losses, so it is taxed when tax is next paid.
        """
        at_once = self._rates * self._discounts
        rates = np.where(self._taxed(sizes) > 0, at_once, np.nan)
        for index in reversed(range(len(rates))):
            later = rates[index + 1] if index + 1 < len(rates) else 0.0
            rates[index] = np.where(np.isnan(rates[index]), later, rates[index])
        # Where the tax rate rises, the marginal rates are held down so that they never overstate the tax.
        rates = np.minimum.accumulate(np.minimum(rates, at_once))
        return np.asarray((rates / self._discounts * self._profits).mean(axis=1))
