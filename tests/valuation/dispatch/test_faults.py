"""What is wrong or doubtful in a dispatch is said with its key and its line."""

import pytest
import yaml

import roval

from .markets import SPREAD, config

STORE = "dispatch.d.storage"


def refusal(tmp_path, written):
    (path := tmp_path / "plant.yaml").write_text(yaml.safe_dump(written), encoding="utf-8")
    with pytest.raises(roval.InputError) as caught:
        roval.value(path)
    (fault,) = caught.value.faults[:1]
    assert fault.line
    return fault


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"storage": {"power": -1}}, f"{STORE}.power", "must not be negative, but is -1"),
        ({"storage": {"energy": "5 - 2 * age"}}, f"{STORE}.energy", "is -1 in operating year 3"),
        ({"storage": {"efficiency": 88}}, f"{STORE}.efficiency", "Did you mean 88%"),
        ({"storage": {"efficiency": "0.9 + 0.1 * age"}}, f"{STORE}.efficiency", "1.1 in operating year 2"),
        ({"storage": {"wear": "s - 1"}, "factors": {"s": SPREAD}}, f"{STORE}.wear", "must not be negative"),
        ({"storage": {"cycles": "50 - p"}}, f"{STORE}.cycles", "is -40 in operating year 1"),
        ({"price": "log(p - 20)"}, "dispatch.d.price", "not a finite number"),
        ({"price": "50 + mean(p)"}, "dispatch.d.price", "no series with rows shorter than a day"),
        ({"price": "q"}, "dispatch.d.price", "unknown name 'q'"),
        ({"price": "p + x", "params": {"x": "2 * d"}}, None, "reads its own margin"),
        ({"dispatch": {"window": "month"}}, "dispatch.d.window", "day"),
        ({"project": {"capex": "d"}}, "project.capex", "cannot use the dispatch d here"),
        ({"project": {"energy": "d"}}, "project.energy", "cannot use the dispatch d here"),
        ({"project": {"costs": {"fee": "at_start(d)"}}}, "project.costs.fee", "no value at the start"),
        ({"options": {"abandon": {"salvage": "d"}}}, "options.abandon.salvage", "cannot use the dispatch"),
        ({"params": {"d": 1}}, "params.d", "already in dispatch"),
        ({"start_year": 2026}, "series.p", "but dispatch.d reads 2026"),
    ],
)
def test_a_fault_in_the_terms(tmp_path, series, changes, key, words):
    fault = refusal(tmp_path, config(series("p"), **changes))
    assert words in fault.message
    assert key in (None, fault.key)


@pytest.mark.parametrize(
    ("prices", "sun", "key", "words"),
    [
        ({"suffix": "+01:00"}, {"suffix": "Z"}, "dispatch.d", "sun is on UTC"),
        ({}, {"start": "2026-01-01"}, "dispatch.d", "repeat different periods"),
        ({}, {"days": 30}, "series.sun", "less than a year"),
        ({}, {"after": None}, "series.sun", "Add `after`"),
    ],
)
def test_series_that_do_not_match(tmp_path, series, prices, sun, key, words):
    written = config(series("p", **prices), dispatch={"generation": "sun"})
    written["series"]["sun"] = series("sun", (0, 1, 0), **sun)
    fault = refusal(tmp_path, written)
    assert (fault.key, words in fault.message) == (key, True)


def test_a_timezone_brings_two_clocks_together(series):
    # 07:00 UTC is 08:00 in Berlin in winter, so the sun shines in the row whose price is 50.
    written = config(
        series("p", suffix="+01:00"), dispatch={"storage": None, "generation": "sun"}, project={"life": 1}
    )
    written["series"]["sun"] = series(
        "sun", (0, 1, 0), start="2026-12-31T23:00", suffix="Z", timezone="Europe/Berlin"
    )
    assert roval.value(written).dispatch["d"].capture_price == pytest.approx(50)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"project": {"revenues": {"a": "50 * d"}}}, None),
        ({"storage": {"power": 50, "energy": 2}}, "empty after 2.4 minutes"),
        ({"storage": {"cycles": 1}}, "One a day is 365"),
        ({"storage": {"efficiency": "0.88%"}}, "keeps only 0.88%"),
        ({"price": "p / 1e6", "storage": {"wear": 2}}, "is never used"),
        ({"dispatch": {"grid": {"import": 0}}}, "is never used"),
        ({"dispatch": {"storage": None}}, "earns nothing"),
        ({"project": {"revenues": {"a": "0.9 * d * 8760"}}}, "multiplies d by 8760"),
        ({"project": {"revenues": {"a": "p * d"}}}, "multiplies d by p"),
        ({"project": {"revenues": {"a": "p"}}}, "nothing uses it"),
    ],
)
def test_a_likely_slip_is_warned_of(series, changes, words):
    found = roval.value(config(series("p"), **changes)).warnings
    assert [words in text for text in found] == [True] * bool(words)
