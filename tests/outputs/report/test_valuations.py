"""The figures behind the plots, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import roval
from roval.analysis.report.fan import fan_of
from roval.analysis.report.valuations import SKETCH_PATHS, value_for_report
from roval.analysis.report.value_curve import main_factor, value_curve
from roval.analysis.variant import Variant
from roval.models.case import load
from roval.models.problem.model import market_of


def fan(call, years, **factor):
    return fan_of(market_of(load(call(factors={"price": factor})).plan).factors["price"], years)


def test_a_gbm_fan_is_lognormal(call):
    found = fan(call, 9, process="gbm", initial=50, drift=0.03, volatility=0.4)
    law = stats.lognorm(0.4 * 3, scale=50 * math.exp((0.03 - 0.08) * 9))
    assert found.times[-1] == 9
    assert found.mean[-1] == pytest.approx(law.mean())
    for percentile, levels in found.percentiles.items():
        assert levels[[0, -1]] == pytest.approx([50, law.ppf(percentile / 100)])


def test_an_ou_fan_is_normal_and_may_go_below_zero(call):
    found = fan(call, 2, process="ou", initial=10, mean=1, speed=0.5, volatility=8)
    law = stats.norm(1 + 9 / math.e, 8 * math.sqrt(1 - math.e**-2))
    assert found.percentiles[5][-1] == pytest.approx(law.ppf(0.05))
    assert found.percentiles[5][-1] < 0
    assert found.mean[-1] == pytest.approx(law.mean())


@pytest.mark.parametrize(("up", "down", "probability"), [(2, 0.5, 0.3), (0.5, 2, 0.7)])
def test_a_binomial_fan_follows_the_nodes(call, up, down, probability):
    """By hand: after two moves it is 2, 8 or 32, with chances 0.49, 0.42 and 0.09."""
    found = fan(call, 2, process="binomial", initial=8, up=up, down=down, probability=probability)
    assert [found.percentiles[each][-1] for each in (5, 25, 75, 95)] == pytest.approx([2, 2, 8, 32])
    assert found.mean[-1] == pytest.approx(0.49 * 2 + 0.42 * 8 + 0.09 * 32)


def test_the_value_curve_is_that_of_black_and_scholes(call):
    curve = value_curve(Variant.of(call()), roval.value(call()), "price")
    prices = np.array(list(curve))
    d1 = (np.log(prices / 100) + 0.07) / 0.2
    expected = prices * stats.norm.cdf(d1) - 100 * math.exp(-0.05) * stats.norm.cdf(d1 - 0.2)
    assert 100 in curve
    assert list(prices) == sorted(prices)
    assert [each.option_value for each in curve.values()] == pytest.approx(expected, rel=1e-3)
    assert [each.npv for each in curve.values()] == pytest.approx(prices - 100)


def test_the_main_factor_is_the_one_that_moves_the_value_not_the_first_or_wildest(call):
    factors = {
        "fee": {"process": "gbm", "initial": 1, "drift": 0, "volatility": 0.6},
        "price": {"process": "gbm", "initial": 100, "drift": 0, "volatility": 0.1},
    }
    config = call(factors=factors, params={"npv": "price - fee - 90"}, engine={"steps": 4})
    assert main_factor(Variant.of(config), roval.value(config)) == "price"


def test_scenarios_go_on_top_of_the_case_and_a_bad_one_costs_no_other(widgets):
    """By hand: at a cost of 1,000 and a price of 400, investing today gains 3,400."""
    scenarios = {
        "cheap": {"params.cost": 1000},
        "dear": {"factors.price.initial": 400},
        "bad": {"factors.price.initial": -1},
    }
    others = value_for_report(widgets(scenarios=scenarios), ["cheap"]).scenarios
    assert list(others) == ["dear", "bad"]
    assert others["dear"].option_value == pytest.approx(3400)
    assert "must be above 0" in others["bad"].refused


def test_only_the_many_valuations_use_fewer_paths(call):
    found = value_for_report(call(engine={"method": "lsm", "paths": 4 * SKETCH_PATHS}))
    assert found.result.case.config.engine.paths == 4 * SKETCH_PATHS
    assert found.sensitivity.case.config.engine.paths == SKETCH_PATHS
