"""Backward induction over the decisions up to the investment, or over a `decisions` graph."""

from dataclasses import dataclass, field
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
        self.config, self.grid = config, grid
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

    def back(self, values, periods=1):
        for _ in range(periods):
            values = self.discount * self.grid.step(self.grid.period).back(values)
        return values


class Graph(Dates):
    def solve(self):
        graph = self.config["decisions"]
        states, start = graph["states"], graph["start"]
        hold = {name: self.names(self.last).read(spec.get("terminal", 0)) for name, spec in states.items()}
        gains = {}
        for date in reversed(range(self.last + 1)):
            names = self.names(date)
            hold = {name: worth + np.zeros(self.grid.shape) for name, worth in hold.items()}
            moves = {name: {} for name in states}
            for name, action in graph["actions"].items():
                if is_open(action, self.time(date), self.horizon):
                    share = open_share(self.grid, action, names)
                    moves[action["from"]][name] = Move(self.worth(action, date, hold), share)
            value = {name: decide(hold[name], moves[name].values()) for name in states}
            wait = hold[start]
            if moves[start]:
                gains[self.time(date)] = gains_over(wait, moves[start].values())
            if date:
                names = self.names(date, (self.time(date - 1), self.time(date)))
                hold = {
                    name: self.back(value[name] + names.read(spec.get("cashflow", 0)) * self.grid.period)
                    for name, spec in states.items()
                }
        today = {name: offered(move, wait) for name, move in moves[start].items()}
        return Solution(value[start], None, {"wait": wait} | today, gains)

    def worth(self, action, date, hold):
        def given(names):
            success = names.read(action.get("success", 1))
            reward = names.read(action.get("payoff", 0)) + hold[action["to"]]
            return success * reward + (1 - success) * hold[action["from"]] - names.read(action.get("cost", 0))

        return best(given(self.names(date, **choice)) for choice in choices(self.config))


class Investment(Dates):
    def __init__(self, config, grid):
        super().__init__(config, grid)
        options = config.get("options", {})
        self.operating = {name: options[name] for name in OPERATING if name in options}
        self.stages = options.get("stages", [])
        self.lengths = [ceil(stage.get("duration", 0) / grid.period - SOON) for stage in self.stages]
        self.may_defer = "defer" in options
        self.window = options.get("defer", {})

    def plants(self, date, options):
        # With no decision to take, a plant need not stop on each of the dates that stand for continuous ones.
        continuous = self.config.get("horizon", {}).get("decisions_per_year") == "continuous"
        period = 1 if continuous and not options else self.grid.period
        project = Project(self.config, self.time(date))
        return [Plant(self.grid, project, choice, options, period) for choice in choices(self.config)]

    def payoff(self, date, plant):
        pv = plant.present_value()
        names = self.names(date, pv=pv, capex=plant.capex, npv=pv - plant.capex, **plant.choice)
        return names.read(self.window.get("payoff", "npv"))

    def invest(self, date, options):
        """With the best of the listed choices."""
        if "project" in self.config:
            worths = [self.payoff(date, plant) for plant in self.plants(date, options)]
        else:
            payoff = self.window.get("payoff", "npv")
            worths = [self.names(date, **choice).read(payoff) for choice in choices(self.config)]
        return best(worths) + np.zeros(self.grid.shape)

    def committed(self):
        """The stages run back to back from today, each tried once. Then comes the earliest investment."""
        earliest = ceil((self.window.get("earliest", 0) - self.grid.begin) / self.grid.period - SOON)
        date = sum(self.lengths)
        idle = max(earliest - date, 0)
        while not is_due(self.config, self.window, self.time(date + idle)):
            idle += 1
        value = self.back(self.invest(date + idle, {}), idle)
        for stage, length in reversed(list(zip(self.stages, self.lengths, strict=True))):
            date -= length
            names = self.names(date)
            value = names.read(stage.get("success", 1)) * self.back(value, length)
            value = value - names.read(stage.get("cost", 0))
        return value

    def solve(self):
        if self.may_defer or self.stages:
            return self.solve_timed()
        plants = self.plants(0, self.operating)
        worths = [self.payoff(0, plant) for plant in plants]
        chosen = plants[np.argmax([worth[self.grid.origin] for worth in worths])]
        value = best(worths)
        npv = self.committed() if self.operating else value
        return Solution(value, npv, {"invest": value, "reject": 0 * value}, chosen.gains)

    def solve_timed(self):
        """`value[step][date]` is that of being free to take the step, of which investing is the last."""
        nothing = np.zeros(self.grid.shape)
        value = [{} for _ in range(len(self.stages) + 1)]
        gains = {}
        for date in reversed(range(self.last + 1)):
            for step in reversed(range(len(value))):
                wait = self.back(value[step][date + 1]) if date < self.last else nothing
                act = self.take(step, date, value)
                value[step][date] = wait if act is None else decide(wait, [act])
            if act is not None:
                gains[self.time(date)] = gains_over(wait, [act])
        if not self.may_defer:
            return Solution(act.worth, self.committed(), {"invest": act.worth, "reject": nothing})
        moves = {"wait": wait} if act is None else {"wait": wait, "invest": offered(act, wait)}
        return Solution(value[0][0], self.committed(), moves, gains)

    def take(self, step, date, value):
        """The move of taking a step, or None outside its window."""
        if step == len(self.stages):
            allowed = is_open(self.window, self.time(date), self.horizon) and date >= sum(self.lengths)
            if not allowed:
                return None
            plain = {"npv": self.invest(date, {})} if "npv" in self.window.get("when", "") else {}
            share = open_share(self.grid, self.window, self.names(date, **plain))
            return Move(self.invest(date, self.operating), share)
        stage, length = self.stages[step], self.lengths[step]
        if self.time(date + sum(self.lengths[step:])) > self.window.get("latest", self.horizon) + SOON:
            return None
        names = self.names(date)
        success = names.read(stage.get("success", 1))
        worth = success * self.back(value[step + 1][date + length], length)
        again = max(length, 1)
        if stage.get("retry") and date + again <= self.last:
            worth = worth + (1 - success) * self.back(value[step][date + again], again)
        return Move(worth - names.read(stage.get("cost", 0)), open_share(self.grid, stage, names))


def solve(config, grid):
    return (Graph if "decisions" in config else Investment)(config, grid).solve()
