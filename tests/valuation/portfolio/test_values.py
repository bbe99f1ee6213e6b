"""The values of several assets. tests/differential/assets holds many more to a separate search."""

import math
from pathlib import Path

import pytest
import yaml

import roval
from roval.shipped import shipped_configs

from .sites import PRICE, RATE, annuity, as_one_asset, case, config, site

MOVING = ["portfolio", "solar_battery", "repower"]
PROJECTS = ["starter", "solar_floor", "offshore_wind", "distributed_wind", "wind_delay", "wind_registration"]


@pytest.mark.parametrize("name", MOVING)
def test_lsm_is_within_a_percent_of_the_grid_in_the_case(name):
    right = case(name)["expect"][0]["value"]
    assert roval.value(case(name), engine="lsm").option_value == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize("name", [*MOVING, "pooled_tax"])
def test_whole_lives_average_to_the_values(name):
    result = roval.value(case(name))
    risk = result.risk_over(20_000)
    assert risk.flexible.mean == pytest.approx(result.option_value, abs=4 * risk.flexible.error + 1e-9)
    assert risk.committed.mean == pytest.approx(result.npv, abs=4 * risk.committed.error + 1e-9)
    assert not risk.warnings


@pytest.mark.parametrize("name", PROJECTS)
def test_a_project_written_as_one_asset_gives_the_same_results(name, monkeypatch):
    monkeypatch.chdir(Path(shipped_configs()[name]).parent)
    written = yaml.safe_load(shipped_configs()[name].read_text(encoding="utf-8"))
    project, asset = roval.value(written), roval.value(as_one_asset(written))
    figures = {key: x for key, x in asset.scalars().items() if not key.startswith("assets.")}
    assert figures == project.scalars()
    assert asset.cashflows == project.cashflows
    assert (asset.assets["plant"].npv, asset.assets["plant"].worth) == (project.npv, project.option_value)


FLEXIBLE = {
    "stages": {
        "options": {"defer": {}, "stages": [{"name": "permit", "cost": 2, "duration": 1, "success": 0.7}]}
    },
    "retry": {
        "options": {
            "defer": {},
            "stages": [{"name": "bid", "cost": 1, "duration": 1, "success": "0.8 - 0.1 * t", "retry": True}],
        }
    },
    "floor and abandon": {
        "revenues": {"sales": "0.2 * max(price, 45)"},
        "costs": {"staff": 9},
        "capex": 30,
        "life": 8,
        "options": {"defer": {}, "abandon": {"salvage": "20 - 2 * age"}},
    },
    "mothball at its own rate": {
        "costs": {"staff": 9},
        "capex": 10,
        "life": 8,
        "discount": {"rate": 0.1, "compounding": "annual"},
        "options": {"defer": {}, "mothball": {"cost": 1, "upkeep": 0.5}},
    },
    "expansion with capex": {
        "life": 8,
        "capex": 50,
        "tax": {"rate": 0.3, "losses": "refund", "depreciation": {"years": 3}},
        "options": {"defer": {}, "expand": {"by": 0.5, "capex": 20, "build_time": 1}},
    },
    "continuous and abandon": {
        "timing": "continuous",
        "costs": {"staff": 8},
        "capex": 15,
        "life": 7.5,
        "closure_cost": 3,
        "options": {"defer": {}, "abandon": {}},
    },
    "quarterly and late": {
        "payments_per_year": 4,
        "build_time": 0.4,
        "costs": {"staff": 8},
        "capex": 15,
        "life": 6,
        "options": {"defer": {"earliest": 1}, "contract": {"by": 0.5, "saving": 2}},
    },
}


@pytest.mark.parametrize("terms", FLEXIBLE.values(), ids=FLEXIBLE)
def test_assets_tied_by_a_link_that_changes_nothing_are_worth_their_sum(terms):
    """Valued apart they are projects, whose values the differential test holds."""
    assets = {"one": site(**terms), "other": site(capex="110")}
    apart = roval.value(config(assets))
    tied = roval.value(config(assets), overrides={"assets.other.capex": "110 + 1e-12 * built(one)"})
    assert (len(apart.portfolio.groups), len(tied.portfolio.groups)) == (2, 1)
    assert tied.option_value == pytest.approx(apart.option_value, abs=2 * (tied.error + apart.error))
    assert tied.npv == pytest.approx(apart.npv, abs=1e-6 + tied.npv_error)
    lives = tied.risk_over(10_000).flexible
    assert lives.mean == pytest.approx(apart.option_value, abs=4 * lives.error)
    for name, asset in apart.assets.items():
        assert tied.assets[name].probability == pytest.approx(asset.probability, abs=0.01)
        assert tied.assets[name].thresholds["price"].trigger == pytest.approx(
            asset.thresholds["price"].trigger, rel=2e-3
        )


