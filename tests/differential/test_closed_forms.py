"""The reference itself, against answers that are known."""

import ast
from math import exp, log, sqrt
from pathlib import Path

import pytest
from scipy.stats import norm

from tests.differential import reference


def gbm(initial, drift, volatility):
    return {"process": "gbm", "initial": initial, "drift": drift, "volatility": volatility}


def option(factors, payoff, rate, years, dates=1, earliest=0, **more):
    return {
        "factors": factors,
        "params": {"npv": payoff},
        "discount": {"rate": rate, "compounding": "continuous"},
        "horizon": {"years": years, "decisions_per_year": dates},
        "options": {"defer": {"earliest": earliest}},
    } | more


def plant(factors, project, **more):
    return {"factors": factors, "discount": {"rate": 0.1, "compounding": "annual"}, "project": project} | more


def black(forward, strike, sd):
    d = log(forward / strike) / sd + sd / 2
    return forward * norm.cdf(d) - strike * norm.cdf(d - sd)


def bachelier(mean, sd):
    return mean * norm.cdf(mean / sd) + sd * norm.pdf(mean / sd)


def assert_right(estimate, right, sharpness=1e-3):
    """The reference's error is an estimate, not a bound. It must be of the right size, and small."""
    assert abs(estimate.value - right) <= 2 * estimate.error + 1e-8 * abs(right)
    assert estimate.error <= sharpness * abs(right)


