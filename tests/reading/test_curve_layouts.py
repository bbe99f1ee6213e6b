"""Curve files as exchanges and agencies publish them. The files are made up, and the periods are by hand."""

from datetime import datetime

import pytest

from roval.reading.options import ReadOptions
from tests.reading.test_curves import TWO_YEARS, curve, read, refusal

FIRST, SECOND = "2027-01-01,2027-12-31", "2028-01-01,2028-12-31"


def settlements(header, row):
    """Two yearly contracts on five days of November 2026. On the last they settle at 52 and 55."""
    contracts = ((27, FIRST, 47), (28, SECOND, 50))
    rows = (
        row.format(day=day, year=year, span=span, price=price + day)
        for day in range(1, 6)
        for year, span, price in contracts
    )
    return "|".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "row", "name"),
    [
        ("Traded,Begin,End,P", "2026-11-0{day},{span},{price}", "Traded"),
        ("Date,Delivery start,Delivery end,P", "2026-11-0{day},{span},{price}", "Date"),
        ("From,To,P,Stand", "{span},{price},0{day}.11.2026", "Stand"),
        ("Run,Delivery,Until,P", "2026-11-0{day},{span},{price}", "Run"),
        ("Day,First day,Last day,P", "2026-11-0{day}T18:00:00,{span},{price}", "Day"),
        ("Date,Contract,P", "2026-11-0{day},Cal-{year},{price}", "Date"),
        ("Date,Contract,P", "2026-11-0{day},BL YR-{year},{price}", "Date"),
        ("Date,Delivery,P", "2026-11-0{day},20{year}-01-01,{price}", "Date"),
        ("As of,Year,P", "2026-11-0{day},20{year},{price}", "As of"),
    ],
)
def test_a_trade_date_is_asked_for_and_then_read(header, row, name):
    text = settlements(header, row)
    assert f"For the last, give `where: {{{name}: 2026-11-05}}`" in refusal(text)
    assert read(text, where=((name, "2026-11-05"),)) == TWO_YEARS


