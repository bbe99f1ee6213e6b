"""Present values against closed forms, worked tables and brute-force simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate

import roval
from roval.models.case import load
from roval.models.problem.model import Model
from tests.problems import (
    assert_within_error,
    bachelier,
    binomial,
    black,
    gbm,
    normal_cdf,
    ou_moments,
    project,
    reverting,
)

YEARS = range(1, 11)
PRICE = gbm(50, 0.01, 0.3)


def discounted(amount, times=YEARS):
    return sum(math.exp(-0.06 * t) * amount(t) for t in times)


def call(t, strike, price=50):
    return black(price * math.exp(0.01 * t), strike, 0.3 * math.sqrt(t))


def assert_npv(config, exact, accuracy):
    """The NPV is as accurate as stated, its error says so, and the cash-flow table adds up to it."""
    result = roval.value(config)
    assert result.npv == pytest.approx(exact, rel=accuracy)
    assert abs(result.npv - exact) <= 4 * result.error + 1e-8 * abs(exact)
    table = result.cashflows
    rebuilt = sum(
        net * factor for net, factor in zip(table.column("net"), table.column("discount_factor"), strict=True)
    )
    assert rebuilt == pytest.approx(result.npv, rel=1e-9)
    return result


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("max(p, 45)", lambda t: 45 + call(t, 45)),
        ("min(max(p, 40), 70)", lambda t: 40 + call(t, 40) - call(t, 70)),
        ("curve(p, [[40, 0], [70, 30]])", lambda t: call(t, 40) - call(t, 70)),
        ("where(p > 45, p - 45, 0) * 1.02 ** t", lambda t: call(t, 45) * 1.02**t),
        ("max(p, 0.9 * at_start(p))", lambda t: 45 + call(t, 45)),
    ],
)
def test_floors_and_caps_are_strips_of_black_calls(formula, expected):
    assert_npv(project({"p": PRICE}, life=10, revenues={"sales": formula}), discounted(expected), 1e-6)


def test_continuous_floor_is_the_integral_of_black_calls():
    exact = integrate.quad(lambda t: math.exp(-0.06 * t) * (50 + call(t, 50)), 0, 7.3)[0]
    assert_npv(
        project({"p": PRICE}, life=7.3, timing="continuous", revenues={"sales": "max(p, 50)"}), exact, 1e-6
    )


def test_continuous_flow_respects_a_break_inside_a_year():
    config = project(
        {},
        life=6,
        build_time=0.25,
        timing="continuous",
        revenues={"sales": "where(t < 2.6, 10, 0) + where(age <= 4.5, 1, 0)"},
    )
    assert_npv(
        config,
        (10 * (math.exp(-0.015) - math.exp(-0.156)) + math.exp(-0.015) - math.exp(-0.285)) / 0.06,
        1e-12,
    )


@pytest.mark.parametrize("rho", [-0.8, 0, 0.5])
def test_price_times_output_is_the_lognormal_product(rho):
    config = project(
        {"p": PRICE, "q": gbm(2, -0.02, 0.15)},
        life=10,
        revenues={"sales": "p * q"},
        top={"correlations": [["p", "q", rho]]},
    )
    assert (
        assert_npv(config, discounted(lambda t: 100 * math.exp((rho * 0.045 - 0.01) * t)), 1e-12).error == 0
    )


def test_floored_price_times_correlated_output():
    """Weighting by the output shifts the price's drift by their covariance."""
    config = project(
        {"p": PRICE, "q": gbm(2, 0, 0.15)},
        life=10,
        revenues={"sales": "max(p, 45) * q"},
        top={"correlations": [["p", "q", -0.6]]},
    )
    assert_npv(config, discounted(lambda t: 2 * (45 + call(t, 45, 50 * math.exp(-0.027 * t)))), 1e-5)


