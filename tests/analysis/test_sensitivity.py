import json
from pathlib import Path

import pytest

import roval
from tests.analysis import by_hand
from tests.analysis.support import WIND, formula, read_csv


def test_effects_match_backward_induction_by_hand(cli):
    effects = json.loads(cli("sensitivity", WIND, "--by", "20%", "--json", "--out", "a.csv").out)["effects"]
    by_path = {effect["path"]: effect for effect in effects}
    for path, base in (("params.tariff", 0.56), ("factors.carbon.volatility", 0.3571)):
        for side, factor in (("down", 0.8), ("up", 1.2)):
            expected = by_hand.wind_carbon_value(**{path.rpartition(".")[2]: base * factor})
            assert by_path[path][side]["option_value"] == pytest.approx(expected)
    assert {"discount.rate", "project.life"} <= by_path.keys()
    assert not {"engine.steps", "params.energy", "project.discount.rate"} & by_path.keys()
    assert [float(row["up.npv"]) for row in read_csv("a.csv")] == [effect["up"]["npv"] for effect in effects]


def test_ranking_with_negative_zero_and_refused_inputs():
    ranked = roval.sensitivity(formula("a + 5 * b + zero + sqrt(1 - edge)", a=10, b=-4, zero=0, edge=1))
    b, a, edge, zero, _ = ranked.effects
    assert [effect.path for effect in (b, a, edge, zero)] == [
        "params.b",
        "params.a",
        "params.edge",
        "params.zero",
    ]
    assert (b.down.value, b.up.value, b.npv_swing, a.npv_swing) == pytest.approx((-4.4, -3.6, 4, 2))
    assert (edge.up.npv, edge.npv_swing) == (None, pytest.approx(0.1**0.5))
    assert "not a finite number" in edge.up.refused
    assert (zero.npv_swing, "is 0" in zero.up.refused) == (None, True)


def test_the_table_shows_what_could_not_be_moved(cli):
    Path("a.yaml").write_text(json.dumps(formula("zero + sqrt(1 - edge)", zero=0, edge=1)))
    ran = cli("sensitivity", "a.yaml", "--plot", "a.svg")
    assert "params.zero was not moved" in ran.out
    assert "params.edge = 1.1 is refused" in ran.out
    assert Path("outputs/a/sensitivity.csv").exists()
    assert Path("a.svg").exists()


def test_a_share_typed_without_its_percent_sign_is_refused(cli):
    ran = cli("sensitivity", WIND, "--by", "10")
    assert (ran.status, "10% or 0.1" in ran.err) == (2, True)
