"""Typical years on the calendar. Each hour's value spells its month, day and hour, so any shift shows."""

from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
from pytest import approx

from roval.models.config.sections.series import SeriesConfig
from roval.models.formula.scope import Scope
from roval.models.series.calendar import Calendar
from roval.models.series.loading import load_series

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
# February comes from a leap year, and is cut short as publishers cut it.
SOURCE_YEARS = (2011, 2008, 2015, 2009, 2009, 2016, 2007, 2012, 2014, 2010, 2013, 2007)


def code(moment):
    return 10_000 * moment.month + 100 * moment.day + moment.hour


def moments(step, year=2027):
    opening = datetime(year, 1, 1)
    return [opening + index * step for index in range((datetime(year + 1, 1, 1) - opening) // step)]


def spliced(step):
    return [moment.replace(year=SOURCE_YEARS[moment.month - 1]) for moment in moments(step)]


def load(lines, start="2027-01-01", **keys):
    scope = Scope(params={}, factors=frozenset(), choices=frozenset(), has_project=False, agreed=frozenset())
    config = SeriesConfig.model_validate({"file": "year.csv", "column": "P", **keys}, context=scope)
    files = {"year.csv": "\n".join(lines).encode()}
    return load_series("p", config, Calendar(date.fromisoformat(start)), Path(), files)


def at(series, *parts):
    t = series.calendar.time_of(datetime(*parts) + HOUR / 2)
    return series.mean(t, t)


HOURLY = {
    "compact": ("month,year\n1,2011\n2,2008\ntime(UTC),T2m,P", lambda m, n: f"{m:%Y%m%d:%H%M},9.5"),
    "hour ending": ("Date,Time,P", lambda m, n: f"{m:%m/%d/%Y},{m.hour + 1:02}:00"),
    "columns": ("Site,Lat,Lon\n7,40.1,3.5\nYear,Month,Day,Hour,Minute,P", lambda m, n: f"{m:%Y,%m,%d,%H},30"),
    "year last": ("Month,Day,Hour,Year,P", lambda m, n: f"{m:%m,%d,%H,%Y}"),
    "no year": ("Latitude,40\nSize,4\nMonth,Day,Hour,P", lambda m, n: f"{m.month},{m.day},{m.hour}"),
    "day first": ("Hour;Day;Month;P", lambda m, n: f"{m.hour + 1};{m.day};{m:%b}"),
    "words": ("Time stamp,P", lambda m, n: f'"{m:%b} {m.day}, {m:%I:%M %p}"'),
    "slashes": ("Date/Time,P", lambda m, n: f" {m:%m/%d}  {m.hour + 1:02}:00:00"),
    "counted": ("Hour,P", lambda m, n: f"{n + 1}"),
}


@pytest.mark.parametrize(("header", "stamp"), HOURLY.values(), ids=list(HOURLY))
def test_a_year_of_hours_lands_on_its_days(header, stamp):
    mark = ";" if ";" in header else ","
    series = load([header, *(f"{stamp(m, n)}{mark}{code(m)}" for n, m in enumerate(spliced(HOUR)))])
    for year in (2027, 2028, 2051):
        for moment in ((1, 1, 0), (2, 28, 23), (3, 1, 0), (7, 14, 12), (12, 31, 23)):
            assert at(series, year, *moment) == code(datetime(year, *moment))
    assert at(series, 2028, 2, 29, 13) == 22813
    assert series.mean(0, 1) == approx(sum(map(code, moments(HOUR))) / 8760)
    assert ["one year that repeats" in caution for caution in series.cautions] == [True]


def test_hours_in_utc_move_to_the_local_clock_without_a_gap():
    series = load(["time(UTC),P", *(f"{m:%Y%m%d:%H%M},{code(m)}" for m in spliced(HOUR))], timezone="UTC+2")
    assert [at(series, 2027, month, 1, 0) for month in (1, 3)] == [123122, 22822]
    assert series.mean(0, 1) == approx(sum(map(code, moments(HOUR))) / 8760)


@pytest.mark.parametrize("start", ["2027-01-01", "2027-07-15", "2028-01-01", "2028-02-29", "2028-03-01"])
@pytest.mark.parametrize(("year", "leap_day"), [(2027, 22800), (2028, 22900)])
def test_the_leap_day_is_the_files_own_or_like_the_28th(start, year, leap_day):
    series = load(["Day,P", *(f"{m.day} {m:%b},{code(m)}" for m in moments(DAY, year))], start, after=0)
    for later in (2032, 2040):
        assert [at(series, later, *day) for day in ((2, 28), (2, 29), (3, 1))] == [22800, leap_day, 30100]
    assert [at(series, 2029, *day) for day in ((2, 28), (3, 1), (12, 31))] == [22800, 30100, 123100]
    assert series.cautions == ()


@pytest.mark.parametrize("year", [2027, 2028])
def test_after_grows_a_typical_year_from_the_start(year):
    series = load(
        ["Month,Day,P", *(f"{m.month},{m.day},100" for m in moments(DAY, year))], "2029-01-01", after="-1%"
    )
    assert [series.mean(t, t + 1) for t in range(8)] == approx([100 * 0.99**t for t in range(8)])


def test_months_without_a_year():
    series = load(
        ["Month,P", *(f"{date(2027, month, 1):%B},{month}" for month in range(1, 13))], "2027-10-15"
    )
    assert [at(series, *day) for day in ((2027, 10, 15), (2028, 2, 29), (2035, 10, 1))] == [10, 2, 10]


def test_days_that_a_typical_year_lacks_are_a_gap():
    lines = ["Month,Day,P", "6.0,1.0,5", "6.0,2.0,7"]
    assert "There is no value for" in load(lines).fault(0, 1).message
    assert at(load(lines, between="step"), 2027, 1, 1) == 7


def test_a_mistyped_year_makes_no_typical_year():
    days = [day.replace(year=2072) if day == datetime(2027, 5, 9) else day for day in moments(DAY)]
    series = load(["Date,P", *(f"{day:%Y-%m-%d},1" for day in days)])
    assert "There is no value for 2027-05-09" in series.fault(0, 1).message
