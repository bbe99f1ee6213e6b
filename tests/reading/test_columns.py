"""Which columns hold a series and its dates. Expected values are what a person reads in these files."""

import pytest

from roval.errors import InputError
from roval.reading.curves.curve import read_curve
from roval.reading.curves.options import CurveOptions
from roval.reading.series import read_series
from roval.reading.tabular.table_files import read_measurements

TWO_SERIES = "2024-01-01,1,2024-01-02,4|2024-01-02,2,2024-01-04,5|2024-01-03,3,2024-01-05,6|,,2024-01-08,7"
GAS, COAL = {1: 1, 2: 2, 3: 3}, {2: 4, 4: 5, 5: 6, 8: 7}
THREE_DAYS = "2024-01-01,{}|2024-01-02,{}|2024-01-03,{}"


@pytest.fixture
def read(write):
    def read(text, *columns, date_column=None):
        """A bar ends a line. Gives each series by day of the month."""
        found = read_series(read_measurements(write(text.replace("|", "\n"))), columns, date_column)
        return [{date.day: x for date, x in zip(each.dates, each.values, strict=True)} for each in found]

    return read


@pytest.mark.parametrize(
    "header",
    [
        "Date,Gas,Date,Coal",
        "Date,Gas,Date.1,Coal",
        "Date1,Gas,Date2,Coal",
        ",Gas,,Coal",
        "Gas,,Coal,",
        "gas_date,gas_price,coal_date,coal_price",
        "Gas,,Coal,|Timestamp,Close,Timestamp,Close",
        ",Gas,,Coal|Date,Close,Date,Close",
        "Gas,Gas,Coal,Coal|Date,Close,Date,Close",
    ],
)
def test_a_date_column_for_each_series(read, header):
    names = ["gas_price", "coal_price"] if "_" in header else ["Gas", "Coal"]
    assert read(f"{header}|{TWO_SERIES}", *names) == [GAS, COAL]


def test_own_dates_to_the_right_as_numbers_or_with_no_header(read):
    assert read("Gas,Date,Coal,Date|1,2024-01-01,4,2024-01-02|2,2024-01-02,5,2024-01-04", "Coal") == [
        {2: 4, 4: 5}
    ]
    assert read("Date,Gas,,Date,Coal|45292,1,,45293,4|45293,2,,45295,5", "Coal") == [{2: 4, 4: 5}]
    assert read(TWO_SERIES, "column 2", "column 4") == [GAS, COAL]
    assert read(f"Date,Gas,Date,Coal|{TWO_SERIES}", "Gas", "Coal", date_column="Date") == [GAS, COAL]


def test_dates_that_may_be_the_series_own_are_asked_about(read):
    assert read(f"Date,Gas,Expiry,Coal|{TWO_SERIES}", "Coal") == [{1: 4, 2: 5, 3: 6}]
    text = f"Date,Gas,Fixing day,Coal|{TWO_SERIES}"
    with pytest.raises(InputError, match=r"'Date' or 'Fixing day', which differ. Choose with --date-column"):
        read(text, "Coal")
    assert read(text, "Gas", "Coal", date_column=["Date", "Fixing day"]) == [GAS, COAL]


def test_a_shorter_series_never_borrows_its_neighbours_dates(read):
    rows = "2024-01-01,1,{0}2023-05-09,4|2024-01-02,2,{0}2023-05-16,5|2024-01-03,3,{0},|2024-01-04,3,{0},"
    assert read(f"Date,Gas,,Week ending,Coal|{rows.format(',')}", "Coal") == [{9: 4, 16: 5}]
    with pytest.raises(InputError, match="Choose with --date-column"):
        read(f"Date,Gas,Week ending,Coal|{rows.format('')}", "Coal")
    with pytest.raises(InputError, match="no dates here"):
        read(f"Date,Gas,Date,Coal|{THREE_DAYS.format('1,,4', '2,,5', '3,,6')}", "Coal")


