"""Fitting each process to a history, and choosing among them."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import exp, hypot

import numpy as np

from roval.calibration.clock import Clock
from roval.calibration.fit import Estimate, Fit
from roval.calibration.history import Floats, History
from roval.calibration.mean_reversion import NoReversionError, fit_mean_reversion, transition
from roval.calibration.options import Process
from roval.calibration.random_walk import RandomWalk, fit_random_walk
from roval.errors import RefusedError

# Three parameters need more than three moves.
_FEWEST_TO_REVERT = 5
_USEFUL_DRIFT_ERROR = 0.05


@dataclass(frozen=True)
class Comparison:
    """The fit to use and why, every fit that was made, and why the others could not be."""

    chosen: Fit
    reason: str | None
    fits: tuple[Fit, ...]
    refused: Mapping[Process, str]


def compare_processes(history: History, clock: Clock, process: Process | None) -> Comparison:
    """Fit the process asked for, or else all that apply."""
    if process:
        fit = fit_process(history, clock, process)
        return Comparison(fit, None, (fit,), {})
    walk = Process.GBM if np.all(history.values > 0) else Process.BROWNIAN
    fits, refused = [fit_process(history, clock, walk)], {}
    for other in (Process.GBM, Process.OU, Process.LOG_OU):
        try:
            fits += [fit_process(history, clock, other)] if other != walk else []
        except RefusedError as error:
            refused[other] = error.faults[0].message
    # AIC alone would find reversion in many true random walks: under one, the gain is not chi-squared.
    eligible = [fit for fit in fits if fit.reversion is None or fit.reversion.significant]
    chosen = min(eligible, key=lambda fit: fit.aic)
    if chosen.process == Process.BROWNIAN and len(fits) > 1:
        # An arithmetic random walk spreads without bound on both sides of zero, which no price does.
        chosen = fits[1]
        reason = "some values are not positive, which rules out gbm and log_ou"
    elif chosen.reversion:
        reason = "it fits best of those that the data support, and a random walk is rejected"
    elif len(eligible) > 1:
        reason = "it fits best of those that the data support"
    else:
        reason = "the sample shows no mean reversion that chance could not explain"
    return Comparison(chosen, reason, tuple(fits), refused)


def fit_process(history: History, clock: Clock, process: Process) -> Fit:
    values = history.values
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
    if process.reverts:
        return _reverting_fit(history, clock, process, levels, walk, jacobian)
    drift, volatility = walk.drift, walk.volatility
    if process.in_logs:
        # E[X(t)] = initial · exp(drift · t) adds half the variance to the drift of the logarithm.
        error = hypot(drift.error, volatility.value * volatility.error)
        drift = Estimate(drift.value + volatility.value**2 / 2, error)
    warnings = _gap_warnings(walk)
    if abs(drift.value) < 2 * drift.error or (process.in_logs and drift.error > _USEFUL_DRIFT_ERROR):
        low, high = drift.value - 2 * drift.error, drift.value + 2 * drift.error
        warnings += (f"the drift could be anywhere from {low:.2g} to {high:.2g}. Take it from a forecast.",)
    parameters = {"drift": drift, "volatility": volatility}
    return Fit(process, float(values[-1]), parameters, walk.log_likelihood + jacobian, None, warnings)


def shocks(fit: Fit, values: Floats, steps: Floats) -> Floats:
    """The standard normal surprise in each step, if the fit is right."""
    parameters = {name: estimate.value for name, estimate in fit.parameters.items()}
    levels, volatility = np.log(values) if fit.process.in_logs else values, parameters["volatility"]
    if fit.process.reverts:
        pull, variances = transition(steps, parameters["speed"])
        mean = np.log(parameters["mean"]) if fit.process.in_logs else parameters["mean"]
        expected = pull * (mean - levels[:-1])
    else:
        expected, variances = (parameters["drift"] - fit.process.in_logs * volatility**2 / 2) * steps, steps
    return (np.diff(levels) - expected) / (volatility * np.sqrt(variances))


def _reverting_fit(
    history: History, clock: Clock, process: Process, levels: Floats, walk: RandomWalk, jacobian: float
) -> Fit:
    try:
        if len(levels) < _FEWEST_TO_REVERT:
            raise NoReversionError(f"it takes at least {_FEWEST_TO_REVERT} observations")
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
