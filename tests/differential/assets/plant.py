"""One asset: what has been done with it, what may be done next, and what it pays on each day.

Times are years from today. The generator draws only quarters of a year, which floats hold exactly.
"""

import math
import re
from functools import cache
from typing import NamedTuple

from ..reference.cashflows import discount_rate
from ..taxes.tree import read, share_in_year, total_share

NEVER, LONG_AGO = math.inf, -math.inf
OPERATING = ("abandon", "expand", "contract", "mothball")


class History(NamedTuple):
    """What has happened to one asset, and on which dates."""

    is_barred: bool = False  # Its stage failed, or the valuation leaves it out.
    stage_ends: float = NEVER
    start: float = NEVER
    capex: float = 0.0
    built_at_start: frozenset = frozenset()
    expanded: float = NEVER
    contracted: float = NEVER
    pauses: tuple = ()  # Each pause is the date of mothballing and the date of restarting.
    abandoned: float = NEVER
    replaced: float = NEVER
    is_over: bool = False  # It closed over a year ago, and owes nothing more.


class Flow(NamedTuple):
    day: float
    cash: float  # This is before the tax on `profit`.
    profit: float = 0.0


def listed(names):
    return [names] if isinstance(names, str) else list(names)


def named_in(function, *formulas):
    """Return the assets that these formulas give to `built` or `running`."""
    return frozenset(re.findall(rf"{function}\((\w+)\)", str(formulas)))


def overlap(one, other):
    return max(min(one[1], other[1]) - max(one[0], other[0]), 0)


