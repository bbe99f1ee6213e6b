"""What the report holds, in order. A part that does not apply is left out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from roval.analysis.report.assets import lowest_covers, owners_in, planned_assets
from roval.analysis.report.valuations import ReportValuations
from roval.models.formula import tree
from roval.outputs.asset_wording import named
from roval.outputs.numbers import Money, level
from roval.outputs.plots.cashflows import cashflow_chart, lives_chart
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.cover import cover_chart
from roval.outputs.plots.dispatch import dispatch_charts
from roval.outputs.plots.factor_value import factor_value_chart
from roval.outputs.plots.lifetimes import lifetime_charts
from roval.outputs.plots.prices import price_chart
from roval.outputs.plots.risk import risk_chart
from roval.outputs.plots.scenarios import scenarios_chart
from roval.outputs.plots.stock_charts import policy_charts, stock_fan_charts
from roval.outputs.plots.timing import timing_chart
from roval.outputs.plots.tornado import tornado_chart
from roval.outputs.plots.tree import tree_chart
from roval.outputs.plots.waterfall import states_chart, waterfall_chart
from roval.outputs.report.asset_overview import all_assets
from roval.outputs.report.asset_totals import asset_totals
from roval.outputs.report.first_page import author_notes, comparable, is_uncertain
from roval.outputs.report.html_tables import HtmlTable, assumptions, from_terminal, provenance, scenario_table
from roval.outputs.report.left_out import left_out_table
from roval.outputs.report.likely_triggers import likely_triggers
from roval.outputs.report.unknowns import stage_table, unknowns_table
from roval.outputs.report.yearly import debt_table, lives_table, plan_table
from roval.outputs.sensitivity_wording import telling_effects
from roval.outputs.terminal.risk import risk_sections
from roval.outputs.terminal.value import Sections

_MEANING_OF_ERROR = (
    "The error is that of the arithmetic alone. It says nothing of how right the assumptions are, "
    "which matters far more."
)
_MOST_NOTES = 5
_MOST_LOANS = 12
Block = Chart | HtmlTable | str


@dataclass(frozen=True)
class Part:
    name: str  # for links and styles
    heading: str
    blocks: Sequence[Block]


def parts_of(valuations: ReportValuations) -> list[Part]:
    result, terminal = valuations.result, Sections(valuations.result)
    plan = result.case.plan
    has_outlay = plan.asset and plan.asset.capex.node is not tree.ZERO
    # A stock that is traded does not stay at today's level, so a line for that level would mislead.
    is_traded = any(action.amount is not None for action in (result.actions or {}).values())
    lifetimes = lifetime_charts(result, valuations.risk) if valuations.risk else []
    parts = [
        _part("assets", "The assets", all_assets(result), lifetimes),
        _part("risk", "What can go wrong", _risk(valuations)),
        _part("prices", "What is uncertain", [price_chart(result)], unknowns_table(result)),
        _part(
            "cash",
            "Cash flows",
            _cash(valuations),
            # With no outlay of its own, a project has no return to speak of.
            from_terminal(terminal.metrics() if has_outlay or not plan.has_own_states else ()),
        ),
        _part("dispatch", "Dispatch", from_terminal(terminal.dispatch()), dispatch_charts(result)),
        _part("debt", "Debt cover" if lowest_covers(result) else "Financing", _debt(valuations, terminal)),
        _part(
            "worth",
            "What it is worth",
            from_terminal(terminal.values()),
            [waterfall_chart(result), states_chart(result)],
            from_terminal(terminal.options()),
            stage_table(result),
        ),
        _part(
            "when",
            "When to act",
            policy_charts(result, valuations.factor) if valuations.factor else [],
            from_terminal(terminal.stock_triggers()),
            [] if is_traded else likely_triggers(result, valuations.factor),
            from_terminal(terminal.thresholds()),
            from_terminal(terminal.choices()),
            [timing_chart(result)],
            from_terminal(terminal.actions()),
            [tree_chart(result)],
        ),
        _part("stocks", "Stocks", stock_fan_charts(result)),
        _part("drivers", "What moves the value", _drivers(valuations)),
        _part("scenarios", "Scenarios", [scenarios_chart(valuations)], scenario_table(valuations)),
        _part("assumptions", "Assumptions", assumptions(result.case)),
        _part("method", "Method", [provenance(result), _MEANING_OF_ERROR]),
        _part("notes", "Notes to the config's author", author_notes(valuations), _moves(valuations)),
    ]
    return [part for part in parts if part.blocks]


def _part(name: str, heading: str, *groups: Iterable[Block | None]) -> Part:
    return Part(name, heading, [block for group in groups for block in group if block])


def _risk(valuations: ReportValuations) -> Iterator[Block]:
    if (risk := valuations.risk) and is_uncertain(risk):
        planned = planned_assets(valuations.result)
        yield replace(
            risk_chart(comparable(risk)),
            title="The outcome of a whole life, discounted to today",
            note=f"An outcome is the sum over the assets. The plan with no flexibility has {named(planned)}."
            if planned
            else "",
        )
        yield from from_terminal(next(risk_sections(comparable(risk))))


def _cash(valuations: ReportValuations) -> Iterator[Block | None]:
    """Return the part on cash flows: the plan's exact expectations, or else the mean of the lives."""
    result, risk = valuations.result, valuations.risk
    if result.cashflows and not (result.case.plan.has_own_states and risk):
        yield cashflow_chart(result)
        yield from plan_table(result, result.cashflows)
    elif risk and any(risk.flexible.cashflows.column("net")):
        yield lives_chart(result, risk)
        yield from lives_table(risk)
    yield from asset_totals(result)


