"""A sweep as lines for one input, a heat map for a grid of two, and otherwise case by case."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from roval.analysis.sweep.table import STANDARD_ERROR, Cell, Row, Sweep
from roval.errors import Fault, InputError
from roval.outputs.numbers import level
from roval.outputs.plots.axes import money_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import GREY, INK, RED, Entry, add_legend, wrapped
from roval.outputs.plots.value_lines import Point, acts_now, decision_text, draw_values

PLOTTED_RESULTS = ("option_value", "decision")
_MOST_LABELS = 24
_MOST_TICKS = 11


def plot_sweep(sweep: Sweep, path: Path) -> tuple[str, ...]:
    """Draw a sweep, and return any warnings."""
    return sweep_chart(sweep).save(path)


def sweep_chart(sweep: Sweep) -> Chart:
    if len(sweep.failed) < len(sweep.rows) and not set(PLOTTED_RESULTS) <= set(sweep.columns):
        raise InputError(Fault(f"a plot needs the results {' and '.join(PLOTTED_RESULTS)}", key="--plot"))
    varied = [path for path in sweep.paths if len(set(sweep.column(path))) > 1] or list(sweep.paths[:1])
    levels = [_levels(sweep.column(path)) for path in varied]
    cases = {tuple(row[path] for path in varied) for row in sweep.rows}
    title = sweep.case.config.name or "Option value"
    if len(cases) == len(sweep.rows):
        if len(varied) == 1 and all(_number(cell) is not None for cell in levels[0]):
            return Chart(title, partial(_lines, sweep, varied[0]))
        if len(varied) == 2 and len(cases) == len(levels[0]) * len(levels[1]):
            return Chart(title, partial(_heat_map, sweep, varied[0], varied[1]))
    return Chart(title, partial(_case_by_case, sweep, varied))


def _number(cell: Cell) -> float | None:
    return cell if isinstance(cell, int | float) else None


def _text(cell: Cell) -> str:
    return level(cell, 6) if isinstance(cell, int | float) else "as given" if cell is None else str(cell)


def _levels(cells: Sequence[Cell]) -> list[Cell]:
    """Return an input's distinct values: numbers in order, and then texts as they came."""
    return sorted(dict.fromkeys(cells), key=lambda cell: (_number(cell) is None, _number(cell) or 0))


def _point(sweep: Sweep, x: float, row: Row) -> Point:
    value, npv, error = (_number(row.get(name)) for name in ("option_value", "npv", STANDARD_ERROR))
    return Point(
        x, value, npv, error, None if value is None else decision_text(sweep.case.plan, str(row["decision"]))
    )


def _lines(sweep: Sweep, path: str, figure: Figure) -> None:
    points = sorted((_point(sweep, _number(row[path]) or 0.0, row) for row in sweep.rows), key=lambda p: p.x)
    axes = figure.subplots()
    entries = draw_values(axes, points, sweep.case.config.currency)
    axes.set_xlabel(wrapped(path, 70))
    add_legend(figure, entries)


