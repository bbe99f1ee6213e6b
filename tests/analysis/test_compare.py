import json
from dataclasses import replace

import pytest

import roval
from roval.analysis.variant import Variant
from tests.analysis import by_hand
from tests.analysis.support import STUDIES, WIND

FEW_PATHS = ("--set", "engine.paths=10000")


def test_a_textbook_tree_is_shown_beside_the_engines_that_are_judged(cli):
    data = json.loads(cli("compare", WIND, *FEW_PATHS, "--json", "--convergence", "steps").out)
    tree, lattice, lsm = data["engines"]
    assert (tree["steps"], tree["standing"]) == (10, "own_model")
    assert tree["option_value"] == pytest.approx(by_hand.wind_carbon_value())
    assert (lattice["steps"], lattice["standing"], lsm["engine"], data["agree"]) == (
        None,
        "reference",
        "lsm",
        True,
    )
    assert data["unfit"].keys() == {"analytic", "monte_carlo"}
    coarse, *_, fine = data["convergence"]
    assert abs(fine["difference"]) < abs(coarse["difference"]) / 10


def test_simulations_converge_on_the_closed_form():
    comparison = roval.compare(
        STUDIES["wind_mean_reverting"], (), {"engine.paths": 2000, "params.cost": 58}, convergence=["paths"]
    )
    assert "average()" in comparison.unfit["lattice"]
    assert [run.paths for run in comparison.convergence if run.engine == "monte_carlo"] == [
        125,
        500,
        2000,
        8000,
    ]
    for run in comparison.engines:
        assert run.option_value == pytest.approx(by_hand.mean_reverting(cost=58), abs=4 * run.error)


@pytest.mark.parametrize(
    ("share", "verdict"),
    [(0.996, "lsm is a lower bound, and within"), (0.98, "TOO LOW"), (1.004, "DISAGREES")],
)
def test_lsm_may_be_a_little_low_but_never_high(cli, monkeypatch, share, verdict):
    exact = roval.value(WIND, overrides={"engine.steps": None})

    def biased(variant):
        if variant.overrides["engine"]["method"] != "lsm":
            return exact
        return replace(exact, engine="lsm", option_value=share * exact.option_value)

    monkeypatch.setattr(Variant, "value", biased)
    out = cli("compare", WIND).out
    assert verdict in out
    assert out.startswith("The engines agree") == (share == 0.996)
