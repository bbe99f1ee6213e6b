"""Amounts that would come out differently inside `mean(...)`.

A bare series is its mean over the period, and a formula of t is read on the day of payment. So a product of
two hourly series, a cap on one, or a seasonal curve is not what the hours of that period would add up to.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from roval.models.accounts.cash_flows import CashFlows
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.tree import CLOCK, Node
from roval.models.market.market import Levels
from roval.models.plan.binding import Binding
from roval.models.plan.lines import Read, Written
from roval.models.series.decision_calendar import COMMON_YEAR
from roval.numerics.arrays import Array
from roval.valuation.committed import CommittedValuation
from roval.valuation.intent.doubt import MATERIAL, Doubt, consequence, differs, which
from roval.valuation.intent.expected_prices import expected_levels, scattered_levels
from roval.valuation.valuation import Valuation

_PAYDAY = "@payday"  # The time in a part that is read once, even inside the mean.
_STEADY_CHANGE = 0.1  # An index changes by at most this share within one period.
_MOST_DATES = 400


class _Totals(NamedTuple):
    """An amount's total as it is written, and inside mean()."""

    plain: float
    averaged: float
    allows_for_spread: bool  # If this is false, the totals are at expected prices.

    @property
    def basis(self) -> str:
        return "Allowing for the spread of prices" if self.allows_for_spread else "At expected prices"


def _bent_factors(*roots: Node) -> list[str]:
    """Return the variables that stand under a cap, a floor or another function that is not linear."""
    bent = (x for x in tree.walk(*roots) if x.args and x.op not in ("+", "-", "*", "/"))
    return sorted({name for node in bent for name in node.variables})


class _Periods:
    """The periods that some amounts are paid for, with the weight of each in their total."""

    def __init__(
        self, valuation: CommittedValuation, known: Levels, begins: Array, ends: Array, weights: Array
    ) -> None:
        self.binding, self.levels = valuation.case.binding, expected_levels(valuation.model)
        self.model = valuation.model
        self.known, self.weights = {**known, _PAYDAY: known[tree.T]}, weights
        self.moments = begins + (ends - begins) * (np.arange(25)[:, None] + 0.5) / 25

    def total(self, bound: Node, scattered: Sequence[str] = ()) -> float:
        """Return the weighted sum of an amount, or NaN if it reads what is not known.

        It is taken at expected prices. It also gains what the spread of each `scattered` factor adds on its
        own, as a floor that the expected price never meets is still worth something.
        """
        central = self._total_at(bound, self.levels)
        return central + sum(
            chance * (self._total_at(bound, self.levels | levels) - central)
            for factor in scattered
            for chance, levels in scattered_levels(self.model, factor)
        )

    def _total_at(self, bound: Node, levels: Mapping[str, Node]) -> float:
        node = tree.substitute(bound, levels)
        if not node.variables <= self.known.keys():
            return np.nan
        return float(np.where(self.weights > 0, evaluate(node, self.known) * self.weights, 0.0).sum())

    def _is_steady(self, node: Node) -> bool:
        """Whether a formula of time is meant for the day of payment: an index, or a table of those days."""
        if node.op == "curve" and node.args[0].name == tree.T:
            knots, days = np.array([x.value for x in node.args[1::2]]), np.asarray(self.known[tree.T])
            if np.array_equal(
                *(x[(x >= knots[0]) & (x >= days[0]) & (x <= knots[-1])] for x in (knots, days))
            ):
                return True
        values = evaluate(node, {**self.known, tree.T: self.moments})
        steps = np.diff(values, axis=0)
        is_monotone = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
        return bool(
            np.all(is_monotone & (np.ptp(values, axis=0) <= _STEADY_CHANGE * np.abs(values).max(axis=0)))
        )

    def _with_steady_parts_held(self, root: Node) -> Node:
        def held(node: Node) -> Node | None:
            if tree.T not in node.variables or node.op in ("mean", "period_mean"):
                return node
            if not node.variables <= CLOCK or any(x.op in ("mean", "period_mean") for x in tree.walk(node)):
                return None
            if node.variables <= self.known.keys() and self._is_steady(node):
                return tree.substitute(node, {tree.T: tree.variable(_PAYDAY)})
            return None if node.op in ("*", "/") else node

        return tree.rewrite(root, held)

    def figures(self, formula: Written) -> _Totals | None:
        """Return an amount's totals as written and inside mean(), or None if they nearly agree.

        A steady index such as `1.02 ** t` is meant for the day of payment, so a gap that comes from it alone
        does not count.
        """
        read = {name.removeprefix(tree.AT_START) for name in formula.node.variables}
        quotes = {
            name: self._with_steady_parts_held(x) for name, x in self.binding.quotes.items() if name in read
        }
        node = self._with_steady_parts_held(formula.node)
        if all(tree.MOMENT not in tree.at_each_moment(x).variables for x in (node, *quotes.values())):
            return None

        def differing(binding: Binding, each: Node, scattered: Sequence[str]) -> _Totals | None:
            plain, averaged = (
                self.total(binding.bound(x, formula.read), scattered) for x in (each, tree.period_mean(each))
            )
            is_noticeable = differs(plain, averaged, 1e-9 * float(self.weights.sum()))
            return _Totals(plain, averaged, bool(scattered)) if is_noticeable else None

        bent = [name for name in _bent_factors(formula.node) if scattered_levels(self.model, name)]
        for scattered in ([], bent) if bent else ([],):
            if differing(replace(self.binding, quotes=quotes), node, scattered) and (
                totals := differing(self.binding, formula.node, scattered)
            ):
                return totals
        return None


