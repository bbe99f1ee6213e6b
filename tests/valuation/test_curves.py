"""Series and prices around a curve, through a whole valuation. Every figure is worked by hand."""

from math import log, sqrt

import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import roval

YEARS = {2027: 50, 2028: 60, 2029: 80}
FREE = {"rate": 0, "compounding": "annual"}


def plant(series, more=None, **project):
    return {
        "start_year": 2027,
        "series": {"power": series},
        "discount": FREE,
        "project": {"life": 3, "revenues": {"sales": "power"}} | project,
    } | (more or {})


def test_a_start_within_the_year_reads_parts_of_two():
    # From 1 July 2029, 184 of the year's 365 days fall in 2029.
    config = plant({"values": {2029: 50, 2030: 60}}, {"start_year": None, "start_date": "2029-07-01"}, life=1)
    result = roval.value(config)
    assert result.npv == pytest.approx((184 * 50 + 181 * 60) / 365)
    assert result.cashflows.column("year") == (2029, 2029)


@pytest.mark.parametrize(
    ("series", "life", "words"),
    [
        ({"file": "none.csv"}, 1, ["none.csv"]),
        ({"file": "power.csv"}, 1, ["power.csv", "Central", "Low"]),
        ({"file": "power.csv", "column": "High"}, 1, ["power.csv", "High", "Central", "Low"]),
        ({"file": "power.csv", "column": "Low"}, 3, ["power.csv", "2029", "between"]),
        ({"file": "power.csv", "column": "Central"}, 5, ["power.csv", "2030", "after"]),
    ],
)
def test_what_is_missing_is_named(tmp_path, monkeypatch, series, life, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "power.csv").write_text("Year,Central,Low\n2027,50,40\n2028,60,45\n2029,80,\n2030,90,50\n")
    with pytest.raises(roval.InputError) as error:
        roval.value(plant(series, life=life))
    assert [word for word in ["series.power", *words] if word not in str(error.value)] == []


@pytest.mark.parametrize(
    ("values", "project", "npv"),
    [
        ({2027: 50, 2028: 60, 2031: 9}, {"life": 2}, 110),
        (YEARS, {"life": 3, "timing": "start"}, 190),
        (YEARS, {"life": 3, "timing": "continuous"}, 190),
        (YEARS, {"life": 3, "payments_per_year": 12}, 190),
        (YEARS, {"life": 2.5, "build_time": 0.5}, 165),
        (YEARS, {"life": 3, "closure_cost": "power"}, 110),
        (YEARS, {"life": 5, "revenues": {"sales": "where(age <= 3, power, 1)"}}, 192),
        ({2030: 7}, {"life": 1, "build_time": 3}, 7),
        ({2030: 7}, {"life": 4, "revenues": {"sales": "where(age <= 3, 1, power)"}}, 10),
        ({2030: 7}, {"life": 4, "revenues": {"sales": "power * (age > 3)"}}, 7),
        ({2030: 7}, {"life": 4, "revenues": {"sales": 2}, "closure_cost": "power"}, 1),
    ],
)
def test_periods_that_are_not_read_do_not_count(values, project, npv):
    result = roval.value(plant({"values": values}, **project))
    assert result.npv == pytest.approx(npv)
    assert result.to_dict()["warnings"] == []
    assert sum(result.cashflows.column("present_value")) == pytest.approx(npv)


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
@pytest.mark.parametrize(
    "options",
    [
        {"defer": {}},
        {"abandon": {"when": "power < 55", "salvage": 1}, "mothball": {"upkeep": "power * (t < 9)"}},
    ],
)
def test_an_option_that_reads_past_the_rows_is_refused(engine, options):
    more = {"horizon": {"years": 1}, "options": options, "engine": {"method": engine, "paths": 100}}
    project = {} if "defer" in options else {"life": 5, "revenues": {"sales": 9}}
    with pytest.raises(roval.InputError, match="after"):
        roval.value(plant({"values": YEARS}, more, **project))


@pytest.mark.parametrize("when", ["power > 55", "power > 55 and price > 0", "where(power > 55, 1, 0)"])
def test_a_condition_that_reads_past_the_rows_is_refused(when):
    more = {
        "factors": {"price": {"process": "gbm", "initial": 1, "drift": 0, "volatility": 0.1}},
        "horizon": {"years": 5},
        "options": {"defer": {"when": when}},
    }
    with pytest.raises(roval.InputError, match="after"):
        roval.value(plant({"values": YEARS}, more, revenues={"sales": "price"}))


