"""The model as it is stored, which needs no spreadsheet program."""

import math
import re
from statistics import NormalDist

import pytest

import roval
from roval.outputs.files.workbook import translation
from roval.outputs.files.workbook.book import workbook_bytes
from roval.outputs.files.workbook.inputs import Effect
from roval.outputs.files.workbook.model import Model
from tests.outputs.workbook.configs import DISCOUNT, FEATURES, JUMPS, LANGUAGE, PLANT, PRICE
from tests.outputs.workbook.spreadsheets import opened, row


def with_project(project, **sections):
    base = {"factors": {"price": PRICE}, "discount": DISCOUNT, "horizon": {"years": 1}}
    return Model(roval.value(base | {"project": {"capex": 100, "life": 3} | project} | sections))


def marked(model):
    rows = [each for sheet in model.sheets[1:] for each in sheet.rows.values() if each.style == "marked"]
    return {each.label for each in rows} - {"net: roval's"}


def test_the_adjustment_for_a_floor_is_the_time_value_of_its_put():
    """Black (1976): E[max(X, K)] − max(F, K) is a put on the forward, which is above the floor."""
    book, normal = opened(workbook_bytes(roval.value(PLANT))), NormalDist().cdf
    amounts = [x.value for x in row(book, "lines", "revenues.sales: adjustment") if x.value is not None]
    puts = []
    for t in (1, 2, 3):
        forward, spread = 50 * math.exp(0.02 * t), 0.2 * math.sqrt(t)
        d = math.log(forward / 50) / spread + spread / 2
        puts.append(10 * (50 * normal(spread - d) - forward * normal(-d)))
    assert amounts == pytest.approx(puts, rel=1e-5)


def test_an_adjustment_does_not_hide_a_mistranslation(monkeypatch):
    monkeypatch.setitem(translation._SPELLING, "max", "MIN")
    assert Model(roval.value(PLANT)).status.value.startswith("DIFFERS")


def test_each_input_says_what_changing_it_does():
    effects = Model(roval.value(PLANT)).effects
    expected = {
        Effect.LIVE: ["params.cost", "discount.rate", "project.spending.0", "series.fee"],
        Effect.APPROXIMATE: ["params.floor", "factors.price.initial", "factors.price.volatility"],
        Effect.FIXED: [
            "params.years",
            "project.life",
            "project.timing",
            "project.closure_cost",
            "series.fee.after",
        ],
        Effect.NONE: ["options.abandon.salvage", "engine.paths"],
    }
    assert {
        effect: [key for key in keys if effects[key] is effect] for effect, keys in expected.items()
    } == expected


def test_an_input_that_moves_a_kink_in_a_continuous_flow_is_approximate():
    project = {"timing": "continuous", "revenues": {"sales": "size * (age <= term)"}}
    effects = with_project(project, params={"size": 9, "term": 1.5}).effects
    assert (effects["params.size"], effects["params.term"]) == (Effect.LIVE, Effect.APPROXIMATE)


FUEL = {"price": PRICE, "fuel": PRICE}
SALES = {"revenues": {"sales": "price"}}
IGNORED = {"rate": 0.3, "losses": "ignore", "depreciation": {"years": 2}}
LATER = {"defer": {"earliest": 1}}


