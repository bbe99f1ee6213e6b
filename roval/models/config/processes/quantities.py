"""Quantities that do not move, but are not known."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from roval.models.config.fields import Constant, Text
from roval.models.config.processes.factor import Factor

if TYPE_CHECKING:
    from roval.models.market.processes import Process
    from roval.models.market.quantity_laws import Law

_MEAN, _SD = "Its mean.", "Its standard deviation, in its own unit."


class QuantityConfig(Factor):
    kind = "quantity"

    known_after: Text | None = Field(
        None,
        description="The stage or action after which decisions see it; by default the investment. "
        "With `assets`, also an asset, or `asset.stage`.",
    )
    drawn: Literal["once", "yearly"] = Field(
        "once", description="With `yearly`, afresh for each operating year, and never known ahead."
    )

    @model_validator(mode="after")
    def _yearly_is_never_known(self) -> Self:
        if self.known_after and self.drawn == "yearly":
            raise ValueError("what is drawn yearly is never known ahead. Remove known_after, or drawn")
        return self

    def law(self, period: float | None) -> "Process":
        raise TypeError("a quantity is no part of the market")

    @abstractmethod
    def distribution(self) -> "Law": ...


class NormalConfig(QuantityConfig):
    """An unknown quantity with a normal distribution."""

    process: Literal["normal"]
    mean: Constant = Field(description=_MEAN)
    sd: Constant = Field(ge=0, description=_SD)

    def distribution(self) -> "Law":
        from roval.models.market.quantity_laws import Normal

        return Normal(self.mean, self.sd)


class LognormalConfig(QuantityConfig):
    """An unknown quantity whose logarithm is normal."""

    process: Literal["lognormal"]
    mean: Constant = Field(gt=0, description=_MEAN)
    sd: Constant = Field(ge=0, description=_SD)

    def distribution(self) -> "Law":
        from roval.models.market.quantity_laws import Lognormal

        return Lognormal(self.mean, self.sd)


class TriangularConfig(QuantityConfig):
    """An unknown quantity from a three-point estimate."""

    process: Literal["triangular"]
    low: Constant = Field(description="The least that it can be.")
    likeliest: Constant = Field(description="Where its density peaks.")
    high: Constant = Field(description="The most that it can be.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.low <= self.likeliest <= self.high:
            raise ValueError(
                f"low ({self.low:g}), likeliest ({self.likeliest:g}) and high ({self.high:g}) must be in "
                "rising order"
            )
        return self

    def distribution(self) -> "Law":
        from roval.models.market.quantity_laws import Triangular

        return Triangular(self.low, self.likeliest, self.high)


class DiscreteConfig(QuantityConfig):
    """An unknown quantity that takes one of a few values."""

    process: Literal["discrete"]
    values: list[Constant] = Field(min_length=1, max_length=1000, description="What it can be.")
    probabilities: list[Constant] = Field(description="One for each value. They add up to 1.")

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        chances = self.probabilities
        if len(chances) != len(self.values):
            raise ValueError(f"there are {len(self.values)} values, but {len(chances)} probabilities")
        if min(chances) < 0:
            raise ValueError(f"a probability cannot be negative, as {min(chances):g} is")
        if abs(math.fsum(chances) - 1) > 1e-9:
            raise ValueError(f"the probabilities add up to {math.fsum(chances):.10g}, not 1. A third is 1/3")
        return self

    def distribution(self) -> "Law":
        from roval.models.market.quantity_laws import Discrete

        return Discrete(self.values, self.probabilities)
