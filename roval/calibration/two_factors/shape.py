"""What repeats every year or every week, as regressors whose coefficients the filter estimates."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from roval.calibration.histories.clock import DAYS_A_YEAR
from roval.calibration.histories.history import Dates, Floats, gaps_in_days
from roval.numerics.arrays import Array

WEEK = 0  # a term is this, or a number of cycles a year
_MOST_CYCLES = 4
_FEWEST_OF_A_WEEKDAY = 6
_CHANCE = 0.001
# A harmonic has a variance of 0.5 over a whole year. Under a tenth of that, its size is an extrapolation.
_LEAST_VARIANCE = 0.05


@dataclass(frozen=True, eq=False)
class Shape:
    """The seasonal and weekday terms of a fit.

    Weekdays count from 0 for Monday; each regressor has mean 0.

    With a `phase`, in radians, each harmonic is one cosine that peaks there, and only its size is fitted.
    """

    terms: tuple[int, ...] = ()
    weekdays: tuple[int, ...] = ()
    phase: float | None = None

    @classmethod
    def possible(cls, dates: Dates) -> "Shape":
        """Return the shape with every term that these dates could show."""
        gaps = gaps_in_days(dates)
        months = np.unique(dates.astype("datetime64[M]")).astype(np.int64) % 12
        seen_twice = int(np.sum(np.bincount(months) >= 2))
        covers_year = seen_twice >= min(10, DAYS_A_YEAR / np.median(gaps) - 0.5)
        cycles = min(_MOST_CYCLES, (seen_twice - 1) // 2) if covers_year else 0
        counts = np.bincount(_weekday(dates))
        weekdays = tuple(map(int, np.flatnonzero(counts >= _FEWEST_OF_A_WEEKDAY)))
        is_daily = bool(np.median(gaps) < 2.5) and len(weekdays) > 1
        return cls((*[WEEK] * is_daily, *range(1, cycles + 1)), weekdays)

    def only(self, terms: Iterable[int]) -> "Shape":
        return replace(self, terms=tuple(terms))

    def yearly(self) -> "Shape":
        return self.only(term for term in self.terms if term != WEEK)

    def shown_by(self, deliveries: Dates) -> "Shape":
        """Keep the harmonics that prices for these dates of delivery can tell from a level and a trend.

        Contracts for one month of the year show no season. Those for two show one difference, and no phase.
        """
        months = np.unique(deliveries.astype("datetime64[M]"))
        middles, count = months.astype("datetime64[D]") + 15, months.astype(np.int64)
        candidates, (_, firsts) = self, np.unique(count % 12, return_index=True)
        if len(firsts) == 2:
            candidates = replace(self, phase=float(_angles(middles[firsts]).mean() + np.pi / 2))
        trend = np.linalg.qr(np.column_stack([np.ones(len(count)), count - count.mean()]))[0]
        kept = candidates.only(())
        for term in self.terms:
            more = kept.only((*kept.terms, term))
            waves = more.regressors(middles)
            waves = waves - trend @ (trend.T @ waves)
            if np.linalg.eigvalsh(waves.T @ waves / len(waves)).min() > _LEAST_VARIANCE:
                kept = more
        return kept

    @property
    def owners(self) -> Floats:
        """The term of each regressor."""
        waves, days = 2 if self.phase is None else 1, len(self.weekdays) - 1
        return np.array([term for term in self.terms for _ in range(waves if term else days)])

    def regressors(self, dates: Dates) -> Floats:
        found, angles, days = [], _angles(dates), _weekday(dates)
        for term in self.terms:
            if term == WEEK:
                found += [1.0 * (days == day) - (days == self.weekdays[0]) for day in self.weekdays[1:]]
            elif self.phase is not None:
                found += [np.cos(term * (angles - self.phase))]
            else:
                found += [np.cos(term * angles), np.sin(term * angles)]
        return np.reshape(found, (len(found), len(dates))).T

    def significant(self, coefficients: Floats, covariance: Array) -> "Shape":
        """Return the shape with only the terms that pass a Wald test."""

        def passes(term: int) -> bool:
            own = self.owners == term
            statistic = coefficients[own] @ np.linalg.solve(covariance[np.ix_(own, own)], coefficients[own])
            return bool(statistic > chdtri(own.sum(), _CHANCE))

        return self.only(filter(passes, self.terms))

    def by_month(self, coefficients: Floats) -> tuple[float, ...]:
        """Return the seasonal term in the middle of each month from January, or nothing if there is none."""
        yearly = self.yearly()
        middles = np.arange("2001-01", "2002-01", dtype="datetime64[M]").astype("datetime64[D]") + 15
        effects = yearly.regressors(middles) @ coefficients[self.owners != WEEK]
        return tuple(map(float, effects)) if yearly.terms else ()

    def by_weekday(self, coefficients: Floats) -> dict[int, float]:
        if WEEK not in self.terms:
            return {}
        others = coefficients[self.owners == WEEK]
        return dict(zip(self.weekdays, map(float, [-others.sum(), *others]), strict=True))


def as_multiples(logarithms: Iterable[float]) -> tuple[tuple[float, ...], float]:
    """Turn logarithms into multiples whose mean is 1, and return the logarithm of their divisor too."""
    logs = np.array([*logarithms])
    mean = float(np.logaddexp.reduce(logs) - np.log(len(logs))) if len(logs) else 0.0
    return tuple(map(float, np.exp(logs - mean))), mean


def _angles(dates: Dates) -> Floats:
    return 2 * np.pi * ((dates - np.datetime64("2000-01-01")) / np.timedelta64(1, "D")) / DAYS_A_YEAR


def _weekday(dates: Dates) -> Array:
    return (dates.astype("datetime64[D]").astype(np.int64) + 3) % 7
