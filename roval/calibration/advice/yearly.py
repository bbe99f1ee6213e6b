"""A fit held against the data at the scale of years, which is the one that a project lives on.

The means of whole years, counted back from the last date, are jointly normal under the fit, with covariances
that follow from the variance of a change. So their sample variance is a weighted sum of chi-squares. For a
process that wanders off, it is taken of the changes from year to year, which says far more.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr

from roval.calibration.fit import Fit
from roval.calibration.histories.history import Floats
from roval.calibration.histories.sample import Sample

_FAR = 1.5
_CHANCE = 0.02
_MOST_YEARS = 200
_MOST_POINTS = 24  # A period's mean is taken over at most this many points, as more change nothing.
_FAST = 7.0  # a speed that leaves nothing of one year in the next


@dataclass(frozen=True)
class YearlySpread:
    """The s.d. of yearly means, or `of_changes` in them. `chance` is that of one further from `implied`."""

    years: int
    observed: float
    implied: float
    chance: float
    of_changes: bool
    in_logs: bool

    @property
    def subject(self) -> str:
        return "changes in the yearly mean" if self.of_changes else "yearly means"

    @property
    def figures(self) -> list[str]:
        """The observed and the implied, as text."""
        return [f"{100 * x:.3g}%" if self.in_logs else f"{x:.3g}" for x in (self.observed, self.implied)]

    @property
    def is_far(self) -> bool:
        return self.chance < _CHANCE and not self.implied / _FAR < self.observed < self.implied * _FAR


def yearly_spread(fit: Fit, sample: Sample, loading: float = 1.0) -> YearlySpread | None:
    """Compare the spread of yearly means in the history and in the fit, or return None with too few years.

    `loading` is the share of the short-term part χ that the series holds.
    """
    values, of_changes = sample.history.values, not fit.process.reverts
    years = ((sample.times[-1] - sample.times) + sample.step / 2).astype(np.int64)
    counts = np.bincount(years)
    usual = np.median(counts[counts > 0])
    whole = np.flatnonzero(counts[: int(sample.times[-1] + sample.step + 0.05)] >= 0.7 * usual)[:_MOST_YEARS]
    contrasts = np.eye(len(whole))
    if of_changes:
        contrasts = np.diff(contrasts, axis=0)[np.diff(whole) == 1]
    if len(contrasts) < 2:
        return None
    contrasts = (contrasts - contrasts.mean(axis=0)) / (len(contrasts) - 1) ** 0.5
    means = np.bincount(years, np.log(values) if fit.in_logs else values)[whole] / counts[whole]
    each_year = int(np.median(counts[whole]))
    in_each = int(min(np.median(sample.windows.counts), _MOST_POINTS)) if sample.windows else 1
    halves = _half_variances(fit, whole[-1] + 1, each_year * in_each, loading)
    halves += fit.values.get("noise", 0.0) ** 2 * (1 - (np.arange(len(halves)) == 0) / each_year)
    apart = halves[np.abs(whole[:, None] - whole)]
    covariance = -contrasts @ apart @ contrasts.T
    observed, implied = float(np.sum((contrasts @ means) ** 2)), float(np.trace(covariance))
    if not implied > 0:
        return None
    # Satterthwaite's approximation: one chi-square with the same mean and variance.
    freedom = 1 / np.sum((covariance / implied) ** 2)
    below = float(chdtr(freedom, freedom * observed / implied))
    return YearlySpread(
        len(whole), observed**0.5, implied**0.5, min(below, 1 - below), of_changes, fit.in_logs
    )


def yearly_doubts(fit: Fit, spread: YearlySpread | None) -> list[str]:
    if spread is None or not spread.is_far:
        if not fit.process.reverts or fit.values["speed"] < _FAST or (spread and spread.years >= 3):
            return []
        return [
            f"under {fit.process} shocks fade within weeks, so every year has nearly the same mean. This "
            "history is too short to show whether that is so: value no long-lived project on it alone."
        ]
    observed, implied = spread.figures
    verdict = "understates" if spread.observed > spread.implied else "overstates"
    remedy = "Value it with --process two_factor too."
    if fit.parts or fit.process.reverts == (verdict == "overstates"):
        remedy = "Fit it again after --resample month or quarter, with --aggregate mean."
    if fit.parts and fit.parts.risk_neutral:
        remedy = "Check the maturities, and try another period with --since."
    return [
        f"over {spread.years} years the {spread.subject} have a spread (s.d.) of {observed}, but "
        f"{fit.process} implies {implied}. It {verdict} the risk to a long-lived project. {remedy}"
    ]


def _half_variances(fit: Fit, years: int, each_year: int, loading: float) -> Floats:
    """Return half the mean variance of a change between dates in two years, by the years between those."""
    offsets = np.arange(1 - each_year, each_year) / each_year
    lags = np.abs(np.arange(years)[:, None] + offsets)
    halves = fit.dynamics.variance_of_change(lags, loading) / 2
    return halves @ (1 - np.abs(offsets)) / each_year
