"""Configs that follow the manual, but ask another question than the one meant.

Each keeps its figure and warns. The figures come from plain sums over the rows, or from sums by hand.
"""

import calendar
import math
import re
from pathlib import Path
from statistics import NormalDist

import pytest
from pytest import approx

import roval
from roval.outputs.wording import headline

VALUES = Path(__file__).parent / "values"
CONFIGS = Path(__file__).parents[2] / "configs"
ANNUITY = sum(1.07**-year for year in range(1, 21))
MONTHS = {f"2027-{month:02}": 30 + 60 * (month % 2) for month in range(1, 13)}


def figures_in(text):
    return [float(x) for x in re.findall(r"-?\d+\.?\d*", text)]


@pytest.mark.parametrize(
    ("name", "kept", "meant", "to_write"),
    [
        ("hourly_product", 2418.72, 580.395, "mean(8760 * price * output)"),
        # Each month counts by its days. With twelve equal months the NPV would be -7,017.
        ("monthly_product", 4210.49, -7049.93, "mean(price * output)"),
        ("seasonal_peak", 537.2, 383.7, "mean(price)"),
        ("salvage_unpaid", 30, -5.842, "Write it in `paid`"),
        ("sold_twice", 25.73, 9 * ANNUITY - 100, "multiply that by `size`"),
        ("expansion_credit", 7.467, -10.38, "give `capex` in its place"),
        ("dodged_overhaul", 100.15, 20 * ANNUITY - 100 - 40 / 1.07**10, "`continues`"),
        ("dry_hole", 36.89, 0.2 * 100 - 10, "`on_failure: failed`"),
        ("two_sites", 10, 20, "`build_a_and_build_b`"),
        ("two_sites", 10, 20, "under `assets`"),
        (
            "untaxed_states",
            132.95,
            14 * ANNUITY - 100 + 3 * sum(1.07**-x for x in range(1, 11)),
            "20 * (1 - 30%)",
        ),
    ],
)
def test_the_warning_gives_what_was_meant_and_what_to_write(name, kept, meant, to_write):
    result = roval.value(VALUES / f"{name}.yaml")
    (warning,) = result.warnings
    assert result.option_value == approx(kept, rel=2e-4)
    assert approx(meant, rel=2e-4) in figures_in(warning.partition(".yaml:")[2])
    assert to_write in warning


@pytest.mark.parametrize(
    ("name", "clause"),
    [("monthly_product", "could change the decision"), ("hourly_product", "could lower the value by 76%")],
)
def test_a_large_difference_is_in_the_first_sentence(name, clause):
    result = roval.value(VALUES / f"{name}.yaml")
    assert clause in headline(result).split(". ")[0]
    assert clause in result.warnings[0].split(". ")[0]


def test_a_small_difference_is_only_a_warning():
    result = roval.value(
        VALUES / "seasonal_peak.yaml", (), {"factors.price.expected": "50 + cos(2 * pi * t)"}
    )
    assert (len(result.warnings), result.caveat) == (1, None)


def test_a_cap_on_hourly_prices_is_warned_of():
    result = roval.value(
        VALUES / "hourly_product.yaml", (), {"project.revenues.sales": "output * max(70 - price, 0)"}
    )
    assert "mean(output * max(70 - price, 0))" in result.warnings[0]


@pytest.mark.parametrize(
    "sales",
    [
        "mean(price * output)",
        "mean(price) * mean(output)",
        "(price + output) * 1.02 ** t",
        "(price + output) * (t - start == 8)",
        "(price + output) * curve(t, [[1, 1], [2, 3], [3, 4]])",
    ],
)
def test_a_line_that_says_what_it_means_draws_no_warning(sales):
    assert roval.value(VALUES / "monthly_product.yaml", (), {"project.revenues.sales": sales}).warnings == ()


@pytest.mark.parametrize("key", ["states.on.cashflow", "actions.sell.payoff"])
def test_an_amount_under_decisions_is_warned_of(key):
    decisions = {"states": {"on": {}}, "actions": {"sell": {"latest": 0}}}
    changes = {
        "project": None,
        "horizon.years": 1,
        "decisions": decisions,
        f"decisions.{key}": "price * output",
    }
    result = roval.value(VALUES / "monthly_product.yaml", (), changes)
    assert "mean(price * output)" in result.warnings[0]
    assert result.caveat


def monthly_trade(**changes):
    config = {
        "start_year": 2027,
        "series": {"price": {"values": MONTHS, "after": 0}},
        "discount": {"rate": 0, "compounding": "annual"},
        "horizon": {"years": "11 / 12", "decisions_per_year": 12},
        "decisions": {"actions": {"take": {"payoff": "price - 80"}}},
    }
    return roval.value(config, (), changes)