def test_assets_that_do_not_touch_still_share_their_prices_in_risk():
    """Two equal sites on one price have twice the spread of one, where independent ones would have √2."""
    one, two = (roval.value(config(dict.fromkeys(names, site()))).risk_over(20_000) for names in ("a", "ab"))
    assert two.flexible.sd == pytest.approx(2 * one.flexible.sd, rel=0.1)


def test_a_price_that_is_locked_in_is_remembered_when_another_asset_closes_the_plant():
    """With no volatility the plan is certain, so a sum gives its value. The contract is lost from year 3."""
    price = PRICE | {"drift": "5%", "volatility": 1e-9}
    old = site(10, "0.1 * at_start(price)", life=10, options={"defer": {"earliest": 1, "latest": 1}})
    new = site(10, 50, life=10, replaces="old", after="old", options={"defer": {"earliest": 3}})
    result = roval.value(config({"old": old, "new": new}, factors={"price": price}, engine={"paths": 2000}))
    right = (6 * math.exp(0.05) * annuity(2) - 10) / 1.07 + (50 * annuity(10) - 10) / 1.07**3
    assert result.engine == "lsm"
    assert result.option_value == pytest.approx(right, rel=1e-6)


def test_what_one_site_finds_out_decides_the_other():
    """The first site loses 10 on average, but shows whether each earns 40 more or 60 less than it costs."""
    wind = {"process": "discrete", "values": [40, 140], "probabilities": [0.5, 0.5]}
    assets = dict.fromkeys("ab", site(100, f"wind * {1 + RATE}", life=1))
    result = roval.value(config(assets, factors={"wind": wind}))
    assert result.option_value == pytest.approx(-10 + 0.5 * 40)


def test_a_stage_of_one_asset_may_reveal_what_another_reads():
    wind = {
        "process": "discrete",
        "values": [40, 140],
        "probabilities": [0.5, 0.5],
        "known_after": "mast.survey",
    }
    mast = {
        "capex": 1e3,
        "life": 1,
        "options": {"defer": {}, "stages": [{"name": "survey", "cost": 3, "duration": 1}]},
    }
    result = roval.value(
        config({"mast": mast, "farm": site(100, f"wind * {1 + RATE}", life=1)}, factors={"wind": wind})
    )
    assert result.option_value == pytest.approx(-3 + 0.5 * 40 / 1.07)


def test_no_asset_knows_how_another_s_stage_will_end():
    """The sure site is offered only today, so it cannot wait to see whether its rival gets its permit."""
    risky = site(
        100, 214, life=1, options={"defer": {}, "stages": [{"name": "permit", "duration": 1, "success": 0.5}]}
    )
    sure = site(100, 149.8, life=1, options={"defer": {"latest": 0}})
    result = roval.value(config({"risky": risky, "sure": sure}, factors={}, budget={"total": 100}))
    assert result.option_value == pytest.approx(max(40, 0.5 * 100 / 1.07))


def test_a_listed_size_is_chosen_to_fit_the_budget():
    assets = {"farm": site("100 * mw", "139.1 * mw", life=1), "roof": site(100, 160.5, life=1)}
    written = config(assets, factors={}, budget={"total": 300}, choices={"mw": {"values": [1, 2, 3]}})
    result = roval.value(written)
    assert result.option_value == result.npv == pytest.approx(2 * 30 + 50)
    assert result.assets["farm"].choices == {"mw": 2}


def test_a_replaced_asset_pays_pro_rata_and_writes_off_the_rest():
    old = {
        "life": 10,
        "revenues": {"sales": 20},
        "closure_cost": 5,
        "tax": {"depreciation": {"years": 5, "base": 50}},
    }
    new = {"capex": 1, "build_time": 1.5, "life": 0, "replaces": "old"}
    result = roval.value(config({"old": old, "new": new}, factors={}, tax={"rate": 0.3, "losses": "refund"}))
    year = 20 - 0.3 * (20 - 10)
    right = year / 1.07 + year / 2 / 1.07**2 + (0.3 * (50 - 15) - 5) / 1.07**1.5 - 1
    assert result.npv == pytest.approx(right)
    assert sum(result.cashflows.column("present_value")) == pytest.approx(right)


