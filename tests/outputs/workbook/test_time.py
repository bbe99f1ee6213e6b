"""Means, ties and calendar dates, as LibreOffice recalculates them."""

import math
from pathlib import Path

import pytest

import roval
from roval.outputs.files.workbook import book
from tests.outputs.workbook import spreadsheets
from tests.outputs.workbook.configs import DISCOUNT, PRICE
from tests.outputs.workbook.spreadsheets import opened, results, row, status, with_inputs

pytestmark = pytest.mark.needs("LibreOffice", spreadsheets.SOFFICE)

VALUES = Path(__file__).parents[2] / "faults" / "values"
FLAT = {"rate": 0, "compounding": "annual"}
# The halves of 2028, which is a leap year, have 182 and 184 days.
HALVES = {
    "start_year": 2028,
    "series": {
        "price": {"values": {"H1-28": 80, "H2-28": 20}, "after": 0},
        "output": {"values": {"H1-28": 1, "H2-28": 3}, "after": 0},
    },
    "discount": FLAT,
}
MEAN_SALES, MEAN_PRICE = (182 * 80 + 184 * 60) / 366, (182 * 80 + 184 * 20) / 366
AROUND = {"process": "gbm", "expected": "price * 1.05 ** t", "volatility": 0.2}
# Each is a formula and its value in exact arithmetic, with a = 0.1 and b = 0.2 in the project's only year.
TIES = {
    "a * age + b == 0.3": 1,
    "a * age + b != 0.3": 0,
    "100 * (age + a) > 110": 0,
    "100 * (age + a) <= 110": 1,
    "110 < 100 * (age + a)": 0,
    "110 >= 100 * (age + a)": 1,
    "age + a * 1e-11 > 1": 0,
    "age + a * 1e-9 > 1": 1,
    "gap > 0": 0,
    "where(gap, 1, 2)": 2,
    "not age + a * 1e-11 - 1": 1,
    "floor(3 * age - a * 1e-11)": 3,
    "ceil(3 * age + a * 1e-11)": 3,
    "floor(-3 * age - a * 1e-11)": -3,
    "floor(3 * age - a * 1e-8)": 2,
    "floor(1e13 * age + a) - 1e13": 0,
    "sin(pi * age) > 0": 0,
    "cos(pi * age / 2) > 0": 0,
}


def selling(formula, **project):
    return HALVES | {
        "params": {"k": 2, "fee": 5},
        "project": {"life": 1, "revenues": {"sales": formula}} | project,
    }


def on_calendar(every, **sections):
    project = {"capex": "30 + output + t", "life": 2, "revenues": {"sales": "mean(power * output) + t"}}
    config = HALVES | {
        "start_year": None,
        "start_date": "2027-12-01",
        "discount": DISCOUNT,
        "project": project,
    }
    horizon = {"every": every, "until": "2029-03-01"}
    return config | {"factors": {"power": AROUND}, "horizon": horizon} | sections


