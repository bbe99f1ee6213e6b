"""Amounts of money as labelled horizontal bars, which leave room for names on a phone."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes

from roval.outputs.plots.axes import money_axis
from roval.outputs.plots.style import INK, is_narrow, wrapped


@dataclass(frozen=True)
class Bar:
    label: str
    start: float
    length: float
    colour: str
    is_step: bool = False

    @property
    def end(self) -> float:
        return self.start + self.length


def draw_bars(
    axes: Axes,
    bars: Sequence[Bar],
    currency: str | None,
    error: float,
    rows: Sequence[float] = (),
    thickness: float = 0.62,
) -> None:
    """Draw bars with their amounts on the right. Without `rows`, each has a row of its own."""
    rows = rows or range(len(bars))
    for row, bar in zip(rows, bars, strict=True):
        axes.barh(row, bar.length, thickness, left=bar.start, color=bar.colour)
    axes.axvline(0, color=INK, linewidth=0.8)
    unit = money_axis(axes.xaxis, "Value", currency, error)
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    for row, bar in zip(rows, bars, strict=True):
        text = unit.figure(bar.length).replace("-", "−")
        text = "+" * (bar.is_step and bar.length > 0 and text != unit.figure(0)) + text
        place = (max(bar.start, bar.end), row)
        axes.annotate(text, place, (4, 0), textcoords="offset points", va="center", fontsize=9, bbox=backing)
    ends = [0.0, *(end for bar in bars for end in (bar.start, bar.end))]
    span = max(ends) - min(ends) or 1.0
    room = 0.34 if is_narrow(axes.figure) else 0.13
    axes.set_xlim(min(ends) - 0.03 * span, max(ends) + room * span)


def label_rows(axes: Axes, labels: Sequence[str]) -> None:
    width = 16 if is_narrow(axes.figure) else 30
    axes.set_yticks(
        range(len(labels)),
        ["\n".join(wrapped(line, width) for line in label.split("\n")) for label in labels],
    )
    axes.set_ylim(len(labels) - 0.45, -0.55)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")
    axes.spines["left"].set_visible(False)
