"""A project: the present value of starting it at any time, given the factors then."""

import math
from collections.abc import Callable, Mapping
from functools import cache, cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from roval.errors import InputError
from roval.models.accounts.cash_flows import CashFlows
from roval.models.accounts.ledger import year_of
from roval.models.accounts.payments import Payments, Schedule
from roval.models.expectation.closed_forms import Valuer
from roval.models.expectation.domain import Domain
from roval.models.expectation.expected_tax import TaxSample, equivalent_offsets, expected_tax
from roval.models.expectation.interpolation_error import interpolation_error
from roval.models.expectation.quantities import Known
from roval.models.expectation.streams import PATHS, RULE_SIZE, Expectations
from roval.models.formula import tree
from roval.models.formula.linearity import is_affine
from roval.models.formula.tree import CLOCK, ZERO, Node
from roval.models.market.market import Levels
from roval.models.plan.assets import Asset, TaxRule
from roval.models.plan.modes import AS_PLANNED
from roval.numerics.arrays import Array, Indices, Values, added, common_shape

_STARTS_SEARCHED = 50  # At most this many start dates are searched for the formula that is at fault.
# The tables of this many start dates are kept, as a search for continuous triggers returns to each. Tables of
# one variable are smaller, so more are kept.
_TABLES_KEPT, _LINES_KEPT = 512, 1400
_Tables = tuple[Callable[[float], Valuer], Callable[[], Valuer], Callable[[], float]]


class Probe(NamedTuple):
    """The present value at one point, by its table and by the direct method."""

    tabled: float
    direct: float
    error: float  # the error of the direct method

    @property
    def gap(self) -> float:
        return self.tabled - self.direct


class Accuracy(NamedTuple):
    """The error of the present value, for starting today and for starting on any date that is open."""

    today: float = 0.0
    anytime: float = 0.0
    probes: tuple[Probe, ...] = ()


