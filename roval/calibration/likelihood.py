"""The peak of a likelihood in several parameters, and the standard errors there."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from scipy.optimize import minimize

from roval.calibration.fit import Estimate
from roval.calibration.histories.history import Floats

Bounds = Sequence[tuple[float, float]]
Report = Callable[[Floats], Mapping[str, float]]

_NUDGE = 1e-5
# Added to a matrix of unit diagonal, so that what the data cannot tell apart gets a large, finite error.
_RIDGE = 1e-8


def peak(
    log_likelihood: Callable[[Floats], float],
    starts: Iterable[Sequence[float] | Floats],
    bounds: Bounds,
    climbs: int = 1,
) -> tuple[Floats, float]:
    """The highest point reached from the best `climbs` of the starts. Parameters should be of order 1."""
    low, high = np.array(bounds).T
    points = [np.clip(start, low, high) for start in starts]
    heights = np.nan_to_num([log_likelihood(point) for point in points], nan=-np.inf)
    top = float(heights.max())

    def loss(point: Floats) -> float:
        height = log_likelihood(point)
        return top - height if np.isfinite(height) else 1e12

    options = {"eps": 1e-6, "ftol": 1e-7, "gtol": 1e-3, "maxcor": 20}
    found = [
        minimize(loss, points[index], method="L-BFGS-B", bounds=bounds, options=options)
        for index in np.argsort(-heights)[:climbs]
    ]
    best = min(found, key=lambda each: each.fun)
    return best.x, top - float(best.fun)


def slopes(function: Callable[[Floats], Floats], point: Floats, sizes: Floats) -> Floats:
    """A row for each parameter. Only upward steps are taken, since a variance may be 0."""
    here = function(point)
    nudges = np.diag(_NUDGE * sizes)
    return np.array([(function(point + nudge) - here) / nudge.sum() for nudge in nudges])


def normal_scores(
    forecast: Callable[[Floats], tuple[Floats, Floats]], point: Floats, sizes: Floats
) -> tuple[Floats, Floats]:
    """The information matrix and each observation's scores, from its standardised shock and its variance."""

    def misses_and_log_variances(at: Floats) -> Floats:
        shocks, variances = forecast(at)
        return np.stack([shocks * np.sqrt(variances), np.log(variances)])

    shocks, variances = forecast(point)
    of_miss, of_log_variance = slopes(misses_and_log_variances, point, sizes).transpose(1, 0, 2)
    of_miss = of_miss / np.sqrt(variances)
    information = of_miss @ of_miss.T + of_log_variance @ of_log_variance.T / 2
    return information, of_log_variance * (shocks**2 - 1) / 2 - of_miss * shocks


def estimates(
    report: Report, point: Floats, sizes: Floats, information: Floats, scores: Floats
) -> dict[str, Estimate]:
    """What `report` makes of the parameters, with the larger of normal theory's and the sandwich's errors."""
    norms = np.sqrt(np.maximum(np.diag(information), _RIDGE / sizes**2))
    scaled = information / np.outer(norms, norms)
    np.fill_diagonal(scaled, 1 + _RIDGE)
    covariance = np.linalg.inv(scaled) / np.outer(norms, norms)
    gradients = slopes(lambda at: np.array(list(report(at).values())), point, sizes).T
    normal = np.sum(gradients @ covariance * gradients, axis=1)
    sandwich = np.sum((gradients @ covariance @ scores) ** 2, axis=1)
    errors = np.sqrt(np.maximum(normal, sandwich))
    return {
        name: Estimate(float(value), float(error))
        for (name, value), error in zip(report(point).items(), errors, strict=True)
    }


def estimates_at_peak(
    report: Report, densities: Callable[[Floats], Floats], point: Floats, sizes: Floats
) -> dict[str, Estimate]:
    """Return `estimates` for any likelihood. `densities` gives each observation's share of its logarithm."""
    scores = slopes(densities, point, sizes)
    curvature = -slopes(lambda at: slopes(lambda near: densities(near).sum(), at, sizes), point, 100 * sizes)
    curvature = (curvature + curvature.T) / 2
    is_peak = np.linalg.eigvalsh(curvature * np.outer(sizes, sizes)).min() > 0
    return estimates(report, point, sizes, curvature if is_peak else scores @ scores.T, scores)


def root(variance: Estimate) -> Estimate:
    """The s.d., whose error stays finite where the variance is 0."""
    sd = variance.value**0.5
    return Estimate(sd, variance.error / max(2 * sd, variance.error**0.5, 1e-300))
