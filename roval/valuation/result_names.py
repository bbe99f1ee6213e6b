"""The results' names, and results as plain values under their dotted names."""

import math
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from roval.valuation.lazy import LazyRecord
from roval.valuation.result_parts import DETAIL

# These are lists, or null, and so are never single values.
_REGIONS = re.compile(r"(assets\.[^.]+\.)?(thresholds|actions)\.[^.]+\.regions")
_RATES = re.compile(r"metrics\.irr|(assets\.[^.]+\.)?financing\.equity_irr")
_GROUP_OF_AN_ASSET = re.compile(r"assets\.[^.]+\.(thresholds|choices|actions|financing)")
# This is a column only for an action that has an amount.
_AMOUNT = re.compile(r"(assets\.[^.]+\.)?actions\.[^.]+\.amount")
NAMES = (
    "engine", "method", "option_value", "npv", "flexibility_value", "error", "upper_bound", "upper_error",
    "decision", "timing", "thresholds", "choices", "states", "actions", "options", "interaction", "metrics",
    "distribution", "financing", "stages", "intrinsic", "extrinsic", "stock_triggers", "assets",
    "budget", "dispatch", "warnings",
)  # fmt: skip
ALL_NAMES = (*NAMES, "risk")  # `risk` takes a simulation, and so is given only on request.


def is_list_of_rates(name: str) -> bool:
    """Whether a result is an IRR, of which there may be none or several."""
    return bool(_RATES.fullmatch(name))


def as_plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, tuple):
        return [as_plain(item) for item in value]
    if is_dataclass(value):
        value = {x.name: getattr(value, x.name) for x in fields(value) if x.metadata != DETAIL}
    if isinstance(value, LazyRecord):
        value = {name: getattr(value, name) for name in value.FIELDS}
    if isinstance(value, Mapping):
        return {name: as_plain(item) for name, item in value.items()}
    return value


def flattened(value: Any, name: str) -> list[tuple[str, Any]]:
    """Return every single value below `value`, by its dotted name."""
    if _REGIONS.fullmatch(name) or (value is None and _AMOUNT.fullmatch(name)):
        return []
    if isinstance(value, dict):
        return [
            pair for key, item in value.items() for pair in flattened(item, f"{name}.{key}" if name else key)
        ]
    if is_list_of_rates(name):
        return [(name, value[0] if len(value) == 1 else None)]
    is_absent_group = value is None and (
        name in NAMES[NAMES.index("timing") :] or _GROUP_OF_AN_ASSET.fullmatch(name)
    )
    return [] if isinstance(value, list) or is_absent_group else [(name, value)]
