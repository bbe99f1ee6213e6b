"""Choices against problems whose best choice is known."""

import math

import pytest

import roval
from tests.problems import assert_within_error, black, gbm, option, project

PRICE = {"p": gbm(2, -0.02, 0.2)}
RANGE = {"size": {"min": 0, "max": 1000}}


@pytest.mark.parametrize(
    ("engine", "years", "european"),
    [("lattice", 4, False), ("lsm", 4, False), ("monte_carlo", 4, True), ("analytic", "perpetual", False)],
)
def test_best_size_gives_the_reduced_payoff(engine, years, european):
    """size · p − size² / 2 peaks at size = p, where it is p² / 2."""
    settings = {"engine": {"method": engine, "paths": 10_000}, "european": european}
    chosen = roval.value(
        option("size * p - size ** 2 / 2 - 1.5", PRICE, 0.1, years, choices=RANGE, **settings)
    )
    reduced = roval.value(option("p ** 2 / 2 - 1.5", PRICE, 0.1, years, **settings))
    assert_within_error(chosen, reduced.option_value, errors=1, slack=1e-8)
    assert chosen.choices["size"].now == pytest.approx(2)
    assert chosen.choices["size"].at_trigger == pytest.approx(reduced.thresholds["p"].trigger, rel=1e-4)


def test_listed_values_and_two_ranges_together():
    choices = {"a": {"min": -5, "max": 5}, "b": {"min": -5, "max": 5}, "n": {"values": [1, 2, 4]}}
    result = roval.value(
        option("9 - (a - b - 1) ** 2 - (a + b - 3) ** 2 / 20 - (n - 2.4) ** 2", {}, 0.1, 1, choices=choices)
    )
    assert result.option_value == pytest.approx(9 - 0.16)
    assert [choice.now for choice in result.choices.values()] == pytest.approx([2, 1, 2], abs=1e-4)


def test_the_highest_of_two_peaks_wins():
    payoff = "max(3 - abs(x - 1), 4 - abs(x - 8.3))"
    assert roval.value(option(payoff, {}, 0.1, 1, choices={"x": {"min": 0, "max": 10}})).choices[
        "x"
    ].now == pytest.approx(8.3)


@pytest.mark.parametrize("choice", [{"min": 0.5, "max": 4}, {"values": [1, 2, 3]}])
def test_choice_inside_a_non_affine_cash_flow(choice):
    """E[min(demand, size)] is the forward less a call, so the best size is found by search here."""

    def npv(size):
        return sum(math.exp(-0.06 * t) * (2 - black(2, size, 0.3 * t**0.5)) for t in (1, 2, 3)) - size

    best = max(choice.get("values") or [step / 1000 for step in range(500, 4000)], key=npv)
    config = project(
        {"demand": gbm(2, 0, 0.3)},
        top={"choices": {"size": choice}},
        capex="size",
        life=3,
        revenues={"sales": "min(demand, size)"},
    )
    result = roval.value(config)
    assert_within_error(result, npv(best), slack=1e-7)
    assert npv(result.choices["size"].now) >= npv(best) - 4 * result.error - 1e-7


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
def test_listed_size_is_chosen_with_its_operating_options(engine):
    """The larger plant has the lower NPV, but is the better one once it can be abandoned."""

    def value(size):
        top = {"options": {"abandon": {}}, "engine": {"method": engine, "paths": 20_000}}
        top |= {"params": {"size": size}} if size else {"choices": {"size": {"values": [1, 3]}}}
        return roval.value(
            project(
                {"p": gbm(10, 0, 0.5)}, top=top, capex="size", life=6, revenues={"margin": "size * (p - 10)"}
            )
        )

    free, small, large = value(None), value(1), value(3)
    assert free.npv == pytest.approx(small.npv) and small.npv > large.npv
    assert_within_error(free, large.option_value, slack=4 * large.error)
    assert free.choices["size"].now == 3


@pytest.mark.parametrize("test", ["k <= 1", "2 * k < 2"])
def test_the_best_size_may_lie_at_a_tariff_cap(test):
    top = {"choices": {"k": {"min": 0.1, "max": 50}}}
    result = roval.value(
        project({}, top=top, capex="700 * k", life=20, revenues={"sales": f"k * where({test}, 100, 62.5)"})
    )
    assert result.npv == pytest.approx(100 * sum(math.exp(-0.06 * t) for t in range(1, 21)) - 700)
    assert result.choices["k"].now == pytest.approx(1)


def test_a_cash_flow_table_that_cannot_add_up_says_so():
    top = {"choices": RANGE, "horizon": {"years": 2}, "options": {"defer": {"earliest": 2}}}
    result = roval.value(project(PRICE, top=top, capex="size ** 2", life=3, revenues={"sales": "size * p"}))
    assert sum(result.cashflows.column("present_value")) < result.npv
    assert "fix the choices" in result.warnings[0]
