"""Decision dates on the calendar's own hours, days and months. The figures are plain sums over the rows."""

from datetime import datetime, timedelta
from pathlib import Path

import pytest
from pytest import approx

import roval

LEAP_HOURS = Path(__file__).parents[2] / "faults" / "values" / "leap_hours.yaml"
START = datetime(2027, 12, 30)
PRICES = [float(day * day % 17) for day in range(800)]


def taking(horizon, action=None, **sections):
    """Values the right to take each period's price less 8."""
    rows = {f"{START + timedelta(day):%Y-%m-%d}": price for day, price in enumerate(PRICES)}
    config = {
        "start_date": f"{START:%Y-%m-%d}",
        "series": {"price": {"values": rows}},
        "discount": {"rate": 0, "compounding": "annual"},
        "horizon": horizon,
        "decisions": {"actions": {"take": {"payoff": "price - 8"} | (action or {})}},
    }
    return roval.value(config | sections)


def gains(prices):
    return sum(max(price - 8, 0) for price in prices)


@pytest.mark.parametrize(
    "horizon",
    [
        {"years": "719 / 8760", "decisions_per_year": 8760},
        {"years": "719 / 8760", "every": "hour"},
        {"years": "719 / 8784", "every": "hour"},
        {"until": "2027-06-30 23:00", "every": "hour"},
        {"until": "2027-06-30", "every": "hour"},
    ],
)
def test_a_battery_in_a_leap_year_trades_the_calendars_hours(horizon):
    # From a linear programme on the 720 rows.
    assert roval.value(LEAP_HOURS, (), {"horizon": horizon}).option_value == approx(8303.30, abs=1e-6)


@pytest.mark.parametrize(
    ("horizon", "days"),
    [
        ({"years": 2, "decisions_per_year": 365}, 731),
        ({"years": 2, "every": "day"}, 732),
        ({"until": "2029-03-01", "every": "day"}, 428),
    ],
)
def test_each_day_reads_its_own_row(horizon, days):
    result = taking(horizon)
    assert (result.option_value, result.warnings) == (approx(gains(PRICES[:days])), ())


@pytest.mark.parametrize(
    "action", [{"earliest": 1, "latest": "1 + 9 / 365"}, {"when": "t >= 1 and t < 1 + 10 / 365"}]
)
def test_windows_and_t_are_the_calendars(action):
    assert taking({"years": 2, "every": "day"}, action).option_value == approx(gains(PRICES[366:376]))


def test_weeks_are_seven_rows():
    weeks = [sum(PRICES[day : day + 7]) / 7 for day in range(0, 358, 7)]
    assert taking({"until": "2028-12-21", "every": "week"}).option_value == approx(gains(weeks))


@pytest.mark.parametrize("step", ["day", "month", "quarter"])
def test_a_states_amount_a_year_adds_up_to_each_years_mean(step):
    result = taking({"years": 2, "every": step}, decisions={"states": {"on": {"cashflow": "price"}}})
    assert result.option_value == approx(sum(PRICES[:366]) / 366 + sum(PRICES[366:731]) / 365)


def test_the_last_date_is_discounted_by_its_true_time():
    discount = {"rate": 0.1, "compounding": "annual"}
    result = taking({"years": 2, "every": "day"}, {"payoff": 1, "earliest": 2}, discount=discount, series={})
    assert result.option_value == approx(1.1**-2)


@pytest.mark.parametrize(("step", "dates"), [("day", 366), ("week", 53), ("month", 13), ("year", 2)])
def test_every_needs_no_calendar(step, dates):
    assert (
        taking({"years": 1, "every": step}, {"payoff": 1}, start_date=None, series={}).option_value == dates
    )


def test_an_end_between_two_dates_names_the_last_of_them():
    result = taking({"until": "2028-03-15", "every": "month"}, {"payoff": 1}, series={})
    assert result.option_value == 3
    assert "the last is that of 2028-02-29" in result.warnings[0]


@pytest.mark.parametrize(
    ("horizon", "sections", "cause"),
    [
        ({"years": 1, "until": "2029-01-01"}, {}, "give years or until, not both"),
        ({"years": 1, "every": "day", "decisions_per_year": 365}, {}, "give decisions_per_year or every"),
        ({"years": "perpetual", "every": "day"}, {}, "perpetual decisions are continuous"),
        ({"until": "2020-01-01", "every": "day"}, {}, "before the start"),
        ({"until": "1/2/2029"}, {}, "write a date or a time"),
        ({"until": "2029-01-01 00:00+01:00"}, {}, "Leave out the time zone"),
        ({"until": "2029-01-01"}, {}, "give until and every"),
        ({"until": "2029-01-01"}, {"start_date": None, "series": {}}, "Give start_year or start_date"),
    ],
)
def test_a_horizon_that_cannot_be_read_is_refused(horizon, sections, cause):
    with pytest.raises(roval.InputError, match=cause):
        taking(horizon, {"payoff": 1}, **sections)
