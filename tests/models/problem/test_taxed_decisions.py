"""A top-level tax on `decisions`, and quantities beside stocks. Expected values are worked out by hand."""

import math
from pathlib import Path

import pytest
from pytest import approx

import roval
from tests.problems import assert_within_error, continuous, gbm

OIL_FIELD = Path(__file__).parents[2] / "cases" / "oil_field.yaml"
TAX = {"rate": 0.3, "losses": "refund"}
SIZE = {"process": "discrete", "values": [2, 6], "probabilities": [0.5, 0.5], "known_after": "survey"}


def plant(years=20, top=None, **build):
    return {
        "discount": {"rate": 0.07, "compounding": "annual"},
        "horizon": {"years": years},
        "tax": TAX,
        "decisions": {
            "start": "site",
            "states": {"site": {}, "running": {"cashflow": 20}},
            "actions": {"build": {"from": "site", "to": "running", "cost": 100, "latest": 0} | build},
        },
    } | (top or {})


def annuity(years, after=0):
    return sum(1.07**-year for year in range(after + 1, after + years + 1))


def test_a_cost_is_deducted_when_it_is_paid():
    assert roval.value(plant()).option_value == approx(14 * annuity(20) - 70)


def test_depreciation_begins_after_the_duration_and_runs_past_the_horizon():
    result = roval.value(plant(12, depreciation={"years": 15}, duration=1))
    assert result.option_value == approx(14 * annuity(11, after=1) - 100 + 2 * annuity(15, after=1))


def test_a_declining_balance_is_worth_its_closed_form():
    result = roval.value(plant(depreciation={"declining": 0.25}))
    assert result.option_value == approx(14 * annuity(20) - 100 + 30 * 0.25 / (0.25 + 0.07))


def test_lives_pay_the_tax_on_its_own_line_and_dates():
    table = roval.risk(plant(depreciation={"years": 2})).flexible.cashflows
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows[:4]]
    assert [row["decisions"] for row in rows] == approx([-100, 20, 20, 20])
    assert [row["tax"] for row in rows] == approx([0, 6 - 15, 6 - 15, 6])


def test_a_tax_on_every_amount_scales_a_perpetual_option_and_keeps_its_trigger():
    actions = {"sell": {"from": "held", "to": "sold", "payoff": "price", "cost": 1}}
    untaxed = {
        "factors": {"price": gbm(1, 0, 0.2)},
        "discount": continuous(0.04),
        "horizon": {"years": "perpetual"},
        "decisions": {"start": "held", "states": {"held": {}, "sold": {}}, "actions": actions},
    }
    taxed = roval.value(untaxed | {"tax": TAX})
    # Dixit and Pindyck (1994), chapter 5: the trigger is 2, and the option is worth 1/4.
    assert (taxed.option_value, taxed.thresholds["price"].trigger) == approx((0.7 / 4, 2), rel=1e-5)


def field(**survey):
    """A stock of unknown size may be sold at 1 a unit, 4 on a date, once a survey has shown it."""
    sell = {"from": "known", "amount": {"max": "min(4, size - sold)"}, "payoff": "amount"}
    return {
        "factors": {"size": SIZE},
        "discount": continuous(0.1),
        "horizon": {"years": 3},
        "decisions": {
            "start": "unknown",
            "stocks": {"sold": {"max": 6}},
            "states": {"unknown": {}, "known": {}},
            "actions": {
                "survey": {"from": "unknown", "to": "known", "cost": 1} | survey,
                "sell": sell | {"changes": {"sold": "amount"}},
            },
        },
    }


@pytest.mark.parametrize("duration", [0, 1])
def test_an_amount_may_read_a_quantity_that_has_become_known(duration):
    result = roval.value(field(duration=duration))
    right = -1 + (2 + 4) / 2 * math.exp(-0.1) + 2 / 2 * math.exp(-0.2)
    assert result.option_value == approx(right, abs=result.error + 1e-9)
    assert result.risk.flexible.mean == approx(right, abs=4 * result.risk.flexible.error + result.error)
    assert result.stocks.rows[-1][2] == approx(4, abs=0.06)
    assert not result.warnings


def test_a_change_may_not_read_a_quantity_before_it_is_known():
    early = {"decisions.states.unknown": {"changes": {"sold": "size"}}}
    with pytest.raises(roval.RovalError, match="state unknown changes depends on size"):
        roval.value(field(), overrides=early)


def test_the_oil_field_on_lsm_and_over_whole_lives():
    right = 162.692  # The case gives this, from a grid by the number of years produced.
    assert_within_error(roval.value(OIL_FIELD, engine="lsm"), right, slack=0.01 * right)
    lives = roval.risk(OIL_FIELD).flexible
    assert lives.mean == approx(right, abs=4 * lives.error)


@pytest.mark.parametrize(
    ("config", "key", "words"),
    [
        (
            plant(top={"tax": None}, depreciation={"years": 2}),
            "decisions.actions.build.depreciation",
            "top-level",
        ),
        (plant(top={"tax": TAX | {"losses": "carry_forward"}}), "tax.losses", "must be refund"),
        (plant(top={"tax": TAX | {"rate": 30}}), "tax.rate", "Did you mean 30%"),
        (plant(top={"tax": TAX | {"rate": "where(t > 3, 30, 0)"}}), "tax.rate", "from 0 to 30"),
        (plant(top={"project": {"life": 1}}), "tax", "beside project"),
        (plant(top={"decisions": None, "params": {"npv": 1}}), "tax", "needs decisions"),
    ],
)
def test_a_tax_that_cannot_be_applied_is_refused_by_its_key(config, key, words):
    with pytest.raises(roval.RovalError) as refusal:
        roval.value(config)
    (fault,) = refusal.value.faults
    assert fault.key == key
    assert words in fault.message
