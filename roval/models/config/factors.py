"""The `factors` section: one schema for each process."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from roval.models.config.fields import Constant, Section, Text, as_keyword

_INITIAL = "Today's value."
_LOG_VOLATILITY = "Standard deviation of the logarithm over a year: 0.2 or 20%."
_LEVEL_VOLATILITY = "Standard deviation of the shocks over a year, in the factor's own unit."
_SPEED = "Rate of reversion a year. The half-life is ln 2 / speed."


class _Factor(Section):
    unit: Text | None = Field(None, description="A label for plots: `EUR/MWh`.")


class _Positive(_Factor):
    @field_validator("initial", "mean", check_fields=False)
    @classmethod
    def _above_zero(cls, value: float) -> float:
        if value <= 0:
            raise ValueError(
                f"must be above 0, not {value:g}. For a factor that can be 0 or negative, use process: ou"
            )
        return value


class GbmConfig(_Positive):
    """Geometric Brownian motion: E[X(t)] = initial · exp(drift · t)."""

    process: Literal["gbm"]
    initial: Constant = Field(description=_INITIAL)
    drift: Constant = Field(description="Expected growth a year, continuously compounded.")
    volatility: Constant = Field(ge=0, description=_LOG_VOLATILITY)


class OuConfig(_Factor):
    """Ornstein-Uhlenbeck: dX = speed (mean − X) dt + volatility dW. It may be negative."""

    process: Literal["ou"]
    initial: Constant = Field(description=_INITIAL)
    mean: Constant = Field(description="The level that it reverts to.")
    speed: Constant = Field(ge=0, description=_SPEED)
    volatility: Constant = Field(ge=0, description=_LEVEL_VOLATILITY)


class LogOuConfig(_Positive):
    """ln X is Ornstein-Uhlenbeck around ln(mean)."""

    process: Literal["log_ou"]
    initial: Constant = Field(description=_INITIAL)
    mean: Constant = Field(description="The level that it reverts to: its long-run median.")
    speed: Constant = Field(ge=0, description=_SPEED)
    volatility: Constant = Field(ge=0, description=_LOG_VOLATILITY)


class BrownianConfig(_Factor):
    """Arithmetic Brownian motion: dX = drift dt + volatility dW."""

    process: Literal["brownian"]
    initial: Constant = Field(description=_INITIAL)
    drift: Constant = Field(description="Expected change a year.")
    volatility: Constant = Field(ge=0, description=_LEVEL_VOLATILITY)


class BinomialConfig(_Positive):
    """One move up or down in each decision period."""

    process: Literal["binomial"]
    initial: Constant = Field(description=_INITIAL)
    up: Constant = Field(gt=0, description="What a move up multiplies it by.")
    down: Constant = Field(gt=0, description="What a move down multiplies it by.")
    probability: Constant = Field(ge=0, le=1, description="Chance of a move up.")


class EventConfig(_Factor):
    """0, then 1 for good after an exponential wait."""

    process: Literal["event"]
    rate: Constant = Field(
        ge=0, description="Arrivals a year: it is still 0 at t with chance exp(−rate · t)."
    )


def _process_in_any_case(written: Any) -> Any:
    if isinstance(written, dict) and "process" in written:
        return written | {"process": as_keyword(str(written["process"]))}
    return written


FactorConfig = Annotated[
    GbmConfig | OuConfig | LogOuConfig | BrownianConfig | BinomialConfig | EventConfig,
    Field(discriminator="process"),
    BeforeValidator(_process_in_any_case),
]
