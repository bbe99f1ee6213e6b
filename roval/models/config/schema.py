"""The top level of a config."""

import math
from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field, field_validator, model_validator

from roval import limits
from roval.models.config.fields import Constant, MayBeBare, MayBeBareList, Name, Param, Section, Text, Whole
from roval.models.config.processes.quantities import QuantityConfig
from roval.models.config.processes.registry import FactorConfig
from roval.models.config.sections.assets import AssetConfig, BudgetConfig
from roval.models.config.sections.decisions import Decisions, StockConfig
from roval.models.config.sections.dispatch import DispatchConfig
from roval.models.config.sections.engine import EngineConfig
from roval.models.config.sections.expect import Expectation
from roval.models.config.sections.financing import FinancingConfig
from roval.models.config.sections.horizon import Horizon, Timeline, timeline_of
from roval.models.config.sections.options import ChoiceConfig, Options, Window
from roval.models.config.sections.project import CompanyTax, Discount, ProjectConfig
from roval.models.config.sections.sensitivity import ByPath, Range
from roval.models.config.sections.series import SeriesConfig
from roval.models.series.calendar import Calendar

_Part = TypeVar("_Part", bound=Section)
_Window = TypeVar("_Window", bound=Window)
FORMAT = 1
_PATHS_WITH_STOCKS = 20_000


def _date(written: Any) -> Any:
    try:
        return written and date.fromisoformat(str(written).strip().removesuffix(" 00:00:00"))
    except ValueError:
        raise ValueError(f"write a date as year-month-day, as in 2026-04-01; not '{written}'") from None


def _triple(written: Any) -> Any:
    if not isinstance(written, list) or len(written) != 3:
        raise ValueError("write a correlation as [factor, factor, 0.5], with a decimal point")
    return written


Correlation = Annotated[tuple[Text, Text, Annotated[Constant, Field(ge=-1, le=1)]], BeforeValidator(_triple)]
# The scope resolves a param by its name, so that one used by many is resolved once.
_ByName = BeforeValidator(
    lambda written: {name: name for name in written} if isinstance(written, dict) else written
)


def _defaults_of(section: type[_Part]) -> Callable[[], _Part]:
    """Return a factory for a section's defaults. The section is frozen, so all configs can share one."""
    return cache(lambda: section.model_construct())


