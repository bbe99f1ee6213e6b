"""When and where the best policy acts, read from the gain of acting over waiting."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from .conditions import positive_share
from .processes import SOON


def timing(grid, gains):
    """The chance of first acting on each date, by sending forward the mass that has not yet."""
    mass = np.zeros(grid.shape)
    mass[grid.origin] = 1
    chances, now = {}, grid.begin
    for t, moves in sorted(gains.items()):
        while now < t - SOON:
            mass, now = grid.step(grid.period).forward(mass), now + grid.period
        # Today's level is known, so it has no cell to split.
        shares = [(positive_share(gain) if t > grid.begin else gain > 0) * share for gain, share in moves]
        acting = mass * np.max(shares, 0)
        chances[t] = float(acting.sum())
        mass = mass - acting
    return chances


def scanned(grid, values):
    """The scanned factor's shocks, and the values there with the other factors at their initial levels."""
    inside = np.abs(grid.v) <= grid.scan.reach
    return grid.v[inside], values[grid.origin[:-1]][inside]


def scanned_level(grid, shock):
    return float(grid.levels_of(grid.begin, [0] * len(grid.chains), [0, shock])[grid.scan.factor])


def crossings(grid, gain):
    """The levels at which acting becomes best, each with the side on which it is."""
    shocks, gain = scanned(grid, gain)
    curve = CubicSpline(shocks, gain)
    return [
        (scanned_level(grid, brentq(curve, shocks[i], shocks[i + 1])), "below" if gain[i] > 0 else "above")
        for i in np.flatnonzero(np.diff(gain > 0))
    ]
