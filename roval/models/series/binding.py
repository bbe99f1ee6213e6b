"""Formulas as the valuation reads them: each series over its window, and each price around its curve.

A factor with `expected` is the curve times a shock of mean 1, or plus one of mean 0. Under the factor's name
the engines see only the shock, scaled to equal the price today. Its quote is the formula of the price.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from roval.errors import Fault, InputError
from roval.models.config.horizon import Horizon
from roval.models.config.processes.diffusions import DiffusionConfig
from roval.models.config.schema import Config
from roval.models.config.traversal import AMOUNTS_A_YEAR, formulas, with_formulas
from roval.models.formula import tree
from roval.models.formula.corners import corners
from roval.models.formula.scope import Formula
from roval.models.formula.tree import Node, apply, variable
from roval.models.series.averaging import averaged
from roval.models.series.decision_calendar import COMMON_YEAR, STEPS, DecisionCalendar
from roval.models.series.series import Series
from roval.reading.zones import DAY

_NOW = variable(tree.T)
PAID_FOR_A_PERIOD = (*AMOUNTS_A_YEAR, "project.tax.rate")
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
    written: Config
    series: Mapping[str, Series]
    quotes: Mapping[str, Node]  # of the factors that have `expected`, with their series not yet bound

    @cached_property
    def dates(self) -> DecisionCalendar | None:
        """Where the decision dates fall on the calendar, if they are not simply evenly spaced in t.

        Beside rows of a day or less, 365 or 8,760 decisions a year mean the calendar's days or hours.
        """
        config, rate = self.written, self.written.horizon.decisions_per_year
        if config.timeline.dates or not isinstance(rate, float) or not rate or rate % 365:
            return config.timeline.dates
        daily = [each for each in self.series.values() if each.shortest_row <= DAY]
        return DecisionCalendar(daily[0].calendar, COMMON_YEAR / rate, 1 / rate) if daily else None

    def calendar_time(self, time: Node) -> Node:
        """Return the calendar's t for one of the engines' evenly spaced times."""
        return tree.series_mean(self.dates, time, time) if self.dates else time

    def on_date(self, node: Node) -> Node:
        """As read on a decision date."""
        return self._bound(node, None)

    def for_operation(self, node: Node) -> Node:
        """As read by a payment of the project."""
        project = self.written.project
        assert project
        if project.timing == "continuous":
            return self._bound(node, (_NOW, _NOW))
        length = 1 / project.payments_per_year
        span = self.on_date(tree.as_at_start(project.build_time.node + project.life.node, frozenset()))
        begin = _NOW - length if project.timing == "end" else _NOW
        return self._bound(
            node, (begin, apply("max", apply("min", begin + length, variable(tree.START) + span), begin))
        )

    def formula(self, key: str, formula: Formula) -> Formula:
        project, period = self.written.project, self.written.period or 0.0
        if key.startswith(PAID_FOR_A_PERIOD) and project:
            return replace(formula, node=self.for_operation(formula.node))
        node, window = formula.node, None
        if key == "project.closure_cost" and project:
            window = (_NOW - 1 / project.payments_per_year, _NOW)
        elif is_paid_for_a_decision_period(key):
            window = (self.calendar_time(_NOW - period), self.calendar_time(_NOW))
        uneven = self._uneven_dates
        # A project's own times count from its start, so only the other formulas take t from the calendar.
        is_of_project = key.startswith("project.") or key.split(".")[1] in self.written.options.operating
        is_dated = uneven is not None and not isinstance(uneven.step, int) and not is_of_project
        node = self._bound(node, window, now=self.calendar_time(_NOW) if is_dated else _NOW)
        if uneven and window and is_paid_for_a_decision_period(key):
            node = node * ((window[1] - window[0]) / period)
        return replace(formula, node=node)

    @cached_property
    def _uneven_dates(self) -> DecisionCalendar | None:
        """The dates of `horizon.every`, if some lie further apart on the calendar than others."""
        if not (dates := self.written.timeline.dates) or dates.step == STEPS["year"]:
            return None
        years = range(math.ceil(self.written.years - 1e-9))
        lengths = {dates.calendar.anniversary(x + 1) - dates.calendar.anniversary(x) for x in years}
        is_even = not isinstance(dates.step, int) and len(lengths) < 2 and not self.written.options.operating
        return None if is_even else dates

    def _bound(self, node: Node, window: Window | None, now: Node = _NOW) -> Node:
        """Give each series and mean() its period, and each price its curve.

        `window` is the period of an amount that is paid for one. Without it, and for what is read at the
        start, the period is the one that the decision date opens. `now` is what `t` stands for.
        """

        def period_at(time: Node) -> Window:
            if time.name == tree.MOMENT:
                return time, time
            if window and time is _NOW:
                return window
            return self.calendar_time(time), self.calendar_time(time + (self.written.period or 0.0))

        def bound(root: Node, quotes: Mapping[str, Node], averaged_at: Node | None) -> Node:
            """`averaged_at` is the time of the innermost mean() that `root` stands in, if any."""

            def replacement(node: Node) -> Node | None:
                name = node.name.removeprefix(tree.AT_START).removeprefix(tree.AVERAGE)
                if node.op == "period_mean":
                    return averaged(bound(node.args[0], quotes, node.args[1]), *period_at(node.args[1]))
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

        return bound(node, self.quotes, None)


def is_paid_for_a_decision_period(key: str) -> bool:
    """Whether `key` is a state's amount a year, which is paid or applied for the period just spent there."""
    return key.startswith("decisions.states.") and (key.endswith(".cashflow") or ".changes." in key)