def unaveraged_amounts(valuation: Valuation) -> Iterator[Doubt]:
    yield from unaveraged_lines(valuation, partial(_effect_of_a_shift, valuation))
    if valuation.plan.has_own_states and valuation.plan.period:
        yield from _of_the_decisions(valuation, _timed(valuation.case.binding))


def unaveraged_lines(
    valuation: CommittedValuation, effect_of: Callable[[float], str | None]
) -> Iterator[Doubt]:
    """Yield the doubts about an asset's lines.

    `effect_of` says what a shift in its NPV could do to the result.
    """
    binding, asset = valuation.case.binding, valuation.plan.asset
    tax_rate = binding.written.tax.rate if binding.written.tax else None
    lines = [x for x in _timed(binding) if x.read is Read.PER_PAYMENT and x is not tax_rate]
    if lines and asset and asset.timing != "continuous":
        yield from _of_the_asset(valuation, lines, effect_of)


def _timed(binding: Binding) -> list[Written]:
    """Return the formulas that can change within a period."""
    return [
        formula
        for formula in binding.written.formulas
        if tree.T in formula.node.variables or not formula.node.variables.isdisjoint(binding.quotes)
    ]


def _doubt(formula: Written, figures: str, effect: str | None) -> Doubt:
    key = formula.key
    parts = key.split(".")
    labels = {"project": parts[-1], "assets": f"the {parts[-1]} of {parts[1]}"}
    label = labels.get(parts[0], ".".join(parts[2:]))
    warning = (
        f"is worked out once a period, and not for each row or moment in it{which(effect)}. "
        f"{figures}. For that, write mean({formula.text}). "
        "If the period's mean of a series is meant, write mean() around that series alone"
    )
    return Doubt(key, warning, effect and f"averaging {label} within each period {effect}")


