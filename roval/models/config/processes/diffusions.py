"""The processes that are Gaussian, in the level or in its logarithm."""

import math
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from roval.models.config.fields import Constant
from roval.models.config.processes.factor import INITIAL, Factor, PositiveFactor

if TYPE_CHECKING:
    from roval.models.market.processes import Process

_LOG_VOLATILITY = "Standard deviation of the logarithm over a year: 0.2 or 20%."
_LEVEL_VOLATILITY = "Standard deviation of the shocks over a year, in the factor's own unit."
_SPEED = "Rate of reversion a year. The half-life is ln 2 / speed."


class DiffusionConfig(Factor):
    kind = "diffusion"

    @staticmethod
    def _diffusion(
        initial: float, pull: float, speed: float, volatility: float, logarithmic: bool
    ) -> "Process":
        from roval.models.market.processes import Diffusion

        return Diffusion(initial, pull, speed, volatility, logarithmic)


class GbmConfig(DiffusionConfig, PositiveFactor):
    """Geometric Brownian motion: E[X(t)] = initial · exp(drift · t)."""

    process: Literal["gbm"]
    initial: Constant = Field(description=INITIAL)
    drift: Constant = Field(description="Expected growth a year, continuously compounded.")
    volatility: Constant = Field(ge=0, description=_LOG_VOLATILITY)

    def law(self, period: float | None) -> "Process":
        return self._diffusion(self.initial, self.drift - self.volatility**2 / 2, 0.0, self.volatility, True)

    def usual_limits(self) -> dict[str, float]:
        return {"drift": 1.0, "volatility": 2.0}


class OuConfig(DiffusionConfig):
    """Ornstein-Uhlenbeck: dX = speed (mean − X) dt + volatility dW. It may be negative."""

    process: Literal["ou"]
    initial: Constant = Field(description=INITIAL)
    mean: Constant = Field(description="The level that it reverts to.")
    speed: Constant = Field(ge=0, description=_SPEED)
    volatility: Constant = Field(ge=0, description=_LEVEL_VOLATILITY)

    def law(self, period: float | None) -> "Process":
        return self._diffusion(self.initial, self.speed * self.mean, self.speed, self.volatility, False)


class LogOuConfig(DiffusionConfig, PositiveFactor):
    """ln X is Ornstein-Uhlenbeck around ln(mean)."""

    process: Literal["log_ou"]
    initial: Constant = Field(description=INITIAL)
    mean: Constant = Field(description="The level that it reverts to: its long-run median.")
    speed: Constant = Field(ge=0, description=_SPEED)
    volatility: Constant = Field(ge=0, description=_LOG_VOLATILITY)

    def law(self, period: float | None) -> "Process":
        return self._diffusion(
            self.initial, self.speed * math.log(self.mean), self.speed, self.volatility, True
        )

    def usual_limits(self) -> dict[str, float]:
        return {"volatility": 2.0 * max(1.0, self.speed**0.5)}


class BrownianConfig(DiffusionConfig):
    """Arithmetic Brownian motion: dX = drift dt + volatility dW."""

    process: Literal["brownian"]
    initial: Constant = Field(description=INITIAL)
    drift: Constant = Field(description="Expected change a year.")
    volatility: Constant = Field(ge=0, description=_LEVEL_VOLATILITY)

    def law(self, period: float | None) -> "Process":
        return self._diffusion(self.initial, self.drift, 0.0, self.volatility, False)
