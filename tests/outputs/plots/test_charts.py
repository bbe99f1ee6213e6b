"""What the report's plots draw. Expected values are worked by hand from the widgets of conftest.py."""

import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import roval
from roval.analysis.sensitivity import sensitivity
from roval.outputs.plots.cashflows import cashflow_chart
from roval.outputs.plots.regions import draw_regions
from roval.outputs.plots.style import wrapped
from roval.outputs.plots.timing import timing_chart
from roval.outputs.plots.tornado import tornado_chart
from roval.outputs.plots.tree import tree_chart
from roval.outputs.plots.triggers import trigger_charts
from roval.outputs.plots.waterfall import waterfall_chart
from roval.valuation.result_parts import BoundaryPoint

WAITING = 850 / 1.1


def spans(figure):
    return np.array([(bar.get_x(), bar.get_x() + bar.get_width()) for bar in figure.axes[0].patches])


def heights(figure):
    return [bar.get_height() for axes in figure.axes for bar in axes.patches]


def test_the_waterfall_climbs_from_a_loss_through_zero(widgets):
    figure = waterfall_chart(roval.value(widgets(params={"cost": 2400}))).figure()
    worth = 0.5 * 900 / 1.1
    assert spans(figure) == pytest.approx(np.array([(0, -200), (-200, 0), (0, worth), (0, worth)]))


def test_the_steps_of_several_options_end_at_the_option_value(widgets):
    project = {"capex": 500, "life": 4, "revenues": {"sales": "price"}, "costs": {"fixed": 60}}
    options = {"defer": {}, "abandon": {"salvage": 150}, "expand": {"by": 0.5, "cost": 200}}
    result = roval.value(widgets(project=project, options=options))
    *steps, total = spans(waterfall_chart(result).figure())
    assert result.interaction.overstatement != pytest.approx(0, abs=1)
    assert steps[-1][1] == pytest.approx(total[1]) == result.option_value


def test_the_invest_region_lies_above_the_trigger(widgets, drawn):
    (chart,) = trigger_charts(roval.value(widgets()), "price")
    figure = chart.figure()
    (line,), (region,) = drawn(figure, "trigger"), drawn(figure, "region")
    assert line.get_xydata() == pytest.approx(np.array([(0, 9600 / 38.5), (1, 1600 / 11)]), rel=1e-4)
    assert region.get_paths()[0].contains_point((0.5, 280))
    assert not region.get_paths()[0].contains_point((0.5, 150))
    names = sorted(drawn(figure, "name"), key=lambda text: text.get_position()[1])
    assert [text.get_text() for text in names] == ["wait", "invest"]


def test_a_perpetual_trigger_is_level_across_the_plot(call, drawn):
    """Dixit and Pindyck (1994), p. 153: with r = δ = 0.04 and σ = 0.2, the trigger is twice the cost."""
    changes = {"horizon.years": "perpetual", "discount.rate": 0.04, "factors.price.drift": 0}
    (line,) = drawn(trigger_charts(roval.value(call(), overrides=changes), "price")[0].figure(), "trigger")
    assert line.get_ydata() == pytest.approx(200)
    assert max(line.get_xdata()) > 10


def regions(**rules):
    figure = Figure()
    axes = figure.subplots()
    axes.set_ylim(0, 10)
    points = {
        action: [BoundaryPoint(t, action, "x", at, at and "below") for t, at in enumerate(triggers)]
        for action, triggers in rules.items()
    }
    draw_regions(axes, points, 4, perpetual=False)
    return figure


def test_nothing_is_drawn_across_a_date_without_a_trigger(drawn):
    figure = regions(stop=[5, 5, None, 6, 6])
    assert [list(line.get_xdata()) for line in drawn(figure, "trigger")] == [[0, 1], [3, 4]]
    assert not any(region.get_paths()[0].contains_point((2, 1)) for region in drawn(figure, "region"))
    assert len(drawn(figure, "gap")) == 1


