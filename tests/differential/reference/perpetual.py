"""Deferral without end, for an NPV that is affine and rising in one diffusion, so that it has one trigger.

Waiting for a level b is worth npv(b) * rising(x) / rising(b), where `rising` solves the pricing equation and
vanishes far below. The trigger is the b that makes this largest.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar
from scipy.special import pbdv

from .cashflows import discount_rate
from .policy import scanned, scanned_level


class TooNarrowError(Exception):
    """A trigger beyond the grid might be worth waiting for."""


def log_rising(diffusion, rate, shock):
    spec, volatility = diffusion.spec, diffusion.volatility
    if diffusion.speed:
        scaled = np.log if diffusion.logarithmic else float
        z = (
            (scaled(spec["initial"]) + shock - scaled(spec["mean"]))
            * np.sqrt(2 * diffusion.speed)
            / volatility
        )
        return z**2 / 4 + np.log(pbdv(-rate / diffusion.speed, -z)[0])
    drift = spec["drift"] - diffusion.logarithmic * volatility**2 / 2
    return shock * (np.sqrt(drift**2 + 2 * rate * volatility**2) - drift) / volatility**2


def wait_for_trigger(config, grid, npv):
    """The value, whether to invest today, and the trigger if it is on the grid."""
    diffusion, rate = grid.diffusions[1], discount_rate(config["discount"])
    shocks, npv = scanned(grid, npv)
    curve = CubicSpline(shocks, npv)

    def waiting(shock):
        return curve(shock) * np.exp(log_rising(diffusion, rate, 0) - log_rising(diffusion, rate, shock))

    if npv.max() <= 0:
        ratio = log_rising(diffusion, rate, 0) - log_rising(diffusion, rate, shocks[-1])
        if ratio >= -25:
            raise TooNarrowError
        return 0, False, None
    # Far below the mean `rising` underflows.
    with np.errstate(divide="ignore", invalid="ignore"):
        worths = np.nan_to_num(waiting(shocks), nan=-np.inf, posinf=-np.inf)
    top = worths.argmax()
    if top == 0:
        return float(curve(0)), True, None
    bounds = shocks[top - 1], shocks[min(top + 1, len(shocks) - 1)]
    trigger = minimize_scalar(lambda b: -waiting(b), bounds=bounds, options={"xatol": 1e-10}).x
    level = scanned_level(grid, trigger) if top < len(shocks) - 1 else None
    return float(waiting(max(trigger, 0))), bool(trigger <= 0), level
