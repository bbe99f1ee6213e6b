"""What the report holds, in order. A part that does not apply is left out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from roval.analysis.report.valuations import ReportValuations
from roval.outputs.numbers import Money, level
from roval.outputs.plots.cashflows import cashflow_chart
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.distribution import distribution_chart
from roval.outputs.plots.factor_value import factor_value_chart
from roval.outputs.plots.scenarios import scenarios_chart
from roval.outputs.plots.timing import timing_chart
from roval.outputs.plots.tornado import tornado_chart
from roval.outputs.plots.tree import tree_chart
from roval.outputs.plots.triggers import other_trigger_charts, trigger_charts
from roval.outputs.plots.waterfall import states_chart, waterfall_chart
from roval.outputs.report.tables import Table, assumptions, from_terminal, provenance, scenario_table
from roval.outputs.terminal.value import Sections

_MEANING_OF_ERROR = (
    "The error is that of the arithmetic alone. It says nothing of how right the assumptions are, "
    "which matters far more."
)
Block = Chart | Table | str


@dataclass(frozen=True)
class Part:
    name: str  # for links and styles
    heading: str
    blocks: Sequence[Block]


def parts_of(valuations: ReportValuations) -> list[Part]:
    result, terminal = valuations.result, Sections(valuations.result)
    sensitivity = valuations.sensitivity
    has_effects = any(effect.option_value_swing for effect in sensitivity.effects)
    parts = [
        _part(
            "worth",
            "What it is worth",
            from_terminal(terminal.values()),
            [waterfall_chart(result), states_chart(result)],
            from_terminal(terminal.options()),
            [distribution_chart(result)],
            from_terminal(terminal.distribution()),
        ),
        _part(
            "when",
            "When to act",
            _triggers(valuations),
            from_terminal(terminal.thresholds()),
            from_terminal(terminal.choices()),
            [timing_chart(result)],
            from_terminal(terminal.actions()),
            [tree_chart(result)],
        ),
        _part(
            "drivers",
            "What moves the value",
            [_sketched(factor_value_chart(valuations), valuations)],
            [_sketched(tornado_chart(sensitivity), valuations) if has_effects else None],
        ),
        _part(
            "cash",
            "Cash flows",
            [cashflow_chart(result)],
            from_terminal(terminal.metrics()),
            from_terminal(terminal.financing()),
        ),
        _part("scenarios", "Scenarios", [scenarios_chart(valuations)], scenario_table(valuations)),
        _part("assumptions", "Assumptions", assumptions(result.case)),
        _part("method", "Method", [provenance(result), _MEANING_OF_ERROR]),
    ]
    return [part for part in parts if part.blocks]


def _part(name: str, heading: str, *groups: Iterable[Block | None]) -> Part:
    return Part(name, heading, [block for group in groups for block in group if block])


def _triggers(valuations: ReportValuations) -> list[Chart]:
    if not valuations.factor:
        return []
    return [
        *trigger_charts(valuations.result, valuations.factor),
        *other_trigger_charts(valuations.result, valuations.factor),
    ]


def _sketched(chart: Chart | None, valuations: ReportValuations) -> Chart | None:
    """With a note, if the valuations behind it are coarser than the headline's."""
    if not chart or not valuations.coarser:
        return chart
    base = valuations.sensitivity
    settings = " and ".join(f"{path} = {level(setting)}" for path, setting in valuations.coarser.items())
    unit = Money.fitting(base.option_value, base.case.config.currency, base.error)
    worth = f"{unit.text(base.option_value)} (± {level(base.error / unit.scale, 2)})"
    note = f"For speed this is valued with {settings}, which gives {worth} for the case as it stands."
    return replace(chart, note=f"{chart.note} {note}".strip())
