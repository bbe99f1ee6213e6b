"""Trigger plots for the actions that are likely to be taken."""

from collections.abc import Iterator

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
    chances = {name: action.probability for name, action in (result.actions or {}).items()}
    ranked = sorted(turning, key=lambda name: -round(chances.get(name, 1.0), 3))
    likely = [name for name in ranked if chances.get(name, 1.0) >= _UNLIKELY] or ranked[:1]
    narrowed = result.with_boundary_of(likely)
    has_main = any(point.factor == factor and point.trigger is not None for point in narrowed.boundary)
    charts = trigger_charts(narrowed, factor) if has_main else []
    yield from (charts + other_trigger_charts(narrowed, factor))[:_MOST_CHARTS]
    if len(charts) > _MOST_CHARTS:
        yield f"Only the {_MOST_CHARTS} plots with the likeliest actions are drawn."
    if rare := [f"{name} ({chance(chances[name])})" for name in ranked if name not in likely]:
        yield f"No trigger is drawn for an action with a chance below {_UNLIKELY:.0%}: {', '.join(rare)}."
