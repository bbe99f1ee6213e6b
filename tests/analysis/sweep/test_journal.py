"""Only one sweep at a time may write to a journal."""

import pytest

from roval.analysis.sweep.journal import open_journal
from roval.errors import InputError


def test_a_sweep_that_opened_the_lock_as_another_ended_keeps_out_a_third(tmp_path):
    fcntl, path = pytest.importorskip("fcntl"), tmp_path / "a.csv.partial"
    with open_journal(path):
        second = path.with_name("a.csv.partial.lock").open("rb")
    with second:
        fcntl.flock(second, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(InputError, match="another sweep"), open_journal(path):
            pass
