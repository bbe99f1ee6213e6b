"""The statement as the table in cashflows.csv."""

import math
from collections.abc import Iterator

import numpy as np

from roval.models.accounts.statement import Statement
from roval.models.case import Case
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.market.market import Market
from roval.models.plan.lines import Read
from roval.numerics.arrays import Array, Values
from roval.rows import Rows


def cashflow_table(statement: Statement, case: Case, market: Market) -> Rows:
    """Return a row for each outlay and operating year, in which net · discount_factor = present_value."""
    times, ages, shares = statement.times, statement.ages, statement.shares
    is_apart = (
        (shares == 0) & (ages > 0) & (np.abs(np.diff(times, prepend=0)) > 1e-9)
    )  # A closing that falls between two payments gets a row of its own.
    firsts = np.flatnonzero((ages == 0) | (np.diff(ages, prepend=0) != 0) | is_apart)
    counts = np.diff(firsts, append=len(ages))

    def by_row(amounts: Array) -> Array:
        return np.add.reduceat(amounts, firsts) + 0.0

    def mean(values: Array, weights: Array) -> Array:
        weights = np.where(np.repeat(by_row(weights), counts) > 0, weights, 1.0)
        return by_row(np.where(weights > 0, values, 0.0) * weights) / by_row(weights)

    net, present = by_row(statement.net), by_row(statement.net * statement.discounts)
    # A year with several payments shows the one discount factor that gives its present value.
    factors = np.divide(
        present, net, out=by_row(statement.discounts) / counts, where=(net != 0) & (counts > 1)
    )
    columns = {
        "t": mean(times, np.abs(statement.net)).round(6),
        "age": ages[firsts],
        **{name: by_row(amounts) for name, amounts in statement.lines.items()},
        "net": net,
        "discount_factor": factors,
        "present_value": present,
    }
    if calendar := case.config.calendar:
        begins = np.where(by_row(shares) > 0, statement.opening + ages[firsts] - 1, times[firsts])
        columns["year"] = np.array([calendar.moment_at(time).year for time in begins.tolist()])
    columns |= {name: mean(levels, shares) for name, levels in _expected_levels(statement, case, market)}
    latest = np.maximum.accumulate(np.where(shares > 0, np.arange(len(ages)), 0))
    columns["ebitda"] = by_row(statement.ebitda)
    columns["taxable_profit"] = by_row(statement.taxable_profit)
    columns["loss_balance"] = statement.loss_balances[latest[firsts + counts - 1]] + 0.0
    order = np.argsort(columns["t"], kind="stable")
    cells = ([x if math.isfinite(x) else None for x in column[order].tolist()] for column in columns.values())
    return Rows(tuple(columns), tuple(zip(*cells, strict=True)))


def _expected_levels(statement: Statement, case: Case, market: Market) -> Iterator[tuple[str, Array]]:
    """Yield each factor's expectation and each series' value, as every entry of the statement reads them."""
    binding, now = case.binding, tree.variable(tree.T)
    variables: dict[str, Values] = {tree.T: statement.times, tree.START: statement.start}
    for name, process in market.factors.items():
        variables[name] = np.array(
            [process.mean(process.initial, 0.0, time) for time in statement.times.tolist()]
        )
    nodes = {f"factors.{name}": tree.variable(name) for name in market.factors}
    nodes |= {f"series.{name}": tree.series_mean(name, now, now) for name in binding.series}
    for name, node in nodes.items():
        paid, once = (evaluate(binding.bound(node, x), variables) for x in (Read.PER_PAYMENT, Read.AT_START))
        yield name, np.where(statement.shares > 0, paid, once)
