"""Rows that other code valued are never mixed with new ones, and never lost."""

import json
from pathlib import Path

import pytest

from roval.analysis.sweep.sweep import SweepJob
from roval.outputs.files import sweep_files
from tests.analysis.support import formula, read_csv


@pytest.fixture
def sweep(cli, monkeypatch):
    """Runs a sweep as a build of roval that writes its own digest in each row's warnings."""
    Path("config.yaml").write_text(json.dumps(formula("2 * x", x=1)))
    value_rows = SweepJob.rows

    def run(code, *flags, stop_after=None):
        def rows(job, start=0):
            for index, row in enumerate(value_rows(job, start), start):
                if index == stop_after:
                    raise KeyboardInterrupt
                yield row | {"warnings": code}

        monkeypatch.setattr(sweep_files, "code_digest", lambda: code)
        monkeypatch.setattr(SweepJob, "rows", rows)
        return cli("sweep", "config.yaml", "--vary", "params.x=1,2,3", "--jobs", 1, "--out", "a.csv", *flags)

    return run


def valued_by(path):
    return [row["warnings"] for row in read_csv(path)]


def test_each_stopped_run_is_set_aside_under_a_name_of_its_own(sweep):
    journals = []
    for code, flags in (("first", ["--resume"]), ("second", ["--resume"]), ("second", [])):
        sweep(code, *flags, stop_after=2)
        journals.append(Path("a.csv.partial").read_bytes())
    ran = sweep("third", "--resume")
    assert (ran.status, valued_by("a.csv")) == (0, ["third"] * 3)
    assert "a.csv.partial.old-3" in ran.err
    assert [Path(f"a.csv.partial.{mark}").read_bytes() for mark in ("old", "old-2", "old-3")] == journals


def test_each_finished_table_is_set_aside_with_its_record(sweep):
    for code, flags in (("first", []), ("second", ["--resume"]), ("third", []), ("third", [])):
        assert sweep(code, *flags).status == 0
    tables = {"a.csv": "third", "a.old.csv": "first", "a.old-2.csv": "second"}
    assert {path.name for path in Path().glob("*.csv")} == tables.keys()
    for name, code in tables.items():
        record = json.loads(Path(name).with_suffix(".sweep.json").read_bytes())
        assert (valued_by(name), record["roval_code"]) == ([code] * 3, code)


def test_the_old_table_stays_until_the_new_one_is_finished(sweep):
    sweep("first")
    sweep("second", "--resume", stop_after=2)
    assert (valued_by("a.csv"), Path("a.old.csv").exists()) == (["first"] * 3, False)
    assert "Resuming after 2 of 3" in sweep("second", "--resume").err
    assert (valued_by("a.csv"), valued_by("a.old.csv")) == (["second"] * 3, ["first"] * 3)


def test_another_sweep_from_other_code_is_refused_and_left_alone(sweep):
    sweep("first", stop_after=2)
    journal = Path("a.csv.partial").read_bytes()
    assert sweep("second", "--resume", "--set", "discount.rate=5%").status == 2
    assert (Path("a.csv.partial").read_bytes(), list(Path().glob("*.old*"))) == (journal, [])