def test_closed_forms_agree_with_integrating_the_same_formula():
    """`min(x, 1e99)` hides the structure, so the second value comes from quadrature."""
    factors = {
        "p": reverting("log_ou", 60, 45, 0.7, 0.4),
        "x": reverting("ou", 1, 0.2, 0.3, 0.3),
        "y": {"process": "brownian", "initial": 0.1, "drift": 0.02, "volatility": 0.1},
        "b": binomial(1, 1.2, 0.9, 0.4),
        "e": {"process": "event", "rate": 0.2},
    }
    top = {"correlations": [["p", "x", 0.5], ["x", "y", -0.4]]}
    for formula in (
        "exp(x + 2 * y) * (1 - e)",
        "sqrt(p) * x * (y + 3) / b",
        "(x - 2 * y) ** 2 + where(e, p ** 2, 3)",
    ):
        closed, hidden = (
            roval.value(project(factors, life=3, top=top, revenues={"r": f}))
            for f in (formula, f"min({formula}, 1e99)")
        )
        assert closed.error == 0
        assert closed.npv == pytest.approx(hidden.npv, rel=1e-6)


def test_subsidy_survives_at_the_events_rate():
    config = project(
        {"cut": {"process": "event", "rate": 0.15}}, life=10, revenues={"subsidy": "8 * (1 - cut)"}
    )
    assert_npv(config, discounted(lambda t: 8 * math.exp(-0.15 * t)), 1e-12)


def test_ignored_losses_are_a_strip_of_bachelier_calls():
    def after_tax(t):
        mean, deviation = ou_moments(30, 45, 0.5, 20, t)
        return mean - 35 - 0.3 * bachelier(mean - 35 - 4, deviation)

    tax = {"rate": 0.3, "losses": "ignore", "depreciation": {"years": 10}}
    config = project(
        {"p": reverting("ou", 30, 45, 0.5, 20)},
        capex=40,
        life=10,
        revenues={"sales": "p"},
        costs={"fuel": 35},
        tax=tax,
    )
    result = roval.value(config)
    assert result.npv + 40 == pytest.approx(discounted(after_tax), rel=1e-6)


def test_floor_on_a_binomial_tree_is_exact():
    def expected(t):
        return sum(
            math.comb(t, k) * 0.4 ** (t - k) * 0.6**k * max(10 * 1.3 ** (t - k) * 0.8**k, 9)
            for k in range(t + 1)
        )

    assert_npv(
        project({"q": binomial(10, 1.3, 0.8, 0.4)}, life=10, revenues={"sales": "max(q, 9)"}),
        discounted(expected),
        1e-12,
    )


@pytest.mark.parametrize(
    ("losses", "taxes"),
    [
        ("refund", [-10, -2.5, 7.5, 20, 20]),
        ("ignore", [0, 0, 7.5, 20, 20]),
        ("carry_forward", [0, 0, 0, 15, 20]),
    ],
)
def test_tax_follows_a_worked_table(losses, taxes):
    """Profits of 10, 20, 50, 80, 80 less depreciation of 50, 30, 20 leave −40, −10, 30, 80, 80 to tax."""
    tax = {"rate": "25%", "losses": losses, "depreciation": {"schedule": ["50%", "30%", "20%"]}}
    config = project(
        {}, capex=100, life=5, revenues={"sales": "curve(age, [[1, 10], [2, 20], [4, 80]])"}, tax=tax
    )
    result = assert_npv(
        config, discounted(lambda t: [10, 20, 50, 80, 80][t - 1] - taxes[t - 1], range(1, 6)) - 100, 1e-12
    )
    assert result.cashflows.column("tax")[1:] == pytest.approx(taxes)


@pytest.mark.parametrize(
    ("years", "life", "deducted"),
    [(4, 6, [25] * 4 + [0, 0]), (2.5, 4, [40, 40, 20, 0]), (2.5, 2.5, [40, 40, 20]), (5, 2.5, [20, 20, 10])],
)
def test_straight_line_depreciation_counts_fractions_once(years, life, deducted):
    tax = {"rate": 0.3, "losses": "refund", "depreciation": {"years": years}}
    assert roval.value(project({}, capex=100, life=life, tax=tax)).cashflows.column("depreciation")[
        1:
    ] == pytest.approx(deducted)


def brute_force_carry_forward(start_prices, random):
    prices, balance, total = start_prices.copy(), 0.0, -100.0
    for t in YEARS:
        prices *= np.exp(0.01 - 0.045 + 0.3 * random.standard_normal(prices.shape))
        taxable = prices - 35 - 20 * (t <= 5)
        used = np.minimum(balance, np.maximum(taxable, 0))
        balance = balance - used + np.maximum(-taxable, 0)
        total += math.exp(-0.06 * t) * (prices - 35 - 0.3 * (np.maximum(taxable, 0) - used))
    return total


