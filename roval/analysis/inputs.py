"""A config's numeric inputs, by the dotted paths that `--set` takes."""

from typing import Any

from roval.errors import InputError
from roval.models.case import Case
from roval.models.config.overrides import written_at
from roval.models.config.traversal import resolved
from roval.spelling import suggestion


def numeric_inputs(case: Case) -> dict[str, float]:
    """Return every constant, defaults included. A field that takes only whole numbers gives an int."""
    return {
        path: number
        for path, number in resolved(case.config).items()
        if isinstance(number, int | float) and not isinstance(number, bool)
    }


def current_value(case: Case, path: str) -> float:
    """Return the number at `path`, or raise an error that says why there is none."""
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
    return written_at(case.source.content, path)
