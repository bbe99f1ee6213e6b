"""A project with a dispatch, valued from the manual alone.

Rows are built from the CSV files on the real calendar, HiGHS solves every operating year at every level
of the factor, and the options are valued by backward induction. Nothing is saved by scaling or by blending
years. Under `gbm` the margin is a spline through such solutions, and the error of that is estimated.
"""

import csv
import math
from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.optimize import linprog
from scipy.signal import fftconvolve

SOON = 1e-9
YEARS = 10  # The calendar is built this far ahead.
KNOTS = np.sinh(np.linspace(-1.5, 1.5, 25)) * 2.5  # In standard deviations, and closest near the middle.


class Answer(NamedTuple):
    option_value: float
    npv: float
    investing: float
    waiting: float | None
    amounts: float  # The size of the sums that the values are differences of.
    error: float = 0
    npv_error: float = 0
    first_years: dict | None = None  # The dispatch's results for each size, with that size's NPV.


class Calendar:
    """Converts between t and hours from midnight on the start date."""

    def __init__(self, config):
        self.first = date.fromisoformat(config.get("start_date") or f"{config['start_year']}-01-01")
        days = [self.first.replace(year=self.first.year + years) - self.first for years in range(YEARS)]
        self.anniversaries = [24 * each.days for each in days]

    def hour(self, t):
        return round(float(np.interp(t, range(YEARS), self.anniversaries)), 8)

    def t(self, hours):
        return np.interp(hours, self.anniversaries, range(YEARS))


class Series:
    """Twelve months of rows that do not cross midnight, repeated date for date."""

    def __init__(self, spec, first):
        days = defaultdict(list)
        with Path(spec["file"]).open(newline="") as file:
            for row in list(csv.reader(file))[1:]:
                time = datetime.fromisoformat(row[0])
                days[time.date()].append((time.hour + time.minute / 60, float(row[-1])))
        sources = {(day.month, day.day): day for day in days}
        rows = {day: np.array(each).T for day, each in days.items()}
        starts, values = [], []
        for number in range(365 * YEARS):
            day = first + timedelta(number)
            source = sources.get((day.month, day.day)) or sources[2, 28]
            starts.append(24 * number + rows[source][0])
            values.append(rows[source][1] * (1 + spec["after"]) ** (day.year - source.year))
        self.starts, self.values = np.concatenate(starts), np.concatenate(values)

    def at(self, hours):
        return self.values[np.searchsorted(self.starts, hours) - 1]


class Rows(NamedTuple):
    hours: np.ndarray
    spans: np.ndarray  # The rows' lengths in t, where an hour of a leap year is a little shorter.
    window: np.ndarray  # The number of each row's window, from 0.
    years: float
    names: dict


def read(formula, names):
    functions = {"max": np.maximum, "min": np.minimum, "__builtins__": {}}
    return eval(str(formula), functions | names)


def terms_of(spec, rows, names):
    """Return each term for every row."""
    defaults = {"generation": 0, "power": 0, "energy": 0, "efficiency": 1, "wear": 0}
    unlimited = dict.fromkeys(("cycles", "export", "import"), "1e999")
    given = defaults | unlimited | spec | spec.get("storage", {}) | spec.get("grid", {})
    ones = np.ones(len(rows.hours))
    return {key: read(given[key], names | rows.names) * ones for key in ("price", *defaults, *unlimited)}


