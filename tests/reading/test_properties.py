"""Any input gives a value or roval's own error, and a value is never a misreading of what was written."""

from contextlib import suppress
from datetime import datetime, timedelta

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from roval.errors import InputError
from roval.reading.series import read_series
from roval.reading.tabular.table_files import read_measurements, read_table, records

seeded = settings(
    max_examples=200, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
PIECES = [
    *',;\t|"\n\r -.:/%()$€²٣年\xa0',
    *[
        "Date",
        "Price",
        "Year",
        "Month",
        "Hour",
        "sep=",
        "Jan",
        "Q5",
        "W53",
        "e999",
        "null",
        "K",
        " 24:00",
        "+01:00",
    ],
    *[
        "0",
        "1",
        "13",
        "234",
        "2022",
        "9999",
        "202213",
        "44568",
        "2022-01-07",
        "01/02/2022",
        "2023-10-29 02:00",
    ],
]
cells = st.lists(st.sampled_from(PIECES), min_size=1, max_size=3).map("".join)
grids = st.lists(st.lists(cells, min_size=1, max_size=4).map(",".join), max_size=6).map("\n".join)
headers = st.sampled_from(["", "Date,Price\n", "Date,Price\n2022-01-07,1\n", "Year,Month,Hour,Price\n"])


@seeded
@given(
    st.one_of(st.binary(), st.text().map(str.encode), st.tuples(headers, grids).map("".join).map(str.encode))
)
def test_any_bytes_give_a_table_or_our_own_error(tmp_path, content):
    path = tmp_path / "any.csv"
    path.write_bytes(content)
    with suppress(InputError):
        records(read_table(path))
    with suppress(InputError):
        series = read_series(read_measurements(path))[0]
        assert list(series.dates) == sorted(set(series.dates))


@seeded
@given(
    start=st.dates(datetime(1980, 1, 1).date(), datetime(2040, 1, 1).date()),
    gap=st.sampled_from([1, 7, 30]),
    units=st.lists(st.integers(-(10**4), 10**7), min_size=2, max_size=40),
    decimals=st.integers(1, 4),
    date_format=st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%y", "%Y%m%d"]
    ),
    style=st.sampled_from([(",", ",."), (",", "_."), (";", ".,"), (";", "_,"), (";", "_."), ("\t", " ,")]),
    direction=st.sampled_from([1, -1]),
)
def test_a_written_series_is_read_back_exactly_or_refused_with_a_flag(
    tmp_path, start, gap, units, decimals, date_format, style, direction
):
    delimiter, marks = style
    dates = [
        datetime(start.year, start.month, start.day) + timedelta(gap * step) for step in range(len(units))
    ]
    values = [unit / 10**decimals for unit in units]
    texts = [
        f"{value:,.{decimals}f}".translate(str.maketrans(",.", marks)).replace("_", "") for value in values
    ]
    rows = [f'{day:{date_format}}{delimiter}"{text}"\n' for day, text in zip(dates, texts, strict=True)]
    path = tmp_path / "series.csv"
    path.write_text(f"Date{delimiter}Price\n" + "".join(rows[::direction]))
    try:
        series = read_series(read_measurements(path))[0]
    except InputError as error:
        assert "could be" in str(error)
    else:
        assert (list(series.dates), list(series.values)) == (dates, values)
