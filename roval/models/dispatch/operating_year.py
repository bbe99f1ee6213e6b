"""Laying a dispatch's formulas out on the rows of one operating year."""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from roval.errors import Fault
from roval.models.dispatch.matching import finer_than_a_day, period_fault
from roval.models.dispatch.programme import CAPACITY, MONEY, Programme
from roval.models.formula import tree
from roval.models.formula.dispatch import Dispatch
from roval.models.formula.evaluate import evaluate, series_fault
from roval.models.formula.tree import MOMENT, Node
from roval.models.series.row_formula import digest_of, is_stepped, row_edges, series_in, with_rows_apart
from roval.numerics.arrays import Array

_HOURS_IN = {"day": 24, "week": 168}
_HOURS_A_YEAR = 8760  # where no series gives a calendar
_SECONDS_AN_HOUR = 3600


class OperatingYear(NamedTuple):
    programme: Programme
    sizes: Array  # what each part's shape was divided by, and so its coefficient must be multiplied by
    times: Array  # the t at which each row begins, and then that at which the last ends

    def point(self, inputs: Iterable[Array]) -> list[Array]:
        """Return a margin's inputs as the programme takes them."""
        return [np.asarray(x * size) for x, size in zip_longest(inputs, self.sizes, fillvalue=1.0)]


@lru_cache(maxsize=256)
def operating_year(formula: Node, begin: float, end: float) -> OperatingYear | Fault:
    """Return the rows from `begin` to `end`, or why there are none. `formula` holds the parts' shapes."""
    dispatch: Dispatch = formula.args[0].source
    if fault := period_fault(series_in(formula), begin, end, f"dispatch.{dispatch.name}"):
        return fault
    times, hours, window_starts = _cut(formula, dispatch.window, begin, end)
    moments, rows, shapes, sizes = (times[:-1] + times[1:]) / 2, dict[str, Array](), [], []
    for number, (name, part) in enumerate(zip(dispatch.terms, formula.args[1:], strict=True)):
        shape, leaves = with_rows_apart(part)
        read = {leaf: evaluate(node, {MOMENT: moments}) for leaf, node in leaves.items()}
        size = 1.0
        if shape.name in read:  # The whole shape is known, as it reads no input.
            if len(gaps := moments[~np.isfinite(values := read[shape.name])]):
                message = (
                    f"is not a finite number at t = {gaps[0]:.6g}. Guard it with where(), min() or max()"
                )
                return series_fault(part, {MOMENT: gaps[0]}) or Fault(message, key=dispatch.key(name))
            if name in (*MONEY, *CAPACITY):
                # Growth from year to year then leaves the shape as it is, to the last digit.
                size = float(np.abs(values).mean()) or 1.0
                read[shape.name] = np.round(values / size, 10)
        rows |= {f"{leaf}.{number}": values for leaf, values in read.items()}
        shapes.append(tree.substitute(shape, {leaf: tree.variable(f"{leaf}.{number}") for leaf in read}))
        sizes.append(size)
    years = round(end - begin, 12)
    digest = digest_of([hours, window_starts * 1.0, np.array([years]), *rows.values()])
    programme = Programme(dispatch, tuple(shapes), digest, rows, hours, window_starts, years)
    return OperatingYear(_shared(programme), np.array(sizes), times)


@lru_cache(maxsize=128)
def _shared(programme: Programme) -> Programme:
    """Return the first programme that was equal to this one, whose table may already be filled."""
    return programme


def _cut(formula: Node, window: str, begin: float, end: float) -> tuple[Array, Array, np.ndarray]:
    """Return the times of the rows' edges, each row's hours, and the first row of each window."""
    series, years = series_in(formula), np.arange(math.floor(begin), math.ceil(end) + 1)
    hours = [series[0].calendar.hours_at(x) for x in years.tolist()] if series else years * _HOURS_A_YEAR
    anniversaries = np.array(hours) * _SECONDS_AN_HOUR

    def in_seconds(times: Array) -> Array:
        return np.round(np.interp(times, years, anniversaries), 3)

    first, last = in_seconds(np.array([begin, end]))

    def every(hours: int) -> Array:
        """Return times this far apart, from the midnight on or before the year's beginning."""
        return np.arange(first - first % (24 * _SECONDS_AN_HOUR), last, hours * _SECONDS_AN_HOUR)

    windows = every(_HOURS_IN[window]) if window in _HOURS_IN else np.zeros(0)
    # A formula of t is read in the middle of each row, so it needs short ones.
    is_coarse = not is_stepped(formula) and not finer_than_a_day(series)
    inner = np.concatenate(
        [in_seconds(row_edges(formula, begin, end)), windows, every(1) if is_coarse else []]
    )
    edges = np.concatenate([[first], np.unique(inner[(inner > first) & (inner < last)]), [last]])
    window_starts = np.searchsorted(edges, np.append(first, windows[windows > first]))
    return (
        np.interp(edges, anniversaries, years),
        np.round(np.diff(edges), 3) / _SECONDS_AN_HOUR,
        window_starts,
    )
