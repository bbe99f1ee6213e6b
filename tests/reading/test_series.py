"""Small files with the quirks of real downloads. Expected values are what a person reads in them."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from roval.errors import InputError
from roval.reading.options import DateOrder, DecimalMark, ReadOptions, Repeats
from roval.reading.series import read_series
from roval.reading.tabular.table_files import read_measurements

DAYS = (datetime(2022, 1, 7), datetime(2022, 1, 10), datetime(2022, 1, 13))
PRICES = (987.5, 1002.25, 1010.0)

DOWNLOADS = {
    "investing": '\ufeff"Date","Price","Open","Vol.","Change %"\n'
    '"01/13/2022","1,010.00","1.00","6.49K","0.86%"\n'
    '"01/10/2022","1,002.25","2.00","7K","-1.87%"\n"01/07/2022","987.50","3.00","-","1.11%"',
    "investing_chinese": '"日期","收盘","开盘"\n"2022年1月13日","1010.000","1"\n'
    '"2022年1月10日","1002.250","2"\n'
    '"2022年1月7日","987.500","3"',
    "yahoo": "Date,Open,Close,Adj Close\n2022-01-07,1,987.5,1\n2022-01-09,null,null,null\n"
    "2022-01-10,1,1002.25,1\n2022-01-13,1,1010,1\n",
    "yfinance": "Price,Close,High\nTicker,CL=F,CL=F\nDate,,\n2022-01-07 00:00:00-05:00,987.5,1\n"
    "2022-01-10 00:00:00-05:00,1002.25,1\n2022-01-13 00:00:00-05:00,1010,1\n",
    "fred": "DATE,DCOIL\r\n1/7/2022,987.5\r\n1/10/2022,1002.25\r\n1/11/2022,.\r\n1/13/2022,1010\r\n",
    "eia": "Spot Price\nhttps://example.org/x\n16:46:07 GMT-0600 (Central)\nDay,Spot Price per Million Btu\n"
    "01/13/2022,1010\n01/11/2022,\n01/10/2022,1002.25\n01/7/2022,987.5",
    "smard": "Datum bis;Datum von;Wind [MWh]\n08.01.2022 00:00;07.01.2022 00:00;987,50\n"
    "11.01.2022 00:00;10.01.2022 00:00;1.002,25\n14.01.2022 00:00;13.01.2022 00:00;1.010,00\n",
    "details_units_footer": "Exported,2024-05-01\nRows,3\n\nDate,Gas\n,USD/t\n7 Jan 2022,$987.5\n\n"
    '10 Jan 2022,"$1,002.25"\n13 Jan 2022,$1010\nTotal,2999.75\nSource: us, them, and others\n',
    "joined_files": "Date\tGas\n20220107\t987,5 €\n20220110\t1 002,25 €\nDate\tGas\n20220110\t1 002,25 €\n"
    "20220113\t1 010 €\n",
    "entso_e": "MTU,Area,Day-ahead Price,Intraday Price\n07/01/2022 00:00 - 08/01/2022 00:00,BZN|DE,987.5,\n"
    "10/01/2022 00:00 - 11/01/2022 00:00,BZN|DE,1002.25,\n13/01/2022 00:00 - 14/01/2022 00:00,BZN|DE,1010,\n",
    "kept_as_text": 'Gas,Date\n="987.5",="07-Jan-22"\n="1002.25",="10-Jan-22"\n="1010",="13-Jan-22"\n',
    "no_header": "2022-01-07,987.5\n2022-01-10,1002.25\n2022-01-13,1010\n",
    "pandas_index": ",when,price\n0,2022/1/7,987.5\n1,2022/1/10,1002.25\n2,2022/1/13,1010\n",
    "three_date_columns": "Year,Month,Day,Gas\n2022,1,7,987.5\n2022,1,10,1002.25\n2022,1,13,1010\n",
    "serial_numbers": "Date,Gas\n44568,987.5\n44571,1002.25\n44574,1010\n",
}


def read(path, *columns, date_column=None, **options):
    return read_series(read_measurements(path, ReadOptions(**options)), columns, date_column)[0]


def dated(*dates):
    return "Date;Price\n" + "".join(f"{text};{number}\n" for number, text in enumerate(dates, 1))


@pytest.mark.parametrize("source", DOWNLOADS)
def test_each_source_gives_the_same_series(write, source):
    series = read(write(DOWNLOADS[source]))
    assert (series.dates, series.values) == (DAYS, PRICES)
    assert series.reading.warnings == ()


@pytest.mark.parametrize("encoding", ["gbk", "utf-16", "utf-16-be"])
def test_chinese_headers_in_any_encoding(write, encoding):
    series = read(write(DOWNLOADS["investing_chinese"], encoding))
    assert (series.reading.column, series.values) == ("收盘", PRICES)


def test_every_row_left_out_is_accounted_for(write):
    skipped = read(write(DOWNLOADS["details_units_footer"])).reading.skipped
    assert [each.lines for each in skipped] == [(1, 2), (10, 11)]
    skipped = read(write(DOWNLOADS["joined_files"])).reading.skipped
    assert [(each.reason[:13], each.lines) for each in skipped] == [
        ("no date", (4,)),
        ("the same date", (5,)),
    ]


def test_an_exchange_report(write_workbook):
    rows = [[], [None, "Auctions"], [None, "References", None, "Prices"]]
    rows += [
        [None, "Date", "Time", "Auction Price €/t", "Minimum Bid"],
        [None, date(2022, 1, 14), time(11), None, 1],
    ]
    rows += [[None, day, time(11), price, 1] for day, price in zip(DAYS[::-1], PRICES[::-1], strict=True)]
    series = read(write_workbook(About=[["Notes"], ["Version", 2]], Data=rows))
    assert (series.dates, series.values, series.lines) == (DAYS, PRICES, (8, 7, 6))


def test_two_sheets_of_data_need_a_choice(write_workbook):
    gas, coal = ([["Date", "Price"], *([day, price] for day in DAYS)] for price in (1, 2))
    path = write_workbook(Gas=gas, Coal=coal)
    with pytest.raises(InputError, match=r"'Gas', 'Coal'.*--sheet"):
        read(path)
    assert read(path, sheet="coal").values == (2, 2, 2)


def test_dates_half_converted_by_a_spreadsheet_are_refused(write_workbook):
    rows = [["Date", "Price"], [date(2022, 11, 1), 1], [date(2022, 12, 1), 2], ["01/13/2022", 3]]
    with pytest.raises(InputError, match="swapped their day and month"):
        read(write_workbook(Data=rows))


@pytest.mark.parametrize(
    ("texts", "first"),
    [
        (["Jan 07, 2022", "Feb 08, 2022"], "2022-01-07"),
        (["Friday, January 7th 2022"], "2022-01-07"),
        (["7. März 2022"], "2022-03-07"),
        (["30-Jan-22", "31-Jan-22", "01-Feb-22"], "2022-01-30"),
        (["30/01/22", "31/01/22", "01/02/22"], "2022-01-30"),
        (["01.02.2022", "02.02.2022"], "2022-02-01"),
        (["01/11/2021", "01/12/2021", "01/01/2022"], "2021-11-01"),
        (["11/01/2021", "12/01/2021", "01/01/2022"], "2021-11-01"),
        (["Dec-99", "Jan-00"], "1999-12-01"),
        (["2022M03"], "2022-03-01"),
        (["2022年3月"], "2022-03-01"),
        (["202203", "202204"], "2022-03-01"),
        (["2022.09", "2022.10"], "2022-09-01"),
        (["Q3 2022"], "2022-07-01"),
        (["2022-W02"], "2022-01-10"),
        (["2021", "2022"], "2021-01-01"),
        (["1641513600"], "2022-01-07"),
        (["1/13/2022 12:30 AM"], "2022-01-13 00:30"),
        (["1/13/2022 1:30:00 PM"], "2022-01-13 13:30"),
        (["2022-01-07 24:00"], "2022-01-08"),
        (["07.01.2022 23:00 - 08.01.2022 00:00 (CET/CEST)"], "2022-01-07 23:00"),
        (["2022-01-07T05:00:00+01:00", "2022-01-07T06:00:00+01:00"], "2022-01-07 04:00"),
    ],
)
def test_date_forms(write, texts, first):
    series = read(write(dated(*texts)))
    assert (series.dates[0], len(series.dates)) == (datetime.fromisoformat(first), len(texts))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dated("01/02/2022", "01/03/2022"), ":2: Date: .*01 February 2022 or 02 January 2022.*--date-order"),
        (
            dated("13/02/2022", "14/02/2022", "02/15/2022"),
            ":4: Date: '02/15/2022' is not a date when read day",
        ),
        (dated("21/08/30", "21/08/31", "21/09/01"), "--date-order"),
        (dated("2022-02-27", "2022-02-30"), ":3: Date: '2022-02-30' is not a date"),
        (dated("2022-02-26", "2022-02-27", "2022-0228"), ":4: Date: '2022-0228' is not a date"),
        (dated("2022-0225", "2022-02-26", "2022-02-27"), ":2: Date: '2022-0225' is not a date"),
        (dated("2022-02-26", "2022-02-27", "2022-02"), ":4: Date: '2022-02' has no day"),
        (dated("Jan 30", "Jan 31", "Feb 01"), "could be a day or a month"),
        (dated("2022-02-26", "2022-02-26"), ":3: Date: 2022-02-26 has two values.*--where.*--repeats"),
        (
            "Date,Price\n2022-01-07,25,35\n2022-01-10,26\n",
            ":2: .*25,35 looks like one number.*--decimal comma",
        ),
        ("Date,Price,\n2022-01-07,25,35\n2022-01-10,26,1\n", "25,35 looks like one number"),
        ("Date;Price;Change\n2022-01-07;9,070;2.5%\n2022-01-10;8,846;1.1%\n", "could be 9070 or 9.07"),
        ("Date,Price\n2022-01-07,5\n2022-01-10,about 6\n", ":3: Price: 'about 6' is not a number"),
        ("Date,Price\n2022-01-07,$5\n2022-01-10,€6\n", "not in the same unit"),
        ("Date,Price\n2022-01-07,5 MWh\n2022-01-10,6 GWh\n", "not in the same unit"),
        ("Date,Price,Volume\n2022-01-07,,5\n2022-01-10,,6\n", "Price: this column has no numbers"),
        ("Date,Gas,Coal\n2022-01-07,1,5\n2022-01-10,2,6\n", "'Gas', 'Coal'. Choose with --column"),
        ("Step,Price\n1,5\n2,6\n", "no column of dates"),
    ],
)
def test_doubt_is_refused_with_its_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text))


def test_options_settle_doubt(write):
    path = write(dated("01/02/2022", "01/03/2022"))
    assert read(path, date_order=DateOrder.MONTH_FIRST).dates[1] == datetime(2022, 1, 3)
    assert read(path, date_order=DateOrder.DAY_FIRST).dates[1] == datetime(2022, 3, 1)
    path = write("Date,Price\n2022-01-07,25,035\n2022-01-10,26\n")
    assert read(path, decimal=DecimalMark.COMMA).values == (25.035, 26)
    path = write(dated("2022-02-26", "2022-02-26"))
    assert [read(path, repeats=rule).values[0] for rule in Repeats] == [1, 2, 1.5]


def test_a_word_among_the_values_is_left_out_with_a_warning(write):
    series = read(write("Date,Price\n2022-01-07,(5.5)\n2022-01-10,inf\n2022-01-11,−6\n"))
    assert series.values == (-5.5, -6)
    assert "'inf' on line 3" in series.reading.warnings[0]


def test_columns_are_found_by_loose_names_but_never_by_guessing(write):
    path = write("Date,Gas,Gas,Wind Onshore [MWh]\n,Bid,Ask,\n2022-01-07,1,2,3\n2022-01-10,1,2,3\n")
    assert [read(path, name).values[0] for name in ("gas bid", "Ask", "wind_onshore")] == [1, 2, 3]
    with pytest.raises(InputError, match="fits several columns: 'Gas Bid', 'Gas Ask'"):
        read(path, "Gas")
    with pytest.raises(InputError, match="Did you mean 'Gas Ask'"):
        read(path, "Gas Aks")


def test_prices_that_could_be_months_are_not_taken_for_the_dates(write):
    assert read(write("Gold,when\n1850.5,2022-01-07\n1851.1,2022-01-10\n")).values == (1850.5, 1851.1)


def test_date_and_time_in_separate_columns(write):
    series = read(write("Datum;Ende;Anfang;Last\n07.01.2022;00:15;00:00;1\n07.01.2022;00:30;00:15;2\n"))
    assert series.dates == (datetime(2022, 1, 7), datetime(2022, 1, 7, 0, 15))
    series = read(write("Date,Hour,MW\n2022-01-07,1,5\n2022-01-07,24,6\n"))
    assert series.dates == (datetime(2022, 1, 7), datetime(2022, 1, 7, 23))


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(("day", "hours"), [("2023-10-29", "01223"), ("2023-11-05", "01123")])
def test_the_hour_that_comes_twice_in_autumn_is_two_hours(write, day, hours, direction):
    rows = [f"{day} 0{hour}:00,{value}\n" for value, hour in enumerate(hours)]
    series = read(write("Time,Price\n" + "".join(rows[::direction])))
    assert series.values == (0, 1, 2, 3, 4)
    assert series.dates[-1] - series.dates[0] == timedelta(hours=4)


@pytest.mark.parametrize(
    ("zone", "year", "lead"),
    [("Europe/London", 2006, 0), ("America/Chicago", 2006, 0), ("America/Chicago", 2023, 1)],
)
def test_a_year_of_local_hours_comes_out_evenly_spaced(write, zone, year, lead):
    """Until 2007 America shared Europe's autumn but not its spring. `lead` names an hour by its end."""
    instants = (datetime(year, 3, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(6100))
    clock = (each.astimezone(ZoneInfo(zone)).replace(tzinfo=None) for each in instants)
    dates = read(write(dated(*(each + timedelta(hours=lead) for each in clock)))).dates
    assert len(dates) == 6100
    assert {later - earlier for earlier, later in pairwise(dates)} == {timedelta(hours=1)}
