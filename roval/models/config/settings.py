"""The part of a config that code above models/plan may read."""

from datetime import date
from typing import Any, Protocol

from roval.models.config.processes.registry import FactorConfig
from roval.models.config.sections.dispatch import DispatchConfig
from roval.models.config.sections.engine import EngineConfig
from roval.models.config.sections.expect import Expectation
from roval.models.config.sections.sensitivity import InputRange
from roval.models.config.sections.series import SeriesConfig
from roval.models.formula.scope import Formula
from roval.models.series.calendar import Calendar


class Settings(Protocol):
    """A Config without the sections that describe the project, which must be read from the Plan instead."""

    name: str | None
    description: str | None
    source: str | None
    currency: str | None
    start_date: date | None
    params: dict[str, Formula]
    series: dict[str, SeriesConfig]
    factors: dict[str, FactorConfig]
    correlations: list[tuple[str, str, float]]
    dispatch: dict[str, DispatchConfig]
    engine: EngineConfig
    scenarios: dict[str, dict[str, Any]]
    sensitivity: dict[str, InputRange]
    expect: list[Expectation]

    @property
    def calendar(self) -> Calendar | None: ...

    @property
    def epoch(self) -> float | None: ...
