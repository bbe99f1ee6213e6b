"""The processes that move in steps."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from roval.models.config.fields import Constant
from roval.models.config.processes.factor import INITIAL, Factor, PositiveFactor

if TYPE_CHECKING:
    from roval.models.market.processes import Process


class BinomialConfig(PositiveFactor):
    """One move up or down in each decision period."""

    kind = "binomial"

    process: Literal["binomial"]
    initial: Constant = Field(description=INITIAL)
    up: Constant = Field(gt=0, description="What a move up multiplies it by.")
    down: Constant = Field(gt=0, description="What a move down multiplies it by.")
    probability: Constant = Field(ge=0, le=1, description="Chance of a move up.")

    def law(self, period: float | None) -> "Process":
        from roval.models.market.processes import Binomial

        return Binomial(self.initial, self.up, self.down, self.probability, period or 1.0)


class EventConfig(Factor):
    """0, then 1 for good after an exponential wait."""

    kind = "event"

    process: Literal["event"]
    rate: Constant = Field(
        ge=0, description="Arrivals a year: it is still 0 at t with chance exp(−rate · t)."
    )

    def law(self, period: float | None) -> "Process":
        from roval.models.market.processes import Event

        return Event(self.rate)

    def usual_limits(self) -> dict[str, float]:
        return {"rate": 5.0}
