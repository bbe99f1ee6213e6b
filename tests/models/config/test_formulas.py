"""Expected values are worked by hand, or come from Python's own arithmetic on the same text."""

import math
import random
import re

import numpy as np
import pytest

from roval.errors import InputError
from roval.models.formula.evaluate import evaluate, evaluate_finite
from roval.models.formula.parser import FormulaError
from roval.models.formula.scope import Scope


def resolve(text, **params):
    return Scope(params, frozenset("xy"), frozenset(), has_project=False).resolve(text).node


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7), ("(1 + 2) * 3", 9), ("8 - 3 - 2", 3), ("8 / 4 / 2", 1), ("2 ** 3 ** 2", 512),
        ("2 ^ 3 * 2", 16), ("-2 ^ 2", -4), ("2 ** -1 * 4", 2), ("2 * -3", -6), ("1 + 1 < 3", 1),
        ("not 1 > 2", 1), ("1 or 0 and 0", 1), ("not 0 and 0", 0), ("5 and 7", 1), ("2 != 2", 0),
        ("1.5e9", 1_500_000_000), ("100_000", 100000), ("010", 10), (".5", 0.5), ("5.", 5), ("1E-2", 0.01),
        ("7%", 0.07), ("7 %", 0.07), ("1e2%", 1), ("2 ^ 50%", math.sqrt(2)), ("−3 × （1＋１）", -6),
        ("min(3, 1, 2) + MAX(4, 5)", 6), ("floor(-1.5) + ceil(1.2)", 0), ("abs(-2) * sqrt(9)", 6),
        ("log(exp(2))", 2), ("pi", math.pi), ("where(0, 1 / 0, 3)", 3),
        ("curve(1, [[0, 10], [4, 30]])", 15), ("curve(-1, [[0, 10], [4, 30]])", 10),
        ("curve(9, [[0, 10], [4, 30]])", 30),
    ],
)  # fmt: skip
def test_values(text, expected):
    assert resolve(text).value == expected


@pytest.mark.parametrize("name", ["lambda", "yield", "on", "no", "σ", "电价", "e", "nan", "pi", "max"])
def test_any_identifier_is_a_name(name):
    assert resolve(f"max(2 * {name}, 0)", **{name: "21"}).value == 42


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("1 +", "ends too soon"),
        ("(1", "closing ')' is missing"),
        ("1)", "unexpected ')'"),
        ("2 x", "operator is missing before 'x'"),
        ("1 < x < 2", "cannot be chained"),
        ("x = 1", "Compare with =="),
        ("=x", "does not begin with ="),
        ("€5", "currency signs"),
        ("25M", "25e6"),
        ("1 000", "1_000_000"),
        ("1.000.000", "1_000_000"),
        ("0,56", "Write 0.56"),
        ("1,000,000", "Write 1_000_000"),
        ("max(x, 1,000)", "Write 1_000"),
        ("1,500", "thousands as 1_500, decimals with a point"),
        ("2027-01-01", "is a date"),
        ("1/7/2027", "is a date"),
        ("1 if x else 2", "where(test, a, b)"),
        ("max(1; 2)", "with commas"),
        ("ln(x)", "logarithm is log"),
        ("sqr(x)", "Did you mean sqrt?"),
        ("exp(1, 2)", "takes 1 argument, not 2"),
        ("max(1)", "2 or more"),
        ("[1, 2]", "only stand inside curve"),
        ("curve(x, [1, 2])", "takes its points"),
        ("curve(x, [[1, 0], [1, 2]])", "rise"),
        ("average(2)", "name of a factor"),
        ("npv", "Add a project"),
        ("1 / 0", "not a finite number"),
        ("9 ** 9 ** 9", "not a finite number"),
        ("(-8) ** 0.5", "not a finite number"),
        ("x.__class__", "unexpected '.'"),
        ("open(x)", "unknown function"),
    ],
)
def test_messages(text, message):
    with pytest.raises(FormulaError) as caught:
        resolve(text)
    assert message in caught.value.message


def test_the_caret_points_at_the_fault():
    with pytest.raises(FormulaError) as caught:
        resolve("2 * carbn + 1", carbon="3")
    assert caught.value.message == "unknown name 'carbn'. Did you mean carbon?"
    assert caught.value.excerpt == "2 * carbn + 1\n    ^^^^^"


@pytest.mark.parametrize("text", ["log(x)", "where(log(x) > 0, 1, 2)", "max(sqrt(x), 0)", "1 / (x + 1)"])
def test_an_undefined_value_names_the_formula_and_the_level(text):
    with pytest.raises(InputError, match=r"params.npv: the formula is (NaN|infinite) at x = -1"):
        evaluate_finite(resolve(text), {"x": np.array([4.0, -1.0])}, "params.npv", text)


def arithmetic(rng, depth):
    """Text that Python reads the same way, with few brackets so that precedence decides."""
    if not depth:
        return rng.choice(["x", "y", "2.0", "0.5", "3.0", "1.0", "0.0"])
    a, b = arithmetic(rng, depth - 1), arithmetic(rng, rng.randrange(depth))
    return rng.choice(
        [f"{a} {sign} {b}" for sign in ("+", "-", "*", "/", "**")]
        + [f"-{a}", f"({a})", f"abs({a})", f"max({a}, {b})", f"min({a}, {b})", f"+(({a}) < ({b}))"]
    )


def test_arithmetic_agrees_with_python_on_constants_and_on_arrays():
    rng, compared = random.Random(0), 0
    for _ in range(1500):
        text, x, y = arithmetic(rng, 4), rng.uniform(0.5, 2), rng.uniform(0.5, 2)
        try:
            with np.errstate(all="raise"):
                # NumPy's floats raise where Python's would turn complex.
                in_python = re.sub(r"\d\.\d|\bx\b|y", r"f(\g<0>)", text).replace("+(", "f(")
                expected = eval(in_python, {"f": np.float64, "x": x, "y": y})
        except ArithmeticError:
            continue
        compared += 1
        on_arrays = evaluate(resolve(text), {"x": np.array([x]), "y": np.array([y])}).item()
        folded = Scope({"x": x, "y": y}, frozenset(), frozenset(), False).resolve(text).node.value
        assert (on_arrays, folded) == pytest.approx((expected, expected), rel=1e-9, abs=1e-12), text
    assert compared > 700


def test_any_text_gives_a_value_or_our_own_error():
    pieces = [
        *"()[],+-*/^<>=!%._ xyt0159eσ²，\n\0'#",
        "**",
        "and",
        "or",
        "not ",
        "max(",
        "curve(x,",
        "[[0,1]]",
    ]
    pieces += ["where(", "average(", "at_start(", "log(", "1e308", "1e-320", "loop", "\ud800", "٣"]
    rng, valued = random.Random(0), 0
    for _ in range(20_000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 9)))
        try:
            node = resolve(text, loop="loop")
        except FormulaError as error:
            assert error.message
        else:
            valued += 1
            assert evaluate(node, dict.fromkeys(node.variables, np.array([-1.0, 0, 2]))).dtype == float
    assert valued > 100
