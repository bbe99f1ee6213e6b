"""When a project pays, and how much."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np
from scipy.special import roots_legendre

from .formulas import Names
from .processes import SOON
from .series import means, opened_by, series_of

# IRS Publication 946, table A-1, in percent.
MACRS = {
    "macrs_5": [20, 32, 19.2, 11.52, 11.52, 5.76],
    "macrs_7": [14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46],
    "macrs_15": [5, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 2.95],
}


def discount_rate(discount):
    """Continuously compounded."""
    return discount["rate"] if discount["compounding"] == "continuous" else np.log1p(discount["rate"])


def gauss(low, high, count, graded):
    """Points and weights. Grading suits a floor, whose worth grows as the root of time at first."""
    points, weights = roots_legendre(2 * count if graded else count)
    points, weights = (points + 1) / 2, weights / 2
    if graded:
        points, weights = points**2, 2 * points * weights
    return zip(low + (high - low) * points, (high - low) * weights, strict=True)


@dataclass(frozen=True)
class Payment:
    t: float
    years: float  # Of operation that it pays for.
    age: float
    depreciation: float  # The share of the base a year.
    window: tuple  # Over which it reads series.


class Project:
    """The project if it is started at `start`."""

    def __init__(self, config, start):
        self.config, self.start = config, start
        self.spec = config["project"]
        names = Names(config, t=start, start=start)
        self.opens = start + names.read(self.spec.get("build_time", 0))
        self.life = names.read(self.spec["life"])
        self.timing = self.spec.get("timing", "end")
        self.a_year = self.spec.get("payments_per_year", 1)
        self.count = ceil(self.life * self.a_year - SOON)
        self.last_day = self.opens + self.life
        # A fractional last period is paid for when the whole one would have ended.
        self.closes = self.opens + self.count / self.a_year if self.timing == "end" else self.last_day
        first = means(config, opened_by(config, start))
        self.locked = {f"at_start_{name}": mean for name, mean in first.items()}
        self.rate = discount_rate(self.spec.get("discount", config["discount"]))
        self.tax = self.spec.get("tax", {"rate": 0, "losses": "refund"})

    def outlay(self, known):
        """The capex and the base of depreciation, from what is known at the start."""
        names = Names(self.config, t=self.start, start=self.start, **self.locked | known)
        names["capex"] = names.read(self.spec.get("capex", 0))
        rule = self.tax.get("depreciation")
        return {"capex": names["capex"], "base": names.read(rule.get("base", "capex")) if rule else 0}

    def instalments(self, begin, end):
        """The shares of the capex after the first that fall from `begin` until `end`, as worth on `begin`."""
        return sum(
            share * np.exp(-self.rate * (self.start + year - begin))
            for year, share in enumerate(self.spec.get("spending", []))
            if year and begin - SOON <= self.start + year < end - SOON
        )

    def closure_window(self, t):
        return t - 1 / self.a_year, t

    def closure_cost(self, t, known):
        return self.names(t, self.age(t), known).read(self.spec.get("closure_cost", 0))

    def age(self, t):
        """As an option or the closure reads it: the years in operation so far."""
        return round(max(t - self.opens, 0), 9)

    def depreciation(self, low, high):
        """The share of the base a year, between two ages within one operating year."""
        rule = self.tax.get("depreciation", {})
        if "years" in rule:
            return np.clip((rule["years"] - low) / (high - low), 0, 1) / rule["years"]
        year = int(low + SOON)
        if "declining" in rule:
            return rule["declining"] * (1 - rule["declining"]) ** year
        schedule = rule.get("schedule", [])
        if isinstance(schedule, str):
            schedule = np.divide(MACRS[schedule], 100)
        return schedule[year] if year < len(schedule) else 0

    def dated_payments(self):
        for i in range(self.count):
            low, high = i / self.a_year, min((i + 1) / self.a_year, self.life)
            t = self.opens + (i + (self.timing == "end")) / self.a_year
            window = self.opens + low, self.opens + high
            year = i // self.a_year
            yield Payment(t, high - low, year + 1, self.depreciation(year, min(year + 1, self.life)), window)

    def payments(self, begin, end, instants):
        """Those that follow the state held from one date to the next."""
        if self.timing == "end":
            return [each for each in self.dated_payments() if begin + SOON < each.t <= end + SOON]
        if self.timing == "start":
            return [each for each in self.dated_payments() if begin - SOON <= each.t < end - SOON]
        first, last = np.clip([begin - self.opens, end - self.opens], 0, self.life)
        bends = [*range(ceil(self.life)), self.tax.get("depreciation", {}).get("years", 0)]
        bends += [edge - self.opens for each in series_of(self.config).values() for edge in each.edges[1:]]
        ages = sorted({round(age, 12) for age in (first, last, *bends) if first <= age <= last})
        return [
            Payment(self.opens + age, years, age, self.depreciation(low, high), (self.opens + age,) * 2)
            for low, high in pairwise(ages)
            for age, years in gauss(low, high, instants, graded=self.opens + low == self.start)
        ]

    def names(self, t, age, known):
        return Names(self.config, t=t, start=self.start, age=age, **self.locked | known)

    def accounts(self, payment, known):
        """Cash before tax with the credits, taxable profit and the tax rate."""
        names = self.names(payment.t, payment.age, known)
        names["revenue"] = sum(map(names.read, self.spec.get("revenues", {}).values()))
        margin = names["revenue"] - sum(map(names.read, self.spec.get("costs", {}).values()))
        profit = margin - payment.depreciation * names["base"]
        cash = margin + sum(map(names.read, self.tax.get("credits", {}).values()))
        return payment.years * cash, payment.years * profit, names.read(self.tax["rate"])

    def after_tax(self, payment, known):
        """Under `carry_forward`, with a refund: a simulation adds what carrying changes."""
        cash, profit, rate = self.accounts(payment, known)
        return cash - rate * (np.maximum(profit, 0) if self.tax["losses"] == "ignore" else profit)
