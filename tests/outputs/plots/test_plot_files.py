"""The pictures of --plot. Expected values are worked by hand from the widgets of conftest.py."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest

from roval import InputError
from roval.analysis.sweep.sweep import sweep
from roval.calibration import api
from roval.cli.calibrate import calibrate
from roval.outputs.plots.calibration import calibration_chart, curve_chart
from roval.outputs.plots.formats import picture_format
from roval.outputs.plots.sweep import frontier, plot_sweep, sweep_chart

PRICE = "factors.price.initial"


def swept(config, vary=None, **options):
    return sweep(config, vary, results=["option_value", "npv", "decision"], jobs=1, **options)


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
@pytest.mark.filterwarnings("error")
def test_each_format_is_written_with_awkward_text(widgets, hostile, tmp_path, name, start):
    plot_sweep(swept(widgets(name=hostile), {PRICE: [100, 200]}), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_letter_that_no_font_has_is_reported_once_unless_the_viewer_draws_it(widgets, tmp_path):
    table = swept(widgets(name="\U00012000 plant"), {PRICE: [100, 200]})  # cuneiform
    assert len(plot_sweep(table, tmp_path / "a.png")) == 1
    assert plot_sweep(table, tmp_path / "a.svg") == ()


def test_another_extension_is_refused_without_importing_matplotlib(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        picture_format(tmp_path / "a.jpg")
    code = "import sys, roval.cli.app, roval.outputs.plots.formats; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_lines_run_in_order_and_break_at_a_failed_case(widgets, drawn):
    figure = sweep_chart(swept(widgets(), {PRICE: [300, -5, 200]})).figure()
    expected = [(-5, math.nan), (200, 850 / 1.1), (300, 1700)]
    assert drawn(figure, "option_value")[0].get_xydata() == pytest.approx(np.array(expected), nan_ok=True)
    assert [rule.get_xdata()[0] for rule in drawn(figure, "failed")] == [-5]


def test_the_heat_map_has_the_first_input_across_and_a_frontier_between_decisions(widgets):
    axes = sweep_chart(swept(widgets(), {PRICE: [300, 200], "params.cost": [1600, 1650]})).figure().axes[0]
    mesh, edges, _ = axes.collections
    expected = [[850 / 1.1, 1700], [825 / 1.1, 1650]]
    assert np.asarray(mesh.get_array()) == pytest.approx(np.array(expected))
    assert [edge.tolist() for edge in edges.get_segments()] == [[[1, 0], [1, 1]], [[1, 1], [1, 2]]]
    assert axes.get_xlabel() == PRICE


def test_a_failed_cell_has_no_frontier():
    assert frontier(np.array([[True, False]]), np.array([[False, True]])) == []


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"vary": {"discount.compounding": ["annual", "continuous"]}}, ["annual", "continuous"]),
        ({"cases": [{PRICE: 1, "params.cost": 2}, {PRICE: 3, "params.cost": 4}]}, ["1 | 2", "3 | 4"]),
    ],
)
def test_texts_and_listed_cases_are_not_joined_by_a_line(widgets, drawn, options, labels):
    figure = sweep_chart(swept(widgets(), **options)).figure()
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == labels
    assert not drawn(figure, "option_value")


@pytest.fixture
def monthly(tmp_path):
    """Three years in which each value is the month's number plus 0, 1 and 2."""
    rows = [f"{2020 + year}-{month:02}-01,{month + year}" for year in range(3) for month in range(1, 13)]
    path = tmp_path / "output.csv"
    path.write_text("\n".join(["date,output", *rows]))
    return path


def test_a_history_is_continued_by_the_fitted_mean(monthly, drawn):
    calibration = api.calibrate(monthly, process="brownian", scale=10)
    figure = calibration_chart(calibration).figure()
    mean = drawn(figure, "mean")[0]
    years = (mean.get_xdata()[-1] - np.datetime64("2022-12-01")) / np.timedelta64(1, "D") / 365.25
    # It rose from 10 to 140 in 35 months.
    assert mean.get_ydata()[[0, -1]] == pytest.approx([140, 140 + 130 * 12 / 35 * years])
    assert "multiplied by 10" in figure.axes[0].get_ylabel()


def test_a_seasonal_plot_has_the_monthly_means_and_yearly_totals(monthly, drawn):
    figure = calibration_chart(api.calibrate(monthly, process="seasonal")).figure()
    assert drawn(figure, "means")[0].get_ydata() == pytest.approx(np.arange(2, 14))
    assert list(drawn(figure, "totals")[0].get_ydata()) == [78, 90, 102]


def test_a_cost_curve_passes_through_exact_points(tmp_path, drawn):
    (tmp_path / "costs.csv").write_text("size,cost\n1,3\n2,12\n3,27\n4,48\n")
    fit = api.fit_curve(tmp_path / "costs.csv", x="size", y="cost", curve="power")
    sizes, costs = drawn(curve_chart(fit, (1, 1)).figure(), "fitted")[0].get_data()
    assert costs == pytest.approx(3 * sizes**2)


def test_calibrate_draws_beside_json(monthly, tmp_path, capsys):
    calibrate([monthly], plot=tmp_path / "fit.svg", as_json=True)
    assert json.loads(capsys.readouterr().out)["observations"] == 36
    assert "The history and its fit" in (tmp_path / "fit.svg").read_text(encoding="utf-8")
