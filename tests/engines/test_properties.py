"""What must hold for any project, on seeded random ones."""

import math
import random
from itertools import pairwise

import pytest

import roval
from tests.problems import CONFIGS, assert_within_error, binomial, gbm, project, reverting

CASES = pytest.mark.parametrize(
    ("seed", "engine"), [(seed, "lsm" if seed % 3 == 0 else "lattice") for seed in range(12)]
)


def random_project(seed, engine, money=1.0, **options):
    draw = random.Random(seed)
    price = [
        gbm(50, draw.uniform(-0.02, 0.04), draw.uniform(0.05, 0.4)),
        reverting("ou", 50, draw.uniform(40, 60), draw.uniform(0.1, 1), draw.uniform(3, 15)),
        reverting("log_ou", 50, draw.uniform(40, 60), draw.uniform(0.1, 1), draw.uniform(0.1, 0.4)),
        binomial(50, draw.uniform(1.05, 1.3), draw.uniform(0.75, 0.95), 0.5),
    ][seed % 4]
    top = {
        "horizon": {"years": 4},
        "options": options,
        "engine": {"method": engine, "paths": 10_000, "seed": seed},
    }
    return project(
        {"price": price},
        draw.uniform(0.02, 0.1),
        top=top,
        capex=money * draw.uniform(40, 130),
        life=draw.choice([5, 6.5, 8]),
        build_time=draw.choice([0, 0.5, 1]),
        timing=draw.choice(["end", "start", "continuous"]),
        revenues={"sales": f"{money} * " + draw.choice(["price", "max(price, 42)"])},
        costs={"running": money * 35},
    )


def noise(*results):
    return 4 * sum(result.error for result in results) + 1e-9


@CASES
def test_deferral_is_worth_at_least_the_npv_or_nothing(seed, engine):
    result = roval.value(random_project(seed, engine, defer={"earliest": seed % 2}))
    assert result.states["waiting"] >= max(result.npv, 0) - noise(result)  # the engine's own figure
    assert result.flexibility_value == result.option_value - max(result.npv, 0) >= -noise(result)


@CASES
def test_a_longer_window_is_never_worth_less(seed, engine):
    shorter, longer = (
        roval.value(random_project(seed, engine, defer={"latest": latest})) for latest in (2, 4)
    )
    assert longer.option_value >= shorter.option_value - noise(shorter, longer)


@CASES
def test_timing_probabilities_sum_to_one(seed, engine):
    timing = roval.value(random_project(seed, engine, defer={})).timing
    chances = [timing.never, *(chance.probability for chance in timing.distribution)]
    assert math.fsum(chances) == pytest.approx(1, abs=1e-12)
    assert min(chances) >= 0


@CASES
def test_scaling_all_money_scales_the_value(seed, engine):
    small, large = (roval.value(random_project(seed, engine, money, defer={})) for money in (1, 1e7))
    assert large.option_value == pytest.approx(1e7 * small.option_value, rel=1e-6, abs=1e-3)
    assert large.decision == small.decision


@CASES
def test_adding_an_option_never_lowers_the_value(seed, engine):
    offers = {
        "defer": {},
        "abandon": {"salvage": "30 - 4 * age"},
        "expand": {"by": 0.5, "cost": 30},
        "contract": {"by": 0.4, "saving": 12},
        "mothball": {"cost": 1, "upkeep": 1, "restart_cost": 2},
    }
    names = random.Random(seed).sample(list(offers), len(offers))
    results = [
        roval.value(random_project(seed, engine, **{name: offers[name] for name in names[:count]}))
        for count in range(6)
    ]
    for fewer, more in pairwise(results):
        assert more.option_value >= fewer.option_value - noise(fewer, more)


@pytest.mark.parametrize(
    ("name", "scenarios"),
    [
        ("solar_floor", []),
        ("solar_floor", ["stand_alone"]),
        ("gas_plant", []),
        ("offshore_wind", []),
        ("oil_well", ["thirty_year_licence"]),
        ("fuel_switch", []),
        ("biomass", []),
    ],
)
def test_lattice_and_lsm_agree_on_the_shipped_configs(name, scenarios):
    lattice, lsm = (
        roval.value(CONFIGS / f"{name}.yaml", scenarios, engine=engine) for engine in ("lattice", "lsm")
    )
    assert_within_error(lsm, lattice.option_value, slack=0.005 * abs(lattice.option_value))
    assert lsm.timing.never == pytest.approx(lattice.timing.never, abs=0.02)
