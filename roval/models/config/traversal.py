"""Walking a validated config."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from roval.models.config.schema import Config
from roval.models.formula.scope import Formula


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Every single value below `value`, by dotted path."""
    if isinstance(value, BaseModel):
        items = [
            (field.alias or name, getattr(value, name, None))
            for name, field in type(value).model_fields.items()
        ]
    elif isinstance(value, dict | list | tuple):
        items = list(value.items() if isinstance(value, dict) else enumerate(value))  # type: ignore[arg-type]
    else:
        yield key, value
        return
    for name, item in items:
        if item is not None and (key or name not in ("scenarios", "expect")):
            yield from leaves(item, f"{key}.{name}" if key else name)


def formulas(config: Config) -> Iterator[tuple[str, Formula]]:
    """The formulas that the valuation reads: params count only where they are used, but `npv` always."""
    for section in ("project", "options", "decisions"):
        yield from (
            (key, leaf)
            for key, leaf in leaves(getattr(config, section), section)
            if isinstance(leaf, Formula)
        )
    if "npv" in config.params:
        yield "params.npv", config.params["npv"]


def resolved(config: Config) -> dict[str, Any]:
    """Every input by dotted path, defaults included: a number where it is constant, else its text."""
    return {
        key: (leaf.node.value if leaf.node.is_number else leaf.text) if isinstance(leaf, Formula) else leaf
        for key, leaf in leaves(config)
    }
