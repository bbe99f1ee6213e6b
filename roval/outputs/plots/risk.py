"""The cumulative distributions of the outcome, with and without flexibility."""

from functools import partial

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from roval.outputs.plots.axes import money_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREY, ORANGE, Entry, add_legend
from roval.outputs.risk_wording import risk_sentence, sides
from roval.valuation.risk import Risk


def risk_chart(risk: Risk) -> Chart:
    return Chart(
        "What can go wrong",
        partial(_draw, risk),
        caption="Pick an amount: each curve gives the chance that the outcome of a whole life is no higher.",
        alt=f"Cumulative distributions of the discounted outcome. {risk_sentence(risk)}",
    )


def _draw(risk: Risk, figure: Figure) -> None:
    axes, entries = figure.subplots(), list[Entry]()
    for label, outcomes in sides(risk).items():
        is_flexible = outcomes is risk.flexible
        (curve,) = axes.plot(
            list(outcomes.percentiles.values()), range(1, 100), color=BLUE if is_flexible else ORANGE,
            linestyle="-" if is_flexible else "--", gid="flexible" if is_flexible else "committed",
        )  # fmt: skip
        entries.append((curve, label))
    axes.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    money_axis(axes.xaxis, "Discounted outcome", risk.case.config.currency)
    axes.set(ylim=(0, 100), ylabel="Chance of no more")
    axes.yaxis.set_major_formatter(PercentFormatter())
    add_legend(figure, entries)
