"""Binding a plan's formulas: each series gets the period that it covers, and each price gets its curve.

A factor with `expected` is the curve times a shock of mean 1, or plus a shock of mean 0. Under the factor's
name the engines see only the shock, scaled to equal today's price. Its quote is the formula of the price.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from roval.errors import Fault, InputError
from roval.models.config.processes.diffusions import DiffusionConfig
from roval.models.config.schema import Config
from roval.models.formula import tree
from roval.models.formula.corners import corners
from roval.models.formula.tree import Node, variable
from roval.models.plan.assets import Asset
from roval.models.plan.lines import Read, Written
from roval.models.plan.plan import Plan
from roval.models.plan.route import routed
from roval.models.series.averaging import averaged
from roval.models.series.decision_calendar import COMMON_YEAR, STEPS, DecisionCalendar
from roval.models.series.series import Series
from roval.reading.dates.zones import DAY

_NOW = variable(tree.T)
Window = tuple[Node, Node]


@dataclass(frozen=True)
class ShockMean:
    """What a shock is expected to be, as a function of time. A formula reads it as it reads a series."""

    shock: DiffusionConfig

    def __hash__(self) -> int:
        return hash(repr(self.shock))

    def mean(self, begin: Any, end: Any) -> Any:
        law = self.shock.law(None)
        return law.mean(law.initial, 0.0, begin)


@dataclass(frozen=True)
class Binding:
    written: Plan
    series: Mapping[str, Series]
    quotes: Mapping[str, Node]  # for the factors that have `expected`. Their series are not yet bound.
    every: DecisionCalendar | None  # the decision dates that `horizon.every` or `until` asks for
    dates: DecisionCalendar | None  # the same, or those that 365 or 8,760 decisions a year stand for
    links: Mapping[str, Node] = field(default_factory=dict)  # what the variables about other assets stand for

    def calendar_time(self, time: Node) -> Node:
        """Return the calendar's t for one of the engines' evenly spaced times."""
        return tree.series_mean(self.dates, time, time) if self.dates else time

    def bound(self, node: Node, read: Read) -> Node:
        """Return a formula as the valuation reads it."""
        asset, period, uneven = self.written.asset, self.written.period or 0.0, self._uneven_dates
        if read is Read.PER_PAYMENT:
            return self._bound(node, self._timed_asset.payment_period, is_line=True)
        if read is Read.ON_CLOSING and asset:
            return self._bound(node, (_NOW - 1 / asset.payments_per_year, _NOW))
        # An asset's own times count from its start, so only the other formulas take t from the calendar.
        is_dated = uneven and not isinstance(uneven.step, int) and read in (Read.ON_DATE, Read.PER_PERIOD)
        now = self.calendar_time(_NOW) if is_dated else _NOW
        if read is not Read.PER_PERIOD:
            return self._bound(node, None, now)
        begin, end = self.calendar_time(_NOW - period), self.calendar_time(_NOW)
        node = self._bound(node, (begin, end), now)
        return node * ((end - begin) / period) if uneven else node

    def on_date(self, node: Node) -> Node:
        """Return a formula as it is read on a decision date, with the engines' own t."""
        return self._bound(node, None)

    def quoted(self, factor: str, time: Any, level: Any) -> Any:
        """Return a factor's price on a decision date, from the level that the engines see."""
        if factor not in self.quotes:
            return level
        from roval.models.formula.evaluate import evaluate

        return evaluate(self.on_date(variable(factor)), {tree.T: time, factor: level})

    @cached_property
    def _timed_asset(self) -> Asset:
        """The asset with its build time and its life bound, from which its periods follow."""
        asset = self.written.asset
        assert asset
        build_time, life = (
            x.with_node(self.on_date(tree.as_at_start(x.node, frozenset())))
            for x in (asset.build_time, asset.life)
        )
        return replace(asset, build_time=build_time, life=life)

    def _margin(self, written: Node) -> Node:
        """Return a dispatch's margin in the operating year that a payment falls in."""
        from roval.models.dispatch.margin import margin_node

        asset, plan = self._timed_asset, self.written
        age = tree.apply("max", tree.apply("ceil", variable(tree.AGE)), 1)
        year = (asset.opening + age - 1, asset.opening + age)
        if asset.payments_per_year == 1 and asset.timing != "continuous":
            year = asset.payment_period
        formulas = self._bound(tree.substitute(written, {tree.AGE: age}), year, averaged_at=_NOW)
        continuous = frozenset(x for x, y in plan.quantities.items() if y.distribution().is_continuous)
        anniversary = self._anniversary(is_uncertain=not formulas.variables.isdisjoint(plan.factors))
        return margin_node(formulas, *year, age, anniversary, continuous)

    def _anniversary(self, is_uncertain: bool) -> float | None:
        """Return how far into a year the first start opens, if later starts are too many to solve apart.

        Each start within a year has rows of its own, which costs far more if each needs tables over prices.
        """
        plan, most_starts = self.written, 1 if is_uncertain else 12
        if plan.starts_today or (plan.period or 0.0) > 1 / most_starts - 1e-9:
            return None
        stages = sum(plan.in_whole_periods(stage.duration) for stage in plan.required_stages)
        first = tree.number(max(plan.in_whole_periods(plan.investment.earliest), stages))
        return tree.substitute(self._timed_asset.opening, {tree.START: first}).value % 1

    @cached_property
    def _uneven_dates(self) -> DecisionCalendar | None:
        """The dates of `horizon.every`, if some lie further apart on the calendar than others."""
        if not (dates := self.every) or dates.step == STEPS["year"]:
            return None
        years = range(math.ceil(self.written.years - 1e-9))
        lengths = {dates.calendar.anniversary(x + 1) - dates.calendar.anniversary(x) for x in years}
        is_even = not isinstance(dates.step, int) and len(lengths) < 2 and not self.written.operating
        return None if is_even else dates

    def _bound(
        self,
        node: Node,
        window: Window | None,
        now: Node = _NOW,
        averaged_at: Node | None = None,
        is_line: bool = False,
    ) -> Node:
        """Give each series and mean() its period, and each price its curve.

        `window` is the period of an amount that is paid for one. Without it, and for what is read at the
        start, the period is the one that the decision date opens. `now` is what `t` stands for. Only in an
        asset's line may a mean be interpolated, as only there is the error of that measured.
        """

        def period_at(time: Node) -> Window:
            if time.name == tree.MOMENT:
                return time, time
            if window and time is _NOW:
                return window
            return self.calendar_time(time), self.calendar_time(time + (self.written.period or 0.0))

        def bound(root: Node, quotes: Mapping[str, Node], averaged_at: Node | None) -> Node:
            """Bind one part of the formula.

            `averaged_at` is the time of the innermost mean() around it, if any.
            """

            def replacement(node: Node) -> Node | None:
                name = node.name.removeprefix(tree.AT_START).removeprefix(tree.AVERAGE)
                if node.op == "period_mean" and node.args[0].op == "dispatch":
                    return self._margin(node.args[0])
                if node.op == "period_mean":
                    return averaged(
                        bound(node.args[0], quotes, node.args[1]), *period_at(node.args[1]), is_line
                    )
                if node.op == "mean":
                    source = node.args[0].source
                    is_named = isinstance(source, str)
                    return (
                        tree.series_mean(self.series[source], *period_at(node.args[1])) if is_named else node
                    )
                if name in quotes:
                    is_locked = name != node.name
                    in_mean = averaged_at is (variable(tree.START) if is_locked else _NOW)
                    quote = tree.at_each_moment(quotes[name]) if in_mean else quotes[name]
                    return bound(tree.as_at_start(quote, frozenset([name])) if is_locked else quote, {}, None)
                if name in self.written.quantities:  # A quantity never moves.
                    return variable(name)
                return now if node is _NOW else None

            return tree.rewrite(root, replacement)

        return tree.substitute(bound(node, self.quotes, averaged_at), self.links)