def bind(config: Config, series: Mapping[str, Series]) -> tuple[Config, Binding]:
    """The config that is valued, and how its formulas were made from those written."""
    binding, factors, quotes = Binding(config, series, {}), dict(config.factors), {}
    for name, factor in config.factors.items():
        if isinstance(factor, DiffusionConfig) and factor.expected:
            level = _first_level(name, factor, binding.on_date(factor.expected.node))
            factors[name] = factor.centred_on(level)
            quotes[name] = _quote(name, factor, level)
    binding = Binding(config, series, quotes)
    has_means = any(x.op == "period_mean" for x in tree.walk(*(each.node for _, each in formulas(config))))
    if series or quotes or config.quantities or has_means or binding.dates:
        _refuse_averages(config, quotes)
        sections = {
            key: with_formulas(getattr(config, key), binding.formula, key)
            for key in ("project", "options", "decisions")
        }
        npv = {name: binding.formula("params.npv", x) for name, x in config.params.items() if name == "npv"}
        config = config.model_copy(update={**sections, "factors": factors, "params": config.params | npv})
    return _opened_by_when(_on_even_dates(config)), binding


def _on_even_dates(config: Config) -> Config:
    """Restate `every`, `until` and each window as plain numbers of years, as the engines count them."""
    if not (config.horizon.every or config.horizon.until):
        return config
    years, period, _ = config.timeline
    plain = Horizon.model_construct(years=years, decisions_per_year=1 / period if period else "continuous")
    changes: dict[str, Any] = {"horizon": plain}
    if defer := config.options.defer:
        changes["options"] = config.options.model_copy(update={"defer": config.on_timeline(defer)})
    if decisions := config.decisions:
        actions = {name: config.on_timeline(action) for name, action in decisions.actions.items()}
        changes["decisions"] = decisions.model_copy(update={"actions": actions})
    return config.model_copy(update=changes)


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


def _refuse_averages(config: Config, quotes: Mapping[str, Node]) -> None:
    for key, formula in formulas(config):
        for name in quotes:
            if tree.AVERAGE + name in formula.node.variables:
                message = (
                    f"average() cannot be combined with expected, which {name} has. Give it initial instead"
                )
                raise InputError(Fault(message, key=key))


def _opened_by_when(config: Config) -> Config:
    """A `when` in time alone puts off the first date, for the plan with no flexibility too."""
    defer = config.options.defer
    if not defer or not defer.when or not defer.when.node.variables <= {tree.T} or config.perpetual:
        return config
    stages = sum(config.in_whole_periods(x.duration) for x in config.options.stages if not x.optional)
    when, first = defer.when.node, max(config.in_whole_periods(defer.earliest), stages)
    last = config.years if defer.latest is None else defer.latest
    if config.period:
        times = [
            first + index * config.period
            for index in range(math.floor((last - first) / config.period + 1e-6) + 1)
        ]
    else:
        times = sorted(
            {first, *(turn.value for turn in corners([when], tree.T) if first <= turn.value <= last)}
        )
    nudges = [0.0] if config.period else [0.0, 1e-9]
    for time in times:
        if any(tree.substitute(when, {tree.T: tree.number(time + x)}).value for x in nudges):
            options = config.options.model_copy(update={"defer": defer.model_copy(update={"earliest": time})})
            return config.model_copy(update={"options": options})
    return config
