"""The scenarios side by side."""

from collections.abc import Sequence
from functools import partial

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from roval.analysis.report.outcomes import Outcome
from roval.analysis.report.valuations import ReportValuations
from roval.models.case import Case
from roval.outputs.plots.bars import Bar, draw_bars, label_rows
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREY, add_legend
from roval.outputs.plots.value_lines import decision_text

THIS_CASE = "This report"
_MOST_ROWS = 14


def scenarios_chart(valuations: ReportValuations) -> Chart | None:
    base = Outcome.of(valuations.result)
    valued = [
        pair
        for pair in valuations.scenarios.items()
        if pair[1].currency == base.currency and not pair[1].refused
    ]
    if not valued:
        return None
    rows = [(THIS_CASE, base), *valued][:_MOST_ROWS]
    return Chart(
        "The scenarios side by side",
        partial(_draw, valuations.result.case, rows),
        caption="Each row is this report's case with one scenario on top, and today's decision in it.",
        alt=f"Bars of value by scenario. {'; '.join(f'{name}: {each.decision}' for name, each in rows)}.",
        note="The table has the scenarios that are not drawn." * (len(rows) <= len(valuations.scenarios)),
    )


def _draw(case: Case, rows: Sequence[tuple[str, Outcome]], figure: Figure) -> None:
    figure.set_figheight(0.7 + 0.58 * len(rows))
    axes, bars, places = figure.subplots(), [], []
    for row, (name, outcome) in enumerate(rows):
        bars.append(Bar(name, 0.0, outcome.option_value or 0.0, BLUE))
        places.append(row - 0.19 * (outcome.npv is not None))
        if outcome.npv is not None:
            bars.append(Bar(name, 0.0, outcome.npv, GREY))
            places.append(row + 0.19)
    error = max(outcome.error or 0.0 for _, outcome in rows)
    draw_bars(axes, bars, case.config.currency, error, places, 0.36)
    label_rows(axes, [f"{name}\n({decision_text(case.plan, outcome.decision)})" for name, outcome in rows])
    legend = [(Patch(color=BLUE), "Option value"), (Patch(color=GREY), "NPV")]
    add_legend(figure, legend[: 1 + (len(bars) > len(rows))])