def bind(config: Config, written: Plan, series: Mapping[str, Series]) -> tuple[Plan, Binding]:
    """Return the plan that is valued, and the binding that made its formulas from those written."""
    binding = Binding(written, series, {}, config.timeline.dates, _decision_dates(config, series))
    factors, quotes = dict(written.factors), {}
    for name, factor in written.factors.items():
        if isinstance(factor, DiffusionConfig) and factor.expected:
            level = _first_level(name, factor, binding.on_date(factor.expected.node))
            factors[name] = factor.centred_on(level)
            quotes[name] = _quote(name, factor, level)
    binding, plan = replace(binding, quotes=quotes), written
    has_means = any(x.op == "period_mean" for x in tree.walk(*(each.node for each in written.formulas)))
    if written.portfolio:  # Each member has a binding of its own, as its payments cover their own periods.
        return replace(written, factors=factors), binding
    if series or quotes or written.quantities or has_means or binding.dates:
        _refuse_averages(written.formulas, quotes)
        plan = replace(written, factors=factors).with_formulas(
            lambda formula: formula.with_node(binding.bound(formula.node, formula.read))
        )
    return _opened_by_when(plan), binding


def _decision_dates(config: Config, series: Mapping[str, Series]) -> DecisionCalendar | None:
    """Return where the decision dates fall on the calendar, or None if they are simply evenly spaced in t.

    Beside rows of a day or less, 365 or 8,760 decisions a year mean the calendar's days or hours.
    """
    rate = config.horizon.decisions_per_year
    if config.timeline.dates or not isinstance(rate, float) or not rate or rate % 365:
        return config.timeline.dates
    daily = [each for each in series.values() if each.shortest_row <= DAY]
    return DecisionCalendar(daily[0].calendar, COMMON_YEAR / rate, 1 / rate) if daily else None


