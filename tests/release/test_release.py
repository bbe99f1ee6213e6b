"""All that commit d7fb057 released still holds. Later releases may add to it."""

import csv
import json
import re
import shutil
from pathlib import Path

import pytest

import roval
from tests.release import surface

RELEASED = json.loads((surface.HERE / "released.json").read_bytes())
ROUNDING = 1e-9
ROOT_FINDING = 1e-6
# The accuracy of triggers in docs/methods.md. The other configs are perpetual or on a small tree.
SHARE_OF_THE_TRIGGER = dict.fromkeys(("starter", "offshore_wind", "wind_mean_reverting"), 1e-3)
SHARE_OF_TODAYS_LEVEL = dict.fromkeys(("biomass", "fuel_switch", "gas_plant", "solar_floor"), 5e-3)
# The release missed its own accuracy here. These are the closed form's, from tests/faults/test_values.py.
RELEASED["configs"]["oil_well"]["figures"] |= {
    "thresholds.oil.trigger": 92.3204562,
    "actions.develop.trigger.oil": 92.3204562,
    "actions.shut.trigger.oil": 31.4706174,
    "actions.reopen.trigger.oil": 61.1924744,
    "states.producing": 312.1356109,
    "states.shut_in": 312.1356109 - 22,
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def split(arguments):
    """Those that may be given by position, and the keywords."""
    star = [*arguments, "*"].index("*")
    return arguments[:star], arguments[star + 1 :]


def keeps_names(released, today):
    # A group that was null may have gained members.
    groups = {name[: dot.start()] for name in today for dot in re.finditer(r"[.\[]", str(name))}
    return set(released) <= {*today, *groups}


def keeps_columns(released, today):
    return today[: len(released)] == released


def keeps_calls(released, today):
    is_optional = all("=" in each or each[0] == "*" for each in today if each not in released)
    return is_optional and keeps_columns(split(released)[0], split(today)[0]) and {*released} <= {*today, "*"}


def keeps_required(released, today):
    return set(today) <= set(released)


RULES = {"names": keeps_names, "columns": keeps_columns, "calls": keeps_calls, "required": keeps_required}


def broken(released, today):
    return [
        f"{kind} of {name}: {was} became {today[kind].get(name)}"
        for kind, keeps in RULES.items()
        for name, was in released.get(kind, {}).items()
        if name not in today[kind] or not keeps(was, today[kind][name])
    ]


def moved(config, released, today):
    """The figures that differ by more than roval states as their accuracy."""
    error, levels = released["error"] + today["error"], RELEASED["configs"][config]["levels"]
    differing = []
    for name, was in released.items():
        parts, share, margin = name.split("."), ROOT_FINDING, 1e-12
        if parts[0] in ("option_value", "npv", "flexibility_value", "states"):
            share, margin = 0, error + ROUNDING * max(abs(was or 0), abs(released["option_value"]))
        elif "trigger" in parts:
            factor = parts[1] if parts[0] == "thresholds" else parts[-1]
            share = SHARE_OF_THE_TRIGGER.get(config, ROOT_FINDING)
            margin = SHARE_OF_TODAYS_LEVEL.get(config, 0) * abs(levels.get(factor, 0))
        elif name == "error" or (error and isinstance(was, float) and parts[0] != "metrics"):
            continue  # an approximate run states no accuracy for these
        expected = pytest.approx(was, rel=share, abs=margin) if isinstance(was, float) else was
        if was is not None and today.get(name) != expected:
            differing.append(f"{name}: {was} became {today.get(name)}")
    return differing


@pytest.mark.parametrize("part", surface.PARTS)
def test_names_arguments_flags_keys_and_columns(part):
    assert broken(RELEASED[part], surface.PARTS[part]()) == []


@pytest.mark.parametrize("config", RELEASED["configs"])
def test_a_released_config_keeps_its_files_and_values(config):
    released, today = RELEASED["configs"][config], surface.valuation(config)
    assert broken(released, today) == []
    assert moved(config, released["figures"], today["figures"]) == []
    for scenario, figures in released["scenarios"].items():
        assert moved(config, figures, today["scenarios"][scenario]) == [], scenario


@pytest.fixture
def stored():
    """The files of a finished and a stopped sweep, as the release wrote them."""
    shutil.copytree(surface.HERE / "sweeps", ".", dirs_exist_ok=True)
    shutil.copy(surface.STARTER, ".")
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("name", "said"), [("finished.csv", "already finished"), ("stopped.csv", "Resuming after 2 of 4")]
)
def test_a_stored_sweep_is_resumed_by_its_own_release_and_left_alone_by_another(stored, name, said):
    status, _, err = surface.command(*surface.SWEEP, "--out", name, "--resume")
    if roval.__version__ != RELEASED["version"]:
        assert (status, "release of roval" in err) == (2, True)
        assert {name: Path(name).read_bytes() for name in stored} == stored
        return
    assert (status, said in err) == (0, True)
    assert Path("finished.csv").read_bytes() == stored["finished.csv"]
    released, resumed = rows("finished.csv"), rows(name)
    assert len(resumed) == len(released)
    assert all(was.items() <= row.items() for was, row in zip(released[:2], resumed, strict=False))


def test_starting_afresh_keeps_the_rows_of_a_stored_journal(stored):
    surface.printed(*surface.SWEEP, "--out", "stopped.csv")
    assert Path("stopped.csv.partial.old").read_bytes() == stored["stopped.csv.partial"]
