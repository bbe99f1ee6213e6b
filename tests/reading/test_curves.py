"""Curve files as analysts keep them. The files are made up, and the expected periods are by hand."""

from datetime import datetime, timedelta

import pytest

from roval.errors import InputError
from roval.reading.curves.curve import read_curve
from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import span_name
from roval.reading.options import DatesAre, DecimalMark, ReadOptions, Repeats

TWO_YEARS = {"2027": 52, "2028": 55}


def curve(content, **options):
    """In text, a bar ends a line."""
    data = content.replace("|", "\n").encode() if isinstance(content, str) else content.read_bytes()
    return read_curve(data, "curve.csv", CurveOptions(**options))


def read(content, **options):
    return {span_name(each.begin, each.end): each.value for each in curve(content, **options).periods}


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        curve(content, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("2027;52|2028;55", None),
        ("2027;2028|52;55", None),
        ("Price,Year|52,2027|55,2028", None),
        ("Year,Price|2028,55|2027,52", None),
        ("Year,Low,Central|2027,47,52|2028,48,55", "central"),
        ("Jahr;Tief;Mitte|2027;47,5;52,0|2028;48,5;55,0", "Mitte"),
        ("Outlook|March 2026||Year,Price|,EUR/MWh|2027E,52|2028F,55|Average,53.5||Source: us, 2026", None),
        ("Base year,2024|Published,2026-03-31||Year,Price|2027,52|2028,55", None),
        ("Year,2024,2025|2027,50,52|2028,51,55|2029,53,", "2025"),
        ("Year,Central,,Year,Low|2030,1,,2027,52|2031,2,,2028,55|2032,3,,,", "Low"),
        ("Central,,,Low,|Year,Price,,Year,Price|2027,1,,2027,52|2028,2,,2028,55", "Low"),
        (",Central,,Low,|Year,Power,Gas,Power,Gas|2027,1,2,3,52|2028,1,2,3,55", "Low Gas"),
        ("Central|Year,Price|2027,1|2028,2||Low|Year,Price|2027,52|2028,55", "Low"),
        ("Year,Price|Central|2027,52|2028,55|Low|2027,1|2028,2", "Central"),
        ("Year,Gas|2025,1|2026,2||Year,Power|2027,52|2028,55", "Power"),
        ("Year,Price|2027,52|Year,Price|2028,55", None),
        ("Case,Year,Price|High,2027,1|High,2028,2|Low,2027,52|Low,2028,55", "Low"),
        ("Case,Year,Price|High,2027,1|,2028,2|Low,2027,52|,2028,55", "Low"),
        ("Model,,,,,||,Unit,Total,2026,2027,2028|Power,EUR/MWh,107,,52,55|Gas,EUR/MWh,6,1,2,3", "Power"),
        ("Case,2027,2028,Average|Central,52,55,53.5", None),
        ("Year,2027,2028|Central,,|Power,1,2|Gas,3,4|Low,,|Power,52,55|Gas,5,6", "Low Power"),
        (",,2027,2028|Central,Power,1,2|,Gas,3,4|Low,Power,5,6|,Gas,52,55", "Low Gas"),
        ("Central,2026,2027,2028|Power,1,2,3||Low,2027,2028,|Power,52,55,", "Low"),
        ("Year,2027,2028|Capex,2030,2050||Hours,2100,2095|Power,52,55", "Power"),
        ("Year,Hours,Power|2027,2100,52|2028,2110,55", "Power"),
        ("Start,2027-01-01,2028-01-01|End,2027-12-31,2028-12-31|Year,2027,2028|Power,52,55", None),
        ("Period end,2027-12-31,2028-12-31|Power,52,55", None),
        ("Date,Price|01/01/2027,52|01/01/2028,55", None),
        ("Date,Price|46388,52|46753,55", None),
        (
            "Trade date,Contract,Expiry,P|2026-03-31,Cal-27,2026-12-28,52|2026-03-31,Cal-28,2027-12-28,55",
            None,
        ),
    ],
)
def test_layouts(text, column):
    assert read(text, column=column) == TWO_YEARS
    assert curve(text, column=column).warnings == ()


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Year,Capex|2027,2000|2028,2050", {}, {"2027": 2000, "2028": 2050}),
        ("Year,2027,2028|Capture,85%,72.5%", {}, {"2027": 0.85, "2028": 0.725}),
        ("Year,Contract price|2027,15000|2028,16000", {}, {"2027": 15000, "2028": 16000}),
        ("Year,Contract price|2027,2000|2028,2050", {}, {"2027": 2000, "2028": 2050}),
        (
            "Period end,2027-06-30,2027-12-31|Year,2027,2027|P,1,2",
            {},
            {"Jan 2027 to Jun 2027": 1, "Jul 2027 to Dec 2027": 2},
        ),
        (
            "Year,Jan26,Apr26,Jul26|2027,1,2,52|2028,3,4,55",
            {"column": "Jul26", "date_column": "Year"},
            TWO_YEARS,
        ),
        ("Year,Price|2027,52", {}, {"2027": 52}),
        ("Year,2027|Price,52", {}, {"2027": 52}),
        ("Month,P|Dec-26,1|Jan-27,2", {}, {"Dec 2026": 1, "Jan 2027": 2}),
        ("Month,P|202612,1|202701,2", {}, {"Dec 2026": 1, "Jan 2027": 2}),
        ("Monat;P|12.2026;1|01.2027;2", {}, {"Dec 2026": 1, "Jan 2027": 2}),
        ("Year,Month,P|2026,12,1|2027,1,2", {}, {"Dec 2026": 1, "Jan 2027": 2}),
        ("Year,Month,Day,P|2027,1,1,1|2027,1,2,2", {}, {"2027-01-01": 1, "2027-01-02": 2}),
        (",2026,,2027|,Nov,Dec,Jan|P,1,2,3", {}, {"Nov 2026": 1, "Dec 2026": 2, "Jan 2027": 3}),
        (",2027,,|,H1,H2,Total|P,1,2,3", {}, {"Jan 2027 to Jun 2027": 1, "Jul 2027 to Dec 2027": 2}),
        ("Months,P|Jan27,1|Years,P|Cal-27,2", {}, {"Jan 2027": 1, "2027": 2}),
        ("Contract,P|Dec-27,1|Dec-28,2", {"period": "month"}, {"Dec 2027": 1, "Dec 2028": 2}),
        ("Date,P|2027-01-01,1|2027-04-01,2", {}, {"Jan 2027 to Mar 2027": 1, "Apr 2027 to Jun 2027": 2}),
        ("Date,P|2027-01-15,1|2027-02-15,2", {"period": "month"}, {"Jan 2027": 1, "Feb 2027": 2}),
        ("Date,P|2027-12-31,52|2028-12-31,55", {"reading": ReadOptions(dates_are=DatesAre.ENDS)}, TWO_YEARS),
        (
            "From,To,P|2027-01-01,2027-02-01,1|2027-02-01,2028-01-01,2",
            {},
            {"Jan 2027": 1, "Feb 2027 to Dec 2027": 2},
        ),
        ("Year,P|FY27,1|2027/28,2", {"year_end": 3}, {"Apr 2026 to Mar 2027": 1, "Apr 2027 to Mar 2028": 2}),
        ("Year,P|2027,1|2027,52|2028,55", {"reading": ReadOptions(repeats=Repeats.LAST)}, TWO_YEARS),
        ("Year,A,Month,B|2027,52,Jan27,1|2028,55,Feb27,2", {"column": "A", "date_column": "Year"}, TWO_YEARS),
        ("Hub,Year,P|A,2027,52|B,2027,1|A,2028,55", {"where": (("hub", "a"),)}, TWO_YEARS),
        (
            "Date,P|2027-01-01,52,0|2028-01-01,55,0",
            {"reading": ReadOptions(decimal=DecimalMark.COMMA)},
            TWO_YEARS,
        ),
    ],
)
def test_periods_and_options(text, options, expected):
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("Year,Price,Low|2027,1,2|2028,1,2", None, "curve.csv: it holds several cases: 'Price', 'Low'"),
        ("Year,2027,2028|Central,1,2|Low,1,2", "Lwo", "Did you mean 'Low'? The columns are 'Central', 'Low'"),
        ("Year,2027,2028|Central,,|Central real,1,2", "Central", "'Central' (line 2) holds no values"),
        ("Year,2027,2028|High,,|Power,1,2|Low,,|Power,3,4", "Power", "'High Power', 'Low Power'"),
        ("Year,2027,2028|Power,1,2|Low,,|Power,3,4", "Power", "'Power line 2', 'Low Power'"),
        ("Year,P|FY27,1|FY28,2", None, "curve.csv:2: Year: 'FY27' is a fiscal year"),
        ("Fiscal year,P|2027,1|2028,2", None, "`year_end: 3` reads it as April 2026 to March 2027"),
        ("Day,P|Jan-27,1|Jan-28,2|Jan-29,3", None, "curve.csv:2: Day: 'Jan-27' could be a day or a month"),
        ("Day,P|Jan-31,1|Feb-01,2", None, "could be a day or a month"),
        ("Date,P|2027-12-31,1|2028-12-31,2", None, "`dates_are: ends`"),
        ("Date,P|2026-01-27,1|2026-02-27,2", None, "retype it as Jan 2027"),
        ("Year,P|2027,1|2028,2|2027,3", None, "curve.csv:4: 2027 has two values: 3 here and 1 in line 2"),
        ("Year,P|2027,1|2028,#N/A|2029,3", None, "curve.csv:3: '#N/A' in 'P' is a formula without a result"),
        ("Year,2027,2028|P,1,#REF!", None, "curve.csv:2: cell C2: '#REF!'"),
        ("Year,P|2027,1|2028,tbc", None, "curve.csv:3: 'tbc' in 'P' is not a number"),
        ("Year,P|2027,about 47|2028,2|2029,3", None, "curve.csv:2: 'about 47' in 'P' is not a number"),
        ("Year,P|2O27,1|2028,2|2029,3", None, "curve.csv:2: '2O27' is not a period"),
        ("Year,P|2027,1|2028,2|2029-35,3", None, "curve.csv:4: '2029-35' is not a period"),
        ("Year,P|2027,1|,2|2029,3", None, "curve.csv:3: the value '2' has no period"),
        ("Year,P|2027,85%|2028,72", None, "is not in the same unit"),
        ("Year,A,B|2027,52,5,47|2028,55,48", "A", "curve.csv:2: this row has 4 fields"),
        ("Year,2027,2028|A,52,5,55", "A", "curve.csv:2: this row has 4 fields"),
        ("Year,A,Month,B|2027,1,Jan27,1|2028,2,Feb27,2", "A", "Choose with --date-column"),
        ("Period end,2027-03-31,2028-03-31|Year,2027,2028|P,1,2", None, "Choose with --date-column"),
        ("Year,P|1,52|2,55", None, "found no periods with numbers beside them. It starts with 'Year', 'P'"),
    ],
)
def test_what_is_in_doubt_is_refused(text, column, message):
    assert message in refusal(text, column=column)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Year,P|2027,52|2028,55|Terminal,60", "no period, the first being '60' in line 4"),
        ("Year,P|2026,-|2027,52|2028,55", "'-' in line 2. If it is zero, write 0"),
        ("Year,Unit,2027,2028|Capture,%,52,55", "55 is read as 55, not 0.55"),
        ("Year,2027,2028,2029|P,52,55", "line 2 has fewer fields"),
    ],
)
def test_what_is_left_out_draws_a_warning(text, warning):
    assert read(text) == TWO_YEARS
    assert warning in " ".join(curve(text).warnings)


