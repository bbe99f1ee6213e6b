"""Write docs/config.md from the schema's field descriptions: `python scripts/config_reference.py`."""

from collections.abc import Iterator
from inspect import cleandoc
from pathlib import Path
from string import Template
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from roval import limits
from roval.models.config.fields import FormulaOf, as_written
from roval.models.config.messages import sections_in
from roval.models.config.schema import Config
from roval.models.formula.scope import LINKS, Formula

PAGE = Path(__file__).parents[1] / "docs" / "config.md"
TEMPLATE = Path(__file__).with_suffix(".md")
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def reference() -> str:
    numbers = {name: f"{value:,.0f}" for name, value in vars(limits).items() if name.isupper()}
    keys = "\n".join(section_lines(Config, "", set())).rstrip()
    return Template(TEMPLATE.read_text(encoding="utf-8")).substitute(numbers, keys=keys)


def section_lines(section: type[BaseModel], path: str, seen: set[type[BaseModel]]) -> Iterator[str]:
    process = section.model_fields.get("process")
    title = f"`{path}`" + (f" with `process: {get_args(process.annotation)[0]}`" if process else "")
    yield from (f"### {title if path else 'Top level'}", "", summary(section), "")
    yield from ("| Key | Takes | Default | Meaning |", "|---|---|---|---|")
    # A section that extends one that is already listed shows only its own keys.
    is_extension = any(base in seen for base in section.__bases__)
    own = section.__annotations__ if is_extension else section.model_fields.keys() - {"process"}
    fields = {field.alias or name: field for name, field in section.model_fields.items() if name in own}
    for key, field in fields.items():
        meaning = field.description or summary(next(sections_in(field.annotation)))
        yield f"| `{key}` | {takes(field)} | {default(field)} | {meaning} |"
    yield ""
    for key, field in fields.items():
        item = {dict: ".NAME", list: ".N"}.get(get_origin(field.annotation), "")
        for inner in sections_in(field.annotation):
            if inner not in seen:
                seen.add(inner)
                yield from section_lines(inner, f"{path}.{key}{item}".lstrip("."), seen)


def summary(section: type[BaseModel]) -> str:
    return " ".join(cleandoc(section.__doc__ or "").split())


def parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from parts(inner)


def takes(field: FieldInfo) -> str:
    found = [*parts(field.annotation), *field.metadata]
    container = next((get_origin(part) for part in found if get_origin(part) in (dict, list)), None)
    readers = [part.func for part in found if isinstance(getattr(part, "func", None), FormulaOf)]
    if readers:
        names = (
            as_written(kind + ("x" if kind in LINKS.values() else "f") * kind.endswith(":"))
            for kind in readers[0].allowed
        )
        listed = ", ".join(name if " " in name else f"`{name}`" for name in names)
        return f"{'formulas' if container else 'formula'} of {listed}"
    if container or any(sections_in(field.annotation)):
        return "list" if container is list else "mapping"
    kinds = {float: "constant", int: "whole number", str: "text", bool: "`true`, `false`", Any: "value"}
    forms = [name for kind, name in kinds.items() if any(part is kind for part in found)]
    forms += [f"`{word}`" for part in found if get_origin(part) is Literal for word in get_args(part)]
    forms += [
        f"{sign} {getattr(rule, bound):,}"
        for rule in field.metadata
        for bound, sign in BOUNDS.items()
        if hasattr(rule, bound)
    ]
    return ", ".join(forms)


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default.node.value if isinstance(field.default, Formula) else field.default
    if isinstance(value, bool | str):
        return f"`{str(value).lower()}`"
    return f"{value:,g}" if isinstance(value, int | float) else ""


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