CARRIED = {
    "capex": 100,
    "life": 10,
    "revenues": {"sales": "p"},
    "costs": {"fuel": 35},
    "tax": {"rate": 0.3, "losses": "carry_forward", "depreciation": {"years": 5}},
}


def test_carry_forward_matches_brute_force():
    totals = brute_force_carry_forward(np.full(2_000_000, 50.0), np.random.default_rng(0))
    result = roval.value(project({"p": PRICE}, **CARRIED))
    assert result.npv == pytest.approx(
        totals.mean(), abs=4 * math.hypot(totals.std() / 2_000_000**0.5, result.error)
    )
    assert 0 < result.error < 0.1


@pytest.mark.parametrize("engine", ["lattice", "monte_carlo"])
def test_deferred_carry_forward_matches_brute_force(engine):
    """Invest in two years if the price is above the break-even, which is all that the option can do."""
    top = {"horizon": {"years": 2}, "options": {"defer": {"earliest": 2}}}
    result = roval.value(project({"p": PRICE}, top=top, **CARRIED), engine=engine)
    random = np.random.default_rng(0)
    prices = 50 * np.exp(0.02 - 0.09 + 0.3 * 2**0.5 * random.standard_normal(2_000_000))
    totals = (
        math.exp(-0.12)
        * brute_force_carry_forward(prices, random)
        * (prices > result.thresholds["p"].break_even)
    )
    assert_within_error(result, totals.mean(), slack=4 * totals.std() / 2_000_000**0.5)


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_tabulated_floor_gives_the_right_deferral(engine, count):
    """A product of GBMs is a GBM, so every count of factors has the same one-dimensional answer."""

    def npv(price):
        return discounted(lambda t: 45 + call(t, 45, price)) - 450

    def weighted(z):
        return (
            max(npv(50 * math.exp(0.03 - 0.135 + 0.3 * 3**0.5 * z)), 0) * math.exp(-z * z / 2) / math.tau**0.5
        )

    factors = {name: gbm(50 ** (1 / count), 0.01 / count, 0.3 / count**0.5) for name in "abc"[:count]}
    top = {"horizon": {"years": 3}, "options": {"defer": {"earliest": 3}}, "engine": {"paths": 200_000}}
    result = roval.value(
        project(factors, top=top, capex=450, life=10, revenues={"sales": f"max({' * '.join(factors)}, 45)"}),
        engine=engine,
    )
    exact = math.exp(-0.18) * integrate.quad(weighted, -9, 9, limit=200)[0]
    assert_within_error(result, exact)
    assert result.error < 5e-3 * exact


def test_floor_on_five_factors_is_simulated_and_says_its_error():
    one = {"p": gbm(50, 0, 0.1 * 5**0.5)}
    five = {name: gbm(50**0.2, 0, 0.1) for name in "abcde"}
    top = {"horizon": {"years": 3}, "options": {"defer": {}}}
    exact, simulated = (
        roval.value(project(f, top=top, capex=420, life=10, revenues={"sales": f"max({' * '.join(f)}, 45)"}))
        for f in (one, five)
    )
    assert_within_error(simulated, exact.option_value)
    assert simulated.error < 0.05 * exact.option_value


@pytest.mark.parametrize("top", [{}, {"horizon": {"years": 2}, "options": {"defer": {}}}])
@pytest.mark.parametrize("formula", ["log(x)", "1 / (age - 3)", "where(sqrt(x) > 1, 1, 0)"])
def test_an_undefined_cash_flow_is_named(formula, top):
    with pytest.raises(roval.InputError, match=r"project.costs.odd: the formula is (NaN|infinite)"):
        roval.value(
            project(
                {"x": reverting("ou", 1, 1, 1, 1)},
                life=5,
                top=top,
                revenues={"fine": "x"},
                costs={"odd": formula},
            )
        )


def brute_force_npv(price):
    return brute_force_carry_forward(np.full(200_000, price), np.random.default_rng(0)).mean()


