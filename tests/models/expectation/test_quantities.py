"""Unknown quantities, against closed forms and sums worked out by hand."""

import math

import pytest
from scipy import stats

import roval
from tests.problems import assert_within_error, bachelier, black, continuous, gbm, option, project

WIND = {"process": "normal", "mean": 1, "sd": 0.12}
COIN = {"process": "discrete", "values": [0.5, 1.5], "probabilities": [0.5, 0.5]}
LAWS = [
    (WIND, stats.norm(1, 0.12)),
    ({"process": "lognormal", "mean": 1, "sd": 0.3}, stats.lognorm(math.log(1.09) ** 0.5, scale=1.09**-0.5)),
    ({"process": "triangular", "low": 0.7, "likeliest": 0.9, "high": 1.5}, stats.triang(0.25, 0.7, 0.8)),
]
FEW = {"engine.paths": 20_000}


def surveyed(law, payoff="100 * wind - 98", factors=None, rate=0, years=1, **stage):
    config = option(payoff, {"wind": law | {"known_after": "survey"}} | (factors or {}), rate, years)
    config["options"]["stages"] = [{"name": "survey", "cost": 1, "optional": True} | stage]
    return config


def assert_lives_agree(config, expected, **settings):
    risk = roval.risk(config, overrides=FEW, **settings)
    assert risk.flexible.mean == pytest.approx(expected, abs=4 * risk.flexible.error + 1e-9)
    assert not [warning for warning in risk.warnings if ".mean" in warning]
    return risk


@pytest.mark.parametrize(("law", "same"), LAWS)
def test_each_law_against_scipys(law, same):
    result = roval.value(surveyed(law))
    exact = same.expect(lambda wind: 100 * wind - 98, lb=0.98) - 1
    assert_within_error(result, exact, errors=1, slack=1e-6)
    assert result.error < 2e-3
    assert result.npv == pytest.approx(100 * same.mean() - 98)
    assert roval.value(project({"wind": law}, 0, life=1, revenues={"a": "wind ** 3"})).npv == pytest.approx(
        same.moment(3), rel=1e-4
    )
    outcomes = assert_lives_agree(surveyed(law), exact).committed
    assert outcomes.percentiles["p10"] == pytest.approx(100 * same.ppf(0.1) - 98, abs=0.6)


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
@pytest.mark.parametrize("cost", [1, 5])
def test_what_a_survey_is_worth(engine, cost):
    """Bachelier's formula, against building blind for 2."""
    stage = roval.value(surveyed(WIND, cost=cost), engine=engine).stages["survey"]
    assert stage.most_worth_paying == pytest.approx(bachelier(2, 12) - 2, abs=1e-3)
    assert stage.gain == pytest.approx(max(bachelier(2, 12) - 2 - cost, 0), abs=1e-3)
    assert stage.worth_its_cost == (cost == 1)


