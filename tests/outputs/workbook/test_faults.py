"""Configs whose workbooks once went wrong, and others of each one's kind."""

import re
from pathlib import Path

import pytest

import roval
from roval.outputs.files.workbook.book import workbook_bytes
from roval.outputs.files.workbook.inputs import Effect
from roval.outputs.files.workbook.model import Model
from tests.outputs.workbook import spreadsheets
from tests.outputs.workbook.configs import DISCOUNT
from tests.outputs.workbook.spreadsheets import opened, results, row, status, with_inputs

VALUES = Path(__file__).parents[2] / "faults" / "values"
HOPELESS, ZERO_POWER = VALUES / "hopeless_stage.yaml", VALUES / "zero_power.yaml"
SUCCESS = "options.stages.0.success"
OWN_PAYOFF = {"options.defer": {"payoff": "0.9 * pv - capex"}, "financing": None}


def book_of(config, overrides=None):
    return workbook_bytes(roval.value(config, overrides=overrides))


def with_revenue(formula, timing="end", **params):
    project = {"life": 2, "timing": timing, "revenues": {"sales": formula}}
    return {"params": params, "discount": DISCOUNT, "project": project}


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"financing.debt": {"dscr": 1.3, "rate": "5%", "years": 10, "repayment": "sculpted"}},
        {"options.stages": [{"name": "study", "duration": 1}, {"name": "permit", "success": 0}]},
        {"options.defer": {"payoff": "0.9 * pv - capex"}},
    ],
)
def test_a_project_that_is_never_built_has_no_loan_and_no_value(overrides):
    book = opened(book_of(HOPELESS, overrides))
    figures = results(book)
    assert (status(book), figures["npv"], figures["financing.debt"]) == ("OK", 0, 0)
    assert {figures[f"financing.{name}"] for name in ("gearing", "min_dscr", "llcr")} == {"none"}


@pytest.mark.needs("LibreOffice", spreadsheets.SOFFICE)
def test_the_sheets_follow_an_input_to_its_limit_and_back(tmp_path):
    """The expected values are plain sums of the configs' figures."""
    books = {
        "hopeful": with_inputs(book_of(HOPELESS), {SUCCESS: 0.5}),
        "hopeless": with_inputs(book_of(HOPELESS, {SUCCESS: 0.5}), {SUCCESS: 0}),
        "own payoff": with_inputs(book_of(HOPELESS, OWN_PAYOFF | {SUCCESS: 0.5}), {SUCCESS: 0}),
        "written off": with_inputs(book_of(ZERO_POWER), {"project.tax.depreciation.declining": 1}),
    }
    figures = {name: results(book) for name, book in spreadsheets.recalculated(books, tmp_path).items()}
    assert figures["hopeful"]["financing.debt"] == pytest.approx(0.6 * 25e6)
    assert (figures["hopeless"]["financing.debt"], figures["own payoff"]["npv"]) == (0, 0)
    sales = sum(50 * (1 - 0.21) / 1.05**year for year in range(1, 6))
    assert figures["written off"]["npv"] == pytest.approx(sales + 0.21 * 100 / 1.05 - 100)


def guarded(config, label):
    """Whether each year's power is taken only if its exponent is not 0. LibreOffice needs no such guard."""
    cells = [x.value for x in row(opened(book_of(config), values=False), "lines", label) if x.value]
    return [bool(re.search(r"IF\((.+)<>0,.+\^\(?\1\)?,1\)", formula)) for formula in cells]


def test_a_balance_that_may_be_written_off_at_once_is_guarded_in_its_first_year():
    assert guarded(ZERO_POWER, "depreciation share") == [True, False, False, False, False]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("(1 - wear) ** (age - 1)", [True, False]),
        ("(age - 1) ** wear", [True, False]),
        ("(size * age) ** wear", [True, True]),
        ("1.02 ** (age - 1) + (size * age) ** 2", [False, False]),
    ],
)
def test_a_power_is_guarded_where_inputs_could_make_it_zero_to_the_zero(formula, expected):
    assert guarded(with_revenue(formula, wear=0.1, size=3), "revenues.sales") == expected


def test_a_guard_leaves_an_input_of_a_continuous_flow_live():
    model = Model(roval.value(with_revenue("size ** (wear * age)", "continuous", wear=0.1, size=3)))
    assert (model.effects["params.wear"], model.effects["params.size"]) == (Effect.LIVE, Effect.LIVE)


def test_text_that_looks_like_the_markup_of_a_workbook_stays_text():
    text = "<r>a & b</r>"
    book = opened(book_of(ZERO_POWER, {"name": text, "description": "<r><t>other</t></r>"}))
    inputs = dict(book["inputs"].iter_rows(max_col=2, values_only=True))
    assert (book["model"]["A1"].value, book["about"]["B2"].value, inputs["name"]) == (text,) * 3
    assert inputs["description"] == "<r><t>other</t></r>"


def test_a_name_that_excel_would_misread_in_some_language_gets_an_underscore():
    unsafe = ["z", "s", "fc", "Z1S1", "L2C", "Print_Area", "print_titles", "Druckbereich", "wahr", "database"]
    safe = ["fee", "co2_price", "p50_output", "area"]
    config = with_revenue(" + ".join([*unsafe, *safe, "age"]), **dict.fromkeys([*unsafe, *safe], 1))
    names = opened(book_of(config)).defined_names.keys()
    assert {*(f"_{name}" for name in unsafe), *safe} <= names
    assert names.isdisjoint(unsafe)
