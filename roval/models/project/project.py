"""A project: the present value of starting it at any time, given the factors then."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache

import numpy as np

from roval.models.config.project import ProjectConfig
from roval.models.formula import tree
from roval.models.formula.tree import Node
from roval.models.market import Levels
from roval.models.project.expectation import PATHS, RULE_SIZE, Expectations
from roval.models.project.lines import Lines
from roval.models.project.moments import Valuer
from roval.models.project.payments import Payments, Schedule
from roval.models.project.reach import Reach
from roval.models.project.terms import CLOCK, is_affine
from roval.numerics.arrays import Array, Values, added, common_shape


class Project:
    def __init__(
        self, config: ProjectConfig, rate: float, reach: Reach, seed: int, fixed: Mapping[str, Node]
    ) -> None:
        """`fixed` settles some variables beforehand: a listed choice, or prices locked in today."""
        self.config, self.reach, self.market = config, reach, reach.market
        self.rate = config.discount.continuous_rate if config.discount else rate
        self.lines = Lines.of(config, frozenset(self.market.factors), fixed)
        self.schedule = Schedule(config, self.rate, [self.lines.net])
        longest = float(np.max(sum(self.schedule.span(np.linspace(0, reach.years, 9))))) + 1
        self.expectations = Expectations(self.lines, reach, longest, seed)
        self.is_closed = self.expectations.is_closed(self.lines.net) and not self.lines.carries_losses
        self.is_affine = self.is_closed and is_affine(
            self.lines.net, self.variables | self.lines.net.variables - CLOCK - reach.choices.keys()
        )
        self._payments_of = lru_cache(maxsize=16)(self._checked_payments)
        self._valuer = lru_cache(maxsize=512)(self._build_valuer)

    @cached_property
    def variables(self) -> frozenset[str]:
        """The factors and choices that the present value depends on."""
        return frozenset(name.removeprefix(tree.AT_START) for name in self.lines.net.variables - CLOCK)

    @cached_property
    def is_timeless(self) -> bool:
        """Whether a later start, at the same factor values, has the same present value."""
        spans = self.config.life.node.variables | self.config.build_time.node.variables
        return not spans and self.lines.net.variables.isdisjoint((tree.T, tree.START))

    def pv(self, start: Values, levels: Levels) -> Array:
        levels = locked_in(levels)
        with np.errstate(all="ignore"):
            if self.is_timeless or np.ndim(start) == 0:
                value = self._valuer(0.0 if self.is_timeless else float(start))(levels)
            elif self.is_closed:
                value = self.expectations.function(self.lines.net, self.payments(start))(levels)
            else:
                value = date_by_date(lambda time, row: self._valuer(time)(row), start, levels)
        if not np.isfinite(value).all():
            last = self.payments(float(np.max(start)))
            shape = (-1,) + (1,) * len(common_shape(*levels.values()))
            raise self.lines.fault_at(
                {**levels, **{name: np.reshape(x, shape) for name, x in last.clock.items()}}
            )
        return np.asarray(value)

    def payments(self, start: Values) -> Payments:
        return self._payments_of(start) if isinstance(start, float) else self._checked_payments(start)

    def _checked_payments(self, start: Values) -> Payments:
        payments = self.schedule.payments(start, order=6 if self.is_closed else 4)
        self.lines.check_tax_rate(payments.clock)
        return payments

    def _build_valuer(self, start: float) -> Valuer:
        payments = self.payments(start)
        parts = [self.expectations.function(self.lines.net, payments)]
        if self.lines.carries_losses:
            parts.append(self.expectations.loss_function(payments))
        if start == 0 and not self.is_closed and self.variables <= self.market.factors.keys():
            # Today's value is known better than any table holds it, so the table is moved to match.
            today = locked_in(self.market.initial)
            offset = self._today[0] - sum(part(today) for part in parts)
            parts.append(lambda _: offset)
        return lambda levels: added([part(levels) for part in parts])

    @cached_property
    def _today(self) -> tuple[float, float]:
        return self.pv_at(0.0, self.market.initial)

    def pv_at(self, start: float, levels: Levels, size: int = RULE_SIZE) -> tuple[float, float]:
        """The present value at one point, without tables, and its error."""
        levels = locked_in(levels)
        payments, other = self.payments(start), self.schedule.payments(start, order=5)

        def by_year(each: Payments, points: int) -> Array:
            amounts = each.weights * self.expectations.by_payment(self.lines.net, each, levels, points)[:, 0]
            return np.bincount(np.ceil(each.ages).astype(int), amounts)

        yearly = by_year(payments, size)
        gaps = yearly - by_year(other, size // 3)  # their sum alone could be small by chance
        value, error = float(yearly.sum()), abs(float(gaps.sum())) + math.sqrt((gaps**2).sum())
        if self.lines.carries_losses:
            paths = PATHS * size // RULE_SIZE // 2 * 2
            totals = self.expectations.loss_simulator().totals(payments, payments.weights, levels, paths)
            value, error = value + float(totals.mean()), error + float(totals.std() / math.sqrt(totals.size))
        return value, error if error > 1e-12 * abs(value) else 0.0

    def error(self, start: float, wait: float, choices: Mapping[str, float]) -> float:
        """The error of `pv`: its gap to the direct method, today, and at `start` where `wait` years may
        lead."""
        if self.is_closed and not self.schedule.continuous:
            return 0.0
        today = self.market.initial | dict(choices)
        value, error = self.pv_at(0.0, today) if choices else self._today
        gaps = [float(self.pv(0.0, today)) - value]
        for side in (-1, 1) if wait and not self.is_closed else ():
            levels = dict(today)
            for index, (name, process) in enumerate(self.market.diffusions.items()):
                shock = side ** (index + 1) * math.sqrt(process.variance(wait))
                levels[name] = float(process.level(process.centre(process.initial, wait) + shock))
            gaps.append(float(self.pv(start, levels)) - self.pv_at(start, levels, RULE_SIZE // 2)[0])
        error += math.sqrt(np.mean(np.square(gaps)))
        return error if error > 1e-9 * abs(value) else 0.0


def locked_in(levels: Levels) -> dict[str, Values]:
    return {**levels, **{tree.AT_START + name: level for name, level in levels.items()}}


def date_by_date(function: Callable[[float, Levels], Values], times: Values, levels: Levels) -> Array:
    """Runs a function of one time on several, which lie along the first axis of `times` and `levels`."""
    if np.ndim(times) == 0:
        return np.asarray(function(float(times), levels))
    rows = [
        function(float(time), {name: _row(x, index, np.ndim(times)) for name, x in levels.items()})
        for index, time in enumerate(np.ravel(times))
    ]
    return np.array(np.broadcast_arrays(*rows, np.zeros(np.shape(times)[1:]))[:-1])


def _row(values: Values, index: int, dimensions: int) -> Values:
    rows = np.asarray(values)
    return rows if rows.ndim < dimensions else rows[index % len(rows)]