CONFIGS = {
    **{
        name: VALUES / f"{name}.yaml" for name in ("years_since_start", "barrier_on_a_node", "hourly_product")
    },
    "product": selling("k * mean(price * output) - fee"),
    "inner input": selling("mean(k * price * output)"),
    "simple means": selling("mean(price) + mean(k * age)"),
    "flow": selling("mean(k * price * output)", timing="continuous"),
    "everywhere": HALVES
    | {
        "params": {"margin": "power * output", "capture": "Mean(margin) / mean(output)"},
        "factors": {"power": AROUND, "fuel": PRICE},
        "horizon": {"years": 1, "decisions_per_year": 2},
        "project": {
            "capex": "mean(price * output)",
            "life": 2.5,
            "revenues": {"sales": "capture + at_start(capture)", "peak": "mean(max(price - mean(price), 0))"},
            "costs": {"fuel": "mean(max(fuel - price, 0))", "levy": "mean((revenue + capex) * output) / 100"},
            "closure_cost": "mean(t * output)",
            "tax": {"rate": "mean(output * t) / 100", "losses": "refund"},
        },
        "options": {"stages": [{"name": "permit", "cost": "mean(margin) / 10", "duration": 0.5}]},
    },
    "ties": {
        "params": {"a": 0.1, "b": 0.2, "gap": "age + a * 1e-11 - 1"},
        "discount": FLAT,
        "project": {"life": 1, "revenues": {f"line{index}": text for index, text in enumerate(TIES)}},
    },
    "late overhaul": {
        "discount": FLAT,
        "horizon": {"years": 1, "decisions_per_year": 12},
        "project": {"life": 10, "costs": {"overhaul": "80 * (t - start == 8)"}},
        "options": {"defer": {"earliest": "1 / 12"}},
    },
    "every month": on_calendar("month", options={"defer": {"earliest": 0.25}}),
    "every week": on_calendar(
        "week", options={"defer": {"earliest": 0.5, "payoff": "pv - capex + t + power"}}
    ),
    "every day": on_calendar("day", options={"defer": {"earliest": 1.1, "payoff": "npv + mean(t * power)"}}),
    "no project": HALVES
    | {
        "horizon": {"every": "day", "until": "2029-02-01"},
        "params": {"npv": "price + 100 * t"},
        "options": {"defer": {"earliest": 1}},
    },
}
EDITS = {
    ("product", "outer"): {"params.k": 3},
    ("inner input", "inner"): {"params.k": 3},
    ("simple means", "inner"): {"params.k": 3},
    ("flow", "inner"): {"params.k": 3},
}


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    """What roval stored, by name; and what LibreOffice makes of it, by name and edit."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(book, "result_tables", lambda result: {})  # They hold no formula, and take longest.
        patch.setattr(book, "recommendation", lambda result: [])
        stored = {name: book.workbook_bytes(roval.value(config)) for name, config in CONFIGS.items()}
    edits = {(name, None): {} for name in CONFIGS} | EDITS
    edited = {(name, edit): with_inputs(stored[name], inputs) for (name, edit), inputs in edits.items()}
    return stored, spreadsheets.recalculated(edited, tmp_path_factory.mktemp("books"))


@pytest.mark.parametrize("name", CONFIGS)
def test_the_recalculated_model_agrees_with_roval_and_the_stored_values(books, name):
    stored, computed = books
    assert status(computed[name, None]) == "OK"
    assert spreadsheets.stale_cells(opened(stored[name]), computed[name, None]) == []


def test_a_mean_of_a_product_is_a_marked_value(books):
    """The figure is the two halves' sales, weighted by their days."""
    computed = books[1]["product", None]
    assert row(computed, "params", "mean(price * output)")[1].value == pytest.approx(MEAN_SALES)
    notes = dict(computed["model"].iter_rows(max_col=2, values_only=True))
    assert "not live" in notes["params: mean(price * output)"]


@pytest.mark.parametrize(
    ("name", "edit", "word", "npv"),
    [
        ("product", "outer", "CHANGED", 3 * MEAN_SALES - 5),
        ("inner input", "inner", "APPROXIMATE", 2 * MEAN_SALES),
        ("simple means", "inner", "CHANGED", MEAN_PRICE + 3),
        ("flow", "inner", "CHANGED", 3 * MEAN_SALES),
    ],
)
def test_an_input_is_followed_unless_it_is_inside_a_marked_mean(books, name, edit, word, npv):
    """The figures are sums over the two halves."""
    edited = books[1][name, edit]
    assert (status(edited), results(edited)["npv"]) == (word, pytest.approx(npv))


def test_ties_fall_as_in_exact_arithmetic(books):
    computed = books[1]["ties", None]
    found = {text: row(computed, "cash", f"revenues.line{index}")[1].value for index, text in enumerate(TIES)}
    assert found == TIES


def test_an_overhaul_is_paid_once_whatever_the_start(books):
    assert results(books[1]["late overhaul", None])["npv"] == -80


def test_a_payoff_reads_the_calendars_time(books):
    """The anniversary after a leap year is t = 1, and the price of that January is 80."""
    assert math.isclose(results(books[1]["no project", None])["npv"], 180)
