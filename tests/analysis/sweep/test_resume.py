import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.analysis.support import ROVAL, WIND, read_csv, wait_for_rows

SWEEP = [
    "sweep",
    str(WIND),
    "--vary",
    "params.hours=1501:1800:1",
    "--results",
    "npv,option_value",
    "--jobs",
    "2",
]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


def started(journal):
    """A sweep in a process group of its own, frozen once it has saved some rows."""
    process = subprocess.Popen(
        [*ROVAL, *SWEEP, "--out", "a.csv"], stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    wait_for_rows(journal, 5)
    process.send_signal(signal.SIGSTOP)
    return process


def test_a_killed_sweep_resumes_to_the_same_file(cli):
    out, journal = Path("a.csv"), Path("a.csv.partial")
    out.write_text("earlier")
    process = started(journal)
    rival = cli(*SWEEP, "--out", out)
    process.kill()
    process.communicate(timeout=60)  # returns only once every worker has let go of stderr
    assert (rival.status, "another sweep" in rival.err) == (2, True)
    assert out.read_text() == "earlier"

    # A mark in a saved row shows that it is not valued again. The last line is torn.
    saved = journal.read_bytes().replace(b'"warnings": null', b'"warnings": "kept"', 1)
    journal.write_bytes(saved[:-9])
    other = cli(*SWEEP, "--out", out, "--resume", "--set", "params.tariff=0.5")
    assert (other.status, "different config" in other.err) == (2, True)
    assert cli(*SWEEP, "--out", out, "--resume").status == 0
    assert cli(*SWEEP, "--out", "whole.csv").status == 0
    assert read_csv(out)[0]["warnings"] == "kept"
    assert out.read_text().replace("kept", "") == Path("whole.csv").read_text()
    assert not journal.exists()


def test_ctrl_c_keeps_the_rows_and_a_fresh_start_sets_them_aside(cli):
    journal = Path("a.csv.partial")
    process = started(journal)
    os.killpg(process.pid, signal.SIGINT)
    process.send_signal(signal.SIGCONT)
    _, err = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "--resume" in err
    assert "Traceback" not in err
    saved = journal.read_bytes()
    assert cli("sweep", WIND, "--vary", "params.hours=1", "--out", "a.csv").status == 0
    assert Path("a.csv.partial.old").read_bytes() == saved


def test_resuming_a_finished_sweep_needs_the_same_config(cli):
    config = Path("wind.yaml")
    config.write_text(WIND.read_text(encoding="utf-8"))
    sweep = ("sweep", config, "--vary", "params.hours=1700,1900", "--out", "a.csv", "--resume")
    assert cli(*sweep).status == 0
    finished = Path("a.csv").read_bytes()
    assert "already finished" in cli(*sweep).err
    config.write_text(config.read_text().replace("tariff: 0.56", "tariff: 0.57"))
    assert cli(*sweep).status == 2
    assert Path("a.csv").read_bytes() == finished
