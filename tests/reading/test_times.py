"""Times within the day. zoneinfo writes each file from even instants, which reading must give back."""

from collections import Counter
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from roval.calibration.histories.history import History
from roval.calibration.histories.resampling import resample
from roval.calibration.options import Aggregate, Period
from roval.errors import InputError
from roval.reading.curves.curve import read_curve
from roval.reading.curves.options import CurveOptions
from roval.reading.options import DatesAre, ReadOptions, Repeats
from roval.reading.series import read_series, with_clock_warning
from roval.reading.tabular.table_files import read_measurements

HOUR = timedelta(hours=1)
CHANGES = [
    ("Europe/Berlin", "2024-03-31"),
    ("Europe/London", "2024-10-27"),
    ("Europe/Berlin", "1995-09-24"),
    ("America/Chicago", "2024-03-10"),
    ("America/Chicago", "2005-10-30"),
    ("Australia/Sydney", "2024-04-07"),
    ("Pacific/Auckland", "2023-09-24"),
    ("America/Sao_Paulo", "2018-02-17"),
    ("Asia/Tokyo", "2024-06-15"),
]


def instants(zone, day, step=HOUR):
    """Local times over three whole days, with `day` in the middle."""
    middle = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone))
    first, end = ((middle + timedelta(days=days)).astimezone(UTC) for days in (-1, 2))
    return [(first + index * step).astimezone(middle.tzinfo) for index in range((end - first) // step)]


def after(start, step):
    return (start.astimezone(UTC) + step).astimezone(start.tzinfo)


def number(start, step):
    return (start.astimezone(UTC) - start.replace(hour=0, minute=0, fold=0).astimezone(UTC)) // step + 1


# Each has a header, the minutes in an interval, and the cells that date an interval.
LAYOUTS = {
    "starts": ("Time", 15, lambda t, step: f"{t:%Y-%m-%d %H:%M}"),
    "offsets": ("Time", 60, lambda t, step: t.isoformat()),
    "ranges": ("MTU", 60, lambda t, step: f"{t:%d.%m.%Y %H:%M} - {after(t, step):%d.%m.%Y %H:%M}"),
    "hour_ranges": ("Date,Hours", 60, lambda t, step: f"{t:%Y-%m-%d},{t:%H} - {(t.hour + 1) % 24:02}"),
    "ends": ("Interval End", 30, lambda t, step: f"{after(t, step):%Y-%m-%d %H:%M}"),
    "unnamed_ends": ("SETTLEMENTDATE", 30, lambda t, step: f"{after(t, step):%Y/%m/%d %H:%M:%S}"),
    "ends_with_offsets": ("end_time", 60, lambda t, step: after(t, step).isoformat()),
    "up_to_24": ("Date,Time", 60, lambda t, step: f"{t:%Y-%m-%d},{t.hour + 1:02}:00"),
    "up_to_00": ("Date,Time", 60, lambda t, step: f"{t:%Y-%m-%d},{(t.hour + 1) % 24:02}:00"),
    "no_colon": ("Date,Time", 60, lambda t, step: f"{t:%Y-%m-%d},{t.hour + 1}00"),
    "hour_in_the_date": ("Date (HE)", 60, lambda t, step: f"{t:%Y-%m-%d} {t.hour + 1:02}{'*' * t.fold}"),
    "hours_up_to_0": ("Date,Hour ending", 60, lambda t, step: f"{t:%Y-%m-%d},{(t.hour + 1) % 24}"),
    "labelled_hours": ("Date,HE", 60, lambda t, step: f"{t:%Y-%m-%d},{t.hour + 1:02}{'X' * t.fold}"),
    "spare_hour": ("OPR_DT,OPR_HR", 60, lambda t, step: f"{t:%Y-%m-%d},{25 if t.fold else t.hour + 1}"),
    "counted_hours": ("Fecha,Hora", 60, lambda t, step: f"{t:%Y-%m-%d},{number(t, step)}"),
    "periods": ("SettlementDate,SettlementPeriod", 30, lambda t, step: f"{t:%Y-%m-%d},{number(t, step)}"),
    "time_codes": ("受渡日,時刻コード", 15, lambda t, step: f"{t:%Y/%m/%d},{number(t, step)}"),
    "hours_and_intervals": (
        "Delivery Date,Delivery Hour,Delivery Interval",
        15,
        lambda t, step: f"{t:%Y-%m-%d},{t.hour + 1},{t.minute // 15 + 1}",
    ),
}


def written(layout, zone, day):
    header, minutes, cells = LAYOUTS[layout]
    step = timedelta(minutes=minutes)
    starts = instants(zone, day, step)
    return [f"{header},Price", *(f"{cells(t, step)},{i}.5" for i, t in enumerate(starts))], starts, step


@pytest.fixture
def read(write):
    def read(lines, **options):
        return read_series(read_measurements(write("\n".join(lines)), ReadOptions(**options)))[0]

    return read


def assert_even(series, starts, step):
    assert series.values == tuple(index + 0.5 for index in range(len(starts)))
    assert {later - earlier for earlier, later in pairwise(series.dates)} == {step}
    days = Counter(History.of(series).local_dates.astype("datetime64[D]").tolist())
    assert days == Counter(start.date() for start in starts)
    assert series.reading.warnings == ()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_through_every_clock_change(read, layout):
    for zone, day in CHANGES:
        lines, starts, step = written(layout, zone, day)
        assert_even(read(lines), starts, step)
        assert_even(read(lines, timezone=zone), starts, step)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_curve_reads_the_same(layout):
    for zone, day in CHANGES[:2]:
        lines, starts, step = written(layout, zone, day)
        curve = read_curve("\n".join(lines).encode(), "curve.csv", CurveOptions())
        first = curve.periods[0]
        assert first.begin + first.ahead == starts[0].replace(tzinfo=None)
        expected = [
            (first.begin + i * step, first.begin + (i + 1) * step, i + 0.5) for i in range(len(starts))
        ]
        assert ([period[:3] for period in curve.periods], curve.warnings) == (expected, ())


@pytest.mark.parametrize("layout", ["starts", "ends", "periods", "up_to_00"])
def test_newest_first(read, layout):
    lines, starts, step = written(layout, "Europe/London", "2024-10-27")
    assert_even(read([lines[0], *lines[:0:-1]]), starts, step)


@pytest.mark.parametrize("form", ["{0:%Y-%m-%dT%H:%M}Z", "{0:%Y-%m-%d %H:%M}", "{1:.0f}"])
def test_utc_is_counted_in_the_days_of_the_zone(read, form):
    starts = instants("Europe/Berlin", "2024-10-27")
    rows = [f"{form.format(t.astimezone(UTC), t.timestamp())},{i}.5" for i, t in enumerate(starts)]
    header = "Time (UTC),Price" if " " in form else "Time,Price"
    assert_even(read([header, *rows], timezone="europe/berlin"), starts, HOUR)


def test_days_are_local_and_the_repeated_hour_is_two_hours(read):
    history = History.of(read(written("starts", "Europe/Berlin", "2024-10-27")[0]))
    days = resample(history, Period.DAY, Aggregate.SUM)
    assert list(days.values) == [(b * b - a * a) / 2 for a, b in pairwise([0, 96, 196, 292])]
    assert (days.label(0), history.label(0)) == ("2024-10-26", "2024-10-26 00:00")
    assert len(resample(history, Period.HOUR, Aggregate.SUM).values) == 73
    assert len(history.between("2024-10-27", "2024-10-27").values) == 100


def test_a_row_kept_for_the_skipped_hour(read):
    spring, starts, step = written("starts", "Europe/Berlin", "2024-03-31")
    assert_even(read([*spring, "2024-03-31 02:00,"]), starts, step)
    hours = [f"{datetime(2024, 3, 1) + hour * HOUR},1" for hour in range(5800)] + ["2024-10-27 02:00,2"]
    with pytest.raises(InputError, match=r":723: .*02:00:00, which clocks skip.*--repeats"):
        read(hours)
    assert len(read(hours, repeats=Repeats.MEAN).values) == 5800


@pytest.mark.parametrize(("layout", "spare"), [("counted_hours", "25"), ("labelled_hours", "03B")])
def test_an_empty_row_each_day_for_the_repeated_hour(read, layout, spare):
    lines, starts, step = written(layout, "Europe/Berlin", "2024-10-27")
    assert_even(read([lines[0], f"2024-10-26,{spare},", *lines[1:], f"2024-10-28,{spare},"]), starts, step)


def test_missing_and_doubled_rows_are_no_clock_change(read):
    lines = [f"{datetime(2024, 3, 30) + hour * HOUR},{hour}" for hour in range(72)]
    holed = read([line for hour, line in enumerate(lines) if hour not in (9, 26, 40, 60)])
    assert holed.ahead == ()
    with pytest.raises(InputError, match="two values"):
        read([*lines, "2024-03-30 14:00:00,99"])
    assert len(read(lines * 2).values) == 72


def test_overlapping_downloads_share_a_clock_change(read):
    lines, starts, step = written("starts", "Europe/Berlin", "2024-10-27")
    assert_even(read(lines + lines[50:]), starts, step)


@pytest.mark.parametrize(
    ("layout", "day", "zone", "message"),
    [
        ("starts", "2024-03-10", "America/Chicago", "which clocks skip in America/Chicago"),
        ("starts", "2024-10-27", "UTC+1", "two values"),
        ("periods", "2024-10-27", "America/Chicago", "'49' is past the end of 2024-10-27"),
        ("starts", "2024-10-27", "Berlin", "Did you mean Europe/Berlin"),
    ],
)
def test_a_wrong_zone_is_refused(read, layout, day, zone, message):
    with pytest.raises(InputError, match=message):
        read(written(layout, "Europe/Berlin", day)[0], timezone=zone)


def test_ends_that_nothing_marks(read):
    lines = ["Time,Price", *(f"{datetime(2024, 6, 1, 12) + hour * HOUR},{hour}" for hour in range(13))]
    assert "--dates-are ends" in read(lines).reading.warnings[0]
    for said, last in ((DatesAre.ENDS, datetime(2024, 6, 1, 23)), (DatesAre.STARTS, datetime(2024, 6, 2))):
        series = read(lines, dates_are=said)
        assert (series.dates[-1], series.reading.warnings) == (last, ())


def test_periods_that_get_shorter_and_a_day_cut_short(read):
    counts = (24, 24, 96, 96, 24)
    rows = [f"2025-10-0{day},{n + 1},{n}" for day, count in enumerate(counts, 1) for n in range(count)]
    dates = read(["Date,Period,Price", *rows]).dates
    assert (dates[47], dates[-1]) == (datetime(2025, 10, 2, 23), datetime(2025, 10, 5, 5, 45))


def test_numbers_under_an_unknown_heading(read):
    def lines(heading, count):
        return [
            f"Date,{heading},Price",
            *(f"2024-06-0{d},{n + 1},{n}.5" for d in (1, 2) for n in range(count)),
        ]

    assert "48 periods a day" in read(lines("Jakso", 48)).reading.warnings[0]
    for heading, count in (("Jakso", 6), ("Contract", 24)):
        with pytest.raises(InputError, match=r"--where.*--time-column"):
            read(lines(heading, count))
    assert read(lines("Jakso", 6), time_column="jakso").dates[1] == datetime(2024, 6, 1, 4)


def test_a_stray_cell_among_period_numbers(read):
    with pytest.raises(InputError, match=":146: SettlementPeriod: 'Peak' does not number"):
        read([*written("periods", "UTC", "2024-06-15")[0], "2024-06-16,Peak,1"])


def test_series_on_different_clocks_draw_a_warning(read):
    files = [written(layout, "Europe/Berlin", "2024-10-27")[0] for layout in ("starts", "offsets")]
    assert "--timezone" in with_clock_warning(list(map(read, files)))[1].reading.warnings[0]
    first, second = with_clock_warning([read(lines, timezone="Europe/Berlin") for lines in files])
    assert (first.dates[::4], second.reading.warnings) == (second.dates, ())


def test_times_that_a_spreadsheet_added_up(read, write_workbook):
    hours = tuple(datetime(2024, 1, 1) + hour * HOUR for hour in range(50))
    short = [hour - index * timedelta(milliseconds=5) for index, hour in enumerate(hours)]
    path = write_workbook(Data=[["Time", "Price"], *([hour, 1] for hour in short)])
    assert read_series(read_measurements(path))[0].dates == hours
    for texts in (
        short,
        [f"{hour:%Y-%m-%d %H:%M:%S}" for hour in short],
        [f"{45292 + hour / 24:.4f}" for hour in range(50)],
    ):
        assert read(["Time,Price", *(f"{text},1" for text in texts)]).dates == hours


@pytest.mark.parametrize("midnight", [timedelta(days=1), time(), datetime(1900, 1, 1)])
def test_a_spreadsheets_times_up_to_24(write_workbook, midnight):
    times = [*(time(hour - 1, 59, 59, 995_000) for hour in range(1, 24)), midnight]
    rows = [[datetime(2024, 1, day), each, 1] for day in (1, 2) for each in times]
    dates = read_series(read_measurements(write_workbook(Data=[["Date", "Time", "Price"], *rows])))[0].dates
    assert dates == tuple(datetime(2024, 1, 1) + hour * HOUR for hour in range(48))
