"""The values that `--vary` lists: `A,B,C`, `FROM:TO:STEP`, or a mix of both."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from roval.errors import Fault, InputError
from roval.models.config.yaml_reader import read_value

MOST_CASES = 10_000_000
_NUMBER = re.compile(r"([+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)\s*(%?)")
_DIGIT_GROUP = re.compile(r"0\d\d?(\.\d*)?")


@dataclass(frozen=True)
class Steps:
    """A range, in decimal arithmetic so that 0.1:0.3:0.1 ends on 0.3. It is never held as a list."""

    first: Decimal
    step: Decimal
    count: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> float:
        return tidy(float(self.first + index * self.step))

    def __iter__(self) -> Iterator[float]:
        return map(self.__getitem__, range(self.count))


Values = Steps | tuple[Any, ...]


def read_decimal(text: str) -> Decimal | None:
    """A number as people type it, such as 1.5e9, 100_000 or 5%. None for anything else."""
    match = _NUMBER.fullmatch(text.strip())
    return Decimal(match[1]).scaleb(-2 if match[2] else 0) if match else None


def read_number(text: str, flag: str) -> float:
    number = read_decimal(text)
    if number is None:
        raise InputError(Fault(f"'{text}' is not a number. Write it as 0.05, 5% or 1.5e9", key=flag))
    return float(number)


def tidy(number: float) -> float:
    """1700 for 1700.0."""
    return int(number) if abs(number) < 1e15 and number == int(number) else number


def read_setting(text: str, origin: str) -> Any:
    """Read a value as `--set` does, but give a plain number as one, so that it can be plotted."""
    if re.fullmatch("[0-9]{1,40}", text):
        return int(text)  # a float would drop the last digits of a long seed
    number = read_decimal(text)
    return read_value(text, origin) if number is None else tidy(float(number))


def read_variations(texts: Iterable[str]) -> dict[str, str]:
    """The text after PATH=, by path."""
    variations: dict[str, str] = {}
    for text in texts:
        path, _, values = (part.strip() for part in text.partition("="))
        if not path or not values:
            raise InputError(Fault(f"write '{text}' as PATH=A,B,C or PATH=FROM:TO:STEP", key="--vary"))
        if path in variations:
            raise _refusal(path, "is varied twice. List all its values in one --vary")
        variations[path] = values
    return variations


def read_values(path: str, text: str) -> Values:
    items, values = _split(path, text, ","), list[Any]()
    for item in items:
        if not item:
            raise _refusal(path, f"'{text}' has an empty value. Remove the extra comma")
        if len(items) > 1 and _DIGIT_GROUP.fullmatch(item):
            raise _refusal(path, f"commas separate the values in '{text}'. Write 1000 or 1_000, and 0.05")
        parts = _split(path, item, ":")
        if len(parts) == 1:
            values.append(read_setting(item, "--vary"))
        elif len(items) == 1:
            return _steps(path, parts, MOST_CASES)
        else:
            values += _steps(path, parts, MOST_CASES - len(values))
    return tuple(values)


def _steps(path: str, parts: list[str], most: int) -> Steps:
    text, numbers = ":".join(parts), [read_decimal(part) for part in parts]
    if len(numbers) != 3 or None in numbers:
        raise _refusal(path, f"'{text}' is not a range. Write three numbers, FROM:TO:STEP, as in 40:60:5")
    first, last, step = (number for number in numbers if number is not None)
    if len({part.endswith("%") for part, number in zip(parts, numbers, strict=True) if number}) > 1:
        raise _refusal(path, f"'{text}' mixes percentages and plain numbers. Write all three alike")
    if step == 0 or (step < 0 and last > first):
        raise _refusal(path, f"steps of {parts[2]} never lead from {parts[0]} to {parts[1]}")
    if last != first and abs(step) > abs(last - first):
        raise _refusal(path, f"the step in '{text}' is longer than the range. The order is FROM:TO:STEP")
    count = int(abs((last - first) / step)) + 1
    if count > most:
        raise _refusal(path, f"'{text}' passes the limit of {MOST_CASES:,} cases. Take a longer step")
    return Steps(first, abs(step) if last >= first else -abs(step), count)


def _split(path: str, text: str, separator: str) -> list[str]:
    """Cut at each separator that stands outside all brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    if depth:
        raise _refusal(path, f"the brackets in '{text}' do not match")
    return [part.strip() for part in parts]


def _refusal(path: str, message: str) -> InputError:
    return InputError(Fault(message, key=f"--vary {path}"))
