"""The true expectation of a stream of payments, term by term, each by the best method that fits it.

| Term | At one point | As a function of the factors |
|---|---|---|
| affine, or a product of powers | closed form | closed form |
| anything on binomial factors alone | enumeration | enumeration |
| anything else in up to three variables | quadrature | a table built on a mesh |
| the rest, and losses carried forward | simulation | simulation and regression |
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np

from roval.models.accounts.cash_flows import CashFlows
from roval.models.accounts.payments import SAME_TIME, Payments
from roval.models.accounts.tax import TaxAccount
from roval.models.expectation.closed_forms import Valuer, closed_form, event_pieces, product_of
from roval.models.expectation.domain import Domain
from roval.models.expectation.simulated import PathRule, Simulator
from roval.models.expectation.tabulated import MOST_AXES, Tabulator
from roval.models.expectation.terms import Kinds, Term, split
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.tree import CLOCK, ONE, Node
from roval.models.market.market import Levels
from roval.numerics.arrays import Array, Indices, Values, added, common_shape, flattened

RULE_SIZE = 40_000
PATHS = 100_000
_PATHS_FOR_EACH_NODE = 8192
_BLOCK_VALUES = 120_000
# At most this many outcomes of binomial factors are enumerated, over all payments.
_MOST_BINOMIAL_OUTCOMES = 2000


class Taxed(NamedTuple):
    """One payment's tax as an amount a year, with losses carried forward."""

    paid: Array
    refunded: Array  # what the tax would be if losses were refunded
    balance: Values  # the balance of losses after it


