"""A small tree, node by node, with the decision at each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from roval.outputs.numbers import Money, date, level
from roval.outputs.plots.axes import factor_label, level_axis, time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.style import BLUE, GREY, INK, ORANGE, PALE, Entry, add_legend, is_narrow, wrapped
from roval.outputs.plots.value_lines import ACT_MARKERS
from roval.valuation.result import Result

_MOST_NODES = 240
_MOST_PANELS = 6
_NOTHING_LEFT = "nothing left to gain"


@dataclass(frozen=True)
class _Node:
    t: float
    downs: int  # of the first factor
    levels: tuple[float, ...]
    value: float
    decision: str


def tree_chart(result: Result) -> Chart | None:
    rows, plan = result.nodes, result.case.plan
    if not rows or len(rows.rows) > _MOST_NODES or not (plan.has_own_states or plan.may_defer):
        return None
    factors = list(result.market.factors)
    if not all(f"{name}_downs" in rows.columns for name in factors) or len(factors) not in (1, 2):
        return None
    names = ("t", f"{factors[0]}_downs", "option_value", "action", *factors)
    nodes = [
        _Node(
            float(t), int(downs), tuple(levels), value, _NOTHING_LEFT if act == "wait" and not value else act
        )
        for t, downs, value, act, *levels in zip(*map(rows.column, names), strict=True)
    ]
    last = max((node.t for node in nodes if node.decision != _NOTHING_LEFT), default=0.0)
    nodes = [node for node in nodes if node.t <= last]
    dates = len({node.t for node in nodes})
    if dates < 2 or (len(factors) == 2 and dates > _MOST_PANELS):
        return None
    place = (
        "Each node is a level that may be reached"
        if len(factors) == 1
        else "Each panel is a date, each node a pair of levels"
    )
    acting = sum(node.decision not in ("wait", _NOTHING_LEFT) for node in nodes)
    return Chart(
        "The tree and its decisions",
        partial(_one_factor if len(factors) == 1 else _two_factors, result, nodes),
        caption=f"{place}; its shape says what to do there if nothing has been done yet.",
        alt=f"Tree of {len(nodes)} nodes on {dates} dates. Acting is best at {acting} of them.",
        note="Nodes are not equally likely: the outer ones are seldom reached.",
    )


def _one_factor(result: Result, nodes: Sequence[_Node], figure: Figure) -> None:
    config, plan, axes, narrow = result.case.config, result.case.plan, figure.subplots(), is_narrow(figure)
    dates = [[node for node in nodes if node.t == t] for t in dict.fromkeys(node.t for node in nodes)]
    figure.set_figheight(min(2.4 + 0.22 * len(dates[-1]), 5.0))
    branches = [
        [(node.t, node.levels[0]), (child.t, child.levels[0])]
        for now, then in pairwise(dates)
        for node in now
        for child in then
        if 0 <= child.downs - node.downs <= len(then) - len(now)
    ]
    axes.add_collection(LineCollection(branches, colors=PALE, linewidths=1, zorder=1))
    axes.grid(visible=False)
    entries = _mark(axes, nodes, nodes, [(node.t, node.levels[0]) for node in nodes])
    levels = [node.levels[0] for node in nodes]
    level_axis(axes, factor_label(result, next(iter(plan.moving))), min(levels), max(levels))
    time_axis(axes, config)
    axes.margins(x=0.08)
    if len(dates[-1]) <= (7 if narrow else 11):
        unit = Money.fitting(result.option_value or max(node.value for node in nodes), config.currency)
        for node in nodes:
            if node.value:
                place, text = (node.t, node.levels[0]), level(node.value / unit.scale, 3)
                axes.annotate(text, place, (0, 5.5), textcoords="offset points", ha="center", fontsize=8.5)
        axes.set_title(
            wrapped(f"Value at the node{f' ({unit.unit})' * bool(unit.unit)}", 36 if narrow else 80),
            weight="normal",
        )
    add_legend(figure, entries)


def _two_factors(result: Result, nodes: Sequence[_Node], figure: Figure) -> None:
    config, plan, times = result.case.config, result.case.plan, list(dict.fromkeys(node.t for node in nodes))
    columns = min(len(times), 2 if is_narrow(figure) or len(times) == 4 else 3)
    rows = -(-len(times) // columns)
    figure.set_figheight(0.6 + 1.7 * rows)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, t in zip(panels, times, strict=False):
        dated = [node for node in nodes if node.t == t]
        entries = _mark(axes, dated, nodes, [(node.levels[0], node.levels[1]) for node in dated])
        axes.set(xscale="log", yscale="log", title=date(t, config.epoch))
    for axes in panels[len(times) :]:
        axes.set_visible(False)
    panels[0].margins(0.1)
    for index, axis in enumerate((panels[0].xaxis, panels[0].yaxis)):
        levels = [node.levels[index] for node in nodes]
        ticks = [min(levels), nodes[0].levels[index], max(levels)]
        axis.set_ticks(ticks, [level(tick, 3) for tick in ticks])
        axis.set_ticks([], minor=True)
    across, up = (wrapped(f"{factor_label(result, name)}, log scale", 44) for name in plan.moving)
    for axes in panels[max(len(times) - columns, 0) : len(times)]:
        axes.tick_params(labelbottom=True)
        axes.set_xlabel(wrapped(across, 22, 3))
    figure.supylabel(up, fontsize=9.5)
    add_legend(figure, entries)


def _mark(
    axes: Axes, nodes: Sequence[_Node], tree: Sequence[_Node], places: Sequence[tuple[float, float]]
) -> list[Entry]:
    """Draw `nodes`, and return legend entries for the whole `tree`."""
    entries: list[Entry] = []
    actions = list(
        dict.fromkeys(node.decision for node in tree if node.decision not in ("wait", _NOTHING_LEFT))
    )
    looks = {
        name: (ACT_MARKERS[index % len(ACT_MARKERS)], ORANGE, INK, 7.0) for index, name in enumerate(actions)
    }
    looks |= {"wait": ("o", "white", BLUE, 6.5), _NOTHING_LEFT: ("o", GREY, GREY, 3)}
    for decision, (marker, face, edge, size) in looks.items():
        chosen = [place for node, place in zip(nodes, places, strict=True) if node.decision == decision]
        if any(node.decision == decision for node in tree):
            xs, ys = [x for x, _ in chosen], [y for _, y in chosen]
            (line,) = axes.plot(
                xs, ys, ls="", marker=marker, mfc=face, mec=edge, ms=size, gid=f"nodes {len(entries)}"
            )
            entries.append((line, decision))
    return entries
