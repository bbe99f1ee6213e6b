"""The `financing` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from roval import limits
from roval.models.config.fields import AnyCase, Constant, Section, Whole


class DebtConfig(Section):
    """One loan: the largest that `share` and `dscr` allow on expected cash flows."""

    share: Constant | None = Field(
        None, ge=0, le=1, description="The most that is drawn, as a share of the capex."
    )
    dscr: Constant | None = Field(
        None,
        gt=0,
        description="The least cover in any year: revenues less costs, over interest plus principal.",
    )
    rate: Constant = Field(gt=-1, description="Interest a year, on the opening balance.")
    years: Whole = Field(
        ge=1, le=limits.YEARS, description="It is repaid over this many first years of operation."
    )
    repayment: Annotated[Literal["level", "equal_principal", "sculpted"], AnyCase] = Field(
        "level",
        description=(
            "Equal payments, equal repayments of principal, or payments in proportion to the cash flow."
        ),
    )

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.share is None and self.dscr is None:
            raise ValueError("give share, dscr or both, to say how much may be borrowed")
        return self


class FinancingConfig(Section):
    """The owners' view of the plan with no flexibility. It changes neither `npv` nor `option_value`."""

    equity_rate: Constant = Field(
        gt=-1, description="The return that the owners require, compounded annually."
    )
    debt: DebtConfig | None = Field(None, description="None by default.")