def test_evenly_spaced_dates_across_months_give_both_values():
    result = monthly_trade()
    (warning,) = result.warnings
    assert result.option_value < 57
    assert f"The value is {result.option_value:.6g}, and 60 on the calendar's own months" in warning
    assert "`every: month`" in warning
    assert "calendar's own months could raise the value" in headline(result).split(". ")[0]


def test_dates_that_begin_inside_a_row_are_warned_of():
    changes = {"start_year": None, "start_date": "2027-01-15", "horizon.decisions_per_year": None}
    result = monthly_trade(**changes, **{"horizon.every": "month"})
    assert "cut across the rows of price" in result.warnings[0]


def test_the_calendars_own_months_draw_no_warning():
    result = monthly_trade(**{"horizon.decisions_per_year": None, "horizon.every": "month"})
    assert (result.option_value, result.warnings) == (approx(60), ())


def test_an_option_is_checked_with_the_prices_on_their_expected_path():
    price = {"process": "gbm", "initial": 30, "drift": 0, "volatility": 0.1}
    changes = {"factors.price": price, "project.revenues.sales": "price"}
    (warning,) = roval.value(VALUES / "dodged_overhaul.yaml", (), changes).warnings
    assert "it pays to mothball at t = 9" in warning
    assert approx((40 - 20) / 1.07**10 - 1 / 1.07**9 - 2 / 1.07**10, rel=1e-3) in figures_in(warning)


def test_a_small_certain_gain_draws_no_warning():
    changes = {"project.costs.overhaul": "26 * (age == 10)"}
    result = roval.value(VALUES / "dodged_overhaul.yaml", (), changes)
    assert (0 < result.flexibility_value < 5, result.warnings) == (True, ())


def test_sites_written_as_states_may_also_be_built_together():
    a, b = {"payoff": 10}, {"payoff": 20}
    actions = {
        "a": a | {"from": "none", "to": "a"},
        "b": b | {"from": "none", "to": "b"},
        "a_second": a | {"from": "b", "to": "both"},
        "b_second": b | {"from": "a", "to": "both"},
    }
    states = {name: {} for name in ("none", "a", "b", "both")}
    changes = {"decisions.stocks": None, "decisions.states": states, "decisions.start": "none"}
    result = roval.value(VALUES / "two_sites.yaml", (), changes | {"decisions.actions": actions})
    assert f"The value is {20 + 10 / 1.07:.6g}, and 30 if two may be taken together" in result.warnings[-1]


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
@pytest.mark.parametrize(("state", "worth"), [("dry", 10), ("licence", 10 * (1 - 0.8**6) / 0.2)])
def test_a_failure_leads_where_the_config_says(engine, state, worth):
    changes = {"decisions.states.dry": {}, "decisions.actions.drill.on_failure": state}
    result = roval.value(VALUES / "dry_hole.yaml", (), changes, engine)
    assert (result.option_value, result.warnings_about("risk")) == (approx(worth), ())
    assert result.risk.flexible.mean == approx(worth, abs=4 * result.risk.flexible.error)


def test_a_failure_must_lead_to_a_state():
    with pytest.raises(
        roval.InputError, match=r"drill\.on_failure: unknown state 'fund'\. Did you mean found"
    ):
        roval.value(VALUES / "dry_hole.yaml", (), {"decisions.actions.drill.on_failure": "fund"})


@pytest.mark.parametrize("config", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_no_shipped_example_raises_a_doubt(config):
    assert roval.value(config)._doubts == ()


@pytest.mark.parametrize(("floor", "basis"), [(60, "At expected prices"), (29, "Allowing for the spread")])
def test_a_floor_on_a_volatile_price_is_compared_over_its_spread(tmp_path, floor, basis):
    """Each month's floored price is Black's formula, and counts by its days. No forward is below 30."""
    (tmp_path / "forward.csv").write_text("month,price\n" + "".join(f"{x},{y}\n" for x, y in MONTHS.items()))
    (config := tmp_path / "plant.yaml").write_text(
        "start_year: 2027\nseries: {forward: {file: forward.csv}}\ndiscount: {rate: 0, compounding: annual}\n"
        "factors: {price: {process: gbm, expected: forward, volatility: 25%}}\n"
        f"project: {{capex: 50, life: 1, revenues: {{sales: 'max(price, {floor})'}}}}\n"
    )
    days = [calendar.monthrange(2027, month)[1] for month in range(1, 13)]
    normal = NormalDist().cdf

    def floored(forward):
        upper = math.log(forward / floor) / 0.25 + 0.125
        return forward * normal(upper) + floor * normal(0.25 - upper)

    meant = sum(length * floored(x) for length, x in zip(days, MONTHS.values(), strict=True)) / 365 - 50
    (warning,) = roval.value(config).warnings
    assert basis in warning
    # The estimate is on 25 prices, which leave 0.1% of the revenue.
    assert figures_in(warning.partition("would be about")[2])[0] == approx(meant, abs=0.07)
