"""Trigger plots for the actions that are likely to be taken."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest

from roval.analysis.report.assets import OwnedAction, owned_action
from roval.outputs.asset_wording import named
from roval.outputs.numbers import chance
from roval.outputs.plots.chart import Chart
from roval.outputs.plots.triggers import other_trigger_charts, trigger_charts
from roval.valuation.result import Result

_UNLIKELY = 0.05
_MOST_CHARTS = 4


def likely_triggers(result: Result, factor: str | None) -> Iterator[Chart | str]:
    """The likeliest first. If all are unlikely the likeliest stays, to show how far off it is."""
    turning = dict.fromkeys(point.action for point in result.boundary if point.trigger is not None)
    if not factor or not turning:
        return
    actions = {name: owned_action(result, name) for name in turning}
    later = {point.action for point in result.boundary if point.t > 0}
    today = [name for name, x in actions.items() if x.is_todays or (x.asset and name not in later)]
    ranked = sorted((x for x in actions if x not in today), key=lambda name: -round(actions[name].chance, 3))
    likely = [name for name in ranked if actions[name].chance >= _UNLIKELY] or ranked[:1]
    if result.case.plan.portfolio:
        yield from _of_assets(result, factor, {name: actions[name] for name in likely})
    else:
        charts, others = _charts(result, factor, likely)
        yield from (charts + others)[:_MOST_CHARTS]
        if len(charts) > _MOST_CHARTS:
            yield f"Only the {_MOST_CHARTS} plots with the likeliest actions are drawn."
    if today:
        yield f"No trigger is drawn for an action that is settled today: {named(today)}."
    if rare := [f"{name} ({chance(actions[name].chance)})" for name in ranked if name not in likely]:
        listed = named(rare) if result.case.plan.portfolio else ", ".join(rare)
        yield f"No trigger is drawn for an action with a chance below {_UNLIKELY:.0%}: {listed}."


def _charts(result: Result, factor: str, actions: Sequence[str]) -> tuple[list[Chart], list[Chart]]:
    """Return the charts of some actions in one factor, and those in the other factors."""
    narrowed = result.with_boundary_of(actions)
    has_main = any(point.factor == factor and point.trigger is not None for point in narrowed.boundary)
    return trigger_charts(narrowed, factor) if has_main else [], other_trigger_charts(narrowed, factor)


def _of_assets(result: Result, main: str, likely: Mapping[str, OwnedAction]) -> Iterator[Chart | str]:
    """Yield a chart for each of the likeliest assets, before any asset has a second."""
    plans = {action.asset: action.plan for action in likely.values()}
    by_asset = []
    for asset, plan in list(plans.items())[:_MOST_CHARTS]:
        # An asset is best shown against a factor that it reads itself.
        factor = main if main in plan.factors else next(iter(plan.moving), main)
        charts, others = _charts(result, factor, [x for x in likely if likely[x].asset == asset])
        by_asset.append(charts + others)
    charts = [chart for turn in zip_longest(*by_asset) for chart in turn if chart]
    yield from charts[:_MOST_CHARTS]
    if undrawn := list(plans)[_MOST_CHARTS:]:
        yield f"Only the {_MOST_CHARTS} assets likeliest to act are drawn, which leaves out {named(undrawn)}."
    elif len(charts) > _MOST_CHARTS:
        yield f"Only the {_MOST_CHARTS} plots with the likeliest actions are drawn."
