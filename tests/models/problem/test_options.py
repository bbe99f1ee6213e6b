"""Options against a direct recursion over the whole tree, which shares nothing with the engines."""

import math
from functools import cache
from itertools import combinations

import pytest

import roval
from tests.problems import assert_within_error, binomial, black, gbm, option, project

UP, DOWN, CHANCE, DISCOUNT, LIFE, HORIZON, CAPEX = 1.35, 0.7, 0.48, math.exp(-0.06), 4, 3, 22
OFFERS = {
    "defer": {},
    "stages": [
        {"name": "survey", "cost": 1, "duration": 1, "success": 0.8},
        {"name": "permit", "cost": "0.05 * p"},
    ],
    "abandon": {"salvage": "9 - 2 * age"},
    "expand": {"by": 0.5, "cost": 9},
    "contract": {"by": 0.4, "saving": 4},
    "mothball": {"cost": 0.5, "upkeep": 0.3, "restart_cost": 1},
}


def config_with(names, build_time=0, timing="end"):
    top = {"horizon": {"years": HORIZON}, "options": {name: OFFERS[name] for name in names}}
    return project(
        {"p": binomial(20, UP, DOWN, CHANCE)},
        top=top,
        capex=CAPEX,
        life=LIFE,
        build_time=build_time,
        timing=timing,
        revenues={"sales": "min(p, 45)"},
        costs={"fuel": 14},
    )


def by_recursion(names, build_time=0, timing="end"):
    def next_year(function, price):
        return DISCOUNT * (CHANCE * function(price * UP) + (1 - CHANCE) * function(price * DOWN))

    def hold(since, price, expanded, contracted, idle):
        def cash(p):
            amount = -0.3 if idle else (min(p, 45) - 14) * (1 + 0.5 * expanded) * (1 - 0.4 * contracted)
            return amount * (since >= build_time)

        paid = cash(price) if timing == "start" else next_year(cash, price)
        return paid + next_year(lambda p: running(since + 1, p, expanded, contracted, idle), price)

    @cache
    def running(since, price, expanded=False, contracted=False, idle=False):
        if since == build_time + LIFE:
            return 0
        choices = [hold(since, price, expanded, contracted, idle)]
        choices += [9 - 2 * max(since - build_time, 0)] if "abandon" in names else []
        choices += (
            [hold(since, price, expanded, contracted, not idle) - (1 if idle else 0.5)]
            if "mothball" in names
            else []
        )
        choices += (
            [hold(since, price, True, contracted, idle) - 9]
            if "expand" in names and not expanded and not idle
            else []
        )
        choices += (
            [hold(since, price, expanded, True, idle) + 4]
            if "contract" in names and not contracted and not idle
            else []
        )
        return max(choices)

    def step(stage, t, price):
        if stage == 0:
            return -1 + 0.8 * next_year(lambda p: free(1, t + 1, p), price) if t < HORIZON else -math.inf
        return free(2, t, price) - 0.05 * price if stage == 1 else running(0, price) - CAPEX

    @cache
    def free(stage, t, price):
        return max(
            step(stage, t, price), next_year(lambda p: free(stage, t + 1, p), price) if t < HORIZON else 0
        )

    return (free if "defer" in names else step)(0 if "stages" in names else 2, 0, 20)


@pytest.mark.parametrize(
    "names", [names for count in range(7) for names in combinations(OFFERS, count)], ids="+".join
)
def test_every_combination_on_the_lattice(names):
    assert roval.value(config_with(names), engine="lattice").option_value == pytest.approx(
        by_recursion(names), rel=1e-11
    )


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
@pytest.mark.parametrize(("build_time", "timing"), [(0, "end"), (1, "end"), (0, "start"), (2, "start")])
def test_all_options_together(engine, build_time, timing):
    result = roval.value(
        config_with(OFFERS, build_time, timing), overrides={"engine.paths": 20_000}, engine=engine
    )
    assert_within_error(result, by_recursion(OFFERS, build_time, timing), slack=1e-9)


def test_each_options_worth_alone_and_given_the_others():
    names = ("abandon", "expand", "mothball")
    result, whole, plain = roval.value(config_with(names)), by_recursion(names), by_recursion(())
    for name in names:
        worth = result.options[name]
        assert worth.alone == pytest.approx(by_recursion([name]) - plain)
        assert worth.given_others == pytest.approx(whole - by_recursion(set(names) - {name}))
    assert result.flexibility_value == result.interaction.together == pytest.approx(whole - plain)
    assert result.interaction.overstatement == pytest.approx(
        sum(by_recursion([name]) - plain for name in names) - (whole - plain)
    )


def test_npv_of_stages_is_the_plan_without_a_pause():
    growth = CHANCE * UP + (1 - CHANCE) * DOWN
    config = config_with(["stages"])
    result = roval.value(config, overrides={"project.revenues.sales": "p"})
    plant = sum(DISCOUNT**age * (20 * growth ** (1 + age) - 14) for age in range(1, LIFE + 1)) - CAPEX
    assert result.npv == pytest.approx(-1 + 0.8 * DISCOUNT * (plant - 0.05 * 20 * growth))
    assert sum(result.cashflows.column("present_value")) == pytest.approx(result.npv)


