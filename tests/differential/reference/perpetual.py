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
    """The value, whether to invest today, and the trigger."""
    diffusion, rate = grid.diffusions[1], discount_rate(config["discount"])
    shocks, npv = scanned(grid, npv)
    curve = CubicSpline(shocks, npv)

    def waiting(shock):
        return curve(shock) * np.exp(log_rising(diffusion, rate, 0) - log_rising(diffusion, rate, shock))

    top = np.nanargmax(waiting(shocks))
    assert 0 < top < len(shocks) - 1, "the trigger lies beyond the grid"
    bounds = shocks[top - 1], shocks[top + 1]
    trigger = minimize_scalar(lambda b: -waiting(b), bounds=bounds, options={"xatol": 1e-10}).x
    return float(waiting(max(trigger, 0))), trigger <= 0, scanned_level(grid, trigger)
