"""What every process's schema has. Laws are imported late, so that loading a config needs no NumPy."""

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field, field_validator

from roval.models.config.fields import Section, Text

if TYPE_CHECKING:
    from roval.models.market.processes import Process

INITIAL = "Today's value."


class Factor(Section):
    # The lattice takes the kinds diffusion, binomial and event. Only the first two can be correlated.
    kind: ClassVar[str] = "other"

    unit: Text | None = Field(None, description="A label for plots and triggers: `EUR/MWh`.")

    @abstractmethod
    def law(self, period: float | None) -> "Process":
        """Return the factor's process, given the years between decision dates."""

    @property
    def does_jump(self) -> bool:
        return False

    def usual_limits(self) -> dict[str, float]:
        """The size from which each key's rate was probably meant as a percentage."""
        return {}


class PositiveFactor(Factor):
    @field_validator("initial", "today", "mean", check_fields=False)
    @classmethod
    def _above_zero(cls, value: float | None) -> float | None:
        if value is not None and value <= 0:
            raise ValueError(
                f"must be above 0, not {value:g}. For a factor that can be 0 or negative, use process: ou"
            )
        return value
