"""Pins a release: writes COMMIT/released.json and COMMIT/sweeps/ from the roval that is first on the path.

    git archive COMMIT | tar -x -C FOLDER
    PYTHONPATH=FOLDER python tests/release/record.py COMMIT

First copy the release's new configs and their data into configs/, which all releases share. A config that
has changed gets a new name there. A pin is never recorded from any commit but its own.
"""

import json
import re
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import surface

import roval


def record_sweeps(folder):
    surface.copy_swept_configs()
    surface.printed(*surface.SWEEP, "--out", "finished.csv")
    surface.printed(*surface.SERIES_SWEEP, "--out", "series.csv")
    with mock.patch.object(Path, "replace", side_effect=KeyboardInterrupt):
        surface.command(*surface.SWEEP, "--out", "stopped.csv")
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("finished.csv", "finished.sweep.json", "series.csv", "series.sweep.json"):
        shutil.copy(name, folder)
    # Keep the heading and two cases, as a kill would.
    lines = Path("stopped.csv.partial").read_bytes().splitlines(keepends=True)
    (folder / "stopped.csv.partial").write_bytes(b"".join(lines[:3]))


if __name__ == "__main__":
    if Path(roval.__file__).resolve().is_relative_to(surface.HERE.resolve().parents[1]):
        sys.exit("This is the working tree's roval. Put the unpacked release on PYTHONPATH.")
    pin = surface.HERE / sys.argv[1]
    with TemporaryDirectory() as empty, chdir(empty):
        released = {"version": roval.__version__} | {name: part() for name, part in surface.PARTS.items()}
        released["risk"] = surface.risk()
        configs = sorted(surface.CONFIGS.glob("*.yaml"))
        released["configs"] = {path.stem: surface.valuation(path.stem) for path in configs}
        record_sweeps(pin / "sweeps")
    text = json.dumps(released, indent=1)
    a_list_to_a_line = re.sub(r"\[\n[^{}]*?\n *\]", lambda match: json.dumps(json.loads(match[0])), text)
    (pin / "released.json").write_text(f"{a_list_to_a_line}\n")