def test_a_workbook_with_notes_and_a_model(write_workbook):
    model = [["Prices"], [], [None, "Year", "Unit", 2027, 2028], [None, "Power", "EUR/MWh", 52, 55]]
    path = write_workbook(Notes=[["Written in", 2026]], Model=model)
    assert read(path) == TWO_YEARS
    assert [period.place for period in curve(path).periods] == ["cell D4", "cell E4"]
    assert "The sheets are 'Notes', 'Model'" in refusal(path, reading=ReadOptions(sheet="Prices"))


def test_a_workbooks_error_cells_are_refused(write_workbook):
    assert "cell C2" in refusal(write_workbook(Model=[["Year", 2027, 2028], ["P", 52, "#N/A"]]))
    assert "cell D1" in refusal(write_workbook(Model=[["Year", 2027, 2028, "=C1+1"], ["P", 52, 55, 57]]))


@pytest.mark.parametrize(
    ("labels", "expected", "warned"),
    [
        ([datetime(2026, 12, 1), "Q1-27", "Cal-28"], ["Dec 2026", "Jan 2027 to Mar 2027", "2028"], False),
        ([datetime(2026, 12, 26), datetime(2026, 1, 27)], ["Dec 2026", "Jan 2027"], True),
        ([datetime(2029, 12, 1), datetime(1930, 1, 1)], ["Dec 2029", "Jan 2030"], True),
    ],
)
def test_months_that_a_spreadsheet_made_into_dates(write_workbook, labels, expected, warned):
    path = write_workbook(Curve=[["Contract", "Settle"], *([label, 3.0] for label in labels)])
    assert list(read(path)) == expected
    assert bool(curve(path).warnings) == warned