class Expectations:
    def __init__(self, lines: CashFlows, domain: Domain, longest_lag: float, seed: int) -> None:
        self.lines, self.domain, self.market, self.seed = lines, domain, domain.market, seed
        market = self.market
        normal = frozenset(name for name, process in market.diffusions.items() if not process.logarithmic)
        correlated = frozenset(
            name for pair in market.correlations for name in pair if name in market.binomials
        )
        positive = frozenset([*market.diffusions, *market.binomials]) - normal
        self.kinds = Kinds(positive, normal, frozenset(market.events), correlated, frozenset(market.factors))
        self.longest_lag = longest_lag

    def _tabulator(self, names: frozenset[str]) -> Tabulator:
        shared, key, moving = self.domain.tabulators, (names, self.longest_lag), self.market.diffusions.keys()
        if key not in shared:
            market = self.market.only(names & moving)
            shared[key] = Tabulator(market, sorted(names - moving), self.domain, self.longest_lag)
        return cast(Tabulator, shared[key])

    def is_closed(self, flow: Node) -> bool:
        return all(term.rest is None and not self._is_entangled(term) for term in split(flow, self.kinds))

    @staticmethod
    def _is_entangled(term: Term) -> bool:
        """Whether what is fixed at the start cannot be told apart from time, as in `size ** age`."""
        return not term.known.variables.isdisjoint((tree.T, tree.AGE))

    def evaluate(self, flow: Node, variables: Levels) -> Array:
        amounts = evaluate(flow, variables)
        if not np.isfinite(amounts).all():
            raise self.lines.fault_at(variables)
        return amounts

    def function(self, flow: Node, payments: Payments) -> Valuer:
        """Return a stream's present value as a function of the factors, for use at many points."""
        parts = (
            [self._term_function(term, payments) for term in split(flow, self.kinds)]
            if len(payments.times)
            else []
        )
        return lambda levels: added([part(levels) for part in parts])

    def _term_function(self, term: Term, payments: Payments) -> Valuer:
        amounts = payments.weights * evaluate(term.coefficient, payments.clock)
        if self._is_entangled(term):
            return self._payment_by_payment(term, payments)
        if term.rest is None:
            random = closed_form(self.market, term, payments, amounts)
        else:
            pieces = event_pieces(self.market, term.events, payments)
            parts = [
                (self._open_function(term.rest, payments, amounts * share), names) for share, names in pieces
            ]

            def random(levels: Levels) -> Values:
                return added([product_of(levels, names, part(levels)) for part, names in parts])

        if term.known is ONE:
            return random
        return lambda levels: evaluate(term.known, {**levels, tree.START: payments.start}) * random(levels)

    def _payment_by_payment(self, term: Term, payments: Payments) -> Valuer:
        parts = [
            self._term_function(
                replace(term, known=ONE), payments.only(slice(index, index + 1), float(payments.now))
            )
            for index in range(len(payments.times))
        ]
        return lambda levels: sum(
            evaluate(term.known, {**levels, **payments.clock_at(index)}) * part(levels)
            for index, part in enumerate(parts)
        )

    def _open_function(self, flow: Node, payments: Payments, amounts: Array) -> Valuer:
        names = flow.variables - CLOCK
        market = self.market.only(names)
        due = payments.lags < SAME_TIME
        if due.all():
            return partial(self._due, flow, payments, amounts)
        if not market.shocks:
            return _at_distinct(
                names, lambda levels: np.einsum("i,ip->p", amounts, self._integrated(flow, payments, levels))
            )
        ahead = payments.only(~due, float(payments.now))
        stepping = self.market.only(market.binomials)
        outcomes = sum(
            math.prod(x.moves(payments.now, time) + 1 for x in stepping.binomials.values())
            for time in ahead.times
        )
        has_axes = not market.independents and not any(map(self.domain.is_event, names))
        has_axes &= market.has_jumps_along_axes(market.mesh_order)
        if (
            len(names) <= MOST_AXES
            and has_axes
            and (outcomes <= _MOST_BINOMIAL_OUTCOMES or not market.binomials)
        ):

            def over_binomials(flow: Node, levels: Levels) -> Array:
                """Average a flow over the binomial factors' moves.

                The table holds them at their present levels, as they are independent of the diffusions.
                """
                later, chances = stepping.outcomes(levels, float(payments.now), float(levels[tree.T]), 1)
                each = (
                    {name: np.asarray(x)[..., i] for name, x in later.items()} for i in range(len(chances))
                )
                return np.asarray(
                    added(
                        [p * self.evaluate(flow, {**levels, **x}) for p, x in zip(chances, each, strict=True)]
                    )
                )

            read = over_binomials if market.binomials else self.evaluate
            later = self._tabulator(names).tabulate(flow, ahead, amounts[~due], read)
        else:
            rule: PathRule = lambda path, _: (self.evaluate(flow, variables) for variables in path)  # noqa: E731
            later = Simulator(market, rule, self.seed).fit(ahead, amounts[~due], sorted(names), self.domain)
        at_once = partial(self._due, flow, payments.only(due, float(payments.now)), amounts[due])
        return (lambda levels: later(levels) + at_once(levels)) if due.any() else later

    def _due(self, flow: Node, payments: Payments, amounts: Array, levels: Levels) -> Values:
        return added(
            [x * self.evaluate(flow, {**levels, **payments.clock_at(i)}) for i, x in enumerate(amounts)]
        )

    def _integrated(self, flow: Node, payments: Payments, levels: Levels, size: int = RULE_SIZE) -> Array:
        """Return the flow's expectation by quadrature, as [payment, point]."""
        market = self.market.only(flow.variables)
        fixed = {name: np.asarray(levels[name])[..., None] for name in flow.variables - CLOCK}
        expected = np.zeros(
            (len(payments.times), *common_shape(np.zeros(1), *(x[..., 0] for x in fixed.values())))
        )
        most = max(_BLOCK_VALUES // max(math.prod(expected.shape[1:]), 1), 1)

        def outcomes(index: int) -> tuple[Levels, Array]:
            # Grids of slightly different sizes meet a kink differently, so the years' errors do not pile up.
            return market.outcomes(levels, float(payments.now), payments.times[index], size + 8 * (index % 8))

        for indices, ahead, weights in _in_blocks(map(outcomes, range(len(expected))), most):
            clock = payments.clock_at(indices if indices[0] < indices[-1] else indices[0])
            paid = self.evaluate(flow, {**fixed, **ahead, **clock}) * weights
            begins = np.flatnonzero(np.diff(indices, prepend=-1))
            sums = np.add.reduceat(paid, begins, axis=-1) + 0 * expected[0][..., None]
            expected[indices[begins]] += np.moveaxis(sums, -1, 0)
        return expected

    def by_payment(self, flow: Node, payments: Payments, levels: Levels, size: int = RULE_SIZE) -> Array:
        """Return the flow's expectation as [payment, point].

        It uses no tables, and so suits only a few points.
        """
        count = len(payments.times)
        if flow.variables.isdisjoint(self.kinds.factors):
            return np.zeros((count, 1)) + self.evaluate(flow, {**levels, **payments.column})
        expected = np.zeros((count, *common_shape(np.zeros(1), *levels.values())))
        # The payments are laid out as one payment of many assets, so that the closed form does not add them
        # up.
        apart = replace(payments, times=payments.times[None, :, None], ages=payments.ages[None, :, None])
        for term in split(flow, self.kinds):
            known = evaluate(term.coefficient * term.known, {**levels, **payments.column})
            part = closed_form(
                self.market,
                term if term.rest is None else Term(ONE, events=term.events),
                apart,
                np.ones(apart.times.shape),
            )
            expected += (
                known
                * part(levels)
                * (1 if term.rest is None else self._integrated(term.rest, payments, levels, size))
            )
        if not np.isfinite(expected).all():
            raise self.lines.fault_at({**levels, **payments.column})
        return expected

    @property
    def _loss_variables(self) -> frozenset[str]:
        read = self.lines.taxable.variables | self.lines.tax_rate.variables
        return read.difference(CLOCK, self.domain.quantities.laws)

    @cached_property
    def loss_paths(self) -> Simulator:
        """The simulator of what carrying losses forward changes, against a refund at once."""
        market = self.market.only(name.removeprefix(tree.AT_START) for name in self._loss_variables)
        draws = self.domain.quantities.draws(self.lines.taxable.variables | self.lines.tax_rate.variables)
        return Simulator(
            market, lambda *path: (x.refunded - x.paid for x in self.taxes(*path)), self.seed, draws
        )

    def taxes(self, path: Iterator[Levels], payments: Payments) -> Iterator[Taxed]:
        """Settle the tax on each payment along some paths, with losses carried forward."""
        account, lines = TaxAccount("carry_forward"), self.lines
        for variables, share in zip(path, payments.shares, strict=True):
            profit, rate = (self.evaluate(node, variables) for node in (lines.taxable, lines.tax_rate))
            yield Taxed(np.asarray(account.settle(profit, rate, share)), rate * profit, account.balance)

    def loss_function(self, payments: Payments) -> Valuer:
        simulator = self.loss_paths
        market, names = simulator.market, self._loss_variables.union(simulator.market.factors)
        if market.shocks:
            return simulator.fit(payments, payments.weights, sorted(names), self.domain)
        is_random = simulator.draws.laws or len(market.factors) > len(market.diffusions)
        paths = _PATHS_FOR_EACH_NODE if is_random else 2
        totals = partial(simulator.totals, payments, payments.weights, paths=paths)
        return _at_distinct(names, lambda levels: totals(levels).mean(axis=1), 2 * _BLOCK_VALUES // paths)


def _in_blocks(
    outcomes: Iterable[tuple[Levels, Array]], most: int
) -> Iterator[tuple[Indices, Levels, Array]]:
    """Yield the payments' outcomes and weights about `most` at a time, with the payment that each belongs to.

    Smaller blocks would spend their time in Python, and larger ones would not stay in the cache.
    """
    waiting: list[tuple[Indices, Levels, Array]] = []
    for index, (ahead, weights) in enumerate(outcomes):
        whole = {name: np.broadcast_to(x, (*np.shape(x)[:-1], len(weights))) for name, x in ahead.items()}
        for first in range(0, len(weights), most):
            part = slice(first, first + most)
            own = {name: x[..., part] for name, x in whole.items()}
            waiting.append((np.full(len(weights[part]), index), own, weights[part]))
            if 32 * sum(len(each[0]) for each in waiting) >= most:
                yield _joined(waiting)
                waiting = []
    if waiting:
        yield _joined(waiting)


def _joined(parts: list[tuple[Indices, Levels, Array]]) -> tuple[Indices, Levels, Array]:
    if len(parts) == 1:
        return parts[0]
    indices, levels, weights = zip(*parts, strict=True)
    joined = {name: np.concatenate([each[name] for each in levels], axis=-1) for name in levels[0]}
    return np.concatenate(indices), joined, np.concatenate(weights)


def _at_distinct(names: frozenset[str], function: Callable[[Levels], Array], most: int = 512) -> Valuer:
    """Wrap `function` so that it runs once for each distinct point, on at most `most` at a time.

    Discrete factors have few distinct points, however many paths there are.
    """

    def value(levels: Levels) -> Values:
        used = {name: levels[name] for name in sorted(names)}
        shape = common_shape(*used.values())
        if not used:
            return float(function({})[0])
        points, places = np.unique(
            np.array(list(flattened(used, shape).values())), axis=1, return_inverse=True
        )
        pieces = np.array_split(points, 1 + points.shape[1] // most, axis=1)
        values = np.concatenate([function(dict(zip(used, piece, strict=True))) for piece in pieces])
        return values[places.ravel()].reshape(shape)

    return value
