"""A config's numeric inputs, by the dotted paths that `--set` takes."""

import re
from typing import Any

from roval.errors import InputError
from roval.models.config.load import Case
from roval.models.config.overrides import list_index
from roval.models.config.traversal import resolved
from roval.models.formula.parser import NAME
from roval.spelling import suggestion

_ECONOMIC = ("params", "factors", "correlations", "discount", "project", "series", "options", "decisions")
_ALWAYS_OWN = ("factors", "correlations", "discount")
_DATES_AND_SHARES = re.compile(
    r"(options|decisions)\..*\.(earliest|latest)|.*\.(schedule|spending)\.\d+|series\..*\.(values\..*|year_end)|.*\.(payments_per_year)"
)


def numeric_inputs(case: Case) -> dict[str, float]:
    """Every constant, defaults included. A field that takes only whole numbers gives an int."""
    return {
        path: number
        for path, number in resolved(case.config).items()
        if isinstance(number, int | float) and not isinstance(number, bool)
    }


def independent_inputs(case: Case) -> dict[str, float]:
    """The assumptions that the file states. An amount worked out from params moves when they do."""
    params, inputs = case.config.params.keys(), {}
    for path, number in numeric_inputs(case).items():
        section, (_, written) = path.partition(".")[0], locate(case, path)
        if section not in _ECONOMIC or written is None or _DATES_AND_SHARES.fullmatch(path):
            continue
        is_derived = not params.isdisjoint(re.findall(rf"(?<![\w.]){NAME}", str(written)))
        if not is_derived or (section in _ALWAYS_OWN and written not in params):
            inputs[path] = number
    return inputs


def current_value(case: Case, path: str) -> float:
    """The number at `path`, or an error that says why there is none."""
    inputs, (numbered, written) = numeric_inputs(case), locate(case, path)
    if numbered in inputs:
        return inputs[numbered]
    if written is None:
        advice = f"{suggestion(path, inputs)} If the file leaves it out, give it a value with --set"
        raise InputError(case.source.fault(path, f"there is no such input. {advice}"))
    what = "a section" if isinstance(written, dict | list) else f"'{written}'"
    raise InputError(
        case.source.fault(path, f"is {what}, not a constant number. Name a number in it, such as a param")
    )


def locate(case: Case, path: str) -> tuple[str, Any]:
    """`path` with list items by number, and what is written there: None if nothing is."""
    content: Any = case.source.content
    parts = []
    for name in path.split("."):
        index = list_index(content, name) if isinstance(content, list) else None
        parts.append(name if index is None else str(index))
        if index is not None:
            content = content[index]
        else:
            content = content.get(name) if isinstance(content, dict) else None
    return ".".join(parts), content
