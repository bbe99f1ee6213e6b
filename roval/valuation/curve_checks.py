"""What only the dates that a valuation reads can tell about its series and curves."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from roval.errors import Fault, InputError
from roval.models.config.load import Case
from roval.models.config.traversal import formulas
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.scope import Formula
from roval.models.market.market import Levels
from roval.models.model import Model
from roval.models.series.binding import PAID_FOR_A_PERIOD
from roval.numerics.arrays import Array

_MOST_DATES = 2000
_ONE_CLOCK = ({tree.T}, {tree.AGE})
_READ_AT_THE_START = ("project.capex", "project.build_time", "project.life", "project.tax.depreciation.base")


def _readings(model: Model) -> Iterator[tuple[str, tree.Node, Levels]]:
    """Each formula with the times at which it is read: for the project, on its first and last start."""
    config = model.config
    windows = list(config.windows.items())
    end = config.years if np.isfinite(config.years) and model.has_flexibility else 0.0
    first = (
        model.commitment.steps[-1].time
        if model.commitment
        else min((x.earliest for _, x in windows), default=0)
    )
    for key, formula in formulas(config):
        if key.startswith("project.") or key.split(".")[1] in config.options.operating:
            for start in (first, max([first, *(end if x.latest is None else x.latest for _, x in windows)])):
                yield key, formula.node, _project_clock(model, key, float(start))
            continue
        window = next((x for name, x in windows if key.startswith(f"{name}.")), None)
        begin = first if key == "params.npv" else window.earliest if window else 0.0
        last = end if not window or window.latest is None else min(window.latest, end)
        count = min(round((last - begin) / (config.period or 0.02)), _MOST_DATES)
        yield key, formula.node, {tree.T: np.linspace(begin, max(last, begin), max(count, 0) + 1)}


def _project_clock(model: Model, key: str, start: float) -> Levels:
    project, period = model.payoffs.project(()), model.config.period or 0.02
    closing = project.schedule.closing(start).clock
    if key in _READ_AT_THE_START:
        return {tree.T: start, tree.START: start}
    if key == "project.closure_cost" and not model.config.options.abandon:
        return closing
    if key.startswith(PAID_FOR_A_PERIOD):
        return project.payments(start).clock
    last, life = (float(np.max(closing[name])) for name in (tree.T, tree.AGE))
    times = np.arange(start, last - 1e-9, period)
    times = times[:: len(times) // _MOST_DATES + 1]
    times = np.append(times, last) if key == "project.closure_cost" else times
    return {tree.T: times, tree.START: start, tree.AGE: np.maximum(times - last + life, 0)}


def _evaluated(node: tree.Node, clock: Levels, model: Model) -> Array:
    initial = model.market.initial
    others = {name: initial.get(name.removeprefix(tree.AT_START), 1.0) for name in node.variables}
    return evaluate(node, {**others, **clock})


def early_readings(case: Case, model: Model) -> Iterator[str]:
    """A warning for each series whose first value stands in for more than the year before it."""
    for name, series in case.binding.series.items():
        if not (caution := series.caution(0.0)):
            continue
        cutoff = series.calendar.time_of(series.steps[0].begin) - 1 - 1e-9

        def marked(
            source: Any, begin: tree.Node, end: tree.Node, name: str = name, cutoff: float = cutoff
        ) -> tree.Node:
            mean = tree.series_mean(source, begin, end)
            is_it = getattr(source, "name", None) == name
            return (
                tree.apply("where", tree.apply("<", begin, cutoff), mean * 1.5 + 1, mean) if is_it else mean
            )

        for _, node, clock in _readings(model):
            differs = _evaluated(tree.with_means(node, marked), clock, model) - _evaluated(node, clock, model)
            if (np.abs(differs) > 0).any():
                earliest = np.broadcast_to(clock[tree.T], differs.shape)[np.abs(differs) > 0].min()
                yield series.caution(min(float(earliest), cutoff - 1e-6)) or caution
                break


def closed_for_good(model: Model) -> Iterator[str]:
    """A warning for each `when` in time alone that no date meets."""
    config = model.config
    keys = {
        key
        for key, x in formulas(config)
        if key.endswith(".when") and not key.startswith("project.") and x.node.variables in _ONE_CLOCK
    }
    spans: dict[tuple[str, tree.Node], Array] = {}
    for key, node, clock in _readings(model) if keys else ():
        if key in keys:
            (name,) = node.variables
            spans[key, node] = np.append(spans.get((key, node), []), clock[name])
    for (key, node), read in spans.items():
        (name,) = node.variables
        if key == "options.stages.0.when" and not config.options.defer:
            if not evaluate(node, {name: 0.0}):
                yield f"{key}: is false today, when the stage must begin. Add options.defer to let it wait"
        elif len(read):
            dates = np.append(read, np.arange(read.min(), read.max(), config.period or 0.02))
            if not evaluate(node, {name: dates}).any():
                yield (
                    f"{key}: is true on no decision date, so this is never open. "
                    f"There {name.lstrip('@')} is in years, and runs from {read.min():g} to {read.max():g}"
                )


def check_curves(case: Case, model: Model) -> None:
    """A curve that multiplies a positive shock must stay above 0."""
    for name in case.binding.quotes:
        if not model.market.factors[name].logarithmic:
            continue
        for key, node, clock in _readings(model):
            price = case.binding.formula(key, Formula(name, tree.variable(name))).node
            prices = _evaluated(price, clock, model) if name in node.variables else np.ones(1)
            if (prices <= 0).any():
                time = np.broadcast_to(clock[tree.T], prices.shape)[prices <= 0].min()
                message = (
                    f"must stay above 0, but does not at t = {time:g}. For a price that can be negative, "
                    "use process: ou"
                )
                raise InputError(Fault(message, key=f"factors.{name}.expected"))
