"""Series given as `values`, by year or by quarter: steps on the axis of t."""

import json
from datetime import date
from functools import cache

import numpy as np

from .processes import SOON

YEARS = 60  # That `after` adds.


def time_of(day, first):
    """Whole on each anniversary of the first day, and even between."""
    years = day.year - first.year - ((day.month, day.day) < (first.month, first.day))
    before, after = (first.replace(year=first.year + years + more) for more in (0, 1))
    return years + (day - before) / (after - before)


class Series:
    def __init__(self, spec, first):
        a_year = 4 if "Q" in str(list(spec["values"])) else 1
        rows = {self.number(period): value for period, value in spec["values"].items()}
        given = sorted(rows)
        periods = range(given[0], given[-1] + 1)
        if spec.get("between") == "linear":
            values = list(np.interp(periods, given, [rows[each] for each in given]))
        else:
            values = [rows[max(each for each in given if each <= period)] for period in periods]
        for _ in range(YEARS * a_year if "after" in spec else 0):
            values.append(values[-a_year] * (1 + spec["after"]))
        places = (divmod(given[0] + i, a_year) for i in range(len(values) + 1))
        self.edges = np.array([time_of(date(year, 1 + 3 * part, 1), first) for year, part in places])
        self.edges[0] = -np.inf
        self.values = np.array(values)

    @staticmethod
    def number(period):
        """Of a year, or of a quarter such as `2028 Q1`."""
        year, _, quarter = str(period).partition(" Q")
        return 4 * int(year) + int(quarter) - 1 if quarter else int(year)

    def mean(self, low, high):
        if high - low < SOON:
            return self.values[np.searchsorted(self.edges, low + SOON) - 1]
        assert high <= self.edges[-1] + SOON, "the series ends too soon"
        return np.diff(np.clip(self.edges, low, high)) @ self.values / (high - low)


@cache
def built(text):
    specs, first = json.loads(text)
    return {name: Series(spec, date.fromisoformat(first)) for name, spec in specs.items()}


def series_of(config):
    if "series" not in config:
        return {}
    return built(json.dumps([config["series"], config.get("start_date") or f"{config['start_year']}-01-01"]))


def means(config, window):
    return {name: series.mean(*window) for name, series in series_of(config).items()}


def opened_by(config, t):
    """The decision period that a date opens."""
    dates = config.get("horizon", {}).get("decisions_per_year", 1)
    return t, t if dates == "continuous" else t + 1 / dates
