"""Walking a validated config."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import cache
from typing import Any

from pydantic import BaseModel

from roval.models.config.schema import Config
from roval.models.formula.scope import Formula
from roval.remembering import remembers_the_last

# How the keys of the project's amounts a year begin.
AMOUNTS_A_YEAR = (
    "project.revenues.",
    "project.costs.",
    "project.energy",
    "project.tax.credits.",
    "options.mothball.upkeep",
)


def leaves(value: Any, key: str = "") -> list[tuple[str, Any]]:
    """Every single value below `value`, by dotted path."""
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


@remembers_the_last
def formulas(config: Config) -> tuple[tuple[str, Formula], ...]:
    """The formulas that the valuation reads: params count only where they are used, but `npv` always."""
    sections = {"project": config.project, "options": config.options, "decisions": config.decisions}
    present = {name: section for name, section in sections.items() if section}
    found = [(key, leaf) for key, leaf in leaves(present) if isinstance(leaf, Formula)]
    return (*found, ("params.npv", config.params["npv"])) if "npv" in config.params else tuple(found)


def with_formulas(value: Any, change: Callable[[str, Formula], Formula], key: str) -> Any:
    """A copy of a section, with each formula changed. `change` is given its dotted path."""
    if isinstance(value, Formula):
        return change(key, value)
    if isinstance(value, BaseModel):
        return value.model_copy(update=with_formulas(dict(value), change, key))
    if isinstance(value, dict):
        return {name: with_formulas(item, change, f"{key}.{name}") for name, item in value.items()}
    if isinstance(value, list):
        return [with_formulas(item, change, f"{key}.{index}") for index, item in enumerate(value)]
    return value


def resolved(config: Config) -> dict[str, Any]:
    """Every input by dotted path, defaults included: a number where it is constant, else its text."""
    return {
        key: (leaf.node.value if leaf.node.is_number else leaf.text) if isinstance(leaf, Formula) else leaf
        for key, leaf in leaves(config)
    }
