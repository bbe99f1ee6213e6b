"""Panels of futures: their headings, seasons and gaps."""

import numpy as np
import pytest
from pytest import approx

from roval.calibration.api import calibrate
from roval.calibration.futures_panels.maturities import read_maturities
from roval.errors import InputError
from tests.calibration.simulated import MONTHS_AHEAD, OIL, WEEK, dates, futures

WEEKS = dates(WEEK, 5)
HEADINGS = [f"F{each}" for each in MONTHS_AHEAD]


def assert_recovered(result):
    found = result.series[0].comparison.chosen.parameters
    for name, truth in OIL.items():
        assert found[name].value == approx(truth, abs=3.5 * found[name].error), name
    assert found["drift"].error < 0.01
    assert result.series[0].comparison.doubts == ()


@pytest.mark.parametrize(
    ("headings", "months"),
    [
        (["Spot", "CL01", "CL2 Comdty", "Volume", "F3 volume"], [0, 1, 2, None, None]),
        (["NG1", "NG12", "NG24"], [1, 12, 24]),
        (["3M", "M+6", "Q+3", "2Y", "Cal+3", "18 months (USD/bbl)"], [3, 6, 9, 24, 36, 18]),
        (["Cushing, OK Crude Oil Future Contract 4 (Dollars per Barrel)"], [4]),
    ],
)
def test_headings_give_maturities(headings, months):
    assert [each and round(12 * each.years) for each in read_maturities(headings)] == months


def test_named_contracts_draw_nearer_and_expire(write, rng):
    begins = np.arange("2001-07", "2008-01", 6, dtype="datetime64[M]")
    ahead = (begins.astype("datetime64[D]") - WEEKS[:, None]).astype(float) / 365.25
    prices = futures(rng, WEEK, 5, OIL, ahead.clip(0) + 1 / 24)
    path = write(WEEKS, **{f"{x.item():%b %Y}": each for x, each in zip(begins, prices.T, strict=True)})
    result = calibrate(path, futures=True)
    assert_recovered(result)
    assert "after delivery began" in result.warnings[0]


def test_seasons_and_missing_prices(write, rng):
    delivery = np.arange(len(WEEKS))[:, None] * WEEK + MONTHS_AHEAD / 12
    prices = futures(rng, WEEK, 5, OIL) * np.exp(0.1 * np.cos(2 * np.pi * (delivery - 1 / 24)))
    prices[rng.random(prices.shape) < 0.1] = np.nan
    path = write(WEEKS, **dict(zip("abcde", prices.T, strict=True)))
    result = calibrate(path, futures=True, maturities=MONTHS_AHEAD)
    assert_recovered(result)
    months = result.series[0].comparison.chosen.parts.months
    assert months[0] / months[6] == approx(np.exp(0.2), rel=0.01)


def test_short_maturities_say_little_about_the_long_term(write, rng):
    prices = futures(rng, WEEK, 5, OIL, np.arange(1, 5) / 12)
    result = calibrate(
        write(WEEKS, **dict(zip(["M1", "M2", "M3", "M4"], prices.T, strict=True))), futures=True
    )
    assert "Add longer maturities" in result.warnings[0]


@pytest.mark.parametrize(
    ("headings", "options", "message"),
    [
        ("abcde", {}, "headed like F1"),
        (["CL1", "CL2", "CL3", "CO1", "CO2"], {}, "same maturity"),
        (HEADINGS, {"maturities": [1, 2]}, "once for each"),
        (HEADINGS, {"until": "2001-03"}, "30 dates"),
        (HEADINGS, {"process": "gbm"}, "fits two_factor"),
    ],
)
def test_a_panel_in_doubt_is_refused(write, rng, headings, options, message):
    path = write(WEEKS, **dict(zip(headings, futures(rng, WEEK, 5, OIL).T, strict=True)))
    with pytest.raises(InputError, match=message):
        calibrate(path, futures=True, **options)
