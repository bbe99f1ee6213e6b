"""Workbooks as LibreOffice recalculates them. Expected values are roval's on the same inputs, or by hand."""

import math
from pathlib import Path

import pytest

import roval
from roval.outputs.files.workbook import book
from roval.outputs.files.workbook.inputs import Effect
from tests.outputs.workbook import spreadsheets
from tests.outputs.workbook.configs import FEATURES, LANGUAGE, PLANT, TWO_RATES
from tests.outputs.workbook.spreadsheets import opened, results, row, status, with_inputs
from tests.problems import quickly

pytestmark = pytest.mark.needs("LibreOffice", spreadsheets.SOFFICE)

EXAMPLES = {path.stem: path for path in sorted((Path(roval.__file__).parents[1] / "configs").glob("*.yaml"))}
CONFIGS = EXAMPLES | FEATURES
EDITS = {
    "life": {"params.years": 4},
    "formula": {"project.revenues.sales": "20 * price"},
    "floor": {"params.floor": 60},
    "shares": {"project.spending.0": 0.5},
    "emptied": {"params.cost": None},
    "salvage": {"options.abandon.salvage": 7},
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """By name: what roval stored; and by name and edit, what LibreOffice makes of it, and what roval does."""
    stored, books, valued = {}, {}, {}
    others = {"plant": PLANT, "language": LANGUAGE, "two rates": TWO_RATES}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(book, "result_tables", lambda result: {})  # they hold no formula, and take longest
        patch.setattr(book, "recommendation", lambda result: [])
        for name, config in (CONFIGS | others).items():
            valued[name, None] = roval.value(config, overrides=quickly(name))
            stored[name] = book.workbook_bytes(valued[name, None])
    for name, config in CONFIGS.items():
        books[name, None] = with_inputs(stored[name], {})
        moved = spreadsheets.moved_inputs(stored[name], Effect.LIVE.value)
        # An asset that is already owned would no longer be so with a capex.
        owned = {f"assets.{x}.capex" for x, y in (valued[name, None].assets or {}).items() if y.plan.is_owned}
        if moved := {key: value for key, value in moved.items() if key not in owned}:
            books[name, "moved"] = with_inputs(stored[name], moved)
            valued[name, "moved"] = roval.value(config, overrides=quickly(name) | moved)
    books |= {("plant", edit): with_inputs(stored["plant"], inputs) for edit, inputs in EDITS.items()}
    books["language", None] = with_inputs(stored["language"], {})
    books["two rates", None] = with_inputs(stored["two rates"], {"params.last": 131.25})
    for edit, sheet, label in (
        ("series", "prices", "series.fee"),
        ("t", "prices", "t"),
        ("cell", "cash", "capex"),
    ):
        books["plant", edit] = with_inputs(stored["plant"], {})
        next(x for x in row(books["plant", edit], sheet, label) if x.value is not None).value = 13
    return stored, spreadsheets.recalculated(books, tmp_path_factory.mktemp("books")), valued


def assert_matches(computed, result):
    figures, rows = results(computed), computed["model"].iter_rows(max_col=3, values_only=True)
    counts = {label.removesuffix(": how many"): count for label, _, count in rows if label}
    assert ("npv" in figures) == (result.npv is not None)
    for name, figure in figures.items():
        if ": " in name:  # It is one asset's or company's part, which has no name among roval's results.
            continue
        if name == "present_value":
            column = result.cashflows.columns.index(name)
            expected = math.fsum(cells[column] for cells in result.cashflows.rows)
        else:
            expected = result.get(name)
        if isinstance(expected, list):  # of IRRs, where the model follows one and counts them all
            assert counts[name] == sum(-0.5 < rate < 1 for rate in expected)
            if figure == "none found":
                assert len(expected) != 1
                continue
            expected = min(expected, key=lambda rate: abs(rate - figure))
        error = 4 * result.npv_error if name == "npv" else 0
        assert figure == pytest.approx(expected, rel=1e-7, abs=error + 1e-9), name


@pytest.mark.parametrize("name", CONFIGS)
def test_the_recalculated_model_matches_roval_and_the_stored_values(runs, name):
    stored, computed, valued = runs
    assert status(computed[name, None]) == (
        "There" if valued[name, None].npv is None and not valued[name, None].plan else "OK"
    )
    assert_matches(computed[name, None], valued[name, None])
    assert spreadsheets.stale_cells(opened(stored[name]), computed[name, None]) == []


@pytest.mark.parametrize("name", CONFIGS)
def test_with_every_live_input_changed_it_matches_roval_on_those_inputs(runs, name):
    stored, computed, valued = runs
    if (name, "moved") not in computed:  # there is no model, or a choice would follow every input
        assert not valued[name, None].plan or valued[name, None].choices
        return
    counts = {
        x: count for x, _, count in computed[name, "moved"]["model"].iter_rows(max_col=3, values_only=True)
    }
    if counts.get("over the budget") or counts.get("better sets of assets"):  # roval then picks other assets.
        before, after = ({cells[0] for cells in valued[name, x].cashflows.rows} for x in (None, "moved"))
        assert before != after and status(computed[name, "moved"]) in ("INVALID", "APPROXIMATE")
        return
    assert status(computed[name, "moved"]) == "CHANGED"
    assert results(computed[name, "moved"]) != pytest.approx(results(opened(stored[name])))
    assert_matches(computed[name, "moved"], valued[name, "moved"])


@pytest.mark.parametrize("edit", ["life", "formula", "t", "shares", "emptied"])
def test_a_change_that_the_model_cannot_follow_withholds_the_npv(runs, edit):
    edited = runs[1]["plant", edit]
    assert (status(edited), results(edited)["npv"]) == ("INVALID", "run roval")
    assert edited["cash"]["A2"].value == edited["model"]["A2"].value


@pytest.mark.parametrize(
    ("edit", "word"),
    [("floor", "APPROXIMATE"), ("cell", "DIFFERS"), ("salvage", "CHANGED"), ("series", "CHANGED")],
)
def test_the_status_says_what_a_change_has_done(runs, edit, word):
    assert status(runs[1]["plant", edit]) == word


def test_a_series_is_changed_on_the_timeline(runs):
    """The first year's fee goes from 2 to 13, and is paid after a year, at 10%."""
    npv = results(runs[1]["plant", "series"])["npv"]
    assert npv == pytest.approx(runs[2]["plant", None].npv - 11 / 1.1)


def test_the_formula_language_means_the_same_in_a_spreadsheet(runs):
    computed, table = runs[1]["language", None], runs[2]["language", None].cashflows
    for label in LANGUAGE["project"]["revenues"]:
        column = table.columns.index(f"revenues.{label}")
        amounts = [cell.value for cell in row(computed, "cash", f"revenues.{label}")[1:]]
        assert amounts == pytest.approx([cells[column] for cells in table.rows[1:]], rel=1e-12), label


def test_each_of_several_irrs_is_followed(runs):
    """−100, 230, −131.25 has the roots 5% and 25%."""
    figures = results(runs[1]["two rates", None])
    assert (figures["metrics.irr.0"], figures["metrics.irr.1"]) == pytest.approx((0.05, 0.25))
