"""The report's tables: those of the terminal, the scenarios, and the assumptions."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from rich.console import RenderableType
from rich.table import Table as TerminalTable

from roval.analysis.inputs import locate
from roval.analysis.report.outcomes import Outcome
from roval.analysis.report.valuations import ReportValuations
from roval.models.case import Case
from roval.models.config.traversal import resolved
from roval.outputs.files.run_files import file_names, versions
from roval.outputs.numbers import Money, level, money
from roval.outputs.plots.scenarios import THIS_CASE
from roval.outputs.plots.value_lines import decision_text
from roval.valuation.result import Result

_LINK = re.compile(r"assets\.[^.]+\.(after|replaces)\.\d+")
_ASSUMED = (
    "series", "factors", "correlations", "discount", "horizon", "params", "dispatch", "budget", "tax",
    "project", "assets", "financing", "choices", "options", "decisions",
)  # fmt: skip


@dataclass(frozen=True)
class HtmlTable:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the rest are figures
    title: str = ""


def from_terminal(section: Iterable[RenderableType]) -> Iterator[HtmlTable | str]:
    """Copy the figures and notes that `roval value` prints, so that the two cannot disagree."""
    for part in section:
        if isinstance(part, TerminalTable):
            cells = [[str(cell) for cell in column.cells] for column in part.columns]
            yield HtmlTable(
                [str(column.header) for column in part.columns],
                list(zip(*cells, strict=True)),
                sum(column.justify == "left" for column in part.columns),
            )
        else:
            yield str(part)


def scenario_table(valuations: ReportValuations) -> Iterator[HtmlTable | str]:
    if not valuations.scenarios:
        return
    result, rows = valuations.result, []
    config, cases = result.case.config, [(THIS_CASE, Outcome.of(result)), *valuations.scenarios.items()]
    largest = max(abs(outcome.option_value or 0.0) for _, outcome in cases)
    for index, (name, outcome) in enumerate(cases):
        changes = config.scenarios[name] if index else {}
        lines = [name, *(f"{path} = {as_written(setting)}" for path, setting in changes.items())]
        if outcome.option_value is None:
            rows.append(["\n".join([*lines, f"Not valued: {outcome.refused}"]), "", ""])
            continue
        # One scale for the whole column, or a small figure could pass for a large one.
        unit = Money.fitting(largest, outcome.currency, outcome.error or 0.0)
        figure = (unit.figure if outcome.currency == config.currency else unit.text)(outcome.option_value)
        error = f"\n± {level(outcome.error / unit.scale, 2)}" if outcome.error else ""
        decision = f"{decision_text(result.case.plan, outcome.decision)}\n{outcome.engine}"
        rows.append(["\n".join(lines), decision, figure + error])
    yield HtmlTable(
        ["Scenario", "Today\nengine", f"Option value\n{Money.fitting(largest, config.currency).unit}"],
        rows,
        2,
    )
    if result.case.overrides:
        yield "The settings at the top of this report apply after each scenario, and win over it."
    for name, outcome in valuations.scenarios.items():
        yield from (f"Warning in {name}: {text}" for text in outcome.warnings if text not in result.warnings)


def as_written(setting: object) -> str:
    """Return a setting in YAML's one-line form."""
    if isinstance(setting, dict):
        return f"{{{', '.join(f'{name}: {as_written(item)}' for name, item in setting.items())}}}"
    if isinstance(setting, list):
        return f"[{', '.join(map(as_written, setting))}]"
    return "null" if setting is None else str(setting)


def assumptions(case: Case) -> Iterator[HtmlTable]:
    """List every input, defaults included, with the formula that gave it below its value."""
    inputs = resolved(case.config)
    for schedule in (f"{asset.key}.tax.depreciation.schedule" for asset in case.plan.assets):
        # A named schedule, such as macrs_5, is shown by its name, as its shares were never written.
        if isinstance(named := locate(case, schedule)[1], str):
            inputs = dict((schedule, named) if y.startswith(schedule) else (y, x) for y, x in inputs.items())
    for section, heading in _sections(case):
        rows = [
            [
                path.removeprefix(f"{section}."),
                value if _LINK.fullmatch(path) else _assumption(value, locate(case, path)[1]),
            ]
            for path, value in inputs.items()
            if path.startswith(f"{section}.")
        ]
        if section == "correlations":
            rows = [[f"{a} and {b}", level(rho, 6)] for a, b, rho in case.config.correlations]
        if rows:
            yield HtmlTable([heading, ""], _with_lists_joined(rows), 2)


def _sections(case: Case) -> Iterator[tuple[str, str]]:
    """Yield the key and the heading of each table of assumptions. Every asset has a table of its own."""
    for section in _ASSUMED:
        if section == "assets":
            yield from ((asset.key, f"Asset {asset.name}") for asset in case.plan.assets if asset.name)
        else:
            yield section, section.capitalize()


def _with_lists_joined(rows: list[list[str]]) -> list[list[str]]:
    """Join each list of numbers, such as a schedule, so that it takes one row."""
    joined = defaultdict(list)
    for path, text in rows:
        is_item = re.fullmatch(r".*\b(schedule|spending|probabilities|values|after|replaces)\.\d{1,3}", path)
        joined[path.rpartition(".")[0] if is_item else path].append(text.split("\n")[0] if is_item else text)
    return [[path, ", ".join(texts)] for path, texts in joined.items()]


def _assumption(value: object, written: object) -> str:
    text = level(value, 7) if isinstance(value, float) else str(value)
    if written is None:
        return f"{text} (by default)"
    is_formula = isinstance(value, float) and any(sign in str(written)[1:] for sign in "*/^(+-")
    is_name = isinstance(value, float) and str(written).isidentifier()
    return f"{text}\n= {written}" if is_formula or is_name else text


def provenance(result: Result) -> HtmlTable:
    path = result.case.source.path
    installed = versions() | {"matplotlib": version("matplotlib")}
    rows = [
        *([["Config", path.name]] if path else []),
        *(["Data file", name] for name in file_names(result.case)),
        ["Engine", f"{result.engine}\n{result.method}"],
        ["Error", money(result.error, result.case.config.currency, digits=2) if result.error else "0"],
        ["Versions", ", ".join(f"{name} {number}" for name, number in installed.items() if number)],
    ]
    return HtmlTable(["This run", ""], rows, 2)