class Config(Section):
    """A project, what is uncertain about it, and what can be decided."""

    roval: Whole = Field(FORMAT, description="The version of the config format.")
    name: Text | None = Field(None, description="A title.")
    description: Text | None = Field(None, description="Free text.")
    source: Text | None = Field(None, description="Where the numbers come from.")
    currency: Text | None = Field(None, description="A label, which may carry a scale: `million CNY`.")
    start_year: Whole | None = Field(
        None, ge=0, le=9999, description="The calendar year of t = 0, which is then its 1 January."
    )
    start_date: Annotated[date | None, BeforeValidator(_date)] = Field(
        None, description="The day of t = 0, as in 2026-04-01."
    )
    params: Annotated[dict[Name, Param], _ByName, MayBeBare] = Field(
        {}, description="Named formulas, in any order. Each is read where it is used."
    )
    series: Annotated[dict[Name, SeriesConfig], MayBeBare] = Field(
        {},
        max_length=limits.SERIES,
        description="Forecasts and other curves, by name. See [Series](series.md).",
    )
    factors: Annotated[dict[Name, FactorConfig], MayBeBare] = Field(
        {}, max_length=limits.FACTORS, description="What is uncertain, by name."
    )
    correlations: Annotated[list[Correlation], MayBeBareList] = Field(
        [], description="`[a, b, rho]` between the shocks of two factors; 0 where not given."
    )
    dispatch: Annotated[dict[Name, DispatchConfig], MayBeBare] = Field(
        {}, description="Batteries and generators that are run hour by hour, by name."
    )
    discount: Discount
    horizon: Horizon = Field(default_factory=_defaults_of(Horizon))
    project: ProjectConfig | None = Field(
        None, description="Without it or `assets`, define `npv` in `params`."
    )
    financing: FinancingConfig | None = None
    tax: CompanyTax | None = Field(None, description="With `assets`, or with `decisions` and no `project`.")
    choices: Annotated[dict[Name, ChoiceConfig], MayBeBare] = Field({}, description="By name.")
    options: Options = Field(default_factory=_defaults_of(Options))
    decisions: Decisions | None = Field(None, description="In place of `options`.")
    assets: Annotated[dict[Name, AssetConfig], MayBeBare] = Field(
        {}, max_length=limits.ASSETS, description="In place of `project`: several plants, by name."
    )
    budget: BudgetConfig | None = Field(None, description="With `assets`.")
    engine: EngineConfig = Field(default_factory=_defaults_of(EngineConfig))
    scenarios: Annotated[dict[str, Annotated[dict[str, Any], MayBeBare]], MayBeBare] = Field(
        {}, description="`name: {dotted.path: value}`. A `null` value removes the key."
    )
    sensitivity: Annotated[dict[str, Range], ByPath, MayBeBare] = Field(
        {},
        description="`dotted.path: [low, high]`, for the tornado: two changes such as `[-5%, +20%]`, two "
        "values, or two columns of a series. See [Analysis](analysis.md#an-inputs-own-range).",
    )
    expect: Annotated[list[Expectation], MayBeBareList] = Field([], description="Figures for `roval check`.")

    @model_validator(mode="before")
    @classmethod
    def _fewer_paths_with_stocks(cls, written: Any) -> Any:
        """Lower the default number of paths if there are stocks.

        Each such path takes hundreds of decisions, so it costs more and varies less.
        """
        decisions, engine = (
            (written.get(key) or {} for key in ("decisions", "engine")) if written else ({}, {})
        )
        if isinstance(decisions, dict) and isinstance(engine, dict) and decisions.get("stocks"):
            return written | {"engine": {"paths": _PATHS_WITH_STOCKS} | engine}
        return written

    @field_validator("roval")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(
                f"this release reads config format {FORMAT}, not {version}. A later one needs a later roval"
            )
        return version

    @property
    def calendar(self) -> Calendar | None:
        start = self.start_date or (date(self.start_year, 1, 1) if self.start_year else None)
        return Calendar(start) if start else None

    @property
    def epoch(self) -> float | None:
        """t = 0 as a calendar year, with its fraction."""
        if not self.start_date:
            return self.start_year
        return self.start_date.year + Calendar(date(self.start_date.year, 1, 1)).time_of(self.start_date)

    @property
    def quantities(self) -> dict[str, QuantityConfig]:
        return {name: each for name, each in self.factors.items() if isinstance(each, QuantityConfig)}

    @property
    def timeline(self) -> Timeline:
        if not (self.horizon.every or self.horizon.until):
            return timeline_of(self.horizon, None, False)
        options = [self.options, *(asset.options for asset in self.assets.values())]
        return timeline_of(self.horizon, self.calendar, any(each.operating for each in options))

    @property
    def period(self) -> float | None:
        """Years between decision dates; None when decisions are continuous."""
        return self.timeline.period

    @property
    def years(self) -> float:
        """The last time at which the investment can be made. Infinite when perpetual."""
        if (years := self.timeline.years) is None:
            return sum(self.in_whole_periods(stage.duration) for stage in self.options.stages)
        return years

    @property
    def windows(self) -> dict[str, Window]:
        """Everything that may be done only between two times, by key."""
        if self.decisions:
            return {f"decisions.actions.{name}": action for name, action in self.decisions.actions.items()}
        return {"options.defer": self.options.defer} if self.options.defer else {}

    @property
    def stocks(self) -> dict[str, StockConfig]:
        return self.decisions.stocks if self.decisions else {}

    def on_timeline(self, window: _Window) -> _Window:
        """Return `window` with its ends moved from the calendar's time to the engines' evenly spaced one."""
        if not (dates := self.timeline.dates):
            return window
        ends = {"earliest": window.earliest, "latest": window.latest}
        moved = {name: dates.period * dates.dates_in(min(x, limits.YEARS)) for name, x in ends.items() if x}
        return window.model_copy(update=moved)

    def in_whole_periods(self, duration: float) -> float:
        """Round a duration up to whole decision periods."""
        return duration if self.period is None else self.period * math.ceil(duration / self.period - 1e-9)
