"""NPV, IRR, payback and levelised cost against worked cases."""

import pytest

import roval
from tests.problems import gbm

ANNUAL = {"rate": "10%", "compounding": "annual"}


def plain(amounts, **fields):
    """Today's amount, then one at the end of each year."""
    points = [[year, amount] for year, amount in enumerate(amounts)]
    lines = {"capex": -amounts[0], "life": len(amounts) - 1, "revenues": {"net": f"curve(age, {points})"}}
    return roval.value({"discount": ANNUAL, "project": lines | fields})


def test_today_is_not_discounted():
    result = plain([-500_000, 200_000, 300_000, 200_000])
    assert result.npv == result.option_value == pytest.approx(80_015.03, abs=0.005)
    assert (result.decision, result.flexibility_value, result.timing) == ("invest", 0, None)


@pytest.mark.parametrize(
    ("amounts", "rates"),
    [
        ([-50, -100, 600, 300, -100], [-0.7689, 1.8544]),
        ([-1000, 3600, -4310, 1716], [0.1, 0.2, 0.3]),  # −1000 (x − 1.1)(x − 1.2)(x − 1.3)
        ([-100, 220.01, -121.011], [0.1, 0.1001]),
        ([-100, 220, -121], [0.1]),  # it only touches 0
        ([-100, 50, -100], []),
    ],
)
def test_every_real_irr_is_found(amounts, rates):
    assert list(plain(amounts).metrics.irr) == pytest.approx(rates, abs=5e-5 if len(amounts) == 5 else 1e-7)


def test_payback_is_interpolated_within_its_year():
    metrics = plain([-100, 55, 48.4, 133.1]).metrics  # worth 50, 40 and 100 today
    assert (metrics.payback, metrics.discounted_payback) == pytest.approx((1 + 45 / 48.4, 2.1))
    assert plain([-100, 150, -80]).metrics.payback is None


def test_payback_of_a_flow():
    assert plain(
        [-100, 30, 30, 30, 30], revenues={"net": 30}, timing="continuous", build_time=0.5
    ).metrics.payback == pytest.approx(0.5 + 10 / 3)


def test_lcoe_is_discounted_cost_over_discounted_energy():
    annuity = sum(1.1 ** -(age + 14 / 12) for age in range(1, 4))
    result = plain([-900, 0, 0, 0], build_time="14 / 12", energy=20, costs={"upkeep": 50})
    assert result.metrics.lcoe == pytest.approx((900 + 50 * annuity) / (20 * annuity))


@pytest.mark.parametrize("timing", ["end", "start", "continuous"])
@pytest.mark.parametrize("losses", [None, "ignore", "carry_forward"])
def test_selling_at_the_lcoe_gives_an_npv_of_zero(timing, losses):
    lines = {
        "capex": 900,
        "build_time": "14 / 12",
        "life": 12.5,
        "timing": timing,
        "energy": "20 * 0.99 ** age",
    }
    lines |= {
        "revenues": {"sales": "price * 20 * 0.99 ** age"},
        "costs": {"fuel": "fuel", "royalty": "3% * revenue"},
    }
    lines |= {"tax": {"rate": 0.3, "losses": losses, "depreciation": {"years": 4}}} if losses else {}
    config = {
        "params": {"price": 5},
        "factors": {"fuel": gbm(50, 0.02, 0)},
        "discount": ANNUAL,
        "project": lines,
    }
    assert roval.value(
        config, overrides={"params.price": roval.value(config).metrics.lcoe}
    ).npv == pytest.approx(0, abs=1e-6)