def test_cash_flows_are_labelled_and_add_up_to_the_npv():
    rows = roval.value(case("pooled_tax"), overrides={"assets.owned.revenues.sales": 10}).cashflows
    assert set(rows.column("asset")) == {"owned", "new", "(company)"}
    # The company loses 26 in each of two years, and uses that up at 24 a year.
    taxes = [0, 0, 0, 0, 0.3 * 20, 0.3 * 24, *[0.3 * 14] * 6]
    right = 10 * annuity(6) + 14 * annuity(12) - 100 - sum(x / 1.07**year for year, x in enumerate(taxes, 1))
    assert sum(rows.column("present_value")) == pytest.approx(right)


def test_an_asset_s_owners_pay_the_tax_that_it_adds_to_the_company_s():
    """The new plant's depreciation wipes out the old one's tax for two years, and then carries 32 forward."""
    result = roval.value(case("pooled_tax"), overrides={"assets.new.financing": {"equity_rate": RATE}})
    added = [-6, -6, 0.3 * 2 - 6, *[0.3 * 14] * 9]
    right = 14 * annuity(12) - 100 - sum(x / 1.07**year for year, x in enumerate(added, 1))
    assert result.assets["new"].financing.equity_npv == pytest.approx(right)
    assert set(result.financing_by_year.column("asset")) == {"new"}


def test_a_trigger_is_the_price_at_which_today_s_decision_turns():
    result = roval.value(case("portfolio"))
    for name in ("valley", "north"):
        trigger = result.assets[name].thresholds["price"].trigger
        sides = [
            roval.value(case("portfolio"), overrides={"factors.price.initial": trigger * x})
            for x in (0.995, 1.005)
        ]
        assert [each.assets[name].decision for each in sides] == ["wait", "invest"]


def test_a_break_even_is_the_price_at_which_an_asset_adds_nothing():
    """North earns 0.23 times a price that falls by 1% a year, and pays 1.5% of its capex."""
    per_price = sum(0.23 * math.exp(-0.01 * year) / 1.07**year for year in range(1, 21))
    right = 120 * (1 + 0.015 * annuity(20)) / per_price
    assert roval.value(case("portfolio")).assets["north"].thresholds["price"].break_even == pytest.approx(
        right
    )


def test_the_budget_s_effect_is_that_of_valuing_with_more_of_it():
    """Each site gains a fifth of its capex. 10% more than 100 lets the two smaller ones in for the larger."""
    assets = {
        name: site(capex, 1.2 * capex * 1.07, life=1) for name, capex in (("a", 100), ("b", 60), ("c", 50))
    }
    result = roval.value(config(assets, factors={}, budget={"total": 100}))
    assert result.budget.binds
    assert (result.budget.next_tenth, result.budget.cost) == pytest.approx((2, 22))
    assert not roval.value(config(assets, factors={}, budget={"total": 210})).budget.binds


def test_a_start_date_has_states_only_while_something_depends_on_it():
    def states(connection):
        battery = site(40, 5, after="solar", costs={"connection": connection})
        result = roval.value(config({"solar": site(), "battery": battery}, years=12))
        return len(result.portfolio.groups[0].solution.graph.states)

    # Nothing built, solar built, and both; each of the first two also just before it begins.
    assert states(1) <= 5
    assert 13 <= states("2 - running(solar)") <= 2 * 13 + 5


LOAN = {"equity_rate": 0.09, "debt": {"share": 0.7, "rate": 0.05, "years": 15}}


def test_a_loan_bears_what_the_planned_assets_do_to_it():
    # The cover is the 14 a year that a wake cuts to 40%, over the annuity on a loan of 70.
    north = site(sales="14 * (1 - 0.6 * running(south))", options={}, financing=LOAN)
    result = roval.value(config({"north": north, "south": site(sales=28)}, factors={}))
    service = 70 * 0.05 / (1 - 1.05**-15)
    assert result.assets["north"].financing.min_dscr == pytest.approx(0.4 * 14 / service)


