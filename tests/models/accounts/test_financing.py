"""Loans on a plant that costs 1,000 and earns 600 a year. Every figure is worked by hand."""

import csv
from pathlib import Path

import pytest
import yaml

import roval
from roval import solve

HALF = {"share": 0.5, "rate": 0.1, "years": 2, "repayment": "equal_principal"}
REFUND = {"rate": 0.5, "losses": "refund"}


def plant(debt=None, more=None, **project):
    return {
        "params": {"income": 600},
        "discount": {"rate": 0.05, "compounding": "annual"},
        "project": {"capex": 1000, "life": 3, "revenues": {"sales": "income"}} | project,
        "financing": {"equity_rate": 0.25, "debt": HALF | (debt or {})},
    } | (more or {})


def assert_columns(result, **columns):
    for name, right in columns.items():
        assert result.financing_by_year.column(name) == pytest.approx(right, abs=1e-9), name


def test_the_figures_of_a_plain_loan_and_that_npv_ignores_it():
    result = roval.value(plant())
    assert_columns(result, interest=(0, 50, 25, 0), equity=(-500, 300, 325, 600))
    figures = result.financing
    assert (figures.debt, figures.gearing, figures.min_dscr) == pytest.approx((500, 0.5, 2))
    assert figures.llcr == pytest.approx((600 / 1.1 + 600 / 1.21) / 500)
    assert figures.equity_npv == pytest.approx(-500 + 240 + 208 + 307.2)
    assert result.npv == pytest.approx(-1000 + 600 / 1.05 + 600 / 1.05**2 + 600 / 1.05**3)
    assert not result.warnings


def test_interest_before_operation_is_added_to_the_loan_and_not_deducted():
    # 200 · 1.21 + 300 · 1.1 = 572 is owed. Tax is half of 600 less the interest.
    result = roval.value(plant(spending=[0.4, 0.6], build_time=2, tax=REFUND))
    assert result.financing.debt == pytest.approx(500)
    assert_columns(
        result,
        t=(0, 1, 3, 4, 5),
        drawn=(200, 300, 0, 0, 0),
        opening_balance=(0, 0, 572, 286, 0),
        tax=(0, 0, 271.4, 285.7, 300),
        equity=(-200, -300, -14.6, -0.3, 300),
    )


def test_a_draw_after_operation_begins_bears_interest_from_its_day():
    # Operation begins at 0.5, when 200 · 1.1 is owed. The 300 drawn at 1 bears half of the first year's 21%.
    result = roval.value(plant({"rate": 0.21}, spending=[0.4, 0.6], build_time=0.5))
    assert_columns(result, interest=(0, 0, 46.2 + 30, 54.6, 0), principal=(0, 0, 260, 260, 0))


@pytest.mark.parametrize("repayment", ["level", "equal_principal", "sculpted"])
@pytest.mark.parametrize("build_time", [0, 0.5, 1, 2.3])
def test_the_lender_earns_exactly_the_rate(repayment, build_time):
    config = plant(
        {"repayment": repayment, "years": 3},
        spending=[0.2, 0.5, 0.3],
        build_time=build_time,
        costs={"wear": "50 * age"},
    )
    table = roval.value(config).financing_by_year
    rows = zip(*map(table.column, ("t", "drawn", "interest", "principal")), strict=True)
    assert sum((paid + repaid - drawn) / 1.1**t for t, drawn, paid, repaid in rows) == pytest.approx(
        0, abs=1e-9
    )


def test_stages_weight_the_flows_but_not_the_loan():
    stages = [{"name": "permit", "cost": 10, "duration": 1, "success": 0.4}]
    result = roval.value(plant(more={"horizon": {"years": 1}, "options": {"stages": stages}}))
    assert (result.financing.debt, result.financing.min_dscr) == pytest.approx((500, 2))
    assert_columns(result, capex=(10, 400, 0, 0, 0), equity=(-10, -200, 120, 130, 240))
    assert result.financing.equity_npv == pytest.approx(-10 + 0.4 * 255.2 / 1.25)


