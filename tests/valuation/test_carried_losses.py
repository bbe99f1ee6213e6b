"""Operating options with losses carried forward, against every history of a small tree."""

import math
import random
from functools import cache

import pytest

import roval
from tests.problems import binomial, continuous, project


def random_plant(seed):
    pick = random.Random(seed).uniform
    up, capex = pick(1.15, 1.5), pick(100, 300)
    offered = {
        "abandon": {"salvage": pick(-0.1, 0.4) * capex},
        "expand": {"by": pick(0.3, 1), "cost": pick(0.15, 0.5) * capex},
        "mothball": {"cost": pick(0, 10), "upkeep": pick(0, 10), "restart_cost": pick(0, 10)},
        "defer": {},
    }
    options = {name: keys for name, keys in offered.items() if pick(0, 1) < 0.55}
    tax = {"rate": pick(0.2, 0.4), "losses": "carry_forward", "depreciation": {"years": round(pick(1, 6))}}
    return {
        "factors": {"p": binomial(100, up, 1 / up, 1 / (1 + up))},
        "discount": continuous(pick(0.04, 0.1)),
        "horizon": {"years": 2},
        "project": {
            "capex": capex,
            "life": 7,
            "revenues": {"a": "p"},
            "costs": {"b": pick(30, 80)},
            "tax": tax,
        },
        "options": options if options.keys() - {"defer"} else options | {"abandon": offered["abandon"]},
    }


def best_over_all_histories(config):
    """The balance of losses is part of the state here, so nothing is approximated."""
    price, project, options = config["factors"]["p"], config["project"], config["options"]
    discount, years = math.exp(-config["discount"]["rate"]), project["tax"]["depreciation"]["years"]
    branches = [(1, price["probability"]), (-1, 1 - price["probability"])]

    @cache
    def hold(age, height, size, idle, balance):
        total = 0.0
        for move, chance in branches:
            profit = size * (100 * price["up"] ** (height + move) - project["costs"]["b"])
            taxable = 0.0 if idle else profit - size * project["capex"] / years * (age < years)
            cash = (
                -options["mothball"]["upkeep"]
                if idle
                else profit - project["tax"]["rate"] * max(taxable - balance, 0)
            )
            total += chance * (
                cash + value(age + 1, height + move, size, idle, round(max(balance - taxable, 0), 8))
            )
        return discount * total

    @cache
    def value(age, height, size, idle, balance):
        if age == project["life"]:
            return 0.0
        worths = [hold(age, height, size, idle, balance)]
        if "abandon" in options:
            worths.append(options["abandon"]["salvage"])
        if "mothball" in options:
            cost = options["mothball"]["restart_cost" if idle else "cost"]
            worths.append(hold(age, height, size, not idle, balance) - cost)
        if "expand" in options and size == 1 and not idle:
            worths.append(
                hold(age, height, 1 + options["expand"]["by"], idle, balance) - options["expand"]["cost"]
            )
        return max(worths)

    def waiting(date, height):
        invested = value(0, height, 1, False, 0.0) - project["capex"]
        if "defer" not in options:
            return invested
        later = (
            sum(chance * waiting(date + 1, height + move) for move, chance in branches) if date < 2 else 0.0
        )
        return max(invested, discount * later)

    return waiting(0, 0)


@pytest.mark.parametrize("seed", range(8))
def test_the_best_value_lies_within_the_error(seed):
    config = random_plant(seed)
    result = roval.value(config, engine="lsm" if seed == 7 else "lattice")
    assert abs(result.option_value - best_over_all_histories(config)) <= 2 * result.error + 1e-9
    assert result.error < 0.01 * config["project"]["capex"]


def test_with_no_loss_to_carry_the_tax_is_exactly_that_with_a_refund():
    """The refund's value is in closed form."""
    lines = {"life": 5, "revenues": {"a": "100 + 60 * (1 - cut)"}}
    carried, refunded = (
        roval.value(
            project({"cut": {"process": "event", "rate": 0.4}}, tax={"rate": 0.3, "losses": x}, **lines)
        )
        for x in ("carry_forward", "refund")
    )
    assert carried.npv == pytest.approx(refunded.npv, rel=1e-12)