@pytest.mark.parametrize(
    "text",
    [
        "Time,P|2027-01-01 00:00,1|2027-01-01 01:00,2|2027-01-01 02:00,3",
        "Time,P|2027-01-01 00:00:00,1|2027-01-01 01:00:00,2|2027-01-01 01:59:59,3",
        "Hour ending,P|2027-01-01 01:00,1|2027-01-01 02:00,2|2027-01-01 03:00,3",
        "Date,Hour,P|2027-01-01,1,1|2027-01-01,2,2|2027-01-01,3,3",
        "Date,Start,End,P|2027-01-01,00:00,01:00,1|2027-01-01,01:00,02:00,2|2027-01-01,02:00,03:00,3",
    ],
)
def test_hours(text):
    hours = [datetime(2027, 1, 1, hour) for hour in range(4)]
    assert [period[:3] for period in curve(text).periods] == list(
        zip(hours, hours[1:], (1, 2, 3), strict=False)
    )


def test_hours_that_become_quarter_hours_with_one_missing():
    minutes = [0, 60, 120, 180, 195, 210, 225, 255]
    text = "|".join(f"{datetime(2025, 9, 30) + timedelta(minutes=each)},1" for each in minutes)
    assert [(each.end - each.begin).seconds // 60 for each in curve(text).periods] == [60] * 3 + [15] * 5
