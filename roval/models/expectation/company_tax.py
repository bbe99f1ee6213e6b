"""The tax of a company whose losses are not refunded, against what a refund of each loss would give.

Each asset's present value is found as if its losses were refunded. The company's true tax differs from that
by a gap, which depends on all its assets together and on the whole path of their profits.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from roval.models.accounts.payments import Payments
from roval.models.accounts.tax import TaxAccount
from roval.models.accounts.write_off import rate_on_closing
from roval.models.expectation.asset_value import AssetValue
from roval.models.expectation.domain import Domain
from roval.models.formula import tree
from roval.models.formula.tree import Node
from roval.models.market.market import Levels, Market
from roval.models.market.sampling import Normals, Sampler, antithetic, generator, pair_means
from roval.models.plan.assets import Losses
from roval.models.plan.modes import AS_PLANNED, Mode
from roval.numerics.arrays import Array, Values
from roval.numerics.mesh import Mesh

_PATHS, _CHUNK, _STREAM = 100_000, 10_000, 13
_NODES = {0: 1, 1: 65, 2: 21, 3: 9}  # along each axis of a table, by the number of axes
_SPAN = 4.0  # A table reaches this many standard deviations.


class Profits(NamedTuple):
    """One asset's taxable profit a year on some of its payments."""

    project: AssetValue
    payments: Payments
    profit: Node
    rate: Node


def profits_of(project: AssetValue, payments: Payments, mode: Mode = AS_PLANNED) -> Profits:
    lines = project.lines_in(mode)
    return Profits(project, payments, lines.taxable, lines.tax_rate)


def write_off_of(project: AssetValue, start: float, mode: Mode = AS_PLANNED) -> list[Profits]:
    """Return the deduction that an asset makes on being replaced, if it makes one."""
    lines = project.lines_in(mode)
    rate = rate_on_closing(project.asset, lines.tax_rate)
    closing = Profits(project, project.schedule.closing(start), -lines.write_off, rate)
    return [] if lines.write_off is tree.ZERO else [closing]


def dates_of(streams: Sequence[Profits]) -> Array:
    """Return the times of all the payments, in order."""
    return np.unique(np.concatenate([[], *(each.payments.times for each in streams)]).round(9))


def tax_gaps(
    streams: Sequence[Profits], losses: Losses, read: Callable[[Profits], Levels], size: int
) -> Array:
    """Return the tax under a refund less the true tax, as [time, point]. It is mostly negative.

    `read` gives the factors for one stream, as [payment, point].
    """
    times = dates_of(streams)
    profits, rates, gaps = np.zeros((3, len(times), size))
    for stream in streams:
        payments, evaluate = stream.payments, stream.project.expectations.evaluate
        rows, variables = np.searchsorted(times, payments.times.round(9)), {**read(stream), **payments.column}
        profit, rate = (
            evaluate(stream.profit, variables) * payments.shares[:, None],
            evaluate(stream.rate, variables),
        )
        profits[rows] += profit
        gaps[rows] += rate * profit
        rates[rows] = rate
    account = TaxAccount(losses)
    for row in range(len(times)):
        gaps[row] -= account.settle(profits[row], rates[row], 1.0)
    return gaps


class ExpectedGaps(NamedTuple):
    times: Array
    amounts: Array
    value: float  # discounted to today
    error: float


