"""The tornado: what moving each input does to the option value."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from roval.analysis.sensitivity import Effect, Sensitivity
from roval.models.config.schema import Config
from roval.outputs.numbers import level
from roval.outputs.plots.axes import money_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREY, INK, ORANGE, add_legend, is_narrow, wrapped

MOST_BARS = 12


def plot_tornado(sensitivity: Sensitivity, path: Path) -> tuple[str, ...]:
    """Returns any warnings."""
    return tornado_chart(sensitivity).save(path)


def tornado_chart(sensitivity: Sensitivity) -> Chart:
    least = 1e-3 * max((effect.option_value_swing or 0.0 for effect in sensitivity.effects), default=0.0)
    moving = [effect for effect in sensitivity.effects if (effect.option_value_swing or 0.0) > least]
    shown, share = moving[:MOST_BARS], f"{sensitivity.by * 100:g}%"
    count = len(sensitivity.effects)
    return Chart(
        f"The option value with each input {share} lower and higher",
        partial(_draw, sensitivity, shown, share),
        caption=f"Each row moves one input by {share} of itself, alone. Longer bars matter more.",
        alt=f"Tornado chart. The largest effects are those of {', '.join(e.path for e in shown[:3])}.",
        note="Equal shares are not equal risks: some inputs are far less certain than others. "
        + f"These are the {len(shown)} largest of {count}. " * (len(shown) < count)
        + "An input of 0 is not moved.",
    )


def _draw(sensitivity: Sensitivity, effects: Sequence[Effect], share: str, figure: Figure) -> None:
    narrow, base, axes = is_narrow(figure), sensitivity.option_value, figure.subplots()
    figure.set_figheight(0.8 + max(len(effects), 3) * (0.42 if narrow else 0.3))
    for row, effect in enumerate(effects):
        down, up = (
            None if m.option_value is None else m.option_value - base for m in (effect.down, effect.up)
        )
        # Two moves that push the value the same way share the row, so that neither hides the other.
        offset = 0.175 if down and up and down * up > 0 else 0.0
        for change, other, place, colour in (
            (down, up, row - offset, ORANGE),
            (up, down, row + offset, BLUE),
        ):
            if change is None:
                side = "right" if (other or 0) > 0 else "left"
                axes.text(base, row, " no value ", ha=side, va="center", fontsize=8.5, color=GREY)
            else:
                axes.barh(place, change, 0.7 - 2 * offset, left=base, color=colour)
    if not effects:
        axes.text(0.5, 0.5, "No input moves the value", ha="center", transform=axes.transAxes)
    axes.axvline(base, color=INK, linewidth=1)
    axes.use_sticky_edges = False
    axes.set_yticks(
        range(len(effects)), [_label(sensitivity.case.config, effect, narrow) for effect in effects]
    )
    axes.set_ylim(max(len(effects), 1) - 0.4, -0.6)
    axes.grid(visible=False, axis="y")
    currency = sensitivity.case.config.currency
    unit = money_axis(axes.xaxis, "Value" if narrow else "Option value", currency, sensitivity.error)
    add_legend(
        figure,
        [
            (Patch(color=ORANGE), f"{share} lower"),
            (Patch(color=BLUE), f"{share} higher"),
            (Line2D([], [], color=INK, linewidth=1), f"As given: {unit.figure(base)}"),
        ],
    )


def _label(config: Config, effect: Effect, narrow: bool) -> str:
    section, _, rest = effect.path.partition(".")
    name = effect.path if section == "discount" else rest.removeprefix("actions.").removeprefix("states.")
    if section == "correlations" and (index := rest.partition(".")[0]).isdecimal():
        name = "corr({}, {})".format(*config.correlations[int(index)])
    for number, stage in enumerate(config.options.stages):
        name = name.replace(f"stages.{number}.", f"{stage.name}.")
    value = level(effect.base)
    return f"{wrapped(name, 20, 1)}\n= {value}" if narrow else f"{wrapped(name, 36, 1)} = {value}"