@pytest.mark.parametrize("duration", [0, 1, 2])
def test_a_failed_stage_may_be_tried_again_once_it_has_ended(duration):
    stage = {"name": "permit", "cost": 1, "duration": duration, "success": 0.4, "retry": True}
    result = roval.value(option("10", {}, 0.06, 4, options={"stages": [stage]}))
    tries = range(0, 5 - duration, max(duration, 1))
    assert result.option_value == pytest.approx(
        sum(0.6**n * DISCOUNT**t * (4 * DISCOUNT**duration - 1) for n, t in enumerate(tries))
    )
    assert result.actions["invest"].probability == pytest.approx(1 - 0.6 ** len(tries))


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
def test_free_mothballing_is_a_strip_of_calls_on_next_years_margin(engine):
    top = {"options": {"mothball": {}}}
    result = roval.value(
        project({"p": gbm(50, 0, 0.3)}, top=top, life=8, revenues={"sales": "p"}, costs={"fuel": 48}),
        engine=engine,
    )
    assert_within_error(result, sum(DISCOUNT**t * black(50, 48, 0.3 * math.sqrt(t - 1)) for t in range(1, 9)))


@pytest.mark.parametrize("per_year", [1, 4, "continuous"])
def test_abandoning_a_declining_flow_when_it_turns_negative(per_year):
    top = {"horizon": {"decisions_per_year": per_year}, "options": {"abandon": {}}}
    result = roval.value(project({}, top=top, life=10, timing="continuous", revenues={"net": "6 - age"}))
    assert_within_error(result, 6 / 0.06 - (1 - math.exp(-0.36)) / 0.06**2, slack=1e-8)
    assert result.timing.most_likely == pytest.approx(
        6, abs=0.1 if per_year == "continuous" else 1e-9
    )  # its last dates are 0.1 apart


def test_operating_options_use_the_projects_own_discount_rate():
    top = {"horizon": {"years": 2}, "options": {"defer": {"earliest": 2}, "expand": {"by": 1, "cost": 5}}}
    config = project(
        {}, top=top, life=3, discount={"rate": 0.2, "compounding": "annual"}, revenues={"sales": 10}
    )
    assert roval.value(config).option_value == pytest.approx(
        DISCOUNT**2 * (2 * sum(10 / 1.2**t for t in (1, 2, 3)) - 5)
    )


def test_a_locked_in_price_is_remembered_in_operation():
    """Half the output is sold at the price on the day of investment, which also sets the salvage."""

    def next_year(function, price):
        return DISCOUNT * (CHANCE * function(price * UP) + (1 - CHANCE) * function(price * DOWN))

    def running(age, price, locked):
        if age == LIFE:
            return 0
        hold = next_year(lambda p: (p + locked) / 2 - 14 + running(age + 1, p, locked), price)
        return max(hold, 0.4 * (12 + 0.3 * locked))

    def waiting(t, price):
        later = next_year(lambda p: waiting(t + 1, p), price) if t < HORIZON else 0
        return max(running(0, price, price) - 12 - 0.3 * price, later)

    overrides = {"project.revenues.sales": "(p + at_start(p)) / 2", "project.capex": "12 + 0.3 * p"}
    overrides |= {"options.abandon.salvage": "0.4 * capex", "engine.paths": 20_000}
    result = roval.value(config_with(["defer", "abandon"]), overrides=overrides, bounds=True)
    assert_within_error(result, waiting(0, 20), slack=1e-9)
    assert result.upper_bound == pytest.approx(waiting(0, 20), abs=4 * result.upper_error + 1e-9)
    assert result.options["abandon"].given_others > 0.01


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"project.revenues.sales": "at_start(p)", "engine.method": "lattice"}, "locked in.*Use lsm"),
        ({"options.defer.payoff": "0.01 * npv"}, "added to the payoff in full"),
        ({"options.defer.payoff": "min(npv, 10)"}, "added to the payoff in full"),
        ({"choices.size": {"min": 1, "max": 2}, "project.revenues.sales": "size * p"}, "List its values"),
    ],
)
def test_operating_options_refuse_what_depends_on_the_past(overrides, cause):
    with pytest.raises(roval.RefusedError, match=cause):
        roval.value(config_with(["defer", "abandon"]), overrides=overrides)


@pytest.mark.parametrize("names", [["abandon"], ["stages", "expand"]])
def test_a_project_that_cannot_wait_has_its_trigger_where_it_is_worth_nothing(names):
    trigger = roval.value(config_with(names), overrides={"project.capex": 30}).thresholds["p"].trigger
    at_trigger = roval.value(
        config_with(names), overrides={"project.capex": 30, "factors.p.initial": trigger}
    )
    assert at_trigger.option_value == pytest.approx(0, abs=1e-5)


def test_a_certain_npv_of_zero_is_not_worth_waiting_for():
    assert roval.value(option("p - 3.3", {"p": gbm(3.3, 0, 0)}, 0.05, 5)).decision == "reject"


def test_a_start_that_cannot_wait_has_no_boundary():
    assert {point.action for point in roval.value(config_with(["abandon"])).boundary} == {"abandon"}
