"""The spread of a simulation's discounted outcomes."""

from functools import partial

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from roval.engines.figures import Distribution
from roval.outputs.numbers import money
from roval.outputs.plots.axes import money_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, INK, add_legend
from roval.valuation.result import Result


def distribution_chart(result: Result) -> Chart | None:
    distribution = result.distribution
    if not distribution or not distribution.sd:
        return None
    low, high = (money(distribution.percentiles[name], result.case.config.currency) for name in ("p5", "p95"))
    return Chart(
        "How the outcome may turn out",
        partial(_draw, result, distribution),
        caption="Pick an amount: the curve gives the chance that the discounted outcome is no higher.",
        alt=f"Cumulative distribution of the outcome. Nine in ten lie between {low} and {high}.",
    )


def _draw(result: Result, distribution: Distribution, figure: Figure) -> None:
    figure.set_figheight(2.8)
    axes, percentiles = figure.subplots(), distribution.percentiles
    shares = [int(name.removeprefix("p")) for name in percentiles]
    (curve,) = axes.plot(list(percentiles.values()), shares, color=BLUE, marker="o", gid="percentiles")
    mean = axes.axvline(result.option_value, color=INK, linewidth=1, linestyle="--")
    money_axis(axes.xaxis, "Outcome", result.case.config.currency)
    axes.set(ylim=(0, 102), ylabel="Chance of no more")
    axes.yaxis.set_major_formatter(PercentFormatter())
    add_legend(figure, [(curve, "Percentiles"), (mean, "Option value")])
