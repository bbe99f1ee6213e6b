"""The `project` section, and discounting."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from roval.models.config.fields import (
    AnyCase,
    Constant,
    Cost,
    Duration,
    MayBeBare,
    Outlay,
    Revenue,
    Section,
    Text,
)
from roval.models.formula.scope import constant


class Discount(Section):
    """The time value of money."""

    rate: Constant = Field(gt=-1, description="A year: 0.06 or 6%.")
    compounding: Annotated[Literal["continuous", "annual"], AnyCase] = Field(
        description="`continuous` discounts by exp(−rate · t), `annual` by (1 + rate)^−t."
    )

    @property
    def continuous_rate(self) -> float:
        return self.rate if self.compounding == "continuous" else math.log1p(self.rate)


class Depreciation(Section):
    """How the capex is deducted from taxable profit. What falls after the project's life is not deducted."""

    years: Constant | None = Field(None, gt=0, description="Straight line over this many years.")
    schedule: list[Annotated[Constant, Field(ge=0)]] | None = Field(
        None, description="The share of the capex deducted in each operating year."
    )

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if (self.years is None) == (not self.schedule):
            raise ValueError("give either years or schedule")
        if self.schedule and sum(self.schedule) > 1.001:
            raise ValueError(
                f"the schedule's shares add up to {sum(self.schedule):g}. They may be at most 1, or 100%"
            )
        return self


class Tax(Section):
    """Tax on revenues less costs less depreciation."""

    rate: Cost = Field(description="A formula, so a holiday is `where(age <= 2, 0, 25%)`.")
    losses: Annotated[Literal["refund", "ignore", "carry_forward"], AnyCase] = Field(
        description="A loss earns a `refund` at once, earns nothing (`ignore`), "
        "or is set against later profits (`carry_forward`)."
    )
    depreciation: Depreciation | None = Field(None, description="None by default.")


class ProjectConfig(Section):
    """Cash flows. They define `pv`, `capex` and `npv = pv - capex` for use in payoffs."""

    capex: Outlay = Field(constant(0), description="Paid at the start.")
    build_time: Duration = Field(constant(0), description="Years from the start until operation.")
    life: Duration = Field(description="Years of operation. A fractional last year counts pro rata.")
    discount: Discount | None = Field(
        None, description="For the project's cash flows; by default the top-level one."
    )
    revenues: Annotated[dict[str, Revenue], MayBeBare] = Field({}, description="Label: amount a year.")
    costs: Annotated[dict[str, Cost], MayBeBare] = Field({}, description="Label: amount a year.")
    timing: Annotated[Literal["end", "start", "continuous"], AnyCase] = Field(
        "end", description="When each operating year's amounts are paid."
    )
    tax: Tax | None = Field(None, description="None by default.")
    energy: Revenue | None = Field(None, description="Output a year, for the levelised cost.")
    energy_unit: Text | None = Field(
        None, description="What `energy` is counted in: `MWh`. It labels the levelised cost."
    )
