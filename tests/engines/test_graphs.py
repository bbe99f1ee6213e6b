"""Small random state graphs against the enumeration of every policy, and of every history."""

import math
import random
from itertools import product

import pytest

import roval
from tests.problems import assert_within_error, binomial, continuous

UP, DOWN, CHANCE, RATE = 1.4, 0.75, 0.45, 0.08


def random_graph(seed, years):
    draw = random.Random(seed)
    states = {name: (draw.uniform(-1, 1), draw.uniform(-8, 8), draw.uniform(0, 0.5)) for name in "ab"}
    actions = {
        name: {
            "from": source,
            "to": target,
            "cost": draw.uniform(0, 4),
            "success": draw.choice([1, 0.6]),
            "slope": draw.uniform(-0.3, 0.5),
            "earliest": draw.choice([0, 1]),
        }
        for name, source, target in (("go", "a", "b"), ("back", "b", "a"))
    }
    config = {
        "factors": {"p": binomial(10, UP, DOWN, CHANCE)},
        "discount": continuous(RATE),
        "horizon": {"years": years},
        "decisions": {
            "start": "a",
            "states": {
                name: {"cashflow": f"{a} * p + {b}", "terminal": f"{c} * p"}
                for name, (a, b, c) in states.items()
            },
            "actions": {
                name: {k: v for k, v in action.items() if k != "slope"} | {"payoff": f"{action['slope']} * p"}
                for name, action in actions.items()
            },
        },
    }
    return config, states, actions


def follow(policy, states, actions, years):
    """The expected present value of a policy, and the chance that each action is ever taken."""
    value, taken = 0.0, dict.fromkeys(actions, 0.0)
    histories = [(1.0, "a", 0, frozenset())]
    for t in range(years + 1):
        later = []
        for chance, state, downs, used in histories:
            price, weight = 10 * UP ** (t - downs) * DOWN**downs, chance * math.exp(-RATE * t)
            value += weight * (states[state][0] * price + states[state][1]) if t else 0
            ends = [(1.0, state)]
            name = "go" if state == "a" else "back"
            if policy[t, downs, state] and t >= (action := actions[name])["earliest"]:
                value += weight * (action["success"] * action["slope"] * price - action["cost"])
                taken[name] += chance * (name not in used)
                ends, used = (
                    [(action["success"], action["to"]), (1 - action["success"], state)],
                    used | {name},
                )
            for share, end in ends:
                value += weight * share * states[end][2] * price if t == years else 0
                later += [
                    (chance * share * p, end, downs + move, used)
                    for move, p in ((0, CHANCE), (1, 1 - CHANCE))
                    if share
                ]
        histories = later
    return value, taken


@pytest.mark.parametrize("seed", range(8))
def test_engines_find_the_best_of_all_policies(seed):
    config, states, actions = random_graph(seed, 2)
    places = [(t, downs, state) for t in range(3) for downs in range(t + 1) for state in "ab"]
    policies = (dict(zip(places, acts, strict=True)) for acts in product([False, True], repeat=len(places)))
    best, taken = max(
        (follow(policy, states, actions, 2) for policy in policies), key=lambda outcome: outcome[0]
    )
    lattice, lsm = (
        roval.value(config, engine=engine, bounds=engine == "lsm") for engine in ("lattice", "lsm")
    )
    assert lattice.option_value == pytest.approx(best, rel=1e-12)
    assert {name: action.probability for name, action in lattice.actions.items()} == pytest.approx(
        taken, abs=1e-12
    )
    assert_within_error(lsm, best, slack=1e-6)
    assert {name: action.probability for name, action in lsm.actions.items()} == pytest.approx(
        taken, abs=0.01
    )
    assert lsm.upper_bound == pytest.approx(best, abs=4 * lsm.upper_error + 1e-6)
