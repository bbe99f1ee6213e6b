"""When a project pays, and how much."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np
from scipy.special import roots_legendre

from .formulas import Names
from .processes import SOON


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
    depreciation: float  # The share of the capex a year.


class Project:
    """The project if it is started at `start`."""

    def __init__(self, config, start):
        self.config, self.start = config, start
        self.spec = config["project"]
        names = Names(config, t=start, start=start)
        self.opens = start + names.read(self.spec.get("build_time", 0))
        self.life = names.read(self.spec["life"])
        self.timing = self.spec.get("timing", "end")
        # A fractional last year is paid for when the whole year would have ended.
        self.closes = self.opens + (ceil(self.life - SOON) if self.timing == "end" else self.life)
        self.rate = discount_rate(self.spec.get("discount", config["discount"]))
        self.tax = self.spec.get("tax", {"rate": 0, "losses": "refund"})

    def capex(self, known):
        return Names(self.config, t=self.start, start=self.start, **known).read(self.spec.get("capex", 0))

    def depreciation(self, low, high):
        """The share of the capex a year, between two ages within one operating year."""
        rule = self.tax.get("depreciation", {})
        if "years" in rule:
            return np.clip((rule["years"] - low) / (high - low), 0, 1) / rule["years"]
        schedule = rule.get("schedule", [])
        year = int(low + SOON)
        return schedule[year] if year < len(schedule) else 0

    def yearly_payments(self):
        for year in range(ceil(self.life - SOON)):
            end = min(year + 1, self.life)
            t = self.opens + year + (self.timing == "end")
            yield Payment(t, end - year, year + 1, self.depreciation(year, end))

    def payments(self, begin, end, instants):
        """Those that follow the state held from one date to the next."""
        if self.timing == "end":
            return [each for each in self.yearly_payments() if begin + SOON < each.t <= end + SOON]
        if self.timing == "start":
            return [each for each in self.yearly_payments() if begin - SOON <= each.t < end - SOON]
        first, last = np.clip([begin - self.opens, end - self.opens], 0, self.life)
        bends = [*range(ceil(self.life)), self.tax.get("depreciation", {}).get("years", 0)]
        ages = sorted({round(age, 12) for age in (first, last, *bends) if first <= age <= last})
        return [
            Payment(self.opens + age, years, age, self.depreciation(low, high))
            for low, high in pairwise(ages)
            for age, years in gauss(low, high, instants, graded=self.opens + low == self.start)
        ]

    def names(self, t, age, known):
        return Names(self.config, t=t, start=self.start, age=age, **known)

    def accounts(self, payment, known):
        """Cash before tax, taxable profit and the tax rate."""
        names = self.names(payment.t, payment.age, known)
        names["revenue"] = sum(map(names.read, self.spec.get("revenues", {}).values()))
        margin = names["revenue"] - sum(map(names.read, self.spec.get("costs", {}).values()))
        profit = margin - payment.depreciation * names["capex"]
        return payment.years * margin, payment.years * profit, names.read(self.tax["rate"])

    def after_tax(self, payment, known):
        """Under `carry_forward`, with a refund: a simulation adds what carrying changes."""
        cash, profit, rate = self.accounts(payment, known)
        return cash - rate * (np.maximum(profit, 0) if self.tax["losses"] == "ignore" else profit)
