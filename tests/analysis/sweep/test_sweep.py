from itertools import count, islice, product
from pathlib import Path

import numpy as np
import pytest

import roval
from roval.analysis.parallel.batches import BATCHES_AHEAD, LARGEST_BATCH
from roval.analysis.parallel.workers import in_processes
from tests.analysis import by_hand
from tests.analysis.support import STUDIES, WIND, formula, read_csv


def test_a_grid_matches_backward_induction_by_hand(cli):
    vary = ("--vary", "params.hours=1700,2100", "--vary", "params.tariff=0.3:0.6:0.1")
    for jobs in (1, 3):
        assert cli("sweep", WIND, *vary, "--jobs", jobs, "--out", f"{jobs}.csv").status == 0
    assert Path("1.csv").read_bytes() == Path("3.csv").read_bytes()
    for row, (hours, tariff) in zip(
        read_csv("3.csv"), product((1700, 2100), (0.3, 0.4, 0.5, 0.6)), strict=True
    ):
        assert (row["params.hours"], row["params.tariff"]) == (str(hours), str(tariff))
        assert float(row["option_value"]) == pytest.approx(
            by_hand.wind_carbon_value(hours=hours, tariff=tariff)
        )
        assert (row["error"], row["standard_error"]) == ("", "0.0")
        assert row["thresholds.carbon.parity"]


def test_a_table_of_cases_combines_with_a_grid(cli):
    Path("sites.csv").write_text("Sites\ncase;params.hours;params.tariff\ncoast;2100;0,45\nhill;;0,5\n")
    ran = cli(
        "sweep", WIND, "--cases", "sites.csv", "--vary", "params.unit_cost=8000,9000", "--results", "npv"
    )
    rows = read_csv(ran.out.split()[-1])
    assert [row["case"] for row in rows] == ["coast", "coast", "hill", "hill"]
    assert list(rows[0]) == [
        "case",
        "params.hours",
        "params.tariff",
        "params.unit_cost",
        "npv",
        "warnings",
        "error",
    ]
    expected = [
        by_hand.wind_carbon_npv(hours=hours, tariff=tariff, unit_cost=cost)
        for (hours, tariff), cost in product(((2100, 0.45), (1700, 0.5)), (8000, 9000))
    ]
    assert [float(row["npv"]) for row in rows] == pytest.approx(expected)


def test_scenarios_can_be_varied():
    table = roval.sweep(STUDIES["ethanol"], {"scenario": "base,government+no_by_products"}, results=["npv"])
    expected = (
        by_hand.ethanol("npv", government=False),
        by_hand.ethanol("npv", government=True, by_products=0),
    )
    assert table.column("npv") == pytest.approx(expected)


def test_a_failing_case_leaves_the_others(cli):
    ran = cli("sweep", WIND, "--vary", "factors.carbon.volatility=-0.1,0.3", "--out", "a.csv")
    bad, good = read_csv("a.csv")
    assert ran.status == 1
    assert "must be at least 0" in bad["error"]
    assert (bad["option_value"], good["error"]) == ("", "")
    assert float(good["option_value"]) == pytest.approx(by_hand.wind_carbon_value(volatility=0.3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary params.tarif=1,2", "Did you mean tariff?"),
        ("--vary factors.carbon.volatilty=1,2", "Did you mean volatility?"),
        ("--vary scenario=base,as_statd", "Did you mean as_stated?"),
        ("--vary params.tariff=1,2 --set discount.rate=x", "unknown name 'x'"),
        ("--vary params.tariff=1,2 --engine analytic", "does not fit"),
        ("--vary params.tariff=1 --vary params.tariff=2", "varied twice"),
        ("--vary params.tariff=1,2 --results nvp", "Did you mean npv?"),
        ("--vary params.tariff=1,2 --results timing.nevr", "Did you mean timing.never?"),
        ("--vary params.tariff=1:1e4:1 --vary params.hours=1:1e4:1", "limit"),
        ("--vary params.tariff=1,2 --plot a.bmp", ".png"),
        ("--vary params.tariff=1,2 --out a.yaml", ".csv"),
        ("--vary params.tariff=1,2 --jobs 0", "1 or more"),
        ("--jobs 1", "nothing to sweep"),
    ],
)
def test_bad_input_stops_before_any_work(cli, arguments, message):
    ran = cli("sweep", WIND, *arguments.split())
    assert (ran.status, list(Path().iterdir())) == (2, [])
    assert message in ran.err


def test_a_mistyped_column_is_found_though_its_first_cells_are_empty():
    with pytest.raises(roval.InputError, match="Did you mean hours"):
        roval.sweep(WIND, cases=[{"params.tariff": 0.5}] * 2000 + [{"params.hour": 1}])


def test_different_sweeps_keep_their_own_files(cli):
    paths = {cli("sweep", WIND, "--vary", f"params.hours={hours}").out.split()[-1] for hours in (1700, 1900)}
    assert paths == set(map(str, Path("outputs/wind_carbon").glob("*.csv")))
    assert len(paths) == 2


def test_a_run_in_which_every_case_fails_keeps_the_earlier_results(cli):
    Path("a.csv").write_text("earlier")
    assert cli("sweep", WIND, "--vary", "factors.carbon.initial=-1,-2", "--out", "a.csv").status == 1
    assert Path("a.csv").read_text() == "earlier"
    assert len(read_csv("a.failed.csv")) == 2


def test_simulated_cases_share_their_random_numbers():
    """The payoff is proportional to the scale, so on the same paths the value is too, noise and all."""
    overrides = {"params.size": 1, "params.npv": "size * (income - 60)", "engine.paths": 1000}
    table = roval.sweep(
        STUDIES["wind_mean_reverting"],
        {"params.size": np.arange(1, 5)},
        (),
        overrides,
        results=["option_value", "error"],
    )
    assert min(table.column("standard_error")) > 0
    assert table.column("option_value") == pytest.approx(
        table.rows[0]["option_value"] * np.arange(1, 5), rel=1e-9
    )


def test_the_python_table_has_every_column_in_every_row():
    table = roval.sweep(formula("1 / x", x=1), {"params.x": [2, 0]})
    assert table.column("npv") == (0.5, None)
    assert table.failed == table.rows[1:]
    assert all(tuple(row) == table.columns for row in table.rows)


def test_work_is_taken_only_a_little_ahead():
    endless = count()
    outcomes = in_processes(abs, endless, jobs=2)
    assert list(islice(outcomes, 5000)) == list(range(5000))
    outcomes.close()
    assert next(endless) <= 5000 + 2 * BATCHES_AHEAD * LARGEST_BATCH


def test_a_plot_gets_the_results_that_it_needs(cli):
    assert (
        cli("sweep", WIND, "--vary", "params.hours=1700,1900", "--results", "npv", "--plot", "a.svg").status
        == 0
    )
    assert "<svg" in Path("a.svg").read_text(encoding="utf-8")
