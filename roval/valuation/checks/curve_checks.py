"""What only the dates that a valuation reads can tell about its series and curves."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from roval.errors import Fault, InputError
from roval.models.case import Case
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.market.market import Levels
from roval.models.plan.actions import Effect
from roval.models.plan.lines import Read, Written
from roval.models.problem.model import Model
from roval.numerics.arrays import Array

_MOST_DATES = 2000
_ONE_CLOCK = ({tree.T}, {tree.AGE})


def _readings(model: Model) -> Iterator[tuple[Written, Levels]]:
    """Yield each formula with the times at which it is read. An asset's are for its first and last start."""
    plan, end = model.plan, model.years if np.isfinite(model.years) else 0.0
    earliest = min((window.earliest for window in plan.windows), default=0)
    first = model.commitment.steps[-1].time if model.commitment else earliest
    last_start = max([first, *(end if x.latest is None else x.latest for x in plan.windows)])
    for formula in plan.formulas:
        if formula.read not in (Read.ON_DATE, Read.PER_PERIOD):
            yield from ((formula, _asset_clock(model, formula.read, float(x))) for x in (first, last_start))
            continue
        window = next((x for x in plan.windows if formula.key.startswith(f"{x.key}.")), None)
        begin = first if formula == plan.npv else window.earliest if window else 0.0
        last = end if not window or window.latest is None else min(window.latest, end)
        count = min(round((last - begin) / (plan.period or 0.02)), _MOST_DATES)
        yield formula, {tree.T: np.linspace(begin, max(last, begin), max(count, 0) + 1)}


def _asset_clock(model: Model, read: Read, start: float) -> Levels:
    project, period = model.payoffs.project(()), model.plan.period or 0.02
    closing = project.schedule.closing(start).clock
    if read is Read.AT_START:
        return {tree.T: start, tree.START: start}
    if read is Read.ON_CLOSING and not project.asset.actions_that(Effect.CLOSE):
        return closing
    if read is Read.PER_PAYMENT:
        return project.payments(start).clock
    last, life = (float(np.max(closing[name])) for name in (tree.T, tree.AGE))
    times = np.arange(start, last - 1e-9, period)
    times = times[:: len(times) // _MOST_DATES + 1]
    times = np.append(times, last) if read is Read.ON_CLOSING else times
    return {tree.T: times, tree.START: start, tree.AGE: np.maximum(times - last + life, 0)}


def _evaluated(node: tree.Node, clock: Levels, model: Model) -> Array:
    initial = model.market.initial
    others = {name: initial.get(name.removeprefix(tree.AT_START), 1.0) for name in node.variables}
    return evaluate(node, {**others, **clock})


def early_readings(case: Case, model: Model) -> Iterator[str]:
    """Warn of each series that is read over a year before its first row, whose value then stands in."""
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

        for formula, clock in _readings(model):
            node = formula.node
            differs = _evaluated(tree.with_means(node, marked), clock, model) - _evaluated(node, clock, model)
            if (np.abs(differs) > 0).any():
                earliest = np.broadcast_to(clock[tree.T], differs.shape)[np.abs(differs) > 0].min()
                yield series.caution(min(float(earliest), cutoff - 1e-6)) or caution
                break


def closed_for_good(model: Model) -> Iterator[str]:
    """Warn of each `when` that reads only the time, and that no decision date meets."""
    plan = model.plan
    actions = (*plan.actions, *(plan.asset.actions if plan.asset else ()))
    conditions = {x.when for x in actions if x.when and x.when.node.variables in _ONE_CLOCK}
    spans: dict[Written, Array] = {}
    for formula, clock in _readings(model) if conditions else ():
        if formula in conditions:
            (name,) = formula.node.variables
            spans[formula] = np.append(spans.get(formula, []), clock[name])
    for formula, read in spans.items():
        key, node = formula.key, formula.node
        (name,) = node.variables
        if plan.stages and formula == plan.stages[0].when and not plan.may_defer:
            if not evaluate(node, {name: 0.0}):
                yield f"{key}: is false today, when the stage must begin. Add options.defer to let it wait"
        elif len(read):
            dates = np.append(read, np.arange(read.min(), read.max(), plan.period or 0.02))
            if not evaluate(node, {name: dates}).any():
                yield (
                    f"{key}: is true on no decision date, so this is never open. "
                    f"There {name.lstrip('@')} is in years, and runs from {read.min():g} to {read.max():g}"
                )


def check_curves(case: Case, model: Model) -> None:
    """Refuse a curve that falls to 0 or below while it multiplies a positive shock."""
    for name in case.binding.quotes:
        if not model.market.factors[name].logarithmic:
            continue
        for formula, clock in _readings(model):
            price = case.binding.bound(tree.variable(name), formula.read)
            prices = _evaluated(price, clock, model) if name in formula.node.variables else np.ones(1)
            if (prices <= 0).any():
                time = np.broadcast_to(clock[tree.T], prices.shape)[prices <= 0].min()
                message = (
                    f"must stay above 0, but does not at t = {time:g}. For a price that can be negative, "
                    "use process: ou"
                )
                raise InputError(Fault(message, key=f"factors.{name}.expected"))
