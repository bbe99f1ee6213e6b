"""`roval.risk`."""

from collections.abc import Mapping, Sequence
from typing import Any

from roval.models.case import ConfigInput
from roval.valuation.result import value
from roval.valuation.risk import Risk


def risk(
    config: ConfigInput,
    scenarios: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
    engine: str | None = None,
) -> Risk:
    """Simulate `engine.paths` whole lives, with no flexibility and under the engine's policy."""
    return value(config, scenarios, overrides, engine).risk