def test_perpetual_carry_forward_matches_brute_force():
    """Investing at the trigger is worth its NPV, discounted by (price / trigger)^β."""
    result = roval.value(
        project({"p": PRICE}, top={"horizon": {"years": "perpetual"}, "options": {"defer": {}}}, **CARRIED)
    )
    trigger, beta = result.thresholds["p"].trigger, max(np.roots([0.045, 0.01 - 0.045, -0.06]))
    exact, *others = (brute_force_npv(x) * (50 / x) ** beta for x in (trigger, 0.9 * trigger, 1.1 * trigger))
    assert exact > max(others)
    assert result.option_value == pytest.approx(exact, rel=0.005)  # the brute force is good to about 0.15%


def test_carry_forward_with_a_choice_breaks_even_where_each_unit_does():
    lines = CARRIED | {"capex": "100 * k", "revenues": {"sales": "k * p"}, "costs": {"fuel": "35 * k"}}
    top = {"horizon": {"years": 3}, "options": {"defer": {}}, "choices": {"k": {"min": 0.5, "max": 5}}}
    break_even = roval.value(project({"p": PRICE}, top=top, **lines)).thresholds["p"].break_even
    assert brute_force_npv(0.99 * break_even) < 0 < brute_force_npv(1.01 * break_even)


def test_error_covers_a_jump_in_two_factors():
    config = project(
        {"p": PRICE, "g": gbm(30, 0.02, 0.25)}, life=10, revenues={"sales": "where(p > g, 30, 0)"}
    )
    exact = discounted(lambda t: 30 * normal_cdf((math.log(5 / 3) - 0.02375 * t) / math.sqrt(0.1525 * t)))
    assert_within_error(roval.value(config), exact, errors=2)


@pytest.mark.parametrize("rate", ["25 * p / 50", "0.2 + 25 * reform"])
def test_a_tax_rate_that_reads_a_factor_is_held_to_0_to_1(rate):
    factors = {"p": gbm(50, 0, 0.2), "reform": {"process": "event", "rate": 0.1}}
    config = project(factors, life=3, revenues={"sales": "p"}, tax={"rate": rate, "losses": "refund"})
    with pytest.raises(roval.InputError, match=r"project.tax.rate: must stay from 0 to 1"):
        roval.value(config)


@pytest.mark.parametrize("payments", [1, 12])
def test_a_table_on_one_reverting_factor_is_a_strip_of_bachelier_calls(payments):
    """Monthly steps spread and then revert; yearly ones are too wide for that."""
    lines = {"life": 3, "payments_per_year": payments, "revenues": {"sales": "max(p - 45 * 1.02 ** t, 0)"}}
    config = project({"p": reverting("ou", 50, 40, 0.8, 12)}, **lines)
    config |= {"horizon": {"years": 2}, "options": {"defer": {}}}
    prices, lags = np.array([20.0, 44.0, 75.0]), np.arange(1, 3 * payments + 1) / payments

    def floor(price, lag):
        mean, deviation = ou_moments(price, 40, 0.8, 12, lag)
        return bachelier(mean - 45 * 1.02 ** (1.5 + lag), deviation) / payments

    exact = [discounted(lambda lag, price=price: floor(price, lag), lags) for price in prices]
    tabled = Model((case := load(config)).plan, case.config.engine).payoffs.project(()).pv(1.5, {"p": prices})
    assert tabled == pytest.approx(exact, abs=1e-3)


def test_carried_losses_on_a_tree_are_a_function_of_the_level_alone():
    """Against all eight paths of three moves. A search for a trigger asks for other levels beside it."""
    tax = {"rate": 0.4, "losses": "carry_forward"}
    config = project({"p": binomial(50, 1.3, 0.7, 0.5)}, 0, life=3, revenues={"margin": "p - 52"}, tax=tax)
    config |= {"horizon": {"years": 1}, "options": {"defer": {}}}
    exact = 0.0
    for moves in itertools.product((1.3, 0.7), repeat=3):
        balance = 0.0
        for profit in 55 * np.cumprod(moves) - 52:
            exact += (profit - 0.4 * max(profit - balance, 0)) / 8
            balance = max(balance - profit, 0)
    pv = Model((case := load(config)).plan, case.config.engine).payoffs.project(()).pv
    alone, among = pv(1.0, {"p": np.array([55.0])})[0], pv(1.0, {"p": np.array([30.0, 55.0, 70.0])})[1]
    assert alone == pytest.approx(among, rel=1e-12)
    assert alone == pytest.approx(exact, abs=0.25)  # four standard errors of its 8,192 paths
