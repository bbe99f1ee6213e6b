import pytest

from roval import InputError
from roval.analysis.sweep.ranges import read_values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("0:1:0.3", [0, 0.3, 0.6, 0.9]),
        ("3:1:1", [3, 2, 1]),
        ("1:-1:-1", [1, 0, -1]),
        ("0:7%:3.5%", [0, 0.035, 0.07]),
        ("5:5:1", [5]),
        ("1e6:2_000_000:5e5", [1e6, 1.5e6, 2e6]),
        ("1, 5:7:1 ,7%", [1, 5, 6, 7, 0.07]),
        ("max(a, 1),lsm,null", ["max(a, 1)", "lsm", None]),
        ("{years: a},[b, c]", [{"years": "a"}, ["b", "c"]]),
        ("12345678901234567890", [12345678901234567890]),
    ],
)
def test_values_are_read_as_typed(text, values):
    assert list(read_values("params.x", text)) == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1:2", "FROM:TO:STEP"),
        ("1:a:1", "not a range"),
        ("1:2:0", "never lead"),
        ("1:2:-1", "never lead"),
        ("0:0.1:1", "longer than the range"),
        ("5%:9%:1", "mixes percentages"),
        ("1,,2", "empty value"),
        ("8,000,9,000", "commas separate"),
        ("max(1,2", "brackets"),
        ("0:1:1e-12", "limit"),
    ],
)
def test_doubtful_values_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_values("params.x", text)
