"""The comparison passes a right result, and fails one that is wrong in any one way."""

from types import SimpleNamespace

import pytest

from tests.differential.audit import passes
from tests.differential.comparison import Verdict, compare, compare_threshold, refusal
from tests.differential.reference.answers import Answer, Boundary, Estimate

CONFIG = {"factors": {"price": {"process": "gbm", "initial": 50, "drift": 0, "volatility": 0.2}}}
ANSWER = Answer(
    option_value=Estimate(100, 0.001),
    npv=Estimate(60, 0.001),
    regrets={"wait": Estimate(0, 0), "invest": Estimate(40, 0.001), "reject": Estimate(100, 0.001)},
    timing={0: Estimate(0, 0), 1: Estimate(0.6, 1e-4)},
)
CROSSINGS = [(Estimate(55, 0.001), "above"), (Estimate(70, 0.001), "below"), (Estimate(90, 0.001), "above")]
BOUNDARY = Boundary(5, 500, False, CROSSINGS)


def timing(t, probability):
    return SimpleNamespace(
        distribution=[SimpleNamespace(t=t, probability=probability)], never=1 - probability
    )


def judged(warnings=(), **changes):
    right = {"engine": "lattice", "option_value": 100, "npv": 60, "error": 0.01, "decision": "wait"}
    return compare(
        CONFIG,
        SimpleNamespace(**right | {"warnings_about": lambda: warnings, "timing": timing(1, 0.6)} | changes),
        ANSWER,
    )


def judged_threshold(**changes):
    verdict = Verdict()
    right = {"trigger": 55, "direction": "above", "regions": [[55, 70], [90, None]]}
    compare_threshold(verdict, CONFIG, "price", SimpleNamespace(**right | changes), BOUNDARY)
    return verdict


def failed(verdict):
    return [miss.result for miss in verdict.unexplained]


def test_a_right_result_passes():
    assert passes([judged()])
    assert not judged_threshold().misses


@pytest.mark.parametrize(
    "change",
    [
        {"option_value": 100.05},
        {"option_value": 99.95},
        {"option_value": float("nan")},
        {"npv": 60.05},
        {"decision": "invest"},
        {"decision": "reject"},
        {"timing": timing(1, 0.61)},
        {"timing": timing(2, 0.6)},
    ],
)
def test_a_wrong_result_fails(change):
    assert failed(judged(**change)) == list(change)
    assert not passes([judged()] * 99 + [judged(**change)])


@pytest.mark.parametrize(
    ("change", "result"),
    [
        ({"trigger": 55.2}, "trigger"),
        ({"trigger": 90}, "trigger"),
        ({"trigger": None}, "trigger"),
        ({"trigger": 1000}, "trigger"),
        ({"direction": "below"}, "trigger"),
        ({"regions": [[55, None]]}, "regions"),
        ({"regions": [[55, 71], [90, None]]}, "regions"),
        ({"regions": [[None, 55], [70, 90]]}, "regions"),
    ],
)
def test_a_wrong_threshold_fails(change, result):
    assert failed(judged_threshold(**change)) == [result]


def test_errors_that_are_too_small_fail_the_audit():
    near = judged(option_value=100.02)
    assert not near.misses
    assert passes([judged()] * 95 + [near] * 5)
    assert not passes([judged()] * 94 + [near] * 6)


def test_a_standard_error_has_its_margin():
    verdict = judged(engine="lsm", option_value=100.015)
    assert verdict.within
    assert not verdict.strictly_within


def test_lsm_may_only_be_a_little_low():
    low = judged(engine="lsm", option_value=99)
    assert not failed(low)
    assert not low.within
    assert failed(judged(engine="lsm", option_value=101)) == ["option_value"]
    assert failed(judged(engine="lsm", option_value=95)) == ["option_value"]


def test_an_unrelated_warning_or_refusal_explains_nothing():
    assert failed(judged(option_value=101, warnings=("The param x is not used",))) == ["option_value"]
    assert failed(refusal("No reason")) == ["refusal"]
