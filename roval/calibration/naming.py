"""Factor names that a config accepts, from column and file names."""

import re
from collections.abc import Sequence
from pathlib import Path

from roval.errors import Fault, InputError
from roval.reading.series import Reading
from roval.reading.tabular.cells import words
from roval.reading.tabular.value_column import is_price_name

_MOST_WORDS = 3
# Names that formulas already use.
_TAKEN = {"t", "start", "age", "revenue", "pv", "capex", "npv", "pi", "and", "or", "not", "average"}
_FUNCTIONS = {"exp", "log", "sqrt", "abs", "min", "max", "floor", "ceil", "where", "curve", "at_start"}


def factor_names(readings: Sequence[Reading], given: Sequence[str]) -> list[str]:
    if given:
        if len(set(given)) != len(given) or len(given) != len(readings) or not all(map(_is_free, given)):
            message = (
                f"give {len(readings)}, one for each series: all different, of letters, digits and "
                "underscores, and none that formulas already use."
            )
            raise InputError(Fault(message, key="--name"))
        return list(given)
    several_files = len({reading.file for reading in readings}) > 1
    names = [_name(reading, several_files, len(readings) == 1) for reading in readings]
    return [name if names.count(name) == 1 else f"{name}_{place}" for place, name in enumerate(names, 1)]


def identifier(text: str) -> str:
    """A short name from a heading, without the unit in brackets."""
    parts = [words(part) for part in re.split(r"[(\[（].*?[)\]）]", text[:200])]
    name = "_".join(
        [word for word in next(filter(None, parts), []) if f"_{word}".isidentifier()][:_MOST_WORDS]
    )
    return name if _is_free(name) else f"value_{name}".rstrip("_")


def _name(reading: Reading, several_files: bool, alone: bool) -> str:
    if is_price_name(reading.column) and (several_files or alone):
        return identifier(Path(reading.file).stem) if several_files else "price"
    return identifier(reading.column)


def _is_free(name: str) -> bool:
    return name.isidentifier() and name not in _TAKEN | _FUNCTIONS
