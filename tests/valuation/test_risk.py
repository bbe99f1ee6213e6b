"""Whole lives, against closed forms and an independent simulation."""

import csv
import json
import math
import tracemalloc

import numpy as np
import pytest
import yaml
from scipy import stats
from typer.testing import CliRunner

import roval
from roval.cli.app import app
from roval.numerics.sample import Sample
from roval.valuation.lives.owners import highest_rates
from tests.problems import CONFIGS, black, gbm, option, project

WAITING = {
    "factors": {"price": gbm(10, 0, 0.2)},
    "discount": {"rate": 0.07, "compounding": "annual"},
    "horizon": {"years": 3},
    "project": {"capex": 100, "life": 10, "revenues": {"sales": "2 * price"}, "costs": {"running": 5}},
    "options": {"defer": {}},
}
# mean, sd, p10, p50, p90, chance of loss, shortfall: from 4 million paths, simulated apart from roval
PRINTED = {
    "committed": (5.354, 53.8, -51.4, -4.9, 74.3, 0.541, -69.6),
    "flexible": (18.664, 49.2, -14.0, 0, 80.0, 0.156, -41.0),
}
FIGURES = (
    "mean",
    "sd",
    "percentiles.p10",
    "percentiles.p50",
    "percentiles.p90",
    "chance_of_loss",
    "shortfall",
)
COIN = {"process": "discrete", "values": [0.5, 1.5], "probabilities": [0.3, 0.7]}
DEBT = {
    "financing": {"equity_rate": 0.1, "debt": {"share": 0.6, "rate": 0.05, "years": 3, "repayment": "level"}}
}


@pytest.mark.parametrize("engine", ["lattice", "lsm"])
def test_what_waiting_does_to_the_downside(engine):
    result = roval.value(WAITING, engine=engine)
    for side, row in PRINTED.items():
        for name, printed in zip(FIGURES, row, strict=True):
            allowed = 4 * result.risk.error_of(f"{side}.{name}") + (
                5e-4 if name == "chance_of_loss" else 0.05
            )
            assert result.get(f"risk.{side}.{name}") == pytest.approx(printed, abs=allowed), (side, name)
    assert result.risk.warnings == ()


def test_a_plain_payoff_is_cash_on_its_date():
    """A European call: lognormal percentiles, and never a loss."""
    config = option("s - 100", {"s": gbm(100, 0.02, 0.3)}, 0.05, 2, european=True)
    risk, price = (
        roval.risk(config, engine="monte_carlo"),
        stats.lognorm(0.3 * 2**0.5, scale=100 * math.exp(-0.05)),
    )
    assert risk.committed.chance_of_loss == pytest.approx(price.cdf(100), abs=0.007)
    assert (risk.flexible.chance_of_loss, risk.flexible.percentiles["p50"]) == (0, 0)
    assert risk.flexible.percentiles["p90"] == pytest.approx(
        (price.ppf(0.9) - 100) * math.exp(-0.1), rel=0.02
    )
    assert risk.flexible.cashflows.column("t") == (0, 1, 2)


def test_a_perpetual_option_pays_its_trigger_less_its_cost():
    """McDonald and Siegel: with β = 2 the trigger is 2 and the value 1/4."""
    config = option("v - 1", {"v": gbm(1, 0, 0.2)}, 0.04, "perpetual")
    flexible = roval.risk(config, overrides={"engine.paths": 5000}).flexible
    assert flexible.mean == pytest.approx(0.25, abs=4 * flexible.error)
    assert flexible.chance_of_loss == 0


def test_with_nothing_uncertain_each_life_is_the_plan():
    lines = {"capex": 100, "spending": [0.5, 0.5], "build_time": 1, "life": 6, "payments_per_year": 4}
    lines |= {"revenues": {"a": "40 - age"}, "closure_cost": 3}
    lines["tax"] = {"rate": 0.3, "losses": "carry_forward", "depreciation": {"years": 2}, "credits": {"c": 1}}
    top = DEBT | {"options": {"stages": [{"name": "permit", "cost": 4, "duration": 1}]}}
    result = roval.value(project({}, top=top, **lines), overrides={"engine.paths": 100})
    plan = result.risk.committed
    assert (plan.mean, plan.sd) == pytest.approx((result.npv, 0), abs=1e-9)
    assert plan.equity_irr["p1"] == pytest.approx(result.financing.equity_irr[-1])
    assert plan.min_dscr["p99"] == pytest.approx(result.financing.min_dscr)


def test_debt_is_served_on_each_path():
    """By hand: 60 is repaid in three level payments, from 25 or 75 a year."""
    config = project({"q": COIN}, top=DEBT, capex=100, life=3, revenues={"a": "50 * q - 5"})
    plan, service = roval.risk(config).committed, 60 * 0.05 / (1 - 1.05**-3)
    assert (plan.min_dscr["p10"], plan.min_dscr["p50"]) == pytest.approx((20 / service, 70 / service))
    assert plan.chance_dscr_below_one == pytest.approx(0.3, abs=0.006)
    assert plan.equity_irr["p10"] == -1
    assert sum((70 - service) / (1 + plan.equity_irr["p50"]) ** t for t in (1, 2, 3)) == pytest.approx(40)


