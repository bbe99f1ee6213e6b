"""A fitted process again, with normal jumps at Poisson times, by maximum likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import exp, expm1, log

import numpy as np

from roval.calibration.fit import Estimate, Fit
from roval.calibration.histories.history import Floats
from roval.calibration.histories.sample import Sample
from roval.calibration.likelihood import estimates_at_peak, peak, root
from roval.calibration.one_factor.random_walk import drift_warnings
from roval.calibration.two_factors.jump_filter import filter_jumps
from roval.calibration.two_factors.long_term import fit_of_parts
from roval.calibration.two_factors.spot_fit import TwoFactor
from roval.calibration.two_factors.spot_model import FASTEST

_FEWEST_OBSERVATIONS = 30
_GAIN_FOR_JUMPS = 6.0
_MOST_A_STEP = 0.5
_FEW_JUMPS = 10
_SIGNED = ("trend", "centre", "jump_mean")
_AS_REPORTED = {"short": "short_volatility", "long": "volatility", "noise": "noise", "spread": "jump_sd"}
Law = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class _Series:
    """A law has any of: trend, centre, speed, the variances short, long, noise and spread, and the jumps'."""

    levels: Floats
    steps: Floats
    smoothing: float = 0.0

    def filter(self, law: Law) -> Floats:
        speed, short, long = law.get("speed", 0.0), law["short"], law.get("long", 0.0)
        noise = law.get("noise", 0.0) - long * self.smoothing
        rate, mean, spread = law["jump_rate"], law["jump_mean"], law["spread"]
        levels = self.levels[1:] - law.get("centre", 0.0) - law.get("trend", 0.0) * np.cumsum(self.steps)
        first = self.levels[0] - law.get("centre", 0.0)
        prior = [first, 0.0, 0.0, 0.0, 0.0]
        if "long" in law:
            chi, variance = rate * mean / speed, (short + rate * (mean**2 + spread)) / (2 * speed)
            prior = [chi, first - chi, variance, -variance, variance + noise]
        found = np.empty((4, len(levels)))
        terms = np.array([speed, short, long, noise, rate, mean, spread])
        filter_jumps(terms, np.array(prior), self.steps, levels, found)
        return found


def with_jumps(fit: Fit, sample: Sample, two_factor: TwoFactor | None = None) -> Fit:
    """`fit` itself, with a warning, if the sample shows none. They go in the short-term part of two."""
    levels = np.log(sample.history.values) if fit.in_logs else sample.history.values
    if len(levels) < _FEWEST_OBSERVATIONS:
        raise sample.history.refusal(
            f"--jumps needs {_FEWEST_OBSERVATIONS} observations or more, but there are {len(levels)}."
        )
    sample.check_size()
    series = _Series(levels, sample.clock.steps)
    plain = _without_jumps(fit)
    if two_factor:
        series = _Series(two_factor.model.without_shape(two_factor.shape), series.steps, sample.smoothing)
        if not two_factor.model.trends:
            del plain["trend"]
    law, sizes, gain = _search(series, plain, sample.step)
    if gain < _GAIN_FOR_JUMPS:
        warning = "the moves show no jumps that chance could not explain, so the block has none."
        return replace(fit, warnings=(*fit.warnings, warning))
    parameters = _parameters(fit, series, law, sizes)
    densities, short, long, shocks = series.filter(law)
    log_likelihood = float(densities.sum())
    if two_factor:
        long = np.append(long[0], long) + law.get("trend", 0.0) * sample.times
        parameters = {"drift": fit.parameters["drift"]} | parameters
        fit = fit_of_parts(
            two_factor.model, two_factor.shape, parameters, log_likelihood, long, short[-1], shocks
        )
    else:
        log_likelihood -= float(levels[1:].sum()) if fit.in_logs else 0.0
        warnings = fit.warnings
        if drift := parameters.get("drift"):
            stale = drift_warnings(fit.parameters["drift"], fit.in_logs)
            warnings = (
                *(each for each in warnings if each not in stale),
                *drift_warnings(drift, fit.in_logs),
            )
        fit = replace(fit, parameters=parameters, log_likelihood=log_likelihood, warnings=warnings)
        if fit.reversion and fit.half_life:
            fit = replace(fit, reversion=replace(fit.reversion, half_life=fit.half_life))
    return replace(fit, warnings=(*fit.warnings, *_warnings(law["jump_rate"], sample)))


