"""How one factor moves. Each process knows its exact law over any span of time."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from roval.models.market.jumps import Jumps
from roval.numerics.arrays import Array, Values
from roval.numerics.quadrature import normal_quantile


def decay_integral(speed: Values, lag: Values) -> Array:
    """Return the integral of exp(−speed · s) over s from 0 to `lag`."""
    return np.where(speed, -np.expm1(-speed * lag) / np.where(speed, speed, 1.0), lag)


class Process(ABC):
    """A factor's latent value is its logarithm if it is always positive, and otherwise itself."""

    initial: float
    logarithmic: bool

    @abstractmethod
    def mean(self, level: Values, begin: float, end: float) -> Values:
        """Return the expected level at `end`, from `level` at `begin`."""

    @abstractmethod
    def latent_moments(self, years: float) -> tuple[float, float]:
        """Return the mean and variance of the latent value, `years` from today."""

    @property
    def has_affine_mean(self) -> bool:
        """Whether its later mean is a straight line in its present level."""
        return True

    def latent(self, level: Values) -> Values:
        return np.log(level) if self.logarithmic else level

    def level(self, latent: Values) -> Values:
        return np.exp(latent) if self.logarithmic else latent


@dataclass(frozen=True)
class Diffusion(Process):
    """The latent value follows dz = (pull − speed · z) dt + volatility dW, plus any jumps.

    `centre` and `variance` are those of the Gaussian part alone.
    """

    initial: float
    pull: float
    speed: float
    volatility: float
    logarithmic: bool
    jumps: Jumps | None = None

    @property
    def is_random(self) -> bool:
        return bool(self.volatility or self.jumps)

    def jump_cumulant(self, tilt: float, lag: Values, order: int = 0) -> Values:
        return self.jumps.cumulant(tilt, lag, order) if self.jumps else 0.0

    @property
    def is_gbm(self) -> bool:
        return self.logarithmic and self.speed == 0

    @property
    def has_affine_mean(self) -> bool:
        return not (self.logarithmic and self.speed)  # Under log_ou the mean is a power of the level.

    def decay(self, lag: Values) -> Values:
        return np.exp(-self.speed * lag)

    def shift(self, lag: Values) -> Values:
        return self.pull * (-np.expm1(-self.speed * lag) / self.speed if self.speed else lag)

    def centre(self, level: Values, lag: Values) -> Values:
        """Return the mean of the latent value, `lag` years after the factor stands at `level`."""
        return self.latent(level) * self.decay(lag) + self.shift(lag)

    def variance(self, lag: Values) -> Values:
        return self.volatility**2 * (
            -np.expm1(-2 * self.speed * lag) / (2 * self.speed) if self.speed else lag
        )

    def latent_moments(self, years: float) -> tuple[float, float]:
        mean = self.centre(self.initial, years) + self.jump_cumulant(0, years, 1)
        return float(mean), float(self.variance(years) + self.jump_cumulant(0, years, 2))

    def mean(self, level: Values, begin: float, end: Values) -> Values:
        lag = end - begin
        if not self.logarithmic:
            return self.centre(level, lag) + self.jump_cumulant(0, lag, 1)
        spread = self.variance(lag) / 2 + self.jump_cumulant(1, lag)
        return (
            level * np.exp(self.pull * lag + spread)
            if self.is_gbm
            else np.exp(self.centre(level, lag) + spread)
        )


@dataclass(frozen=True)
class Binomial(Process):
    """A factor that is multiplied by `up` or `down` at the end of each period."""

    initial: float
    up: float
    down: float
    probability: float
    period: float
    logarithmic = True

    def moves(self, begin: Values, end: Values) -> Values:
        return np.floor(end / self.period + 1e-7) - np.floor(begin / self.period + 1e-7)

    def growth(self, begin: Values, end: Values, power: float = 1.0) -> Values:
        """Return the expected growth of the factor raised to `power`."""
        return (self.probability * self.up**power + (1 - self.probability) * self.down**power) ** self.moves(
            begin, end
        )

    def mean(self, level: Values, begin: float, end: float) -> Values:
        return level * self.growth(begin, end)

    def latent_moments(self, years: float) -> tuple[float, float]:
        moves, chance, spread = years / self.period, self.probability, math.log(self.up / self.down)
        mean = math.log(self.initial) + moves * (math.log(self.down) + chance * spread)
        return mean, moves * chance * (1 - chance) * spread**2


class IndependentProcess(Process):
    """A process that is correlated with no other factor. It is integrated and drawn through these methods."""

    @abstractmethod
    def outcomes(self, level: Array, begin: float, end: float) -> tuple[Array, Array]:
        """Return the possible levels at `end` along the last axis, and their chances.

        `level` has length 1 on that axis.
        """

    @abstractmethod
    def draw(self, level: Array, normals: Array, begin: float, end: float) -> Array:
        """Return a level at `end` for each standard normal."""

    def mean(self, level: Values, begin: float, end: float) -> Values:
        levels, chances = self.outcomes(np.asarray(level)[..., None], begin, end)
        return (levels * chances).sum(axis=-1)

    def latent_moments(self, years: float) -> tuple[float, float]:
        levels, chances = self.outcomes(np.array([self.initial]), 0.0, years)
        mean = float((self.latent(levels) * chances).sum())
        return mean, float(((self.latent(levels) - mean) ** 2 * chances).sum())


@dataclass(frozen=True)
class Event(IndependentProcess):
    """A factor that is 0 until an exponential wait ends, and then 1 for good."""

    rate: float
    initial = 0.0
    logarithmic = False

    def survival(self, lag: Values) -> Values:
        return np.exp(-self.rate * lag)

    def outcomes(self, level: Array, begin: float, end: float) -> tuple[Array, Array]:
        """Return the two outcomes, "as it is now" and "has happened", which serve either starting value."""
        survival = self.survival(end - begin)
        return np.maximum(level, [0.0, 1.0]), np.array([survival, 1 - survival])

    def draw(self, level: Array, normals: Array, begin: float, end: float) -> Array:
        return np.maximum(level, normals > normal_quantile(self.survival(end - begin)))


def typical_size(process: Process, level: float) -> float:
    """Return the scale for a relative accuracy: the level, or more if the factor can pass through 0."""
    if not isinstance(process, Diffusion) or process.logarithmic:
        return level
    return max(abs(level), abs(process.initial), math.sqrt(process.latent_moments(1.0)[1]))
