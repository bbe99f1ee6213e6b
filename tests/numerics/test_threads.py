"""Work shared among threads."""

import pytest

from roval.numerics.threads import in_parallel


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")


def test_nested_work_comes_back_in_order():
    tables = in_parallel(lambda a: in_parallel(lambda b: a * b, range(5)), range(20))
    assert tables == [[a * b for b in range(5)] for a in range(20)]


def test_a_failure_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda x: 1 / x, [3, 2, 1, 0, 5])