GROUPED = [
    ",North,,,South,,|Date,Rate,Price,Volume,Rate,Price,Volume",
    "Date,North,,,South,,|,Rate,Price,Volume,Rate,Price,Volume",
    ",North,,,South,,||Date,Rate,Price,Volume,Rate,Price,Volume",
    ",,North,,,South,|Date,Rate,Price,Volume,Rate,Price,Volume",
    ",North,,,South,,|Date,Rate,Price,Volume,Lots,Price,Change|,x,EUR,t,x,EUR,EUR",
    ",Carbon,,,,,|,North,,,South,,|Date,Rate,Price,Volume,Rate,Price,Volume",
]


@pytest.mark.parametrize("header", GROUPED)
def test_headings_over_groups_of_columns(read, header):
    text = f"{header}|{THREE_DAYS.format(*['1,2,3,4,5,6'] * 3)}"
    found = read(text, "North Rate", "North Price", "south price", "South")
    assert [each[1] for each in found] == [1, 2, 5, 5]
    data = text.replace("|", "\n").encode()
    for name, value in (("North Rate", 1), ("North Price", 2), ("south price", 5)):
        assert read_curve(data, "curve.csv", CurveOptions(name)).periods[0].value == value
    with pytest.raises(InputError, match="fits several"):
        read_curve(data, "curve.csv", CurveOptions("North"))


def test_a_group_whose_first_column_is_text():
    data = b",North,,South,\nYear,Currency,Spot,Currency,Auction\n2027,EUR,1,GBP,2\n2028,EUR,1,GBP,2"
    curves = [read_curve(data, "curve.csv", CurveOptions(name)) for name in ("North", "South")]
    assert [curve.periods[0].value for curve in curves] == [1, 2]


def closes(header):
    prices = [31.5, 32.25, 30.5, 33.75, 34.5, 32.5]
    return "|".join([header, *(f"2024-01-0{i},{prices[i - 1]},{prices[i]},{i}00" for i in range(5, 0, -1))])


@pytest.mark.parametrize(
    "header",
    [
        "Date,Prev Close,LTP,Volume",
        "Date,Previous day close,Last trade price,Lots",
        "date,pre_close,now,amount",
        "Datum,Vortag,Aktuell,Umsatz",
        "日期,前收盘价,成交价,成交量",
    ],
)
def test_the_previous_close_is_passed_over(read, header):
    assert read(closes(header))[0][5] == 32.5


def test_a_close_that_lags_another_column_is_asked_about(read):
    with pytest.raises(InputError, match=r"repeats 'Trade' of the date before.*--column"):
        read(closes("Date,Close,Trade,Volume"))
    assert read(closes("Date,Open,Close,Volume"))[0][5] == 32.5


@pytest.mark.parametrize(
    "title",
    [
        "Gas prices",
        "Gas prices,",
        "Gas prices, EUR/MWh",
        "Prices by day of delivery,",
        "Gas 2024|Source: us|",
    ],
)
def test_a_title_over_rows_with_no_header(read, title):
    assert read(f"{title}|{THREE_DAYS.format(1, 2, 3)}") == [GAS]
    assert read(f"{title}|{THREE_DAYS.format('1,4', '2,5', '3,6')}", "column 2") == [GAS]
    assert read(f"{title}|2024-01-01;1,0|2024-01-02;2,0|2024-01-03;3,0") == [GAS]
    assert read(f"{title}|2021,1|2022,2|2023,3") == [{1: 3}]
    curve = read_curve(f"{title}|2027,1|2028,2".replace("|", "\n").encode(), "curve.csv", CurveOptions())
    assert [period.value for period in curve.periods] == [1, 2]


@pytest.mark.parametrize("days", [("30-Jan", "31-Jan", "01-Feb"), ("05-Jan", "12-Feb", "19-Mar")])
def test_days_without_a_year_are_not_months(read, days):
    with pytest.raises(InputError, match="could be a day or a month"):
        read("|".join(f"{day},1" for day in days))