def _case_by_case(sweep: Sweep, paths: Sequence[str], figure: Figure) -> None:
    axes, count = figure.subplots(), len(sweep.rows)
    points = [_point(sweep, number, row) for number, row in enumerate(sweep.rows, 1)]
    entries = draw_values(axes, points, sweep.case.config.currency, joined=False)
    axes.set_xlim(0.5, count + 0.5)
    if count > _MOST_LABELS:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_xlabel("Case, in the order of the sweep's rows")
    else:
        labels = [" | ".join(_text(row[path]) for path in paths) for row in sweep.rows]
        if count <= 6:
            axes.set_xticks(range(1, count + 1), [wrapped(label, 66 // count, 4) for label in labels])
        else:
            axes.set_xticks(range(1, count + 1), [wrapped(label, 28, 1) for label in labels], rotation=90)
            figure.set_figheight(figure.get_figheight() + 0.07 * min(max(map(len, labels)), 28))
        axes.set_xlabel(wrapped(" | ".join(paths), 80, 3))
    add_legend(figure, entries)


def _heat_map(sweep: Sweep, across: str, up: str, figure: Figure) -> None:
    columns, rows = _levels(sweep.column(across)), _levels(sweep.column(up))
    by_case = {(row[across], row[up]): _point(sweep, 0, row) for row in sweep.rows}
    grid = [[by_case[x, y] for x in columns] for y in rows]
    values = np.array([[point.option_value for point in line] for line in grid], dtype=float)
    acting, failed = np.array([[acts_now(p.decision) for p in line] for line in grid]), np.isnan(values)
    figure.set_figheight(4.6)
    axes = figure.subplots()
    axes.grid(visible=False)
    mesh = axes.pcolormesh(np.ma.masked_invalid(values), cmap="cividis", rasterized=values.size > 2500)
    money_axis(figure.colorbar(mesh).ax.yaxis, "Option value", sweep.case.config.currency)
    actions = " or ".join(sorted({str(p.decision) for p in by_case.values() if acts_now(p.decision)}))
    entries: list[Entry] = []
    if acting.any():
        axes.add_patch(PathPatch(_cells(acting), fill=False, hatch="//", edgecolor="white", linewidth=0))
        entries.append((Patch(facecolor=GREY, edgecolor="white", hatch="//"), f"Today: {actions}"))
    if (~acting & ~failed).any():
        others = sorted({p.decision for p in by_case.values() if p.decision and not acts_now(p.decision)})
        entries.append((Patch(facecolor=GREY), f"Today: {' or '.join(others)}"))
    if edges := frontier(acting, failed):
        axes.add_collection(LineCollection(edges, colors="white", linewidths=4.5, capstyle="projecting"))
        axes.add_collection(LineCollection(edges, colors=RED, linewidths=2.2, capstyle="projecting"))
        entries.append((Line2D([], [], color=RED, linewidth=2.2), "Frontier"))
    if failed.any():
        crosses = axes.plot(*(np.argwhere(failed)[:, ::-1] + 0.5).T, "x", color=INK)
        entries.append((crosses[0], "Could not be valued"))
    _label_cells(axes.xaxis, across, columns, 66 // min(len(columns), _MOST_TICKS))
    _label_cells(axes.yaxis, up, rows, 18)
    add_legend(figure, entries)


def frontier(acting: NDArray[np.bool_], failed: NDArray[np.bool_]) -> list[list[tuple[int, int]]]:
    """Return the edges between cells that act today and cells that do not. A failed cell has none."""
    upright = (acting[:, 1:] != acting[:, :-1]) & ~failed[:, 1:] & ~failed[:, :-1]
    level = (acting[1:] != acting[:-1]) & ~failed[1:] & ~failed[:-1]
    return [[(x + 1, y), (x + 1, y + 1)] for y, x in np.argwhere(upright)] + [
        [(x, y + 1), (x + 1, y + 1)] for y, x in np.argwhere(level)
    ]


def _cells(mask: NDArray[np.bool_]) -> Outline:
    corners = np.argwhere(mask)[:, None, ::-1] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    return Outline.make_compound_path_from_polys(corners)


def _label_cells(axis: Axis, path: str, levels: Sequence[Cell], width: int) -> None:
    texts = [wrapped(cell, width, 3) if isinstance(cell, str) else _text(cell) for cell in levels]
    longest = max(len(line) for text in texts for line in text.split("\n"))
    most = min(_MOST_TICKS, 72 // (longest + 1)) if axis.axis_name == "x" else 2 * _MOST_TICKS  # type: ignore[attr-defined]
    step = -(-len(levels) // most)
    axis.set_ticks(np.arange(len(levels))[::step] + 0.5, texts[::step])
    axis.set_label_text(wrapped(path, 44))