def test_interest_adds_to_the_losses_carried_forward():
    # The first year loses 600 − 50 − 1,000, which leaves 600 − 25 − 450 to tax in the second.
    tax = {"rate": 0.5, "losses": "carry_forward", "depreciation": {"years": 1}}
    result = roval.value(plant(tax=tax))
    assert_columns(result, tax=(0, 0, 62.5, 300))
    assert result.cashflows.column("tax") == pytest.approx((0, 0, 100, 300))


def test_monthly_income_services_a_yearly_loan():
    result = roval.value(plant(payments_per_year=12, tax=REFUND))
    assert_columns(result, ebitda=(0, 600, 600, 600), tax=(0, 275, 287.5, 300))
    months = sum(
        net / 12 / 1.25 ** (year + m / 12) for year, net in enumerate([325, 312.5, 300]) for m in range(1, 13)
    )
    assert result.financing.equity_npv == pytest.approx(-500 + months - 300 / 1.25 - 275 / 1.25**2)


def test_a_sculpted_loan_pays_nothing_in_a_year_that_loses_money():
    debt = {"share": None, "dscr": 1.5, "years": 3, "repayment": "sculpted"}
    result = roval.value(plant(debt, costs={"overhaul": "700 * (age == 2)"}))
    assert result.financing.debt == pytest.approx(400 / 1.1 + 400 / 1.331)
    assert result.financing.min_dscr == pytest.approx(1.5)
    assert result.financing_by_year.column("equity")[1:] == pytest.approx((200, -100, 200))
    assert result.financing_by_year.column("dscr")[2] is None


@pytest.mark.parametrize(
    ("debt", "overhaul", "words"),
    [
        ({"dscr": 1.2}, 700, "no loan can be raised, as operating year 2 earns nothing"),
        ({"share": None, "dscr": 1, "years": 3, "repayment": "level"}, 0, "more than the capex of 1000"),
        ({}, 490, "in operating year 2, revenues less costs cover only 0.40"),
        ({}, 600, "in operating year 2, revenues less costs cover only 0.00"),
        ({}, 875, "in operating year 2, revenues less costs cover only -1.00"),
    ],
)
def test_a_doubtful_loan_draws_a_warning(debt, overhaul, words):
    (warning,) = roval.value(plant(debt, costs={"overhaul": f"{overhaul} * (age == 2)"})).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (plant({"years": 4}), "longer than the project's life of 3"),
        (plant({"years": 1}, spending=[0.2, 0.4, 0.4]), "before the last of its spending"),
        (plant({"share": None}), "give share, dscr or both"),
    ],
)
def test_a_loan_that_cannot_be_is_refused(config, words):
    with pytest.raises(roval.InputError, match=words):
        roval.value(config).to_dict()


def test_the_file_has_a_row_for_each_year(roval):
    config = plant(more={"start_date": "2027-07-01"}, closure_cost=40, tax=REFUND | {"credits": {"aid": 7}})
    Path("plant.yaml").write_text(yaml.safe_dump(config))
    assert roval("value", "plant.yaml").status == 0
    with Path("outputs/plant/financing.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["year"] for row in rows] == ["2027", "2027", "2028", "2029"]
    assert rows[-1].pop("dscr") == ""
    assert {name: float(cell) for name, cell in rows[-1].items() if float(cell)} == pytest.approx(
        {
            "t": 3,
            "age": 3,
            "year": 2029,
            "ebitda": 600,
            "tax": 300,
            "credits": 7,
            "closure_cost": 40,
            "equity": 267,
        }
    )


def test_a_bid_is_priced_at_the_owners_return():
    # At 25%, the owners' 500 and the loan's 300 and 275 are worth 916, and an income of 1 is worth 1.952.
    solved = solve(plant(), "params.income", "financing.equity_irr", 0.25)
    assert solved.solution == pytest.approx(916 / 1.952)


def test_of_several_returns_the_highest_is_aimed_at():
    # With an income of 1,100 the owners' flows are −500, 800, 825 and −1,350, which are worth 0 at 50%.
    config = plant(closure_cost=2450)
    solved = solve(config, "params.income", "financing.equity_irr", 0.5)
    assert solved.solution == pytest.approx(1100)
    assert any("highest" in warning for warning in solved.warnings)
    low, high = roval.value(config, overrides={"params.income": 1100}).financing.equity_irr
    assert low < high == pytest.approx(0.5)
