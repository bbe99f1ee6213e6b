"""Time steps, cutting, resampling and correlations. Expected values are counted from the calendar."""

import numpy as np
import pytest
from pytest import approx

from roval.calibration.api import calibrate, fit_curve
from roval.calibration.histories.clock import clock_of
from roval.errors import InputError

DAYS = np.arange("2021-01-01", "2023-01-01", dtype="datetime64[D]")
WEEKDAYS = DAYS[np.is_busday(DAYS)]


@pytest.fixture
def walk(normals):
    return lambda count: 50 * np.exp(np.cumsum(0.02 * normals(count)))


@pytest.mark.parametrize(
    ("dates", "steps_a_year"),
    [
        (DAYS, 365.25),
        (DAYS[::7], 365.25 / 7),
        (np.arange("2021-01-01T00", "2021-01-09T00", dtype="datetime64[h]"), 365.25 * 24),
        (np.arange("2021-02", "2023-01", dtype="datetime64[M]").astype("datetime64[D]") - 1, 12),
        (np.arange("2001", "2010", dtype="datetime64[Y]"), 1),
        (WEEKDAYS[:501], 365.25 * 5 / 7),
    ],
)
def test_steps_come_from_the_dates(dates, steps_a_year):
    assert clock_of(dates.astype("datetime64[ms]")).steps == approx(1 / steps_a_year)


def test_a_holiday_is_one_trading_day_and_a_missing_fortnight_is_eleven():
    steps = clock_of(np.delete(WEEKDAYS, [5, *range(100, 110)])).steps
    assert (steps[4] / steps[0], steps[98] / steps[0]) == approx((1, 11))


def test_since_and_until_include_their_whole_period(write, walk):
    series = calibrate(write(DAYS, Price=walk(730)), since="2021-03", until="2021").series[0]
    assert (series.first, series.last, series.observations) == ("2021-03-01", "2021-12-31", 306)


def test_resampling(write):
    path = write(DAYS[10:100], Price=np.arange(11, 101) ** 2)

    def resampled(period, aggregate):
        return calibrate(path, process="gbm", resample=period, aggregate=aggregate).series[0].history

    weekly = resampled("week", None)
    assert (weekly.label(0), weekly.values[0]) == ("2021-01-17", 17**2)
    assert resampled("month", "mean").values[1] == approx(np.mean(np.arange(32, 60) ** 2))
    totals = resampled("week", "sum")
    assert (totals.label(-1), totals.values[0]) == ("2021-03-29", np.sum(np.arange(11, 18) ** 2))
    assert "1 incomplete week(s) left out" in totals.notes


def test_daily_output_is_summed_into_whole_months(write):
    days = np.arange("2020-12-20", "2023-01-10", dtype="datetime64[D]")
    year = calibrate(write(days, MWh=np.full(len(days), 2)), process="seasonal").series[0].seasonal
    assert (year.months[0].mean.value, year.months[11].count, year.totals) == (62, 2, {2021: 730, 2022: 730})


def test_correlation_is_that_of_log_returns_between_shared_dates(write, walk):
    gas = walk(730)
    coal = gas * walk(730)
    shared = np.is_busday(DAYS)
    files = [write(DAYS, "gas.csv", Close=gas), write(WEEKDAYS, "coal.csv", Close=coal[shared])]
    (found,) = calibrate(files, process="gbm").correlations
    assert (found.first, found.second, found.shared_dates) == ("gas", "coal", len(WEEKDAYS))
    assert found.rho.value == approx(np.corrcoef(np.diff(np.log([gas[shared], coal[shared]])))[0, 1])


def test_mean_reverting_columns_correlate_their_regression_residuals(write, normals):
    shocks = np.array([[1, 0], [-0.6, 0.8]]) @ normals((2, 400))
    levels = np.zeros((2, 400))
    for step in range(1, 400):
        levels[:, step] = [0.2, 0.9] * levels[:, step - 1] + shocks[:, step]
    residuals = [each[1:] - np.polyval(np.polyfit(each[:-1], each[1:], 1), each[:-1]) for each in levels]
    result = calibrate(write(a=levels[0], b=levels[1]), column=["a", "b"], process="ou")
    # A config takes the correlation at an instant. By the Itô isometry, a step's shocks have that times
    # c(a, b) / √(c(a, a) c(b, b)), where c(a, b) = (1 - ab) / -ln(ab) for the regressions' slopes a and b.
    slopes = [np.polyfit(each[:-1], each[1:], 1)[0] for each in levels]
    c = (1 - np.outer(slopes, slopes)) / -np.log(np.outer(slopes, slopes))
    at_an_instant = np.corrcoef(residuals)[0, 1] * np.sqrt(c[0, 0] * c[1, 1]) / c[0, 1]
    assert result.correlations[0].rho.value == approx(at_an_instant, abs=1e-6)


def test_series_dated_differently_need_resampling(write, walk):
    months = np.arange("2001-01", "2004-01", dtype="datetime64[M]").astype("datetime64[D]")
    prices = walk(36)
    files = [write(months, "a.csv", Price=prices), write(months + 27, "b.csv", Price=prices)]
    with pytest.raises(InputError, match=r"share 0 dates.*--resample"):
        calibrate(files)
    assert calibrate(files, process="gbm", resample="month").correlations[0].rho.value == approx(1)


def test_a_lost_decimal_mark_draws_a_warning(write, walk):
    prices = walk(100)
    prices[40] *= 100
    assert any("jumps from" in text and "line 4" in text for text in calibrate(write(Price=prices)).warnings)


def test_a_totals_row_is_not_a_point_on_the_curve(tmp_path):
    path = tmp_path / "farms.csv"
    path.write_text("name,size,cost\na,1,2\nb,2,4\nc,3,8\nTotal,6,14\n")
    fit = fit_curve(path, x="size", y="cost")
    assert (fit.kappa.value, fit.alpha.value) == approx((1, np.log(2)))
    path.write_text("size,cost\n1,2\n2,4\n3,8\n6,14\n")
    with pytest.raises(InputError, match=":5: this row is the sum"):
        fit_curve(path, x="size", y="cost")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "03/04/2021"}, "--since: .* is not a date"),
        ({"until": "1999"}, "nothing is left.*2021-01-01 to 2021-02-09"),
        ({"process": "heston"}, "not one of gbm, ou"),
        ({"process": "seasonal", "until": "2021-01"}, "at least 3 observations"),
        ({"aggregate": "sum"}, "needs a period"),
        ({"scale": float("nan")}, "positive number"),
        ({"name": "npv"}, "--name"),
        ({"where": {"Date": "never"}}, "no row has 'never'"),
    ],
)
def test_bad_options_name_their_cause(write, walk, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(write(DAYS[:40], Price=walk(40)), **options)
