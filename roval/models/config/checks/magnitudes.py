"""Finding the number that is to blame when arithmetic overflows.

No size is refused beforehand, because a cost or a limit of 1e300 is a fair way to write "never".
"""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from roval.models.formula.parser import FormulaError
from roval.models.formula.scope import Scope

_NUMBER = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_NO_ARITHMETIC = re.compile(
    r"name|description|source|currency|scenarios|sensitivity|expect|engine\.seed|series\.[^.]+\.(?!values|scale).*"
)
_IN_AN_EXPONENT = re.compile(
    r"factors\.[^.]+\.(volatility|drift|speed|rate|up|jumps\.\w+)|(.*\.)?discount\.rate|financing\..*rate"
)
# The powers of ten from which a number is absurd. A rate is absurd sooner, because it is exponentiated.
_MOST_DIGITS, _MOST_DIGITS_OF_A_RATE = 15, 3


def most_absurd(content: Mapping[str, Any]) -> tuple[tuple[str, ...], str] | None:
    """Return the key of the number furthest from any real use and what is amiss, or None if none is."""
    params = content.get("params")
    scope = Scope(params if isinstance(params, dict) else {}, frozenset(), frozenset(), has_project=False)
    found = [
        (excess, key, number)
        for key, text in _scalars(content, ())
        for number in _numbers(text, scope)
        if (excess := _excess(".".join(key), number)) >= 1
    ]
    if not found:
        return None
    _, key, number = max(found)
    size = "large" if abs(number) > 1 else "close to 0"
    return key, f"{number:g} is too {size} to compute with. Check its digits and its unit"


def _scalars(value: Any, key: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    if _NO_ARITHMETIC.fullmatch(".".join(key)):
        return
    if isinstance(value, Mapping | list):
        for name, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _scalars(item, (*key, str(name)))
    else:
        yield key, str(value)


def _numbers(text: str, scope: Scope) -> list[float]:
    """Return a constant's value, or else the numbers that are written in the formula."""
    with suppress(FormulaError):
        if (node := scope.resolve(text).node).is_number:
            return [node.value]
    return [float(number) for number in _NUMBER.findall(text)]


def _excess(key: str, number: float) -> float:
    """Return a number's power of ten, as a multiple of the power at which it becomes absurd."""
    digits = math.log10(abs(number)) if number else 0.0
    is_large_rate = digits > 0 and _IN_AN_EXPONENT.fullmatch(key)
    return abs(digits) / (_MOST_DIGITS_OF_A_RATE if is_large_rate else _MOST_DIGITS)
