"""Histories that `roval calibrate` once misread or refused, each with a neighbour of the same kind.

The files are simulated, so a right figure is that of the law they were drawn from, or a plain sum of their
rows. An estimate is held to three of its standard errors.
"""

import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from roval.calibration.api import calibrate
from roval.calibration.futures_panels.maturities import dated_maturities
from roval.reading.options import ReadOptions
from tests.calibration import simulated
from tests.calibration.simulated import DAY, OIL, WEEK

FILES = Path(__file__).parent / "files"
PAIR = ["power", "gas"]
DAILY_SUMS = {"resample": "day", "aggregate": "sum", "process": "gbm"}
QUOTED = np.arange("2022-01-05", "2025-11-20", 7, dtype="datetime64[D]").astype("datetime64[ms]")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def written(folder, dates, **columns):
    rows = [("Date", *columns), *zip(dates, *columns.values(), strict=True)]
    path = folder / "history.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    return path


def assert_covers(estimate, truth, largest_error):
    assert estimate.error < largest_error
    assert estimate.value == approx(truth, abs=3 * estimate.error)


def correlations(result):
    """Return the correlations across series, having checked that the block to paste has the same ones."""
    found = {(first, second): rho for first, second, rho in result.factor_correlations}
    assert all([*pair, rho.value] in result.config["correlations"] for pair, rho in found.items())
    return found


@pytest.mark.parametrize("name", ["futures_one_digit", "futures_two_digits"])
def test_december_contracts_are_dated_and_have_no_seasons(name):
    result = calibrate(FILES / f"{name}.csv", futures=True)
    fit, panel = result.series[0].comparison.chosen, result.series[0].futures.panel
    assert [str(each.begins)[:7] for each in panel.contracts] == [f"{year}-12" for year in range(2025, 2029)]
    # The fault's report gives the speed to one decimal.
    assert round(fit.values["speed"], 1) == 0.6
    assert (fit.parts.months, result.warnings) == ((), ())


def test_contracts_for_two_months_across_the_turn_of_a_decade(tmp_path, rng):
    dates = np.datetime64("2015-06-03") + 7 * np.arange(208)
    middles = {"CLZ9": "2019-12-16", "CLM0": "2020-06-16", "CLZ0": "2020-12-16", "CLM2": "2022-06-16"}
    years = (np.array(list(middles.values()), dtype="datetime64[D]") - dates[:, None]).astype(float) * DAY
    prices = simulated.futures(rng, WEEK, 208 * WEEK, OIL | {"speed": 0.6}, years, noise=0.001)
    result = calibrate(written(tmp_path, dates, **dict(zip(middles, prices.T, strict=True))), futures=True)
    fit = result.series[0].comparison.chosen
    assert_covers(fit.parameters["speed"], 0.6, 0.05)
    assert fit.parts.months == ()


@pytest.mark.parametrize(
    ("headings", "meant", "is_doubtful"),
    [
        ("CLZ2025,CLZ26.NYM,CLZ7 Comdty", ["2025-12", "2026-12", "2027-12"], False),
        ("Dec5,Jun6,Dec 27", ["2025-12", "2026-06", "2027-12"], False),
        ("ngf6,ngh6,ngj6", ["2026-01", "2026-03", "2026-04"], False),
        ("NGF26,NGF27,NGF28", ["2026-01", "2027-01", "2028-01"], False),
        ("CLF6,CLF7,CLF8", ["2026-01", "2027-01", "2028-01"], True),
        ("F1,F5,F9", [1, 5, 9], False),
        ("NG1,NG2,NG3", [1, 2, 3], False),
        ("TTF1,TTF6,TTF12", [1, 6, 12], False),
        ("NG12,NG24,NG36", [12, 24, 36], True),
        ("M2,Q1,H1", [2, 3, 1], True),
    ],
)
def test_a_code_names_a_contract_or_counts_them(headings, meant, is_doubtful):
    """The months are those of the exchanges' letters, FGHJKMNQUVXZ."""
    found, warnings = dated_maturities(dict.fromkeys(headings.split(","), QUOTED))
    assert [round(12 * x.years) if x.begins is None else str(x.begins)[:7] for x in found] == meant
    assert bool(warnings) == is_doubtful