def expected_gaps(
    streams: Sequence[Profits], losses: Losses, domain: Domain, rate: float, seed: int
) -> ExpectedGaps:
    """Simulate the gap on each date from today. The same seed gives the same paths on the same dates."""
    times, market = dates_of(streams), domain.market
    draws = domain.quantities.draws(domain.quantities.laws)
    is_certain = not (market.shocks or draws.laws) and len(market.factors) == len(market.diffusions)
    size, chunks = (2, 1) if is_certain else (_CHUNK, domain.paths(_PATHS) // _CHUNK)
    clock = np.unique([0.0, *times, *(round(float(each.payments.start), 9) for each in streams)])
    amounts, totals = np.zeros(len(times)), []
    for chunk in range(chunks):
        random = generator(seed, _STREAM, chunk)
        shocks, normals = antithetic(random, len(market.factors), size), antithetic(random, 1, size)
        paths = np.empty((len(clock), len(market.factors), size))
        paths[0] = np.array(list(market.initial.values()))[:, None]
        for step in range(1, len(clock)):
            paths[step] = Sampler(market).advance(paths[step - 1], clock[step - 1], clock[step], shocks)

        draw = partial(_first_row, normals)
        once = draws.once(draw)
        years = [draws.for_a_year(draw) for _ in range(math.ceil(clock[-1]) + 2)]
        gaps = tax_gaps(streams, losses, _Paths(market, clock, paths, once, years).read, size)
        amounts += gaps.mean(axis=1) / chunks
        totals.append(pair_means(np.einsum("t,tp->p", np.exp(-rate * times), gaps)))
    total = np.concatenate(totals)
    return ExpectedGaps(times, amounts, float(total.mean()), float(total.std()) / math.sqrt(len(total)))


def _first_row(normals: Normals) -> Array:
    return np.asarray(normals.draw()[0])


class _Paths(NamedTuple):
    """Simulated factors and quantities, at all the times that some streams read them."""

    market: Market
    clock: Array
    paths: Array  # [time on the clock, factor, path]
    once: Levels
    years: list[dict[str, Array]]  # the quantities that are drawn yearly, by the year from today

    def read(self, stream: Profits) -> Levels:
        payments, levels = stream.payments, dict(self.once)
        rows, start = (np.searchsorted(self.clock, np.round(x, 9)) for x in (payments.times, payments.start))
        for row, name in enumerate(self.market.factors):
            levels |= {name: self.paths[rows, row], tree.AT_START + name: self.paths[start, row]}
        years = stream.project.year_of_draw(float(payments.start), payments.ages)
        return levels | {name: np.array([self.years[x][name] for x in years]) for name in self.years[0]}


class GapTable:
    """The gap's present value on a date, if prices then keep to their expectations from there.

    An engine reads it to steer its policy. It leaves out the spread of later prices, and takes earlier ones
    to have been as expected today, so the policy's true tax must be simulated afterwards.
    """

    def __init__(self, domain: Domain, losses: Losses, rate: float) -> None:
        market, self.losses, self.rate = domain.market, losses, rate
        self.market = market
        moving = [name for name, x in market.diffusions.items() if x.is_random] + list(market.binomials)
        self.axes = moving[: max(_NODES)]  # Any other factor is taken to follow its expectation from today.
        extents = [domain.extent(name) for name in self.axes]
        self.middles, count = [x[0] for x in extents], _NODES[len(self.axes)]
        widths = np.array([width + _SPAN * sd for _, width, sd in extents])
        self.mesh = Mesh(np.eye(len(widths)), widths, (count,) * len(widths))
        lines = [middle + np.linspace(-x, x, count) for middle, x in zip(self.middles, widths, strict=True)]
        self.nodes = {
            name: market.factors[name].level(latents.ravel())
            for name, latents in zip(self.axes, np.meshgrid(*lines, indexing="ij"), strict=True)
        }
        self.size = count ** len(self.axes)
        self._means: dict[tuple[float, float], Array] = {}

    def _expected(self, now: float, time: float) -> Array:
        """Return the factors' expected levels at a time, as [factor, node]."""
        if (now, time) not in self._means:
            levels = self.market.means(self.market.initial, 0.0, time)
            if time > now - 1e-9:
                levels |= self.market.only(self.axes).means(self.nodes, now, max(time, now))
            self._means[now, time] = np.array([x + np.zeros(self.size) for x in levels.values()])
        return self._means[now, time]

    def at_nodes(self, streams: Sequence[Profits], now: float) -> Array:
        def read(stream: Profits) -> Levels:
            means = np.array([self._expected(now, time) for time in stream.payments.times.tolist()])
            locked = self._expected(now, float(stream.payments.start))
            return {
                prefix + name: values
                for row, name in enumerate(self.market.factors)
                for prefix, values in (("", means[:, row]), (tree.AT_START, locked[row]))
            }

        streams = [x._replace(profit=x.project.seen(x.profit), rate=x.project.seen(x.rate)) for x in streams]
        gaps = tax_gaps([x for x in streams if len(x.payments.times)], self.losses, read, self.size)
        return np.einsum("t,tp->p", np.exp(-self.rate * (dates_of(streams) - now)), gaps)

    def read(self, table: Array, levels: Levels) -> Values:
        if not self.axes:
            return float(table[0])
        factors = self.market.factors
        offsets = [
            factors[x].latent(levels[x]) - middle for x, middle in zip(self.axes, self.middles, strict=True)
        ]
        return self.mesh.interpolate(table, offsets)
