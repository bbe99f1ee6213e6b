"""The fan of a factor's possible levels, and over it the regions in which each action is best."""

import math
from dataclasses import replace
from functools import partial

from matplotlib.figure import Figure

from roval.analysis.report.assets import OwnedAction, owned_action
from roval.analysis.report.fan import fan_of
from roval.analysis.report.value_curve import moving_factors
from roval.models.plan.actions import INVEST
from roval.models.plan.plan import Plan
from roval.outputs.numbers import level
from roval.outputs.phrases import region_text
from roval.outputs.plots.axes import factor_label, level_axis, time_axis
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.fans import draw_fan
from roval.outputs.plots.regions import Rules, draw_regions, regions_at
from roval.outputs.plots.style import GREY, add_legend, is_narrow, wrapped
from roval.valuation.portfolio.result import PortfolioResult
from roval.valuation.result import Result
from roval.valuation.result_parts import BoundaryPoint

PERPETUAL_YEARS = 20.0
_MOST_CHARTS = 6
_MOST_OTHERS = 2


def trigger_charts(result: Result, factor: str) -> list[Chart]:
    """Return a chart for each state in which the factor can turn a decision, or else the fan alone."""
    states: dict[tuple[str, str], dict[str, list[BoundaryPoint]]] = {}
    turning = {p.action for p in result.boundary if p.factor == factor and p.trigger is not None}
    actions = {name: owned_action(result, name) for name in turning}
    for point in result.boundary:
        if point.factor == factor and (action := actions.get(point.action)):
            rules = states.setdefault((action.asset, _situation(action)), {})
            rules.setdefault(action.name, []).append(replace(point, action=action.name))
    owners = {action.asset: action for action in actions.values()}
    charts = [_chart(result, owners[asset], factor, where, rules) for (asset, where), rules in states.items()]
    return charts[:_MOST_CHARTS] or [
        Chart(
            f"Where {factor} may go",
            partial(_draw, result, result.case.plan, factor, "", {}),
            caption=f"On each date, {factor} has a 50% chance of being in the dark band, and 90% in the fan.",
            alt=f"Fan chart of {factor} over time, from {level(result.market.initial[factor])} today.",
        )
    ]


def other_trigger_charts(result: Result, main: str) -> list[Chart]:
    """Return charts of the first trigger alone, for a few of the other factors that have one."""
    others = dict.fromkeys(p.factor for p in result.boundary if p.trigger is not None and p.factor != main)
    return [trigger_charts(result, factor)[0] for factor in list(others)[:_MOST_OTHERS]]


def _situation(owned: OwnedAction) -> str:
    """Describe the state that one must be in to take an action."""
    plan, action = owned.plan, owned.name
    if plan.has_own_states:
        source = next(each.sources[0] for each in plan.actions if each.name == action)
        return f"from {source}" if len(plan.states) > 1 else ""
    if owned.is_on_investing:
        return "on the same date as investing"
    if action in plan.operating and owned.asset:
        return "while it runs" if plan.is_owned else "once it is under way"
    if action in plan.operating:
        return "once the project is under way"
    if action == "restart":
        return "while mothballed"
    if owned.is_linked:  # Its only other trigger is that of its first step.
        return ""
    stages = [stage.name for stage in plan.stages]
    passed = stages[: stages.index(action)] if action in stages else stages
    return f"once {passed[-1]} is passed" if passed else ""


def _unbuilt_needs(result: Result, asset: str) -> list[str]:
    """Return the assets that one comes after, and that are not invested in today."""
    if not isinstance(result, PortfolioResult):
        return []
    needs, today = result.portfolio.portfolio.links[asset].needs, result.portfolio.today
    return [
        x for x, y in result.assets.items() if x in needs and not y.plan.is_owned and INVEST not in today[x]
    ]


def _chart(result: Result, owner: OwnedAction, factor: str, situation: str, rules: Rules) -> Chart:
    plan, needs = owner.plan, _unbuilt_needs(result, owner.asset) if INVEST in rules else []
    others = " and ".join(name for name in (*owner.factors, *plan.stocks) if name != factor)
    firsts = [next(point for point in points if point.trigger is not None) for points in rules.values()]
    described = [
        f"{p.action} {' or '.join(region_text(x, level) for x in regions_at(p))} in year {level(p.t)}"
        for p in firsts
    ]
    notes = {
        "The line assumes that nothing is done after today's steps. It may move once any asset acts, "
        "so it gives the rule only until then.": owner.is_linked,
        f"As {owner.asset} comes after {' and '.join(needs)}, the line is for building them on the same "
        "date.": needs,
        f"The line shifts with {others}, so the share of the fan beyond it "
        "is not the chance of acting.": others,
        "The line is estimated by simulation, and is least sure far from the fan.": owner.engine == "lsm",
        f"It is for {'an asset' if owner.asset else 'a project'} that began on its earliest date.": not (
            plan.starts_today or owner.is_linked
        )
        and not {"restart", *plan.operating}.isdisjoint(rules),
        "Where a line has a gap, the action is best at no level that was searched, or at all of them.": any(
            point.trigger is None for points in rules.values() for point in points
        ),
    }
    trigger = f"{factor} trigger" if others else "trigger"
    lead = f"{owner.asset}: the" if owner.asset else "The"
    return Chart(
        f"{lead} {trigger} for {' or '.join(rules)}{', ' * bool(situation)}{situation}",
        partial(_draw, result, plan, factor, others, rules),
        caption=f"Act when {factor} is in a tinted region; elsewhere, wait. The fan is where it may go.",
        alt=f"The trigger over time on a fan chart of {factor}: {'; '.join(described)}.",
        note=" ".join(text for text, applies in notes.items() if applies),
    )


def _draw(result: Result, plan: Plan, factor: str, others: str, rules: Rules, figure: Figure) -> None:
    config, axes = result.case.config, figure.subplots()
    figure.set_figheight(3.1 if is_narrow(figure) else 3.4)
    points = [point for each in rules.values() for point in each]
    last = max((point.t for point in points), default=0.0) or plan.years
    fan = fan_of(moving_factors(result)[factor], last if 0 < last < math.inf else PERPETUAL_YEARS)
    fan = fan.in_prices(partial(result.quoted, factor))
    years = float(fan.times[-1])
    triggers = [point.trigger for point in points if point.trigger is not None]
    shown = [*fan.percentiles[5], *fan.percentiles[95], *fan.mean, *triggers]
    # A further edge is shown too, unless it lies so far off that it would flatten the rest.
    edges = [edge for point in points for region in regions_at(point) for edge in region if edge is not None]
    low, high = min(shown), max(shown)
    shown += [edge for edge in edges if 2 * low - high <= edge <= 2 * high - low]
    level_axis(axes, factor_label(result, factor), min(shown), max(shown))
    time_axis(axes, config, years if plan.stocks else math.inf)
    axes.set_xlim(-0.015 * years, 1.015 * years)
    axes.set_axisbelow(False)
    axes.grid(color=GREY, alpha=0.12)
    if others:
        axes.set_title(wrapped(f"With {others} held as today", 34 if is_narrow(figure) else 70))
    add_legend(
        figure, [*draw_regions(axes, rules, years, plan.is_perpetual), *draw_fan(axes, fan, fan.times)]
    )
