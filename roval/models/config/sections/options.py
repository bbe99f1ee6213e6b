"""The `options` and `choices` sections."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from roval import limits
from roval.models.config.fields import (
    Amount,
    Constant,
    MayBeBare,
    MayBeBareList,
    Operating,
    Payoff,
    Section,
    Text,
    Timed,
    Upkeep,
)
from roval.models.formula.scope import constant
from roval.models.formula.tree import ZERO

WHEN = "It is open only where this formula is true."


class Window(Section):
    earliest: Constant = Field(0.0, ge=0, description="The first time at which it may be done, in years.")
    latest: Constant | None = Field(None, ge=0, description="The last time; by default the horizon.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.latest is not None and self.earliest > self.latest:
            raise ValueError(f"earliest ({self.earliest:g}) is after latest ({self.latest:g})")
        return self


class Defer(Window):
    """Invest on one decision date in the window, or never."""

    payoff: Payoff | None = Field(
        None, description="What investing is worth at that moment; by default `npv`."
    )
    when: Amount | None = Field(None, description=WHEN)


class Stage(Section):
    """A step to pass before the investment. One may pause or stop between steps."""

    name: Text = Field(min_length=1, description="The name of its action in the results.")
    cost: Amount = Field(constant(0), description="Paid when the stage begins.")
    duration: Constant = Field(0.0, ge=0, description="Years until the next step may be taken.")
    success: Timed = Field(constant(1), description="Chance of passing. A failure ends the project.")
    retry: bool = Field(False, description="Whether a failed stage may be paid for again, once it has ended.")
    optional: bool = Field(
        False, description="Whether it may be skipped. The plan with no flexibility skips it."
    )
    when: Amount | None = Field(None, description=WHEN)


class OperatingOption(Section):
    when: Operating | None = Field(None, description=WHEN)


class Abandon(OperatingOption):
    """Stop for good."""

    salvage: Operating = Field(
        constant(0), description="Received on stopping, after tax; negative for a cost."
    )
    write_off: bool = Field(
        False, description="Whether what is left of the depreciation on the capex paid is deducted that day."
    )


class Expand(OperatingOption):
    """Scale all later cash flows by 1 + `by`, once."""

    by: Constant = Field(gt=0, description="The share added: 0.5 or 50%.")
    cost: Operating = Field(constant(0), description="Paid on expanding, after tax.")
    capex: Operating | None = Field(
        None,
        description="In place of `cost`, and before tax. It is depreciated from when the expansion runs. "
        "Only revenues and costs then grow, and not credits or the first depreciation.",
    )
    build_time: Constant = Field(
        0.0, ge=0, le=limits.YEARS, description="Years from paying until the larger size runs."
    )

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.capex and self.cost.node is not ZERO:
            raise ValueError("give cost, which is after tax, or capex, which is before it; not both")
        return self


class Contract(OperatingOption):
    """Scale all later cash flows by 1 − `by`, once."""

    by: Constant = Field(gt=0, le=1, description="The share given up.")
    saving: Operating = Field(constant(0), description="Received on contracting, after tax.")


class Mothball(OperatingOption):
    """Pause and restart, any number of times. The life keeps running, and `when` limits only pausing."""

    cost: Operating = Field(constant(0), description="Paid on pausing, after tax.")
    upkeep: Upkeep = Field(constant(0), description="A year, in place of all the project's cash flows.")
    restart_cost: Operating = Field(constant(0), description="Paid on restarting, after tax.")
    continues: Annotated[list[Text], MayBeBareList] = Field(
        [],
        description="Lines that go on while it is paused, with their tax: `[costs.overhaul, depreciation]`.",
    )


class Options(Section):
    """The project's flexibility. The options are valued together, never added up."""

    defer: Annotated[Defer | None, MayBeBare] = Field(
        None, description="Without it the project starts today."
    )
    stages: Annotated[list[Stage], MayBeBareList] = Field([], max_length=100, description="In order.")
    abandon: Annotated[Abandon | None, MayBeBare] = None
    expand: Annotated[Expand | None, MayBeBare] = None
    contract: Annotated[Contract | None, MayBeBare] = None
    mothball: Annotated[Mothball | None, MayBeBare] = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, option in vars(self).items() if option)

    @property
    def operating(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name not in ("defer", "stages"))


class ChoiceConfig(Section):
    """A quantity picked to maximise the payoff at the moment of acting: a range, or a list."""

    min: Constant | None = Field(None, description="The low end of the range.")
    max: Constant | None = Field(None, description="The high end of the range.")
    values: list[Constant] | None = Field(
        None, min_length=1, max_length=1000, description="The values on offer."
    )

    @model_validator(mode="after")
    def _range_or_list(self) -> Self:
        if [self.min, self.max].count(None) != (2 if self.values else 0):
            raise ValueError("give either min and max, or values")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self
