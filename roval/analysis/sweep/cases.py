"""The cases of a sweep: each row of a table, combined with every point of a grid."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from roval.analysis.inputs import locate
from roval.analysis.sweep.ranges import MOST_CASES, Values, read_values
from roval.analysis.variant import Changes, Variant
from roval.errors import Fault, InputError
from roval.models.case import Case
from roval.models.config.overrides import plain
from roval.models.config.source import Source
from roval.valuation.solving.engine_fit import fitting_engines

SCENARIO = "scenario"
LABELS = ("case", "label")  # columns that are copied to the results and change nothing
_VALUES_TRIED = 50

Variations = Mapping[str, str | Iterable[Any]]
Cases = str | os.PathLike[str] | Iterable[Changes]


@dataclass(frozen=True)
class CaseList:
    paths: tuple[str, ...]
    table: tuple[Changes, ...]
    grid: Mapping[str, Values]
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, vary: Variations, cases: Cases | None, variant: Variant) -> "CaseList":
        grid = {path: _values(path, values) for path, values in vary.items()}
        warnings: tuple[str, ...] = ()
        if isinstance(cases, str | os.PathLike):
            from roval.analysis.sweep.case_file import read_cases

            headings, table, warnings = read_cases(Path(cases), vars(variant.load().config), LABELS, SCENARIO)
        else:
            table = ({},) if cases is None else tuple(plain(case) for case in cases)
            headings = tuple({path: None for case in table for path in case})
        case_list = cls((*headings, *grid), table, grid, warnings)
        if not case_list.paths or not case_list.count:
            raise InputError(Fault("there is nothing to sweep. Give --vary PATH=A,B,C or --cases FILE"))
        if case_list.count > MOST_CASES:
            message = f"{case_list.count:,} cases pass the limit of {MOST_CASES:,}. Take fewer values"
            raise InputError(Fault(message, key="--vary"))
        for path in grid.keys() & headings:
            raise InputError(
                Fault("is a column of the cases too. Give it in one place", key=f"--vary {path}")
            )
        if "engine" in case_list.paths:
            raise InputError(Fault("is the name of a result. Vary engine.method instead", key="engine"))
        return case_list

    @property
    def count(self) -> int:
        return len(self.table) * math.prod(map(len, self.grid.values()))

    def cases(self, start: int = 0) -> Iterator[Changes]:
        """Yield the cases from number `start` on. The last path changes fastest."""
        for index in range(start, self.count):
            row, point = index, []
            for path, values in reversed(list(self.grid.items())):
                row, position = divmod(row, len(values))
                point.append((path, values[position]))
            yield {**self.table[row], **dict(reversed(point))}

    def check(self, variant: Variant) -> Case:
        """Load the base case, and refuse what would fail every case: a bad config or an unknown path."""
        base = variant.load()
        _require_one_valid(variant, [{}, *islice(self.cases(), _VALUES_TRIED)])
        for path in self.paths:
            if path == SCENARIO:
                for name in self._taken_by(path):
                    applied(variant, {path: name}).load()
            elif path not in LABELS and locate(base, path)[1] is None:
                alone = [{path: setting} for setting in islice(self._taken_by(path), _VALUES_TRIED)]
                together = (case for case in islice(self.cases(), 1000) if path in case)
                _require_one_valid(variant, [*alone, *islice(together, _VALUES_TRIED)], must_fit=False)
        return base

    def _taken_by(self, path: str) -> Iterable[Any]:
        if path in self.grid:
            return self.grid[path]
        return {repr(case[path]): case[path] for case in self.table if path in case}.values()


def applied(variant: Variant, case: Changes) -> Variant:
    changes = {path: setting for path, setting in case.items() if path not in (SCENARIO, *LABELS)}
    return variant.changed(changes, scenario_names(variant.source, case.get(SCENARIO)))


def scenario_names(source: Source, cell: Any) -> list[str]:
    """Return the scenarios that a cell names: one, several joined by +, or `base` for none."""
    written, defined = str(cell), source.content.get("scenarios") or {}
    names = [written] if written in defined else [name.strip() for name in written.split("+")]
    spelled = {str(name).casefold(): name for name in ("base", *defined)}
    names = [name if name in defined else spelled.get(name.casefold(), name) for name in names]
    return [] if cell is None else [name for name in names if name in defined or name != "base"]


def _require_one_valid(variant: Variant, cases: list[Changes], must_fit: bool = True) -> None:
    errors = []
    for case in cases:
        try:
            loaded = applied(variant, case).load()
            if must_fit:
                fitting_engines(loaded)
            return
        except InputError as error:
            errors.append(error)
    if errors:
        raise errors[0]


def _values(path: str, values: str | Iterable[Any]) -> Values:
    if isinstance(values, str):
        return read_values(path, values)
    if not isinstance(values, Iterable) or isinstance(values, Mapping):
        raise InputError(Fault("give a list of values, or a text such as '40:60:5'", key=path))
    return tuple(map(plain, islice(values, MOST_CASES + 1)))