def _of_the_asset(
    valuation: CommittedValuation, lines: Sequence[Written], effect_of: Callable[[float], str | None]
) -> Iterator[Doubt]:
    statement, plan, binding = valuation.statement, valuation.plan, valuation.case.binding
    assert statement and plan.asset and binding.written.asset
    payments = valuation.model.project_for(valuation.planned_choices)[0].payments(statement.start)
    places = np.flatnonzero(statement.ages)[: len(payments.times)]
    weights, factors = (
        (statement.chance * statement.shares * statement.discounts)[places],
        frozenset(plan.moving),
    )
    begins = payments.times - (plan.asset.timing == "end") / plan.asset.payments_per_year
    periods = _Periods(
        valuation, {**payments.clock, **valuation.planned_choices}, begins, begins + payments.shares, weights
    )
    as_written = CashFlows.of(plan.asset, plan.tax, factors, {})
    periods.levels |= {name: tree.substitute(x, periods.levels) for name, x in as_written.fixed.items()}
    found = {formula: totals for formula in lines if (totals := periods.figures(formula))}
    if not found:
        return
    means = {x.key: binding.bound(tree.period_mean(x.node), x.read) for x in found}
    averaged = plan.with_formulas(lambda formula: formula.with_node(means.get(formula.key, formula.node)))
    assert averaged.asset
    meant = CashFlows.of(averaged.asset, averaged.tax, factors, {})
    bent = _bent_factors(*(formula.node for formula in found))
    shift = periods.total(meant.net, bent) - periods.total(as_written.net, bent)
    effect, npv = effect_of(shift), valuation.npv
    for formula, totals in found.items():
        figures = (
            f"{totals.basis} its present value is {totals.plain:.6g}, and {totals.averaged:.6g} when averaged"
        )
        if npv is not None and shift:
            figures += f". The npv would be about {npv + shift:.6g} in place of {npv:.6g}"
        yield _doubt(formula, figures, None if formula == binding.written.asset.energy else effect)


def _effect_of_a_shift(valuation: Valuation, shift: float) -> str | None:
    """Say what it could do to the result if investing were worth `shift` more."""
    value, decision = valuation.option_value, valuation.decision
    if valuation.plan.is_owned:
        return consequence(valuation, shift, False)
    if not valuation.plan.may_defer and not valuation.plan.has_own_states:
        return consequence(valuation, shift, (value >= 0) != (value + shift >= 0))
    if decision == "reject" and (valuation.npv or 0.0) + shift < 0:
        return None
    may_turn = (shift > 0) == (decision in ("wait", "reject")) and abs(shift) >= valuation.solution.lead
    return consequence(valuation, shift, may_turn)


def _of_the_decisions(valuation: Valuation, timed: Sequence[Written]) -> Iterator[Doubt]:
    plan, series = valuation.plan, valuation.case.binding.series.values()
    assert plan.period and plan.has_own_states
    has_finer_rows = any(each.shortest_row < 0.9 * plan.period * COMMON_YEAR for each in series)
    last = round(plan.years / plan.period)
    known = {x.name: (x.low + x.high) / 2 for x in valuation.solution.graph.stocks} | {tree.AMOUNT: 1.0}
    for formula in timed:
        key, is_flow = formula.key, formula.read is Read.PER_PERIOD
        if not is_flow and not (has_finer_rows and key.endswith((".payoff", ".cost"))):
            continue
        dates = np.arange(is_flow, last + 1)
        if window := next((x for x in plan.windows if x.key == key.rpartition(".")[0]), None):
            latest = plan.years if window.latest is None else window.latest
            dates = dates[
                (dates >= window.earliest / plan.period - 1e-6) & (dates <= latest / plan.period + 1e-6)
            ]
        if not len(dates):
            continue
        # The stride is a prime, so that it does not keep meeting the same hour of the day.
        times = plan.period * dates[:: next(x for x in (1, 5, 23, 251) if len(dates) <= x * _MOST_DATES)]
        # An action is paid on its date, so only its series are about the period.
        begins = times - plan.period * is_flow
        periods = _Periods(
            valuation, {**known, tree.T: times}, begins, times, np.full(len(times), 1 / len(times))
        )
        if totals := periods.figures(formula):
            plain, averaged, _ = totals
            is_material = abs(averaged - plain) > MATERIAL * max(abs(plain), abs(averaged))
            effect = f"could change the value by over {MATERIAL:.0%}" if is_material else None
            figures = f"{totals.basis} it comes to {plain:.6g}{' a year' * is_flow} over all dates, "
            figures += f"and {averaged:.6g} when averaged"
            yield _doubt(formula, figures, effect)
