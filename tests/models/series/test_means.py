"""What a series resolves to. Every expected value is worked out by hand."""

import json
import pickle
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

YEARS = {2027: 52, 2028: 55, 2029: 57}


def over(series, begin, end):
    return series.mean(*(series.calendar.time_of(datetime.fromisoformat(each)) for each in (begin, end)))


def test_means_are_exact_and_broadcast(load):
    series = load(YEARS)
    assert series.mean(0.5, 2.25) == approx((26 + 55 + 57 / 4) / 1.75, rel=1e-14)
    assert series.mean(np.array([[0.0], [1.0]]), np.array([1.0, 2.0])).tolist() == [[52, 53.5], [55, 55]]
    assert series.mean(np.array([]), np.array([])).shape == (0,)
    assert series.edges == (1, 2, 3)


def test_rounding_at_an_edge_changes_nothing(load):
    series = load(YEARS)
    instants = np.array([1 - 1e-12, 1, 1 + 1e-12, 3, 3 + 1e-12])
    assert series.mean(instants, instants).tolist() == [55, 55, 55, 57, 57]
    assert series.mean(2 - 1e-12, 3 + 1e-12) == 57
    assert load({2027: 1, 2029: 3}).mean([0, 2 - 1e-12], [1 + 1e-12, 3]).tolist() == [1, 3]


def test_the_first_value_holds_before_the_rows(load):
    series = load(YEARS, start="2025-01-01")
    assert series.mean(0, 4) == approx((3 * 52 + 55) / 4)
    assert series.caution(1) is None
    assert "holds 2027 to 2029, but the valuation reads it from 2025-01-01" in series.caution(0)


def test_only_windows_that_need_a_missing_period_fail(load):
    series = load({2027: 1, 2030: 4})
    assert np.isnan(series.mean([0, 0, 1, 3, 3, 5], [1, 4, 1, 4, 4.5, 5])).tolist() == [0, 1, 1, 0, 1, 1]
    assert series.fault([0, 3], [1, 4]) is None
    assert str(series.fault([0, 1, 4], [1, 2, 5])) == (
        "series.price: it holds 2027, 2030, but the valuation reads 2028. "
        "There is no value for 2028 to 2029. Add `between: step` or `between: linear`."
    )
    assert "reads 2031. Add `after`" in series.fault(4, 5).message
    assert "at most 1,000 years" in load(YEARS, after=0).fault(0, np.inf).message


def test_the_shorter_contract_stands_and_the_longer_keeps_its_mean(load):
    series = load({"Cal-27": 50, "Q1-27": 60, "Jan27": 66})
    assert over(series, "2027-01-01", "2027-02-01") == 66
    assert over(series, "2027-02-01", "2027-03-01") == approx((60 * 90 - 66 * 31) / 59)
    assert over(series, "2027-06-01", "2027-07-01") == approx((50 * 365 - 60 * 90) / 275)
    assert series.mean(0, 1) == approx(50, rel=1e-14)
    assert series.cautions == ()


def test_contracts_that_overlap_in_part_both_keep_their_means(load):
    series = load({"Win-27": 70, "Cal-28": 50}, start="2026-04-01")
    assert over(series, "2027-10-01", "2028-04-01") == 70
    assert over(series, "2028-01-01", "2029-01-01") == approx(50, rel=1e-14)


def test_contracts_that_disagree_draw_a_caution(load):
    assert load({"H1-27": 50, "H2-27": 50, 2027: 50.1}).cautions == ()
    covered = load({"H1-27": 50, "H2-27": 50, 2027: 100})
    assert covered.mean(0, 1) == approx(50)
    assert "average 50. They stand." in covered.cautions[0]
    assert "a mean, not a total" in load({"H2-27": 50, 2027: 300}).cautions[0]


def test_gaps_are_filled_by_year_or_month(load):
    years = np.arange(1, 9)
    line = load({2028: 0.85, 2035: 0.72}, between="linear")
    assert line.mean(years, years + 1) == approx(0.85 - 0.13 * (years - 1) / 7, rel=1e-14)
    assert load({2028: 0.85, 2035: 0.72}, between="step").mean(7, 8) == 0.85
    months = load({"Jan 2027": 10, "Apr 2027": 40}, between="linear")
    assert over(months, "2027-02-01", "2027-03-01") == approx(20)
    days = load({"2027-01-01": 10, "2027-01-02": 10, "2027-01-05": 40}, between="linear")
    assert over(days, "2027-01-04", "2027-01-05") == approx(30)


@pytest.mark.parametrize("start", ["2027-01-01", "2026-04-01", "2024-02-29"])
def test_each_further_year_is_the_last_grown(load, start):
    series = load(YEARS, after="2%", start=start)
    means = [over(series, f"{year}-01-01", f"{year + 1}-01-01") for year in range(2029, 2070)]
    assert means == approx([57 * 1.02**years for years in range(41)], rel=1e-14)
    assert load(YEARS, after=0, start=start).mean(10.3, 80) == approx(57, rel=1e-14)


def test_the_last_twelve_months_repeat(load):
    series = load({f"2027-{month:02}": month for month in range(1, 13)}, after="10%")
    assert over(series, "2028-02-29", "2028-03-01") == approx(2.2)
    assert over(series, "2029-03-01", "2029-03-02") == approx(3.63)
    assert series.edges_until(1.1) == approx([*series.edges, 1 + 31 / 366])


def test_less_than_a_year_goes_on_from_its_mean(load):
    series = load({"Jul 2027": 10, "Aug 2027": 20}, after="10%")
    assert over(series, "2027-09-01", "2028-09-01") == approx(16.5)
    assert "their mean, 15" in series.cautions[0]


@pytest.mark.parametrize(("year", "count", "leap_day"), [(2027, 8760, 22813), (2028, 8784, 22913)])
def test_hours_repeat_date_for_date_decades_out(load, year, count, leap_day):
    hours = (datetime(year, 1, 1) + timedelta(hours=hour) for hour in range(count))
    text = "\n".join(f"{hour},{hour:%m%d%H}".replace(",0", ",") for hour in hours)
    series = load(file="hours.csv", files={"hours.csv": text.encode()}, after=0)
    assert over(series, "2076-02-29 13:00", "2076-02-29 14:00") == leap_day
    assert over(series, "2077-03-01 00:00", "2077-03-01 01:00") == 30100
    assert over(series, "2077-07-04 12:00", "2077-07-04 15:00") == approx(70413, abs=1e-9)


def test_a_series_is_its_content(load):
    series = load(YEARS)
    same = load(file="a.csv", files={"a.csv": b"Case,Cal-27,Cal-28,Cal-29\nCentral,52,55,57"})
    assert len({series, same, pickle.loads(pickle.dumps(series))}) == 1
    others = [load(YEARS, after=0), load(YEARS, start="2026-01-01"), load(YEARS | {2029: 58})]
    assert len({each.digest for each in (series, *others)}) == 4
    record = json.loads(json.dumps(same.record()))
    assert (record["file"], record["column"], record["digest"]) == ("a.csv", "Central", series.digest)
    assert (record["periods"][0], record["values"]) == (["2027-01-01", "2028-01-01"], [52, 55, 57])
