"""Durations, forced actions and defaults in `decisions`, against sums that can be done by hand."""

import math

import pytest

import roval
from tests.problems import continuous, gbm, normal_cdf


def retrofit(per_year=1, **action):
    states = {"old": {"cashflow": 1}, "new": {"cashflow": "price"}}
    return {
        "factors": {"price": gbm(5, 0, 0.01)},
        "discount": continuous(0),
        "horizon": {"years": 10, "decisions_per_year": per_year},
        "decisions": {
            "start": "old",
            "states": states,
            "actions": {"fit": {"to": "new", "cost": 2} | action},
        },
    }


@pytest.mark.parametrize(("engine", "per_year"), [("lattice", 1), ("lsm", 1), ("lattice", "continuous")])
def test_the_old_state_pays_until_a_duration_ends(engine, per_year):
    config = retrofit(per_year, duration=3, **{"from": ["old"]})
    result = roval.value(config, overrides={"engine.paths": 2000}, engine=engine)
    assert result.option_value == pytest.approx(3 * 1 + 7 * 5 - 2, rel=1e-4)
    assert result.risk.flexible.mean == pytest.approx(36, rel=1e-3)


def test_what_an_action_reveals_is_known_only_once_it_has_ended():
    """From year 3, the better of 1 and a quantity that is 0 or 10 with even odds."""
    config = retrofit(duration=3, **{"from": "old"})
    config["factors"] = {
        "price": {"process": "discrete", "values": [0, 10], "probabilities": [0.5, 0.5], "known_after": "fit"}
    }
    config["decisions"]["actions"]["undo"] = {"from": "new", "to": "old"}
    assert roval.value(config).option_value == pytest.approx(3 - 2 + 7 * 5.5)


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
def test_a_forced_action_displaces_a_better_one_wherever_it_is_open(engine):
    """A year on, 1 is paid if the price is above 5.5, and otherwise 2 is received."""
    actions = {
        "take": {"payoff": 2, "earliest": 1},
        "pay": {"cost": 1, "earliest": 1, "forced": True, "when": "price > 5.5"},
    }
    config = retrofit() | {
        "factors": {"price": gbm(5, 0, 0.3)},
        "horizon": {"years": 1},
        "decisions": {"actions": actions},
    }
    result, above = roval.value(config, engine=engine), normal_cdf((math.log(5 / 5.5) - 0.045) / 0.3)
    assert abs(result.option_value - (2 - 3 * above)) <= result.error * (4 if engine == "lsm" else 1)
    assert result.actions["pay"].probability == pytest.approx(above, abs=0.005)
    assert result.actions["pay"].trigger["price"] == pytest.approx(5.5, rel=1e-3)


def test_a_param_may_still_be_called_amount():
    config = retrofit(cost="amount", **{"from": "old"}) | {"params": {"amount": 4}}
    assert roval.value(config).option_value == pytest.approx(50 - 4)


@pytest.mark.parametrize("key", ["forced", "duration"])
def test_a_perpetual_horizon_refuses_them_by_name(key):
    config = retrofit(**{key: 1}) | {"horizon": {"years": "perpetual"}, "discount": continuous(0.05)}
    with pytest.raises(roval.RefusedError, match=f"fit.{key}: needs a finite horizon"):
        roval.value(config)
