"""The `sensitivity` section: an input's own low and high."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainValidator, WithJsonSchema

from roval.models.formula.parser import NUMBER, read_number

_NUMBER = re.compile(rf"([-+]?)\s*({NUMBER}\s*(%?))")
_FORMS = "two changes, as in [-5%, +20%]; two values, as in [0.06, 0.08]; or two columns of a series"


@dataclass(frozen=True)
class InputRange:
    """An input's two ends, or two changes as shares of it.

    The ends are kept as written, since a column's heading may be a number.
    """

    kind: Literal["changes", "values", "words"]
    ends: tuple[str, str]

    @property
    def numbers(self) -> list[float]:
        matches = [_NUMBER.fullmatch(end) for end in self.ends]
        return [read_number(found[2]) * (-1 if found[1] == "-" else 1) for found in matches if found]

    def __str__(self) -> str:
        return "[{}, {}]".format(*self.ends)


def _kind(end: str) -> Literal["changes", "values", "words"]:
    found = _NUMBER.fullmatch(end)
    if found and found[1] == "+" and not found[3]:
        raise ValueError(f"'{end}' could be a change or a value. Write {end}% or {found[2]}")
    return "words" if not found else "changes" if found[1] and found[3] else "values"


def _range(written: Any) -> InputRange:
    is_pair = isinstance(written, list) and len(written) == 2
    if not is_pair or any(isinstance(end, bool | list | dict | None) for end in written):
        raise ValueError(f"expected [low, high]: {_FORMS}")
    low, high = (str(end).strip().replace("−", "-") for end in written)
    kinds = {_kind(low), _kind(high)}
    if len(kinds) > 1 and "changes" in kinds:
        raise ValueError(
            f"[{low}, {high}] mixes a change with a value. A percentage with a sign is a change, so sign "
            "both, as in [-5%, +20%] or [+0%, +20%]. Write a negative value as a decimal: -0.01"
        )
    found = InputRange("words" if "words" in kinds else kinds.pop(), (low, high))
    if found.kind != "words" and not all(map(math.isfinite, found.numbers)):
        raise ValueError(f"{found} holds a number that is too large")
    if found.kind == "changes" and found.numbers[0] > found.numbers[1]:
        raise ValueError(f"the low end comes first: write [{high}, {low}]")
    return found


def _by_path(written: Any) -> Any:
    """Restate nested keys, which `--set` makes, as dotted paths."""
    if not isinstance(written, dict):
        return written
    flat: dict[str, Any] = {}
    for name, item in written.items():
        is_nested = item and isinstance(item, dict) and not {"low", "high"} & item.keys()
        flat |= {f"{name}.{path}": x for path, x in _by_path(item).items()} if is_nested else {name: item}
    return flat


_PAIR = {"type": "array", "items": {"type": ["number", "string"]}, "minItems": 2, "maxItems": 2}
Range = Annotated[InputRange, PlainValidator(_range), WithJsonSchema(_PAIR)]
ByPath = BeforeValidator(_by_path)
