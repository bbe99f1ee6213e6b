"""Ordinary configs that were slow, and the short cuts that make them quick. Times are in the benchmarks."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import roval
from roval.cli.app import app
from roval.models.expectation.period_flow import PeriodFlow
from roval.models.problem.operating import Operations
from roval.models.problem.problem import Graph
from tests.problems import CONFIGS, assert_within_error, best_of, gbm, project, reverting

SLOW = Path(__file__).with_name("slow")


def test_one_factor_with_many_states_goes_to_the_lattice():
    """The value is that of a plain grid, worked out apart from roval."""
    result = roval.value(SLOW / "deferred_flexible_plant.yaml")
    assert result.engine == "lattice"
    assert_within_error(result, 1_026_343, errors=1)


def test_a_lattice_too_large_to_refine_is_passed_over():
    config = best_of(3, 100, horizon={"years": 3, "decisions_per_year": 50})
    assert roval.value(config, overrides={"engine.paths": 500}).engine == "lsm"


@pytest.mark.parametrize("timing", ["start", "end", "continuous"])
@pytest.mark.parametrize(
    ("life", "revenue"), [("4.5 - start", "p * 1.02 ** t"), (2.6, "p * 0.9 ** age"), (2.6, "p")]
)
def test_sharing_between_starts_changes_nothing(monkeypatch, timing, life, revenue):
    options = {"defer": {}, "abandon": {"salvage": 5}, "expand": {"by": 0.5, "cost": 9, "build_time": 0.5}}
    top = {"horizon": {"years": 2, "decisions_per_year": 2}, "options": options, "engine": {"steps": 8}}
    lines = {"capex": 12, "spending": [0.6, 0.4], "build_time": 0.25, "timing": timing, "closure_cost": 1}
    config = project(
        {"p": gbm(20, 0, 0.3)}, top=top, life=life, revenues={"a": revenue}, costs={"b": 14}, **lines
    )
    shared = roval.value(config)
    monkeypatch.setattr(Operations, "joins", lambda *_: None)
    monkeypatch.setattr(PeriodFlow, "_likeness", lambda flow, date: (flow.flow, flow.start, date))
    apart = roval.value(config)
    assert shared.option_value == pytest.approx(apart.option_value, rel=1e-7)
    assert shared.actions["expand"].probability == pytest.approx(apart.actions["expand"].probability)


def test_later_actions_have_the_same_triggers_on_their_own_states(monkeypatch):
    """Against the whole graph, with a set of states for every start."""
    options = {"defer": {}, "abandon": {"salvage": 5}, "contract": {"by": 0.5, "saving": 4}}
    top = {"horizon": {"years": 2, "decisions_per_year": 2}, "options": options}
    lines = {"revenues": {"a": "p * 0.9 ** age"}, "costs": {"b": 14}, "capex": 12, "timing": "continuous"}
    config = project({"p": gbm(20, 0, 0.3)}, top=top, life=3, **lines)
    graph = (pruned := roval.value(config))._valuation.solution.graph
    assert len(graph.later_part.moves) < len(graph.moves) / 2
    triggers = [point.trigger or 0 for point in pruned.boundary]
    monkeypatch.setattr(Graph, "later_part", property(lambda graph: graph))
    whole = [point.trigger or 0 for point in roval.value(config).boundary]
    assert any(whole)
    assert triggers == pytest.approx(whole, rel=1e-3)


def test_the_table_of_a_locked_in_floor_on_three_factors():
    """The other two are independent with a mean of 1, so the revenue is that of the floor alone."""
    top = {"horizon": {"years": 2}, "options": {"defer": {"earliest": 2}}, "engine": {"paths": 1000}}
    price, floor = {"p": reverting("ou", 50, 55, 0.5, 8)}, "max(p, 0.9 * at_start(p))"
    alone = roval.value(project(price, top=top, life=2, revenues={"a": floor}))
    factors = price | {"x": gbm(1, 0, 0.2), "y": gbm(1, 0, 0.1)}
    joint = roval.value(project(factors, top=top, life=2, revenues={"a": f"{floor} * x * y"}))
    assert joint.cashflows.column("revenues.a") == pytest.approx(
        alone.cashflows.column("revenues.a"), rel=1e-4
    )


def test_value_gives_only_the_results_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, names = CONFIGS / "starter.yaml", "npv,thresholds.price.trigger"
    whole, asked = roval.value(path), ["value", str(path), "--results", names]
    trigger = whole.thresholds["price"].trigger
    assert CliRunner().invoke(app, asked).stdout == f"npv {whole.npv}\nthresholds.price.trigger {trigger}\n"
    data = json.loads(CliRunner().invoke(app, [*asked, "--json"]).stdout)
    assert data == {"npv": whole.npv, "thresholds": {"price": {"trigger": trigger}}, "warnings": []}
    data = json.loads(CliRunner().invoke(app, [*asked[:-1], "metrics.irr.0", "--json"]).stdout)
    assert data["metrics"] == {"irr": list(whole.metrics.irr)}
    assert not list(tmp_path.iterdir())