def test_the_highest_rate_is_taken():
    """−1, 2.3, −1.32 has the roots 10% and 20%."""
    flows = np.array([[-1, 2.3, -1.32], [-1, 0, 0.25], [1, 1, 1]]).T
    assert highest_rates(np.arange(3.0), flows) == pytest.approx([0.2, -0.5, math.inf])


def test_a_sample_in_chunks_matches_numpy_on_the_whole():
    values = np.maximum(np.random.default_rng(1).standard_t(5, 200_000), -0.5)
    sample, shares = Sample(values[:20_000]), np.array([0.01, 0.3, 0.5, 0.99])
    for chunk in np.split(values[20_000:], 9):
        sample.add(chunk)
    assert (sample.mean, sample.sd) == pytest.approx((values.mean(), values.std()))
    assert sample.quantiles(shares) == pytest.approx(np.quantile(values, shares), abs=4e-3)
    assert sample.quantiles(shares)[1] == -0.5
    assert sample.lowest(0.5)[0] == pytest.approx(np.sort(values)[:100_000].mean(), abs=1e-6)


def test_memory_does_not_grow_with_the_paths(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    peaks = []
    for paths in (100_000, 800_000):
        result = roval.value(WAITING, overrides={"engine.paths": paths, "project.life": 2})
        tracemalloc.start()
        assert result.risk.paths == paths
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_mean_at_odds_with_the_value_is_a_warning():
    """One step of a textbook tree gives 14.9 for a call that is worth 11.9."""
    config = option("s - 100", {"s": gbm(100, 0, 0.3)}, 0, 1, european=True, engine={"steps": 1})
    (warning,) = (each for each in roval.risk(config).warnings if "flexible.mean" in each)
    assert "but option_value is 14.8" in warning


def test_sweep_and_solve_take_risk_by_name():
    """A lognormal payment a year on falls short of the capex one time in ten at its p10."""
    config = project({"p": gbm(100, 0, 0.2)}, 0, capex=90, life=1, revenues={"a": "p"})
    law, name = stats.lognorm(0.2, scale=100 * math.exp(-0.02)), "risk.committed.chance_of_loss"
    swept = roval.sweep(config, {"project.capex": [80, 100]}, results=[name], jobs=1)
    assert swept.column(name) == pytest.approx(law.cdf([80, 100]), abs=0.007)
    solved = roval.solve(config, "project.capex", name, 0.1)
    assert abs(solved.solution - law.ppf(0.1)) < 4 * solved.error < 1


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wait.yaml").write_text(yaml.safe_dump(WAITING))
    shown = CliRunner().invoke(app, ["risk", "wait.yaml", "--plot", "risk.svg"]).stdout
    assert shown.startswith("Waiting cuts the chance of a loss from 54% to 16%.")
    assert all(f'id="{side}"' in (tmp_path / "risk.svg").read_text(encoding="utf-8") for side in PRINTED)
    data = json.loads(CliRunner().invoke(app, ["risk", "wait.yaml", "--json", "--no-files"]).stdout)
    percentiles, years = (
        list(csv.DictReader((tmp_path / f"outputs/wait/risk_{name}.csv").read_text().splitlines()))
        for name in ("percentiles", "cashflows")
    )
    assert float(percentiles[9]["flexible"]) == data["flexible"]["percentiles"]["p10"]
    assert sum(float(row["net"]) * 1.07 ** -int(row["t"]) for row in years) == pytest.approx(
        data["flexible"]["mean"]
    )


def test_decisions_get_a_table_of_cash_flows():
    flexible = roval.risk(CONFIGS / "fuel_switch.yaml", overrides={"engine.paths": 2000}).flexible
    assert flexible.cashflows.columns[-3:] == ("decisions", "net", "present_value")
    assert sum(flexible.cashflows.column("present_value")) == pytest.approx(flexible.mean)


def test_a_gain_too_rare_for_any_life_is_no_disagreement():
    config = option("s - 250", {"s": gbm(100, 0, 0.2)}, 0, 1, european=True)
    risk = roval.risk(config, overrides={"engine.paths": 1000}, engine="lattice")
    assert risk.option_value == pytest.approx(black(100, 250, 0.2), rel=0.05)
    assert risk.flexible.mean == 0
    assert [warning.partition(":")[0] for warning in risk.warnings] == ["params.npv"]


def test_lsm_steers_lives_with_no_factor():
    """By hand: expanding today makes four years of 10 into 15, for 8."""
    top = {"horizon": {"years": 1}, "options": {"defer": {}, "expand": {"by": 0.5, "cost": 8}}}
    config = project({}, 0, top=top, capex=30, life=4, revenues={"a": 10})
    assert roval.risk(config, overrides={"engine.paths": 100}, engine="lsm").flexible.mean == pytest.approx(
        22
    )
