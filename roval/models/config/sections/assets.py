"""The `assets` and `budget` sections."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from roval.models.config.fields import Constant, Cost, Section, Text
from roval.models.config.sections.financing import FinancingConfig
from roval.models.config.sections.options import Options
from roval.models.config.sections.project import Losses, ProjectConfig, Tax


def _as_list(written: Any) -> Any:
    return [] if written is None else [written] if isinstance(written, str | int | float) else written


AssetNames = Annotated[
    list[Text],
    BeforeValidator(_as_list),
    WithJsonSchema({"type": ["array", "string", "null"], "items": {"type": "string"}}),
]


class AssetTax(Tax):
    """As `project.tax`. Under a top-level `tax` it has only `depreciation` and `credits`."""

    rate: Cost | None = Field(None, description="Required, unless there is a top-level `tax`.")  # type: ignore[assignment]
    losses: Losses | None = Field(None, description="Required, unless there is a top-level `tax`.")  # type: ignore[assignment]


class AssetConfig(ProjectConfig):
    """One of several plants. It takes every key of `project`, and these. See [Assets](assets.md)."""

    tax: AssetTax | None = Field(None, description="None by default.")
    options: Options = Field(default_factory=Options.model_construct, description="As the top-level one.")
    financing: FinancingConfig | None = Field(None, description="As the top-level one.")
    after: AssetNames = Field([], description="An asset or a list, all of which must be invested in first.")
    replaces: AssetNames = Field(
        [], description="An asset or a list. Each closes when this one begins to operate."
    )

    @property
    def starts_today(self) -> bool:
        """Whether it is invested in today whatever happens."""
        return not self.options.defer and not self.options.stages


class BudgetConfig(Section):
    """Limits on the capex of the assets that are invested in."""

    total: Constant | None = Field(None, ge=0, description="In all.")
    per_year: Constant | None = Field(None, ge=0, description="In each year from today.")

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.total is None and self.per_year is None:
            raise ValueError("give total, per_year or both")
        return self
