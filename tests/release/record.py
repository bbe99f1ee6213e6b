"""Writes released.json and sweeps/ from the roval that is first on the path.

They hold commit d7fb057, and are never recorded from a later one. To pin more of it:

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/release/record.py
"""

import json
import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import surface

import roval


def record_sweeps(folder):
    surface.printed(*surface.SWEEP, "--out", "finished.csv")
    with mock.patch.object(Path, "replace", side_effect=KeyboardInterrupt):
        surface.command(*surface.SWEEP, "--out", "stopped.csv")
    folder.mkdir(exist_ok=True)
    for name in ("finished.csv", "finished.sweep.json"):
        shutil.copy(name, folder)
    # As a kill after two cases leaves it.
    lines = Path("stopped.csv.partial").read_bytes().splitlines(keepends=True)
    (folder / "stopped.csv.partial").write_bytes(b"".join(lines[:3]))


if __name__ == "__main__":
    with TemporaryDirectory() as empty, chdir(empty):
        released = {"version": roval.__version__} | {name: part() for name, part in surface.PARTS.items()}
        configs = sorted(surface.CONFIGS.glob("*.yaml"))
        released["configs"] = {path.stem: surface.valuation(path.stem) for path in configs}
        record_sweeps(surface.HERE / "sweeps")
    text = json.dumps(released, indent=1)
    a_list_to_a_line = re.sub(r"\[\n[^{}]*?\n *\]", lambda match: json.dumps(json.loads(match[0])), text)
    (surface.HERE / "released.json").write_text(f"{a_list_to_a_line}\n")
