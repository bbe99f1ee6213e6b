"""Workbooks of several assets. Expected values are closed forms, or roval's on the changed config."""

import re
from pathlib import Path

import pytest

import roval
from roval.outputs.files.workbook import book
from roval.outputs.files.workbook.inputs import Effect
from roval.outputs.files.workbook.model import Model
from tests.differential.assets.generator import generate
from tests.outputs.workbook import spreadsheets
from tests.outputs.workbook.configs import PLANT
from tests.outputs.workbook.spreadsheets import opened, results, row, status, with_inputs

CASES = Path(__file__).parents[2] / "cases"
BASE = {"discount": {"rate": "10%", "compounding": "annual"}, "horizon": {"years": 2}}
FREE = {"options": {"defer": {}}}
LOAN = {"equity_rate": "9%", "debt": {"share": "60%", "rate": "5%", "years": 2}}


def site(capex, sales, **more):
    return {"capex": capex, "life": 2, "revenues": {"sales": sales}, **more}


REPLACED = BASE | {
    "params": {"old": 3},  # It shares its name with an asset.
    "tax": {"rate": "25%", "losses": "refund"},
    "assets": {
        "old": site(40, 20, life=6, tax={"depreciation": {"years": 5}}, costs={"rent": "old * built(new)"}),
        "new": site("50 - old * built(old)", 60, replaces="old", build_time=2.5, financing=LOAN),
        "shop": site(1, "4 * running(old)", life=4),
    },
}
CONFIGS = {
    "pooled": CASES / "pooled_tax.yaml",
    "replaced": REPLACED,
    "replaced and pooled": REPLACED | {"tax": {"rate": "25%", "losses": "carry_forward"}},
    "budget": BASE
    | {
        "budget": {"total": 25},
        "assets": {"a": site(10, 9, **FREE), "b": site(10, 8, **FREE), "c": site(10, 7, **FREE)},
    },
    "apart": BASE | {"assets": {"a": site(10, 9, **FREE), "b": site(10, 5, **FREE)}},
    "no irr": {"discount": BASE["discount"], "project": site(10, -1)},
}
UNEDITED = ("replaced and pooled", "no irr")
# Each edit has the status that it must give.
EDITS = [
    ("pooled", {"assets.owned.revenues.sales": 9, "tax.rate": 0.4, "discount.rate": 0.05}, "CHANGED"),
    ("apart", {"assets.a.life": 3}, "INVALID"),
    ("pooled", {"assets.owned.capex": 5}, "APPROXIMATE"),
    (
        "replaced",
        {"assets.old.tax.depreciation.years": 4, "params.old": 7, "assets.new.financing.debt.rate": 0.08},
        "CHANGED",
    ),
    ("budget", {"assets.c.revenues.sales": 7.5, "assets.a.capex": 11}, "CHANGED"),
    ("budget", {"budget.total": 30}, "APPROXIMATE"),
    ("budget", {"assets.a.capex": 16}, "INVALID"),
    ("apart", {"assets.b.revenues.sales": 6}, "APPROXIMATE"),
    ("apart", {"assets.a.revenues.sales": 5.5}, "CHANGED"),
    ("apart", {"assets.a.revenues.sales": 4}, "APPROXIMATE"),
]
needs_libreoffice = pytest.mark.needs("LibreOffice", spreadsheets.SOFFICE)


@pytest.fixture(scope="module")
def stored():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(book, "result_tables", lambda result: {})  # They hold no formula, and take longest.
        patch.setattr(book, "_about", lambda result: book.Rows(("item",), ()))
        return {name: book.workbook_bytes(roval.value(config)) for name, config in CONFIGS.items()}


@pytest.fixture(scope="module")
def computed(stored, tmp_path_factory):
    books = {name: with_inputs(content, {}) for name, content in stored.items() if name in UNEDITED}
    books |= {index: with_inputs(stored[name], edit) for index, (name, edit, _) in enumerate(EDITS)}
    return spreadsheets.recalculated(books, tmp_path_factory.mktemp("assets"))


def numbers(sheets, sheet, label):
    return [cell.value for cell in row(sheets, sheet, label) if cell.value is not None]


@needs_libreoffice
@pytest.mark.parametrize("name", UNEDITED)
def test_the_recalculated_model_agrees_and_shows_no_error(stored, computed, name):
    assert status(computed[name]) == "OK"
    assert spreadsheets.stale_cells(opened(stored[name]), computed[name]) == []
    for sheets in (computed[name], opened(stored[name])):
        assert not [x.coordinate for sheet in sheets for cells in sheet for x in cells if x.data_type == "e"]


@needs_libreoffice
@pytest.mark.parametrize("index", range(len(EDITS)))
def test_a_figure_is_called_exact_only_if_it_is_rovals_on_the_changed_config(computed, index):
    (name, edit, word), figures = EDITS[index], results(computed[index])
    assert status(computed[index]) == word
    if word == "INVALID":
        assert figures["npv"] == "run roval"
    elif word == "CHANGED":
        result = roval.value(CONFIGS[name], overrides=edit)
        for label in (x for x in figures if x == "npv" or x.startswith("assets.")):
            assert [figures[label]] == pytest.approx(x if isinstance(x := result.get(label), list) else [x])


