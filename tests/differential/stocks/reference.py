"""`decisions` with stocks, by recursion over every history of the stocks. It shares no code with roval.

Stocks are carried as exact numbers, so nothing is interpolated. Amounts are tried on multiples of `step`.
The one factor, `price`, lies on a dense grid with a full matrix of transition chances.
"""

import math
from functools import cache

import numpy as np

FUNCTIONS = {"min": np.minimum, "max": np.maximum, "where": np.where, "sqrt": np.sqrt, "sin": np.sin}
IMPOSSIBLE = -1e30


def chain(factor, period, last, nodes):
    """The prices on each date, the chances of moving between them, and today's node."""
    if factor["process"] == "binomial":
        downs, chance = np.arange(last + 1), factor["probability"]
        moves = chance * np.eye(last + 1) + (1 - chance) * np.eye(last + 1, k=1)
        moves[-1, -1] = 1
        falls = [np.minimum(downs, date) for date in range(last + 1)]
        prices = [
            factor["initial"] * factor["up"] ** (k - x) * factor["down"] ** x for k, x in enumerate(falls)
        ]
        return prices, moves, 0
    sigma, speed, logarithmic = factor["volatility"], factor.get("speed", 0), factor["process"] == "gbm"
    grid = (
        np.linspace(-8, 8, nodes)
        * sigma
        * math.sqrt(min(last * period, 1 / (2 * speed) if speed else math.inf))
    )
    variance = sigma**2 * ((1 - math.exp(-2 * speed * period)) / (2 * speed) if speed else period)
    moves = np.exp(-((grid - math.exp(-speed * period) * grid[:, None]) ** 2) / (2 * variance))
    times = period * np.arange(last + 1)
    if logarithmic:
        prices = [factor["initial"] * np.exp((factor["drift"] - sigma**2 / 2) * t + grid) for t in times]
    else:
        prices = [
            factor["mean"] + (factor["initial"] - factor["mean"]) * math.exp(-speed * t) + grid for t in times
        ]
    return prices, moves / moves.sum(axis=1, keepdims=True), nodes // 2


