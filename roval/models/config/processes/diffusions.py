"""The processes that are Gaussian, in the level or in its logarithm."""

import math
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticKnownError

from roval.models.config.fields import AnyCase, Constant, Section, Timed
from roval.models.config.processes.factor import INITIAL, Factor, PositiveFactor

if TYPE_CHECKING:
    from roval.models.market.processes import Diffusion

_LOG_VOLATILITY = "Standard deviation of the logarithm over a year: 0.2 or 20%."
_LEVEL_VOLATILITY = "Standard deviation of the shocks over a year, in the factor's own unit."
_SPEED = "Rate of reversion a year. The half-life is ln 2 / speed."
_OR_EXPECTED = " Or give `expected`."
UnlessExpected = Annotated[Constant | None, Field(validate_default=True)]


class JumpsConfig(Section):
    """Sudden moves that arrive at random, added to the logarithm or the level. Under reversion they fade."""

    rate: Constant = Field(ge=0, le=1000, description="Jumps a year, on average.")
    mean: Constant = Field(description="Of a jump: under `gbm` and `log_ou`, 0.1 is a rise of about 10%.")
    sd: Constant | None = Field(None, ge=0, description="Of a normal jump.")
    shape: Annotated[Literal["normal", "exponential"], AnyCase] = Field(
        "normal", description="An `exponential` jump has the sign of its mean, and no `sd`."
    )

    @model_validator(mode="after")
    def _sd_for_normal(self) -> Self:
        if (self.sd is None) == (self.shape == "normal"):
            raise ValueError("give either sd or shape: exponential")
        return self


class DiffusionConfig(Factor):
    kind = "diffusion"
    logarithmic: ClassVar[bool]

    expected: Timed | None = Field(
        None,
        description="The curve on which it is centred: E[X(t)]. In place of `initial`, `drift` and `mean`.",
    )
    today: Constant | None = Field(
        None, description="With `expected`: today's value, if a shock has already moved it off the curve."
    )
    initial: UnlessExpected = Field(None, description=INITIAL + _OR_EXPECTED)

    jumps: JumpsConfig | None = Field(
        None,
        description="None by default. `drift` and `expected` stay the true expectations; "
        "`mean` is the level with no jumps.",
    )

    @field_validator("jumps")
    @classmethod
    def _has_a_mean(cls, jumps: JumpsConfig | None) -> JumpsConfig | None:
        if jumps and cls.logarithmic and jumps.shape == "exponential" and jumps.mean >= 1:
            raise ValueError(
                "an exponential jump in the logarithm needs a mean below 1, or the expected price is infinite"
            )
        return jumps

    @property
    def does_jump(self) -> bool:
        return bool(self.jumps and self.jumps.rate and (self.jumps.mean or self.jumps.sd))

    @field_validator("today", "initial", "drift", "mean", check_fields=False)
    @classmethod
    def _one_centre(cls, value: float | None, info: ValidationInfo) -> float | None:
        if "expected" not in info.data:  # `expected` has a fault of its own, which is reported.
            return value
        has_curve = info.data["expected"] is not None
        if info.field_name == "today" and not has_curve:
            raise ValueError("goes with expected. Without it, today's value is initial")
        if info.field_name != "today" and value is not None and has_curve:
            raise ValueError(
                "does not go with expected, which sets the level at every date. Remove one of them"
            )
        if value is None and not has_curve:
            raise PydanticKnownError("missing")
        return value

    def centred_on(self, level: float) -> Self:
        """Return the process as a shock with no drift, which reverts to `level` if it reverts at all."""
        keys: dict[str, Any] = {
            "initial": level if self.today is None else self.today,
            "drift": 0.0,
            "mean": level,
        }
        return self.model_copy(update={key: x for key, x in keys.items() if key in type(self).model_fields})

    def _diffusion(self, pull: float, speed: float, volatility: float) -> "Diffusion":
        from roval.models.market.jumps import Jumps
        from roval.models.market.processes import Diffusion

        assert self.initial is not None
        jumps = (
            Jumps(self.jumps.rate, self.jumps.mean, self.jumps.sd, speed)
            if self.jumps and self.does_jump
            else None
        )
        if jumps and hasattr(self, "drift"):  # The drift includes what the jumps are expected to add.
            pull -= float(jumps.cumulant(1, 1.0) if self.logarithmic else jumps.cumulant(0, 1.0, 1))
        return Diffusion(self.initial, pull, speed, volatility, self.logarithmic, jumps)


class GbmConfig(DiffusionConfig, PositiveFactor):
    """Geometric Brownian motion: E[X(t)] = initial · exp(drift · t)."""

    logarithmic = True

    process: Literal["gbm"]
    drift: UnlessExpected = Field(
        None, description="Expected growth a year, continuously compounded." + _OR_EXPECTED
    )
    volatility: Constant = Field(ge=0, description=_LOG_VOLATILITY)

    def law(self, period: float | None) -> "Diffusion":
        return self._diffusion((self.drift or 0.0) - self.volatility**2 / 2, 0.0, self.volatility)

    def usual_limits(self) -> dict[str, float]:
        return {"drift": 1.0, "volatility": 2.0}


class OuConfig(DiffusionConfig):
    """Ornstein-Uhlenbeck: dX = speed (mean − X) dt + volatility dW. It may be negative."""

    logarithmic = False

    process: Literal["ou"]
    mean: UnlessExpected = Field(None, description="The level that it reverts to." + _OR_EXPECTED)
    speed: Constant = Field(ge=0, description=_SPEED)
    volatility: Constant = Field(ge=0, description=_LEVEL_VOLATILITY)

    def law(self, period: float | None) -> "Diffusion":
        return self._diffusion(self.speed * (self.mean or 0.0), self.speed, self.volatility)


class LogOuConfig(DiffusionConfig, PositiveFactor):
    """ln X is Ornstein-Uhlenbeck around ln(mean)."""

    logarithmic = True

    process: Literal["log_ou"]
    mean: UnlessExpected = Field(
        None, description="The level that it reverts to: its long-run median." + _OR_EXPECTED
    )
    speed: Constant = Field(ge=0, description=_SPEED)
    volatility: Constant = Field(ge=0, description=_LOG_VOLATILITY)

    def law(self, period: float | None) -> "Diffusion":
        return self._diffusion(self.speed * math.log(self.mean or 1.0), self.speed, self.volatility)

    def usual_limits(self) -> dict[str, float]:
        return {"volatility": 2.0 * max(1.0, self.speed**0.5)}


class BrownianConfig(DiffusionConfig):
    """Arithmetic Brownian motion: dX = drift dt + volatility dW."""

    logarithmic = False

    process: Literal["brownian"]
    drift: UnlessExpected = Field(None, description="Expected change a year." + _OR_EXPECTED)
    volatility: Constant = Field(ge=0, description=_LEVEL_VOLATILITY)

    def law(self, period: float | None) -> "Diffusion":
        return self._diffusion(self.drift or 0.0, 0.0, self.volatility)
