"""A deferred project or a `decisions` graph on exact dates. It follows the manual, and not roval's code.

The one factor, `price`, is a tree or lies on a dense grid. Stocks are exact, and amounts are whole.
"""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from ..stocks.reference import chain
from .clock import Clock, Rows
from .formulas import exact, read

CLOSED = -1e30


class Market:
    def __init__(self, config, folder):
        self.config, self.clock = config, Clock(config, exact)
        self.rows = Rows(folder / "rows.csv", self.clock.first) if "series" in config else None
        self.factor = config["factors"]["price"]
        self.curve = self.factor.get("expected")
        self.discount = math.exp(-config["discount"]["rate"] * self.clock.period)
        self.within = cache(lambda window: self.rows and self.rows.within(*window))

    def lay_out(self, last, nodes):
        # A factor with `expected` is its curve times a shock of mean 1.
        shock = {"initial": 1, "drift": 0} | self.factor
        self.prices, self.moves, self.root = chain(shock, float(self.clock.period), last, nodes)
        self.nothing = np.zeros((len(self.moves), 1))

    def read(self, formula, date, window=None, **names):
        names |= {"t": self.clock.t(date), "price": self.prices[date][:, None]}
        rows = self.within(window or self.clock.opened_by(date))
        return self.nothing + read(formula, names, rows, self.curve)

    def back(self, values):
        return self.discount * (self.moves @ values)

    def is_open(self, spec, date, **names):
        t = self.clock.t(date)
        in_window = exact(spec.get("earliest", 0)) <= t <= exact(spec.get("latest", 1000))
        return in_window & (self.read(spec.get("when", 1), date, **names) != 0)


class Project(Market):
    """Every payment falls on a multiple of the decision period."""

    def today(self, nodes):
        spec, clock = self.config["project"], self.clock
        self.lay_out(clock.last + int((exact(spec.get("build_time", 0)) + spec["life"]) * clock.rate), nodes)
        value = self.nothing
        for date in reversed(range(clock.last + 1)):
            npv, value = self.npv(date), self.back(value)
            is_open = self.is_open(self.config["options"]["defer"], date)
            value = np.where(is_open, np.maximum(npv, value), value)
        found = {"option_value": value} | ({} if self.config["options"]["defer"] else {"npv": npv})
        return {name: each[self.root, 0] for name, each in found.items()}

    def npv(self, first):
        spec, start = self.config["project"], self.clock.t(first)
        a_year, opens, payments = spec["payments_per_year"], start + exact(spec.get("build_time", 0)), {}
        for i in range(spec["life"] * a_year):
            window = opens + Fraction(i, a_year), opens + Fraction(i + 1, a_year)
            date = window[spec["timing"] == "end"] * self.clock.rate
            assert date.denominator == 1, "a payment falls between two dates"
            payments[int(date)] = sum(
                sign * self.read(line, int(date), window, start=start, age=Fraction(i // a_year + 1)) / a_year
                for sign, lines in ((1, spec["revenues"]), (-1, spec["costs"]))
                for line in lines.values()
            )
        value = self.nothing
        for date in reversed(range(first, max(payments) + 1)):
            value = self.back(value) + payments.get(date, 0)
        return value - self.read(spec["capex"], first, start=start)


class Place(NamedTuple):
    state: str
    stock: Fraction
    target: str | None = None  # It is reached when `wait` more periods have passed.
    wait: int = 0


class Move(NamedTuple):
    cash: np.ndarray
    outcomes: list  # Each is a chance, and the place that is then held for the period.
    is_open: np.ndarray | bool = True
    is_forced: bool = False


class Graph(Market):
    """There is at most one stock, `level`. No change to it reads the factor, and no state meets a limit."""

    def today(self, nodes):
        self.graph, last = self.config["decisions"], self.clock.last
        self.limits = self.graph.get("stocks", {}).get("level", {"max": 0, "initial": 0})
        self.lay_out(last, nodes)
        start = Place(self.graph["start"], Fraction(self.limits["initial"]))
        places, dates = {start}, []
        for date in range(last + 1):
            moves = {place: list(self.offers(place, date)) for place in places}
            held = {after for each in moves.values() for move in each for _, after in move.outcomes}
            following = {place: self.after_a_period(place, date) for place in held}
            dates.append((moves, following))
            places = set(following.values())
        value = {}
        for date, (moves, following) in reversed(list(enumerate(dates))):
            hold = {place: self.hold(place, date, value.get(then)) for place, then in following.items()}
            value = {place: self.best(each, hold) for place, each in moves.items()}
        return {"option_value": value[start][self.root, 0]}

    def after_a_period(self, place, date):
        rate = self.graph["states"][place.state].get("changes", {}).get("level", 0)
        stock = place.stock + exact(rate) * self.clock.share(date)
        assert 0 <= stock <= self.limits["max"], "a state meets a limit"
        if place.wait > 1:
            return place._replace(stock=stock, wait=place.wait - 1)
        return Place(place.target or place.state, stock)

    def hold(self, place, date, later):
        state = self.graph["states"][place.state]
        if date == self.clock.last:
            meets = place.stock == self.limits.get("final", place.stock)
            return self.read(state.get("terminal", 0) if meets else CLOSED, date, level=place.stock)
        cash = self.read(state.get("cashflow", 0), date + 1, self.clock.opened_by(date), level=place.stock)
        return self.back(later + cash * float(self.clock.share(date)))

    def offers(self, place, date):
        yield Move(self.nothing, [(1, place)])
        for action in self.graph["actions"].values() if not place.wait else ():
            is_open = self.is_open(action, date, level=place.stock)
            if action.get("from", place.state) != place.state or not is_open.any():
                continue
            for amount in range(1, action.get("amount", {"max": 1})["max"] + 1):
                names = {"level": place.stock, "amount": Fraction(amount)}
                stock = place.stock + exact(action.get("changes", {}).get("level", 0), **names)
                if 0 <= stock <= self.limits["max"]:
                    cost, payoff, chance = (
                        self.read(action.get(key, default), date, **names)
                        for key, default in (("cost", 0), ("payoff", 0), ("success", 1))
                    )
                    target = action.get("to", place.state)
                    wait = math.ceil(exact(action.get("duration", 0)) / self.clock.period)
                    won = Place(place.state, stock, target, wait) if wait else Place(target, stock)
                    lost = Place(action.get("on_failure", place.state), place.stock)
                    outcomes = [(chance, won), (1 - chance, lost)]
                    yield Move(chance * payoff - cost, outcomes, is_open, action.get("forced", False))

    def best(self, moves, hold):
        best = dict.fromkeys((False, True), self.nothing - np.inf)
        for move in moves:
            worth = move.cash + sum(chance * hold[place] for chance, place in move.outcomes)
            best[move.is_forced] = np.maximum(best[move.is_forced], np.where(move.is_open, worth, -np.inf))
        return np.where(np.isfinite(best[True]), best[True], best[False])


def value(config, folder):
    """Each result with its error, which is 0 on a tree and otherwise the spread over three grids."""
    model = (Graph if "decisions" in config else Project)(config, folder)
    grids = (0,) if model.factor["process"] == "binomial" else (241, 321, 401)
    runs = [model.today(nodes) for nodes in grids]
    return {name: (runs[-1][name], np.ptp([run[name] for run in runs])) for name in runs[0]}