class Reference:
    def __init__(self, config, step, nodes):
        self.period, self.step = 1 / config["horizon"]["decisions_per_year"], step
        self.last = round(config["horizon"]["years"] / self.period)
        self.discount = math.exp(-config["discount"]["rate"] * self.period)
        self.prices, self.moves, self.root = chain(config["factors"]["price"], self.period, self.last, nodes)
        decisions = config["decisions"]
        self.stocks, self.actions = decisions.get("stocks", {}), decisions["actions"]
        self.states = decisions.get("states", {"only": {}})
        self.start = decisions.get("start", next(iter(self.states)))
        self.value, self.hold = cache(self._value), cache(self._hold)

    def today(self, state=None):
        stocks = tuple(float(each["initial"]) for each in self.stocks.values())
        return float(self.value(0, state or self.start, stocks)[self.root])

    def read(self, formula, date, stocks, **more):
        known = {"t": round(date * self.period, 10), "price": self.prices[date], **more}
        value = eval(_compiled(str(formula)), FUNCTIONS, known | dict(zip(self.stocks, stocks, strict=True)))
        return value + np.zeros(len(self.moves))

    def changes(self, owner, date, stocks, scale=1.0, **more):
        """Each distinct change to the stocks, with the nodes on which it is the one."""
        rows = [
            scale * self.read(owner.get("changes", {}).get(name, 0), date, stocks, **more)
            for name in self.stocks
        ]
        table = np.array(rows).reshape(len(rows), len(self.moves))
        if (table == table[:, :1]).all():
            return [(table[:, 0], np.ones(len(self.moves), dtype=bool))]
        return [(change, (change == table.T).all(axis=1)) for change in np.unique(table.T, axis=0)]

    def _hold(self, date, state, stocks, target=None, wait=0):
        """With `wait` periods to go until `target` is reached."""
        own = self.states[state]
        if date == self.last:
            ends = [each.get("final", {}) for each in self.stocks.values()]
            ends = [end if isinstance(end, dict) else {"min": end, "max": end} for end in ends]
            meets = all(
                e.get("min", x) - 1e-8 <= x <= e.get("max", x) + 1e-8
                for e, x in zip(ends, stocks, strict=True)
            )
            return self.read(own.get("terminal", 0) if meets else IMPOSSIBLE, date, stocks)
        worth, cash = (
            np.zeros(len(self.moves)),
            self.period * self.read(own.get("cashflow", 0), date + 1, stocks),
        )
        for change, nodes in self.changes(own, date + 1, stocks, self.period):
            rooms = [
                ((each["max"] if c > 0 else each.get("min", 0)) - x) / c
                for each, x, c in zip(self.stocks.values(), stocks, change, strict=True)
                if c
            ]
            share = max(min([1, *rooms]), 0)
            after = tuple(np.round(stocks + share * change, 10).tolist())
            if wait > 1:
                later = self.hold(date + 1, state, after, target, wait - 1)
            else:
                later = self.value(date + 1, target if wait else state, after)
            worth = np.where(nodes, later + share * cash, worth)
        return worth if worth.min() == IMPOSSIBLE == worth.max() else self.discount * self.moves @ worth

    def amounts(self, action, date, stocks):
        """Each amount, with the nodes on which it is allowed."""
        if "amount" not in action:
            return [(0.0, True)]
        low, high = (self.read(action["amount"].get(end, 0), date, stocks) for end in ("min", "max"))
        high = np.minimum(high, max(each["max"] for each in self.stocks.values()))  # more would pass a limit
        counts = range(math.ceil(low.min() / self.step - 1e-9), math.floor(high.max() / self.step + 1e-9) + 1)
        return [
            (n * self.step, (low - 1e-9 <= n * self.step) & (n * self.step <= high + 1e-9)) for n in counts
        ]

    def tries(self, action, date, state, stocks):
        """What each way of taking an action is worth, and where it is open."""
        sources, time = action.get("from", list(self.states)), date * self.period
        in_window = action.get("earliest", 0) - 1e-9 <= time <= action.get("latest", math.inf) + 1e-9
        if not in_window or state not in (sources if isinstance(sources, list) else [sources]):
            return
        wait, target = math.ceil(action.get("duration", 0) / self.period - 1e-9), action.get("to", state)
        is_open = self.read(action.get("when", 1), date, stocks) != 0
        for amount, is_allowed in self.amounts(action, date, stocks):
            cost, payoff, chance = (
                self.read(action.get(key, default), date, stocks, amount=amount)
                for key, default in (("cost", 0), ("payoff", 0), ("success", 1))
            )
            for change, nodes in self.changes(action, date, stocks, amount=amount):
                after = tuple(np.round(stocks + change, 10).tolist())
                limits = zip(self.stocks.values(), after, strict=True)
                if all(each.get("min", 0) - 1e-9 <= x <= each["max"] + 1e-9 for each, x in limits):
                    won = (
                        self.hold(date, state, after, target, wait)
                        if wait
                        else self.hold(date, target, after)
                    )
                    worth = chance * (payoff + won) + (1 - chance) * self.hold(date, state, stocks) - cost
                    yield worth, is_open & is_allowed & nodes

    def _value(self, date, state, stocks):
        best = {False: self.hold(date, state, stocks), True: np.full(len(self.moves), -np.inf)}
        for action in self.actions.values():
            forced = action.get("forced", False)
            for worth, is_open in self.tries(action, date, state, stocks):
                best[forced] = np.maximum(best[forced], np.where(is_open, worth, -np.inf))
        value = np.where(np.isfinite(best[True]), best[True], best[False])
        return np.where(value < 1e-15 * IMPOSSIBLE, IMPOSSIBLE, value)


@cache
def _compiled(formula):
    return compile(formula, "formula", "eval")
