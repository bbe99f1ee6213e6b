"""Fitting a process of one factor to a history."""

from math import exp, hypot

import numpy as np

from roval.calibration.fit import Estimate, Fit
from roval.calibration.histories.history import Floats
from roval.calibration.histories.sample import Sample
from roval.calibration.one_factor.mean_reversion import NoReversionError, fit_mean_reversion, transition
from roval.calibration.one_factor.period_means import reversion_of_means, walk_of_means
from roval.calibration.one_factor.random_walk import RandomWalk, drift_warnings, fit_random_walk
from roval.calibration.options import Process

# Three parameters need more than three moves.
_FEWEST_TO_REVERT = 5


def fit_process(sample: Sample, process: Process) -> Fit:
    history, clock, values = sample.history, sample.clock, sample.history.values
    if process.in_logs and np.any(values <= 0):
        index = int(np.argmax(values <= 0))
        message = (
            f"{process} needs positive values, but it is {values[index]:g} on {history.label(index)}. "
            "Use --process ou, or leave that date out with --since or --until."
        )
        raise history.refusal(message, index)
    levels = np.log(values) if process.in_logs else values
    # The density of a value is that of its logarithm, divided by the value.
    jacobian = -float(levels[1:].sum()) if process.in_logs else 0.0
    walk = fit_random_walk(levels, clock.steps)
    if walk is None:
        what = "mean reversion" if process.reverts else "volatility"
        raise history.refusal(
            f"no {what} can be estimated: the values are constant or follow an exact trend."
        )
    if sample.windows:
        walk = walk_of_means(walk, levels, clock.steps, sample.windows)
    if process.reverts:
        return _reverting_fit(sample, process, levels, walk, jacobian)
    drift, volatility = walk.drift, walk.volatility
    if process.in_logs:
        # E[X(t)] = initial · exp(drift · t) adds half the variance to the drift of the logarithm.
        error = hypot(drift.error, volatility.value * volatility.error)
        drift = Estimate(drift.value + volatility.value**2 / 2, error)
    warnings = _gap_warnings(walk) + drift_warnings(drift, process.in_logs)
    parameters = {"drift": drift, "volatility": volatility}
    return Fit(process, float(values[-1]), parameters, walk.log_likelihood + jacobian, None, warnings)


def shocks(fit: Fit, levels: Floats, steps: Floats) -> Floats:
    """Return the standard normal shock in each step of a one-factor fit, from levels in its own scale."""
    parameters, volatility = fit.values, fit.values["volatility"]
    if fit.process.reverts:
        pull, variances = transition(steps, parameters["speed"])
        mean = np.log(parameters["mean"]) if fit.process.in_logs else parameters["mean"]
        expected = pull * (mean - levels[:-1])
    else:
        expected, variances = (parameters["drift"] - fit.in_logs * volatility**2 / 2) * steps, steps
    return (np.diff(levels) - expected) / (volatility * np.sqrt(variances))


def _reverting_fit(
    sample: Sample, process: Process, levels: Floats, walk: RandomWalk, jacobian: float
) -> Fit:
    history, clock = sample.history, sample.clock
    try:
        if len(levels) < _FEWEST_TO_REVERT:
            raise NoReversionError(f"it takes at least {_FEWEST_TO_REVERT} observations")
        if sample.windows:
            found = reversion_of_means(
                levels, clock.steps, sample.windows, walk.log_likelihood, process.in_logs
            )
        else:
            found = fit_mean_reversion(levels, clock.steps, walk.log_likelihood)
        if process.in_logs and abs(found.mean.value) > 300:
            raise NoReversionError("the series trends")
    except NoReversionError as error:
        remedy = "Try --process gbm or brownian, or a longer history."
        raise history.refusal(f"no mean reversion can be estimated: {error}. {remedy}") from error
    mean = found.mean
    if process.in_logs:
        mean = Estimate(exp(mean.value), exp(mean.value) * mean.error)
    warnings = list(_gap_warnings(walk)) if found.speed.value * clock.steps.max() < 1 else []
    if not found.reversion.significant:
        warnings.append(
            f"this sample cannot tell {process} from a random walk (Dickey-Fuller "
            f"{found.reversion.statistic:.2f}, not below {found.reversion.critical:.2f}), so its speed and "
            "mean may be chance. Value the project with a random walk too."
        )
    # Tang and Chen (2009): the estimate exceeds the true speed by about 4 / years.
    if (bias := 4 / clock.years) > 0.2 * found.speed.value:
        warnings.append(f"a sample this short overstates the speed, by roughly {bias:.2g} a year.")
    parameters = {"mean": mean, "speed": found.speed, "volatility": found.volatility}
    log_likelihood = found.log_likelihood + jacobian
    return Fit(
        process, float(history.values[-1]), parameters, log_likelihood, found.reversion, tuple(warnings)
    )


def _gap_warnings(walk: RandomWalk) -> tuple[str, ...]:
    if walk.stepwise_volatility < 1.25 * walk.volatility.value:
        return ()
    return (
        "moves across long gaps are smaller than the gaps' length implies, as when a market shuts or rows "
        "are missing. Check the fit against one with --resample.",
    )