def test_it_imports_nothing_from_roval():
    for path in Path(reference.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "roval" not in ast.unparse(node)


def test_black_scholes_and_the_chance_of_exercise():
    answer = reference.value(option({"x": gbm(100, 0.05, 0.3)}, "x - 110", 0.05, 2, earliest=2))
    sd = 0.3 * sqrt(2)
    assert_right(answer.option_value, exp(-0.1) * black(100 * exp(0.1), 110, sd))
    assert_right(answer.npv, 100 - 110 * exp(-0.1))
    assert answer.timing[2].value == pytest.approx(norm.cdf((log(100 / 110) + 0.1) / sd - sd / 2), abs=1e-4)


@pytest.mark.parametrize("rho", [-1, -0.4, 0.99, 1])
def test_margrabe(rho):
    factors = {"a": gbm(100, 0, 0.3), "b": gbm(95, 0, 0.15)}
    answer = reference.value(option(factors, "a - b", 0, 2, earliest=2, correlations=[["a", "b", rho]]))
    assert_right(answer.option_value, black(100, 95, sqrt(2 * (0.09 + 0.0225 - 0.09 * rho))), 5e-3)


@pytest.mark.parametrize("rho", [-1, 0.5, 1])
def test_bachelier_on_a_spread_of_two_speeds(rho):
    factors = {
        "a": {"process": "brownian", "initial": 50, "drift": 1, "volatility": 10},
        "b": {"process": "ou", "initial": 60, "mean": 40, "speed": 0.5, "volatility": 6},
    }
    answer = reference.value(option(factors, "a - b", 0, 2, 2, earliest=2, correlations=[["a", "b", rho]]))
    variance = 200 + 36 * (1 - exp(-2)) - 2 * rho * 60 * (1 - exp(-1)) / 0.5
    assert_right(answer.option_value, bachelier(12 - 20 * exp(-1), sqrt(variance)), 5e-3)


@pytest.mark.parametrize(
    ("price", "volatility", "years", "printed"),
    [(36, 0.2, 1, 4.478), (40, 0.2, 2, 2.885), (44, 0.4, 1, 3.948)],
)
def test_longstaff_and_schwartz_table_1(price, volatility, years, printed):
    answer = reference.value(option({"x": gbm(price, 0.06, volatility)}, "40 - x", 0.06, years, 50))
    assert answer.option_value.value == pytest.approx(printed, abs=1e-3)


def test_andersen_and_broadie_best_of_two():
    factors = {"a": gbm(100, -0.05, 0.2), "b": gbm(100, -0.05, 0.2)}
    answer = reference.value(option(factors, "max(a, b) - 100", 0.05, 3, 3)).option_value
    assert abs(answer.value - 13.902) <= answer.error + 5e-4 < 0.05


def test_an_american_put():
    # 4.48667 is the limit of fine binomial trees.
    answer = reference.value(option({"x": gbm(36, 0.06, 0.2)}, "40 - x", 0.06, 1, "continuous"))
    assert_right(answer.option_value, 4.48667, 2e-3)


def test_continuous_decisions_where_the_meshes_agree_by_chance():
    project = {
        "capex": 1039, "build_time": 1, "life": 4.3, "discount": {"rate": 0.078, "compounding": "continuous"},
        "revenues": {"sales": "10 * x * exp(-0.02 * t)", "support": "2 * x * a"},
        "costs": {"running": "101 + 0.05 * revenue + 120 * b"},
        "tax": {"rate": 0.326, "losses": "refund", "depreciation": {"years": 2.5}},
    }  # fmt: skip
    factors = {
        "x": {"process": "brownian", "initial": 42.3, "drift": 1.32, "volatility": 10.5},
        "a": {"process": "event", "rate": 0.189},
        "b": {"process": "event", "rate": 0.234},
    }
    config = option(factors, None, log(1.12), 2, "continuous", earliest=1, project=project, params={})
    # 66.1426 is from explicit finite differences of 64,000 steps, with the NPV in closed form.
    assert_right(reference.value(config).option_value, 66.1426)


def test_a_condition_is_a_digital_option():
    config = option({"x": gbm(50, 0, 0.2)}, "10", 0, 1, options={"defer": {"when": "x > 55"}})
    assert_right(reference.value(config).option_value, 10 * norm.cdf(log(50 / 55) / 0.2 - 0.1))


def test_a_reverting_price_is_centred_on_its_curve():
    price = {"process": "log_ou", "expected": "power", "speed": 0.5, "volatility": 0.3}
    series = {"power": {"values": {2027: 50, 2029: 70}, "between": "linear", "after": 0.1}}
    config = plant({"x": price}, {"life": 4, "revenues": {"sales": "x"}}, series=series, start_year=2027)
    assert_right(reference.value(config).npv, 50 / 1.1 + 60 / 1.21 + 70 / 1.331 + 77 / 1.4641)


def test_an_expansion_shares_the_losses():
    # The first year loses 150. Doubled from the second on, the plant pays tax on 200 − 150.
    tax = {"rate": 0.5, "losses": "carry_forward", "depreciation": {"years": 1}}
    project = {"capex": 250, "life": 2, "revenues": {"sales": 100}, "tax": tax}
    config = plant({}, project, options={"expand": {"by": 1, "cost": 10, "when": "age >= 1"}})
    assert_right(reference.value(config).option_value, -250 + 90 / 1.1 + 175 / 1.21)


def test_dixit_and_pindyck_perpetual_deferral():
    config = option({"x": gbm(1, 0, 0.2)}, "x - 1", 0.04, "perpetual")
    assert_right(reference.value(config).option_value, 0.25)
    ((trigger, side),) = reference.boundary(config, "x").crossings
    assert (trigger.value, side) == (pytest.approx(2, rel=1e-6), "above")


def test_the_trigger_with_one_date_left():
    ((trigger, side),) = reference.boundary(option({"x": gbm(100, 0, 0.2)}, "x - 100", 0.1, 1), "x").crossings
    assert side == "above"
    assert trigger.value - 100 == pytest.approx(exp(-0.1) * black(trigger.value, 100, 0.2), rel=1e-4)


def test_a_floor_is_a_strip_of_calls():
    project = {"life": 3, "build_time": 0.4, "revenues": {"sales": "max(x, 45)"}}
    right = sum((45 + black(50, 45, 0.3 * sqrt(t))) / 1.1**t for t in (1.4, 2.4, 3.4))
    assert_right(reference.value(plant({"x": gbm(50, 0, 0.3)}, project)).npv, right)


def test_free_mothballing_is_a_strip_of_calls():
    project = {"life": 3, "timing": "start", "revenues": {"sales": "x - 45"}}
    answer = reference.value(plant({"x": gbm(50, 0, 0.3)}, project, options={"mothball": {}}))
    assert_right(answer.option_value, 5 + sum(black(50, 45, 0.3 * sqrt(t)) / 1.1**t for t in (1, 2)))


def test_a_flow_that_an_event_ends():
    project = {"life": 4.5, "timing": "continuous", "revenues": {"support": "1 - cut"}}
    decay = 0.3 + log(1.1)
    answer = reference.value(plant({"cut": {"process": "event", "rate": 0.3}}, project))
    assert_right(answer.npv, (1 - exp(-4.5 * decay)) / decay)


@pytest.mark.parametrize(
    ("losses", "taxes"), [("refund", (-25, 25)), ("ignore", (0, 25)), ("carry_forward", (0, 0))]
)
def test_the_treatments_of_a_loss(losses, taxes):
    tax = {"rate": 0.5, "losses": losses, "depreciation": {"years": 1}}
    answer = reference.value(plant({}, {"capex": 100, "life": 2, "revenues": {"sales": 50}, "tax": tax}))
    assert_right(answer.npv, -100 + (50 - taxes[0]) / 1.1 + (50 - taxes[1]) / 1.21)