def best_margin(rows, terms):
    """Solve for the charge, the discharge, the generation used and the level after each row."""
    count, hours, one_way = len(rows.hours), rows.hours, np.sqrt(terms["efficiency"])
    one, nothing = sparse.eye(count), sparse.csr_matrix((count, count))
    draws = sparse.csr_matrix((hours / one_way, (rows.window, np.arange(count))))
    shares = rows.years * np.bincount(rows.window, hours) / hours.sum()
    drawable = shares * terms["cycles"][0] * (terms["energy"][0] or 1)
    uses = sparse.bmat(
        [
            [one, one, None, nothing],
            [-one, one, one, None],
            [one, -one, -one, None],
            [None, draws, None, None],
        ],
        format="csr",
    )
    limits = np.concatenate([terms["power"], terms["export"], terms["import"], drawable])
    flows = [sparse.diags(-hours * one_way), sparse.diags(hours / one_way), nothing]
    ends_window = np.append(np.diff(rows.window) > 0, True)
    most = [terms["power"], terms["power"], terms["generation"], np.where(ends_window, 0, terms["energy"])]
    sales = hours * terms["price"]
    found = linprog(
        np.concatenate([sales, hours * terms["wear"] - sales, -sales, np.zeros(count)]),
        A_ub=uses[np.isfinite(limits)],
        b_ub=limits[np.isfinite(limits)],
        A_eq=sparse.hstack([*flows, one - sparse.eye(count, k=-1)]),
        b_eq=np.zeros(count),
        bounds=np.column_stack([np.zeros(4 * count), np.concatenate(most)]),
        method="highs",
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    assert found.success, found.message
    return -found.fun


class Operations:
    """What the plant earns between two times, before costs and tax."""

    def __init__(self, config):
        self.config, self.calendar = config, Calendar(config)
        ((self.name, self.spec),) = config["dispatch"].items()
        self.series = {name: Series(spec, self.calendar.first) for name, spec in config["series"].items()}
        self.rows, self.margin = cache(self.rows), cache(self.margin)

    def rows(self, begin, end, window):
        low, high = self.calendar.hour(begin), self.calendar.hour(end)
        length = {"day": 24, "week": 168, "year": 9000}[window]
        windows = np.arange(24 * (low // 24), high, length)
        cuts = np.concatenate([windows, *(series.starts for series in self.series.values())])
        edges = np.unique([low, high, *cuts[(low < cuts) & (cuts < high)]])
        middles = (edges[1:] + edges[:-1]) / 2
        names = {name: series.at(middles) for name, series in self.series.items()}
        names["t"] = self.calendar.t(middles)
        spans = np.diff(self.calendar.t(edges))
        return Rows(np.diff(edges), spans, np.searchsorted(windows, middles) - 1, end - begin, names)

    def margin(self, year, size, level, window=None):
        rows = self.rows(year.begin, year.end, window or self.spec.get("window", "year"))
        return best_margin(rows, terms_of(self.spec, rows, {"age": year.age, "size": size, "level": level}))

    def revenue(self, year, size, level):
        """Return the revenues as an amount a year."""
        rows = self.rows(year.begin, year.end, "year")
        names = rows.names | {"age": year.age, "size": size, "level": level}
        names[self.name] = self.margin(year, size, level) / rows.years
        names["mean"] = lambda values: np.average(values, weights=rows.spans)
        return sum(read(line, names) for line in self.config["project"]["revenues"].values())

    def results(self, year, size, level):
        rows = self.rows(year.begin, year.end, "year")
        terms = terms_of(self.spec, rows, {"age": year.age, "size": size, "level": level})
        offered = rows.hours * terms["generation"]
        return {
            "margin": self.margin(year, size, level),
            # A window does not apply to a plant that stores nothing, and what does not apply is null.
            "daily_margin": self.margin(year, size, level, "day") if "storage" in self.spec else None,
            "capture_price": float(offered @ terms["price"] / offered.sum()) if offered.any() else None,
        }


class Year(NamedTuple):
    age: int
    begin: float
    end: float
    paid_on: float


def years_of(project, start):
    first, life = start + read(project.get("build_time", 0), {}), read(project["life"], {})
    ages = range(1, math.ceil(life - SOON) + 1)
    return [Year(age, first + age - 1, first + min(age, life), first + age) for age in ages]


class Tree:
    """A binomial factor, which moves on each decision date."""

    def __init__(self, spec, dates_a_year):
        self.spec, self.dates_a_year = spec, dates_a_year

    def moves(self, t):
        return math.floor(t * self.dates_a_year + SOON)

    def expected(self, t):
        chance = self.spec["probability"]
        growth = chance * self.spec["up"] + (1 - chance) * self.spec["down"]
        return self.spec["initial"] * growth ** self.moves(t)

    def tabulate(self, function, t):
        ups = np.arange(self.moves(t) + 1)
        levels = self.spec["initial"] * self.spec["up"] ** ups * self.spec["down"] ** ups[::-1]
        return np.array([function(level) for level in levels])

    def back(self, values, t, later):
        chance = self.spec["probability"]
        for _ in range(self.moves(later) - self.moves(t)):
            values = chance * values[1:] + (1 - chance) * values[:-1]
        return values

    @staticmethod
    def today(values):
        return float(values[0])


class Certainty(Tree):
    def __init__(self):
        super().__init__({"initial": 1, "up": 1, "down": 1, "probability": 1}, 0)


class Mesh:
    """A `gbm` factor on an even mesh of its Brownian motion, with the trapezoid rule for each step."""

    def __init__(self, spec, knots, nodes):
        self.spec, self.knots, self.motion = spec, knots, np.linspace(-20, 20, nodes)

    def expected(self, t):
        return self.spec["initial"] * math.exp(self.spec["drift"] * t)

    def levels(self, motion, t):
        volatility = self.spec["volatility"]
        return self.expected(t) * np.exp(volatility * motion - volatility**2 * t / 2)

    def tabulate(self, function, t):
        knots, levels = self.levels(self.knots * math.sqrt(t), t), self.levels(self.motion, t)
        spline = CubicSpline(knots, [function(level) for level in knots], bc_type="natural")
        inside = np.clip(levels, knots[0], knots[-1])
        return spline(inside) + spline(inside, 1) * (levels - inside)

    def back(self, values, t, later):
        if later - t < SOON:
            return values
        weights = np.exp(-(self.motion**2) / (2 * (later - t)))
        return fftconvolve(values, weights / weights.sum(), mode="same")

    @staticmethod
    def today(values):
        return float(values[len(values) // 2])


class Valuation:
    def __init__(self, config, operations, factor):
        self.config, self.operations, self.factor = config, operations, factor
        self.project, self.options = config["project"], config.get("options", {})
        self.period = 1 / config.get("horizon", {}).get("decisions_per_year", 1)
        self.sizes = config.get("choices", {}).get("size", {}).get("values", [None])
        rate = config["discount"]["rate"]
        self.rate = math.log1p(rate) if config["discount"]["compounding"] == "annual" else rate

    def back(self, values, t, later):
        return math.exp(-self.rate * (later - t)) * self.factor.back(values, t, later)

    def payment(self, year, size, capex):
        revenue = self.factor.tabulate(lambda level: self.operations.revenue(year, size, level), year.paid_on)
        profit = revenue - sum(read(line, {"size": size}) for line in self.project.get("costs", {}).values())
        if tax := self.project.get("tax"):
            span = tax.get("depreciation", {}).get("years", 0)
            taxable = profit - (capex / span if year.age <= span else 0)
            profit = profit - tax["rate"] * (taxable if tax["losses"] == "refund" else np.maximum(taxable, 0))
        return profit * (year.end - year.begin)

    def plant(self, start, size, may_abandon):
        """Return what investing is worth at each level of the factor on the day."""
        capex = read(self.project["capex"], {"t": start, "size": size})
        years = years_of(self.project, start)
        events = [(year.paid_on, year) for year in years]
        if may_abandon:
            dates = math.ceil((years[-1].end - start) / self.period - SOON)
            # A payment that falls on a decision date is made before the decision.
            events += [(start + number * self.period + SOON / 10, None) for number in range(dates)]
        events.sort(key=lambda event: -event[0])
        later, values = events[0][0], self.payment(years[-1], size, capex)
        for t, year in events[1:]:
            later, values = t, self.back(values, t, later)
            if year:
                values = values + self.payment(year, size, capex)
            else:
                values = np.maximum(values, read(self.options["abandon"]["salvage"], {"capex": capex}))
        return self.back(values, start, later) - capex

    def investing(self, start):
        return np.max([self.plant(start, size, "abandon" in self.options) for size in self.sizes], axis=0)

    def waiting(self):
        values = 0
        for number in range(round(self.config["horizon"]["years"] / self.period), 0, -1):
            t = number * self.period
            values = self.back(np.maximum(values, self.investing(t)), t - self.period, t)
        return self.factor.today(values)

    def npvs(self):
        return {size: self.factor.today(self.plant(0, size, False)) for size in self.sizes}

    def answer(self):
        npv, investing = max(self.npvs().values()), self.factor.today(self.investing(0))
        waiting = self.waiting() if "defer" in self.options else None
        capex = max(read(self.project["capex"], {"t": 0, "size": size}) for size in self.sizes)
        value = investing if waiting is None else max(investing, waiting)
        return Answer(value, npv, investing, waiting, 1 + capex + abs(npv))

    def first_years(self):
        year = years_of(self.project, 0)[0]
        level = self.factor.expected(year.paid_on)
        npvs = self.npvs()
        return {size: {"npv": npvs[size], **self.operations.results(year, size, level)} for size in npvs}


def solve(config):
    operations, spec = Operations(config), config.get("factors", {}).get("level")
    rougher = []
    if spec is None:
        factor = Certainty()
    elif spec["process"] == "binomial":
        factor = Tree(spec, config.get("horizon", {}).get("decisions_per_year", 1))
    else:
        # One rougher answer can agree by chance, so each half of the knots gives its own.
        factor, rougher = Mesh(spec, KNOTS, 16001), [Mesh(spec, KNOTS[half::2], 8001) for half in (0, 1)]
    valuation = Valuation(config, operations, factor)
    answer, others = valuation.answer(), [Valuation(config, operations, each).answer() for each in rougher]
    return answer._replace(
        error=max((abs(other.option_value - answer.option_value) for other in others), default=0),
        npv_error=max((abs(other.npv - answer.npv) for other in others), default=0),
        first_years=valuation.first_years(),
    )
