"""From a config to a series. The files are made up, and the expected values are by hand."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pydantic import ValidationError

from roval.errors import InputError

CURVE = "Year,Central,Low\n2027,52,47\n2028,55,47.5\n"


def fault(load, **keys):
    with pytest.raises(InputError) as caught:
        load(**keys)
    return caught.value.faults[0]


def test_a_file_is_relative_to_the_config_and_cached_by_content(load, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/curve.csv").write_text(CURVE)
    keys = {"file": "data\\curve.csv", "column": "Low"}
    assert load(**keys).mean(1, 2) == 47.5
    assert load(**keys).steps is load(**keys, after="2%").steps
    (tmp_path / "data/curve.csv").write_text(CURVE.replace("47.5", "48.5"))
    assert load(**keys).mean(1, 2) == 48.5
    assert load(**keys, files={"data\\curve.csv": CURVE.encode()}).mean(1, 2) == 47.5


def test_faults_have_the_series_key_and_name_keys_for_flags(load, tmp_path):
    (tmp_path / "curve.csv").write_text(CURVE)
    missing = fault(load, file="curves.csv")
    assert missing.key == "series.price.file"
    assert "no such file. Did you mean curve.csv?" in missing.message
    assert str(fault(load, file="curve.csv")).endswith(
        "curve.csv: series.price: it holds several cases: 'Central', 'Low'. Choose with `column`."
    )
    assert "`decimal: comma`" in fault(load, file="a", files={"a": b"Jahr;P\n2027;1.234\n2028;2.345"}).message
    assert "`start_year` or `start_date`" in fault(load, values={2027: 1}, start=None).message
    assert fault(load, values={2027: 1, "5": 2}).key == "series.price.values.5"
    assert fault(load, values={2027: 1, "FY28": 2}).key == "series.price.values.FY28"
    assert "same period as 2027" in fault(load, values={2027: 1, "Cal-27": 2}).message


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "give either"),
        ({"values": {2027: 1}, "file": "a.csv"}, "not both"),
        ({"values": {2027: 1}, "column": "Low"}, "is for reading a `file`"),
        ({"values": {2027: 1}, "after": 2}, "such as 2%"),
    ],
)
def test_keys_that_do_not_fit(load, keys, message):
    with pytest.raises(ValidationError, match=message):
        load(**keys)


@pytest.mark.parametrize(
    ("start", "count", "form"),
    [
        ("2024-01-01", 8784, "%d.%m.%Y %H:%M"),
        ("2024-04-01", 8760, "%Y-%m-%d %H:%M"),
        ("2024-01-01", 8784, "%Y-%m-%dT%H:%M%z"),
    ],
)
def test_local_hours_are_consecutive_from_the_start(load, start, count, form):
    berlin = ZoneInfo("Europe/Berlin")
    first = datetime.fromisoformat(start).replace(tzinfo=berlin).astimezone(UTC)
    times = [(first + timedelta(hours=hour)).astimezone(berlin).strftime(form) for hour in range(count + 1)]
    text = "\n".join(
        ["Datum von;Datum bis;Preis", *(f"{times[i]};{times[i + 1]};{i},5" for i in range(count))]
    )
    series = load(file="hours.csv", files={"hours.csv": text.encode()}, start=start)
    t = np.arange(count + 1) / count
    assert np.array_equal(series.mean(t[:-1], t[1:]), np.arange(count) + 0.5)
    assert series.cautions == ()


def test_utc_hours_are_moved_to_the_timezone(load):
    hours = [datetime(2026, 12, 31, 20) + timedelta(hours=hour) for hour in range(12)]
    files = {"a": "\n".join(f"{hour.isoformat()}Z,{hour.hour}" for hour in hours).encode()}
    assert load(file="a", files=files).mean(0, 1 / 8760) == 0
    assert load(file="a", files=files, timezone="Europe/Berlin").mean(0, 1 / 8760) == 23
    assert fault(load, file="a", files=files, timezone="Mars").message.startswith("`timezone` 'Mars' is not")


def test_loading_needs_no_numpy():
    code = "import sys, roval.models.series.loading; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
