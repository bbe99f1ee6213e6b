"""The factors' laws.

A diffusion is its mean path plus a shock, in its logarithm or its level. The shock is Gaussian but for any
jumps, starts at 0 and fades at `speed`.
"""

import numpy as np

from .jumps import Jumps
from .quantities import is_quantity

SOON = 1e-9  # Times closer than this are the same moment.


def fading(speed, years):
    """The integral of exp(-speed * s) over the years."""
    return -np.expm1(-speed * years) / speed if speed else years


class Diffusion:
    def __init__(self, name, spec):
        self.name, self.spec = name, spec
        self.logarithmic = spec["process"] in ("gbm", "log_ou")
        self.speed = spec.get("speed", 0)
        self.volatility = spec["volatility"]
        self.jumps = Jumps(spec["jumps"], self.speed) if "jumps" in spec else None

    def lift(self, years):
        """What the shock adds to the mean, in its logarithm or level."""
        jumped = self.jumps.lift(years, self.logarithmic) if self.jumps else 0
        return jumped + self.logarithmic * self.volatility**2 * fading(2 * self.speed, years) / 2

    def level(self, years, shock):
        scaled = np.log if self.logarithmic else float
        centre = scaled(self.spec["initial"])
        if "mean" in self.spec:
            centre += (scaled(self.spec["mean"]) - centre) * -np.expm1(-self.speed * years)
        else:
            centre += self.spec["drift"] * years - self.lift(years)
        return np.exp(centre + shock) if self.logarithmic else centre + shock

    def around(self, curve, t, begin, shock, moved):
        """With `expected`. On the date `begin` it is `moved` off the curve, in its logarithm or level."""
        left = np.exp(-self.speed * (t - begin))
        off = shock + (moved + self.lift(begin)) * left - self.lift(t)
        return curve * np.exp(off) if self.logarithmic else curve + off


class Event:
    """Its state is its level."""

    def __init__(self, name, spec):
        self.name, self.rate = name, spec["rate"]
        self.size = 2

    def level(self, years, state):
        return state * 1.0

    def transition(self, years, since=0):
        still = np.exp(-self.rate * years)
        return np.array([[still, 1 - still], [0, 1]])


class Binomial:
    """Its state is the number of moves down. It moves on decision dates, and stands still between them."""

    def __init__(self, name, spec, period, span):
        self.name, self.spec, self.period = name, spec, period
        self.size = self.moves(span) + 2

    def moves(self, years):
        return int(years / self.period + SOON)

    def level(self, years, downs):
        ups = self.moves(years) - downs
        return self.spec["initial"] * self.spec["up"] ** (ups * 1.0) * self.spec["down"] ** (downs * 1.0)

    def transition(self, years, since=0):
        up = self.spec["probability"]
        move = up * np.eye(self.size) + (1 - up) * np.eye(self.size, k=1)
        move[-1, -1] = 1
        return np.linalg.matrix_power(move, self.moves(since + years) - self.moves(since))


def is_diffusion(spec):
    return "volatility" in spec


def read_factors(config, period, span):
    """The diffusions, and the factors with a few states."""
    diffusions, chains = [], []
    for name, spec in config.get("factors", {}).items():
        if is_diffusion(spec):
            diffusions.append(Diffusion(name, spec))
        elif spec["process"] == "event":
            chains.append(Event(name, spec))
        elif not is_quantity(spec):
            chains.append(Binomial(name, spec, period, span))
    return diffusions, chains


def covariance(config, diffusions, years):
    """Of the shocks that build up over the years."""
    given = {frozenset(pair): rho for *pair, rho in config.get("correlations", [])}

    def entry(a, b):
        rho = 1 if a is b else given.get(frozenset((a.name, b.name)), 0)
        return rho * a.volatility * b.volatility * fading(a.speed + b.speed, years)

    return np.array([[entry(a, b) for b in diffusions] for a in diffusions])
