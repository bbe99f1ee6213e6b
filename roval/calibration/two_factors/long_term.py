"""From filtered states to the level and drift that a project should be valued on."""

from collections.abc import Mapping

import numpy as np

from roval.calibration.fit import Z95, Estimate, Fit, Parts
from roval.calibration.histories.history import Floats
from roval.calibration.one_factor.random_walk import drift_warnings
from roval.calibration.options import Process
from roval.calibration.two_factors.shape import as_multiples
from roval.calibration.two_factors.spot_model import SpotModel


def fit_of_parts(
    model: SpotModel,
    shape: Floats,
    parameters: Mapping[str, Estimate],
    log_likelihood: float,
    long: Floats,
    short: float,
    shocks: Floats,
    variance_within: float = 0.0,
) -> Fit:
    """Build a two-factor fit from the shape's coefficients, the filtered ξ on each date and the last χ.

    `variance_within` is the part of χ's variance that lies within the periods of a history of means.
    """
    sample, values = model.sample, {name: each.value for name, each in parameters.items()}
    months, weekdays = model.shape.by_month(shape), model.shape.by_weekday(shape)
    jump_rate, jump_mean = values.get("jump_rate", 0.0), values.get("jump_mean", 0.0)
    lift = jump_rate * jump_mean / values["speed"]
    if sample.in_logs:
        # The mean of a price lies above that of its logarithm: by half the variance, and more for spikes.
        swings = model.without_shape(shape)[1:] - long[:-1]
        swings -= swings.mean()
        variance = values["short_volatility"] ** 2 + jump_rate * (
            jump_mean**2 + values.get("jump_sd", 0) ** 2
        )
        lift += (variance / (2 * values["speed"]) + values.get("noise", 0.0) ** 2 - swings.var()) / 2
        lift += as_multiples(swings)[1]
        (months, of_months), (days, of_days) = as_multiples(months), as_multiples(weekdays.values())
        weekdays = dict(zip(weekdays, days, strict=True))
        long = np.exp(long + lift - variance_within / 2 + of_months + of_days)
        short = np.exp(short - lift)
        log_likelihood -= float(sample.levels[1:].sum())
    else:
        long, short = long + lift, short - lift
    if not (np.all(np.isfinite(long)) and np.isfinite(short)):
        raise sample.history.refusal("two_factor has no estimate: the values span too many powers of ten.")
    drift, warnings = _drift_to_paste(parameters["drift"], model)
    volatility = parameters["volatility"]
    if volatility.value < Z95 * volatility.error:
        warnings += (
            f"the long-term volatility could be anywhere from 0 to {volatility.highest:.2g}"
            ", and over a long life it matters most. Value the project at both ends.",
        )
    dates = sample.history.dates
    parts = Parts(
        sample.in_logs,
        dates,
        long,
        float(short),
        drift,
        shocks,
        months,
        weekdays,
        len(shape),
        sample.means_of,
        without_shape=model.without_shape(shape),
    )
    return Fit(Process.TWO_FACTOR, float(long[-1]), parameters, log_likelihood, None, warnings, parts)


def _drift_to_paste(drift: Estimate, model: SpotModel) -> tuple[float, tuple[str, ...]]:
    """Return the drift for the config, with warnings. One that is mostly chance would decide the value."""
    sample = model.sample
    if model.trends and not drift_warnings(drift, sample.in_logs):
        return drift.value, ()
    return 0.0, (
        f"the drift was {drift.value:.2g} ± {drift.error:.2g} over {sample.clock.years:.2g} years, too "
        "little to go on, so the block has 0. Take it from a forecast.",
    )
