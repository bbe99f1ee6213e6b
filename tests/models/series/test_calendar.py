"""The calendar. Expected times are counted by hand."""

from datetime import date, datetime, timedelta

import pytest

from roval.models.series.calendar import Calendar


@pytest.mark.parametrize(
    ("start", "moment", "t"),
    [
        (date(2026, 4, 1), datetime(2026, 4, 1), 0),
        (date(2026, 4, 1), datetime(2027, 1, 1), 275 / 365),
        (date(2026, 4, 1), datetime(2028, 1, 1), 1 + 275 / 366),
        (date(2026, 4, 1), datetime(2026, 3, 31), -1 / 365),
        (date(2024, 2, 29), datetime(2025, 2, 28), 1),
        (date(2024, 2, 29), datetime(2028, 2, 28), 3 + 365 / 366),
        (date(2024, 2, 29), datetime(2028, 2, 29), 4),
    ],
)
def test_t_is_whole_on_anniversaries_and_even_between(start, moment, t):
    calendar = Calendar(start)
    assert calendar.time_of(moment) == calendar.time_of(moment.date()) == pytest.approx(t, abs=1e-15)
    assert calendar.moment_at(t) == moment


def test_hours_come_back_exactly_decades_out():
    calendar = Calendar(date(2024, 1, 1))
    hours = [datetime(2083, 12, 31) + timedelta(hours=hour) for hour in range(48)]
    assert [calendar.moment_at(calendar.time_of(hour)) for hour in hours] == hours