def test_the_further_of_two_regions_covers_the_nearer(drawn):
    figure = regions(abandon=[2, 2, 2], mothball=[6, 6, None])
    abandon, mothball = drawn(figure, "region")
    assert abandon.get_zorder() > mothball.get_zorder()
    assert [text.get_text() for text in drawn(figure, "name")] == ["abandon", "mothball", "wait"]
    assert not drawn(figure, "gap")  # abandoning still has a trigger on the last date


def test_a_trigger_among_several_factors_says_that_the_others_are_held(widgets):
    config = widgets()
    config["factors"]["fuel"] = config["factors"]["price"] | {"initial": 20}
    config["project"]["costs"] = {"fuel": "fuel"}
    (chart,) = trigger_charts(roval.value(config), "price")
    assert "fuel held as today" in chart.figure().axes[0].get_title("left")
    assert "not the chance of acting" in chart.note


def test_timing_has_a_bar_for_never_and_is_left_out_when_certain(widgets):
    assert heights(timing_chart(roval.value(widgets())).figure()) == pytest.approx([0, 0.5, 0.5])
    assert timing_chart(roval.value(widgets(params={"cost": 1}))) is None


@pytest.mark.parametrize("horizon", [{"years": "perpetual"}, {"years": 5, "decisions_per_year": 25}])
def test_pooled_timing_bars_lose_no_probability(call, horizon):
    bars = heights(
        timing_chart(roval.value(call(horizon=horizon), overrides={"factors.price.drift": 0})).figure()
    )
    assert 5 < len(bars) < 45
    assert math.fsum(bars) == pytest.approx(1)


def test_cash_flows_add_up_to_the_npv(widgets, drawn):
    project = {"capex": 300, "life": 2, "revenues": {"sales": "price"}, "costs": {"a": 20, "b": 30}}
    figure = cashflow_chart(roval.value(widgets(project=project))).figure()
    assert heights(figure) == pytest.approx([0, 200, 200, -300, 0, 0, 0, -50, -50])
    assert drawn(figure, "running")[0].get_ydata()[-1] == pytest.approx(-300 + 150 / 1.1 + 150 / 1.21)


def test_the_tree_marks_each_nodes_decision(widgets):
    axes = tree_chart(roval.value(widgets())).figure().axes[0]
    labels = [text.get_text() for text in axes.figure.legends[0].get_texts()]
    nodes = {
        label: line.get_xydata().round(6).tolist() for label, line in zip(labels, axes.lines, strict=True)
    }
    assert nodes == {"invest": [[1, 300]], "wait": [[0, 200]], "nothing left to gain": [[1, 100]]}


def test_the_tornado_runs_from_the_base_and_marks_a_move_without_a_value(widgets):
    ranked = sensitivity(widgets(), inputs=["params.cost"], jobs=1)
    expected = [(WAITING, 0.5 * (3300 - cost) / 1.1) for cost in (1440, 1760)]
    assert spans(tornado_chart(ranked).figure()) == pytest.approx(np.array(expected))
    (effect,) = ranked.effects
    refused = replace(ranked, effects=(replace(effect, up=replace(effect.up, option_value=None)),))
    assert "no value" in tornado_chart(refused).figure().axes[0].texts[0].get_text()


@pytest.mark.parametrize("text", ["", "风电 a", "x" * 300, "a b " * 40, "long_name_" * 9, "a\x00\nb"])
@pytest.mark.parametrize(("width", "lines"), [(6, 1), (6, 3), (20, 2)])
def test_any_text_fits_its_label(text, width, lines):
    label = wrapped(text, width, lines).split("\n")
    assert len(label) <= lines
    assert all(len(line) <= width and line.isprintable() for line in label)
    assert label[0][:1] == text[:1]


def test_an_axis_in_millions_says_so(widgets):
    config = widgets(params={"cost": 1.6e9})
    config["factors"]["price"]["initial"] = 2e8
    axes = waterfall_chart(roval.value(config)).figure().axes[0]
    assert axes.get_xlabel() == "Value (million USD)"
    assert axes.xaxis.get_major_formatter()(6e8, 0) == "600"
