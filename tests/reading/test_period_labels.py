"""Names of periods. Every expected period is worked out by hand."""

import pytest

from roval.reading.curves.labels import period_label

NAMES = {
    (
        2027,
        1,
        12,
    ): "2027|2027E|2027F|2027 (e)|2027*|2027.0|2027年|Cal-27|CAL 2027|Cal27|Cal '27|CY27|Year 2027",
    (2055, 1, 12): "Cal-55",
    (2028, 1, 3): "Q1-28|2028 Q1|2028Q1|Q1 2028|1Q28|Q128|28Q1|Q1/28|Q1'28|Quarter 1 2028|1Q28E",
    (2028, 10, 3): "Q4-28|2028-Q4|4Q 2028",
    (2027, 7, 6): "H2-27|2H27|2027 H2",
    (2027, 4, 6): "Sum-27|Summer 2027|SUM27",
    (2027, 10, 6): "Win-27|WIN27|Winter 2027/28|Win 27-28",
    (
        2027,
        1,
        1,
    ): "Jan27|JAN27|Jan-27|January 2027|2027-01|01/2027|2027M01|2027年1月|NGF27|NG F27|CLF2027|NGF27.NYM",
    (2027, 6, 1): "JUN27|NGM27",
    (2021, 7, 1): "JLY21|JLY 21",
    (2027, 3, 1): "Mär 27|Mrz-27|27-Mar|NGH27",
    (2055, 12, 1): "Dec-55",
    (2011, 12, 1): "2011-12",
}


@pytest.mark.parametrize(("period", "names"), NAMES.items(), ids=list(NAMES.values()))
def test_a_name_gives_its_year_first_month_and_length(period, names):
    assert {name: (period_label(name) or ())[:3] for name in names.split("|")} == dict.fromkeys(
        names.split("|"), period
    )


@pytest.mark.parametrize(
    "text",
    ["Q5-28", "2027-30", "Year 10", "WK27", "NGF7", "2027 total", "Jan 2027 - Mar 2027", "2027-01-31", ""],
)
def test_other_text_names_no_period(text):
    assert period_label(text) is None