@pytest.mark.parametrize(
    ("project", "sections", "expected"),
    [
        ({"revenues": {"a": "price * fuel"}}, {"factors": FUEL}, []),
        (
            {"revenues": {"a": "price * fuel"}},
            {"factors": FUEL, "correlations": [["price", "fuel", 0.5]]},
            ["revenues.a"],
        ),
        ({"revenues": {"a": "price * at_start(price)"}}, {}, []),
        ({"revenues": {"a": "price * at_start(price)"}}, {"options": LATER}, ["revenues.a"]),
        ({"revenues": {"a": "price + off * max(price, 50)"}}, {"params": {"off": 0}}, ["revenues.a"]),
        (SALES | {"costs": {"a": "max(revenue - 50, 0)"}}, {}, ["costs.a"]),
        (
            SALES | {"capex": "max(price, 50)", "closure_cost": "1 / price"},
            {"options": LATER},
            ["capex", "closure_cost"],
        ),
        (SALES | {"tax": IGNORED}, {}, ["tax"]),
        (
            SALES
            | {"tax": {"rate": 0.3, "losses": "refund", "depreciation": {"years": 2, "base": "price ** 2"}}},
            {"options": LATER},
            ["depreciation"],
        ),
        (SALES, {"options": {"defer": {"earliest": 1, "payoff": "max(npv, 20)"}}}, ["options.defer.payoff"]),
        (
            SALES,
            {"options": {"stages": [{"name": "a", "duration": 1}, {"name": "b", "cost": "sqrt(price)"}]}},
            ["options.stages.1.cost"],
        ),
    ],
)
def test_a_line_is_adjusted_where_it_is_curved_in_what_is_uncertain(project, sections, expected):
    model = with_project(project, **sections)
    assert marked(model) == {f"{label}: adjustment" for label in expected}
    assert model.status.value.startswith("OK")


@pytest.mark.parametrize(
    ("sections", "label"),
    [
        ({"options": {"stages": [{"name": "a", "cost": "1% * pv"}]}}, "options.stages.0.cost"),
        (
            {
                "factors": {
                    "price": {
                        "process": "log_ou",
                        "initial": 50,
                        "mean": 60,
                        "speed": 1,
                        "volatility": 0.2,
                        "jumps": JUMPS,
                    }
                }
            },
            "factors.price: jumps",
        ),
    ],
)
def test_what_has_no_formula_is_marked_by_name(sections, label):
    model = with_project(SALES, **sections)
    assert (marked(model), model.status.value[:2]) == ({label}, "OK")
    assert any(each.label.endswith(label) for each in model.checks.sheet.rows.values())


def test_a_choice_made_later_is_not_passed_off_as_the_npv():
    project = {"capex": "size ** 2", "revenues": {"sales": "size * price"}}
    model = with_project(project, options=LATER, choices={"size": {"min": 0, "max": 200}})
    assert model.status.value.startswith("APPROXIMATE")


def test_a_plan_that_cannot_be_laid_out_says_why():
    stages = [{"name": "a", "duration": 1}, {"name": "b", "cost": "max(average(price), 50) / 10"}]
    config = {"params": {"npv": "price - 40"}, "factors": {"price": PRICE}, "discount": DISCOUNT}
    model = Model(roval.value(config | {"options": {"stages": stages}, "engine": {"paths": 500}}))
    assert model.status.value.startswith("There is no model")
    assert any("average" in each.note for each in model.checks.sheet.rows.values())


def test_the_yearly_sheet_adds_up_to_the_table_of_cash_flows():
    result = roval.value(FEATURES["losses carried at known prices, and equal principal"])
    column = result.cashflows.columns.index("net")
    amounts = [cell.value for cell in row(opened(workbook_bytes(result)), "yearly", "net")]
    assert amounts == pytest.approx([cells[column] for cells in result.cashflows.rows])


def test_formulas_and_names_are_within_the_limits_of_excel():
    """8,192 characters, 64 levels and 255 arguments; names ignore case, and must not read as cells."""
    book = opened(workbook_bytes(roval.value(LANGUAGE)), values=False)
    formulas = [cell.value for sheet in book for cells in sheet for cell in cells if cell.data_type == "f"]
    for formula in formulas:
        depths = [
            formula.count("(", 0, x.end()) - formula.count(")", 0, x.end())
            for x in re.finditer(r"\w\(", formula)
        ]
        assert (len(formula) <= 8192, max(depths, default=0) <= 64, formula.count(",") < 255) == (True,) * 3
    assert {"_co2", "_R", "_r_", "_rc", "_R1C1", "_TRUE", "_k", "_K_", "rate"} <= book.defined_names.keys()
    assert "=1+1" not in formulas