@pytest.mark.parametrize(
    ("header", "row", "where"),
    [
        ("Date,Product,Begin,End,P", "2026-11-0{day},Y{year},{span},{price}", ("Product", "Y27")),
        ("Date,Contract,Begin,End,P", "2026-11-0{day},Cal-{year},{span},{price}", ("Contract", "Cal-27")),
    ],
)
def test_one_contracts_history_is_no_curve(header, row, where):
    assert "the period could be '2026-11-01' under 'Date'" in refusal(
        settlements(header, row), where=(where,)
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"Delivery period,Start,End,P|202712,{FIRST},52|202812,{SECOND},55", {}),
        (f"Start,End,Month,P|{FIRST},Jan 2027,52|{SECOND},Jan 2028,55", {}),
        (f"Paid,Start,End,P|2028-01-20,{FIRST},52|2029-01-20,{SECOND},55", {}),
        ("Start,End,P|20270101,20271231,52|20280101,20281231,55", {}),
        ("Start,End,P|2026-12-31T23:00Z,2027-12-31T23:00Z,52|2027-12-31T23:00Z,2028-12-31T23:00Z,55", {}),
        ("Start,End,P|2027-01-01 06:00,2028-01-01 06:00,52|2028-01-01 06:00,2029-01-01 06:00,55", {}),
        ("Date,P,Last update|2027-01-01,52,2026-03-31|2028-01-01,55,2026-03-31", {}),
        ("Item,2027,2028,Growth (2027-2028)|Gas,52,55,5.8%", {}),
        ("Item,2026,2027,2028,2026-28|Oil,1,2,3,4|Gas,,52,55,5.8%", {"column": "Gas"}),
        ("Year,P|2027,52|2028,55|Change 27-28,3", {}),
        ("Year,P|2027,52|2028,55|2028 growth,3", {}),
        ("Contract,P|Base Year Cal-27,52|Base Year Cal-28,55", {}),
        (
            "Case,Item,2027,2028|High,Power,1,2|Low,Gas,3,4|Low,Power,52,55",
            {"column": "Power", "where": (("case", "low"),)},
        ),
        (
            "Case,Item,2027,2028|Low,Gas,3,4|,Power,52,55|High,Power,1,2",
            {"where": (("Case", "Low"), ("Item", "Power"))},
        ),
        (",,2027,2028|Case,Item,,|High,Power,1,2|Low,Power,52,55", {"where": (("Case", "Low"),)}),
        ("Case,High,Low|Year,P,P|2027,1,52|2028,2,55", {"where": (("Case", "Low"),)}),
        ("Hub,Contract,P|A,Cal-27,52|B,DA+1,9|A,Cal-28,55|B,WE 14,9", {"where": (("Hub", "A"),)}),
        ("Hub,Contract,P|B,DA+1,9|A,Cal-27,52|A,Cal-28,55", {"where": (("Hub", "A"),)}),
        ("Prices, real|By us, 2026|Gas, hub|Draft, May|Not, final|Year;P|2027;52|2028;55", {}),
        ("Prices, real|\t2027\t2028|High\t1\t2,5|Low\t52,0\t55,0", {"column": "Low"}),
        ("Prices; real|Year,P,Note|2027,52,a; b|2028,55,c; d", {}),
        ("Contract,P|DE Base Cal 27,52|DE Base Cal 28,55", {}),
        ("Contract,P|BASE_Y-27,52|BASE_Y-28,55", {}),
        ("Contract,P|ENOYR-27,52|ENOYR-28,55", {}),
        (",2027 Baseload,2028 Baseload|P,52,55", {}),
        ("Contract,P|BL YR-27,52|PK YR-27,60|BL YR-28,55", {"where": (("Contract", "BL"),)}),
        ("Year,Run Jan 2026,Run Apr 2026,Run Jul 2026|2027,1,2,52|2028,3,4,55", {"column": "Run Jul"}),
        (
            "Prices, real|Year   Volume   Price|----   ------   -----|"
            "2027    1,200      52|2028               55",
            {"column": "Price"},
        ),
        ("Year   Low    High   Price|2027   1.5           52|2028          2.5    55", {"column": "Price"}),
        ("Contract  P|Cal 27  52|Calendar 2028  55", {}),
        (
            "               2027   2028|Power price      52     55|Gas               1      2",
            {"column": "Power"},
        ),
        ("Year,   P|2027,   52|2028,   55", {}),
    ],
)
def test_layouts(text, options):
    assert read(text, **options) == TWO_YEARS
    assert curve(text, **options).warnings == ()


def test_one_contract_on_several_trade_dates():
    text = f"Trade date,Start,End,P|2026-11-02,{FIRST},51|2026-11-03,{FIRST},52"
    assert "`where: {Trade date: 2026-11-03}`" in refusal(text)
    assert read(text, where=(("Trade date", "2026-11-03"),)) == {"2027": 52}


def test_a_few_rows_from_different_years_make_no_typical_year():
    assert read("Month,P|Jan 2027,1|Feb 2028,2|Mar 2029,3") == {"Jan 2027": 1, "Feb 2028": 2, "Mar 2029": 3}
    days = {"2027-01-01": 1, "2028-01-01": 2, "2029-01-01": 3}
    assert read("|".join(["Date,P", *(f"{day},{x}" for day, x in days.items())]), period="day") == days


def test_contracts_that_all_start_on_one_day():
    text = f"Start,End,P|2027-01-01,2027-01-31,1|{FIRST},2"
    assert read(text) == {"Jan 2027": 1, "2027": 2}


