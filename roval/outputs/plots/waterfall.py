"""Where the value comes from: from the NPV to the option value, or the value in each state."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from matplotlib.figure import Figure

from roval.outputs.numbers import money
from roval.outputs.plots.bars import Bar, draw_bars, label_rows
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREEN, GREY, RED, SKY
from roval.valuation.result import Result

_MOST_STATES = 20


def waterfall_chart(result: Result) -> Chart | None:
    if not result.options or not result.interaction or result.npv is None:
        return None
    changes = {}
    if result.case.plan.may_defer and result.npv < 0:
        changes["Freedom to say no"] = -result.npv
    several = len(result.options) > 1
    changes |= {f"Option: {name}{' alone' * several}": each.alone for name, each in result.options.items()}
    if several:
        overstated = result.interaction.overstatement
        changes["Less their overlap" if overstated > 0 else "Gain from combining"] = -overstated
    bars, total = [Bar("NPV, no flexibility", 0.0, result.npv, GREY)], result.npv
    for label, change in changes.items():
        bars.append(Bar(label, total, change, GREEN if change >= 0 else RED, is_step=True))
        total += change
    bars.append(Bar("Option value", 0.0, result.option_value, BLUE))
    currency = result.case.config.currency
    npv, worth = (money(amount, currency, result.error) for amount in (result.npv, result.option_value))
    return Chart(
        "From NPV to option value",
        partial(_draw, result, bars),
        caption="Read downwards: each bar adds what one freedom is worth, and the last is the total.",
        alt=f"Waterfall from an NPV of {npv} to an option value of {worth}.",
        note="Options affect one another, so what they are worth alone does not add up to the total."
        * several,
    )


def states_chart(result: Result) -> Chart | None:
    plan = result.case.plan
    if not plan.has_own_states or not result.states:
        return None
    # An end state holds nothing, as its payoff came on the way in; a bar of 0 would call it worthless.
    left = {state for action in plan.actions for state in action.sources}
    states = {name: worth for name, worth in result.states.items() if worth or name in left}
    if not 1 < len(states) <= _MOST_STATES:
        return None
    bars = [
        Bar(f"{name} (today)", 0.0, worth, BLUE) if name == plan.start else Bar(name, 0.0, worth, SKY)
        for name, worth in states.items()
    ]
    listed = [f"{bar.label} {money(bar.length, result.case.config.currency, result.error)}" for bar in bars]
    return Chart(
        "The value in each state",
        partial(_draw, result, bars),
        caption="Each bar is what the future would be worth if one stood in that state today.",
        alt=f"Bar chart: {'; '.join(listed)}.",
        note="What is paid or received on the way into a state is behind it, and is not in its bar.",
    )


def _draw(result: Result, bars: Sequence[Bar], figure: Figure) -> None:
    figure.set_figheight(0.7 + 0.42 * len(bars))
    axes = figure.subplots()
    for row, (bar, following) in enumerate(pairwise(bars)):
        if bar.is_step or following.is_step:
            axes.plot([bar.end] * 2, [row, row + 1], color=GREY, linewidth=0.8, zorder=0.8)
    draw_bars(axes, bars, result.case.config.currency, result.error)
    label_rows(axes, [bar.label for bar in bars])
