"""A quantity's distribution, as a rising function of a standard normal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from roval.numerics.arrays import Array

_SPAN = 5.5  # Outcomes reach at most this many standard deviations.


class Outcomes(NamedTuple):
    values: Array  # in rising order
    chances: Array


class Law(ABC):
    mean: float

    @abstractmethod
    def of_normal(self, normals: Array) -> Array: ...

    @property
    def is_continuous(self) -> bool:
        return bool(np.ptp(self.of_normal(np.array([-1.0, 1.0]))))

    def outcomes(self, count: int) -> Outcomes:
        """Return `count` outcomes by the trapezoid rule.

        That is all but exact on a smooth payoff, and still converges on a kinked one.
        """
        if not self.is_continuous:
            return Outcomes(np.array([self.mean]), np.ones(1))
        normals = (np.arange(count) - count // 2) * spacing(count)
        chances = np.exp(-(normals**2) / 2)
        chances /= chances.sum()
        values = self.of_normal(normals / math.sqrt(chances @ normals**2))
        # The mean is made exact by moving towards one end, so no value leaves the range.
        gap = self.mean - chances @ values
        end = values[-1] if gap > 0 else values[0]
        return Outcomes(values + (end - values) * gap / (end - chances @ values), chances)


def spacing(count: int) -> float:
    """Return the distance between outcomes, in standard deviations.

    With few outcomes, it balances the gaps between them against the tails that are lost.
    """
    return min(math.sqrt(2 * math.pi / count), 2 * _SPAN / (count - 1))


@dataclass(frozen=True)
class Normal(Law):
    mean: float
    sd: float

    def of_normal(self, normals: Array) -> Array:
        return self.mean + self.sd * normals


@dataclass(frozen=True)
class Lognormal(Law):
    mean: float
    sd: float

    def of_normal(self, normals: Array) -> Array:
        variance = math.log1p((self.sd / self.mean) ** 2)
        return self.mean * np.exp(math.sqrt(variance) * normals - variance / 2)


class Triangular(Law):
    def __init__(self, low: float, likeliest: float, high: float) -> None:
        self.low, self.likeliest, self.high, self.mean = low, likeliest, high, (low + likeliest + high) / 3

    def of_normal(self, normals: Array) -> Array:
        width = self.high - self.low
        rising = self.low + np.sqrt(ndtr(normals) * width * (self.likeliest - self.low))
        falling = self.high - np.sqrt(ndtr(-normals) * width * (self.high - self.likeliest))
        return np.where(rising < self.likeliest, rising, falling)


class Discrete(Law):
    is_continuous = False

    def __init__(self, values: Sequence[float], probabilities: Sequence[float]) -> None:
        distinct, places = np.unique(values, return_inverse=True)
        chances = np.bincount(places, probabilities) / math.fsum(probabilities)
        self.listed = Outcomes(distinct[chances > 0], chances[chances > 0])
        self.mean = float(distinct @ chances)

    def of_normal(self, normals: Array) -> Array:
        return self.listed.values[np.searchsorted(np.cumsum(self.listed.chances)[:-1], ndtr(normals))]

    def outcomes(self, count: int) -> Outcomes:
        return self.listed