class AssetValue:
    def __init__(
        self,
        asset: Asset,
        tax: TaxRule | None,
        domain: Domain,
        seed: int,
        fixed: Mapping[str, Node],
        interest: Node = ZERO,
        known: Known | None = (),
        blind: "AssetValue | None" = None,
    ) -> None:
        """Set up an asset's valuer.

        `fixed` settles some variables, such as a listed choice or a price locked in today. Amounts are
        expectations given the `known` quantities. With None, they read the quantities by name. `blind` is the
        valuer that knows none of them, with which this one shares its tables.
        """
        self.asset, self.domain, self.market, self.rate = asset, domain, domain.market, asset.rate
        self.with_interest = partial(AssetValue, asset, tax, domain, seed, fixed, known=known)
        self._knowing = cache(partial(AssetValue, asset, tax, domain, seed, fixed, interest, blind=self))
        self.blind, self.seen = blind or self, partial(domain.quantities.seen, known=known)
        settled = {**fixed, **{name: tree.number(value) for name, value in known or ()}}
        in_mode = partial(CashFlows.of, asset, tax, frozenset(self.market.factors), settled, interest)
        self.lines_in = cache(lambda mode: in_mode(mode).expected(self.seen))
        self.lines = lines = self.lines_in(AS_PLANNED)
        binomials = self.market.only(lines.net.variables).binomials.values()
        self.schedule = Schedule(asset, [lines.net], next((x.period for x in binomials), None))
        longest = float(np.max(sum(self.schedule.span(np.linspace(0, domain.last_start, 9))))) + 1
        self.expectations = Expectations(lines, domain, longest, seed)
        # One outcome of a continuous quantity needs fewer points, as the spacing of the outcomes has a far
        # larger error.
        is_one_of_many = any(domain.quantities.laws[name].is_continuous for name, _ in known or ())
        self._rule_size = RULE_SIZE // 4 if is_one_of_many and not lines.carries_losses else RULE_SIZE
        # `npv` is `pv` less the plain capex, so what paying late saves is part of `pv`.
        self._saved = 1 - math.fsum(
            share * math.exp(-self.rate * year) for year, share in enumerate(asset.spending)
        )
        amounts = [lines.net, lines.closure, lines.capex if self._saved else ZERO]
        self._amounts = (*amounts, lines.taxable, lines.tax_rate)  # all that the present value is made of
        self.tables: dict[tuple[Node, ...], _Tables] = {}
        self._read = frozenset().union(*(amount.variables for amount in amounts))
        self.is_closed = all(map(self.expectations.is_closed, amounts)) and not lines.carries_losses
        random = self.variables | self._read - CLOCK - domain.choices.keys()
        self.is_affine = (
            self.is_closed
            and all(is_affine(amount, random) for amount in amounts)
            and all(process.has_affine_mean for process in self.market.only(self._read).factors.values())
        )
        self._payments_of = lru_cache(maxsize=16)(self._checked_payments)
        self.approximate_tax, self.offsets = cache(self._approximate_tax), cache(self._equivalent_offsets)
        # All start dates share these, as PeriodFlow explains.
        self.period_valuers: dict[tuple[object, ...], Valuer] = {}
        axes = len(self.variables - self.market.events.keys())
        self.has_large_tables = not self.is_closed and axes > 1
        # Outcomes that differ only beyond a cap, or in what is paid at once, have the same present value and
        # share these caches. They are not cached properties, because Python 3.11 would then let only one
        # thread at a time work any of them out.
        self._valuer, self._table_today, self._tabled_pv = self.blind.tables.setdefault(
            self._amounts,
            (
                lru_cache(_TABLES_KEPT if axes > 1 else _LINES_KEPT)(self._build_valuer),
                cache(partial(self._table, 0.0)),
                cache(self._read_table_today),
            ),
        )

    def knowing(self, known: Known | None) -> "AssetValue":
        return self._knowing(known) if known != () and self.domain.quantities.laws else self

    @cached_property
    def variables(self) -> frozenset[str]:
        """The factors and choices that the present value depends on."""
        return frozenset(name.removeprefix(tree.AT_START) for name in self._read - CLOCK)

    @cached_property
    def is_timeless(self) -> bool:
        """Whether a later start, at the same factor values, has the same present value."""
        spans = self.asset.life.node.variables | self.asset.build_time.node.variables
        return not spans and self._read.isdisjoint((tree.T, tree.START))

    def _approximate_tax(self, start: float) -> Node:
        """Return the tax as a formula, with the balance of losses fixed at what gives the same expected tax.

        A state cannot remember the true balance. What this leaves out is simulated once the policy is known.
        """
        return self.seen(
            self.lines.tax_rate * tree.apply("max", self.lines.taxable - self.blind.offsets(start), 0)
        )

    def _equivalent_offsets(self, start: float) -> Node:
        payments = self.payments(start)
        amounts = equivalent_offsets(self.expectations, payments, self._expected_levels(start))
        points = [x for point in zip(payments.times.tolist(), amounts, strict=True) for x in point]
        return tree.apply("curve", tree.variable(tree.T), *points)

    def tax_sample(self, start: float) -> TaxSample:
        payments, levels = self.payments(start), self._expected_levels(start)
        discounts = np.exp(-self.rate * (payments.times - start))
        return TaxSample(self.expectations, payments, levels, self.approximate_tax(start), discounts)

    def year_of_draw(self, start: float, ages: Values) -> Indices:
        """Return the year from today in which each operating year ends. Assets share that year's draws."""
        return year_of(start + self.schedule.span(start)[0] + np.ceil(ages))

    def _expected_levels(self, start: float) -> Levels:
        return locked_in(self.market.means(self.market.initial, 0.0, start))

    def _once(self, start: Values) -> list[tuple[Node, Payments]]:
        """Return the dated lump sums: the closure cost, and the saving from spreading the capex."""
        closing = (
            [(-self.lines.closure, self.schedule.closing(start))] if self.lines.closure is not ZERO else []
        )
        return closing + (
            [(self.lines.capex, self.schedule.at_start(start, self._saved))] if self._saved else []
        )

    def pv(self, start: Values, levels: Levels) -> Array:
        levels = locked_in(levels)
        with np.errstate(all="ignore"):
            if self.is_timeless or np.ndim(start) == 0:
                value = self._valuer(0.0 if self.is_timeless else float(start))(levels)
            elif self.is_closed:
                value = self._table(start)(levels)
            else:
                value = date_by_date(lambda time, row: self._valuer(time)(row), start, levels)
        if not np.isfinite(value).all():
            raise self._fault(start, levels)
        return np.asarray(value)

    def _fault(self, start: Values, levels: Levels) -> InputError:
        shape = (-1,) + (1,) * len(common_shape(*levels.values()))
        starts = np.unique(start).tolist()
        for each in starts[:: -max(len(starts) // _STARTS_SEARCHED, 1)]:
            for payments, on_closing in ((self.payments(each), False), (self.schedule.closing(each), True)):
                clock = {name: np.reshape(x, shape) for name, x in payments.clock.items()}
                if fault := self.lines.fault_in({**levels, **clock}, on_closing):
                    return fault
        return self.lines.overflow()

    def payments(self, start: Values) -> Payments:
        return self._payments_of(start) if isinstance(start, float) else self._checked_payments(start)

    def _checked_payments(self, start: Values) -> Payments:
        payments = self.schedule.payments(start, order=6 if self.is_closed else 4)
        # Far out on a mesh any formula may stray, so the rate is checked only at today's levels, with and
        # without the events.
        for events in (dict.fromkeys(self.market.events, 1.0), {}):
            self.lines.check_tax_rate({**locked_in(self.market.initial | events), **payments.clock})
        return payments

    def _build_valuer(self, start: float) -> Valuer:
        if start == 0 and self._is_anchored:
            # Today's value is known more accurately than a table holds it, so the table is shifted to match.
            table, shift = self._table_today(), self._today[0] - self._tabled_pv()
            return lambda levels: table(levels) + shift
        return self._table(start)

    def _table(self, start: Values) -> Valuer:
        payments = self.payments(start)
        parts = [
            self.expectations.function(*stream) for stream in [(self.lines.net, payments), *self._once(start)]
        ]
        if self.lines.carries_losses:
            parts.append(self.expectations.loss_function(payments))
        return lambda levels: added([part(levels) for part in parts])

    @property
    def _is_anchored(self) -> bool:
        return not self.is_closed and self.variables <= self.market.factors.keys()

    def _read_table_today(self) -> float:
        return float(self._table_today()(locked_in(self.market.initial)))

    @property
    def _today(self) -> tuple[float, float]:
        # Assets share a domain, and two may have the same amounts on other dates or at another rate.
        asset, known = self.asset, self.domain.todays
        dates = (
            asset.build_time.node,
            asset.life.node,
            asset.timing,
            asset.payments_per_year,
            asset.spending,
        )
        if (
            key := (self._amounts, dates, self.rate, self.lines.carries_losses, self._rule_size)
        ) not in known:
            known[key] = self.pv_at(0.0, self.market.initial, self._rule_size)
        return known[key]

    def pv_at(self, start: float, levels: Levels, size: int = RULE_SIZE) -> tuple[float, float]:
        """Return the present value at one point, without tables, and its error."""
        levels = locked_in(levels)
        payments, other = self.payments(start), self.schedule.payments(start, order=5)

        def by_year(each: Payments, points: int) -> Array:
            amounts = each.weights * self.expectations.by_payment(self.lines.net, each, levels, points)[:, 0]
            return np.bincount(np.ceil(each.ages).astype(int), amounts)

        yearly = by_year(payments, size)
        # The years are compared one by one, as their sum alone could be small by chance.
        gaps = yearly - by_year(other, size // 3)
        value, error = float(yearly.sum()), abs(float(gaps.sum())) + math.sqrt((gaps**2).sum())
        for node, once in self._once(start):
            value += float(
                (once.weights * self.expectations.by_payment(node, once, levels, size)[:, 0]).sum()
            )
        if self.lines.carries_losses:
            refunded = self.expectations.by_payment(self.lines.yearly["tax"], payments, levels, size)[:, 0]
            tax = expected_tax(
                self.expectations,
                payments,
                levels,
                refunded,
                self.domain.paths(PATHS) * size // RULE_SIZE // 2 * 2,
            )
            value, error = (
                value + float((payments.weights * (refunded - tax.amounts)).sum()),
                error + tax.error,
            )
        return value, error if error > 1e-12 * abs(value) else 0.0

    def accuracy(self, start: float, wait: float, choices: Mapping[str, float]) -> Accuracy:
        """Measure the tables' error against the direct method.

        They are probed today, and at `start` on the levels that `wait` years may bring.
        """
        if self.is_closed and not self.schedule.continuous:
            return Accuracy()
        today = self.market.initial | dict(choices)
        value, error = self.pv_at(0.0, today) if choices else self._today
        probes = [Probe(float(self.pv(0.0, today)), value, error)]
        error += abs(probes[0].gap)
        if wait and not self.is_closed:
            probes = [Probe(self._tabled_pv(), *self._today)] if self._is_anchored else probes
            for levels in self.market.likely_levels(wait):
                direct = self.pv_at(start, levels | dict(choices), RULE_SIZE // 2)
                probes.append(Probe(float(self.pv(start, levels | dict(choices))), *direct))
        later = math.sqrt(np.mean([probe.gap**2 for probe in probes])) if len(probes) > 1 else 0.0
        today_error, later = (x if x > 1e-9 * abs(value) else 0.0 for x in (error, error + later))
        return Accuracy(today_error, later, tuple(probes))

    def interpolation_error(self, start: float) -> float:
        """Return the error that interpolated margins and means cause in the present value of a start."""
        return interpolation_error(self.lines.net, self.payments(start), self.domain)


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
