"""A fit that has two factors, or jumps, as factors of a config."""

from math import exp, expm1

import numpy as np

from roval.calibration.fit import FactorBlock, Fit
from roval.calibration.options import Process
from roval.models.config.checks.advice import NEARLY_INDEPENDENT, TOO_FAST


def part_names(name: str) -> tuple[str, str]:
    return f"{name}_long", f"{name}_short"


def short_term(fit: Fit) -> FactorBlock:
    """At an instant, and centred so that in the long run it adds nothing to the expected price."""
    assert fit.parts
    speed, volatility, jumps = fit.values["speed"], fit.values["short_volatility"], fit.jumps
    lift = (volatility**2 / 4 + fit.dynamics.covariance) / speed if fit.in_logs else 0.0
    if jumps and fit.in_logs:
        # ∫ (E exp(u · jump) − 1) du / u, over the share u of a jump that has not yet faded
        nodes, weights = np.polynomial.legendre.leggauss(24)
        left = (nodes + 1) / 2
        growth = np.expm1(np.minimum(left * jumps["mean"] + (left * jumps["sd"]) ** 2 / 2, 50))
        lift += jumps["rate"] / speed * float(weights @ (growth / left)) / 2
    elif jumps:
        lift = jumps["rate"] * jumps["mean"] / speed
    block = _reverting(fit, fit.parts.short_term, lift, speed, volatility)
    return block | ({"jumps": jumps} if jumps else {})


def is_fast(fit: Fit) -> bool:
    return fit.values["speed"] >= TOO_FAST


def short_term_of_a_year(fit: Fit) -> FactorBlock:
    """The short-term part to use for yearly amounts: if it is fast, its mean over a year."""
    assert fit.parts
    if not is_fast(fit):
        return short_term(fit)
    dynamics, today = fit.dynamics, fit.parts.short_term
    lasting = -expm1(-dynamics.speed) / dynamics.speed
    variance = dynamics.short_variance / dynamics.speed**2 * (1 - lasting)
    volatility = (2 * NEARLY_INDEPENDENT * variance) ** 0.5
    covariance = fit.values.get("correlation", 0.0) * volatility * fit.values["volatility"]
    lift = variance / 2 + covariance / NEARLY_INDEPENDENT if fit.in_logs else 0.0
    initial = today**lasting if fit.in_logs else today * lasting
    return _reverting(fit, initial, lift, NEARLY_INDEPENDENT, volatility)


def as_diffusion(fit: Fit) -> FactorBlock:
    """`fit.factor` with the mean and variance of its jumps in their place."""
    factor, dynamics = fit.factor, fit.dynamics
    if jumps := factor.pop("jumps", None):
        factor["volatility"] = (dynamics.short_variance + dynamics.long_variance) ** 0.5
        if "mean" in factor:
            lift = jumps["rate"] * jumps["mean"] / dynamics.speed
            factor["mean"] = factor["mean"] * exp(lift) if fit.in_logs else factor["mean"] + lift
    return factor


def long_term_share(fit: Fit, years: float) -> float:
    """Of the variance of the price that a yearly amount reads, so many years ahead."""
    short = short_term_of_a_year(fit)
    variance = short["volatility"] ** 2 if is_fast(fit) else fit.dynamics.short_variance
    long = fit.dynamics.long_variance * years
    return long / (long - variance * expm1(-2 * short["speed"] * years) / (2 * short["speed"]))


def _reverting(fit: Fit, initial: float, lift: float, speed: float, volatility: float) -> FactorBlock:
    process, mean = (Process.LOG_OU, exp(-lift)) if fit.in_logs else (Process.OU, 0.0 - lift)
    return {
        "process": process.value,
        "initial": initial,
        "mean": mean,
        "speed": speed,
        "volatility": volatility,
    }
