"""Scenarios and `--set`: values put in at dotted paths."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from roval import limits
from roval.errors import Fault, InputError
from roval.models.config.source import Key, Place, Source
from roval.models.config.yaml_reader import read_value
from roval.spelling import closest, suggestion

# Below these, keys are the user's own names, so the schema cannot tell a slip from a new one.
_NAMED = {
    ("factors",),
    ("series",),
    ("choices",),
    ("assets",),
    *(("decisions", x) for x in ("states", "actions", "stocks")),
}
_LINES = re.compile(r"(project|assets\.[^.]+)\.(revenues|costs|tax\.credits)")


def read_settings(settings: Iterable[str], flag: str = "--set") -> dict[str, Any]:
    """Return the overrides in texts of the form PATH=VALUE. A later one wins."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        path, equals, text = setting.partition("=")
        if not equals or not path.strip() or not text.strip():
            raise InputError(Fault(f"'{setting}' is not PATH=VALUE, as in params.price=50", flag))
        overrides.pop(path.strip(), None)
        overrides[path.strip()] = read_value(text, flag)
    return overrides


def plain(value: Any, depth: int = 0) -> Any:
    """Return a Python value as the YAML reader would give it, with no tuples and no NumPy numbers."""
    if depth > limits.YAML_DEPTH:
        raise InputError(Fault(f"the config is nested past the limit of {limits.YAML_DEPTH} levels"))
    if type(value) in (str, int, float):
        return value
    if isinstance(value, dict | Mapping):
        return {str(name): plain(item, depth + 1) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return float(value) if isinstance(value, Real) and not isinstance(value, int) else value


def overridden(source: Source, scenarios: Sequence[str], overrides: Mapping[str, Any]) -> Source:
    """Return `source` with the scenarios applied in order, and then the overrides.

    A null value removes its key.
    """
    content: Any = source.content
    places, faults, cautions = dict(source.places), list(source.faults), list(source.cautions)
    changes: list[tuple[str, Any, Place]] = []
    defined = content.get("scenarios") if isinstance(content.get("scenarios"), dict) else {}
    for name in scenarios:
        if name not in defined:
            faults.append(
                source.fault("scenarios", f"there is no scenario '{name}'. {suggestion(name, defined)}")
            )
        elif isinstance(defined[name], dict):
            for path, value in defined[name].items():
                origin = source.fault(("scenarios", name, path), "")
                changes.append((path, value, (origin.file, origin.line)))
    place: Place = (f"{source.path} (--set)" if source.path else None, None)
    changes += [(path, plain(value), place) for path, value in overrides.items()]
    for path, value, place in changes:
        key = tuple(path.split("."))
        if dropped := _dropped(content, key, value):
            message = (
                f"replaces the whole section, which drops {', '.join(dropped[:5])}. "
                f"To change one key and keep the rest, write {path}.{next(iter(value))}"
            )
            cautions.append(Fault(message, *place, path))
        try:
            content = _with_value(content, key, 0, value)
        except _NoSuchPath as error:
            faults.append(Fault(str(error), *place, path))
            continue
        places = {known: at for known, at in places.items() if known[: len(key)] != key}
        for length in range(1, len(key) + 1):
            places.setdefault(key[:length], place)
    return replace(source, content=content, places=places, faults=tuple(faults), cautions=tuple(cautions))


def _dropped(content: Any, key: Key, value: Any) -> list[str]:
    """Return the keys that putting a mapping at `key` would remove, unless it is a whole new process."""
    for name in key:
        content = content.get(name) if isinstance(content, dict) else None
    if not (isinstance(content, dict) and isinstance(value, dict)) or not value or "process" in value:
        return []
    return [name for name in content if name not in value]


class _NoSuchPath(Exception):
    pass


def _with_value(content: Any, key: Key, depth: int, value: Any) -> Any:
    """Return a copy of `content` with `value` at `key[depth:]`.

    Nothing is changed in place, as YAML aliases may share it.
    """
    if depth == len(key):
        return value
    name, parent, is_last = key[depth], key[:depth], depth + 1 == len(key)
    if depth > limits.YAML_DEPTH:
        raise _NoSuchPath("the path is too long")
    if isinstance(content, list):
        index = list_index(content, name)
        if index is None:
            raise _NoSuchPath(
                f"{'.'.join(parent)} is a list. Pick an item by number, from 0 to {len(content) - 1}"
            )
        item = [] if is_last and value is None else [_with_value(content[index], key, depth + 1, value)]
        return [*content[:index], *item, *content[index + 1 :]]
    if not isinstance(content, dict | None):
        raise _NoSuchPath(f"{'.'.join(parent)} is a single value, so it has no '{name}'")
    content = content or {}
    if name not in content and (
        (parent in _NAMED and not is_last)
        or (_LINES.fullmatch(".".join(parent)) and closest(name, content, 0.8))
        or (is_last and value is None)
    ):
        raise _NoSuchPath(
            f"there is no '{name}' in {'.'.join(parent) or 'the config'}. {suggestion(name, content)}"
        )
    if is_last and value is None:
        return {other: item for other, item in content.items() if other != name}
    return content | {name: _with_value(content.get(name), key, depth + 1, value)}


def list_index(items: list[Any], name: str) -> int | None:
    """Return the index of the list item that a part of a path picks, by its number or by its `name`."""
    names = [item.get("name") if isinstance(item, dict) else None for item in items]
    if name in names:
        return names.index(name)
    return int(name) if name.isdecimal() and len(name) < 9 and int(name) < len(items) else None


def written_at(content: Any, path: str) -> tuple[str, Any]:
    """Return `path` with its list items by number, and what is written there, or None if nothing is."""
    parts = []
    for name in path.split("."):
        index = list_index(content, name) if isinstance(content, list) else None
        parts.append(name if index is None else str(index))
        if index is not None:
            content = content[index]
        else:
            content = content.get(name) if isinstance(content, dict) else None
    return ".".join(parts), content
