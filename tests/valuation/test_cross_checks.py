"""Where two parts of roval disagree, the user hears both figures. Some tests break one part on purpose."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

import roval
from roval.engines.figures import Timing
from roval.engines.lattice.engine import LatticeSolution
from roval.engines.triggers import stretched_mesh
from roval.models.expectation.asset_value import AssetValue
from roval.models.problem.commitment import Commitment
from roval.numerics.convergence import extrapolated, remaining_error
from roval.outputs.wording import recommendation
from tests.problems import black, gbm, option, project, put, reverting


def plant(options=None, **fields):
    top = {"horizon": {"years": 3}, "options": options or {"defer": {}}}
    lines = {"capex": 700, "life": 10, "revenues": {"sales": "p"}} | fields
    return project({"p": gbm(100, 0, 0.2)}, top=top, **lines)


def warning_of(result, pattern):
    found = [match for warning in result.warnings if (match := re.search(pattern, warning))]
    assert len(found) == 1, result.warnings
    return [float(figure) for figure in found[0].groups()]


def test_a_sound_valuation_has_no_warning():
    result = roval.value(plant({"defer": {}, "abandon": {"salvage": "50 * (10 - age)"}}))
    assert result.to_dict()["warnings"] == []


def test_a_value_is_not_lifted_to_an_npv_far_above_it(monkeypatch):
    right = roval.value(plant())
    monkeypatch.setattr(Commitment, "value", lambda _: 500.0)
    result = roval.value(plant())
    assert result.option_value == right.option_value
    assert result.error >= 500 - right.option_value
    both = warning_of(result, r"lattice gives (\S+), but the plan with no flexibility is worth (\S+),")
    assert both == pytest.approx([right.option_value, 500], rel=1e-5)
    assert warning_of(result, r"adds up to (\S+), but npv is (\S+)\. They") == pytest.approx(
        [right.npv, 500], rel=1e-5
    )


def test_a_coarse_tree_that_falls_short_of_the_npv_says_so():
    config = option(
        "p", {"p": reverting("log_ou", 100, 100, 0.1, 0.9)}, 0, 4, european=True, engine={"steps": 4}
    )
    result = roval.value(config)
    tree, process = warning_of(result, r"gives (\S+), but .* worth (\S+),.*engine.steps")
    assert process == pytest.approx(100 * math.exp(0.81 * (1 - math.exp(-0.8)) / 0.4), rel=1e-5)
    assert tree == pytest.approx(result.option_value, rel=1e-5)


def test_a_table_that_is_far_from_the_direct_method(monkeypatch):
    table = AssetValue._table
    monkeypatch.setattr(AssetValue, "_table", lambda self, start: lambda x: 1.1 * table(self, start)(x))
    result = roval.value(plant(revenues={"sales": "max(p, 90)"}))
    direct, tabled = warning_of(result, r"present value is (\S+), but the table .* has (\S+)\. ")
    assert tabled == pytest.approx(1.1 * direct, rel=1e-3)


def test_timing_at_odds_with_the_decision(monkeypatch):
    monkeypatch.setattr(LatticeSolution, "timing", lambda *_: Timing.of([0, 1], [0.4, 0.6]))
    assert warning_of(roval.value(plant()), r"decision is wait, but `timing` gives .* of (\S+)%") == [40]


@pytest.mark.parametrize(("share", "warning"), [(0.99, "either side of it gives"), (0.7, "decision is wait")])
def test_a_wrong_trigger_is_caught(monkeypatch, share, warning):
    right, find = roval.value(plant()).thresholds["p"].trigger, stretched_mesh.MeshSearch.rule

    def moved(*arguments):
        rule = find(*arguments)
        return rule.of([replace(x, level=share * x.level) for x in rule.triggers], 100, rule.always)

    monkeypatch.setattr(stretched_mesh.MeshSearch, "rule", moved)
    result = roval.value(plant())
    assert any(warning in text for text in result.warnings)
    if share > 0.9:
        assert warning_of(result, r"trigger is (\S+), but .* gives (\S+)\. ") == pytest.approx(
            [share * right, right], rel=2e-3
        )


def test_a_part_worth_more_than_the_whole_is_not_hidden(monkeypatch):
    result = roval.value(plant({"defer": {}, "abandon": {"salvage": 300}}))
    sound = roval.value(result.case.source).options["abandon"].given_others
    solve = type(result._valuation).solve_with

    def inflated(*arguments):
        solution = solve(*arguments)
        solution.value += 200
        return solution

    monkeypatch.setattr(type(result._valuation), "solve_with", inflated)
    assert result.options["abandon"].given_others == pytest.approx(sound - 200)
    assert warning_of(result, r"with defer only, lattice gives (\S+), but with all the options (\S+)\. ")


def test_an_error_that_could_change_the_decision_is_in_the_first_sentence():
    """The put's trigger is 34, where 200 paths cannot tell acting from waiting."""
    result = roval.value(put(34, per_year=12, engine={"paths": 200, "method": "lsm"}))
    assert re.match(
        r"(Wait|Invest today), though the error of ± [\d.]+ could change that\. ", recommendation(result)[0]
    )
    assert recommendation(roval.value(put(40)))[0].startswith("Wait. ")


def test_a_value_is_never_rounded_away():
    lead = recommendation(replace(roval.value(plant()), option_value=3.2, error=1180.0))[0]
    assert lead.startswith(
        "Wait, though the error of ± 1,200 leaves the value unsure. Investing today gains 29.6;"
    )
    assert lead.endswith("worth 3.2 ± 1,200.")


@pytest.mark.parametrize("order", [1, 0.5])
def test_extrapolation_takes_the_order_that_is_seen(order):
    assert extrapolated(7 - 0.5 ** (order * np.arange(5)))[-1] == pytest.approx(7)


@pytest.mark.parametrize("order", [2, 1, 0.5])
def test_an_error_estimate_covers_the_rest_of_a_slow_sequence(order):
    gaps = 0.5 ** (order * np.arange(6))
    assert gaps[-1] * 0.999 <= remaining_error(7 + gaps) <= 8 * gaps[-1]


def test_a_stage_may_cost_a_kinked_amount_of_a_paths_average():
    """Over two dates the average exceeds 100 by half as much as the price does: Black's formula."""
    stages = [{"name": "first", "duration": 1}, {"name": "second", "cost": "max(average(p), 100)"}]
    top = {"options": {"stages": stages}, "engine": {"paths": 1000}}
    result = roval.value(project({"p": gbm(100, 0, 0.2)}, 0, top=top, life=1, revenues={"a": 200}))
    assert result.cashflows.column("stages")[1] == pytest.approx(100 + black(100, 100, 0.2) / 2, abs=0.05)


def test_a_build_time_need_hold_only_for_the_starts_that_are_open():
    top = {"horizon": {"years": 2}, "options": {"defer": {}, "abandon": {}}}
    config = project({}, 0, top=top, capex=1, build_time="1 - 0.5 * start", life=5, revenues={"a": 1})
    assert roval.value(config).option_value == pytest.approx(4)