def test_the_company_carries_the_pooled_loss_forward(stored):
    """The profit is 20 + 14 − 50 for two years, and then 34, of which 32 meets the losses."""
    sheets = opened(stored["pooled"])
    assert numbers(sheets, "company", "losses carried forward")[:3] == pytest.approx([16, 32, 0])
    assert numbers(sheets, "company", "tax")[:4] == pytest.approx([0, 0, 0.3 * 2, 0.3 * 34])


def test_a_replaced_asset_writes_off_the_rest_and_stops_running(stored):
    """It closes after 2.5 of its 5 years of depreciation, half way through the third year."""
    sheets = opened(stored["replaced"])
    assert numbers(sheets, "old lines", "write-off") == pytest.approx([40 / 2])
    assert numbers(sheets, "old cash", "tax on the write-off") == pytest.approx([-0.25 * 40 / 2])
    assert numbers(sheets, "shop prices", "running(old)") == pytest.approx([1, 1, 0.5, 0])


def test_an_asset_outside_the_npv_has_a_model_that_says_so(stored):
    """Each is worth its sales as an annuity of two years at 10%, less its capex."""
    sheets, annuity = opened(stored["budget"]), 1 / 1.1 + 1 / 1.21
    assert sheets["c cash"]["A1"].value.startswith("c, NOT in the npv")
    figures = results(sheets)
    assert (figures["npv"], figures["c: npv"]) == pytest.approx((17 * annuity - 20, 7 * annuity - 10))


def test_one_asset_has_the_figures_and_effects_of_the_same_project():
    own = {key: PLANT[key] for key in ("options", "financing") if key in PLANT}
    rest = {key: x for key, x in PLANT.items() if key not in ("project", *own)}
    models = [Model(roval.value(x)) for x in (PLANT, rest | {"assets": {"plant": PLANT["project"] | own}})]
    project, asset = (
        {
            (x.name, y.label): [z.value for z in y.cells.values()]
            for x in model.sheets[:-1]
            for y in x.rows.values()
            if x.name != "limits"
        }
        for model in models
    )
    assert asset == project
    assert sorted(x.name for x in models[0].effects.values()) == sorted(
        x.name for x in models[1].effects.values()
    )


def test_sheet_names_stay_short_and_distinct():
    names = ["a_very_long_name_for_a_wind_farm_1", "a_very_long_name_for_a_wind_farm_2", "site", "Site"]
    model = Model(roval.value(BASE | {"assets": {name: site(1, 1, financing=LOAN) for name in names}}))
    titles = [sheet.name.lower() for sheet in model.sheets]
    assert len(set(titles)) == len(titles) and all(re.fullmatch(r"[\w ()]{1,31}", x) for x in titles)
    assert model.status.value.startswith("OK")


def test_an_asset_split_by_anothers_stage_has_a_marked_chance():
    """The shop earns 4 in its second year if the permit, which takes a year, is given."""
    permit = {"stages": [{"name": "permit", "duration": 1, "success": 0.3}]}
    assets = {"plant": site(0, 0, options=permit), "shop": site(0, "4 * running(plant)")}
    model = Model(roval.value(BASE | {"assets": assets}))
    assert model.status.value.startswith("OK")
    assert model.checks.sheet.row("npv").cells[-1].value == pytest.approx(0.3 * 4 / 1.21)
    assert model.effects["assets.plant.options.stages.0.success"] is Effect.APPROXIMATE


@pytest.mark.parametrize(
    ("config", "key"),
    [
        ({"params": {"k": 0}, "assets": {"a": site(1, 1), "b": site(1, "k * running(a)")}}, "params.k"),
        ({"tax": {"rate": 0, "losses": "ignore"}, "assets": {"a": site(1, 1), "b": site(1, -1)}}, "tax.rate"),
    ],
)
def test_a_zero_that_keeps_assets_apart_is_not_called_live(config, key):
    assert Model(roval.value(BASE | config)).effects[key] is Effect.APPROXIMATE


def test_assets_may_read_different_factors():
    price = {"process": "gbm", "initial": 5, "drift": 0, "volatility": "20%"}
    assets = {"a": site(1, "max(power, 5)"), "b": site(1, "max(gas, 5)")}
    model = Model(roval.value(BASE | {"factors": {"power": price, "gas": price}, "assets": assets}))
    assert model.status.value.startswith("OK")


@pytest.mark.parametrize("seed", range(5))
def test_a_random_config_agrees_with_roval(seed):
    model = Model(roval.value(generate(seed), overrides={"engine.paths": 2000}))
    assert model.status.value.startswith("OK")
    assert not any(alarm.cases.value for alarm in model.checks.alarms)
