"""How one factor moves. Each process knows its exact law over any span of time."""

import math
from dataclasses import dataclass

import numpy as np

from roval.models.config.factors import FactorConfig
from roval.numerics.arrays import Array, Values


def faded(speed: Values, lag: Values) -> Array:
    """∫ exp(−speed · s) ds from 0 to `lag`."""
    return np.where(speed, -np.expm1(-speed * lag) / np.where(speed, speed, 1.0), lag)


class _Scale:
    """A factor's latent value is its logarithm if it is always positive, and otherwise itself."""

    logarithmic: bool

    @property
    def has_affine_mean(self) -> bool:
        """Whether its later mean is a straight line in its present level."""
        return True

    def latent(self, level: Values) -> Values:
        return np.log(level) if self.logarithmic else level

    def level(self, latent: Values) -> Values:
        return np.exp(latent) if self.logarithmic else latent


@dataclass(frozen=True)
class Diffusion(_Scale):
    """The latent value follows dz = (pull − speed · z) dt + volatility dW: gbm, ou, log_ou and brownian."""

    initial: float
    pull: float
    speed: float
    volatility: float
    logarithmic: bool

    @property
    def is_gbm(self) -> bool:
        return self.logarithmic and self.speed == 0

    @property
    def has_affine_mean(self) -> bool:
        return not (self.logarithmic and self.speed)  # under log_ou it is a power of the level

    def decay(self, lag: Values) -> Values:
        return np.exp(-self.speed * lag)

    def shift(self, lag: Values) -> Values:
        return self.pull * (-np.expm1(-self.speed * lag) / self.speed if self.speed else lag)

    def centre(self, level: Values, lag: Values) -> Values:
        """The mean of the latent value, `lag` years after standing at `level`."""
        return self.latent(level) * self.decay(lag) + self.shift(lag)

    def variance(self, lag: Values) -> Values:
        return self.volatility**2 * (
            -np.expm1(-2 * self.speed * lag) / (2 * self.speed) if self.speed else lag
        )

    def mean(self, level: Values, begin: float, end: float) -> Values:
        lag = end - begin
        if self.is_gbm:
            return level * math.exp(self.pull * lag + self.variance(lag) / 2)
        return self.level(self.centre(level, lag) + self.logarithmic * self.variance(lag) / 2)


@dataclass(frozen=True)
class Binomial(_Scale):
    """Multiplied by `up` or `down` at the end of each period."""

    initial: float
    up: float
    down: float
    probability: float
    period: float
    logarithmic = True

    def moves(self, begin: Values, end: Values) -> Values:
        return np.floor(end / self.period + 1e-7) - np.floor(begin / self.period + 1e-7)

    def growth(self, begin: Values, end: Values, power: float = 1.0) -> Values:
        """The expected growth of the factor raised to `power`."""
        return (self.probability * self.up**power + (1 - self.probability) * self.down**power) ** self.moves(
            begin, end
        )

    def mean(self, level: Values, begin: float, end: float) -> Values:
        return level * self.growth(begin, end)


@dataclass(frozen=True)
class Event(_Scale):
    """0, then 1 for good after an exponential wait."""

    rate: float
    initial = 0.0
    logarithmic = False

    def survival(self, lag: Values) -> Values:
        return np.exp(-self.rate * lag)

    def mean(self, level: Values, begin: float, end: float) -> Values:
        return 1 - (1 - level) * self.survival(end - begin)


Process = Diffusion | Binomial | Event


def process_of(factor: FactorConfig, period: float | None) -> Process:
    match factor.process:
        case "gbm":
            return Diffusion(
                factor.initial, factor.drift - factor.volatility**2 / 2, 0.0, factor.volatility, True
            )
        case "brownian":
            return Diffusion(factor.initial, factor.drift, 0.0, factor.volatility, False)
        case "ou":
            return Diffusion(
                factor.initial, factor.speed * factor.mean, factor.speed, factor.volatility, False
            )
        case "log_ou":
            pull = factor.speed * math.log(factor.mean)
            return Diffusion(factor.initial, pull, factor.speed, factor.volatility, True)
        case "binomial":
            return Binomial(factor.initial, factor.up, factor.down, factor.probability, period or 1.0)
        case "event":
            return Event(factor.rate)
