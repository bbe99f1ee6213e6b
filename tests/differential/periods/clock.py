"""Decision dates and the rows of series as exact fractions of t, by the rules of docs/time.md."""

import csv
from bisect import bisect_left, bisect_right
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cache
from itertools import count

import numpy as np

SECOND = timedelta(seconds=1)
LENGTHS = {"hour": timedelta(hours=1), "day": timedelta(days=1), "week": timedelta(weeks=1)}
MONTHS = {"month": 1, "quarter": 3, "year": 12}


def months_after(first, months):
    """A month that lacks the first one's day ends the count on its own last day."""
    year, month = divmod(12 * first.year + first.month - 1 + months, 12)
    length = (datetime(year + month // 11, (month + 1) % 12 + 1, 1) - datetime(year, month + 1, 1)).days
    return datetime(year, month + 1, min(first.day, length))


@cache
def anniversary(first, years):
    return months_after(first, 12 * years)


def time_of(moment, first):
    """It is whole on each anniversary of the first day, and runs evenly between."""
    years = moment.year - first.year
    years -= moment < anniversary(first, years)
    before, after = anniversary(first, years), anniversary(first, years + 1)
    return years + Fraction((moment - before) // SECOND, (after - before) // SECOND)


class Rows:
    """A file of evenly spaced rows, with a column for each series."""

    def __init__(self, path, first):
        with path.open(encoding="utf-8", newline="") as file:
            (_, *names), *lines = csv.reader(file)
        starts = [datetime.fromisoformat(line[0]) for line in lines]
        self.edges = [time_of(each, first) for each in (*starts, starts[-1] + (starts[1] - starts[0]))]
        self.rounded = np.array(self.edges, dtype=float)
        self.columns = dict(zip(names, np.array([line[1:] for line in lines], dtype=float).T, strict=True))

    def within(self, low, high):
        """Each row's share of a window, the middle of its part in it, and its values."""
        assert self.edges[0] <= low < high <= self.edges[-1], "the rows do not cover the window"
        begin, end = bisect_right(self.edges, low) - 1, bisect_left(self.edges, high)
        edges = np.clip(self.rounded[begin : end + 1], float(low), float(high))
        values = {name: column[begin:end] for name, column in self.columns.items()}
        return np.diff(edges) / (edges[-1] - edges[0]), (edges[1:] + edges[:-1]) / 2, values


class Clock:
    """`t(date)` is what a formula reads, and `place(date)` is where the date lies among the rows."""

    def __init__(self, config, exact):
        horizon = config["horizon"]
        self.first = datetime.fromisoformat(config.get("start_date", "2001-01-01"))
        self.every, self.rate = horizon.get("every"), horizon.get("decisions_per_year")
        self.step = LENGTHS.get(self.every)
        if self.every in MONTHS:
            self.rate = 12 // MONTHS[self.every]
        elif self.rate and self.rate % 365 == 0 and "series" in config:
            self.step = LENGTHS["day"] / (self.rate // 365)
        if "until" in horizon:
            end = datetime.fromisoformat(horizon["until"])
            if self.every == "hour" and ":" not in horizon["until"]:
                end += timedelta(hours=23)
            self.last = next(date for date in count() if self.moment(date + 1) > end)
        elif self.rate:
            self.last = round(exact(horizon["years"]) * self.rate)
        else:
            # Whole years end on an anniversary, and in the rest 91 / 365 is 91 days.
            whole, rest = divmod(exact(horizon["years"]), 1)
            end = anniversary(self.first, whole) + int(rest * 365 * 86400) * SECOND
            self.last = (end - self.first) // self.step
        # For discounting, volatility and durations the periods count as equally long.
        self.period = self.t(self.last) / self.last

    def moment(self, date):
        if self.step:
            return self.first + date * self.step
        return months_after(self.first, date * MONTHS[self.every])

    def place(self, date):
        return time_of(self.moment(date), self.first) if self.step or self.every else self.t(date)

    def t(self, date):
        return Fraction(date, self.rate) if self.rate else self.place(date)

    def share(self, date):
        """The share of a year in the period that a date opens. Only `every` makes it the calendar's."""
        return self.place(date + 1) - self.place(date) if self.every else Fraction(1, self.rate)

    def opened_by(self, date):
        return self.place(date), self.place(date + 1)
