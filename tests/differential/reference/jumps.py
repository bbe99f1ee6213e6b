"""Jumps in a diffusion's shock: what they add on average, and their law on evenly spaced nodes."""

from functools import cache
from math import ceil, exp, sqrt

import numpy as np
from scipy.special import roots_legendre

legendre = cache(roots_legendre)


def rule(length, count):
    points, weights = legendre(count)
    return length * (points + 1) / 2, length * weights / 2


class Jumps:
    def __init__(self, spec, speed):
        self.rate, self.mean, self.sd, self.speed = spec["rate"], spec["mean"], spec.get("sd"), speed

    def arrivals(self, years):
        """The share that is left of a jump after the years, and the expected number of such jumps."""
        ages, spans = rule(years, 24 if self.speed else 1)
        return np.exp(-self.speed * ages), self.rate * spans

    def lift(self, years, logarithmic):
        """What they add to the mean; or for a logarithm, to the logarithm of the mean."""
        left, counts = self.arrivals(years)
        if not logarithmic:
            return counts @ left * self.mean
        if self.sd is None:
            return counts @ (1 / (1 - left * self.mean) - 1)
        return counts @ np.expm1(left * self.mean + (left * self.sd) ** 2 / 2)

    def reach(self, years, width):
        """A generous bound on their sum."""
        left, counts = self.arrivals(years)
        size = sqrt(self.mean**2 + (self.mean if self.sd is None else self.sd) ** 2)
        return abs(counts @ left * self.mean) + width * size * (0.5 * sqrt(counts @ left**2) + 1.5)

    def weights(self, years, offsets, spread):
        """Of their sum over the years. `spread(centres, sd, nodes)` puts normal laws on the nodes."""
        single = 0
        for left, count in zip(*self.arrivals(years), strict=True):
            if self.sd is None:
                sizes, spans = rule(30, 80)
                single += count * (spans * np.exp(-sizes)) @ spread(left * self.mean * sizes, 0, offsets)
            else:
                single += count * spread(np.array([left * self.mean]), left * self.sd, offsets)[0]
        total = term = exp(-self.rate * years) * (np.arange(len(offsets)) == len(offsets) // 2)
        for number in range(1, ceil(12 + 4 * self.rate * years)):
            term = np.convolve(term, single, "same") / number
            total = total + term
        return total
