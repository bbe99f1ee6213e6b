"""When a project's yearly amounts are paid, and how much of a year each payment stands for."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np

from roval import limits
from roval.errors import Fault, InputError, RefusedError
from roval.models.formula import tree
from roval.models.formula.corners import corners
from roval.models.formula.evaluate import evaluate, evaluate_finite
from roval.models.formula.tree import CLOCK, Node
from roval.models.plan.assets import Asset
from roval.models.series.series import Series
from roval.numerics.arrays import Array, Values

SAME_TIME = 1e-9
_MOST_EDGES = 2000
_gauss_rule = cache(np.polynomial.legendre.leggauss)


@dataclass(frozen=True, eq=False)
class Payments:
    """An asset's payment dates, as seen from `now`.

    They lie along the first axis, and any further axes follow those of `start`.
    """

    now: Values
    start: Values
    times: Array
    ages: Array
    shares: Array  # the share of a year's amount that each pays
    rate: float

    @cached_property
    def lags(self) -> Array:
        return np.maximum(self.times - self.now, 0.0)

    @cached_property
    def weights(self) -> Array:
        return self.shares * np.exp(-self.rate * self.lags)

    @property
    def clock(self) -> dict[str, Values]:
        return {tree.T: self.times, tree.START: self.start, tree.AGE: self.ages}

    @property
    def column(self) -> dict[str, Values]:
        """The clock of a single start, shaped to broadcast against a row of points."""
        return {tree.T: self.times[:, None], tree.START: self.start, tree.AGE: self.ages[:, None]}

    def clock_at(self, index: int | Array) -> dict[str, Values]:
        return {tree.T: self.times[index], tree.START: self.start, tree.AGE: self.ages[index]}

    def hoisted(self, flow: Node) -> tuple[Node, list[dict[str, Values]]]:
        """Work out in advance the parts of `flow` that read only the clock.

        This returns the flow with a variable for each such part, and each payment's clock with them added.
        """
        flow, parts = _hoist(flow)
        values = self.clock | {name: evaluate(part, self.clock) for name, part in parts.items()}
        by_payment = zip(*(x + 0 * self.times for x in values.values()), strict=True)
        return flow, [dict(zip(values, each, strict=True)) for each in by_payment]

    def only(self, chosen: Array | slice, now: float) -> "Payments":
        return replace(
            self, now=now, times=self.times[chosen], ages=self.ages[chosen], shares=self.shares[chosen]
        )


@lru_cache(maxsize=256)
def _hoist(flow: Node) -> tuple[Node, dict[str, Node]]:
    new: dict[Node, Node] = {}
    parts: dict[str, Node] = {}
    for node in tree.walk(flow):
        if not (node.args and node.variables):
            new[node] = node
        elif node.variables <= CLOCK:
            new[node] = tree.variable(name := f"@part{len(parts)}")
            parts[name] = node
        else:
            new[node] = tree.apply(node.op, *map(new.__getitem__, node.args))
    return new[flow], {name: part for name, part in parts.items() if name in new[flow].variables}


class Schedule:
    def __init__(self, asset: Asset, lines: list[Node], move_period: float | None) -> None:
        """Set up an asset's schedule.

        If its `lines` read a binomial factor, that moves every `move_period` years.
        """
        self.asset, self.rate, self.move_period = asset, asset.rate, move_period
        self.continuous = asset.timing == "continuous"
        clocks = (tree.AGE, tree.T) if self.continuous else ()
        self._series = [node.source for node in tree.walk(*lines) if isinstance(node.source, Series)]
        self._corners = [(on, at) for on in clocks for at in corners(lines, on, frozenset([tree.START]))]

    def span(self, start: Values) -> tuple[Array, Array]:
        """Return the build time and the life of an asset that is started at `start`."""
        spans = []
        for formula in (self.asset.build_time, self.asset.life):
            key = formula.key
            years = evaluate_finite(formula.node, {tree.T: start, tree.START: start}, key, formula.text)
            if years.max() > limits.YEARS or (formula is self.asset.build_time and years.min() < 0):
                raise InputError(
                    Fault(f"must stay from 0 to {limits.YEARS:,} years", key=key, excerpt=formula.text)
                )
            spans.append(np.maximum(years, 0.0))
        return spans[0], spans[1]

    def payments(self, start: Values, order: int = 4) -> Payments:
        """Return all the payments of assets started at `start`.

        A continuous flow is sampled by Gauss's rule of `order` points.
        """
        build, life = self.span(start)
        if self.continuous:
            return self._flow(start, start, start + build, np.zeros(()), life, order)
        count = self.asset.payments_per_year
        numbers = np.arange(1.0, max(math.ceil(count * life.max() - SAME_TIME), 1) + 1)
        numbers = numbers.reshape((-1,) + (1,) * np.ndim(start))
        # Periods past a shorter life weigh nothing. They repeat its last date, so that no formula is read
        # where it is undefined.
        within = np.minimum(numbers, np.maximum(np.ceil(count * life - SAME_TIME), 1))
        times = start + build + (within - (self.asset.timing == "start")) / count
        shares = np.clip(count * life - numbers + 1, 0, 1) / count
        return Payments(start, start, times, np.ceil(within / count), shares, self.rate)

    def closing(self, start: Values) -> Payments:
        """Return the one payment on the last day.

        Its age is the years in operation, as it is on abandoning.
        """
        build, life = (np.broadcast_to(years, np.shape(start))[None] for years in self.span(start))
        return Payments(start, start, start + build + life, life, np.ones(life.shape), self.rate)

    def at_start(self, start: Values, share: float) -> Payments:
        times = np.asarray(start)[None]
        return Payments(start, start, times, 0 * times, share + 0 * times, self.rate)

    def in_period(self, start: float, begin: float, end: float, is_kinked: bool) -> Payments:
        """Return the payments that a decision at `begin` governs, until the next decision at `end`."""
        if self.continuous:
            build, life = self.span(start)
            opening = start + build
            return self._flow(
                begin,
                start,
                opening,
                np.clip(begin - opening, 0, life),
                np.clip(end - opening, 0, life),
                5 if is_kinked else 3,
                is_kinked,
            )
        every = self.payments(start)
        times = every.times + (SAME_TIME if self.asset.timing == "start" else -SAME_TIME)
        return every.only((times > begin) & (times < end), begin)

    def _series_edges(self, first: float, last: float) -> list[float]:
        edges = {
            edge for series in self._series for edge in series.edges_until(last).tolist() if edge > first
        }
        if len(edges) > _MOST_EDGES:
            message = (
                f"continuous cannot follow the {len(edges):,} steps of a series; "
                f"the limit is {_MOST_EDGES:,}. "
                "Use payments_per_year, which reads the mean of each period"
            )
            raise RefusedError(Fault(message, key=f"{self.asset.key}.timing"))
        return sorted(edges)

    def _flow(
        self,
        now: Values,
        start: Values,
        opening: Values,
        low: Array,
        high: Array,
        order: int,
        is_kinked: bool = False,
    ) -> Payments:
        whole_years = range(math.floor(low.min()) + 1, math.ceil(high.max()))
        turns = [
            np.nan_to_num(evaluate(at, {tree.START: start})) - (opening if on == tree.T else 0)
            for on, at in self._corners
        ]
        if period := self.move_period:
            first = np.floor((opening + low) / period)
            turns += [
                (first + move) * period - opening
                for move in range(1, math.ceil(np.max(high - low) / period) + 1)
            ]
        turns += [
            edge - opening for edge in self._series_edges(np.min(opening + low), np.max(opening + high))
        ]
        # Mean reversion and kinks change the integrand fastest just after the day of valuation.
        early = (
            [now - opening + lag for lag in (1 / 64, 1 / 16, 1 / 4)] if order > 3 and not is_kinked else []
        )
        cuts = np.sort(
            np.clip(np.broadcast_arrays(low + 0 * start, high, *whole_years, *turns, *early), low, high),
            axis=0,
        )
        lengths = np.diff(cuts, axis=0)
        used = lengths.reshape(len(lengths), -1).max(axis=1) > SAME_TIME
        points, weights = (x.reshape((-1,) + (1,) * np.ndim(start)) for x in _gauss_rule(order))
        cuts, lengths = cuts[:-1][used, None], lengths[used, None]
        places, shares = (1 + points) / 2, weights / 2
        if is_kinked:
            # A kink's expectation grows with the square root of the lag, so the first piece is integrated in
            # that root.
            is_first = np.abs(opening + cuts - now) < SAME_TIME
            places, shares = (
                np.where(is_first, places**2, places),
                np.where(is_first, 2 * places * shares, shares),
            )
        ages = (cuts + lengths * places).reshape(-1, *np.shape(start))
        return Payments(now, start, opening + ages, ages, (lengths * shares).reshape(ages.shape), self.rate)
