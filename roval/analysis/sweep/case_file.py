"""A file of cases, as people keep it: headings in any letter case, and totals among the rows."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from roval.analysis.sweep.ranges import read_setting, tidy
from roval.analysis.variant import Changes
from roval.errors import Fault, InputError
from roval.models.config.validation import SECTIONS
from roval.reading.tabular.summaries import (
    Figures,
    is_statistic,
    names_a_summary,
    names_a_total,
    says_only_total,
    summed_columns,
)
from roval.reading.tabular.table import Table
from roval.reading.tabular.table_files import Record, read_table, records


class CaseFile(NamedTuple):
    headings: tuple[str, ...]
    cases: tuple[Changes, ...]
    warnings: tuple[str, ...]


def read_cases(file: Path, config: Mapping[str, Any], labels: tuple[str, ...], scenario: str) -> CaseFile:
    """Read the cases. Headings take the spelling of `config`'s keys, and an empty cell changes nothing."""
    known = {**dict.fromkeys((*SECTIONS, scenario, *labels)), **config}

    def is_heading(text: str) -> bool:
        return text.partition(".")[0].casefold() in known

    table = read_table(file, is_heading=is_heading)
    paths = tuple(_as_spelled_in(known, heading) for heading in table.header)
    for column, path in enumerate(paths):
        if not is_heading(path):
            message = (
                f"is not a path in the config, as params.{path} might be. A column of names is headed case"
            )
            raise table.error(message, column)
        if paths.index(path) < column:
            raise table.error(f"is the same as {table.header[paths.index(path)]!r}. Remove one", column)
    rows, warnings = _without_summaries(table, records(replace(table, header=paths)), labels)
    cases = tuple(
        {
            path: tidy(cell)
            if isinstance(cell, float)
            else cell
            if path in labels
            else read_setting(cell, str(file))
            for path, cell in row.values.items()
            if cell is not None
        }
        for row in rows
    )
    return CaseFile(paths, cases, tuple(warnings))


def _as_spelled_in(keys: Any, path: str) -> str:
    """Return a heading as the config spells it. An exact match stays, as params may differ only in case."""
    parts = []
    for part in path.split("."):
        if isinstance(keys, list | tuple):
            keys = {str(index): each for index, each in enumerate(keys)}
        keys = dict(keys) if isinstance(keys, Mapping | BaseModel) else {}
        alike = [key for key in keys if str(key).casefold() == part.casefold()]
        parts.append(str(alike[0]) if len(alike) == 1 else part)
        keys = keys.get(parts[-1])
    return ".".join(parts)


def _without_summaries(
    table: Table, rows: list[Record], labels: tuple[str, ...]
) -> tuple[list[Record], list[str]]:
    """Drop the rows that sum up the others. A name is not enough, as Average may be a case of its own."""
    figures = {row.line: _figures(row, labels) for row in rows}
    names = {row.line: _name(row, labels) for row in rows}
    suspects = {line for line, name in names.items() if names_a_summary(name)}
    plain = [line for line in names if line not in suspects]
    reasons: dict[int, str] = {}
    for line in sorted(suspects):
        name, own = names[line], figures[line]
        everything = [figures[other] for other in plain]
        before = max((other for other in reasons if other < line), default=0)
        after = min((other for other in suspects if other > line), default=rows[-1].line + 1)
        sections = [
            [figures[i] for i in plain if low < i < high] for low, high in ((before, line), (line, after))
        ]
        if names_a_total(name):
            fewest = 1 if says_only_total(name) else 2
            if not own or any(
                len(part) >= fewest and summed_columns(own, part) for part in (everything, *sections)
            ):
                reasons[line] = f"{name!r} is a total"
            elif says_only_total(name):
                message = (
                    f"{name!r} is not the sum of the other rows. Remove it, or rename it if it is a case"
                )
                raise InputError(Fault(message, table.file, line))
        elif plain and line > plain[-1] and is_statistic(name, own, everything):
            reasons[line] = f"{name!r} sums up the rows above it"
    warnings = [
        f"{table.file}:{line}: {why}, so it is left out. Rename it if it is a case"
        for line, why in reasons.items()
    ]
    kept = [row for row in rows if row.line not in reasons]
    if len(kept) > 2 and not names[last := kept[-1].line]:
        summed = summed_columns(figures[last], [figures[row.line] for row in kept[:-1]], rounding=1e-9)
        if summed and all(names[row.line] for row in kept[:-1]):
            kept.pop()
            warnings.append(
                f"{table.file}:{last}: this row has no name and sums the others, so it is left out"
            )
        elif summed > 1:
            warnings.append(
                f"{table.file}:{last}: this row is the sum of those above it. Remove it if it is no case"
            )
    return kept, warnings


def _figures(row: Record, labels: tuple[str, ...]) -> Figures:
    return {path: cell for path, cell in row.values.items() if isinstance(cell, float) and path not in labels}


def _name(row: Record, labels: tuple[str, ...]) -> str:
    """Return a row's name. Without a column of names, a total's label stands in the first column."""
    cells = [row.values[path] for path in labels if row.values.get(path) is not None]
    first = next(iter(row.values.values()))
    if not cells and isinstance(first, str) and says_only_total(first):
        return first
    return " ".join(map(str, cells))
