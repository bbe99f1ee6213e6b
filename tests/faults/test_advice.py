"""Histories that once drew bad advice without a warning."""

from pathlib import Path

from pytest import approx

import roval

FILES = Path(__file__).parent / "files"


def test_noisy_daily_power_is_a_random_walk_at_the_scale_of_years():
    result = roval.calibrate(FILES / "daily_power.csv")
    comparison = result.series[0].comparison
    fit = comparison.chosen
    assert (fit.process, comparison.doubts) == ("two_factor", ())
    assert fit.values["volatility"] == approx(0.35, abs=fit.parameters["volatility"].error)
    assert (fit.dynamics.short_variance / (2 * fit.dynamics.speed)) ** 0.5 == approx(0.2, rel=0.05)
    # Its trend of 30% a year is within chance, and is not compounded over the plant's life.
    assert result.factors["price"]["drift"] == 0
    plant = {"capex": 80e6, "life": 20, "revenues": {"sales": "40_000 * price"}}
    case = {"discount": {"rate": 0.07, "compounding": "annual"}, "project": plant}
    reverting = roval.calibrate(FILES / "daily_power.csv", process="log_ou")
    assert roval.value(case | reverting.config).npv < 0 < roval.value(case | result.config).npv


def test_fast_reversion_that_is_asked_for_is_held_against_the_years():
    (doubt,) = roval.calibrate(FILES / "daily_power.csv", process="log_ou").series[0].comparison.doubts
    assert "yearly means" in doubt
    assert "understates" in doubt


def test_a_choice_that_rests_on_a_collapse_says_so():
    warning = roval.calibrate(FILES / "contract_splice.csv").warnings[0]
    assert warning.startswith("the choice of")
    assert "one episode, from 2006-08-01 to 2007-06-01" in warning
    assert "gbm with volatility 0.38" in warning
    after = roval.calibrate(FILES / "contract_splice.csv", since=warning.split("--since ")[1][:10])
    assert after.factors["price"]["volatility"] == approx(0.39, abs=0.01)
    assert after.series[0].comparison.doubts == ()
