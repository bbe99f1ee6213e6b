"""What `roval value` prints and writes. Figures are worked by hand from the `widget` fixture."""

import csv
import json
from importlib.metadata import version
from pathlib import Path

import openpyxl
import pytest

from roval.outputs.files.csv_files import csv_bytes
from roval.shipped import shipped_configs
from roval.valuation.result import Result

WAITING = 0.5 * 1700 / 1.1
FILES = {"summary.csv", "timing.csv", "boundary.csv", "cashflows.csv", "nodes.csv", "run.json"}


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def test_words_come_first_and_never_stands_beside_the_likeliest_year(roval, widget):
    run = roval("value", widget())
    assert (run.status, run.err) == (0, "")
    assert run.text.startswith("Widgets Wait. Investing today gains 600 USD")
    for row in ("flexibility 600.00", "flexibility 772.73", "value 172.73", "200 above 249.4 145.5 215.7"):
        assert row in run.text
    assert "Most likely year 1; never 50.0%." in run.text


def test_json_is_all_of_stdout_and_warnings_go_to_stderr(roval, widget):
    run = roval("value", widget(params={"cost": 1600, "spare": 1}), "--json")
    assert json.loads(run.out)["option_value"] == pytest.approx(WAITING)
    assert run.err.startswith("warning: ")
    assert "params.spare" in run.err


def test_the_files(roval, widget):
    roval("value", widget())
    folder = Path("outputs/widget")
    assert contents(folder).keys() == FILES
    summary = dict(rows(folder / "summary.csv"))
    assert (summary["result"], summary["decision"], summary["upper_bound"]) == ("value", "wait", "")
    assert float(summary["option_value"]) == pytest.approx(WAITING, rel=1e-14)
    assert rows(folder / "timing.csv") == [
        ["t", "probability"],
        ["0.0", "0.0"],
        ["1.0", "0.5"],
        ["never", "0.5"],
    ]
    triggers = [float(row[3]) for row in rows(folder / "boundary.csv")[1:]]
    assert triggers == pytest.approx([960 / 3.85, 1600 / 11], rel=1e-5)
    heading, *years = rows(folder / "cashflows.csv")
    assert sum(float(row[heading.index("present_value")]) for row in years) == pytest.approx(600)
    assert [row[-1] for row in rows(folder / "nodes.csv")].count("invest") == 1


def test_run_json_records_what_was_run(roval, widget):
    config = widget(scenarios={"dear": {"params.cost": "2 * 900"}})
    run = roval("value", config, "--scenario", "dear", "--set", "engine.seed=7", "--json", "--out", "here")
    record = json.loads(Path("here/run.json").read_text())
    assert (record["scenarios"], record["overrides"], record["seed"]) == (["dear"], {"engine.seed": "7"}, 7)
    assert record["inputs"]["project.capex"] == 1800
    assert record["versions"]["numba"] == version("numba")
    assert record["result"] == json.loads(run.out)


def test_different_runs_never_share_a_folder(roval, widget):
    names = ["low", "LOW", "../up", "a/b", "a_b", "summary.csv", "bounds", "nul", "风"]
    config = widget(scenarios={name: {"params.cost": 1500} for name in names})
    runs = [(), *(("--scenario", name) for name in names), ("--engine", "lattice")]
    runs += [("--scenario", a, "--scenario", b) for a, b in (("low", "a_b"), ("a_b", "low"))]
    runs += [("--set", f"params.cost=1600{sign}2") for sign in "*/"]
    runs += [("--engine", "lattice", "--bounds"), ("--set", "name=" + "长" * 300)]
    for options in runs:
        assert roval("value", config, "--json", *options).status == 0
    folders = [path.parent for path in Path().rglob("run.json")]
    assert len({str(folder).lower() for folder in folders}) == len(runs)
    assert {folder.parent for folder in folders} == {Path("outputs"), Path("outputs/widget")}
    assert Path("outputs/widget/low") in folders


def test_stale_files_go_and_the_users_own_stay(roval, widget):
    roval("value", widget())
    Path("outputs/widget/notes.csv").write_text("mine")
    roval("value", widget(project=None, options=None, params={"npv": "price"}))
    assert contents("outputs/widget").keys() - {"nodes.csv"} == {"summary.csv", "run.json", "notes.csv"}


@pytest.mark.parametrize("failure", [("--set", "params.cost=1,5"), ("--xlsx", "widget.yaml/book.xlsx")])
def test_a_failed_run_leaves_the_earlier_files_whole(roval, widget, failure):
    config = widget()
    roval("value", config, "--out", "here")
    before = contents("here")
    run = roval("value", config, "--out", "here", "--set", "discount.rate=0.2", *failure)
    assert (run.status, "Wrote" in run.out) == (2, False)
    assert bool(run.out) == ("--xlsx" in failure), "a result is printed if there is one"
    assert contents("here") == before


