"""A place where a config may not say what was meant, and how much that matters."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from roval.errors import InputError
from roval.models.case import Case, load

# A difference of the first share draws a warning, and one of the second also a clause in the headline.
NOTICEABLE, MATERIAL = 0.005, 0.05


class Valued(Protocol):
    """A valuation of a project, or of some assets."""

    case: Case
    option_value: float

    def __init__(self, case: Case) -> None: ...

    @property
    def error(self) -> float: ...

    def noise(self, *errors: float) -> float: ...


class Decided(Valued, Protocol):
    @property
    def decision(self) -> str: ...


Kind = TypeVar("Kind", bound=Valued)


class Doubt(NamedTuple):
    """A warning about one key.

    `caveat` is a clause for the result's first sentence, if the doubt is large enough.
    """

    key: str
    warning: str
    caveat: str | None = None


def differs(one: float, other: float, errors: float = 0.0) -> bool:
    """Whether two figures differ by enough to warn of, beyond their errors."""
    return abs(one - other) > NOTICEABLE * max(abs(one), abs(other)) + errors


def consequence(valuation: Valued, shift: float, changes_decision: bool) -> str | None:
    """Say what a shift in the value could do, or return None if it is too small for the headline."""
    if changes_decision:
        return "could change the decision"
    value = abs(valuation.option_value)
    if abs(shift) <= MATERIAL * value + valuation.noise():
        return None
    size = f"{abs(shift) / value:.0%}" if abs(shift) < value else f"{abs(shift):.3g}"
    return f"could {'raise' if shift > 0 else 'lower'} the value by {size}"


def which(effect: str | None) -> str:
    return f", which {effect}" if effect else ""


def revalued(valuation: Kind, overrides: Mapping[str, Any]) -> Kind | None:
    """Value the same case with some keys rewritten, or return None if that case is refused."""
    try:
        with np.errstate(all="ignore"):
            return type(valuation)(load(valuation.case.source, (), overrides))
    except InputError:
        return None
