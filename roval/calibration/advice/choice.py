"""Choosing among the processes that can be fitted to a history."""

from collections.abc import Mapping
from dataclasses import dataclass

from roval.calibration.advice.yearly import yearly_spread
from roval.calibration.fit import Fit
from roval.calibration.histories.sample import Sample
from roval.calibration.one_factor.processes import fit_process
from roval.calibration.options import Process
from roval.calibration.two_factors.spot_fit import TwoFactor, fit_two_factor
from roval.errors import RefusedError

# Gains in log-likelihood that a sound one-factor history reaches a few times in a hundred.
_OVER_REVERSION = 1.3
_OVER_WALK = 4.0
# Slight noise is certain in a long daily series, and not worth a second factor.
_CALMER, _FASTER = 0.85, 1.5


@dataclass(frozen=True)
class Choice:
    chosen: Fit
    reason: str | None
    fits: tuple[Fit, ...]
    refused: Mapping[Process, str]
    two_factor: TwoFactor | None = None


def choose(sample: Sample, process: Process | None) -> Choice:
    """Fit the process asked for, or else all that apply."""
    if process == Process.TWO_FACTOR:
        two = fit_two_factor(sample.coarse)
        return Choice(two.fit, None, (two.fit,), {}, two)
    if process:
        fit = fit_process(sample, process)
        return Choice(fit, None, (fit,), {})
    one = _of_one_factor(sample)
    try:
        two = fit_two_factor(sample.coarse)
    except RefusedError as error:
        return Choice(one.chosen, one.reason, one.fits, {**one.refused, Process.TWO_FACTOR: _why(error)})
    reason = _reason_for_two(one.chosen, two, sample)
    chosen = two.fit if reason else one.chosen
    return Choice(chosen, reason or one.reason, (*one.fits, two.fit), one.refused, two)


def _of_one_factor(sample: Sample) -> Choice:
    walk = Process.GBM if sample.in_logs else Process.BROWNIAN
    fits, refused = [fit_process(sample, walk)], {}
    for other in (Process.GBM, Process.OU, Process.LOG_OU):
        try:
            fits += [fit_process(sample, other)] if other != walk else []
        except RefusedError as error:
            refused[other] = _why(error)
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
    return Choice(chosen, reason, tuple(fits), refused)


def _reason_for_two(one: Fit, two: TwoFactor, sample: Sample) -> str | None:
    """Return why the history needs two factors, or None. Both fits come from the filter, so they compare."""
    fit, parts = two.fit, two.fit.parts
    assert parts
    beats_walk = two.over_walk > _OVER_WALK or bool(parts.weekdays)
    if not one.process.reverts:
        if two.is_seasonal or (beats_walk and fit.values["volatility"] < _CALMER * one.values["volatility"]):
            return f"part of each move fades or is seasonal, and {one.process} would make all of it last"
    elif two.over_reversion > _OVER_REVERSION:
        return f"the level itself moves over the years, and {one.process} would let every shock fade"
    elif "noise" in fit.parameters and one.values["speed"] > _FASTER * fit.values["speed"]:
        return f"the values are noisy, which {one.process} takes for fast reversion"
    its, other = yearly_spread(one, sample), yearly_spread(fit, sample.coarse)
    if its and its.is_far and other and not other.is_far and (beats_walk or one.process.reverts):
        return f"it matches the spread of the yearly means, and {one.process} does not"
    return None


def _why(error: RefusedError) -> str:
    return error.faults[0].message