def test_reading_over_a_year_before_the_rows_draws_a_warning():
    assert not roval.value(plant({"values": {2028: 60, 2029: 80}})).warnings
    result = roval.value(plant({"values": {2029: 80}}))
    (warning,) = result.warnings
    assert result.npv == pytest.approx(240)
    assert "series.power" in warning
    assert "2029" in warning


def test_the_table_shows_levels_profit_and_losses():
    # Profit is 50 − 130, then 60 and 80. The loss of 80 is down to 20 after the second year.
    tax = {"rate": 0.5, "losses": "carry_forward", "depreciation": {"years": 1}, "credits": {"aid": 3}}
    price = {"process": "log_ou", "expected": "power", "speed": 1, "volatility": 0}
    config = plant({"values": YEARS}, {"factors": {"price": price}}, capex=130, spending=[1], tax=tax)
    result = roval.value(config, overrides={"project.revenues.sales": "price"})
    right = {
        "year": (2027, 2027, 2028, 2029),
        "factors.price": (50, 50, 60, 80),
        "series.power": (50, 50, 60, 80),
        "ebitda": (0, 50, 60, 80),
        "taxable_profit": (0, -80, 60, 80),
        "loss_balance": (0, 80, 20, 0),
    }
    assert result.cashflows.columns[-7:] == ("present_value", *right)
    for name, column in (right | {"tax": (0, 0, 0, 30), "net": (-130, 53, 63, 53)}).items():
        assert result.cashflows.column(name) == pytest.approx(column), name


@pytest.mark.parametrize("payments", [1, 4])
def test_expected_tax_is_never_negative_and_the_rows_add_up(payments):
    tax = {"rate": 0.3, "losses": "carry_forward", "depreciation": {"schedule": "macrs_5"}}
    price = {"process": "gbm", "expected": "power", "volatility": 0.25}
    config = plant(
        {"values": YEARS, "after": 0.02},
        {"factors": {"price": price}, "discount": {"rate": 0.07, "compounding": "annual"}},
        capex=700, spending=[0.3, 0.7], build_time=1.5, life=9.4, payments_per_year=payments,
        revenues={"sales": "price"}, closure_cost="price / 2", tax=tax,
    )  # fmt: skip
    result = roval.value(config)
    assert min(result.cashflows.column("tax")) == 0 < max(result.cashflows.column("tax"))
    assert sum(result.cashflows.column("present_value")) == pytest.approx(result.npv, rel=1e-9)


def call(process, **keys):
    """Pays the price less 45, today or in a year. The curve falls from 50 to 48."""
    return {
        "start_year": 2027,
        "series": {"power": {"values": {2027: 50, 2028: 48}}},
        "factors": {"price": {"process": process, "expected": "power"} | keys},
        "params": {"npv": "price - 45"},
        "discount": {"rate": 0.1, "compounding": "annual"},
        "horizon": {"years": 1},
        "options": {"defer": {}},
    }


def waiting(process, today):
    """Black's formula or Bachelier's. At a speed of ln 2, half of today's shock is left in a year."""
    left, spread = (0.5, sqrt(0.75 / (2 * log(2)))) if "ou" in process else (1, 1)
    if process in ("gbm", "log_ou"):
        forward, sd = 48 * (today / 50) ** left, 0.2 * spread
        d = log(forward / 45) / sd + sd / 2
        return (forward * norm.cdf(d) - 45 * norm.cdf(d - sd)) / 1.1
    gain, sd = 3 + left * (today - 50), 10 * spread
    return (gain * norm.cdf(gain / sd) + sd * norm.pdf(gain / sd)) / 1.1


@pytest.mark.parametrize("process", ["gbm", "log_ou", "brownian", "ou"])
def test_triggers_and_today_are_in_the_unit_of_the_price(process):
    keys = {"volatility": 0.2 if process in ("gbm", "log_ou") else 10}
    keys |= {"speed": log(2)} if "ou" in process else {}
    trigger = brentq(lambda price: price - 45 - waiting(process, price), 45, 100)
    result = roval.value(call(process, today=44, **keys))
    assert result.npv == pytest.approx(-1)
    assert result.option_value == pytest.approx(waiting(process, 44), rel=1e-4)
    assert result.thresholds["price"].break_even == pytest.approx(45)
    assert result.thresholds["price"].trigger == pytest.approx(trigger, rel=1e-3)
    assert [point.trigger for point in result.boundary] == pytest.approx([trigger, 45], rel=1e-3)


def test_a_curve_that_turns_negative_is_refused_under_gbm():
    with pytest.raises(roval.InputError, match="use process: ou"):
        roval.value(call("gbm", volatility=0.2), overrides={"factors.price.expected": "50 - 60 * t"})