def _without_jumps(fit: Fit) -> dict[str, float]:
    values, dynamics = fit.values, fit.dynamics
    if "mean" in values:
        centre = log(values["mean"]) if fit.in_logs else values["mean"]
        return {"centre": centre, "speed": dynamics.speed, "short": dynamics.short_variance}
    trend = values["drift"] - fit.in_logs * dynamics.long_variance / 2
    if not fit.parts:
        return {"trend": trend, "short": dynamics.long_variance}
    noise = {"noise": values["noise"] ** 2} if "noise" in values else {}
    parts = {"long": dynamics.long_variance, "speed": dynamics.speed, "short": dynamics.short_variance}
    return {"trend": trend, **parts, **noise}


def _search(series: _Series, plain: Law, step: float) -> tuple[dict[str, float], Floats, float]:
    """The best law, a typical size for each of its terms, and its gain in log-likelihood over `plain`."""
    years, move = float(series.steps.sum()), float(np.diff(series.levels).std())
    # Signed terms are searched in units of about their standard error, and the others in logarithms.
    trend = (plain.get("long", plain["short"]) / years + (move / years) ** 2) ** 0.5
    units = {"trend": trend, "centre": float(series.levels.std()) / 4, "jump_mean": move}
    base = {**plain, "jump_rate": 1 / step, "jump_mean": 0.0, "spread": move**2}
    if "long" in base:
        base["long"] = max(base["long"], (move / years) ** 2)
        base["short"] = max(base["short"], 0.1 * move**2 / step)

    def law_at(point: Floats) -> dict[str, float]:
        return {
            name: value + units[name] * at if name in _SIGNED else value * exp(at)
            for (name, value), at in zip(base.items(), map(float, point), strict=True)
        }

    def start(share: float, rate: float, mean: float) -> list[float]:
        moved = {
            "short": log(1 - share),
            "jump_rate": log(rate),
            "spread": log(share / rate),
            "jump_mean": mean,
        }
        return [moved.get(name, 0.0) for name in base]

    fastest = max(0.0, log(FASTEST / step / base.get("speed", 1.0)))
    # With no floor under the diffusion, prices that stand still would make the likelihood infinite.
    limits = {
        "jump_rate": (log(0.1 * step / years), log(_MOST_A_STEP)),
        "short": (-8, 2),
        "speed": (-4, fastest),
    }
    bounds = [limits.get(name, (-100, 100) if name in _SIGNED else (-10, 12)) for name in base]
    starts = [start(*each) for share in (0.2, 0.7) for each in _guesses(share)]
    point, height = peak(lambda at: float(series.filter(law_at(at))[0].sum()), starts, bounds, climbs=2)
    law = law_at(point)
    sizes = np.array([units.get(name) or max(value, 1e-3 * base[name]) for name, value in law.items()])
    return law, sizes, height - float(series.filter({**base, **plain, "jump_rate": 0.0})[0].sum())


def _guesses(share: float) -> list[tuple[float, float, float]]:
    return [(share, rate, mean) for rate in (0.004, 0.02, 0.1) for mean in (-2.0, 0.0, 2.0)]


def _parameters(fit: Fit, series: _Series, law: Law, sizes: Floats) -> dict[str, Estimate]:
    names = _AS_REPORTED | ({} if fit.parts else {"short": "volatility"})

    def named(point: Floats) -> dict[str, float]:
        return dict(zip(law, map(float, point), strict=True))

    def report(point: Floats) -> dict[str, float]:
        at = named(point)
        if "centre" in at:
            centre = at.pop("centre")
            first = {"mean": exp(centre) if fit.in_logs else centre}
        elif "trend" not in at:
            first = {}
        elif fit.parts:
            first = {"drift": at.pop("trend") + fit.in_logs * at["long"] / 2}
        else:  # the drift is that of the expected value, jumps included
            jump = expm1(min(at["jump_mean"] + at["spread"] / 2, 100)) if fit.in_logs else at["jump_mean"]
            first = {"drift": at.pop("trend") + fit.in_logs * at["short"] / 2 + at["jump_rate"] * jump}
        return first | {names.get(name, name): value for name, value in at.items()}

    point = np.array(list(law.values()))
    found = estimates_at_peak(report, lambda at: series.filter(named(at))[0], point, sizes)
    return {name: root(each) if name in names.values() else each for name, each in found.items()}


def _warnings(rate: float, sample: Sample) -> list[str]:
    if rate * sample.step > 0.9 * _MOST_A_STEP:
        return [
            "the jumps come so often that they stand for a volatility that changes, or for prices that "
            "stand still, more than for rare events. Keep them in the block: without them it is far too calm."
        ]
    if (count := rate * sample.clock.years) < _FEW_JUMPS:
        return [f"the sample holds about {max(count, 1):.0f} jump(s), so their rate and size are rough."]
    return []