def test_only_the_asset_that_pays_for_a_shared_connection_borrows_for_it():
    sites = {x: site(f"150 - 50 * built({y})", 30, financing=LOAN) for x, y in ("ab", "ba")}
    result = roval.value(config(sites, factors={}))
    assert sorted(x.financing.debt for x in result.assets.values()) == pytest.approx([70, 105])


def test_a_loan_that_a_replacement_cuts_short_is_not_reported():
    coal = site(50, 7, options={}, financing=LOAN)
    result = roval.value(
        config({"coal": coal, "gas": site(sales=28, replaces="coal", build_time=2)}, factors={})
    )
    assert result.assets["coal"].financing is None
    assert any("gas replaces coal after 2 years" in text for text in result.warnings)


CABLE = {"capex": 50, "life": 20, "costs": {"upkeep": 3}}


@pytest.mark.parametrize(
    ("assets", "words"),
    [
        ({"cable": CABLE | {"options": {"abandon": {}}}, "farm": site(after="cable")}, "running(cable)"),
        ({"cable": CABLE | {"build_time": 4}, "farm": site(after="cable")}, "running(cable)"),
        ({"cable": CABLE | {"build_time": 4}, "farm": site(sales="9 * running(cable)", after="cable")}, None),
        ({"cable": CABLE, "farm": site(after="cable")}, None),
        ({"old": site(0, options={}), "new": site(0, options={}, replaces="old")}, "already owned"),
    ],
)
def test_a_link_that_may_not_say_what_was_meant_is_warned_of(assets, words):
    found = [text for text in roval.value(config(assets)).case.warnings if "assets." in text]
    assert [words in text for text in found] == [True] * bool(words)


def test_an_asset_that_must_start_today_can_follow_a_chain_of_others_on_that_date():
    # The hub pays 50 less once the farm is built, and the farm needs its cable. Each alone breaks even.
    even = 10 * annuity(20)
    assets = {
        "hub": site("100 - 50 * built(farm)", 0, options={}),
        "cable": site(even, 10),
        "farm": site(even, 10, after="cable"),
    }
    assert roval.value(config(assets, factors={})).option_value == pytest.approx(-50)


def test_a_plant_is_sold_before_an_asset_that_another_waits_for_replaces_it():
    # The salvage of 1 is gained, and the new plant saves the hub 50.
    assets = {
        "old": site(0, 0, options={"abandon": {"salvage": "1 - t"}}),
        "hub": site("100 - 50 * built(new)", 0, options={}),
        "new": site(5, 0, replaces="old"),
    }
    assert roval.value(config(assets, factors={})).option_value == pytest.approx(1 - 5 - 50)


@pytest.mark.parametrize(
    "other", [{"life": 5}, {"build_time": 3}, {"discount": {"rate": 0.2, "compounding": "annual"}}]
)
def test_linked_assets_with_the_same_amounts_keep_their_own_dates_and_rates(other):
    # The reference values each as a project of its own. The budget ties them, and binds neither.
    floored = {"sales": "0.17 * max(price, 55)", "options": {}}
    sites = {"a": site(**floored), "b": site(**floored, **other), "c": site(1000)}
    apart = sum(roval.value(config({name: terms})).option_value for name, terms in sites.items())
    assert roval.value(config(sites, budget={"total": 1199})).option_value == pytest.approx(apart, abs=0.02)


def test_the_plan_behind_the_npv_breaks_no_when():
    # `late` is barred once `early` stands, so the best set has only the better of the two.
    window = {"defer": {"earliest": 1, "when": "not built(early)"}}
    sites = {
        "late": site(sales=20, options=window),
        "early": site("100 + built(late)", 12, options={"defer": {"latest": 0}}),
    }
    assert roval.value(config(sites, factors={})).npv == pytest.approx((20 * annuity(20) - 100) / (1 + RATE))


def test_a_when_does_not_see_an_asset_that_follows_on_the_same_date():
    # `first` may be built only while `second` is not, and `second` costs 50 less after it.
    sites = {
        "first": site(sales=12, options={"defer": {"when": "not built(second)"}}),
        "second": site("150 - 50 * built(first)", 12),
    }
    result = roval.value(config(sites, factors={}))
    assert (result.npv, result.option_value) == pytest.approx([2 * (12 * annuity(20) - 100)] * 2)