@pytest.mark.parametrize(
    "text",
    [
        "Year,Quarter,P|2027,1st quarter,1|,2nd quarter,2",
        "Jahr;Quartal;P|2027;1. Quartal;1|2027;2. Quartal;2",
        "Period,P|First quarter 2027,1|Second quarter 2027,2",
        "Contract,P|BASE Q01-27,1|BASE Q02-27,2",
    ],
)
def test_quarters(text):
    assert read(text) == {"Jan 2027 to Mar 2027": 1, "Apr 2027 to Jun 2027": 2}


@pytest.mark.parametrize("form", ["%Y%m%d:%H%M", "%Y%m%dT%H%M%S", "%Y%m%d %H%M", "%Y%m%d%H%M", "%Y%m%d%H"])
def test_times_without_separators(form):
    hours = [datetime(2027, 6, 1, hour) for hour in range(3)]
    text = "|".join(["time,P", *(f"{hour:{form}},{hour.hour}" for hour in hours)])
    assert [(each.begin, each.value) for each in curve(text).periods] == [(each, each.hour) for each in hours]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "Contract,P|BL YR-27,52|PK YR-28,60",
            {},
            "curve.csv:3: the contracts are for several products: 'BL', 'PK'",
        ),
        ("Contract,P|Peak Cal-27,52|Peak Cal-28,55|Cal-29,40", {}, "several products: 'Peak', 'Cal-29'"),
        ("Contract,P|Mar 2027 quarter,52|Jun 2027 quarter,55", {}, "found no periods"),
        ("Contract,P|Season Oct27,52|Season Apr28,55", {}, "found no periods"),
        ("Contract,P|YE Mar 2027,52|YE Mar 2028,55", {}, "found no periods"),
        ("Contract,P|12m Jan27,52|12m Jan28,55", {}, "found no periods"),
        ("Contract,P|FY Q1-27,52|FY Q2-27,55", {}, "found no periods"),
        ("Contract,P|Jan27 - Mar27,52|Apr27 - Jun27,55", {}, "found no periods"),
        ("Year,P|2027,52|2028,55|2029 (step change),70", {}, "'2029 (step change)' is not a period"),
        ("Year,Quarter,P|2027,1st qaurter,1|2027,Q2,2|2027,Q3,3", {}, "'2027 1st qaurter' is not a period"),
        ("Year,Month,P|2027,Jnauary,1|2027,February,2|2027,March,3", {}, "'2027 Jnauary' is not a period"),
        ("Month,P|Jan,1|Feb,2|Jan,3", {}, "Jan, with no year, has two values"),
        ("Contract,P|Gas Year 2027,52|Gas Year 2028,55", {}, "found no periods"),
        ("Contract,P|Oct-Dec 2027,52|Oct-Dec 2028,55", {}, "found no periods"),
        ("Contract,P|BL YR-27,52|BL YR-28,55|BL Bal Q1-27,1", {}, "'BL Bal Q1-27' is not a period"),
        (f"Contract,Start,End,P|Cal-28,{FIRST},52|Cal-29,{SECOND},55", {}, "Choose with --date-column"),
        (
            "Case,2027,2028|High,1,2|Low,3,4",
            {"where": (("Case", "Mid"),)},
            "The values include 'High', 'Low'",
        ),
        ("Hub,Year,P|A,2027,1|B,2027,2|A,2028,3", {}, "pick one with `where: {Hub: A}`"),
        ("Year  Low  High|2027  1  2|2028  1000.5  3|2029  4", {"column": "Low"}, "Line the columns up"),
        ("Month,P|" + "|".join(f"{month},5" for month in range(1, 25)), {}, "found no periods"),
    ],
)
def test_what_is_in_doubt_is_refused(text, options, message):
    assert message in refusal(text, **options)


def test_only_the_sheet_that_is_read_must_be_narrow(write_workbook):
    path = write_workbook(Prices=[["Year", "P"], [2027, 52], [2028, 55]], Hours=[list(range(2500))])
    assert read(path, reading=ReadOptions(sheet="Prices")) == TWO_YEARS
    assert "sheet 'Hours' has more than 2,000 columns" in refusal(path)