def test_the_correlation_leaves_out_the_jumps():
    result = calibrate(FILES / "spiky_pair.csv", column=PAIR, process="gbm", jumps=True)
    assert_covers(correlations(result)["power", "gas"], 0.8, 0.01)


def test_the_correlation_leaves_out_spikes_that_fade_in_one_series(tmp_path, rng):
    matrix = [[1, -0.6], [-0.6, 1]]
    power, gas = simulated.correlated(rng, DAY, 1500, [(40, 1.5), (0, 0.3)], matrix)
    spikes = simulated.jumps(rng, 1500, DAY, simulated.SPIKES, 40)
    power += simulated.fading(np.zeros(1500), DAY, 40, 0, spikes)
    path = written(tmp_path, simulated.dates(DAY, 1500 * DAY), power=np.exp(power), gas=np.exp(gas))
    result = calibrate(path, column=PAIR, process=["log_ou", "gbm"], jumps=True)
    assert_covers(correlations(result)["power", "gas"], -0.6, 0.03)


def test_a_reverting_price_goes_with_the_short_term_part():
    found = correlations(calibrate(FILES / "mixed_pair.csv", column=PAIR))
    assert found["power_long", "gas"].value == 0
    assert_covers(found["power_short", "gas"], 0.9, 0.01)


def test_a_random_walk_goes_with_the_long_term_part_in_either_order(tmp_path, rng):
    matrix = [[1, 0, 0.8], [0, 1, 0], [0.8, 0, 1]]
    long, short, gas = simulated.correlated(rng, DAY, 2200, [(0, 0.4), (60, 1.0), (0, 0.3)], matrix)
    path = written(tmp_path, simulated.dates(DAY, 2200 * DAY), power=np.exp(long + short), gas=np.exp(gas))
    found = correlations(calibrate(path, column=["gas", "power"], process=["gbm", "two_factor"]))
    assert_covers(found["gas", "power_long"], 0.8, 0.1)
    assert_covers(found["gas", "power_short"], 0, 0.1)


def test_days_of_hours_and_days_of_quarters_are_all_complete():
    path, totals = FILES / "hours_then_quarters.csv", Counter()
    for time, output in list(csv.reader(path.read_text().splitlines()))[1:]:
        totals[time[:10]] += float(output)
    history = calibrate(path, **DAILY_SUMS).series[0].history
    assert len(history.values) == 23
    assert history.values == approx(list(totals.values()))


def test_quarters_then_hours_drop_only_the_day_with_a_gap(tmp_path, rng):
    minutes = np.append(np.arange(0, 4 * 1440, 15), np.arange(4 * 1440, 12 * 1440, 60))
    minutes = minutes[(minutes < 6 * 1440 + 300) | (minutes >= 6 * 1440 + 600)]
    values = rng.uniform(10, 20, len(minutes))
    path = written(tmp_path, np.datetime64("2025-01-06T00:00") + minutes, output=values)
    totals = np.delete(np.bincount(minutes // 1440, values), 6)
    assert calibrate(path, **DAILY_SUMS).series[0].history.values == approx(totals)


def test_a_day_may_lack_an_hour_only_when_the_clock_changes(tmp_path):
    """Berlin's clocks skipped 02:00 on 30 March 2025. The hour that 27 March lacks is a gap."""
    hours = np.arange("2025-03-25", "2025-04-02", dtype="datetime64[h]").astype("datetime64[m]")
    hours = hours[~np.isin(hours, np.array(["2025-03-27T12:00", "2025-03-30T02:00"], dtype=hours.dtype))]
    path = written(tmp_path, hours, output=np.ones(len(hours)))
    result = calibrate(path, reading=ReadOptions(timezone="Europe/Berlin"), **DAILY_SUMS)
    assert list(result.series[0].history.values) == [24, 24, 24, 24, 23, 24, 24]


def test_a_mean_weighs_an_hour_as_four_quarters(tmp_path):
    minutes = np.append(np.arange(0, 10 * 1440, 60), np.arange(10 * 1440, 21 * 1440, 15))
    prices = np.where(minutes < 10 * 1440, 70, 140)
    path = written(tmp_path, np.datetime64("2025-01-06T00:00") + minutes, price=prices)
    history = calibrate(path, resample="week", aggregate="mean", process="gbm").series[0].history
    assert history.values == approx([70, (3 * 70 + 4 * 140) / 7, 140])
    assert "weighted" in history.notes[-1]