class Asset:
    def __init__(self, name, config):
        self.name, self.spec = name, config["assets"][name]
        spec, horizon = self.spec, config.get("horizon", {})
        self.names = {each: each for each in config["assets"]}
        self.step = 1 / horizon.get("decisions_per_year", 1)
        self.options = spec.get("options", {})
        self.defers, self.window = "defer" in self.options, self.options.get("defer", {})
        self.latest = self.window.get("latest", horizon.get("years", 0))
        (self.stage,) = self.options.get("stages", [None])
        self.stage_time = math.ceil(self.stage["duration"] / self.step) * self.step if self.stage else 0
        self.is_owned = not (self.defers or self.stage or "capex" in spec)
        self.after, self.replaces = listed(spec.get("after", [])), listed(spec.get("replaces", []))
        self.spending = spec.get("spending", [1])
        self.pays_at_end = spec.get("timing", "end") == "end"
        self.market_rate = float(discount_rate(config["discount"]))
        self.own_rate = float(discount_rate(spec.get("discount", config["discount"])))
        self.tax = {"rate": 0, "losses": "refund"} | config.get("tax", {}) | spec.get("tax", {})
        # Refunds add up, so they are settled asset by asset, each at its own discount rate.
        self.company = "" if "tax" in config and self.tax["losses"] != "refund" else name
        lines = spec.get("revenues"), spec.get("costs"), self.tax.get("credits")
        self.read_in_lines = sorted(named_in("(?:built|running)", *lines))
        self.read_at_start = named_in(r"at_start\(built", *lines)
        self.read_on_investing = named_in("built", spec.get("capex"), self.window)
        self.read_anywhere = named_in("(?:built|running)", spec)
        self.is_watched = name in named_in("running", config["assets"])
        self.flows, self.amount = cache(self.flows), cache(self.amount)
        self.actions, self.remembered = cache(self.actions), cache(self.remembered)

    def amount(self, formula, t, price=None, built=frozenset()):
        """Return an amount or condition of a decision, given the assets that it sees as built."""
        return read(formula, **self.names, t=t, price=price, built=built.__contains__)

    def opens(self, history):
        return history.start + self.spec.get("build_time", 0)

    def last_day(self, history):
        return self.opens(history) + self.spec["life"]

    def closes(self, history):
        return min(self.last_day(history), history.abandoned, history.replaced)

    def ever_operates(self, history):
        return history.abandoned >= self.opens(history)

    def discount(self, history, day):
        """Return what a unit paid on a day is worth today. The asset's own rate applies from its start."""
        return math.exp(-self.market_rate * history.start - self.own_rate * (day - history.start))

    def running(self, history, period):
        """Return the share of a period in which the asset operates and is not mothballed."""
        if history.start == NEVER or history.is_over:
            return 0.0
        span = max(period[0], self.opens(history)), min(period[1], self.closes(history))
        years = overlap(span, period) - sum(overlap(span, pause) for pause in history.pauses)
        return years / (period[1] - period[0])

    def actions(self, history, t, price, built):
        """Return each history that one operating action or none can lead to, with its cash today."""
        found = [(history, 0.0)]
        if history.start == NEVER or history.is_over or t >= self.closes(history):
            return found

        def offer(option, key, sign, **changes):
            cash = sign * self.amount(self.options[option].get(key, 0), t, price, built)
            found.append((history._replace(**changes), cash * self.discount(history, t)))

        if "abandon" in self.options:
            offer("abandon", "salvage", 1, abandoned=t)
        if history.pauses and history.pauses[-1][1] == NEVER:
            offer("mothball", "restart_cost", -1, pauses=(*history.pauses[:-1], (history.pauses[-1][0], t)))
            return found
        if "mothball" in self.options:
            offer("mothball", "cost", -1, pauses=(*history.pauses, (t, NEVER)))
        if "expand" in self.options and history.expanded == NEVER:
            offer("expand", "cost", -1, expanded=t)
        if "contract" in self.options and history.contracted == NEVER:
            offer("contract", "saving", 1, contracted=t)
        return found

    def flows(self, history, t, price, others):
        """Return what is paid from a decision date until just before the next, once it has been decided.

        `others` pairs each asset that the yearly lines read with its history.
        """
        flows = [
            Flow(history.start + year, -share * history.capex)
            for year, share in enumerate(self.spending)
            if year == 0 or history.start + year < history.abandoned
        ]
        flows += [
            self.payment(history, year, price, others)
            for year in self.years_paid(history)
            if t <= self.payday(history, year) < t + self.step
        ]
        closes = self.closes(history)
        if t <= closes < t + self.step:
            flows.append(Flow(closes, -self.spec.get("closure_cost", 0), -self.last_deduction(history)))
        return [flow for flow in flows if t <= flow.day < t + self.step]

    def payday(self, history, year):
        return self.opens(history) + year - (not self.pays_at_end)

    def has_happened(self, date, day):
        """Say whether a payment sees a decision. One at a period's end comes before that day's decisions."""
        return date < day if self.pays_at_end else date <= day

    def years_paid(self, history):
        """Return the operating years, counted from 1, for which something is paid."""
        years = math.ceil(min(self.spec["life"], history.replaced - self.opens(history)))
        return [
            year
            for year in range(1, years + 1)
            if not self.has_happened(history.abandoned, self.payday(history, year))
        ]

    def period(self, history, year):
        """Return the span that a year's payment is for. The end of life or a replacement cuts it short."""
        begin = self.opens(history) + year - 1
        return begin, min(begin + 1, self.last_day(history), history.replaced)

    def payment(self, history, year, price, others):
        day, period = self.payday(history, year), self.period(history, year)
        length = period[1] - period[0]
        if any(self.has_happened(a, day) and not self.has_happened(b, day) for a, b in history.pauses):
            return Flow(day, -length * self.options["mothball"].get("upkeep", 0))
        built = {other.name for other, past in others if self.has_happened(past.start, day)}
        running = {other.name: other.running(past, period) for other, past in others}
        names = self.names | {"t": day, "age": year, "price": price, "capex": history.capex}
        names |= {"built": built.__contains__, "running": running.get}
        names["built_at_start"] = history.built_at_start.__contains__

        def total(lines):
            formulas = (re.sub(r"at_start\(built(\(\w+\))\)", r"built_at_start\1", str(x)) for x in lines)
            return length * sum(read(formula, **names) for formula in formulas)

        margin = total(self.spec.get("revenues", {}).values()) - total(self.spec.get("costs", {}).values())
        deducted = self.base(history) * self.share_deducted(year, length)
        size = self.size(history, day)
        cash = margin + total(self.tax.get("credits", {}).values())
        return Flow(day, size * cash, size * (margin - deducted))

    def size(self, history, day):
        grown = 1 + self.options["expand"]["by"] if self.has_happened(history.expanded, day) else 1
        return grown * (
            1 - self.options["contract"]["by"] if self.has_happened(history.contracted, day) else 1
        )

    def base(self, history):
        return self.tax.get("depreciation", {}).get("base", history.capex)

    def share_deducted(self, year, length):
        """Return the share of the base that is deducted in the first `length` of an operating year."""
        method = self.tax.get("depreciation")
        if not method:
            return 0.0
        if "years" in method:
            return overlap((0, method["years"]), (year - 1, year - 1 + length)) / method["years"]
        return length * share_in_year(method, year)

    def last_deduction(self, history):
        """Return what is left of the depreciation, if the way in which the asset closes deducts it."""
        writes_off = history.abandoned < NEVER and self.options["abandon"].get("write_off")
        if "depreciation" not in self.tax or not (writes_off or history.replaced < NEVER):
            return 0.0
        periods = {year: self.period(history, year) for year in self.years_paid(history)}
        reached = sum(self.share_deducted(year, end - begin) for year, (begin, end) in periods.items())
        paid = sum(x for i, x in enumerate(self.spending) if i == 0 or history.start + i < history.abandoned)
        left = max(paid * total_share(self.tax["depreciation"]) - reached, 0)
        # A contraction gives up its share of the deduction, and an expansion with a `cost` adds none.
        kept = 1 - self.options["contract"]["by"] if history.contracted < NEVER else 1
        return kept * self.base(history) * left

    def remembered(self, history, t):
        """Return a history without the dates that no payment after date `t` can read.

        Histories that differ only in those dates then share one entry in the search's memory.
        """
        if history.start == NEVER or history.is_over:
            return history
        # A later payment is for a period that began less than a year before `t`.
        if self.closes(history) <= t - 1 and history.start + len(self.spending) - 1 <= t:
            abandoned = NEVER if self.ever_operates(history) else history.start
            return History(start=history.start, capex=history.capex, abandoned=abandoned, is_over=True)
        since = t - 1 if self.is_watched else t
        return history._replace(
            expanded=LONG_AGO if history.expanded < NEVER else NEVER,
            contracted=LONG_AGO if history.contracted < NEVER else NEVER,
            pauses=tuple((max(begin, since), end) for begin, end in history.pauses if end > since),
        )