@pytest.mark.parametrize("engine", ["lattice", "lsm", "monte_carlo", "analytic"])
@pytest.mark.parametrize(("amount", "mean"), [("q", 1), ("q ** 2", 1.25), ("min(q, 1)", 0.75)])
def test_no_engine_lets_the_investment_see_a_quantity(engine, amount, mean):
    """The value is that of the same config with the mean in its place."""

    def config(factor, factors):
        years = "perpetual" if engine == "analytic" else 2
        factors = {"p": gbm(100, 0, 0.2)} | factors
        return option(f"p * {factor} - 110", factors, 0.05, years, european=engine == "monte_carlo")

    blind, plain = config(amount, {"q": COIN}), config(mean, {})
    expected = roval.value(plain, overrides=FEW, engine=engine).option_value
    assert roval.value(blind, overrides=FEW, engine=engine).option_value == pytest.approx(expected, rel=1e-4)
    risk = roval.risk(blind, overrides={"engine.paths": 4000}, engine=engine)
    assert risk.flexible.mean == pytest.approx(expected, abs=4 * risk.flexible.error)


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
def test_a_stage_reveals_only_once_it_has_ended(engine):
    """Black's formula for each outcome. The survey is paid on the last date that leaves it time."""
    config = surveyed(COIN, "p * wind - 100", {"p": gbm(100, 0.05, 0.2)}, 0.05, 2, duration=2)
    config["options"]["defer"] = {"earliest": 2}
    calls = [black(100 * wind * math.exp(0.1), 100, 0.2 * 2**0.5) for wind in COIN["values"]]
    exact = math.exp(-0.1) * sum(calls) / 2 - 1
    assert_within_error(roval.value(config, engine=engine), exact, slack=1e-6)
    assert_lives_agree(config, exact, engine=engine)
    config["params"]["npv"] = "(p * wind - 100) * (t < 2)"  # it would pay only while the survey is under way
    config["options"]["defer"] = {}
    blind = black(100 * math.exp(0.05), 100, 0.2) * math.exp(-0.05)
    assert_within_error(roval.value(config, engine=engine), blind, slack=1e-6)


def test_a_choice_is_made_on_what_is_known():
    """size · q − size² / 2 is best at size = E[q], where it is E[q]² / 2."""
    config = surveyed(COIN, "size * wind - size ** 2 / 2", cost=0.1) | {
        "choices": {"size": {"min": 0, "max": 3}}
    }
    result = roval.value(config)
    assert (result.npv, result.option_value) == pytest.approx((0.5, 1.25 / 2 - 0.1))
    risk = assert_lives_agree(config, 0.525)
    assert (risk.committed.percentiles["p1"], risk.committed.percentiles["p99"]) == pytest.approx(
        (0, 1), abs=1e-6
    )


def test_a_limited_liability_does_not_see_the_capex():
    top = {"horizon": {"years": 1}, "options": {"defer": {"payoff": "max(npv, 0)"}}}
    config = project({"q": COIN}, 0, top=top, capex="100 * q", life=1, revenues={"a": 110})
    assert roval.value(config).option_value == pytest.approx(10)
    assert assert_lives_agree(config, 10).flexible.sd == pytest.approx(50, rel=1e-3)


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
@pytest.mark.parametrize(("drawn", "exact"), [("once", 0.5 * 3 * 60 - 50), ("yearly", 3 * 10 - 50)])
def test_operation_sees_what_is_drawn_once_and_never_what_is_yearly(engine, drawn, exact):
    """A year earns 60 or loses 40."""
    top = {"options": {"abandon": {}}}
    config = project(
        {"q": COIN | {"drawn": drawn}}, 0, top=top, capex=50, life=3, revenues={"a": "100 * q - 90"}
    )
    assert roval.value(config, engine=engine).option_value == pytest.approx(exact)
    plan = assert_lives_agree(config, exact, engine=engine).committed
    assert plan.sd == pytest.approx(150 if drawn == "once" else 50 * 3**0.5, rel=0.02)


def test_a_yearly_draw_holds_for_all_the_years_payments():
    config = project({"q": WIND | {"drawn": "yearly"}}, 0, life=4, payments_per_year=12, revenues={"a": "q"})
    assert assert_lives_agree(config, 4).committed.sd == pytest.approx(0.12 * 2, rel=0.02)


@pytest.mark.parametrize(("drawn", "tax"), [("once", 0.5 * 120), ("yearly", (120 + 60 + 20 + 0) / 4)])
def test_losses_are_carried_along_each_outcome(drawn, tax):
    """Two years that earn 60 or lose 40: a loss first leaves 20 of the next profit to tax."""
    lines = {"life": 2, "revenues": {"a": "100 * q - 90"}, "tax": {"rate": 0.5, "losses": "carry_forward"}}
    config = project({"q": COIN | {"drawn": drawn}}, 0, **lines)
    assert_within_error(roval.value(config), 20 - tax / 2, slack=1e-9)
    assert_lives_agree(config, 20 - tax / 2)


