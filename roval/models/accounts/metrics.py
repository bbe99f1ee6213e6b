"""The familiar figures of a cash-flow statement: IRR, payback and levelised cost."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from roval.models.accounts.statement import Statement
from roval.numerics.arrays import Array
from roval.numerics.roots import exponential_sum_roots


@dataclass(frozen=True)
class Metrics:
    """The usual figures of the plan with no flexibility, on its expected cash flows.

    Paybacks count from its first outlay.
    """

    irr: tuple[float, ...]
    payback: float | None
    discounted_payback: float | None
    lcoe: float | None


def internal_rates(times: Array, amounts: Array) -> tuple[float, ...]:
    """Return every IRR, compounded annually."""
    times, places = np.unique(times.round(9), return_inverse=True)
    net = np.bincount(places, amounts)
    net[np.abs(net) < 1e-12 * np.abs(amounts).max()] = 0.0
    return tuple(float(np.expm1(root)) for root in exponential_sum_roots(net, times - times[0], 15.0))


def metrics_of(statement: Statement, is_flow: bool, npv_at_price: Callable[[float], float]) -> Metrics:
    """Read the metrics off a statement. `is_flow` says that its amounts are paid continuously.

    `npv_at_price` gives the NPV if selling the energy at one constant price were the only revenue.
    """
    times, places = np.unique(statement.times.round(9), return_inverse=True)
    net, present = (
        np.bincount(places, amounts) for amounts in (statement.net, statement.net * statement.discounts)
    )
    irr = internal_rates(times, net)
    if not statement.lines["capex"].any() and net[net != 0][:1].sum() >= 0:
        # Nothing is laid out first, so there is no return on an outlay, and nothing to pay back.
        return Metrics((), None, None, _levelised_cost(statement, npv_at_price))
    years = np.bincount(places, statement.shares)
    ends = times if not is_flow else np.where(years > 0, statement.opening + np.cumsum(years), times)
    spans = years if is_flow else np.minimum(np.diff(times, prepend=times[0]), 1.0)
    paybacks = [_payback(amounts, ends - times[0], spans) for amounts in (net, present)]
    return Metrics(irr, paybacks[0], paybacks[1], _levelised_cost(statement, npv_at_price))


def _payback(amounts: Array, ends: Array, spans: Array) -> float | None:
    """Return when the running total turns positive for good, with each amount earned evenly over its span."""
    totals = np.cumsum(amounts)
    behind = np.flatnonzero(totals < -1e-12 * np.abs(amounts).max())
    if not len(behind):
        return None  # Nothing is ever out of pocket.
    index = behind[-1] + 1
    return float(ends[index] - spans[index] * totals[index] / amounts[index]) if index < len(totals) else None


def _levelised_cost(statement: Statement, npv_at_price: Callable[[float], float]) -> float | None:
    """Return the constant price that, in place of all revenues, gives an NPV of 0 after tax."""
    energy, npv = float((statement.total("energy") * statement.discounts).sum()), cache(npv_at_price)
    if energy <= 0:
        return None
    # The NPV rises with the price and is nearly straight, so the secant method needs few steps.
    revenues = statement.total("revenues")
    price = (float(np.sum(revenues * statement.discounts)) - statement.present_value) / energy
    better = price - npv(price) / energy
    if abs(better - price) <= 1e-9 * abs(price):
        return better
    from scipy.optimize import newton  # It is slow to import, and seldom needed.

    with suppress(RuntimeError):  # It may be that no price gives an NPV of 0.
        return float(newton(npv, price, x1=better, tol=1e-12 * abs(better - price), rtol=1e-9, maxiter=20))
    return None
