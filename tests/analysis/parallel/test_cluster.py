import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from roval.analysis.parallel import cluster
from tests.analysis.support import ROVAL, WIND, read_csv, wait_for, wait_for_rows, write_farm

LOOPBACK = "127.0.0.1"
SWEEP = [
    "sweep",
    "wind.yaml",
    "--vary",
    "params.hours=1501:1600:1",
    "--vary",
    "factors.carbon.initial=118,-1",
]
SWEEP += ["--results", "npv,option_value,timing"]


@pytest.fixture
def dask(tmp_path_factory):
    """A scheduler's address and two workers, each a process in a folder that has no config."""
    distributed = pytest.importorskip("distributed")
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    local = ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}

    def start(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *local]
        processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        for _ in range(2):
            start("worker", "--scheduler-file", "scheduler.json", "--nthreads", "1", "--no-nanny")
        card = folder / "scheduler.json"
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("\n}"))
        address = json.loads(card.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_needs_no_files_and_writes_the_local_table_even_when_a_worker_is_killed(cli, dask):
    address, workers = dask
    farm = ["sweep", write_farm(Path("site")), "--vary", "series.power.file=curves/a.csv,curves/b.csv"]
    assert cli(*farm, "--results", "npv", "--out", "farm.csv", "--scheduler", address).status == 0
    assert [float(row["npv"]) for row in read_csv("farm.csv")] == pytest.approx([120, 180])

    shutil.copy(WIND, "wind.yaml")
    assert cli(*SWEEP, "--out", "local.csv").status == 1
    assert cli(*SWEEP, "--out", "cluster.csv", "--scheduler", address).status == 1
    assert Path("cluster.csv").read_bytes() == Path("local.csv").read_bytes()

    sweep = subprocess.Popen([*ROVAL, *SWEEP, "--out", "killed.csv", "--scheduler", address])
    wait_for_rows(Path("killed.csv.partial"), 5)
    workers[0].kill()
    assert not Path("killed.csv").exists()
    assert sweep.wait(timeout=120) == 1
    assert Path("killed.csv").read_bytes() == Path("local.csv").read_bytes()


def test_a_worker_with_the_same_version_and_other_code_is_refused(cli, dask, monkeypatch):
    monkeypatch.setattr(cluster, "code_digest", lambda: "0123456789abcdef")  # The workers keep their own.
    ran = cli("sweep", WIND, "--vary", "params.hours=1", "--scheduler", dask[0], "--out", "a.csv")
    assert (ran.status, Path("a.csv").exists()) == (2, False)
    assert re.search(r"has roval \S+ with code \w{16}. Install \S+ with code 0123456789abcdef", ran.err)


def test_a_scheduler_that_does_not_answer_is_named(cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as held:
        held.bind((LOOPBACK, 0))  # ours, and not listening
        address = f"tcp://{LOOPBACK}:{held.getsockname()[1]}"
        ran = cli("sweep", WIND, "--vary", "params.hours=1", "--scheduler", address, "--out", "a.csv")
        assert (ran.status, [path for path in Path().iterdir() if path.suffix != ".lock"]) == (2, [])
        assert f"cannot reach a scheduler at {address}" in ran.err

        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "roval[cluster]" in cli("sweep", WIND, "--vary", "params.hours=1", "--scheduler", address).err