def test_two_quantities_and_two_optional_stages():
    """Of a + b − 2.2, only both high pays, 0.8. After a is high, b is worth testing for under 0.1."""
    factors = {name: COIN | {"known_after": f"test_{name}"} for name in "ab"}
    config = option("a + b - 2.2", factors, 0, 1)
    config["options"]["stages"] = [{"name": f"test_{name}", "cost": 0.04, "optional": True} for name in "ab"]
    result = roval.value(config)
    assert result.option_value == pytest.approx(0.5 * (0.4 - 0.04) - 0.04)
    assert result.actions["test_b"].probability == pytest.approx(0.5)
    assert result.stages["test_b"].gain == pytest.approx(0.14 - 0.11)
    assert_lives_agree(config, 0.14)


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
def test_an_action_reveals_on_success_and_for_later_dates(engine):
    """Drill today, with one more try; develop a year after, if the field is large."""
    actions = {
        "drill": {"from": "idle", "to": "drilled", "cost": 1, "success": 0.5},
        "develop": {"from": "drilled", "to": "done", "payoff": "100 * q - 90"},
    }
    config = {
        "factors": {"q": COIN | {"known_after": "drill"}},
        "discount": continuous(0),
        "horizon": {"years": 2},
        "decisions": {"start": "idle", "states": {"idle": {}, "drilled": {}, "done": {}}, "actions": actions},
    }
    result = roval.value(config, engine=engine)
    assert result.option_value == pytest.approx(0.75 * 30 - 1.5)
    assert result.states["drilled"] == pytest.approx(30)
    assert result.actions["develop"].probability == pytest.approx(0.375)
    assert assert_lives_agree(config, 21, engine=engine).committed is None


def test_without_defer_an_optional_stage_or_the_investment_comes_today():
    config = surveyed(COIN, "100 * wind - 110", rate=0.1, duration=1, cost=30)
    del config["options"]["defer"], config["horizon"]
    result = roval.value(config)
    assert (result.npv, result.option_value) == pytest.approx((-10, -10))
    cheap = roval.value(config, overrides={"options.stages.survey.cost": 1})
    assert (cheap.option_value, cheap.todays_action) == (pytest.approx(20 * math.exp(-0.1) - 1), "survey")
    # Without the survey it is rejected, so the loss of 10 that it would make is no gain of the survey's.
    assert cheap.stages["survey"].most_worth_paying == pytest.approx(20 * math.exp(-0.1))
    assert cheap.stages["survey"].gain == pytest.approx(cheap.option_value)
    dear = roval.value(config, overrides={"options.stages.survey.cost": 20})
    assert (dear.decision, dear.stages["survey"].worth_its_cost) == ("reject", False)


def test_a_condition_on_time_does_not_wait_for_a_stage_that_is_skipped():
    config = surveyed(COIN, "100 * wind", rate=0.1, years=3, duration=2)
    config["options"]["defer"] = {"when": "t >= 1"}
    result = roval.value(config)
    assert (result.npv, result.option_value) == pytest.approx((100 * math.exp(-0.1),) * 2)


def test_optional_stages_need_not_all_fit():
    """There is time for one test. That of a leaves half a chance of 0.5, and that of b half a chance of 1."""
    factors = {name: COIN | {"known_after": f"test_{name}"} for name in "ab"}
    config = option("a + 2 * b - 3", factors, 0, 1)
    config["options"]["stages"] = [{"name": f"test_{x}", "duration": 1, "optional": True} for x in "ab"]
    result = roval.value(config)
    assert (result.option_value, result.todays_action) == (pytest.approx(0.5), "test_b")
    assert result.stages["test_b"].gain == pytest.approx(0.25)
    with pytest.raises(roval.InputError, match="the stages take 2 years"):
        roval.value(config, overrides={"options.stages.test_a.optional": False})


