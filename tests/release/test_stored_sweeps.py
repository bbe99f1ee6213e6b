"""A sweep that a release left finished or stopped can be resumed."""

import shutil
from pathlib import Path

import pytest

from tests.release import surface
from tests.release.pins import COMMITS


@pytest.fixture(params=COMMITS)
def stored(request, tmp_path, monkeypatch):
    """Copies a release's sweeps into an empty folder, and returns the content of each file."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(surface.HERE / request.param / "sweeps", ".", dirs_exist_ok=True)
    files = {path.name: path.read_bytes() for path in Path().iterdir()}
    surface.copy_swept_configs()
    return files


@pytest.mark.parametrize(
    ("name", "said"), [("finished.csv", "already finished"), ("stopped.csv", "Resuming after 2 of 4")]
)
def test_a_stored_sweep_is_resumed(stored, name, said):
    status, _, err = surface.command(*surface.SWEEP, "--out", name, "--resume")
    assert (status, said in err) == (0, True)
    assert Path("finished.csv").read_bytes() == stored["finished.csv"]


def test_starting_afresh_keeps_the_rows_of_a_stored_journal(stored):
    surface.printed(*surface.SWEEP, "--out", "stopped.csv")
    assert Path("stopped.csv.partial.old").read_bytes() == stored["stopped.csv.partial"]
