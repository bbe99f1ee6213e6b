"""Formulas as the valuation reads them: each series over its window, and each price around its curve.

A factor with `expected` is the curve times a shock of mean 1, or plus one of mean 0. Under the factor's name
the engines see only the shock, scaled to equal the price today. Its quote is the formula of the price.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from roval.errors import Fault, InputError
from roval.models.config.processes.diffusions import DiffusionConfig
from roval.models.config.schema import Config
from roval.models.config.traversal import AMOUNTS_A_YEAR, formulas, with_formulas
from roval.models.formula import tree
from roval.models.formula.corners import corners
from roval.models.formula.scope import Formula
from roval.models.formula.tree import Node, apply, variable
from roval.models.series.series import Series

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
        window = None
        if key == "project.closure_cost" and project:
            window = (_NOW - 1 / project.payments_per_year, _NOW)
        elif key.startswith("decisions.states.") and (key.endswith(".cashflow") or ".changes." in key):
            window = (_NOW - period, _NOW)
        return replace(formula, node=self._bound(formula.node, window))

    def _bound(self, node: Node, window: Window | None) -> Node:
        locked = {
            tree.AT_START + name: tree.as_at_start(quote, frozenset([name]))
            for name, quote in self.quotes.items()
        }

        for name in self.written.quantities:  # which never move
            locked |= dict.fromkeys((tree.AT_START + name, tree.AVERAGE + name), variable(name))

        def read(source: Any, begin: Node, end: Node) -> Node:
            if not isinstance(source, str):
                return tree.series_mean(source, begin, end)
            opened = (begin, begin + (self.written.period or 0.0))
            return tree.series_mean(self.series[source], *(window if window and begin is _NOW else opened))

        return tree.with_means(tree.substitute(node, {**self.quotes, **locked}), read)


def bind(config: Config, series: Mapping[str, Series]) -> tuple[Config, Binding]:
    """The config that is valued, and how its formulas were made from those written."""
    binding, factors, quotes = Binding(config, series, {}), dict(config.factors), {}
    for name, factor in config.factors.items():
        if isinstance(factor, DiffusionConfig) and factor.expected:
            level = _first_level(name, factor, binding.on_date(factor.expected.node))
            factors[name] = factor.centred_on(level)
            quotes[name] = _quote(name, factor, level)
    binding = Binding(config, series, quotes)
    if series or quotes or config.quantities:
        _refuse_averages(config, quotes)
        sections = {
            key: with_formulas(getattr(config, key), binding.formula, key)
            for key in ("project", "options", "decisions")
        }
        npv = {name: binding.formula("params.npv", x) for name, x in config.params.items() if name == "npv"}
        config = config.model_copy(update={**sections, "factors": factors, "params": config.params | npv})
    return _opened_by_when(config), binding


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
