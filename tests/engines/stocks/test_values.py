"""Stocks against closed forms and sums that can be done by hand, beside each of the older features."""

import math
from pathlib import Path

import pytest

import roval
from tests.problems import binomial, black, continuous, gbm, normal_cdf

CASES = Path(__file__).parents[2] / "cases"
TIMES = [date / 4 for date in range(9)]


def rights(count=20, factors=None, final=None, **action):
    """With 20 rights on 9 dates, each date is an option of its own."""
    return {
        "factors": {"price": gbm(10, 0.01, 0.3)} if factors is None else factors,
        "discount": continuous(0.05),
        "horizon": {"years": 2, "decisions_per_year": 4},
        "decisions": {
            "stocks": {"used": {"max": count, "initial": 0, "final": final}},
            "actions": {"use": {"changes": {"used": 1}, "payoff": "price - 10"} | action},
        },
    }


def strip(strike=10, share=1):
    """Black's formula, date by date."""
    return [math.exp(-0.05 * t) * black(share * 10 * math.exp(0.01 * t), strike, 0.3 * t**0.5) for t in TIMES]


def assert_close(result, expected):
    allowed = result.error * (4 if result.engine == "lsm" else 1) + 1e-9
    assert abs(result.option_value - expected) <= allowed, (result.option_value, result.error, expected)


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
def test_rights_that_never_run_out_are_a_strip_of_calls(engine):
    result = roval.value(rights(), engine=engine)
    assert_close(result, sum(strip()))
    forwards = sum(math.exp(-0.05 * t) * (10 * math.exp(0.01 * t) - 10) for t in TIMES)
    assert result.intrinsic == pytest.approx(forwards)
    assert result.actions["use"].trigger["price"] == pytest.approx(
        10, rel=0.005 if engine == "lattice" else 0.02
    )
    # Each date's right is used if the price is above the strike.
    used = sum(normal_cdf((0.01 - 0.045) * t**0.5 / 0.3) for t in TIMES[1:])
    assert result.stocks.rows[-1][2] == pytest.approx(used, abs=0.1)


@pytest.mark.parametrize("overrides", [{}, {"engine.steps": 80}])
def test_one_right_is_the_option_that_needs_no_stock(overrides):
    config = rights(1, {"price": gbm(10, -0.1, 0.3)})
    plain = config | {"decisions": None, "params": {"npv": "price - 10"}, "options": {"defer": {}}}
    stocked, deferred = (roval.value(each, overrides=overrides) for each in (config, plain))
    assert stocked.option_value == pytest.approx(
        deferred.option_value, abs=stocked.error + deferred.error + 1e-12
    )
    if not overrides:
        assert stocked.thresholds["price"].trigger == pytest.approx(
            deferred.thresholds["price"].trigger, rel=0.005
        )
        assert stocked.timing.never == pytest.approx(deferred.timing.never, abs=0.015)


def test_a_final_that_takes_every_date_leaves_only_forwards():
    result = roval.value(rights(final={"min": 9}))
    assert_close(result, sum(math.exp(-0.05 * t) * (10 * math.exp(0.01 * t) - 10) for t in TIMES))
    assert [row[2:] for row in result.stocks.rows] == [(date + 1,) * 3 for date in range(9)]


def test_an_event_mixes_two_strips():
    factors = {"price": gbm(10, 0.01, 0.3), "cut": {"process": "event", "rate": 0.4}}
    result = roval.value(rights(factors=factors, payoff="price * (1 - 0.3 * cut) - 10"))
    pairs = zip(TIMES, strip(), strip(share=0.7), strict=True)
    assert_close(result, sum(math.exp(-0.4 * t) * (whole - cut) + cut for t, whole, cut in pairs))


def test_a_condition_on_the_price_is_a_strip_of_digitals():
    result = roval.value(rights(payoff=5, when="price > 11.7"), overrides={"engine.tolerance": 0.01})
    chances = [normal_cdf((math.log(10 / 11.7) - 0.035 * t) / (0.3 * t**0.5)) for t in TIMES[1:]]
    assert_close(result, sum(5 * math.exp(-0.05 * t) * p for t, p in zip(TIMES[1:], chances, strict=True)))


