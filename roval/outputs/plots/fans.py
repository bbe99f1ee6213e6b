"""A fan of percentiles around an expected path."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from roval.analysis.report.fan import Fan
from roval.outputs.plots.style import BLUE, Entry

_SHADE = 0.14


def draw_fan(axes: Axes, fan: Fan, places: NDArray[Any]) -> list[Entry]:
    """Draw a fan at `places` on the x axis, and return the legend's entries."""
    for low, high in ((5, 95), (25, 75)):
        axes.fill_between(places, fan.percentiles[low], fan.percentiles[high], color=BLUE, alpha=_SHADE, lw=0)
    (mean,) = axes.plot(places, fan.mean, color=BLUE, linewidth=1.5, linestyle="--", gid="mean")
    axes.plot(places[:1], fan.mean[:1], "o", color=BLUE, zorder=4)
    return [
        (mean, "Expected"),
        (Patch(color=BLUE, alpha=1 - (1 - _SHADE) ** 2, linewidth=0), "Middle 50%"),
        (Patch(color=BLUE, alpha=_SHADE, linewidth=0), "Middle 90%"),
    ]
