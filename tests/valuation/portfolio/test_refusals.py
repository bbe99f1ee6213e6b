"""What is wrong in a config with several assets is said with its line."""

import pytest
import yaml

import roval

from .sites import PRICE, config, site

NOW = {"options": {}}
LOSSES = {"rate": 0.3, "losses": "carry_forward"}
TWO = {"a": site(), "b": site()}
FAULTS = [
    (config({"a": site(after="b"), "b": site(replaces="a")}), "assets.a.after", "in a cycle: a -> b -> a"),
    (config({"a": site(after="a")}), "assets.a.after", "in a cycle"),
    (
        config({"north": site(), "b": site(after="nort")}),
        "assets.b.after",
        "unknown asset 'nort'. Did you mean north",
    ),
    (config({"a": site(sales="running(c)")}), "assets.a.revenues.sales", "unknown asset 'c'"),
    (config({"a": site(sales="running(a)")}), "assets.a.revenues.sales", "this asset itself"),
    (config({"a": site(), "b": site("running(a)")}), "assets.b.capex", "only in an asset's amounts a year"),
    (config({"a": site(), "b": site(life="20 * built(a)")}), "assets.b.life", "cannot use built(a)"),
    (config(TWO, project={"life": 1}), "assets", "cannot stand beside project"),
    (config(TWO, options={"defer": {}}), "options", "assets.a.options"),
    (config(TWO, decisions={"states": {"x": {}}}), "decisions", "several assets"),
    (
        config({"a": site(**NOW), "b": site(**NOW)}, budget={"total": 150}),
        "budget.total",
        "already take 200: a, b",
    ),
    (config({"a": site(**NOW), "b": site()}, budget={"per_year": 90}), "budget.per_year", "already take 100"),
    (
        config({"a": site("2 * price"), "b": site()}, budget={"total": 150}),
        "assets.a.capex",
        "reads the factor price",
    ),
    (config({"a": site(), "b": site(after="a", **NOW)}), "assets.b.after", "b has no defer"),
    (config({"a": site(tax={"rate": 0.3})}, tax=LOSSES), "assets.a.tax.rate", "top-level tax"),
    (config({"a": site(tax={"rate": 0.3})}), "assets.a.tax.losses", "is missing"),
    (
        config({"a": site(), "b": site(tax={"rate": 30, "losses": "refund"})}),
        "assets.b.tax.rate",
        "Did you mean 30%",
    ),
    (
        config({"a": site(), "b": site(options={"defer": {"latest": 9}})}),
        "assets.b.options.defer.latest",
        "past the horizon",
    ),
    (
        config(dict.fromkeys("ab", site("x")), choices={"x": {"values": [1, 2]}}),
        "choices.x",
        "a choice of its own",
    ),
    (
        config({"a": site("x"), "b": site()}, choices={"x": {"min": 1, "max": 200}}, budget={"total": 150}),
        "choices.x",
        "List its values",
    ),
    (
        config({"a": site(), "b": site(after="a")}, horizon={"years": "perpetual"}),
        "horizon",
        "tied by assets.b.after",
    ),
    (
        config({"a": site(), "b": site(timing="continuous")}, tax=LOSSES),
        "assets.b.timing",
        "share the losses",
    ),
    (
        config({"a": site(), "b": site(payments_per_year=12)}, tax=LOSSES | {"losses": "ignore"}),
        "assets.b",
        "same dates",
    ),
    (
        config({"a": site(timing="start", build_time=0.5), "b": site(replaces="a")}),
        "assets.a.timing",
        "in advance",
    ),
    (
        config(
            {"a": site(), "b": site(sales="x")},
            factors={"price": PRICE, "x": {"process": "normal", "mean": 1, "sd": 1, "known_after": "c"}},
        ),
        "factors.x.known_after",
        "no asset, stage or action",
    ),
    (config({f"s{n}": site(100 + n) for n in range(25)}, budget={"total": 1500}), "budget", "s0, s1, s2"),
]


@pytest.mark.parametrize(
    ("written", "key", "words"), FAULTS, ids=[f"{key}: {words}" for _, key, words in FAULTS]
)
def test_a_fault_names_its_key_and_its_line(tmp_path, written, key, words):
    path = tmp_path / "assets.yaml"
    path.write_text(yaml.safe_dump(yaml.safe_load(yaml.safe_dump(written, sort_keys=False)), sort_keys=False))
    with pytest.raises(roval.InputError) as error:
        roval.value(path)
    fault = next(fault for fault in error.value.faults if fault.key == key)
    assert words in fault.message
    assert fault.line


def test_a_warning_about_an_asset_names_its_own_keys():
    taxed = site(tax={"rate": 0.3, "losses": "refund"}, costs={"depreciation": 5})
    (warning,) = roval.value(config({"a": site(), "b": taxed})).case.warnings
    assert warning.startswith("assets.b.costs.depreciation")
    assert warning.endswith("Use assets.b.tax.depreciation")


def test_a_line_that_is_not_linear_in_a_fine_series_is_warned_of_in_a_linked_asset():
    months = {f"2027-{month:02}": 1 + (month % 2) for month in range(1, 13)}
    series = {"shape": {"values": months, "after": 0}}
    assets = {"a": site(), "b": site(after="a", sales="10 * shape * shape * running(a)")}
    warnings = roval.value(config(assets, start_year=2027, series=series)).warnings
    assert any("write mean(10 * shape * shape * running(a))" in text for text in warnings)
