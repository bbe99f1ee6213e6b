"""A config that imitates a key draws a warning that names it, and a sound one draws none."""

import pytest

import roval
from roval.models.config.load import load
from roval.shipped import shipped_configs

TAX = {"rate": 0.2, "losses": "refund"}
SHOCK = {"process": "log_ou", "initial": 1, "mean": 1, "speed": 0.5, "volatility": 0.3}


def warnings(more=None, **project):
    config = {
        "discount": {"rate": 0.1, "compounding": "annual"},
        "project": {"capex": 100, "life": 3, "revenues": {"sales": 60}, "tax": TAX} | project,
        "options": {"abandon": {}},
    }
    return roval.value(config | (more or {})).warnings_about()


@pytest.mark.parametrize(
    ("side", "label", "key"),
    [
        *(
            ("revenues", x, "project.tax.credits")
            for x in ("itc", "PTC", "tax_credit", "taxCredits", "credit_45Q")
        ),
        *(("costs", x, "financing.debt") for x in ("interest", "debt_service", "Loan repayment")),
        *(("costs", x, "project.tax.depreciation") for x in ("depreciation", "amortisation")),
        *(("costs", x, "project.closure_cost") for x in ("abex", "decommissioning")),
    ],
)
def test_a_label_names_the_key_to_use(side, label, key):
    (warning,) = warnings(**{side: {label: 5}})
    assert f"project.{side}.{label}" in warning
    assert key in warning


@pytest.mark.parametrize(
    ("side", "label"),
    [
        *(("revenues", x) for x in ("carbon_credits", "switching", "working_interest", "interest_income")),
        *(("costs", x) for x in ("operation", "property_tax", "aromatics", "enclosure", "royalty_interest")),
    ],
)
def test_a_sound_label_draws_none(side, label):
    assert not warnings(**{side: {label: 5}})


def test_a_trap_that_cannot_spring_draws_none():
    assert not warnings(revenues={"itc": 5}, tax=None)
    assert not warnings({"options": {}}, costs={"decommissioning": "5 * (age == 3)"})


@pytest.mark.parametrize("sales", ["(50 + t) * shock", "shock * 50 * 1.02 ** t"])
def test_a_shock_around_one_is_sent_to_expected(sales):
    (warning,) = warnings({"factors": {"shock": SHOCK}}, revenues={"sales": sales})
    assert "expected" in warning


def test_a_reverting_price_is_no_shock():
    assert not warnings(
        {"factors": {"price": SHOCK | {"initial": 5, "mean": 5}}}, revenues={"sales": "9 * price"}
    )


def test_one_year_of_a_flow_needs_ceil():
    (warning,) = warnings(timing="continuous", costs={"overhaul": "9 * (age == 2)"})
    assert "ceil(age)" in warning
    assert not warnings(timing="continuous", costs={"overhaul": "9 * (ceil(age) == 2)"})


def test_the_solar_farm_draws_none():
    assert not load(shipped_configs()["solar_farm"]).warnings
