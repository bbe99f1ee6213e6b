"""The tornado: what moving each input does to the option value."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from roval.analysis.sensitivity import Effect, Sensitivity
from roval.outputs.plots.axes import money_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREY, INK, ORANGE, add_legend, is_narrow, wrapped
from roval.outputs.sensitivity_wording import asset_of, input_name, measure, range_text, telling_effects

MOST_BARS = 12
_MEASURES = {"option_value": "option value", "npv": "NPV"}


def plot_tornado(sensitivity: Sensitivity, path: Path) -> tuple[str, ...]:
    """Draw the tornado, and return any warnings."""
    return tornado_chart(sensitivity).save(path)


def tornado_chart(sensitivity: Sensitivity) -> Chart:
    telling, share = telling_effects(sensitivity), f"{sensitivity.by * 100:g}%"
    shown = telling[:MOST_BARS]
    own = ", or over the range that the config gives it (*)" * any(effect.own_range for effect in shown)
    return Chart(
        f"The {_MEASURES[measure(sensitivity)]} with each input lower and higher",
        partial(_draw, sensitivity, shown),
        caption=f"Each row moves one input alone, by {share} of itself{own}. Longer bars matter more.",
        alt=f"Tornado chart. The largest effects are those of {', '.join(e.path for e in shown[:3])}.",
        note="A formula or a series is scaled as a whole. " * any(effect.kind == "scale" for effect in shown)
        + "Rows overlap where one input is worked out from another, so they do not add up.",
    )


def _draw(sensitivity: Sensitivity, effects: Sequence[Effect], figure: Figure) -> None:
    narrow, name, axes = is_narrow(figure), measure(sensitivity), figure.subplots()
    base = getattr(sensitivity, name)
    has_assets = any(asset_of(sensitivity.case, effect.path) for effect in effects)
    figure.set_figheight(0.8 + max(len(effects), 3) * ((0.56 if has_assets else 0.42) if narrow else 0.34))
    for row, effect in enumerate(effects):
        ends = (getattr(move, name) for move in (effect.down, effect.up))
        down, up = (None if end is None else end - base for end in ends)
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
    axes.set_yticks(range(len(effects)), [_label(sensitivity, effect, narrow) for effect in effects])
    axes.set_ylim(max(len(effects), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", labelsize=8.5)
    axes.grid(visible=False, axis="y")
    currency = sensitivity.case.config.currency
    unit = money_axis(
        axes.xaxis,
        "Value" if narrow else {"npv": "NPV"}.get(name, "Option value"),
        currency,
        sensitivity.error,
    )
    add_legend(
        figure,
        [
            (Patch(color=ORANGE), "Input lower"),
            (Patch(color=BLUE), "Input higher"),
            (Line2D([], [], color=INK, linewidth=1), f"As given: {unit.figure(base)}"),
        ],
    )


def _label(sensitivity: Sensitivity, effect: Effect, narrow: bool) -> str:
    """Return a row's label, which also names any input with the very same effect."""
    paths = [effect.path, *(other.path for other in sensitivity.effects if other.same_as == effect.path)]
    name, *others = (input_name(sensitivity.case, path) for path in paths)
    span = range_text(sensitivity.case, effect).replace("-", "−") + " *" * effect.own_range
    # The asset is shortened apart from its input, so that a long input cannot hide whose it is.
    asset = asset_of(sensitivity.case, effect.path)
    name = name.removeprefix(f"{asset}.") if asset else name
    lead = wrapped(asset, 20, 1) + ("\n" if narrow else ".") if asset else ""
    if narrow:
        return f"{lead}{wrapped(name, 20, 1)}\n{wrapped(span, 22, 1)}"
    twins = f"\n{wrapped('same effect as ' + ', '.join(others), 52, 1)}" if others else ""
    return f"{lead}{wrapped(name, 30, 1)}: {wrapped(span, 34, 1)}{twins}"
