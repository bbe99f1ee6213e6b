"""The shipped studies against print, and the tables' own values against by_hand."""

import re
from pathlib import Path

import pytest

from roval.shipped import shipped_folder
from tests.analysis import by_hand
from tests.analysis.support import STUDIES, read_csv


def rows(name):
    return read_csv(shipped_folder() / "tables" / f"{name}.csv")


def test_the_shipped_studies_pass_from_any_folder(cli):
    ran = cli("check")
    assert ran.status == 0, ran.out
    for counts in (
        "wind_carbon +paper's tables +131 of 131",
        "distributed_wind +printed figures +7 of 7",
        "ethanol +paper's tables +231 of 278",
        "wind_delay and wind_registration together, paper's tables: 88 of 105",
        "wind_mean_reverting +paper's tables +375 of 375",
        "biomass +printed figures +5 of 7",
    ):
        assert re.search(counts, ran.out), ran.out


@pytest.mark.parametrize(
    ("study", "old", "new"),
    [("wind_delay", "tariff: 0.545", "tariff: 0.546"), ("ethanol", "enzyme: 2_600", "enzyme: 2_610")],
)
def test_a_changed_input_fails(cli, study, old, new):
    text = STUDIES[study].read_text(encoding="utf-8").replace("tables/", f"{shipped_folder()}/tables/")
    Path("changed.yaml").write_text(text.replace(old, new), encoding="utf-8")
    ran = cli("check", "changed.yaml")
    assert (ran.status, "FAILED" in ran.out) == (1, True)


def test_ethanol_cells_that_differ_hold_the_value_by_hand():
    for row in rows("ethanol_nodes") + rows("ethanol_no_by_products"):
        inputs = {name.partition(".")[2]: int(cell) for name, cell in row.items() if "." in name}
        ours = by_hand.ethanol(row["result"], government=bool(row["scenario"]), **inputs)
        assert (int(ours / 1e6) * 1e6 != float(row["published"] or row["value"])) == bool(row["why"]), row
        if row["why"]:
            assert float(row["value"]) == pytest.approx(ours, abs=0.5), row


@pytest.mark.parametrize("study", ["wind_delay", "wind_registration"])
def test_thesis_cells_hold_the_value_by_hand_and_allow_only_for_rounding(study):
    for row in rows(f"{study}_nodes"):
        node = row["result"], int(row["node.t"]), int(row["node.output_downs"])
        ours, *nudged = (
            by_hand.thesis_tree(*node, registering=study == "wind_registration", **half_a_digit)
            for half_a_digit in ({}, {"initial": 100.815}, {"up": 1.14365}, {"chance": 0.51085})
        )
        rounding = 0.005 + sum(abs(figure - ours) for figure in nudged)
        if row["why"]:
            assert float(row["value"]) == pytest.approx(ours, abs=0.00005), row
            assert abs(float(row["published"]) - ours) > rounding, row
        else:
            assert float(row["tolerance"]) == pytest.approx(rounding, abs=0.001), row


def test_exact_mean_reverting_values_are_the_closed_form():
    for row in rows("wind_mean_reverting_exact"):
        inputs = {name.rpartition(".")[2]: float(cell) for name, cell in row.items() if "." in name and cell}
        assert float(row["value"]) == pytest.approx(by_hand.mean_reverting(**inputs), abs=0.000005), row
