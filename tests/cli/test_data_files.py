"""Which files a run reads, and what it gives away of them."""

import json
import zipfile

import pytest
import yaml

from roval.models.case import load

OUTSIDE = "outside the config's folder"
PLANT = {
    "start_year": 2030,
    "series": {"power": {"file": "curves/power.csv"}},
    "discount": {"rate": 0, "compounding": "annual"},
    "project": {"capex": 10, "life": 2, "revenues": {"sales": "power"}},
}


@pytest.fixture
def plant(tmp_path):
    """Writes case/plant.yaml with any sections replaced. Beside its folder lies private.csv."""
    (tmp_path / "case/curves").mkdir(parents=True)
    (tmp_path / "case/curves/power.csv").write_text("year,price\n2030,40\n2031,50\n")
    (tmp_path / "private.csv").write_text("year,salary\n2030,987123\n2031,987124\n")

    def written(**sections):
        (tmp_path / "case/plant.yaml").write_text(yaml.safe_dump(PLANT | sections))
        return "case/plant.yaml"

    return written


@pytest.mark.parametrize(
    "command",
    [
        "value",
        "value --json",
        "value --results npv",
        "validate",
        "risk --set engine.paths=100",
        "compare",
        "sensitivity --jobs 1",
        "solve --for project.capex --target npv=0",
    ],
)
def test_a_command_names_the_file(roval, plant, tmp_path, command):
    run = roval(*command.split(), plant())
    is_for_a_program = "--json" in command or "--results" in command
    assert run.status == 0
    assert "Data file: case/curves/power.csv" in (run.err if is_for_a_program else run.out).replace("\\", "/")
    assert OUTSIDE not in run.err


@pytest.mark.parametrize("way", ["parent", "backslash", "absolute", "link", "linked folder"])
def test_a_file_outside_is_warned_of(roval, plant, tmp_path, way):
    private = tmp_path / "private.csv"
    name = {
        "parent": "curves/../../private.csv",
        "backslash": "..\\private.csv",
        "absolute": str(private),
        "link": "link.csv",
        "linked folder": "up/private.csv",
    }[way]
    if "link" in way:
        try:
            (tmp_path / "case/link.csv").symlink_to(private)
            (tmp_path / "case/up").symlink_to(tmp_path, target_is_directory=True)
        except OSError:
            pytest.skip("this user may not make symbolic links")
    warning = f"series.power.file: names {private.resolve()}, which is {OUTSIDE}"
    assert warning in roval("value", plant(series={"power": {"file": name}})).err
    assert warning in roval("value", plant(), "--set", f"series.power.file={name}").err
    assert warning in roval("validate", plant(scenarios={"other": {"series.power.file": name}})).err


def test_a_path_that_comes_back_inside_is_not_warned_of(roval, plant):
    assert roval("validate", plant(series={"power": {"file": "../case/curves/power.csv"}})).err == ""


def test_a_table_of_expected_figures_is_listed(roval, plant):
    files = load(plant(expect=[{"table": "../private.csv"}])).data_files
    assert [(file.key, bool(file.outside)) for file in files] == [
        ("series.power.file", False),
        ("expect.0.table", True),
    ]
    assert "expect.0.table: names" in roval("validate", "case/plant.yaml").err


@pytest.mark.parametrize("params", [{}, {"idle": "2 * secret"}])
def test_a_series_that_nothing_uses_is_not_stored(roval, plant, tmp_path, params):
    config = plant(series=PLANT["series"] | {"secret": {"file": "../private.csv"}}, params=params)
    assert roval("value", config, "--out", "out", "--xlsx", "book.xlsx").status == 0
    assert list(json.loads((tmp_path / "out/run.json").read_text())["series"]) == ["power"]
    with zipfile.ZipFile(tmp_path / "book.xlsx") as book:
        written = [book.read(name) for name in book.namelist()]
    assert b"98712" not in b"".join([*written, *(file.read_bytes() for file in (tmp_path / "out").iterdir())])


@pytest.mark.parametrize("name", ["notes", "notes.txt", "notes.csv"])
def test_an_outside_file_that_is_no_table_is_not_quoted(roval, plant, tmp_path, name):
    for folder in (tmp_path, tmp_path / "case"):
        (folder / name).write_text("swordfish\nis the word\n")
    outside = roval("value", plant(series={"power": {"file": f"../{name}"}}))
    assert outside.status == 2
    assert OUTSIDE in outside.err
    assert "swordfish" not in outside.err
    assert "swordfish" in roval("value", plant(series={"power": {"file": name}})).err


def test_a_slip_about_an_outside_table_is_still_explained(roval, plant):
    assert "salary" in roval("value", plant(series={"power": {"file": "../private.csv", "column": "x"}})).err