def test_a_tax_rate_may_be_unknown_with_losses_carried():
    """A loss of 10, then a profit of 30, of which 20 is taxed at a mean of 20%."""
    tax = {"rate": "q / 5", "losses": "carry_forward"}
    config = project({"q": COIN}, 0, life=2, revenues={"a": "40 * age - 50"}, tax=tax)
    assert_within_error(roval.value(config), 16, slack=1e-9)
    assert_lives_agree(config, 16)


@pytest.mark.parametrize("amount", ["log(wind - 0.5)", "t * sqrt(wind - 0.5)"])
def test_a_formula_that_some_outcome_leaves_undefined(amount):
    with pytest.raises(roval.InputError, match=r"params.npv: is not defined at wind = 0\.4"):
        roval.value(surveyed(WIND, amount))


def test_a_guarded_formula_is_valued():
    assert roval.value(surveyed(COIN, "where(wind > 1, sqrt(wind - 1.25), 0)")).npv == pytest.approx(0.25)


def test_a_condition_may_read_what_must_be_known():
    config = surveyed(COIN, "100 * wind", optional=False)
    config["options"]["defer"] = {"when": "wind > 1"}
    assert roval.value(config).option_value == pytest.approx(75 - 1)
    with pytest.raises(roval.RefusedError, match="depends on wind, which may not be known"):
        roval.value(config, overrides={"options.stages.survey.optional": True})


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"factors.wind.known_after": "survy"}, "no stage or action. Did you mean survey"),
        ({"factors.wind.drawn": "yearly"}, "never known ahead"),
        (
            {"factors.wind.known_after": None, "factors.wind.drawn": "yearly"},
            "only, and as it is, in an amount a year",
        ),
        ({"factors.wind": COIN | {"probabilities": [0.5, 0.4]}}, "add up to 0.9"),
        ({"factors.wind": COIN | {"probabilities": [1]}}, "2 values, but 1 probabilities"),
        ({"factors.wind": LAWS[2][0] | {"low": 1}}, "rising order"),
        ({"factors.p": gbm(1, 0, 0.1), "correlations": [["p", "wind", 0.5]]}, "cannot be correlated"),
    ],
)
def test_what_is_wrong_is_refused(overrides, cause):
    with pytest.raises(roval.InputError, match=cause):
        roval.value(surveyed(WIND), overrides=overrides)


@pytest.mark.parametrize(("cost", "gain"), [(2, 0), ("1 + 0.1 * abs(p)", 0), ("p - 40", 0), ("7 - p", 3)])
def test_a_stage_that_reveals_nothing_adds_only_what_it_pays_out(cost, gain):
    """With no discount and a steady price, waiting is free, and the project is worth 5."""
    price = 50 if cost == "p - 40" else 10
    config = option(f"p - {price - 5}", {"p": gbm(price, 0, 0)}, 0, 2)
    config["options"]["stages"] = [{"name": "study", "cost": cost, "optional": True, "duration": 1}]
    result = roval.value(config)
    assert (result.option_value, result.stages["study"].gain) == pytest.approx((5 + gain, gain))


def test_outcomes_beyond_a_cap_share_a_table_and_the_others_do_not():
    """By Black's formula: a year's floored price on the lesser of the size and 1.1, bought for 40."""
    sizes = {"process": "discrete", "values": [0.6, 1.2, 1.5], "probabilities": [0.2, 0.3, 0.5]}
    factors = {"p": gbm(50, 0, 0.3), "size": sizes | {"known_after": "survey"}}
    config = project(factors, 0, life=1, capex=40, revenues={"sales": "max(p, 45) * min(size, 1.1)"})
    config["options"] = {"stages": [{"name": "survey", "cost": 1}]}
    floored = 45 + black(50, 45, 0.3)
    assert 0.6 * floored < 40
    assert roval.value(config).option_value == pytest.approx(0.8 * (1.1 * floored - 40) - 1, rel=1e-6)
