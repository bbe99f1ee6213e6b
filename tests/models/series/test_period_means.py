"""`mean(...)` against plain sums over the rows, and against closed forms."""

import math
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import roval

DAYS = np.arange(365 + 366)
PRICE, OUTPUT = 50 + 30 * np.sin(DAYS / 3.0), 1 + np.cos(DAYS / 3.1)
YEARS = (slice(0, 365), slice(365, None))


@pytest.fixture
def valued(tmp_path):
    """Values two years of a line on daily rows, undiscounted. The second is a leap year."""
    lines = [
        f"{datetime(2027, 1, 1) + timedelta(int(x)):%Y-%m-%d},{PRICE[x]:.17g},{OUTPUT[x]:.17g}" for x in DAYS
    ]
    (file := tmp_path / "rows.csv").write_text("\n".join(["date,price,output", *lines]))

    def value(sales, **changes):
        config = {
            "start_year": 2027,
            "series": {name: {"file": str(file), "column": name} for name in ("price", "output")},
            "discount": {"rate": 0, "compounding": "annual"},
            "project": {"life": 2, "revenues": {"sales": sales}},
        }
        return roval.value(config, (), changes)

    return value


def by_year(daily):
    return sum(daily(PRICE[days], OUTPUT[days], age).mean() for age, days in enumerate(YEARS, 1))


@pytest.mark.parametrize(
    ("sales", "daily"),
    [
        ("mean(price * output)", lambda p, o, age: p * o),
        ("mean(max(60 - price, 0))", lambda p, o, age: np.maximum(60 - p, 0)),
        ("mean(max(30 * age - price, 0) * output)", lambda p, o, age: np.maximum(30 * age - p, 0) * o),
        ("mean(where(age <= 1, price * output, 3 + price))", lambda p, o, age: p * o if age == 1 else 3 + p),
        ("mean(where(price > 50, age * output, -1))", lambda p, o, age: np.where(p > 50, age * o, -1)),
        ("mean((price - age) / (output + age))", lambda p, o, age: (p - age) / (o + age)),
        ("mean(abs(price - mean(price)))", lambda p, o, age: np.abs(p - p.mean())),
        ("mean(at_start(price) * output)", lambda p, o, age: PRICE[:365].mean() * o),
        ("at_start(mean(price * output))", lambda p, o, age: (PRICE * OUTPUT)[:365]),
        ("mean(price * t)", lambda p, o, age: p * (age - 1 + (np.arange(len(p)) + 0.5) / len(p))),
        ("mean(5)", lambda p, o, age: np.array(5)),
    ],
)
def test_a_mean_is_the_plain_sum_over_the_rows(valued, sales, daily):
    assert valued(sales).npv == approx(by_year(daily), rel=1e-10)


@pytest.mark.parametrize(
    ("sales", "integral"),
    [
        ("mean(1.1 ** t)", (1.1**2 - 1) / math.log(1.1)),
        ("mean(max(sin(2 * pi * t), 0))", 2 / math.pi),
        ("mean(t - start < 1.3)", 1.3),
        ("mean(curve(t, [[0, 0], [0.7, 7]]))", 0.7 * 3.5 + 1.3 * 7),
        ("mean(cos(2 * pi * 365 * t) ** 2)", 1),
    ],
)
def test_a_formula_of_time_is_integrated(valued, sales, integral):
    assert valued(sales).npv == approx(integral, rel=1e-7)


def test_a_shock_is_read_once_around_each_row_of_its_curve(valued):
    # Black's formula for a put on each day's price, at the year's end.
    def put(p, o, age):
        spread = 0.3 * math.sqrt(age)
        d = np.log(p / 60) / spread + spread / 2
        return o * (60 * norm.cdf(spread - d) - p * norm.cdf(-d))

    factor = {"process": "gbm", "expected": "price", "volatility": 0.3}
    result = valued("mean(output * max(60 - spot, 0))", **{"factors.spot": factor})
    assert result.npv == approx(by_year(put), rel=1e-5)


@pytest.mark.parametrize("process", ["log_ou", "ou"])
def test_a_mean_that_is_linear_in_a_shock_keeps_its_closed_form(valued, process):
    factor = {"process": process, "expected": "price", "speed": 2, "volatility": 0.3}
    result = valued("mean(spot * output)", **{"factors.spot": factor})
    assert (result.npv, result.error) == (approx(by_year(lambda p, o, age: p * o), rel=1e-12), 0)


def test_a_mean_takes_a_choice_and_an_unknown_quantity(valued):
    def sales(size):
        return sum(by_year(lambda p, o, age, x=x: p * np.minimum(x * o, size)) for x in (1, 2)) / 2

    wind = {"process": "discrete", "values": [1, 2], "probabilities": [0.5, 0.5]}
    changes = {"choices.size": {"values": [1, 2, 3]}, "factors.wind": wind, "project.capex": "40 * size"}
    result = valued("mean(price * min(wind * output, size))", **changes)
    assert result.npv == approx(max(sales(size) - 40 * size for size in (1, 2, 3)), rel=1e-10)


def test_a_series_that_ends_too_soon_is_named_from_inside_a_mean(valued):
    for sales in ("mean(price * output)", "mean(max(price, age))"):
        with pytest.raises(roval.InputError, match=r"series\.(price|output): .* Add `after`"):
            valued(sales, **{"project.life": 3})


def test_mean_may_still_be_a_name_of_the_configs_own(valued):
    assert valued("mean * mean(price)", **{"params.mean": 2}).npv == approx(by_year(lambda p, o, age: 2 * p))
