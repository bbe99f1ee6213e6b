"""The familiar figures of a cash-flow statement: IRR, payback and levelised cost."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache

import numpy as np
from scipy.optimize import newton

from roval.models.formula.scope import Formula
from roval.models.model import Model
from roval.numerics.arrays import Array
from roval.numerics.roots import exponential_sum_roots
from roval.valuation.result_parts import Metrics
from roval.valuation.statement import Statement, statement_of


def internal_rates(times: Array, amounts: Array) -> tuple[float, ...]:
    """Every IRR, compounded annually."""
    times, places = np.unique(times.round(9), return_inverse=True)
    net = np.bincount(places, amounts)
    net[np.abs(net) < 1e-12 * np.abs(amounts).max()] = 0.0
    return tuple(float(np.expm1(root)) for root in exponential_sum_roots(net, times - times[0], 15.0))


def metrics_of(model: Model, statement: Statement, choices: Mapping[str, float]) -> Metrics:
    times, places = np.unique(statement.times.round(9), return_inverse=True)
    net, present = (
        np.bincount(places, amounts) for amounts in (statement.net, statement.net * statement.discounts)
    )
    irr = internal_rates(times, net)
    assert model.config.project
    if not statement.lines["capex"].any() and net[net != 0][:1].sum() >= 0:
        # Nothing is laid out first, so there is no return on an outlay, and nothing to pay back.
        return Metrics((), None, None, _levelised_cost(model, statement, choices))
    is_flow = model.config.project.timing == "continuous"
    years = np.bincount(places, statement.shares)
    ends = times if not is_flow else np.where(years > 0, statement.opening + np.cumsum(years), times)
    spans = years if is_flow else np.minimum(np.diff(times, prepend=times[0]), 1.0)
    paybacks = [_payback(amounts, ends - times[0], spans) for amounts in (net, present)]
    return Metrics(irr, paybacks[0], paybacks[1], _levelised_cost(model, statement, choices))


def _payback(amounts: Array, ends: Array, spans: Array) -> float | None:
    """When the running total turns positive for good, with each amount earned evenly over its span."""
    totals = np.cumsum(amounts)
    behind = np.flatnonzero(totals < -1e-12 * np.abs(amounts).max())
    if not len(behind):
        return None  # nothing is ever out of pocket
    index = behind[-1] + 1
    return float(ends[index] - spans[index] * totals[index] / amounts[index]) if index < len(totals) else None


def _levelised_cost(model: Model, statement: Statement, choices: Mapping[str, float]) -> float | None:
    """The constant price that, in place of all revenues, gives an NPV of 0 after tax."""
    project = model.config.project
    if not project or not project.energy:
        return None
    energy = float((statement.lines["energy"] * statement.discounts).sum())
    if energy <= 0:
        return None
    sold = project.energy

    @cache
    def npv(price: float) -> float:
        selling = project.model_copy(update={"revenues": {"energy": Formula(sold.text, sold.node * price)}})
        config = model.config.model_copy(update={"project": selling})
        return statement_of(Model(config, quantities=model.quantities), choices).present_value

    # The NPV rises with the price and is nearly straight, so the secant method needs few steps.
    revenues = statement.total("revenues")
    price = (float(np.sum(revenues * statement.discounts)) - statement.present_value) / energy
    better = price - npv(price) / energy
    if abs(better - price) <= 1e-9 * abs(price):
        return better
    with suppress(RuntimeError):  # no price gives an NPV of 0
        return float(newton(npv, price, x1=better, tol=1e-12 * abs(better - price), rtol=1e-9, maxiter=20))
    return None
