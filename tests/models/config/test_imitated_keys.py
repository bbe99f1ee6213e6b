"""A config that imitates a key draws a warning that names it, and a sound one draws none."""

import pytest

import roval
from roval.models.case import load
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


@pytest.mark.parametrize(
    ("tax", "words"),
    [
        ({"credits": {"itc": "30% * capex"}}, "every year"),
        ({"credits": {"itc": "30%"}}, "30% * capex"),
        ({"depreciation": {"years": 2, "base": "85%"}}, "85% * capex"),
    ],
)
def test_a_share_in_place_of_an_amount_paid_once(tax, words):
    (warning,) = warnings(tax=TAX | tax)
    assert words in warning


def test_sound_credits_draw_none():
    credits = {"itc": "30% * capex * (age <= 1)", "ptc": 0.3, "aid": "5% * revenue", "off": "0%"}
    assert not warnings(tax=TAX | {"credits": credits, "depreciation": {"years": 2, "base": "85% * capex"}})


def test_a_cover_typed_as_a_percentage():
    (warning,) = warnings(
        {"financing": {"equity_rate": 0.1, "debt": {"dscr": 135, "rate": 0.05, "years": 2}}}
    )
    assert "1.35" in warning


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"defer": {"when": 2029}}, "always true"),
        ({"defer": {"when": "t >= 2029"}}, "t is in years, and runs from 0 to 9"),
        ({"abandon": {"when": "age >= 3"}}, "age is in years, and runs from 0 to 2"),
        ({"stages": [{"name": "permit", "when": "t > 0"}]}, "Add options.defer"),
    ],
)
def test_a_condition_that_never_changes(options, words):
    assert any(words in warning for warning in warnings({"horizon": {"years": 9}, "options": options}))


@pytest.mark.parametrize("when", ["t == 5", "age >= 2", "t - start == 1", "1 < 2"])
def test_a_condition_that_some_date_meets_draws_none(when):
    options = {"defer": {"when": "t >= 0"}, "abandon": {"when": when}}
    assert not warnings({"horizon": {"years": 9}, "options": options})


def around(expected):
    return {
        "start_year": 2027,
        "params": {"trend": "50 * 1.02 ** t"},
        "series": {name: {"values": {2027: 5, 2028: 6}, "after": 0} for name in ("fc", "volume")},
        "factors": {"price": {"process": "gbm", "expected": expected, "volatility": 0.2}},
    }


@pytest.mark.parametrize(
    ("expected", "sales"),
    [
        ("fc", "price * fc"),
        ("fc", "fc * volume / 2 * max(price, 4)"),
        ("fc * 1.02 ** t", "9 * at_start(price) * fc"),
        ("trend", "trend * price"),
    ],
)
def test_a_price_times_its_own_curve(expected, sales):
    assert any("counts twice" in x for x in warnings(around(expected), revenues={"sales": sales}))


@pytest.mark.parametrize(
    "sales", ["price * volume", "9 * (price + fc)", "price / fc * max(fc, 4)", "(price > fc) * fc"]
)
def test_a_price_beside_its_curve_draws_none(sales):
    assert not any("counts twice" in x for x in warnings(around("fc"), revenues={"sales": sales}))