def test_no_files_writes_nothing_and_skips_the_costly_tables(roval, widget, monkeypatch):
    for name in ("boundary", "nodes"):
        monkeypatch.setattr(Result, name, property(lambda result: pytest.fail("computed")))
    assert roval("value", widget(), "--no-files").status == 0
    assert [path.name for path in Path().iterdir()] == ["widget.yaml"]


@pytest.mark.parametrize(
    "options", [("--out", "a", "--no-files"), ("--xlsx", "widget.yaml"), ("--engine", "analytic")]
)
def test_options_that_cannot_be_met(roval, widget, options):
    run = roval("value", widget(), *options)
    assert (run.status, run.out) == (2, "")
    assert run.err


def test_users_text_stays_text(roval, widget):
    action = {"from": "idle", "to": "建成", "payoff": "npv"}
    decisions = {"start": "idle", "states": {"idle": {}, "建成": {}}, "actions": {"=1+1": action}}
    name = "[bold]A[/x] :smile: \x1b[31m"
    config = widget(name=name, currency="[red]€", options=None, decisions=decisions)
    run = roval("value", config, "--set", "factors.price.initial=300", "--out", ".", "--xlsx", "book.xlsx")
    assert "[bold]A[/x] :smile:" in run.out
    assert "Value today [red]€" in run.text
    assert "\x1b" not in run.out
    assert Path("summary.csv").read_bytes().startswith(b"\xef\xbb\xbfresult,value")
    assert dict(rows("summary.csv")).items() >= {"decision": "'=1+1", "states.建成": "0.0"}.items()
    book = openpyxl.load_workbook("book.xlsx")
    assert book.sheetnames[:7] == ["summary", "timing", "boundary", "cashflows", "nodes", "inputs", "about"]
    formulas = [cell.value for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert not any(text in formula for formula in formulas for text in ("=1+1", "bold", "建成"))
    summary = dict(book["summary"].values)
    assert (summary["decision"], summary["option_value"]) == ("=1+1", pytest.approx(1700))


def test_csv_cells():
    cells = [-1.5, "-1.5", "-x", "+1+1", "@a", "\t=a", None, float("nan"), 0.1 + 0.2, "a,b"]
    assert csv_bytes(["=h"], [cells]) == b"'=h\n-1.5,-1.5,'-x,'+1+1,'@a,'\t=a,,,0.30000000000000004,\"a,b\"\n"


def test_several_irrs_are_all_shown(roval, widget):
    """−100, 230, −132 has the roots 10% and 20%."""
    project = {"capex": 100, "life": 2, "revenues": {"net": "where(age == 1, 230, -132)"}}
    run = roval("value", widget(project=project, options=None, factors=None, params=None), "--out", ".")
    assert "IRR 10.00% 20.00%" in run.text
    assert float(dict(rows("summary.csv"))["metrics.irr.1"]) == pytest.approx(0.2)


def test_the_sum_of_options_is_set_against_the_whole(roval, widget):
    """Abandoning and contracting by 100% each avoid the same loss of 100 next year, worth 90.91."""
    project = {"life": 1, "costs": {"loss": 100}}
    options = {"abandon": {}, "contract": {"by": 1}}
    run = roval("value", widget(project=project, options=options, factors=None, params=None), "--no-files")
    assert "the sum overstates the whole by 90.909 USD" in run.text


@pytest.mark.parametrize(
    "name", ["distributed_wind", "ethanol", "oil_well", "wind_mean_reverting", "starter"]
)
def test_output_is_clean_at_80_columns(roval, name):
    run = roval("value", shipped_configs()[name], "--no-files")
    assert run.status == 0
    assert all(len(line) <= 80 and line == line.rstrip() for line in run.out.splitlines())
    assert not {"\x1b", "…"} & set(run.out)


def test_a_narrow_screen_cuts_no_number(roval, widget, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    assert "200 above 249.4 145.5 215.7" in roval("value", widget(), "--no-files").text


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (MemoryError, 2)])
def test_a_run_that_is_cut_short_writes_nothing(roval, widget, monkeypatch, error, status):
    def interrupted(result):
        raise error

    monkeypatch.setattr(Result, "nodes", property(interrupted))
    run = roval("value", widget())
    assert run.status == status
    assert "Value today" not in run.out  # only the headline comes before the rest is worked out
    assert not Path("outputs").exists()
