"""The `project` section, and discounting."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema, field_validator, model_validator

from roval.models.config.fields import (
    AnyCase,
    Base,
    Closure,
    Constant,
    Cost,
    Duration,
    MayBeBare,
    OfAYear,
    Outlay,
    Revenue,
    Section,
    Text,
    Timed,
    Whole,
    as_keyword,
)
from roval.models.formula.scope import constant
from roval.spelling import suggestion


class Discount(Section):
    """The time value of money."""

    rate: Constant = Field(gt=-1, description="A year: 0.06 or 6%.")
    compounding: Annotated[Literal["continuous", "annual"], AnyCase] = Field(
        description="`continuous` discounts by exp(−rate · t), `annual` by (1 + rate)^−t."
    )

    @property
    def continuous_rate(self) -> float:
        return self.rate if self.compounding == "continuous" else math.log1p(self.rate)


# Percent by year, under the half-year convention (IRS Publication 946, Table A-1).
_MACRS = {
    "macrs_5": (20, 32, 19.2, 11.52, 11.52, 5.76),
    "macrs_7": (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    "macrs_15": (5, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, 5.9, *(5.91, 5.9) * 3, 5.91, 2.95),
    "macrs_20": (3.75, 7.219, 6.677, 6.177, 5.713, 5.285, 4.888, 4.522, *(4.462, 4.461) * 6, 2.231),
}
_LIST_OR_NAME = WithJsonSchema({"type": ["array", "string"], "items": {"type": ["number", "string"]}})
PAYMENTS_A_YEAR = (1, 2, 4, 12)
Shares = list[Annotated[Constant, Field(ge=0)]]


def _named_schedule(written: Any) -> Any:
    if not isinstance(written, str):
        return written
    if (name := as_keyword(written)) not in _MACRS:
        raise ValueError(f"expected a list of shares, or a schedule's name. {suggestion(name, _MACRS)}")
    return [f"{percent}%" for percent in _MACRS[name]]


Schedule = Annotated[Shares | None, BeforeValidator(_named_schedule), _LIST_OR_NAME]


class Depreciation(Section):
    """How the capex is deducted from taxable profit. What falls after the project's life is not deducted."""

    years: Constant | None = Field(None, gt=0, description="Straight line over this many years.")
    schedule: Schedule = Field(
        None,
        description=(
            "The share deducted in each operating year; or `macrs_5`, `macrs_7`, `macrs_15` or `macrs_20`."
        ),
    )
    declining: Constant | None = Field(
        None, gt=0, le=1, description="The share of what is left that is deducted in each operating year."
    )
    base: Base | None = Field(None, description="What is deducted in all; by default `capex`.")

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if sum(map(bool, (self.years, self.schedule, self.declining))) != 1:
            raise ValueError("give either years or schedule or declining")
        if self.schedule and sum(self.schedule) > 1.001:
            raise ValueError(
                f"the schedule's shares add up to {sum(self.schedule):g}. They may be at most 1, or 100%"
            )
        return self


Losses = Annotated[Literal["refund", "ignore", "carry_forward"], AnyCase]


class CompanyTax(Section):
    """One company's tax on all its `assets`, or on all that `decisions` earn and pay. See [Tax](tax.md)."""

    rate: Timed = Field(description="A number, or a formula of `t`.")
    losses: Losses = Field(
        description="As a project's, on the sum of the assets' profits. With `decisions` it must be `refund`."
    )


class Tax(Section):
    """Tax on revenues less costs less depreciation."""

    rate: Cost = Field(description="A formula, so a holiday is `where(age <= 2, 0, 25%)`.")
    losses: Losses = Field(
        description="A loss earns a `refund` at once, earns nothing (`ignore`), "
        "or is set against later profits (`carry_forward`)."
    )
    depreciation: Depreciation | None = Field(None, description="None by default.")
    credits: Annotated[dict[str, Cost], MayBeBare] = Field(
        {}, description="Label: amount a year. Cash that is not taxed, whatever the profit."
    )


class ProjectConfig(Section):
    """Cash flows. They define `pv`, `capex` and `npv = pv - capex` for use in payoffs."""

    capex: Outlay = Field(constant(0), description="Paid at the start, unless `spending` spreads it.")
    spending: Shares | None = Field(
        None,
        min_length=1,
        max_length=100,
        description="The shares of `capex` paid at the start and on its anniversaries: `[40%, 60%]`.",
    )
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
    payments_per_year: Whole = Field(
        1, description="1, 2, 4 or 12. Amounts are still a year, and `age` is the operating year."
    )
    closure_cost: Closure = Field(
        constant(0),
        description="After tax. Owed once: on abandoning, or else on the last day, mothballed or not.",
    )
    tax: Tax | None = Field(None, description="None by default.")
    energy: OfAYear | None = Field(None, description="Output a year, for the levelised cost.")
    energy_unit: Text | None = Field(
        None, description="What `energy` is counted in: `MWh`. It labels the levelised cost."
    )

    @property
    def yearly_lines(self) -> list[str]:
        """The names of its amounts a year that count in cash or in tax, as cashflows.csv has them."""
        labelled = {
            "revenues": self.revenues,
            "costs": self.costs,
            "credits": self.tax.credits if self.tax else {},
        }
        names = [f"{kind}.{label}" for kind, lines in labelled.items() for label in lines]
        return names + ["depreciation"] * bool(self.tax and self.tax.depreciation)

    @field_validator("spending")
    @classmethod
    def _adds_up(cls, shares: list[float] | None) -> list[float] | None:
        if shares and abs(sum(shares) - 1) > 1e-6:
            raise ValueError(f"the shares add up to {sum(shares):.6g}. They must add up to 1, or 100%")
        return shares

    @field_validator("payments_per_year")
    @classmethod
    def _divides_the_year(cls, count: int, info: ValidationInfo) -> int:
        if count not in PAYMENTS_A_YEAR:
            raise ValueError(f"must be 1, 2, 4 or 12, not {count}")
        if count > 1 and info.data.get("timing") == "continuous":
            raise ValueError(
                "does not go with timing: continuous, which pays all the time. Remove one of them"
            )
        return count
