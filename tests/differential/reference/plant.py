"""What a project is worth on the day of investment, by backward induction over its operating states."""

from functools import reduce
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np

from .carry_forward import cost_of_carrying
from .conditions import Move, decide, gains_over, open_share
from .formulas import locked_factor
from .processes import SOON

OPERATING = ("abandon", "expand", "contract", "mothball")


class State(NamedTuple):
    expand: int | None = None  # Periods until the larger size runs, once it is paid for.
    contract: bool = False
    mothball: bool = False

    def a_period_on(self):
        return self._replace(expand=self.expand - 1) if self.expand else self


def best(values):
    return reduce(np.maximum, values)


def reads_capex(spec, options):
    """Whether anything after the day of investment depends on it."""
    later = [options, *(part for key, part in spec.items() if key != "capex")]
    saved = "spending" in spec and "abandon" in options
    return saved or "depreciation" in spec.get("tax", {}) or "capex" in str(later)


class Plant:
    """A project with one listed choice, one outcome of the quantities, and some operating options.

    Where the cash flows remember a factor's level at the start, arrays gain a leading axis of such levels.
    """

    def __init__(self, grid, project, choice, options, period):
        self.grid, self.project, self.choice = grid, project, choice
        self.options, self.period = options, period
        levels = grid.levels(project.start)
        self.fixed = choice | project.outlay(levels | choice | self.locked(levels))
        self.capex = self.fixed["capex"]
        moving = np.ndim(self.capex) > 0 and reads_capex(project.spec, options)
        self.remembers = bool(locked_factor(grid.config)) or moving
        if self.remembers:
            shocks = grid.v[grid.knots(project.start)].reshape(-1, *[1] * len(grid.shape))
            levels = grid.levels_of(project.start, [0] * len(grid.chains), [0, shocks])
            self.fixed = choice | self.locked(levels)
            self.fixed |= project.outlay(levels | self.fixed)
        self.lag = ceil(options.get("expand", {}).get("build_time", 0) / period - SOON)
        growth = [None, *range(self.lag + 1)] if "expand" in options else [None]
        flags = [(False, True) if name in options else (False,) for name in State._fields[1:]]
        self.states = [State(*each) for each in product(growth, *flags)]
        self.balances = None
        if project.tax["losses"] == "carry_forward" and set(OPERATING) & set(grid.config.get("options", {})):
            assert not self.remembers and len(grid.u) == 1, "a balance leaves room for one diffusion only"
            count = grid.resolution.knots * (3 if len(grid.v) > 1 else 100)
            self.balances = 150 * np.sinh(np.linspace(0, 5.5, count))
        self.gains = {}  # By date, of the best action over running on as planned.

    @staticmethod
    def locked(levels):
        return {f"at_start_{name}": level for name, level in levels.items()}

    def size(self, state):
        grown = 1 + self.options["expand"]["by"] if state.expand == 0 else 1
        return grown * (1 - self.options["contract"]["by"] if state.contract else 1)

    def earnings(self, t, amount):
        """The present value on date t of `amount(payment, known)` over the payments up to the next date."""
        total = 0
        for payment in self.project.payments(t, t + self.period, self.grid.resolution.instants):

            def paid(levels, at=payment):
                return self.grid.unknowns.over_a_year(lambda drawn: amount(at, levels | self.fixed | drawn))

            mean = self.grid.expect(t, payment.t, paid, payment.window)
            total = total + np.exp(-self.project.rate * (payment.t - t)) * mean
        return total

    def upkeep(self, payment, known):
        names = self.project.names(payment.t, payment.age, known)
        return payment.years * names.read(self.options["mothball"].get("upkeep", 0))

    def actions(self, state, hold, t, names):
        def move(option, worth):
            return Move(worth, open_share(self.grid, self.options[option], names))

        def amount(option, key):
            return names.read(self.options[option].get(key, 0))

        if "abandon" in self.options:
            levels = self.grid.levels(t, None, self.project.closure_window(t))
            owed = self.project.closure_cost(t, levels | self.fixed)
            yield move("abandon", amount("abandon", "salvage") - owed)
        if state.mothball:
            yield Move(hold[state._replace(mothball=False)] - amount("mothball", "restart_cost"))
            return
        if "mothball" in self.options:
            yield move("mothball", hold[state._replace(mothball=True)] - amount("mothball", "cost"))
        if "expand" in self.options and state.expand is None:
            yield move("expand", hold[state._replace(expand=self.lag)] - amount("expand", "cost"))
        if "contract" in self.options and not state.contract:
            yield move("contract", hold[state._replace(contract=True)] + amount("contract", "saving"))

    def dues(self, t):
        """What is owed up to the next date at any size, unless the plant is abandoned."""
        project, day = self.project, self.project.last_day
        total = 0
        if "abandon" in self.options and "spending" in project.spec:
            total = project.instalments(t, t + self.period) * self.fixed["capex"]
        if "closure_cost" in project.spec and t + SOON < day <= t + self.period + SOON:
            owed = self.grid.expect(
                t,
                day,
                lambda levels: project.closure_cost(day, levels | self.fixed),
                project.closure_window(day),
            )
            total = total + np.exp(-project.rate * (day - t)) * owed
        return total

    def holding(self, t, values):
        """Each state's worth if it is held until the next date, on which the states are worth `values`."""
        later = np.exp(-self.project.rate * self.period) * self.grid.step(self.period).back(values)
        running = self.earnings(t, self.project.after_tax)
        idle = -self.earnings(t, self.upkeep) if "mothball" in self.options else None
        return [
            ahead + (idle if state.mothball else self.size(state) * running)
            for state, ahead in zip(self.states, later, strict=True)
        ]

    def holding_with_losses(self, t, values):
        """The same, with an axis for the balance of losses after that of the states."""
        grid, project, now = self.grid, self.project, t + self.period

        def back(values, earlier):
            if now - earlier < SOON:
                return values
            return np.exp(-project.rate * (now - earlier)) * grid.step(now - earlier, earlier - t).back(
                values
            )

        for payment in reversed(project.payments(t, now, None)):
            values, now = list(back(values, payment.t)), payment.t
            known = grid.levels(now, None, payment.window) | self.fixed
            cash, profit, rate = project.accounts(payment, known)
            for i, state in enumerate(self.states):
                if state.mothball:
                    values[i] = values[i] - self.upkeep(payment, known)
                    continue
                left = self.balances.reshape(-1, *[1] * len(grid.shape)) - self.size(state) * profit
                values[i] = at_balance(self.balances, values[i], np.maximum(left, 0))
                values[i] += self.size(state) * cash - rate * np.maximum(-left, 0)
        return back(np.array(values), t)

    def present_value(self):
        """Before the capex, and with what paying it late saves."""
        grid, project = self.grid, self.project
        shape = ((len(grid.knots(project.start)),) if self.remembers else ()) + grid.shape
        if self.balances is not None:
            shape = (len(self.balances), *shape)
        holding = self.holding if self.balances is None else self.holding_with_losses
        values = np.zeros((len(self.states), *shape))
        aged = [self.states.index(state.a_period_on()) for state in self.states]
        dates = ceil((project.closes - project.start) / self.period - SOON)
        if "abandon" in self.options:  # A short life may end before the last instalment is due.
            values = (
                values
                - project.instalments(project.start + dates * self.period, np.inf) * self.fixed["capex"]
            )
        if not dates and "closure_cost" in project.spec:  # With no life left, it closes on its first day.
            levels = grid.levels(project.start, None, project.closure_window(project.start))
            values = values - project.closure_cost(project.start, levels | self.fixed)
        for date in reversed(range(dates)):
            t = project.start + date * self.period
            values = np.array(holding(t, values[aged])) - self.dues(t)
            if not self.options or t > project.last_day - SOON:
                continue
            hold = dict(zip(self.states, values, strict=True))
            names = project.names(t, project.age(t), grid.levels(t) | self.fixed)
            moves = {state: list(self.actions(state, hold, t, names)) for state in self.states}
            values = np.array([decide(hold[state], moves[state]) for state in self.states])
            # With losses, the policy depends on a balance that `timing` does not follow.
            if self.balances is None:
                self.gains[t] = [
                    Move(*(np.broadcast_to(part, shape).reshape(-1, *grid.shape)[0] for part in gain))
                    for gain in gains_over(hold[State()], moves[State()])
                ]
        value = grid.between_knots(project.start, values[0]) if self.remembers else values[0]
        if self.balances is not None:
            value = value[0]
        elif project.tax["losses"] == "carry_forward":
            value = value - cost_of_carrying(grid, project, self.choice)
        unpaid = 1 - project.spec.get("spending", [1])[0]
        if "abandon" not in self.options:
            unpaid -= project.instalments(project.start, np.inf)
        return value + unpaid * self.capex


def at_balance(balances, values, wanted):
    """Values by balance and node, read linearly at other balances."""
    place = np.interp(np.broadcast_to(wanted, values.shape), balances, np.arange(len(balances)))
    below = np.minimum(place.astype(int), len(balances) - 2)
    low, high = (np.take_along_axis(values, below + more, 0) for more in (0, 1))
    return low + (place - below) * (high - low)
