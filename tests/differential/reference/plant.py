"""What a project is worth on the day of investment, by backward induction over its operating states."""

from functools import reduce
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np

from .carry_forward import cost_of_carrying
from .formulas import locked_factor
from .processes import SOON

OPERATING = ("abandon", "expand", "contract", "mothball")


class State(NamedTuple):
    expand: bool = False
    contract: bool = False
    mothball: bool = False


def best(values):
    return reduce(np.maximum, values)


class Plant:
    """A project with one listed choice and some operating options.

    Where the cash flows remember a factor's level at the start, arrays gain a leading axis of such levels.
    """

    def __init__(self, grid, project, choice, options, period):
        self.grid, self.project, self.choice = grid, project, choice
        self.options, self.period = options, period
        levels = grid.levels(project.start)
        self.capex = project.capex(levels | choice | self.locked(levels))
        reads_capex = "depreciation" in project.tax or "capex" in str(
            [options, project.spec.get("revenues"), project.spec.get("costs")]
        )
        self.remembers = bool(locked_factor(grid.config)) or (reads_capex and np.ndim(self.capex) > 0)
        self.fixed = choice | {"capex": self.capex}
        if self.remembers:
            shocks = grid.v[grid.knots(project.start)].reshape(-1, *[1] * len(grid.shape))
            levels = grid.levels_of(project.start, [0] * len(grid.chains), [0, shocks])
            self.fixed = choice | self.locked(levels)
            self.fixed["capex"] = project.capex(levels | self.fixed)
        flags = [(False, True) if name in options else (False,) for name in State._fields]
        self.states = [State(*each) for each in product(*flags)]
        self.gains = {}  # By date, of the best action over running on as planned.

    @staticmethod
    def locked(levels):
        return {f"at_start_{name}": level for name, level in levels.items()}

    def size(self, state):
        grown = 1 + self.options["expand"]["by"] if state.expand else 1
        return grown * (1 - self.options["contract"]["by"] if state.contract else 1)

    def earnings(self, t, amount):
        """The present value on date t of `amount(payment, known)` over the payments up to the next date."""
        total = 0
        for payment in self.project.payments(t, t + self.period, self.grid.resolution.instants):
            mean = self.grid.expect(t, payment.t, lambda levels, at=payment: amount(at, levels | self.fixed))
            total = total + np.exp(-self.project.rate * (payment.t - t)) * mean
        return total

    def upkeep(self, payment, known):
        names = self.project.names(payment.t, payment.age, known)
        return payment.years * names.read(self.options["mothball"].get("upkeep", 0))

    def amounts(self, t):
        """The options' own amounts on a date, by option and key."""
        age = max(t - self.project.opens, 0)
        if self.project.timing != "continuous":
            age = int(age + SOON) + 1
        names = self.project.names(t, age, self.grid.levels(t) | self.fixed)
        return lambda option, key: names.read(self.options[option].get(key, 0))

    def actions(self, state, hold, amount):
        """The value of each action that is open."""
        if "abandon" in self.options:
            yield amount("abandon", "salvage")
        if state.mothball:
            yield hold[state._replace(mothball=False)] - amount("mothball", "restart_cost")
            return
        if "mothball" in self.options:
            yield hold[state._replace(mothball=True)] - amount("mothball", "cost")
        if "expand" in self.options and not state.expand:
            yield hold[state._replace(expand=True)] - amount("expand", "cost")
        if "contract" in self.options and not state.contract:
            yield hold[state._replace(contract=True)] + amount("contract", "saving")

    def present_value(self):
        """Before the capex."""
        grid, project = self.grid, self.project
        shape = ((len(grid.knots(project.start)),) if self.remembers else ()) + grid.shape
        values = np.zeros((len(self.states), *shape))
        for date in reversed(range(ceil((project.closes - project.start) / self.period - SOON))):
            t = project.start + date * self.period
            later = np.exp(-project.rate * self.period) * grid.step(self.period).back(values)
            running = self.earnings(t, project.after_tax)
            idle = -self.earnings(t, self.upkeep) if "mothball" in self.options else None
            hold = {
                state: ahead + (idle if state.mothball else self.size(state) * running)
                for state, ahead in zip(self.states, later, strict=True)
            }
            if not self.options or t > project.opens + project.life - SOON:
                values = np.array(list(hold.values()))
                continue
            amount = self.amounts(t)
            act = {state: best([-np.inf, *self.actions(state, hold, amount)]) for state in self.states}
            values = np.array([np.maximum(hold[state], act[state]) for state in self.states])
            self.gains[t] = (act[State()] - hold[State()]).reshape(-1, *grid.shape)[0]
        value = grid.between_knots(project.start, values[0]) if self.remembers else values[0]
        if project.tax["losses"] == "carry_forward":
            assert not self.options, "the loss balance would depend on earlier decisions"
            value = value - cost_of_carrying(grid, project, self.choice)
        return value
