"""What roval requires of the inputs, as conditions on their cells."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from roval.models.config.processes.factor import PositiveFactor
from roval.outputs.files.workbook.expression import Expression, is_a_number, is_near, operate
from roval.outputs.files.workbook.inputs import Inputs
from roval.outputs.files.workbook.sheet import SINGLE, Sheet

_SIGNS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}
Condition = tuple[str, str, Expression]  # the key, the rule in words, and its test


def conditions(inputs: Inputs, live: frozenset[str], sheet: Sheet) -> Iterator[Condition]:
    for key in inputs.values:
        if key in live:  # an empty cell would be read as 0, and MIN would pass over text
            yield key, "is a number", is_a_number(inputs[key])
    yield from _of_section(inputs.config, "", inputs, live, sheet)


def _of_section(
    section: Any, path: str, inputs: Inputs, live: frozenset[str], sheet: Sheet
) -> Iterator[Condition]:
    if isinstance(section, dict | list):
        for name, item in section.items() if isinstance(section, dict) else enumerate(section):
            yield from _of_section(item, f"{path}{name}.", inputs, live, sheet)
    for name, field in type(section).model_fields.items() if isinstance(section, BaseModel) else ():
        key, value = path + name, getattr(section, name, None)
        if key in live:
            limits = [
                (sign, getattr(x, word))
                for x in field.metadata
                for word, sign in _SIGNS.items()
                if hasattr(x, word)
            ]
            limits += [(">", 0)] * (
                isinstance(section, PositiveFactor) and name in ("initial", "today", "mean")
            )
            yield from (
                (key, f"is {sign} {limit}", operate(sign, inputs[key], limit)) for sign, limit in limits
            )
        elif name in ("spending", "probabilities", "schedule") and f"{key}.0" in live:
            shares = [inputs[f"{key}.{index}"] for index in range(len(value or ()))]
            total = sheet.total(shares, SINGLE)
            if name == "schedule":
                yield key, "adds up to at most 1", operate("<=", total, 1.001)
            else:
                yield key, "adds up to 1", is_near(total, 1, 1e-6)
            yield from ((f"{key}.{index}", "is >= 0", operate(">=", x, 0)) for index, x in enumerate(shares))
        elif name not in ("scenarios", "expect"):
            yield from _of_section(value, f"{key}.", inputs, live, sheet)
