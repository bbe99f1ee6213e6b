"""Pydantic's errors, reworded for an analyst and placed in their file."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from roval import limits
from roval.errors import Fault
from roval.models.config.processes.registry import PROCESSES
from roval.models.config.schema import Config
from roval.models.config.source import Key, Source
from roval.models.formula.parser import FormulaError
from roval.models.formula.scope import ReportedError
from roval.spelling import closest, suggestion

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_SWITCHES = {
    **dict.fromkeys(("true", "yes", "on"), ". For its defaults, write {}"),
    **dict.fromkeys(("false", "no", "off"), ". To go without it, remove the key"),
}
_SHAPES = {
    "dict_type": "expected keys with values, as in `name: value`",
    "model_type": "expected keys with values, as in `name: value`",
    "model_attributes_type": "expected keys with values, as in `name: value`",
    "list_type": "expected a list, as in [a, b] or lines that start with `- `",
    "string_type": "expected text. Put it in quotes if it holds brackets or a colon",
    "bool_parsing": "expected true or false",
    "bool_type": "expected true or false",
    "too_short": "must not be empty",
    "string_too_short": "must not be empty",
}


def faults_of(error: ValidationError, source: Source) -> list[Fault]:
    details = error.errors(include_url=False)
    faults: list[Fault] = []
    misspelt = set()
    for detail in sorted(details, key=lambda detail: detail["type"] == "missing"):
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, ReportedError) or len(faults) > limits.FAULTS:
            continue
        key, fields = _follow(detail["loc"])
        if detail["type"] == "missing" and key in misspelt:
            continue
        if detail["type"] == "extra_forbidden":
            misspelt.add((*key[:-1], closest(key[-1], fields)))
        if detail["type"].startswith("union_tag"):
            key = (*key, "process")
        excerpt = cause.excerpt if isinstance(cause, FormulaError) else None
        faults.append(source.fault(key, _message(dict(detail), key, fields, source), excerpt))
    return faults


def _message(detail: dict[str, Any], key: Key, fields: dict[str, Any], source: Source) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        for section in ("params", "factors", "project", "options") if len(key) == 1 else ():
            if isinstance(entries := source.content.get(section), dict) and key[0] in entries:
                return f"unknown key. Did you mean {section}.{key[0]}?"
        if any(sign in key[-1] for sign in ":：="):
            return "unknown key. Put a plain colon and a space between a key and its value"
        if not closest(key[-1], fields) and (homes := _homes(key[-1])):
            return f"unknown key here. It belongs in {' or '.join(homes)}; check its indentation"
        return f"unknown key. {suggestion(key[-1], fields)}"
    sections = sections_in(fields[key[-1]].annotation) if key and key[-1] in fields else ()
    below = [name for section in sections for name in section.model_fields]
    if kind == "model_type" and below:
        switch = _SWITCHES.get(str(detail["input"]).lower(), "")
        return (
            f"expected keys with values, as in {{{below[0]}: ...}}. Its keys are {', '.join(below)}{switch}"
        )
    if kind == "missing":
        return "is missing. " + (fields[key[-1]].description or f"Give its {' and '.join(below)}.")
    if kind == "union_tag_not_found":
        return f"is missing. {suggestion('', PROCESSES)}"
    if kind == "union_tag_invalid":
        return f"unknown process '{context['tag']}'. {suggestion(context['tag'], PROCESSES)}"
    if kind == "literal_error":
        return f"must be {context['expected']}, not {detail['input']!r}"
    if kind == "too_long":
        return f"has more entries than the limit of {context['max_length']:,}"
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"must be {words} {context[bound]:,.10g}, not {detail['input']}"
    return str(context["error"]) if "error" in context else _SHAPES.get(kind, detail["msg"])


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from sections_in(inner)


def _homes(name: str) -> list[str]:
    """Return the top-level sections that have a key of this name."""
    homes = [
        top
        for top, field in Config.model_fields.items()
        if top != "expect" and any(name in section.model_fields for section in sections_in(field.annotation))
    ]
    return homes + ["the top level"] * (name in Config.model_fields)


def _follow(location: tuple[int | str, ...]) -> tuple[Key, dict[str, Any]]:
    """Return the key that an error is about, and the fields of the section that holds it."""
    parts = [str(part) for part in location if part != "[key]"]
    fields: dict[str, Any] = dict(Config.model_fields)
    path = parts
    if parts[:1] == ["factors"] and len(parts) > 2:
        fields, path = dict(PROCESSES[parts.pop(2)].model_fields), parts[2:]
    for part in path[:-1]:
        inner = list(sections_in(fields[part].annotation)) if part in fields else []
        if inner:
            fields = {
                field.alias or name: field
                for section in inner
                for name, field in section.model_fields.items()
            }
    return tuple(parts), fields
