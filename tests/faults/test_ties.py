"""Tests in formulas that once turned on the rounding of a sum."""

from fractions import Fraction
from math import ceil, floor
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import roval
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.scope import Scope

VALUES = Path(__file__).parent / "values"


def test_years_since_the_start_are_the_same_for_every_start():
    # An overhaul in the eighth operating year needs no subtraction, so `age` gives the independent figure.
    by_age = roval.value(VALUES / "years_since_start.yaml", (), {"project.costs.overhaul": "80 * (age == 8)"})
    result = roval.value(VALUES / "years_since_start.yaml")
    assert result.option_value == approx(by_age.option_value, rel=1e-9)
    assert result.option_value == approx(41.11, abs=0.01)  # from a separate grid


@pytest.mark.parametrize(
    ("test", "worth"), [("x > 110", 0), ("x >= 110", 50), ("x == 110", 50), ("x - 110 > 0", 0)]
)
@pytest.mark.parametrize("engine", ["lattice", "lsm"])
def test_a_barrier_on_a_node(test, worth, engine):
    # By hand: x is 110 or 90, with even odds, and investing pays 100.
    result = roval.value(VALUES / "barrier_on_a_node.yaml", (), {"options.defer.when": test}, engine)
    assert result.option_value == approx(worth, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("t - start == 8", lambda t, start: t - start == 8),
        ("t - start - 8 >= 0", lambda t, start: t - start >= 8),
        ("(t - start - 8) * 12 < 0", lambda t, start: t - start < 8),
        ("t > start + 8", lambda t, start: t - start > 8),
        ("not (t - start - 8)", lambda t, start: t - start == 8),
        ("where(t - start - 8, 1, 0)", lambda t, start: t - start != 8),
        ("floor(t - start)", lambda t, start: floor(t - start)),
        ("ceil(12 * t)", lambda t, start: ceil(12 * t)),
        ("sin(2 * pi * (t - start)) > 0", lambda t, start: False),
    ],
)
def test_comparisons_agree_with_exact_fractions(text, exact):
    node = Scope({}, frozenset(), frozenset(), has_project=True).resolve(text).node
    pairs = [(month, years) for month in range(40) for years in (7, 8, 9)]
    starts = np.array([month * (1 / 12) for month, _ in pairs])
    times = starts + [years for _, years in pairs]
    expected = [exact(Fraction(month, 12) + years, Fraction(month, 12)) for month, years in pairs]
    folded = [
        tree.substitute(node, {tree.T: tree.number(t), tree.START: tree.number(start)}).value
        for t, start in zip(times.tolist(), starts.tolist(), strict=True)
    ]
    assert evaluate(node, {tree.T: times, tree.START: starts}).tolist() == folded == expected


def test_a_condition_is_met_on_a_date_that_is_a_third_of_a_year():
    config = {
        "discount": {"rate": 0.1, "compounding": "continuous"},
        "horizon": {"years": 1, "decisions_per_year": 12},
        "decisions": {"actions": {"take": {"when": "t == 1 / 3", "payoff": 1}}},
    }
    assert roval.value(config).option_value == approx(np.exp(-0.1 / 3))
