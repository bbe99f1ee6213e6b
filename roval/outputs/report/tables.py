"""The report's tables: those of the terminal, the scenarios, and the assumptions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from rich.console import RenderableType
from rich.table import Table as TerminalTable

from roval.analysis.dossier import Dossier
from roval.analysis.inputs import locate
from roval.analysis.outcomes import Outcome
from roval.engines.result import Result
from roval.models.config.load import Case
from roval.models.config.traversal import resolved
from roval.outputs.numbers import Money, level
from roval.outputs.plots.scenarios import THIS_CASE
from roval.outputs.run_record import versions

_ASSUMED = (
    "factors",
    "correlations",
    "discount",
    "horizon",
    "params",
    "project",
    "choices",
    "options",
    "decisions",
)


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the rest are figures


def from_terminal(section: Iterable[RenderableType]) -> Iterator[Table | str]:
    """The very figures and notes that `roval value` prints, so that the two cannot disagree."""
    for part in section:
        if isinstance(part, TerminalTable):
            cells = [[str(cell) for cell in column.cells] for column in part.columns]
            yield Table(
                [str(column.header) for column in part.columns],
                list(zip(*cells, strict=True)),
                sum(column.justify == "left" for column in part.columns),
            )
        else:
            yield str(part)


def scenario_table(dossier: Dossier) -> Iterator[Table | str]:
    if not dossier.scenarios:
        return
    result, rows = dossier.result, []
    cases = [(THIS_CASE, Outcome.of(result)), *dossier.scenarios.items()]
    for index, (name, outcome) in enumerate(cases):
        changes = result.case.config.scenarios[name] if index else {}
        lines = [name, *(f"{path} = {as_written(setting)}" for path, setting in changes.items())]
        if outcome.option_value is None:
            rows.append(["\n".join(lines), f"Not valued: {outcome.refused}", ""])
            continue
        error = outcome.error or 0.0
        unit = Money.fitting(outcome.option_value, outcome.currency, error, digits=4)
        figures = [unit.text(outcome.option_value), *[f"± {level(error / unit.scale, 2)}"] * bool(error)]
        rows.append(["\n".join(lines), f"{outcome.decision}\n{outcome.engine}", "\n".join(figures)])
    yield Table(["Scenario", "Today\nEngine", "Option value\n± error"], rows, 2)
    if result.case.overrides:
        yield "The settings at the top of this report apply after each scenario, and win over it."
    for name, outcome in dossier.scenarios.items():
        yield from (f"Warning in {name}: {text}" for text in outcome.warnings if text not in result.warnings)


def as_written(setting: object) -> str:
    """A setting in YAML's one-line form."""
    if isinstance(setting, dict):
        return f"{{{', '.join(f'{name}: {as_written(item)}' for name, item in setting.items())}}}"
    if isinstance(setting, list):
        return f"[{', '.join(map(as_written, setting))}]"
    return "null" if setting is None else str(setting)


def assumptions(case: Case) -> Iterator[Table]:
    """Every input, defaults included; below a value, the formula that gave it."""
    inputs = resolved(case.config)
    for section in _ASSUMED:
        rows = [
            [path.partition(".")[2], _assumption(value, locate(case, path)[1])]
            for path, value in inputs.items()
            if path.startswith(f"{section}.")
        ]
        if section == "correlations":
            rows = [[f"{a} and {b}", level(rho, 6)] for a, b, rho in case.config.correlations]
        if rows:
            yield Table([section.capitalize(), ""], rows, 2)


def _assumption(value: object, written: object) -> str:
    text = level(value, 7) if isinstance(value, float) else str(value)
    if written is None:
        return f"{text}\nby default"
    is_formula = isinstance(value, float) and any(sign in str(written)[1:] for sign in "*/^(+-")
    is_name = isinstance(value, float) and str(written).isidentifier()
    return f"{text}\n= {written}" if is_formula or is_name else text


def provenance(result: Result) -> Table:
    path = result.case.source.path
    installed = versions() | {"matplotlib": version("matplotlib")}
    rows = [
        *([["Config", path.name]] if path else []),
        ["Engine", f"{result.engine}\n{result.method}"],
        ["Error", f"{level(result.error, 2)} {result.case.config.currency or ''}".strip()],
        ["Versions", ", ".join(f"{name} {number}" for name, number in installed.items() if number)],
    ]
    return Table(["This run", ""], rows, 2)
