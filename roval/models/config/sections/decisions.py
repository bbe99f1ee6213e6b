"""The `decisions` section: states, actions and stocks."""

import math
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from roval import limits
from roval.models.config.checks.stock_levels import misplaced_level
from roval.models.config.fields import (
    NUMBER_OR_FORMULA,
    ActionPayoff,
    Constant,
    MayBeBare,
    Name,
    OfAction,
    OfState,
    Section,
    Text,
    Timed,
    read_constant,
)
from roval.models.config.sections.options import WHEN, Window
from roval.models.config.sections.project import Depreciation, Schedule
from roval.models.formula.scope import constant

ONLY_STATE = ""  # This names the one state of a config that leaves `states` out.


class FinalRange(Section):
    """Where a stock must end."""

    min: Constant | None = Field(None, description="By default the stock's `min`.")
    max: Constant | None = Field(None, description="By default the stock's `max`.")


def _number_or_range(written: Any, _: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    """Read here, as a union would report each fault once for every member."""
    if isinstance(written, dict):
        return FinalRange.model_validate(written, context=info.context)
    return None if written is None else read_constant(written, info)


class StockConfig(Section):
    """A quantity that decisions change. See [Stocks](stocks.md)."""

    min: Timed = Field(constant(0), description="No date's action may leave it below this.")
    max: Timed = Field(description="No date's action may leave it above this.")
    initial: Constant | None = Field(None, description="Today's level; by default today's `min`.")
    final: Annotated[
        Annotated[float, NUMBER_OR_FORMULA] | FinalRange | None, WrapValidator(_number_or_range)
    ] = Field(None, description="Where it must stand after the horizon's action: a number, or `{min, max}`.")

    @property
    def final_range(self) -> tuple[float, float]:
        """The range that `final` gives, which is infinite on a side that it leaves to the stock's limit."""
        if isinstance(self.final, float):
            return self.final, self.final
        low, high = (self.final.min, self.final.max) if self.final else (None, None)
        return -math.inf if low is None else low, math.inf if high is None else high

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        # Limits that move are checked once the dates are known.
        if self.min.node.is_number and self.max.node.is_number:
            allowed = self.min.node.value, self.max.node.value
            if fault := misplaced_level(allowed, allowed, self.initial, self.final_range):
                raise ValueError(fault)
        return self


class StateConfig(Section):
    """A state that the holder can be in."""

    cashflow: OfState = Field(constant(0), description="A year, paid at the end of each period spent here.")
    terminal: OfState = Field(constant(0), description="The value of being here at the horizon.")
    changes: Annotated[dict[str, OfState], MayBeBare] = Field(
        {},
        description="Stock: what is added in a year spent here. At a limit the state runs, and pays, only "
        "for the share of the period that the stock allows.",
    )


class AmountConfig(Section):
    """How much of an action is taken. The holder picks it, looking ahead; it is `amount` in that action."""

    min: OfState = Field(constant(0), description="The least, if the action is taken at all.")
    max: OfState = Field(description="The most, on one date.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        low, high = self.min.node, self.max.node
        if low.is_number and high.is_number and low.value > high.value:
            raise ValueError(f"min ({low.value:,.10g}) is above max ({high.value:,.10g})")
        return self


def _names(written: Any) -> Any:
    names = written if isinstance(written, list) else [written]
    if written is not None and not (names and all(isinstance(name, str | int | float) for name in names)):
        raise ValueError("expected the name of a state, or a list of them")
    return written


class ActionDepreciation(Depreciation):
    """How an action's cost is deducted: at the ends of the years after its `duration`, whatever happens."""

    schedule: Schedule = Field(None, description="The share deducted in each year, or a name as a project's.")
    declining: Constant | None = Field(
        None, gt=0, le=1, description="The share of what is left that is deducted in each year."
    )
    base: ActionPayoff | None = Field(None, description="What is deducted in all; by default `cost`.")


class ActionConfig(Window):
    """Something that the holder may do. At most one action is taken on each date."""

    source: Annotated[Text | list[Text] | None, BeforeValidator(_names)] = Field(
        None, alias="from", description="The state, or states, in which it is open; by default all."
    )
    to: Text | None = Field(None, description="The state that it reaches on success; by default the same.")
    cost: ActionPayoff = Field(constant(0), description="Paid on trying.")
    depreciation: ActionDepreciation | None = Field(
        None, description="With a top-level `tax`. By default the cost is deducted when it is paid."
    )
    success: OfAction = Field(constant(1), description="Chance that it works.")
    on_failure: Text | None = Field(
        None,
        description="The state that a failure leads to, at once. By default it stays, and may try again.",
    )
    payoff: ActionPayoff = Field(constant(0), description="Received on success.")
    when: OfState | None = Field(None, description=WHEN)
    forced: bool = Field(False, description="Whether it must be taken wherever it is open.")
    duration: Constant = Field(
        0.0,
        ge=0,
        le=limits.YEARS,
        description="Years until `to` is reached. Meanwhile the old state runs, and no action is open.",
    )
    amount: AmountConfig | None = None
    changes: Annotated[dict[str, OfAction], MayBeBare] = Field(
        {},
        description="Stock: what is added on the day, on success. It is not open if it would pass a limit.",
    )


class Decisions(Section):
    """Any flexibility, as states, actions and stocks. Cycles are allowed."""

    start: Text | None = Field(None, description="Today's state. Needed where there are several.")
    stocks: Annotated[dict[Name, StockConfig], MayBeBare] = Field(
        {}, max_length=limits.STOCKS, description="By name."
    )
    states: Annotated[dict[str, StateConfig], MayBeBare] = Field(
        {}, description="By name. Without it there is one state, with no cash flow."
    )
    actions: Annotated[dict[str, ActionConfig], MayBeBare] = Field({}, description="By name.")

    @property
    def all_states(self) -> dict[str, StateConfig]:
        return self.states or {ONLY_STATE: StateConfig.model_construct()}

    @property
    def first_state(self) -> str:
        return next(iter(self.all_states)) if self.start is None else self.start

    def sources(self, action: str) -> list[str]:
        """Return the states in which an action is open, with today's first."""
        written = self.actions[action].source
        names = [written] if isinstance(written, str) else written or list(self.all_states)
        return sorted(dict.fromkeys(names), key=lambda name: name != self.first_state)
