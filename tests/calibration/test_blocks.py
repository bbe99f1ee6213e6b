"""Each block to paste, valued as it is printed, against what the fit expects."""

import json
import re

import numpy as np
import pytest
import yaml
from pytest import approx

import roval as package
from tests.calibration import simulated
from tests.calibration.simulated import DAY, GAS, MONTHS_AHEAD, OIL, POWER, SPIKES, WEEK, dates, two_factor


@pytest.fixture
def calibrated(roval, tmp_path):
    """The block as printed, the JSON, and the text."""

    def run(*arguments, plot=False):
        printed = roval("calibrate", *arguments, *["--plot", "fit.svg"] * plot)
        assert (printed.status, (tmp_path / "fit.svg").exists()) == (0, plot), printed.err
        assert all(len(line) <= 80 for line in printed.out.splitlines())
        data = json.loads(roval("calibrate", *arguments, "--json").out, parse_constant=pytest.fail)
        return yaml.safe_load(printed.out[printed.out.index("factors:") :]), data, printed

    return run


def as_printed(factor):
    return {key: x if key == "process" else approx(x, rel=1e-4) for key, x in factor.items()}


def valued(block, life=20, revenue="price"):
    """Of the price at the end of each year, undiscounted."""
    project = {"capex": 0, "life": life, "revenues": {"sales": revenue}}
    result = package.value(block | {"discount": {"rate": 0, "compounding": "annual"}, "project": project})
    assert not [each for each in result.warnings if "factors." in str(each)]
    return result.npv


def test_a_fast_part_is_pasted_as_its_yearly_mean(calibrated, write, rng):
    block, data, printed = calibrated(write(Price=two_factor(rng, DAY, 6, POWER)), plot=True)
    assert (data["process"], block["params"]) == ("two_factor", {"price": "price_long * price_short"})
    assert "price_long is the part that matters" in printed.out
    assert valued(block) == approx(20 * data["factor"]["initial"], rel=1e-3)
    for name, factor in data["config"]["factors"].items():
        assert block["factors"][name] == as_printed(factor)
    # A script that knows only `factors` gets the same value.
    assert valued({"factors": data["factors"]}) == approx(valued(block), rel=1e-3)

    instant = yaml.safe_load(re.search(r"use instead: (\{.*?\})", printed.text.replace(" #", ""))[1])
    assert instant == as_printed(data["two_factor"]["short_term"])
    days = simulated.log_ou(rng, DAY, 1000, instant)[: 365 * 1000].reshape(1000, 365)
    yearly = block["factors"]["price_short"]
    assert days.mean() == approx(1, abs=0.005)
    assert days.mean(axis=1).std() == approx(yearly["volatility"] / (2 * yearly["speed"]) ** 0.5, rel=0.1)


def test_a_slow_part_is_pasted_as_it_is(calibrated, write, rng):
    prices = two_factor(rng, WEEK, 20, GAS)
    block, data, _ = calibrated(write(dates(WEEK, 20), Price=prices), "--process", "two_factor")
    long, short = block["factors"].values()
    assert (long["initial"] * short["initial"], short["speed"]) == approx(
        (prices[-1], data["two_factor"]["estimates"]["speed"]), rel=1e-4
    )
    assert valued(block, 20) - valued(block, 19) == approx(
        long["initial"] * np.exp(20 * long["drift"]), rel=1e-3
    )


def test_parts_that_add_are_pasted_as_a_sum(calibrated, write, normals):
    block, data, _ = calibrated(write(Price=30 + np.cumsum(normals(900)) + 30 * normals(900)))
    assert block["params"] == {"price": "price_long + price_short"}
    assert valued(block) == approx(20 * data["factor"]["initial"], abs=0.1)


def test_the_futures_block_prices_the_futures(calibrated, write, rng):
    months = np.array([*MONTHS_AHEAD[:2], 12, 24, 36])
    prices = simulated.futures(rng, WEEK, 5, OIL, months / 12, noise=0.001)
    path = write(dates(WEEK, 5), **{f"F{x}": each for x, each in zip(months, prices.T, strict=True)})
    block, data, printed = calibrated(path, "--futures", plot=True)
    assert block["correlations"] == [["price_long", "price_short", approx(0.4, abs=0.2)]]
    assert [each["maturity"] for each in data["futures"]["contracts"]] == approx(months / 12)
    assert "risk-free" in printed.out
    assert np.diff([0, *(valued(block, life) for life in (1, 2, 3))]) == approx(prices[-1, 2:], rel=3e-3)


def test_with_jumps_the_drift_stays_that_of_the_expected_price(calibrated, write, rng):
    prices = simulated.gbm(rng, DAY, 6, simulated.CRASHES)
    block, data, _ = calibrated(write(Price=prices), "--process", "gbm", "--jumps")
    factor = block["factors"]["price"]
    assert list(factor["jumps"]) == ["rate", "mean", "sd"]
    assert factor["drift"] == approx(np.mean(prices[1:] / prices[:-1] - 1) / DAY, abs=0.01)
    assert valued(block, 1) == approx(prices[-1] * np.exp(data["factor"]["drift"]), rel=1e-3)


def test_spikes_on_a_reverting_price_keep_its_average(calibrated, write, rng):
    prices = simulated.log_ou(
        rng, WEEK, 30, {"mean": 50, "speed": 4, "volatility": 0.3} | SPIKES | {"jump_rate": 1}
    )
    block, _, _ = calibrated(
        write(dates(WEEK, 30), Price=prices), "--process", "log_ou", "--jumps", plot=True
    )
    assert valued(block, 11) - valued(block, 10) == approx(prices.mean(), rel=0.03)


def test_spikes_on_two_factors_keep_the_long_term_level(calibrated, write, rng):
    prices = two_factor(rng, WEEK, 20, GAS | SPIKES | {"jump_rate": 1})
    block, data, _ = calibrated(write(dates(WEEK, 20), Price=prices), "--process", "two_factor", "--jumps")
    assert "jumps" in block["factors"]["price_short"]
    expected = data["factor"]["initial"] * np.exp(11 * data["factor"]["drift"])
    assert valued(block, 11) - valued(block, 10) == approx(expected, rel=2e-3)
