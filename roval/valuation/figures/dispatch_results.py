"""How each dispatch runs, at expected prices and in the plan with no flexibility."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roval.errors import Fault, InputError
from roval.models.accounts.cash_flows import CashFlows
from roval.models.dispatch.margin import Margin
from roval.models.dispatch.operating_year import OperatingYear
from roval.models.formula import dispatch as term
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.tree import Node
from roval.numerics.arrays import Array
from roval.numerics.dispatch.schedule import Schedule, best_schedule
from roval.rows import Rows
from roval.valuation.committed import CommittedValuation
from roval.valuation.intent.expected_prices import expected_levels
from roval.valuation.lazy import LazyRecord, on_first_access


class _Run(NamedTuple):
    """One operating year, solved."""

    year: OperatingYear
    terms: dict[str, Array]
    schedule: Schedule


class DispatchResult(LazyRecord):
    """A dispatch in its first operating year."""

    FIELDS = ("margin", "daily_margin", "cycles", "cycle_price", "curtailed", "capture_price", "capture_rate")

    def __init__(self, node: Node, valuation: CommittedValuation) -> None:
        """`node` reads the dispatch's margin in one of the lines of the valuation's asset."""
        self._node, self._valuation, self.case = node, valuation, valuation.case
        self._source: Margin = node.args[0].source
        self.name, self.window = self._source.dispatch.name, self._source.dispatch.window
        self.has_storage = term.POWER in self._source.dispatch.terms
        self.has_generation = term.GENERATION in self._source.dispatch.terms

    def __repr__(self) -> str:
        return f"DispatchResult({self.name!r})"

    @cached_property
    def _readings(self) -> Array:
        """The arguments of the margin in each operating year: its two ends, the age, and the inputs."""
        valuation, plan = self._valuation, self._valuation.plan
        assert plan.asset and valuation.statement
        choices, levels = valuation.planned_choices, expected_levels(valuation.model)
        payments = valuation.model.project_for(choices)[0].payments(valuation.statement.start)
        lines = CashFlows.of(plan.asset, plan.tax, frozenset(plan.moving), {})
        known = {**payments.clock, **choices}
        columns = [evaluate(tree.substitute(lines.resolved(x), levels), known) for x in self._node.args[1:]]
        readings = np.array(np.broadcast_arrays(*columns, payments.times)[:-1]).T
        # A year with several payments is read at the prices of its last.
        is_last = np.diff(readings[:, 2], append=math.inf) > 0
        return readings[is_last]

    def _run(self, source: Margin, reading: Array) -> _Run:
        if fault := source.fault(*reading):
            raise InputError(fault)
        year = source.year(*reading[:2])
        assert not isinstance(year, Fault)
        terms = year.programme.values(np.array(year.point(reading[3:])))
        return _Run(year, terms, best_schedule(year.programme.terms(terms)))

    @on_first_access
    def _first(self) -> _Run:
        return self._run(self._source, self._readings[0])

    def _mean(self, values: Array) -> float:
        hours = self._first.year.programme.hours
        return float((values * hours).sum() / hours.sum())

    @property
    def mean_terms(self) -> dict[str, float]:
        """Each term's mean over the first operating year."""
        return {name: self._mean(values) for name, values in self._first.terms.items()}

    @property
    def margin(self) -> float:
        return self._first.schedule.margin

    @on_first_access
    def daily_margin(self) -> float | None:
        """The margin with `window: day`, in which only each day's prices are known ahead."""
        if not self.has_storage:
            return None
        return self._run(self._source.with_window("day"), self._readings[0]).schedule.margin

    @property
    def cycles(self) -> float | None:
        if not self.has_storage:
            return None
        energy = self._mean(self._first.terms[term.ENERGY])
        return self._first.schedule.drawn / energy if energy else 0.0

    @property
    def cycle_price(self) -> float | None:
        """What one more cycle would earn, if each window had its share of it."""
        if not self.has_storage:
            return None
        year, terms, schedule = self._first
        return (
            float(year.programme.by_window(terms[term.ENERGY]) @ schedule.draw_prices) / year.programme.years
        )

    @property
    def curtailed(self) -> float | None:
        """MWh of generation that were on offer and not used."""
        return self._first.schedule.curtailed if self.has_generation else None

    @property
    def capture_price(self) -> float | None:
        """The mean price, weighted by the generation on offer."""
        terms = self._first.terms
        offered = self._mean(terms[term.GENERATION]) if self.has_generation else 0.0
        return self._mean(terms[term.PRICE] * terms[term.GENERATION]) / offered if offered else None

    @property
    def capture_rate(self) -> float | None:
        """The capture price as a share of the mean price, if that is positive."""
        price = self._mean(self._first.terms[term.PRICE])
        return self.capture_price / price if self.capture_price is not None and price > 0 else None

    @on_first_access
    def rows(self) -> Rows:
        """The first operating year, row by row. Flows are in MW, and the store's level in MWh."""
        (year, terms, schedule), calendar = self._first, self.case.config.calendar
        begins, offered = year.times[:-1].tolist(), terms.get(term.GENERATION, 0.0)
        times = [calendar.moment_at(x).isoformat(" ", "seconds") if calendar else None for x in begins]
        columns = {
            "hours": year.programme.hours,
            "price": terms[term.PRICE],
            "generation": schedule.generation,
            "curtailed": offered - schedule.generation,
            "charge": schedule.charge,
            "discharge": schedule.discharge,
            "sold": schedule.generation + schedule.discharge - schedule.charge,
            "level": schedule.level,
        }
        # The rounding removes only what scaling the rows has left in the last digits.
        cells = [_to_digits(np.broadcast_to(x, len(begins))).tolist() for x in columns.values()]
        return Rows(("t", "time", *columns), tuple(zip(begins, times, *cells, strict=True)))

    @on_first_access
    def by_year(self) -> Rows:
        """The margin in each operating year, and the time at which that begins."""
        begins, ends, *_ = self._readings.T
        margins = self._source.mean(*self._readings.T) * (ends - begins)
        return Rows(("t", "margin"), tuple(zip(begins.tolist(), margins.tolist(), strict=True)))


def _to_digits(values: Array, digits: int = 9) -> Array:
    return np.round(values, digits - math.ceil(math.log10(float(np.abs(values).max()) or 1.0))) + 0.0


def dispatch_results(valuations: Iterable[CommittedValuation | None]) -> dict[str, DispatchResult]:
    """Return each dispatch that an asset reads, by name. One that several read is given for the first."""
    found: dict[str, DispatchResult] = {}
    for valuation in filter(None, valuations):
        for node in _margins_of(valuation):
            found.setdefault(node.args[0].source.dispatch.name, DispatchResult(node, valuation))
    return found


def _margins_of(valuation: CommittedValuation) -> Iterator[Node]:
    asset, statement = valuation.plan.asset, valuation.statement
    for line in asset.lines if asset and statement and statement.shares.any() else ():
        yield from (
            x for x in tree.walk(line.node) if x.op == "mean" and isinstance(x.args[0].source, Margin)
        )
