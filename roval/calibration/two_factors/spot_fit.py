"""A price history as a fast reverting part plus a slow random walk."""

from dataclasses import dataclass, replace

import numpy as np

from roval.calibration.fit import Z95, Estimate, Fit
from roval.calibration.histories.history import Floats
from roval.calibration.histories.sample import Sample
from roval.calibration.likelihood import estimates, normal_scores, root
from roval.calibration.one_factor.random_walk import fit_random_walk
from roval.calibration.two_factors.kalman import Dynamics
from roval.calibration.two_factors.long_term import fit_of_parts
from roval.calibration.two_factors.shape import Shape
from roval.calibration.two_factors.spot_model import SpotModel

_FEWEST_DAYS = 30
_GAIN_FOR_NOISE, _GAIN_FOR_SLOW_REVERSION = 5.0, 3.0
_PLAINLY_REVERTS = 20.0  # With speed times the sample's years above this, reversion is beyond doubt.
_YEARS_FOR_A_DRIFT = 10
# A season is slight below this share of the values' spread, or of a year's move if that is less.
_SLIGHT_SEASON = 0.1


@dataclass(frozen=True, eq=False)
class TwoFactor:
    """A fit, and its gains in log-likelihood over a random walk and over reversion to a fixed mean.

    Both of those have the same shape taken out. `is_seasonal` says that the yearly one matters.
    """

    fit: Fit
    model: SpotModel
    shape: Floats
    over_walk: float
    over_reversion: float
    is_seasonal: bool


def fit_two_factor(sample: Sample) -> TwoFactor:
    history = sample.history
    if (days := len(np.unique(history.dates.astype("datetime64[D]")))) < _FEWEST_DAYS:
        raise history.refusal(
            f"two_factor needs values on {_FEWEST_DAYS} days or more, but there are {days}. "
            "Give a longer history."
        )
    sample.check_size()
    model = SpotModel(sample, Shape.possible(history.dates))
    walk = fit_random_walk(sample.levels, sample.clock.steps)
    if walk is None or model.filter(Dynamics(1.0, 0.0, walk.volatility.value**2), 0.0).squares < 1e-6:
        raise history.refusal("two_factor has nothing to estimate: the values follow a trend or a season.")
    model, noisy = _shape_and_noise(model)
    # With no drift to hide it, any lasting change of level must show as a random walk.
    model = replace(model, trends=False)
    point, height = model.search(noisy)
    over_reversion = height - model.without_walk(point)[1]
    model, point = _drift_if_shown(*_walk_unless_refuted(model, point, height))
    trending = replace(model, trends=True)
    law = model.law(point)
    filtered, log_likelihood = model.filter(*law), trending.filter(*law).log_likelihood()
    coefficients = filtered.coefficients
    shape, (short, long) = coefficients[int(model.trends) :], filtered.parts(coefficients)
    trend = coefficients[0] * sample.times if model.trends else 0.0
    long = np.append(0.0, long) + model.without_shape(shape)[0] + trend
    parameters, shocks = _parameters(model, trending, point), filtered.shocks(coefficients)
    today, within = short[-1], 0.0
    if windows := sample.windows:
        # The filter's χ stands at the middle of the last period, and fades until that period's last point.
        today *= np.exp(-law[0].speed * windows.years[-1] * (1 - 1 / windows.counts[-1]) / 2)
        within = windows.variance_within(law[0])
    fit = fit_of_parts(model, shape, parameters, log_likelihood, long, today, shocks, within)
    alone = trending.filter(Dynamics(1.0, 0.0, 1.0), 0.0)
    over_walk = log_likelihood - alone.log_likelihood(alone.squares / len(shocks))
    season = np.std(model.shape.by_month(shape) or 0.0)
    is_seasonal = bool(season > _SLIGHT_SEASON * min(sample.levels.std(), walk.volatility.value))
    return TwoFactor(fit, model, shape, over_walk, over_reversion, is_seasonal)


def _shape_and_noise(model: SpotModel) -> tuple[SpotModel, bool]:
    """Return the model with only the shape terms that the data demand, and whether they demand noise."""
    point, height = model.search(noisy=False)
    filtered = model.filter(*model.law(point))
    shape = model.shape.significant(filtered.coefficients[1:], np.linalg.inv(filtered.information)[1:, 1:])
    if shape.terms != model.shape.terms:
        model = SpotModel(model.sample, shape)
        point, height = model.search(noisy=False)
    return model, model.search(noisy=True)[1] > height + _GAIN_FOR_NOISE


def _walk_unless_refuted(model: SpotModel, point: Floats, height: float) -> tuple[SpotModel, Floats]:
    """Prefer a random walk to slow reversion, which may fit a little better but has no lasting risk."""
    faster = replace(model, slowest=_PLAINLY_REVERTS)
    if point[0] >= faster.bounds[0][0]:
        return faster, point
    other, other_height = faster.search(noisy=len(point) > 2)
    return (model, point) if height > other_height + _GAIN_FOR_SLOW_REVERSION else (faster, other)


def _drift_if_shown(model: SpotModel, point: Floats) -> tuple[SpotModel, Floats]:
    """Refit without a drift that the config will not get, so that it hides none of the long-term moves."""
    trending = replace(model, trends=True)
    filtered = trending.filter(*model.law(point))
    error = np.linalg.inv(filtered.information)[0, 0] ** 0.5
    if abs(filtered.coefficients[0]) < Z95 * error or model.sample.clock.years < _YEARS_FOR_A_DRIFT:
        return model, point
    return trending, trending.search(noisy=len(point) > 2)[0]


def _parameters(model: SpotModel, trending: SpotModel, point: Floats) -> dict[str, Estimate]:
    dynamics, noise = model.law(point)
    coefficients, sample = trending.filter(dynamics, noise).coefficients, model.sample

    def forecast(at: Floats) -> tuple[Floats, Floats]:
        filtered = trending.filter(Dynamics(at[2], at[3], at[1]), float(at[4:].sum()))
        return filtered.shocks(np.append(at[0], coefficients[1:])), filtered.variances

    def report(at: Floats) -> dict[str, float]:
        names = ("volatility", "speed", "short_volatility", "noise")
        return {"drift": at[0] + sample.in_logs * at[1] / 2, **dict(zip(names, at[1:], strict=False))}

    found = [coefficients[0], dynamics.long_variance, dynamics.speed, dynamics.short_variance, noise]
    at = np.array(found[: 2 + len(point)])
    total = dynamics.long_variance + dynamics.short_variance
    of_long = dynamics.long_variance + total / (dynamics.speed * sample.clock.years) ** 2
    sizes = np.array([total**0.5, of_long, dynamics.speed, total, noise][: len(at)])
    parameters = estimates(report, at, sizes, *normal_scores(forecast, at, sizes))
    parameters |= {name: root(each) for name, each in parameters.items() if name not in ("drift", "speed")}
    # The likelihood falls off slowly above σξ, so its curvature alone would rule out too much.
    volatility, drift = parameters["volatility"], parameters["drift"]
    highest = model.highest_volatility(point, volatility.error)
    error = max(volatility.error, (highest - volatility.value) / Z95)
    parameters["volatility"] = Estimate(volatility.value, error)
    parameters["drift"] = Estimate(drift.value, float(np.hypot(drift.error, error / sample.clock.years**0.5)))
    return parameters
