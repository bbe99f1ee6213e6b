"""Backward induction over the decisions up to the investment, or over a `decisions` graph."""

from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import product
from math import ceil

import numpy as np

from .cashflows import Project, discount_rate
from .conditions import Move, decide, gains_over, is_due, offered, open_share
from .formulas import Names
from .plant import OPERATING, Plant, best
from .processes import SOON


@dataclass
class Solution:
    """Arrays on the grid's first date."""

    value: np.ndarray
    npv: np.ndarray | None
    moves: dict  # What each move is worth, by the word for it under `decision`.
    gains: dict = field(default_factory=dict)  # By date, of the action that `timing` is about, over waiting.


def choices(config):
    listed = {name: spec["values"] for name, spec in config.get("choices", {}).items()}
    return [dict(zip(listed, values, strict=True)) for values in product(*listed.values())]


def is_open(window, t, horizon):
    return window.get("earliest", 0) - SOON <= t <= window.get("latest", horizon) + SOON


class Dates:
    """The decision dates from the grid's first to the horizon."""

    def __init__(self, config, grid):
        self.config, self.grid, self.unknowns = config, grid, grid.unknowns
        self.horizon = config.get("horizon", {}).get("years", 0)
        if self.horizon == "perpetual":
            self.horizon = 0
        self.last = round((self.horizon - grid.begin) / grid.period)
        self.discount = np.exp(-discount_rate(config["discount"]) * grid.period)

    def time(self, date):
        return self.grid.begin + date * self.grid.period

    def names(self, date, window=None, **more):
        t = self.time(date)
        return Names(self.config, t=t, **self.grid.levels(t, None, window), **more)

    def mean(self, known, date, formula, window=None, **more):
        """Of an amount, over the quantities that are not known."""
        names, unknowns = self.names(date, window, **more), self.unknowns

        def amount(drawn):
            return unknowns.over_a_year(
                lambda yearly: Names(self.config, **names | drawn | yearly).read(formula)
            )

        return unknowns.given(known, unknowns.for_each(amount, self.grid.shape))

    def today(self, moves):
        return [Move(self.unknowns.today(move.worth), move.open) for move in moves]

    def back(self, values, periods=1):
        for _ in range(periods):
            values = self.discount * self.grid.step(self.grid.period).back(values)
        return values


class Graph(Dates):
    def solve(self):
        """A place is a state, and the quantities that are known in it."""
        graph, today = self.config["decisions"], self.unknowns.today
        states, start = graph["states"], (graph["start"], frozenset())
        places = list(product(states, self.unknowns.subsets))
        hold = {(x, known): self.mean(known, self.last, states[x].get("terminal", 0)) for x, known in places}
        gains = {}
        for date in reversed(range(self.last + 1)):
            moves = {place: {} for place in places}
            for (name, action), known in product(graph["actions"].items(), self.unknowns.subsets):
                if is_open(action, self.time(date), self.horizon):
                    share = open_share(self.grid, action, self.names(date))
                    moves[action["from"], known][name] = Move(self.worth(name, known, date, hold), share)
            value = {place: decide(hold[place], moves[place].values()) for place in places}
            wait, first = today(hold[start]), self.today(moves[start].values())
            if first:
                gains[self.time(date)] = gains_over(wait, first)
            for state, known in places if date else ():
                window = self.time(date - 1), self.time(date)
                cash = self.mean(known, date, states[state].get("cashflow", 0), window)
                hold[state, known] = self.back(value[state, known] + cash * self.grid.period)
        offers = {name: offered(move, wait) for name, move in zip(moves[start], first, strict=True)}
        return Solution(today(value[start]), None, {"wait": wait} | offers, gains)

    def worth(self, name, known, date, hold):
        action = self.config["decisions"]["actions"][name]
        ahead = self.unknowns.given(known, hold[action["to"], known | self.unknowns.revealed_by(name)])

        def given(choice):
            success = self.names(date, **choice).read(action.get("success", 1))
            payoff, cost = (self.mean(known, date, action.get(x, 0), **choice) for x in ("payoff", "cost"))
            return success * (payoff + ahead) + (1 - success) * hold[action["from"], known] - cost

        return best(map(given, choices(self.config)))


