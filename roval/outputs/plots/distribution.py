"""The spread of a simulation's values on the decision date."""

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
    if not distribution or distribution.sd <= result.rounding:
        return None
    low, high = (money(distribution.percentiles[name], result.case.config.currency) for name in ("p5", "p95"))
    return Chart(
        "The value on the decision date",
        partial(_draw, result, distribution),
        caption="Pick an amount: the curve gives the chance that this value, discounted, is no higher.",
        note="It leaves out all that happens after the decision. For whole lives, run `roval risk`.",
        alt=f"Cumulative distribution of that value. Nine in ten lie between {low} and {high}.",
    )


def _draw(result: Result, distribution: Distribution, figure: Figure) -> None:
    figure.set_figheight(2.8)
    axes, percentiles = figure.subplots(), distribution.percentiles
    shares = [int(name.removeprefix("p")) for name in percentiles]
    (curve,) = axes.plot(list(percentiles.values()), shares, color=BLUE, marker="o", gid="percentiles")
    mean = axes.axvline(result.option_value, color=INK, linewidth=1, linestyle="--")
    money_axis(axes.xaxis, "Value on the decision date", result.case.config.currency)
    axes.set(ylim=(0, 102), ylabel="Chance of no more")
    axes.yaxis.set_major_formatter(PercentFormatter())
    add_legend(figure, [(curve, "Percentiles"), (mean, "Option value")])
