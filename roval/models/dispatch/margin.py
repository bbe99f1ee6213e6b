"""A dispatch's margin a year, which a formula tree reads as it reads a series' mean."""

import math
from dataclasses import dataclass, replace

import numpy as np

from roval.errors import Fault, InputError
from roval.models.dispatch.matching import clock_fault, finer_than_a_day
from roval.models.dispatch.operating_year import OperatingYear, operating_year
from roval.models.formula import tree
from roval.models.formula.dispatch import POWER, PRICE, Dispatch
from roval.models.formula.evaluate import series_fault
from roval.models.formula.tree import MOMENT, ONE, Node
from roval.models.series.averaging import input_name, terms_of, with_inputs_apart
from roval.models.series.integral import ROUNDING
from roval.models.series.row_formula import in_groups, series_in
from roval.numerics.arrays import Array, Values
from roval.numerics.interpolant.table import Fidelity

_GUARD = "Shorten the life, or guard the formula with min() or max()"


@dataclass(frozen=True)
class Margin:
    """A dispatch's margin a year, as a function of an operating year's two ends, the age, and the inputs."""

    formula: Node  # a `dispatch` node, whose arguments are the Dispatch and the shape of each of its parts
    # An asset that may start on many dates within a year would need tables for each. So only the years that
    # begin at t = anniversary, anniversary + 1 and so on are solved, and any other is a weighted mean of two
    # of those. If this is None, every year is solved on its own rows.
    anniversary: float | None
    # These inputs read a continuous quantity. Its outcomes come one at a time, and should share one table.
    varied: frozenset[int]
    fidelity: Fidelity = Fidelity.TABLED  # over the inputs and between anniversaries

    @property
    def dispatch(self) -> Dispatch:
        return self.formula.args[0].source  # type: ignore[no-any-return]

    def with_window(self, window: str) -> "Margin":
        described = tree.source_node(self.dispatch._replace(window=window))
        return replace(self, formula=tree.apply("dispatch", described, *self.formula.args[1:]))

    def year(self, begin: float, end: float) -> OperatingYear | Fault:
        return operating_year(self.formula, round(begin, 12), round(end, 12))

    def mean(self, begin: Values, end: Values, age: Values, *inputs: Values) -> Array:
        """Return the margin a year, broadcast over its arguments. It is NaN where `fault` finds a fault."""
        begins, ends, ages = np.broadcast_arrays(begin, end, age)
        # The terms of one age differ only by prices and choices, so each age has its own table. One complex
        # key holds three numbers, as a period's length is at most 1 and twice the age moves in steps of 2.
        keys = np.round(begins, 10) + 1j * np.round(ends - begins + 2 * ages, 10)

        def of_one_year(first: int, columns: list[Array]) -> Array:
            return self._between_anniversaries(begins.flat[first], ends.flat[first], columns)

        return in_groups(keys, inputs, of_one_year)

    def _between_anniversaries(self, begin: float, end: float, inputs: list[Array]) -> Array:
        # A year that is cut short has only some of the seasons, so no whole year can stand for it.
        if (
            self.anniversary is not None
            and self.fidelity is not Fidelity.EXACT
            and end - begin > 1 - ROUNDING
        ):
            before = math.floor(begin - self.anniversary + ROUNDING) + self.anniversary
            years = [self.year(x, x + 1) for x in (before, before + 1) if begin > before + ROUNDING]
            if years and not any(isinstance(year, Fault) for year in years):
                early, late = (self._margins(year, inputs) for year in years)
                return early + (begin - before) * (late - early)
        if end - begin < ROUNDING:
            return np.zeros(1)
        return self._margins(self.year(begin, end), inputs)

    def _margins(self, year: OperatingYear | Fault, inputs: list[Array]) -> Array:
        if isinstance(year, Fault):
            return np.full(1, np.nan)
        return year.programme.margins(year.point(inputs), self.fidelity, self.varied) / year.programme.years

    def fault(self, begin: Values, end: Values, age: Values, *inputs: Values) -> Fault | None:
        """Say why there is no margin at one point."""
        if isinstance(year := self.year(float(begin), float(end)), Fault):
            return year
        point = np.array(inputs, dtype=float)
        values = year.programme.values(np.array(year.point(point)))
        if not (fault := year.programme.fault(values)):
            return None
        known = {input_name(number): x for number, x in enumerate(point)}
        for name, shape in zip(self.dispatch.terms, self.formula.args[1:], strict=True):
            for row in np.flatnonzero(np.isnan(values[name]))[:1]:
                if gap := series_fault(shape, {**known, MOMENT: year.times[row : row + 2].mean()}):
                    return gap
        rule, stop, advice = fault.message.partition(". ")
        where = f" in operating year {float(age):g}"
        return replace(fault, message=f"{rule}{where}{stop}{advice}" if stop else f"{rule}{where}. {_GUARD}")


def margin_node(
    written: Node, begin: Node, end: Node, age: Node, anniversary: float | None, quantities: frozenset[str]
) -> Node:
    """Return the node that reads a dispatch's margin.

    `written` is its `dispatch` node, with its series bound. `quantities` names the config's continuous
    quantities, whose outcomes share one table.
    """
    dispatch: Dispatch = written.args[0].source
    formulas, key = dict(zip(dispatch.terms, written.args[1:], strict=True)), f"dispatch.{dispatch.name}"
    parts = [
        (name, shape, coefficient)
        for name, formula in formulas.items()
        # Shapes that change by row go before constants, as a programme divides by a term's first coefficient.
        for shape, coefficient in sorted(terms_of(formula).items(), key=lambda part: part[0] is ONE)
    ]
    inputs = [coefficient for *_, coefficient in parts]
    shapes = [with_inputs_apart(shape, inputs) for _, shape, _ in parts]
    described = tree.source_node(dispatch._replace(terms=tuple(name for name, *_ in parts)))
    formula = tree.apply("dispatch", described, *shapes)
    prices = [
        x for (name, *_), shape in zip(parts, shapes, strict=True) if name == PRICE for x in series_in(shape)
    ]
    if POWER in formulas and not finer_than_a_day(prices) and formulas[PRICE] is not tree.ZERO:
        message = (
            "has no series with rows shorter than a day, so a store has no hours to trade between. "
            "Multiply it by an hourly shape. For a store that trades days or seasons, see stocks "
            "under decisions"
        )
        raise InputError(Fault(message, key=dispatch.key(PRICE)))
    if fault := clock_fault(series_in(formula), key):
        raise InputError(fault)
    varied = frozenset(number for number, x in enumerate(inputs) if not x.variables.isdisjoint(quantities))
    return tree.series_mean(Margin(formula, anniversary, varied), begin, end, age, *inputs)
