"""The reference for several assets, against figures worked by hand and against a single `project`."""

import pytest
from pytest import approx

import roval

from ..comparison import HARD
from ..taxes.tree import CHANCE, factor
from .generator import as_project, generate
from .reference import solve

DEFER = {"defer": {}}
TODAY = {"defer": {"latest": 0}}


def plant(sales, life, **terms):
    return {"life": life, "revenues": {"sales": sales}, **terms}


def solved(assets, rate=0, years=1, **terms):
    """Solve with no discounting by default, so that each figure is a plain sum."""
    discount = {"rate": rate, "compounding": "annual"}
    return solve({"discount": discount, "horizon": {"years": years}, "assets": assets} | terms)


def test_one_company_sets_a_new_plants_depreciation_against_an_old_plants_profit():
    tax, method = {"rate": 0.3, "losses": "carry_forward"}, {"depreciation": {"years": 2}}
    pooled = {"owned": plant(20, 6), "new": plant(14, 12, capex=100, tax=method)}
    apart = {"owned": plant(20, 6, tax=tax), "new": plant(14, 12, capex=100, tax=tax | method)}
    assert solved(pooled, rate=0.07, tax=tax).npv == approx(70.848126, abs=1e-6)
    assert solved(apart, rate=0.07).npv == approx(67.554102, abs=1e-6)


def test_one_company_ignores_only_the_loss_that_is_left_after_adding_up():
    answer = solved({"good": plant(10, 1), "bad": plant(-4, 2)}, tax={"rate": 0.5, "losses": "ignore"})
    assert answer.option_value == approx(0.5 * (10 - 4) - 4)
    assert answer.worths == approx({"good": 7, "bad": -6})


def test_a_replaced_asset_is_paid_pro_rata_and_deducts_the_rest_of_its_depreciation():
    tax = {"rate": 0.5, "losses": "refund", "depreciation": {"years": 4, "base": 40}}
    old = plant(30, 5, closure_cost=3, tax=tax)
    answer = solved({"old": old, "new": plant(0, 1, capex=7, build_time=1.5, replaces="old")}, rate=0.1)
    year = 30 - 0.5 * (30 - 10)
    assert answer.npv == approx(year / 1.1 + (0.5 * 25 - 3) / 1.1**1.5 + 0.5 * year / 1.1**2 - 7)


def test_nothing_is_deducted_if_the_life_ends_on_the_day_of_replacement():
    old = plant(0, 1, tax={"rate": 0.5, "losses": "refund", "depreciation": {"years": 4, "base": 40}})
    assert solved({"old": old, "new": plant(0, 1, capex=7, build_time=1, replaces="old")}).npv == approx(
        5 - 7
    )


def test_the_old_asset_runs_on_if_the_new_one_is_abandoned_before_it_operates():
    new = plant(1, 1, capex=7, build_time=1, replaces="old", options={"abandon": {}})
    answer = solved({"old": plant(10, 4), "new": new})
    assert (answer.option_value, answer.npv) == approx((40 - 7, 10 + 1 - 7))
    assert answer.npvs == approx({"old": 40, "new": 10 + 1 - 7 - 40})


def test_rivals_exclude_each_other_unless_one_replaces_the_other():
    first = plant(10, 3, capex=2, build_time=1, replaces="old", options=TODAY)
    second = plant(20, 3, capex=2, build_time=2, replaces="old", options=TODAY)
    assets = {"old": plant(1, 5), "first": first, "second": second}
    assert solved(assets).option_value == approx(2 + 58)
    second["replaces"] = ["old", "first"]
    assert solved(assets).option_value == approx(1 + 8 + 58)


def test_an_asset_is_not_built_once_its_replacement_operates():
    old = plant(10, 3, capex=1, options={"defer": {"earliest": 1}})
    assert solved({"old": old, "new": plant(9, 3, capex=1, replaces="old", options=DEFER)}).option_value == 29


def test_the_first_of_two_pays_for_the_connection():
    one = plant(10, 1, capex="5 + 8 * (1 - built(other))", options=DEFER)
    other = plant(10, 1, capex="5 + 6 * (1 - built(one))", options=DEFER)
    answer = solved({"one": one, "other": other}, rate=0.01)
    assert (answer.option_value, answer.npv) == approx((20 / 1.01 - 16,) * 2)
    assert answer.begun == {"one", "other"}


def test_a_payment_at_a_periods_end_does_not_see_that_days_investment():
    later = plant(5, 1, capex=1, options={"defer": {"earliest": 1}})
    assert solved({"reader": plant("built(later)", 3), "later": later}).npv == approx(2 + 4)
    assert solved({"reader": plant("built(later)", 3, timing="start"), "later": later}).npv == approx(2 + 4)
    assert solved({"reader": plant("at_start(built(later))", 3), "later": later}).npv == approx(4)


def test_running_is_the_share_of_the_period():
    other = plant(0, 1.25, capex=1, build_time=0.5)
    assert solved({"reader": plant("running(other) ** 2", 3), "other": other}).npv == approx(
        0.25 + 0.5625 - 1
    )


def test_a_mothballed_asset_is_not_running():
    # The other plant earns 4 if it runs on its day of payment, so it pauses for the first half year only.
    assets = {"reader": plant("-6 * running(other)", 1), "other": plant(4, 1, options={"mothball": {}})}
    assert solved(assets, horizon={"decisions_per_year": 2}).option_value == approx(4 - 3)


def test_a_yearly_budget_delays_and_a_total_one_excludes():
    assets = {"big": plant(33, 1, capex=10, options=DEFER), "small": plant(22, 1, capex=10, options=DEFER)}
    yearly, total = (solved(assets, rate=0.1, budget={key: 10}) for key in ("per_year", "total"))
    assert (yearly.option_value, yearly.npv, yearly.begun) == (approx(20 + 10 / 1.1), approx(20), {"big"})
    assert total.worths == approx({"big": 10, "small": 0})
    assert total.npvs == approx({"big": 20, "small": 10})


def test_an_asset_is_worth_those_that_come_after_it():
    permit = {"stages": [{"name": "permit", "cost": 1, "duration": 1, "success": 0.5}]}
    first = plant(2, 1, capex=4, options=DEFER | permit)
    answer = solved({"first": first, "second": plant(13, 1, capex=3, after="first", options=DEFER)})
    assert (answer.option_value, answer.npv) == approx((0.5 * (10 - 2) - 1,) * 2)
    assert answer.npvs == approx({"first": -2, "second": 5})
    assert answer.worths == approx({"first": 3, "second": 3})


def test_waiting_shows_which_of_two_assets_the_budget_should_go_to():
    high = plant("price", 1, capex=20, timing="start", options=DEFER)
    low = plant("42 - price", 1, capex=20, timing="start", options=DEFER)
    answer = solved({"high": high, "low": low}, factors={"price": factor(20)}, budget={"total": 20})
    assert answer.option_value == approx(CHANCE * 5 + (1 - CHANCE) * 6)
    assert (answer.begun, answer.lead) == (set(), approx(answer.option_value - 2))


@pytest.mark.parametrize("seed", range(10))
def test_one_asset_is_worth_what_roval_gives_it_as_a_project(seed):
    config = generate(seed, count=1)
    answer, result = solve(config), roval.value(as_project(config))
    assert result.option_value == approx(answer.option_value, abs=HARD * result.error + 1e-5)
    assert result.npv == approx(answer.npv, abs=HARD * result.npv_error + 1e-5)
