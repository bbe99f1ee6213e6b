"""Walking a validated config."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from typing import Any

from pydantic import BaseModel

from roval.last_call_cache import cache_last_call
from roval.models.config.schema import Config
from roval.models.config.settings import Settings
from roval.models.formula.scope import Formula


def leaves(value: Any, key: str = "") -> list[tuple[str, Any]]:
    """Return every single value below `value`, by dotted path."""
    found: list[tuple[str, Any]] = []
    for name, item in _items(value):
        if item is not None and (key or name not in ("scenarios", "sensitivity", "expect")):
            path = f"{key}.{name}" if key else name
            item = item.isoformat() if isinstance(item, date) else item
            found += [(path, item)] if isinstance(item, Formula | str | float | int) else leaves(item, path)
    return found


def _items(value: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(value, dict):
        return value.items()
    if isinstance(value, list | tuple):
        return enumerate(value)
    return [(key, getattr(value, name, None)) for key, name in _fields(value.__class__)]


@cache
def _fields(section: type) -> list[tuple[str, str]]:
    fields = section.model_fields if issubclass(section, BaseModel) else {}
    return [(field.alias or name, name) for name, field in fields.items()]


@cache_last_call
def formulas(config: Config) -> tuple[tuple[str, Formula], ...]:
    """Return the formulas that the valuation reads, by key.

    A param counts only where it is used, but `npv` always does.
    """
    sections = ("project", "tax", "options", "decisions")
    present = {name: section for name in sections if (section := getattr(config, name))}
    found = [(key, leaf) for key, leaf in leaves(present) if isinstance(leaf, Formula)]
    return (*found, ("params.npv", config.params["npv"])) if "npv" in config.params else tuple(found)


def dispatch_formulas(config: Settings, *names: str) -> list[tuple[str, Formula]]:
    """Return the formulas of the named dispatches, or of them all, by key."""
    sections = {name: config.dispatch[name] for name in names or config.dispatch}
    return [(key, leaf) for key, leaf in leaves(sections, "dispatch") if isinstance(leaf, Formula)]


def resolved(config: Settings) -> dict[str, Any]:
    """Return every input by dotted path, with the defaults.

    Each is a number if it is constant, and else its text.
    """
    return {
        key: (leaf.node.value if leaf.node.is_number else leaf.text) if isinstance(leaf, Formula) else leaf
        for key, leaf in leaves(config)
    }