def _first_level(name: str, factor: DiffusionConfig, expected: Node) -> float:
    key, first = f"factors.{name}.expected", tree.substitute(expected, {tree.T: tree.ZERO})
    if not first.is_number or not math.isfinite(first.value):
        from roval.models.formula.evaluate import evaluate_finite

        evaluate_finite(expected, {tree.T: 0.0}, key)
    if factor.logarithmic and first.value <= 0:
        message = (
            f"must be above 0, but is {first.value:g} today. For a price that can be negative, use process: "
            "ou"
        )
        raise InputError(Fault(message, key=key))
    return first.value


def _quote(name: str, factor: DiffusionConfig, level: float) -> Node:
    assert factor.expected
    mean = tree.number(level)
    # A reverting shock's mean moves off the level that it reverts to: as a logarithm spreads, and by its
    # jumps.
    if hasattr(factor, "speed") and (factor.logarithmic or factor.does_jump):
        on_the_curve = factor.model_copy(update={"today": None, "expected": None}).centred_on(level)
        mean = tree.series_mean(ShockMean(on_the_curve), _NOW, _NOW)
    curve = factor.expected.node
    return variable(name) * (curve / mean) if factor.logarithmic else variable(name) + (curve - mean)


def _refuse_averages(formulas: tuple[Written, ...], quotes: Mapping[str, Node]) -> None:
    for formula in formulas:
        for name in quotes:
            if tree.AVERAGE + name in formula.node.variables:
                message = (
                    f"average() cannot be combined with expected, which {name} has. Give it initial instead"
                )
                raise InputError(Fault(message, key=formula.key))


def _opened_by_when(plan: Plan) -> Plan:
    """Move the investment's earliest time to the first that meets its `when`, if that reads only t.

    The plan with no flexibility then waits for that time too.
    """
    investment = plan.investment
    if not investment.when or not investment.when.node.variables <= {tree.T} or plan.is_perpetual:
        return plan
    stages = sum(plan.in_whole_periods(stage.duration) for stage in plan.required_stages)
    when, first = investment.when.node, max(plan.in_whole_periods(investment.earliest), stages)
    last = plan.years if investment.latest is None else investment.latest
    if period := plan.period:
        times = [first + index * period for index in range(math.floor((last - first) / period + 1e-6) + 1)]
    else:
        times = sorted({first, *(x.value for x in corners([when], tree.T) if first <= x.value <= last)})
    nudges = [0.0] if period else [0.0, 1e-9]
    for time in times:
        if any(tree.substitute(when, {tree.T: tree.number(time + x)}).value for x in nudges):
            return routed(replace(plan, investment=replace(investment, earliest=time)))
    return plan
