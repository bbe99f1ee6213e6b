"""A year as the sum of twelve independent normal months, beside the years that really happened.

The total's mean is the sum of the monthly means and its variance the sum of their sample variances. Good and
bad years move many months together, so the real totals usually vary more.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from roval.calibration.fit import Estimate
from roval.calibration.histories.history import Floats, History


@dataclass(frozen=True)
class Sample:
    count: int
    mean: Estimate
    sd: Estimate

    @classmethod
    def of(cls, values: Floats) -> "Sample":
        count, sd = len(values), float(values.std(ddof=1))
        mean = Estimate(float(values.mean()), sd / count**0.5)
        return cls(count, mean, Estimate(sd, sd / (2 * (count - 1)) ** 0.5))


@dataclass(frozen=True)
class Seasonal:
    """`months` run from January. `totals` are of complete calendar years, and `observed` describes them."""

    months: tuple[Sample, ...]
    mean: Estimate
    sd: Estimate
    totals: dict[int, float]
    observed: Sample | None
    warnings: tuple[str, ...]

    def exceeded(self, probability: float) -> float:
        """The yearly total that is exceeded with this probability: 0.9 gives the P90."""
        return self.mean.value - NormalDist().inv_cdf(probability) * self.sd.value


def fit_seasonal(history: History) -> Seasonal:
    """Needs at most one value a month."""
    years, month_numbers = np.divmod(history.dates.astype("datetime64[M]").astype(np.int64), 12)
    if np.bincount(month_numbers, minlength=12).min() < 2:
        raise history.refusal(
            "a seasonal fit needs every month of the year at least twice, but there are "
            f"{len(years)} months from {history.label(0)} to {history.label(-1)}. Give a longer history."
        )
    months = tuple(Sample.of(history.values[month_numbers == month]) for month in range(12))
    mean_error = float(np.linalg.norm([month.mean.error for month in months]))
    sd = float(np.linalg.norm([month.sd.value for month in months]))
    sd_error = (
        float(np.linalg.norm([month.sd.value / sd * month.sd.error for month in months])) if sd else 0.0
    )
    totals = {
        1970 + int(year): float(history.values[years == year].sum())
        for year in np.unique(years)
        if np.sum(years == year) == 12
    }
    observed = Sample.of(np.array(list(totals.values()))) if len(totals) > 1 else None
    warnings = []
    if observed and observed.sd.value > 1.25 * sd:
        warnings.append(
            f"the {observed.count} real years have s.d. {observed.sd.value:.4g}, against {sd:.4g} if "
            "months were independent. Treating them as independent understates the risk."
        )
    mean = Estimate(sum(month.mean.value for month in months), mean_error)
    return Seasonal(months, mean, Estimate(sd, sd_error), totals, observed, tuple(warnings))
