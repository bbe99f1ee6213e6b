"""A sweep that a release left finished or stopped is valued again on --resume, and its old rows are kept."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from tests.release import surface
from tests.release.pins import COMMITS, keeps_columns

VALUED_AGAIN = "another release or build of roval, so every case is valued again"


@pytest.fixture
def stored(commit, tmp_path, monkeypatch):
    """Copies a release's sweeps into an empty folder, and returns the content of each file."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(surface.HERE / commit / "sweeps", ".", dirs_exist_ok=True)
    files = {path.name: path.read_bytes() for path in Path().iterdir()}
    surface.copy_swept_configs()
    return files


def resumed(sweep, name):
    status, _, err = surface.command(*sweep, "--out", name, "--resume")
    assert status == 0, err
    return " ".join(err.split())


def column(path, name):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    ("commit", "name", "sweep"),
    [
        *((commit, "finished", surface.SWEEP) for commit in COMMITS),
        ("abfde89", "series", surface.SERIES_SWEEP),
    ],
)
def test_a_finished_sweep_is_valued_again_and_kept_aside(stored, name, sweep):
    said = resumed(sweep, f"{name}.csv")
    assert (VALUED_AGAIN in said, f"kept in {name}.old.csv" in said) == (True, True)
    assert Path(f"{name}.old.csv").read_bytes() == stored[f"{name}.csv"]
    assert Path(f"{name}.old.sweep.json").read_bytes() == stored[f"{name}.sweep.json"]
    assert keeps_columns(surface.header(f"{name}.old.csv"), surface.header(f"{name}.csv"))
    assert "already finished" in resumed(sweep, f"{name}.csv")


@pytest.mark.parametrize("commit", COMMITS)
def test_a_stopped_sweep_is_valued_again_and_kept_aside(stored):
    marked = stored["stopped.csv.partial"].replace(b'"engine": "lattice"', b'"engine": "released"')
    assert marked.count(b"released") == 2
    Path("stopped.csv.partial").write_bytes(marked)
    said = resumed(surface.SWEEP, "stopped.csv")
    assert (VALUED_AGAIN in said, "kept in stopped.csv.partial.old" in said) == (True, True)
    assert Path("stopped.csv.partial.old").read_bytes() == marked
    assert column("stopped.csv", "engine") == ["lattice"] * 4


@pytest.mark.parametrize("commit", COMMITS)
def test_a_sweep_with_no_out_is_found_under_its_released_name(stored):
    fingerprint = json.loads(stored["finished.sweep.json"])["fingerprint"]
    journal = Path("outputs", "starter", f"sweep-{fingerprint[:10]}.csv.partial")
    journal.parent.mkdir(parents=True)
    journal.write_bytes(stored["stopped.csv.partial"])
    surface.printed(*surface.SWEEP)
    assert Path(f"{journal}.old").read_bytes() == stored["stopped.csv.partial"]
