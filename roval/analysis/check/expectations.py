"""Reading a config's `expect` entries, with each table spread into one figure to a row."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from roval.analysis.sweep.cases import SCENARIO, scenario_names
from roval.analysis.sweep.ranges import read_setting, tidy
from roval.errors import Fault, InputError
from roval.models.case import Case
from roval.models.config.messages import faults_of
from roval.models.config.sections.expect import Expectation
from roval.models.config.source import Key, Place, Source
from roval.models.config.validation import SECTIONS, settings_in
from roval.models.formula.scope import Scope
from roval.reading.tabular.table_files import Record, read_table, records
from roval.spelling import suggestion

_COLUMNS = [name for name in Expectation.model_fields if name not in ("set", "node", "table", "reasons")]
_NODE = "node."


@dataclass(frozen=True)
class Expected:
    entry: Expectation
    file: str | None
    line: int | None

    @property
    def scenarios(self) -> tuple[str, ...]:
        names = self.entry.scenario or ()
        return (names,) if isinstance(names, str) else tuple(names)

    @property
    def name(self) -> str:
        """Return a figure's name for a reader, such as `Table 2: npv [high, params.price=50]`."""
        entry = self.entry
        settings = [
            f"{path}={tidy(x) if isinstance(x, float) else x}" for path, x in (entry.set | entry.node).items()
        ]
        conditions = ", ".join([*self.scenarios, *settings])
        what = entry.result or f"{entry.solve} for {entry.target}"
        return (
            f"{entry.source + ': ' if entry.source else ''}{what}{f' [{conditions}]' if conditions else ''}"
        )


def scope_of(source: Source, variables: frozenset[str] = frozenset()) -> Scope:
    """Return the scope for formulas that read the config's params and `variables`."""
    return Scope(source.content.get("params") or {}, variables, frozenset(), has_project=False)


def expectations(case: Case) -> list[Expected]:
    found, faults = list[Expected](), list[Fault]()
    for index, entry in enumerate(case.config.expect):
        if entry.table:
            try:
                found += _rows(case.source, entry, entry.table)
            except InputError as error:
                faults += error.faults
        else:
            place = case.source.fault(("expect", str(index)), "")
            found.append(Expected(entry, place.file, place.line))
    if faults:
        raise InputError(faults)
    return found


def _rows(source: Source, defaults: Expectation, name: str) -> list[Expected]:
    table = read_table((source.path.parent if source.path else Path()) / name, is_heading=_is_heading)
    for column, heading in enumerate(table.header):
        if not _is_heading(heading):
            advice = f"{suggestion(heading, _COLUMNS)} A path in the config, or node.NAME, is a column too"
            raise table.error(f"unknown column. {advice}", column)
    rows = records(table)
    places: dict[Key, Place] = {
        ("expect", str(index)): (table.file, row.line) for index, row in enumerate(rows)
    }
    # A row is validated like the config's own entries, so a faulty cell is explained in the same words.
    entries = [_entry(source, defaults, row, table.file) for row in rows]
    content = {"discount": source.content["discount"], "expect": entries}
    try:
        valid = settings_in(content, scope_of(source))
    except ValidationError as error:
        faults = faults_of(error, Source(content, places=places))
        raise InputError(
            replace(each, key=".".join(str(each.key).split(".")[2:])) for each in faults
        ) from None
    return [Expected(entry, table.file, row.line) for entry, row in zip(valid.expect, rows, strict=True)]


def _is_heading(text: str) -> bool:
    return text in _COLUMNS or text.startswith(_NODE) or ("." in text and text.partition(".")[0] in SECTIONS)


def _entry(source: Source, defaults: Expectation, record: Record, file: str) -> dict[str, Any]:
    """Lay a row's cells over the defaults of its table. An empty cell leaves the default."""
    entry = defaults.model_dump(exclude_unset=True, exclude={"table", "reasons"})
    for column, cell in record.values.items():
        if cell is None:
            continue
        setting = tidy(cell) if isinstance(cell, float) else cell
        if column.startswith(_NODE):
            entry.setdefault("node", {})[column.removeprefix(_NODE)] = setting
        elif column not in _COLUMNS:
            entry.setdefault("set", {})[column] = (
                read_setting(cell, file) if isinstance(cell, str) else setting
            )
        elif column == SCENARIO:
            entry[column] = scenario_names(source, setting)
        elif column == "why":
            entry[column] = defaults.reasons.get(str(setting), setting)
        else:
            entry[column] = None if column == "value" and cell == "null" else setting
    return entry
