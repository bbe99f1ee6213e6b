"""The ways of writing a project lower to one Plan. Expected values are read off the configs by hand."""

import pytest

import roval
from roval.models.case import load
from roval.models.plan.actions import Effect, Forced
from roval.models.plan.lines import Read
from roval.models.plan.route import with_options, without_flexibility
from tests.problems import continuous, gbm

BASE = {"factors": {"price": gbm(10, 0, 0.2)}, "discount": continuous(0.05), "horizon": {"years": 4}}
PROJECT = {
    "capex": 70,
    "life": 10,
    "revenues": {"sales": "price"},
    "costs": {"staff": 1},
    "tax": {"rate": 0.25, "losses": "refund", "credits": {"grant": 2}},
}
STAGES = [
    {"name": "survey", "cost": 1, "optional": True},
    {"name": "permit", "cost": 2, "duration": 1, "success": 0.8},
]


def plan_of(**sections):
    return load(BASE | {"project": PROJECT} | sections).plan


def test_each_line_keeps_its_kind_its_key_and_when_it_is_read():
    assert [(line.name, line.key, line.read) for line in plan_of().asset.lines] == [
        ("capex", "project.capex", Read.AT_START),
        ("revenues.sales", "project.revenues.sales", Read.PER_PAYMENT),
        ("costs.staff", "project.costs.staff", Read.PER_PAYMENT),
        ("credits.grant", "project.tax.credits.grant", Read.PER_PAYMENT),
        ("closure_cost", "project.closure_cost", Read.ON_CLOSING),
    ]


def test_operating_options_become_actions_with_effects():
    options = {"abandon": {}, "mothball": {}, "expand": {"by": 0.5}, "contract": {"by": 0.25}}
    assert {x.name: (x.effect, x.scale) for x in plan_of(options=options).asset.actions} == {
        "abandon": (Effect.CLOSE, 1),
        "mothball": (Effect.PAUSE, 1),
        "restart": (Effect.RESUME, 1),
        "expand": (Effect.RESIZE, 1.5),
        "contract": (Effect.RESIZE, 0.75),
    }


def test_an_optional_stage_may_be_skipped_and_a_failure_stops_the_project():
    actions = {x.name: x for x in plan_of(options={"defer": {}, "stages": STAGES}).actions}
    assert actions["permit"].sources == ["waiting", "after survey"]
    assert actions["invest"].sources == ["after permit"]
    assert actions["permit"].on_failure == "stopped"


def test_the_plan_with_no_flexibility_drops_optional_stages_and_forces_the_rest():
    plan = without_flexibility(plan_of(options={"defer": {}, "stages": STAGES, "abandon": {}}))
    forced = {action.name: [opening.forced for opening in action.openings] for action in plan.actions}
    assert forced == {"permit": [Forced.ON_FIRST_DATE], "invest": [Forced.ALWAYS]}
    assert plan.asset.actions == ()


def test_taking_an_option_away_leaves_the_others():
    plan = with_options(plan_of(options={"defer": {}, "abandon": {}, "mothball": {}}), ["mothball"])
    assert [action.name for action in plan.asset.actions] == ["mothball", "restart"]
    assert not plan.may_defer


def test_stages_and_the_same_steps_as_decisions_have_one_value():
    actions = {
        "permit": STAGES[1] | {"from": "waiting", "to": "ready", "on_failure": "over", "latest": 3},
        "invest": {"from": "ready", "to": "over", "payoff": "npv"},
    }
    del actions["permit"]["name"]
    decisions = {"start": "waiting", "states": {"waiting": {}, "ready": {}, "over": {}}, "actions": actions}
    on_a_tree = BASE | {"project": PROJECT, "engine": {"steps": 8}}
    staged = roval.value(on_a_tree | {"options": {"defer": {}, "stages": STAGES[1:]}})
    assert staged.option_value > 0
    assert roval.value(on_a_tree | {"decisions": decisions}).option_value == pytest.approx(
        staged.option_value
    )
