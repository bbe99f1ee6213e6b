"""The results that only a problem with stocks has, and their cross-checks."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from roval.engines.exercise import Query
from roval.engines.stocks.refinement import LOOSEST
from roval.engines.stocks.solution import ADVICE_ON_TWO_STOCKS, StockSolution
from roval.models.market.names import AMOUNT
from roval.rows import Rows
from roval.valuation.figures.thresholds import Thresholds
from roval.valuation.result_parts import BoundaryPoint, PolicyMap, StockTrigger

_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)  # Triggers are listed at these shares of a stock's range.
_MAP_LEVELS, _MAP_PRICES, _MAP_DEVIATIONS = 61, 121, 2.5
# Following a policy on paths may miss the value by this many standard errors, plus this share of it.
_ERRORS, _POLICY_LOSS = 5, 5e-3


class StockResults:
    def __init__(self, solution: StockSolution, thresholds: Thresholds) -> None:
        self.solution, self.thresholds, self.graph = solution, thresholds, solution.graph
        self.today = {stock.name: stock.initial for stock in self.graph.stocks}

    @property
    def intrinsic(self) -> float | None:
        found = self.solution.intrinsic
        return float(found.today.values[0]) if found.is_feasible else None

    @property
    def variables_today(self) -> Mapping[str, float]:
        """The stocks and the amount that today's best move reads, beside the factors."""
        return {**self.today, AMOUNT: self.solution.best_amount}

    def amount(self, action: str) -> float | None:
        """Return an action's amount today.

        It is 0 if the action is not taken, and None if it has no amount.
        """
        if not any(move.amount for move in self.graph.moves if move.action == action):
            return None
        move = self.solution.move
        return self.solution.best_amount if move and move.action == action else 0.0

    def fan(self) -> Rows:
        rows: list[tuple[float | str, ...]] = [
            (round(date * self.graph.period, 10), stock.name, *figures)
            for date, each in enumerate(self.solution.usage.fan.tolist())
            for stock, figures in zip(self.graph.stocks, each, strict=True)
        ]
        return Rows(("t", "stock", "mean", "p10", "p90"), tuple(rows))

    def _levels(self, stock: int, shares: np.ndarray) -> list[float]:
        """Return a stock's levels at some shares of its range.

        A stock that moves in whole steps takes the nearest step.
        """
        levels = self.solution.policy().layout.stock_grid
        axis = levels.axes[stock]
        own = self.graph.stocks[stock]
        # A limit that was drawn in distorts the policy near it, so the range stops halfway there.
        low, high = (x if x in (own.low, own.high) else (x + own.initial) / 2 for x in axis[[0, -1]])
        wanted = low + shares * (high - low)
        is_divisible = any(
            AMOUNT in change.variables
            for move in self.graph.moves
            for name, change in move.changes.items()
            if name == self.graph.stocks[stock].name
        )
        nearest = wanted if is_divisible else axis[np.abs(axis - wanted[:, None]).argmin(axis=1)]
        return np.unique(nearest).tolist()

    @cached_property
    def _queries(self) -> list[tuple[Query, str, float]]:
        search = self.solution.triggers
        return [
            (Query(factor, search.times(action)[0], action), stock.name, level)
            for index, stock in enumerate(self.graph.stocks)
            for level in self._levels(index, np.array(_SHARES))
            for action in self.graph.actions
            for factor in self.thresholds.factors
        ]

    def triggers(self) -> tuple[StockTrigger, ...]:
        found = []
        for query, stock, level in self._queries:
            rule = self.solution.triggers.at_stocks(query, self.today | {stock: level})
            point: BoundaryPoint = self.thresholds.point_of(
                rule, query.factor, query.action or "", query.time
            )
            found.append(StockTrigger(**vars(point), stock=stock, level=level))
        return tuple(found)

    def policy_map(self, factor: str, stock: int, share: float) -> PolicyMap | None:
        """Map the best action over a factor and a stock, this share of the way to the horizon.

        The holder is in today's state, and all else is at today's levels.
        """
        policy, market, date = (
            self.solution.policy(),
            self.solution.problem.market,
            round(share * self.graph.last),
        )
        covered, name = self.solution.triggers.searched(factor, date), self.graph.stocks[stock].name
        if len(covered) < 2:
            return None
        process, time = market.diffusions[factor], date * self.graph.period
        middles = sorted(process.latent_moments(years)[0] for years in (0.0, time))
        spread = _MAP_DEVIATIONS * math.sqrt(process.latent_moments(min(self.solution.problem.years, 2))[1])
        ends = np.clip(process.level(np.add(middles, [-spread, spread])), covered[0], covered[-1])
        prices, levels = (
            np.linspace(ends[0], ends[1], _MAP_PRICES),
            self._levels(stock, np.linspace(0, 1, _MAP_LEVELS)),
        )
        points = dict(zip((factor, name), (x.ravel() for x in np.meshgrid(prices, levels)), strict=True))
        taken = policy.decide(date, self.graph.start, {**market.initial, **self.today, **points}).taken
        names = np.array([*(move.action for move in policy.layout.ordered), None, "wait"], dtype=object)
        quoted = np.asarray(self.thresholds.quoted(factor, time, prices)).tolist()
        return PolicyMap(time, factor, name, quoted, levels, names[taken].reshape(len(levels), -1).tolist())

    def of_the_intrinsic(self) -> Iterator[str]:
        found, tolerance = self.solution.intrinsic, self.solution.settings.tolerance or LOOSEST
        if not found.converged:
            yield f"`intrinsic` is only good to {found.error:.2g}, short of the tolerance of {tolerance:g}"

    def of_the_paths(self, is_on_tree: bool) -> Iterator[str]:
        solution, usage = self.solution, self.solution.usage
        if usage.stuck:
            yield (
                f"on {usage.stuck:.1%} of simulated paths the policy cannot meet `final`, though its levels "
                "say that it can. The value may be too high; give `final` a range"
            )
        allowed = _ERRORS * math.hypot(usage.error, solution.error) + _POLICY_LOSS * abs(solution.value)
        if not is_on_tree and abs(usage.mean - solution.value) > allowed + 1e-9 * abs(usage.mean):
            yield (
                f"following the policy on simulated paths earns {usage.mean:.6g} ± {usage.error:.2g}, but "
                f"the value is {solution.value:.6g} ± {solution.error:.2g}. They should be equal, so treat "
                "both with care, and lower engine.tolerance"
                + ADVICE_ON_TWO_STOCKS
                * solution.graph.changes_two_stocks
            )

    def of_the_triggers(self) -> Iterator[str]:
        """Warn of the trigger that misses its accuracy most.

        The others that miss mostly do so for the same reason.
        """
        search, price, missed = self.solution.triggers, self.thresholds.price, []
        for query, stock, level in self._queries:
            for miss in search.misses(query, self.today | {stock: level}):
                one, other = (price(query.factor, query.time, x) for x in miss[:2])
                found = "finds none near there" if math.isnan(other) else f"gives {other:.6g}"
                words = f"with {stock} at {level:,.10g}, the {query.factor} trigger for {query.action}"
                gap = np.nan_to_num(abs(miss.second - miss.level)) / search.accuracy(query.factor, miss.level)
                missed.append((gap, f"{words} is {one:.6g}, but {miss.source} {found}"))
        if missed:
            yield max(missed)[1] + f". {len(missed) - 1} more of `stock_triggers` are unsure too" * (
                len(missed) > 1
            )
