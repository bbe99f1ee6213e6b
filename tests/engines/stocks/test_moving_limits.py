"""Stocks whose limits move, against a linear programme, and under uncertainty across engines."""

import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import roval
from tests.problems import assert_within_error, continuous, reverting

PRICE = "10 + 3 * sin(7 * t) + sin(31 * t)"


def store(stock, dates=12, rate=30, price=PRICE, kept=1):
    fill = {"amount": {"max": rate}, "changes": {"gas": f"{kept} * amount"}, "cost": f"amount * ({price})"}
    sell = {"amount": {"max": rate}, "changes": {"gas": "-amount"}, "payoff": f"amount * ({price} - 0.2)"}
    return {
        "discount": continuous(0.05),
        "horizon": {"years": 1, "decisions_per_year": dates},
        "decisions": {"stocks": {"gas": stock}, "actions": {"fill": fill, "sell": sell}},
    }


def by_linear_programme(stock, dates, rate, kept):
    t = np.arange(dates + 1) / dates
    price, low, high = (eval(x, {"sin": np.sin, "t": t}) + 0 * t for x in (PRICE, stock["min"], stock["max"]))
    discounts, so_far = np.exp(-0.05 * t), np.tril(np.ones((dates + 1, dates + 1)))
    levels = np.hstack([kept * so_far, -so_far])
    found = linprog(
        np.concatenate([price * discounts, (0.2 - price) * discounts]),
        np.vstack([levels, -levels]),
        np.concatenate([high - stock["initial"], stock["initial"] - low]),
        bounds=(0, rate),
    )
    return -found.fun


@pytest.mark.parametrize("seed", range(10))
def test_a_store_meets_the_linear_programme(seed):
    dice = random.Random(seed)
    stock = {
        "min": dice.choice(["0", "60 * (t > 0.7) * (t < 0.9)", "45 * t ** 2"]),
        "max": dice.choice(["100 * 0.7 ** t", "100 - 30 * (t > 0.3)", "75 + 10 * sin(9 * t)"]),
        "initial": dice.choice([0, 37]),
    }
    dates, kept = dice.choice([12, 73]), dice.choice([1, 0.9])
    rate = dice.choice([240, 400]) / dates
    result = roval.value(store(stock, dates, rate, kept=kept))
    assert_within_error(result, by_linear_programme(stock, dates, rate, kept), slack=1e-7, errors=2)


def test_under_a_moving_price_both_engines_and_whole_lives_agree_and_keep_the_limits():
    config = store({"min": "60 * (t > 0.7) * (t < 0.9)", "max": "100 * 0.7 ** t"}, price="price")
    config["factors"] = {"price": reverting("log_ou", 10, 10, 4, 0.8)}
    lattice, lsm = (roval.value(config, engine=engine) for engine in ("lattice", "lsm"))
    assert_within_error(lsm, lattice.option_value, slack=0.01 * abs(lattice.option_value))
    for result in (lattice, lsm):
        assert result.risk.flexible.mean == approx(result.option_value, abs=4 * result.risk.flexible.error)
        for t, _, _, low, high in result.stocks.rows:
            assert 60 * (0.7 < t < 0.9) - 1e-6 <= low <= high <= 100 * 0.7**t + 1e-6
        assert not result.warnings


def test_a_state_stops_at_the_limit_of_the_date_that_ends_its_period():
    """A permit allows 3 more each year, of the 4 that the mine could dig."""
    config = {
        "discount": continuous(0.1),
        "horizon": {"years": 3},
        "decisions": {
            "stocks": {"dug": {"max": "3 * t"}},
            "states": {"open": {"cashflow": 8, "changes": {"dug": 4}}},
        },
    }
    assert roval.value(config).option_value == approx(6 * sum(math.exp(-0.1 * t) for t in (1, 2, 3)))


@pytest.mark.parametrize(
    ("stock", "changes", "words"),
    [
        ({"min": "80 * t", "max": "100 - 80 * t"}, {}, "is above max (46.66666667) at t = 0.6667"),
        ({"max": "50 + t", "initial": 51}, {}, "initial (51) is outside the limits of 0 to 50"),
        ({"max": "50 - t", "final": 50}, {}, "final (50) is outside the limits of 0 to 49"),
        ({"min": "90 * (t > 0)", "max": 100}, {}, "no sequence of actions is sure to keep it"),
        ({"max": "50 + t"}, {"decisions.actions.fill.forced": True}, "whose limits move"),
    ],
)
def test_limits_that_cannot_be_kept_are_refused(stock, changes, words):
    with pytest.raises(roval.RovalError) as refusal:
        roval.value(store(stock), overrides=changes)
    assert words in str(refusal.value)