class Investment(Dates):
    def __init__(self, config, grid):
        super().__init__(config, grid)
        options = config.get("options", {})
        self.operating = {name: options[name] for name in OPERATING if name in options}
        self.stages = options.get("stages", [])
        self.lengths = [ceil(stage.get("duration", 0) / grid.period - SOON) for stage in self.stages]
        self.required = [step for step, stage in enumerate(self.stages) if not stage.get("optional")]
        self.may_defer = "defer" in options
        self.window = options.get("defer", {})
        self.payoffs = lru_cache(maxsize=2)(self.payoffs_by_choice)
        self.gains = []  # Of each plant's operating options.

    def needed(self, step):
        """The periods that the required stages take, from a step on."""
        return sum(self.lengths[each] for each in self.required if each >= step)

    def payoff(self, date, operates, choice, drawn):
        names, options = choice | drawn, self.operating if operates else {}
        if "project" in self.config:
            # With no decision to take, a plant need not stop on the dates that stand for continuous ones.
            continuous = self.config.get("horizon", {}).get("decisions_per_year") == "continuous"
            period = 1 if continuous and not options else self.grid.period
            plant = Plant(self.grid, Project(self.config, self.time(date)), names, options, period)
            pv = plant.present_value()
            names = names | {"pv": pv, "capex": plant.capex, "npv": pv - plant.capex}
            if not self.may_defer and not self.stages:
                self.gains.append(plant.gains)
        return self.names(date, **names).read(self.window.get("payoff", "npv"))

    def payoffs_by_choice(self, date, operates):
        """For each outcome, as operating options see them all."""
        return [
            self.unknowns.for_each(partial(self.payoff, date, operates, choice), self.grid.shape)
            for choice in choices(self.config)
        ]

    def invest(self, date, known, operates):
        """With the best of the listed choices."""
        payoffs = self.payoffs(date, operates and bool(self.operating))
        return best(self.unknowns.given(known, each) for each in payoffs)

    def committed(self):
        """The required stages run back to back, each tried once. Then comes the earliest investment."""
        earliest = ceil((self.window.get("earliest", 0) - self.grid.begin) / self.grid.period - SOON)
        date = self.needed(0)
        idle = max(earliest - date, 0)
        while not is_due(self.config, self.window, self.time(date + idle)):
            idle += 1
        value = self.back(self.invest(date + idle, (), False), idle)
        for step in reversed(self.required):
            stage, date = self.stages[step], date - self.lengths[step]
            value = self.names(date).read(stage.get("success", 1)) * self.back(value, self.lengths[step])
            value = value - self.mean((), date, stage.get("cost", 0))
        return self.unknowns.today(value)

    def solve(self):
        if self.may_defer or self.stages:
            return self.solve_timed()
        worths = [self.unknowns.today(each) for each in self.payoffs(0, bool(self.operating))]
        # With quantities, each outcome has a policy of its own, which `timing` does not follow.
        chosen = np.argmax([worth[self.grid.origin] for worth in worths])
        value, gains = best(worths), {} if self.unknowns.once else self.gains[chosen]
        return Solution(value, self.committed(), {"invest": value, "reject": 0 * value}, gains)

    def steps_from(self, step):
        """Up to the first that may not be skipped. Investing is the last."""
        return range(step, next((x for x in self.required if x >= step), len(self.stages)) + 1)

    def solve_timed(self):
        """`value[step, known][date]` is that of being free to take the step, knowing some quantities."""
        nothing, start = np.zeros(self.grid.shape), (0, frozenset())
        places = [start]
        for step, known in places:
            for each in self.steps_from(step):
                if each < len(self.stages) and self.after(each, known) not in places:
                    places.append(self.after(each, known))
        value, gains = {place: {} for place in places}, {}
        for date in reversed(range(self.last + 1)):
            for place in sorted(places, key=lambda place: -place[0]):
                wait = self.back(value[place][date + 1]) if date < self.last else nothing
                acts = [x for step in self.steps_from(place[0]) if (x := self.take(step, place, date, value))]
                value[place][date] = decide(wait, acts)
            wait, acts = self.unknowns.today(wait), self.today(acts)
            if acts:
                gains[self.time(date)] = gains_over(wait, acts)
        if not self.may_defer:
            worth = best(np.where(act.open, act.worth, -1e9) for act in acts)
            return Solution(worth, self.committed(), {"invest": worth, "reject": nothing})
        moves = {"wait": wait} | ({"invest": best(offered(act, wait) for act in acts)} if acts else {})
        return Solution(self.unknowns.today(value[start][0]), self.committed(), moves, gains)

    def after(self, step, known):
        return step + 1, known | self.unknowns.revealed_by(self.stages[step]["name"])

    def take(self, step, place, date, value):
        """The move of taking a step, or None outside its window."""
        known = place[1]
        if step == len(self.stages):
            if not is_open(self.window, self.time(date), self.horizon) or date < self.needed(0):
                return None
            plain = {}
            if "npv" in self.window.get("when", ""):
                plain["npv"] = self.invest(date, known, False)
            share = open_share(self.grid, self.window, self.names(date, **plain))
            return Move(self.invest(date, known, True), share)
        stage, length = self.stages[step], self.lengths[step]
        if self.time(date + length + self.needed(step + 1)) > self.window.get("latest", self.horizon) + SOON:
            return None
        names = self.names(date)
        success = names.read(stage.get("success", 1))
        ahead = self.unknowns.given(known, value[self.after(step, known)][date + length])
        worth = success * self.back(ahead, length)
        again = max(length, 1)
        if stage.get("retry") and date + again <= self.last:
            worth = worth + (1 - success) * self.back(value[place][date + again], again)
        return Move(worth - self.mean(known, date, stage.get("cost", 0)), open_share(self.grid, stage, names))


def solve(config, grid):
    return (Graph if "decisions" in config else Investment)(config, grid).solve()
