"""The option value and the NPV against today's level of the main factor."""

from functools import partial

from matplotlib.figure import Figure

from roval.analysis.report.valuations import ReportValuations
from roval.outputs.numbers import level
from roval.outputs.plots.axes import factor_label
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import GREY, RED, add_legend, wrapped
from roval.outputs.plots.value_lines import Point, decision_text, draw_values


def factor_value_chart(valuations: ReportValuations) -> Chart | None:
    factor, result = valuations.factor, valuations.result
    if factor is None or not valuations.curve:
        return None
    reverts = hasattr(result.case.config.factors[factor], "speed")
    has_gap = result.flexibility_value is not None and result.case.plan.options
    notes = {
        f"The long-run level to which {factor} reverts stays as it is.": reverts,
        "The NPV is that of the best set of assets at each level, and the assets that are begun may differ "
        "between markers of one shape.": len(result.case.plan.members) > 1 and result.case.plan.may_defer,
    }
    return Chart(
        f"The value if {factor} stood elsewhere today",
        partial(_draw, valuations, factor),
        caption=f"Each marker is a valuation at another level of {factor}; its shape gives the decision."
        + " The gap above the NPV line is what flexibility adds." * bool(has_gap),
        alt=f"Line chart of the value as {factor} goes from {level(min(valuations.curve), 3)} to "
        f"{level(max(valuations.curve), 3)}.",
        note=" ".join(text for text, applies in notes.items() if applies),
    )


def _draw(valuations: ReportValuations, factor: str, figure: Figure) -> None:
    result, axes = valuations.result, figure.subplots()
    points = [
        Point(x, each.option_value, each.npv, each.error, decision_text(result.case.plan, each.decision))
        for x, each in valuations.curve.items()
    ]
    entries = draw_values(axes, points, result.case.config.currency)
    today = result.market.initial[factor]
    entries.append((axes.axvline(today, color=GREY, linewidth=1, zorder=1), f"Now {level(today)}"))
    threshold = (result.thresholds or {}).get(factor)
    # A trigger for a later date says nothing about today's level.
    is_todays = threshold and any(p.t == 0 and p.trigger == threshold.trigger for p in result.boundary)
    edges = [edge for region in threshold.regions or () for edge in region] if threshold and is_todays else []
    triggers = [edge for edge in edges if edge is not None and points[0].x < edge < points[-1].x]
    rules = [
        axes.axvline(x, color=RED, linewidth=1.2, linestyle="-.", zorder=1, gid="trigger") for x in triggers
    ]
    entries += [(rule, f"Trigger {', '.join(map(level, triggers))}") for rule in rules[:1]]
    axes.set_xlabel(wrapped(factor_label(result, factor), 40))
    add_legend(figure, entries)
