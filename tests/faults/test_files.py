"""Files that were once misread or refused. The right figures were worked out separately, with pandas."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from roval.analysis.sweep.cases import CaseList
from roval.analysis.variant import Variant
from roval.calibration.api import calibrate
from roval.errors import InputError
from roval.reading.options import DateOrder, ReadOptions
from tests.problems import CONFIGS

FILES = Path(__file__).parent / "files"
DAILY_MEANS = {"resample": "day", "aggregate": "mean"}


def series(name, **options):
    return calibrate(FILES / f"{name}.csv", process="gbm", **options).series[0]


@pytest.mark.parametrize(
    "columns",
    [["GAS1", "CO21"], ["GAS1 Comdty PX_LAST", "CO21 PX_LAST"], ["PX_LAST column 2", "PX_LAST column 5"]],
)
def test_each_series_has_its_own_dates(columns):
    result = calibrate(FILES / "date_column_per_series.csv", column=columns, process="gbm")
    gas, carbon = (each.history for each in result.series)
    shared = [one.values[np.isin(one.dates, other.dates)] for one, other in ((gas, carbon), (carbon, gas))]
    assert np.corrcoef(np.diff(np.log(shared)))[0, 1] == approx(0.915, abs=5e-4)
    # The reported one weighs each return by its time step.
    rho = result.correlations[0].rho
    assert rho.value == approx(0.915, abs=rho.error)
    assert [each.last for each in result.series] == ["2024-02-28", "2024-02-23"]


def test_a_group_is_not_its_first_column():
    with pytest.raises(InputError, match=r"Exchange rate.*'Northland Carbon Market Secondary Market'"):
        series("grouped_header", column="Northland")
    price = series("grouped_header", column="Northland Secondary")
    assert (price.last_value, price.log_return_sd) == (79.78, approx(0.017507, abs=5e-7))


def test_hour_ending_24_belongs_to_its_own_day():
    days = series("hour_ending_extra_day", averaged=False, **DAILY_MEANS)
    assert (days.observations, days.last_value) == (10, approx(43.484, abs=5e-4))
    assert days.factor["volatility"] == approx(1.0015, abs=5e-5)


@pytest.mark.parametrize("zone", [None, "America/Chicago"])
def test_hours_ending_through_both_clock_changes(zone):
    reading = ReadOptions(date_order=DateOrder.MONTH_FIRST, timezone=zone)
    hours = series("hour_ending_clock_change", reading=reading)
    assert hours.observations == 16
    assert sorted(hours.clock.steps * 365.25 * 24)[:-1] == approx([1] * 14)
    assert list(hours.history.lines) == list(range(2, 18))


def test_the_latest_price_is_not_the_previous_close():
    assert series("previous_close").last_value == 33.25


def test_settlement_periods():
    days = series("settlement_period", **DAILY_MEANS)
    assert (days.observations, days.last_value) == (10, approx(12.735))
    assert days.log_return_sd == approx(0.072616, abs=5e-7)


def test_a_short_year_before_its_month():
    months = series("year_dash_month")
    assert (months.observations, months.first, months.last_value) == (12, "2019-01-01", 23.2)
    assert months.log_return_sd == approx(0.080775, abs=5e-7)


@pytest.mark.parametrize("name", ["cases_total_row", "cases_capital_case"])
def test_cases(name):
    plan = CaseList.of({}, FILES / f"{name}.csv", Variant.of(CONFIGS / "starter.yaml", (), None, None))
    assert [case["case"] for case in plan.cases()] == ["North", "South"]
    assert len(plan.warnings) == (name == "cases_total_row")
