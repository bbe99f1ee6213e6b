"""Decision periods that straddle the rows of a series, so that each reads a blend of two of them."""

import math
from collections.abc import Iterator

import numpy as np

from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.series.decision_calendar import COMMON_YEAR, STEPS, in_years
from roval.models.series.series import Series
from roval.numerics.arrays import Array
from roval.valuation.intent.doubt import (
    MATERIAL,
    NOTICEABLE,
    Decided,
    Doubt,
    consequence,
    differs,
    revalued,
    which,
)

# A period within this share of a calendar step stands for it, as 52 a year does for weeks.
_LIKE_A_STEP = 0.01


def dates_across_rows(valuation: Decided) -> Iterator[Doubt]:
    plan, binding = valuation.case.plan, valuation.case.binding
    if not binding.series or not plan.period or not plan.has_flexibility or not 0 < plan.years < math.inf:
        return
    dated = [formula.node for formula in plan.decision_formulas]
    read = {node.source for node in tree.walk(*dated)}
    read |= {x.source for each in read if hasattr(each, "formula") for x in tree.walk(each.formula)}
    times = plan.period * np.arange(round(plan.years / plan.period) + 2)
    ends = evaluate(binding.calendar_time(tree.variable(tree.T)), {tree.T: times})
    for series in binding.series.values():
        if series not in read or series.shortest_row > COMMON_YEAR / 2:
            continue
        blended, whole = series.mean(ends[:-1], ends[1:]), _whole_rows(series, ends)
        gaps, size = np.nan_to_num(np.abs(blended - whole)), float(np.nan_to_num(np.abs(whole)).mean())
        if gaps.max() <= NOTICEABLE * size:
            continue
        steps = (name for name, step in STEPS.items() if abs(in_years(step) / plan.period - 1) < _LIKE_A_STEP)
        step = None if binding.dates else next(steps, None)
        other = (
            revalued(valuation, {"horizon.every": step, "horizon.decisions_per_year": None}) if step else None
        )
        if other and differs(
            other.option_value, valuation.option_value, valuation.noise(other.error, valuation.error)
        ):
            yield _off_the_calendar(valuation, series, str(step), other)
            return
        if other:  # What is still blended on the calendar's own dates has another cause.
            ends = evaluate(other.case.binding.calendar_time(tree.variable(tree.T)), {tree.T: times})
            blended, whole = series.mean(ends[:-1], ends[1:]), _whole_rows(series, ends)
            gaps = np.nan_to_num(np.abs(blended - whole))
        if gaps.mean() > NOTICEABLE * size:
            worst = int(gaps.argmax())
            is_material = gaps.mean() > MATERIAL * size
            effect = f"could change the value by over {MATERIAL:.0%}" if is_material else None
            yield Doubt(
                "horizon",
                f"the decision dates cut across the rows of {series.name}{which(effect)}. "
                f"The period from {series.calendar.moment_at(ends[worst]):%Y-%m-%d %H:%M} reads a blend of "
                f"{blended[worst]:.6g}, where whole rows give {whole[worst]:.6g}. "
                f"Write `every: {_step_of(series)}`, and let start_date be the first day of a row",
                effect and f"blending the rows of {series.name} {effect}",
            )
            return


def _whole_rows(series: Series, ends: Array) -> Array:
    """Return what each period would read were its ends moved to the nearest edges between rows."""
    first = series.calendar.time_of(series.steps[0].begin)
    edges = np.append(min(first, ends[0]), series.edges_within(first, ends[-1] + 1))
    nearest = edges[np.searchsorted((edges[:-1] + edges[1:]) / 2, ends)]
    middles, spans_a_row = (ends[:-1] + ends[1:]) / 2, np.diff(nearest) > 0
    spans_a_row &= np.diff(nearest) < 2 * np.diff(ends)
    return series.mean(
        np.where(spans_a_row, nearest[:-1], middles), np.where(spans_a_row, nearest[1:], middles)
    )


def _step_of(series: Series) -> str:
    return min(
        STEPS, key=lambda name: abs(math.log(in_years(STEPS[name]) * COMMON_YEAR / series.shortest_row))
    )


def _off_the_calendar(valuation: Decided, series: Series, step: str, other: Decided) -> Doubt:
    shift = other.option_value - valuation.option_value
    effect = consequence(valuation, shift, other.decision != valuation.decision)
    warning = (
        f"the decision dates are evenly spaced, and cut across the rows of {series.name}"
        f"{which(effect)}. The value is {valuation.option_value:.6g}, and "
        f"{other.option_value:.6g} on the calendar's own {step}s. "
        f"For that, write `every: {step}` in its place"
    )
    return Doubt(
        "horizon.decisions_per_year", warning, effect and f"deciding on the calendar's own {step}s {effect}"
    )