def test_each_module_starts_a_project_and_makes_a_choice():
    """The NPV is 10. So the first is best at a size of 5, and the second, a quarter later, at 2.5."""
    config = rights(2, {"price": binomial(10, 1, 1, 0.5)}, payoff="size * npv - (1 + used) * size ** 2")
    config |= {"project": {"capex": 100, "life": 1, "timing": "start", "revenues": {"sales": "11 * price"}}}
    result = roval.value(config | {"choices": {"size": {"min": 0, "max": 9}}})
    assert result.option_value == pytest.approx(25 + 12.5 * math.exp(-0.05 / 4))
    assert result.choices["size"].now == pytest.approx(5)
    assert result.risk.flexible.mean == pytest.approx(result.option_value)


def test_selling_against_a_falling_price_spreads_the_sales_evenly():
    """With no discounting, 9 units on 9 dates earn 9 · (10 − 2)."""
    sale = {"amount": {"max": 100}, "changes": {"used": "amount"}, "payoff": "amount * (10 - 2 * amount)"}
    result = roval.value(rights(9, {}, **sale), overrides={"discount.rate": 0})
    assert_close(result, 72)
    assert result.error < 0.072
    assert result.actions["use"].amount == pytest.approx(1, rel=0.03)


def test_a_state_pays_only_for_the_share_of_the_period_that_the_stock_allows():
    decisions = {
        "stocks": {"ore": {"max": 5, "initial": 1.2}},
        "states": {"open": {"cashflow": 8, "changes": {"ore": -2}}},
    }
    result = roval.value(rights(factors={}) | {"decisions": decisions})
    assert_close(
        result, sum(2 * share * math.exp(-0.05 * t) for share, t in ((1, 0.25), (1, 0.5), (0.4, 0.75)))
    )


def test_tenths_add_up_as_they_are_written():
    config = rights(1, {}, changes={"used": 0.1}, payoff=1, when="used < 0.3")
    assert roval.value(config, overrides={"discount.rate": 0}).option_value == 3


@pytest.mark.parametrize(
    ("name", "expected"),
    [("gas_storage", 1508495), ("swing", 2697.8), ("swing_spikes", 116.99), ("mine", 7.8377)],
)
def test_lsm_is_within_one_percent_of_the_cases(name, expected):
    paths, bounds = (20_000, True) if name == "swing_spikes" else (2000, False)
    result = roval.value(
        CASES / f"{name}.yaml", overrides={"engine.paths": paths}, engine="lsm", bounds=bounds
    )
    assert result.option_value == pytest.approx(expected, rel=0.01)
    assert not bounds or expected - 3 * result.upper_error < result.upper_bound < 1.01 * expected


@pytest.mark.parametrize(
    ("config", "overrides", "words"),
    [
        (
            rights(final={"min": 12}),
            {},
            "between 12 and 20, but from 0 today it can end only between 0 and 9",
        ),
        (rights(final={"min": 12}), {"engine.method": "lsm"}, "only between 0 and 9"),
        (rights(final=2.5), {}, "must end at 2.5, but no sequence of actions"),
        (rights(final=2, success=0.9), {}, "a try may fail"),
        (rights(final=2, when="price > 9"), {}, "depends on the factors"),
        (rights(final=21), {}, "final (21) is outside the limits of 0 to 20"),
        (rights(final={"min": 2, "max": 1}), {}, "final.min (2) is above final.max (1)"),
        (rights(-1), {}, "min (0) is above max (-1)"),
        (rights(amount={"min": 3, "max": 2}), {}, "min (3) is above max (2)"),
        (rights(amount={"min": "30 + t", "max": "used"}), {}, "min is at least 32 and max at most 20"),
        (rights(amount={"max": 2}, when="amount > 1"), {}, "cannot use amount here"),
        (rights(amount={"max": 2}), {"params": {"amount": 1}}, "could mean this or the one in params"),
        (rights(changes={"usd": 1}), {}, "unknown stock 'usd'. Did you mean used?"),
        (rights(), {"horizon.decisions_per_year": "continuous"}, "need a number of years"),
        (rights(), {"engine.method": "monte_carlo"}, "monte_carlo does not fit"),
        (
            rights(changes={"used": "q"}),
            {"factors.q": {"process": "normal", "mean": 1, "sd": 1}},
            "depends on q, which may not be known by then",
        ),
    ],
)
def test_what_cannot_be_valued_is_refused_with_the_numbers(config, overrides, words):
    with pytest.raises(roval.InputError) as refusal:
        roval.value(config, overrides=overrides)
    assert words in str(refusal.value)
