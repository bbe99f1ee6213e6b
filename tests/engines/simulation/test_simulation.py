"""Simulated values, and the honesty of their errors."""

import math

import numpy as np
import pytest

import roval
from tests.problems import (
    CONFIGS,
    assert_within_error,
    bachelier,
    best_of,
    black,
    gbm,
    option,
    put,
    reverting,
)

CALL = option("s - 110", {"s": gbm(100, 0.03, 0.3)}, 0.05, 2, european=True)
CALL_VALUE = math.exp(-0.1) * black(100 * math.exp(0.06), 110, 0.3 * math.sqrt(2))
ASIAN = option("average(x) - 52", {"x": reverting("ou", 60, 50, 1.5, 14)}, 0.05, 2, 6, european=True)


def asian_value():
    """The average of an O-U path is normal, with moments from its covariance function."""
    t = np.arange(13) / 6
    covariance = 14**2 / 3 * (np.exp(-1.5 * np.abs(t[:, None] - t)) - np.exp(-1.5 * (t[:, None] + t)))
    return math.exp(-0.1) * bachelier(np.mean(50 + 10 * np.exp(-1.5 * t)) - 52, math.sqrt(covariance.mean()))


@pytest.mark.parametrize(
    ("config", "exact", "settings"),
    [
        (CALL, CALL_VALUE, {"method": "monte_carlo"}),
        (CALL, CALL_VALUE, {"method": "lsm"}),
        (ASIAN, asian_value(), {"method": "monte_carlo"}),
        (ASIAN, asian_value(), {"method": "monte_carlo", "sampling": "sobol"}),
    ],
)
def test_95_percent_interval_covers_the_exact_value_that_often(config, exact, settings):
    results = [
        roval.value(config | {"engine": settings | {"paths": 4096, "seed": seed}}) for seed in range(200)
    ]
    covered = np.mean([abs(result.option_value - exact) <= 1.96 * result.error for result in results])
    assert 0.91 <= covered <= 0.99


@pytest.mark.parametrize("engine", ["monte_carlo", "lsm"])
def test_tolerance_adds_paths_until_it_is_met(engine):
    loose = roval.value(ASIAN, overrides={"engine.paths": 2000}, engine=engine)
    tight = roval.value(ASIAN, overrides={"engine.paths": 2000, "engine.tolerance": 0.002}, engine=engine)
    assert loose.error > 0.002 * loose.option_value
    assert tight.error <= 0.002 * tight.option_value
    assert_within_error(tight, asian_value())


def test_a_tolerance_out_of_reach_is_said_to_be_missed():
    result = roval.value(
        put(per_year=4), overrides={"engine.paths": 1000, "engine.tolerance": 1e-9}, engine="lsm"
    )
    assert "not met" in result.warnings[0]


def test_lsm_with_an_average_beats_waiting_to_the_end_and_is_bracketed():
    config = ASIAN | {"options": {"defer": {}}, "params": {"npv": "average(x) - 59.5"}}
    result = roval.value(config, bounds=True, overrides={"engine.paths": 20_000})
    at_the_end = roval.value(config, overrides={"options.defer.earliest": 2})
    assert result.option_value > at_the_end.option_value + 4 * (result.error + at_the_end.error)
    assert result.option_value <= result.upper_bound <= 1.03 * result.option_value


def test_five_factor_trigger_matches_the_one_factor_that_matters():
    """A product of GBMs is a GBM, whose trigger the lattice finds."""
    factors = {name: gbm(1, 0, 0.1) for name in "abcde"}
    many = roval.value(option("a * b * c * d * e - 1", factors, 0.1, 4), overrides={"engine.paths": 20_000})
    one = roval.value(option("x - 1", {"x": gbm(1, 0, 0.1 * math.sqrt(5))}, 0.1, 4))
    assert many.engine == "lsm"
    assert_within_error(many, one.option_value)
    assert many.thresholds["c"].trigger == pytest.approx(one.thresholds["x"].trigger, rel=0.02)


@pytest.mark.parametrize("config", [best_of(2, 100), ASIAN, CONFIGS / "gas_plant.yaml"])
def test_the_digits_do_not_depend_on_the_threads(config, monkeypatch):
    def run(threads):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        engine = "monte_carlo" if config is ASIAN else "lsm"
        return roval.value(config, overrides={"engine.paths": 20_000}, engine=engine).to_dict(
            ["option_value", "error", "timing"]
        )

    assert run("1") == run("3")


def test_seeds_differ_and_default_to_zero():
    values = [
        roval.value(CALL, overrides=seed, engine="monte_carlo").option_value
        for seed in ({}, {"engine.seed": 0}, {"engine.seed": 1})
    ]
    assert values[0] == values[1] != values[2]


def test_a_job_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(roval.RefusedError, match=r"needs about [\d,.]+ GB.*Lower engine.paths"):
        roval.value(put(per_year=5000), overrides={"engine.paths": 1e9}, engine="lsm")


@pytest.mark.parametrize("engine", ["monte_carlo", "lsm"])
def test_a_value_that_no_path_reaches_is_not_called_exact(engine):
    result = roval.value(CALL, overrides={"params.npv": "s - 900", "engine.paths": 2000}, engine=engine)
    assert result.option_value == 0
    assert_within_error(result, math.exp(-0.1) * black(100 * math.exp(0.06), 900, 0.3 * math.sqrt(2)))
    assert "none of the 2,000 paths paid anything" in result.warnings[0]


@pytest.mark.parametrize("engine", ["monte_carlo", "lsm"])
def test_an_error_bar_that_a_long_tail_spoils_is_warned_of(engine):
    long_tail = option("p ** 2 - 1", {"p": gbm(1, -0.05, 0.6)}, 0.05, 10, european=True)
    assert "extreme paths" in roval.value(long_tail, engine=engine).warnings[0]
    assert not roval.value(CALL, engine=engine).warnings
