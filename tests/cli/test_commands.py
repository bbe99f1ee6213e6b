"""init, validate, schema, help and completion."""

import json
from pathlib import Path

import pytest
import typer

from roval import __version__, progress
from roval.cli.app import app
from roval.models.case import load
from roval.outputs.terminal import console
from roval.shipped import shipped_configs

WITH_TABLES = next(name for name, path in shipped_configs().items() if "table:" in path.read_text("utf-8"))


def test_init_lists_names_and_titles(roval):
    text = roval("init").text
    assert all(name in text for name in shipped_configs())
    assert load(shipped_configs()["starter"]).config.name in text


def test_every_shipped_config_can_be_copied_to_one_folder_and_is_valid_there(roval):
    for name in shipped_configs():
        assert roval("init", name).status == 0
        assert all(Path(entry.table).is_file() for entry in load(f"{name}.yaml").config.expect if entry.table)
    run = roval("validate", *Path().glob("*.yaml"))
    assert (run.status, run.err, run.out.count(": valid")) == (0, "", len(shipped_configs()))


def test_init_never_overwrites(roval):
    Path("starter.yaml").write_text("mine")
    assert roval("init", "starter").status == 2
    assert Path("starter.yaml").read_text() == "mine"


def test_init_copies_nothing_if_a_table_is_in_the_way(roval):
    table = Path(
        next(each.table for each in load(shipped_configs()[WITH_TABLES]).config.expect if each.table)
    )
    table.parent.mkdir(parents=True, exist_ok=True)
    table.write_text("mine")
    assert roval("init", WITH_TABLES).status == 2
    assert [path.read_text() for path in Path().rglob("*.*")] == ["mine"]


def test_init_suggests_a_name(roval):
    assert "Did you mean starter?" in roval("init", "startr").err


def test_validate_reports_every_file(roval, widget):
    Path("empty.yaml").touch()
    run = roval("validate", "missing.yaml", "empty.yaml", widget())
    assert run.status == 2
    assert "missing.yaml: no such file" in run.err
    assert "empty.yaml:1: the file is empty" in run.err
    assert run.text.endswith("widget.yaml: valid. Engines that fit: lattice, lsm")


def test_validate_tries_each_scenario_and_reports_a_shared_fault_once(roval, widget):
    scenarios = {
        "fine": {"params.cost": 1},
        "slip": {"params.cots": 1},
        "misfit": {"engine.method": "analytic"},
    }
    slip, misfit = roval("validate", widget(scenarios=scenarios)).err.splitlines()
    assert "in scenario slip: params.cots: there is no such param" in slip
    assert "in scenario misfit: engine.method: analytic does not fit" in misfit
    assert roval("validate", widget(scenarios=scenarios, nmae="a")).err.count("nmae") == 1


def test_validate_takes_scenarios_and_settings(roval, widget):
    assert roval("validate", widget(), "--scenario", "none").status == 2
    assert "8 means 800%" in roval("validate", widget(), "--set", "discount.rate=8").err


@pytest.mark.parametrize("command", ["value", "validate", "calibrate", "solve plant.yaml"])
def test_a_missing_argument_is_a_message(roval, command):
    ran = roval(*command.split())
    assert (ran.status, "Missing" in ran.err) == (2, True)


def test_schema_and_version(roval):
    assert "discount" in json.loads(roval("schema").out)["required"]
    assert roval("--version").out == f"roval {__version__}\n"


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_help_has_an_example_and_fits_80_columns(roval, command):
    run = roval(command, "--help")
    assert f"roval {command}" in run.out.partition("Example")[2]
    assert max(map(len, run.out.splitlines())) <= 80


def test_the_shell_completes_a_template(roval, monkeypatch):
    for name, text in {
        "_ROVAL_COMPLETE": "complete_bash",
        "COMP_WORDS": "roval init sta",
        "COMP_CWORD": "2",
    }.items():
        monkeypatch.setenv(name, text)
    assert roval().text == "starter"


@pytest.mark.parametrize(
    ("terminal", "delay", "shown"), [(True, 0, True), (True, 999, False), (False, 0, False)]
)
def test_a_bar_shows_only_on_a_terminal_and_after_a_while(capsys, monkeypatch, terminal, delay, shown):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    monkeypatch.setattr(console, "_SECONDS_BEFORE_BAR", delay)
    with console.progress_bar():
        progress.report("Simulating", 0.5)
    out, err = capsys.readouterr()
    assert (out, "Simulating" in err) == ("", shown)