def _debt(valuations: ReportValuations, terminal: Sections) -> Iterator[Block | None]:
    """Return the part on financing. Of very many loans, those with the lowest cover are shown in full."""
    result, risk = valuations.result, valuations.risk
    beyond = [owner for owner, _ in lowest_covers(result)[_MOST_LOANS:]]
    shown = [owner for owner in owners_in(result) if all(owner is not other for other in beyond)]
    yield from map(cover_chart, shown)
    yield from from_terminal(terminal.financing())
    if beyond:
        yield f"Only the {_MOST_LOANS} loans with the lowest cover have a plot and a table by year."
    # An asset's cover may be uncertain even where the portfolio, which may never build it, is not.
    if risk and (is_uncertain(risk) or (risk.assets and result.case.plan.factors)):
        for section in list(risk_sections(risk))[1:]:
            yield from from_terminal(section)
    for owner in shown:
        yield from debt_table(owner)


def _drivers(valuations: ReportValuations) -> Iterator[Block | None]:
    if telling_effects(valuations.sensitivity):
        yield _sketched(tornado_chart(valuations.sensitivity), valuations)
    yield from left_out_table(valuations)
    yield _sketched(factor_value_chart(valuations), valuations)
    if valuations.factor and not valuations.curve:
        yield (
            f"The value at other levels of {valuations.factor} is not drawn, as this case is slow to value. "
            "`roval sweep` draws it."
        )


def _moves(valuations: ReportValuations) -> list[str]:
    """Return the warnings about the tornado's valuations."""
    said = {*valuations.result.warnings, *author_notes(valuations)}
    found = [f"In the tornado, {text}" for text in valuations.sensitivity.warnings if text not in said]
    more = len(found) - _MOST_NOTES
    return found[:_MOST_NOTES] + [f"And {more} more, which `roval sensitivity` lists."] * (more > 0)


def _sketched(chart: Chart | None, valuations: ReportValuations) -> Chart | None:
    """Add a note to a chart if the valuations behind it are coarser than the headline's."""
    if not chart or not valuations.coarser:
        return chart
    base = valuations.sensitivity
    settings = " and ".join(f"{path} = {level(setting)}" for path, setting in valuations.coarser.items())
    unit = Money.fitting(base.option_value, base.case.config.currency, base.error)
    worth = f"{unit.text(base.option_value)} (± {level(base.error / unit.scale, 2)})"
    note = f"For speed this is valued with {settings}, which gives {worth} for the case as it stands."
    return replace(chart, note=f"{chart.note} {note}".strip())
