"""One task beside the main work."""

import os
import sys

import pytest

from roval.analysis.parallel.background import in_background


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")


@pytest.mark.skipif(sys.platform != "linux", reason="only there is it forked")
def test_a_closure_runs_in_another_process_which_is_gone_afterwards():
    with in_background(lambda: os.getpid()) as outcome:
        other = outcome()
    assert other != os.getpid()
    with pytest.raises(ProcessLookupError):
        os.kill(other, 0)


def test_a_failure_is_raised_here():
    with in_background(lambda: 1 / 0) as outcome, pytest.raises(ZeroDivisionError):
        outcome()


def test_work_whose_process_dies_is_done_here():
    here = os.getpid()
    with in_background(lambda: "done" if os.getpid() == here else os._exit(1)) as outcome:
        assert outcome() == "done"
