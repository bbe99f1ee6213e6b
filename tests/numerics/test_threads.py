"""Work shared among threads."""

import gc
import threading
import time
import weakref

import numpy as np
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


def test_nested_work_takes_on_the_cores_that_others_leave():
    """The three inner items can end only if they run at once, and two outer ones hold cores at first."""
    outer, inner = threading.Barrier(3, timeout=60), threading.Barrier(3, timeout=60)

    def meet(item):
        if item < 0:
            time.sleep(0.01)  # until the cores are free
        else:
            inner.wait()

    def work(item):
        outer.wait()
        return len(in_parallel(meet, [*[-1] * 200, 0, 1, 2])) if item else 0

    assert in_parallel(work, [1, 0, 0]) == [203, 0, 0]


def test_what_the_work_held_is_freed_without_the_garbage_collector():
    """The command line seldom runs it, and a simulation's work holds all its paths."""
    paths = np.arange(4.0)
    held = weakref.ref(paths)
    gc.disable()
    try:
        assert in_parallel(paths.item, range(4)) == [0, 1, 2, 3]
        del paths
        for _ in range(1000):  # a helper lets go just after it has answered
            time.sleep(0.01 * (held() is not None))
        assert held() is None
    finally:
        gc.enable()
