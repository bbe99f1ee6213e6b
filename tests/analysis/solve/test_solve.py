"""Each expected solution is in closed form, or is put back into the backward induction in by_hand."""

import json
import math

import pytest

import roval
from tests.analysis import by_hand
from tests.analysis.support import STUDIES, WIND, formula


@pytest.mark.parametrize(
    ("npv", "start", "target", "solution"),
    [
        ("3 * x - 10", 1, 2, 4),
        ("x - 1", 1, 0, 1),
        ("x + 250", 1, 0, -250),
        ("x - 4.2e8", 0, 0, 4.2e8),
        ("exp(x)", 40, 2, math.log(2)),
        ("(x - 3) ** 3", 1, 0, 3),
        ("(x - 1) * (x - 9)", 6, 0, 9),
        ("log(x)", 1, -9, math.exp(-9)),  # refused at 0 and below
        ("1 / sqrt(2.5 - x)", 1, 50, 2.5 - 1 / 2500),  # just short of where it is refused
        ("x - 7 + 0 * sqrt(abs(x - 3) - 1.5)", 1, 0, 7),  # refused from 1.5 to 4.5
    ],
)
def test_a_crossing_is_found_from_the_current_value(npv, start, target, solution):
    solved = roval.solve(formula(npv, x=start), "params.x", "npv", target)
    assert (solved.kind, solved.solution) == ("crossing", pytest.approx(solution, rel=1e-8))


@pytest.mark.parametrize("start", [1, 7.3, 40])
def test_a_flat_stretch_gives_its_edge_from_either_side(start):
    solved = roval.solve(formula("max(7.3 - x, 0)", x=start), "params.x", "npv", 0)
    assert (solved.kind, solved.direction, solved.achieved) == ("edge", "above", 0)
    assert solved.solution == pytest.approx(7.3, rel=1e-9)


@pytest.mark.parametrize(
    "npv", ["where(x > 2.5, 1, -1)", "x - 2.5 + where(x > 2.5, 0.01, -0.01)", "1 / (x - 2.5)"]
)
def test_a_jump_is_not_a_solution(npv):
    with pytest.raises(roval.InputError, match=r"jumps from .* at 2\.5,"):
        roval.solve(formula(npv, x=1), "params.x", "npv", 0)


def test_between_picks_the_solution():
    solved = roval.solve(formula("(x - 1) * (x - 9)", x=8), "params.x", "npv", 0, between=(-3, 4))
    assert solved.solution == pytest.approx(1)


def test_no_solution_says_what_was_seen():
    with pytest.raises(roval.InputError, match="Searched from 1 to 3, where npv ranged from 2 to 10"):
        roval.solve(formula("x * x + 1", x=2), "params.x", "npv", 0, between=(1, 3))


def test_an_input_that_takes_whole_numbers_gives_the_first_past_the_target():
    def worth(years):
        return roval.value(WIND, overrides={"engine.steps": None, "horizon.years": years}).option_value

    target = (worth(12) + worth(13)) / 2
    solved = roval.solve(WIND, "horizon.years", "option_value", target, overrides={"engine.steps": None})
    assert (solved.kind, solved.solution) == ("whole", 13)


def test_the_tariff_that_makes_them_build_today(cli):
    arguments = ("solve", WIND, "--for", "params.tariff", "--target", "decision=invest")
    tariff = json.loads(cli(*arguments, "--json").out)["solution"]
    assert by_hand.wind_carbon_npv(tariff=tariff) == pytest.approx(
        by_hand.wind_carbon_hold(tariff=tariff), rel=1e-7
    )
    assert f"{math.ceil(tariff * 1e6) / 1e6} or above" in cli(*arguments).out


def test_the_cost_at_which_the_option_is_worthless():
    solved = roval.solve(WIND, "params.unit_cost", "option_value", 0)
    assert by_hand.wind_carbon_value(unit_cost=solved.solution * (1 + 1e-8)) == 0
    assert by_hand.wind_carbon_value(unit_cost=solved.solution * (1 - 1e-8)) > 0
    assert not solved.warnings


def test_a_simulated_solution_carries_its_error_and_a_simulated_edge_a_warning():
    config, paths = STUDIES["wind_mean_reverting"], {"engine.paths": 2000}
    solved = roval.solve(config, "params.cost", "option_value", by_hand.mean_reverting(cost=58), (), paths)
    assert abs(solved.solution - 58) < 4 * solved.error < 0.1
    assert "may only fade" in roval.solve(config, "params.cost", "option_value", 0, (), paths).warnings[-1]


@pytest.mark.parametrize(
    ("path", "target", "message"),
    [
        ("params.tarif", "npv=0", "Did you mean params.tariff?"),
        ("project.capex", "npv=0", "not a constant number"),
        ("params.tariff", "nvp=0", "Did you mean npv?"),
        ("params.tariff", "npv", "RESULT=VALUE"),
        ("params.tariff", "npv=lots", "is a number"),
        ("params.tariff", "timing=1", "not a single value"),
        ("params.tariff", "decision=invst", "Did you mean invest?"),
        ("params.tariff", "option_value=-1", "Searched from"),
    ],
)
def test_bad_requests_are_explained(cli, path, target, message):
    ran = cli("solve", WIND, "--for", path, "--target", target)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
