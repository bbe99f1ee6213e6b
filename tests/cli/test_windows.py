"""What differs on Windows, imitated."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from roval import value
from roval.analysis.parallel.workers import worker_count
from roval.analysis.sweep.journal import open_journal
from tests.problems import CONFIGS, best_of, put

PRICE = "factors.price.initial"
SWEEP = ("sweep", "widget.yaml", "--jobs", 1, "--out", "a.csv", "--vary")
RIVAL = """
import sys
from pathlib import Path
from roval.analysis.sweep.journal import open_journal
sys.platform = "win32"
with open_journal(Path("a.csv.partial")) as journal:
    journal.begin("rival")
"""


@pytest.fixture
def in_excel(monkeypatch):
    """The names of open files, which Windows will not move, replace or remove."""
    names = set()

    def refusing(change):
        def changed(*paths, **options):
            if any(path.name in names and path.exists() for path in map(Path, map(os.fsdecode, paths))):
                raise PermissionError(13, "Access is denied")
            return change(*paths, **options)

        return changed

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    return names


def files():
    return {
        path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and path.suffix != ".lock"
    }


@pytest.mark.parametrize("name", ["summary.csv", "cashflows.csv", "nodes.csv", "run.json", "book.xlsx"])
def test_one_open_file_leaves_the_earlier_run_whole(roval, widget, in_excel, name):
    command = ("value", widget(), "--out", "run", "--xlsx", "book.xlsx")
    roval(*command)
    Path("run/boundary.csv").unlink()
    earlier = files()
    in_excel.add(name)
    # This run changes some files, adds boundary.csv and removes nodes.csv.
    changed = (*command, "--set", "params.cost=1500", "--engine", "lsm", "--set", "engine.paths=2000")
    ran = roval(*changed)
    assert (ran.status, "700" in ran.out, "Wrote" in ran.out) == (2, True, False)
    assert f"{name}: cannot write it" in ran.err
    assert "close it in Excel" in ran.err
    assert files() == earlier
    in_excel.clear()
    assert roval(*changed).status == 0
    assert set(files()) ^ set(earlier) == {Path("run/boundary.csv"), Path("run/nodes.csv")}


@pytest.mark.parametrize(
    ("command", "name", "said"),
    [
        ("sensitivity widget.yaml --input params.cost --out a.csv --plot a.svg", "a.csv", "option value is"),
        ("sensitivity widget.yaml --input params.cost --out a.csv --plot a.svg", "a.svg", "option value is"),
        ("report widget.yaml --out a.html", "a.html", "Wait."),
        ("check widget.yaml --junit a.xml", "a.xml", "Reproduced"),
        ("calibrate prices.csv --process gbm --plot a.svg", "a.svg", "volatility"),
    ],
)
def test_every_command_prints_its_result_and_replaces_nothing(roval, widget, in_excel, command, name, said):
    widget(expect=[{"result": "npv", "value": 600, "tolerance": 0.01}])
    roval("init", "prices")
    for each in ("a.csv", "a.svg", name):
        Path(each).write_text("earlier")
    earlier = files()
    in_excel.add(name)
    ran = roval(*command.split())
    assert (ran.status, said in ran.text, "close it in Excel" in ran.err) == (2, True, True)
    assert files() == earlier


@pytest.mark.parametrize("name", ["a.csv", "a.sweep.json", "a.svg"])
def test_a_sweep_that_cannot_replace_a_file_keeps_its_rows(roval, widget, in_excel, name):
    widget()
    roval(*SWEEP, f"{PRICE}=100")
    Path("a.svg").write_text("earlier")
    earlier, command = files(), (*SWEEP, f"{PRICE}=150,250", "--plot", "a.svg")
    in_excel.add(name)
    ran = roval(*command)
    assert (ran.status, "close it in Excel" in ran.err, "Add --resume" in ran.err) == (2, True, True)
    assert {path: content for path, content in files().items() if path.suffix != ".partial"} == earlier
    in_excel.clear()
    assert "Resuming after 2 of 2" in roval(*command, "--resume").err
    assert {path.name for path, content in files().items() if content == earlier[path]} == {"widget.yaml"}


def test_a_closed_pipe_costs_no_file(widget, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run(
        [sys.executable, "-m", "roval", "value", widget(options={}), "--out", tmp_path], stdout=writer
    )
    os.close(writer)
    assert (run.returncode, (tmp_path / "summary.csv").exists()) == (141, True)


def test_a_second_sweep_to_the_same_file_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        with open_journal(tmp_path / "a.csv.partial") as journal:
            journal.begin("first")
            journal.add({"npv": 1.0})
            rival = subprocess.run(
                [sys.executable, "-c", RIVAL], cwd=tmp_path, capture_output=True, text=True
            )
            assert "another sweep is writing here" in rival.stderr
            assert list(journal.rows()) == [{"npv": 1.0}]
    assert [path.name for path in tmp_path.iterdir() if path.suffix != ".lock"] == ["a.csv.partial"]


def test_a_pool_has_at_most_61_workers(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "128")
    monkeypatch.setattr(sys, "platform", "win32")
    assert [worker_count(jobs) for jobs in (None, 100, 8)] == [61, 61, 8]
    monkeypatch.setattr(sys, "platform", "linux")
    assert worker_count(None) == 128


def narrowing(make):
    """As NumPy 1.26 on Windows, where Python's integers become int32 unless something asks for int64."""

    def is_wide(given):
        if isinstance(given, list | tuple):
            return any(map(is_wide, given))
        return given is np.int64 or (isinstance(given, np.ndarray) and given.dtype == np.int64)

    def made(*arguments, **options):
        array = make(*arguments, **options)
        narrows = is_wide(array) and isinstance(array, np.ndarray)
        return array.astype(np.int32) if narrows and not is_wide([*arguments, *options.values()]) else array

    return made


@pytest.mark.parametrize(
    ("config", "engine"),
    [
        (put(per_year=4), "lattice"),
        (put(per_year=4), "lsm"),
        (best_of(2, 100), "lsm"),
        (CONFIGS / "wind_registration.yaml", "lattice"),
        (CONFIGS / "wind_mean_reverting.yaml", "monte_carlo"),
        (CONFIGS / "distributed_wind.yaml", "analytic"),
    ],
)
def test_the_figures_are_the_same_where_integers_default_to_32_bits(monkeypatch, config, engine):
    def figures():
        return value(config, overrides={"engine.paths": 2000}, engine=engine).to_dict()

    expected = figures()  # also loads the kernels, which must not see the imitation
    for name in ("array", "asarray", "arange", "full", "zeros", "ones", "empty", "ravel", "repeat", "where"):
        monkeypatch.setattr(np, name, narrowing(getattr(np, name)))
    assert np.array([1]).dtype == np.int32
    assert figures() == expected
