"""Random `decisions` with stocks, small enough for the reference. Each kind gives the step of its amounts."""

import random


def factor(draw):
    return draw.choice(
        [
            {
                "process": "binomial",
                "initial": 10,
                "up": 1.25,
                "down": 0.8,
                "probability": round(draw.uniform(0.4, 0.6), 2),
            },
            {
                "process": "gbm",
                "initial": 10,
                "drift": round(draw.uniform(-0.03, 0.05), 3),
                "volatility": 0.3,
            },
            {
                "process": "ou",
                "initial": draw.randint(8, 12),
                "mean": 10,
                "speed": draw.choice([0.5, 2]),
                "volatility": 4,
            },
        ]
    )


def sometimes(draw, chance, **keys):
    return keys if draw.random() < chance else {}


def store(draw, period, is_tree):
    """Whole amounts, which are best as everything is linear in them."""
    size = draw.randint(3, 8)
    final = draw.choice([0, 2, {"min": 2}, {"max": 1}, {"min": 1, "max": 3}, {"min": size}])
    stocks = {"gas": {"max": size, "initial": draw.randint(0, size)} | sometimes(draw, 0.6, final=final)}
    rate = draw.choice([1, 2, 3, "where(t < 0.6, 1, 3)"])
    buy = {
        "amount": {"max": rate},
        "changes": {"gas": "amount"},
        "cost": f"amount * (price + 0.2) + {draw.choice([0, 0.5])}",
    }
    sell = {
        "amount": {"max": draw.choice([2, "min(gas, 3)"])} | sometimes(draw, 0.3, min=1),
        "changes": {"gas": "-amount"},
    }
    sell |= {"payoff": "amount * (price + sin(5 * t))"} | sometimes(draw, 0.2, success=0.75)
    if "final" not in stocks["gas"]:
        buy |= sometimes(draw, 0.4, when="t != 1")
        buy |= sometimes(draw, 0.4 * is_tree, amount={"max": "where(price > 10.5, 1, 2)"})
    if draw.random() < 0.4:
        stocks["sales"] = {"max": draw.randint(2, 4), "initial": 0}
        sell["changes"]["sales"] = 1
    states = {"held": {"cashflow": "-0.3 * gas", "terminal": "0.7 * price * gas"}}
    return {"stocks": stocks, "actions": {"buy": buy, "sell": sell}} | sometimes(draw, 0.5, states=states), 1


def machine(draw, period, is_tree):
    """Counters: a minimum run time, an age that an overhaul resets, and a limit on starts."""
    stocks = {"age": {"max": draw.choice([100, 2.5 * period, 4 * period]), "initial": 0}}
    states = {
        "idle": {"cashflow": -0.5},
        "running": {"cashflow": "price - 8 - age", "changes": {"age": 1}}
        | sometimes(draw, 0.4, terminal="3 - age"),
    }
    actions = {
        "run": {"from": "idle", "to": "running", "cost": 0.3} | sometimes(draw, 0.5, duration=1.5 * period),
        "stop": {"from": "running", "to": "idle", "when": f"age >= {2 * period}"}
        | sometimes(draw, 0.5, changes={"age": "-age"}),
        "overhaul": {"cost": 1, "changes": {"age": "-age"}}
        | sometimes(draw, 0.4, forced=True, when=f"age >= {3 * period}")
        | sometimes(draw, 0.4, duration=period)
        | sometimes(draw, 0.3, success=0.6),
    }
    if draw.random() < 0.5:
        stocks["starts"] = {"max": draw.randint(1, 2), "initial": 0} | sometimes(draw, 0.3, final={"min": 1})
        actions["run"]["changes"] = {"starts": 1}
    return {"start": draw.choice(list(states)), "stocks": stocks, "states": states, "actions": actions}, 1


def field(draw, period, is_tree):
    """Reserves that run out in mid-period, and wells that are added one by one."""
    stocks = {
        "oil": {"max": 9, "initial": draw.choice([9, 7.3])},
        "wells": {"max": 3, "initial": draw.randint(0, 1)},
    }
    rate = draw.choice(
        ["wells", "1.3 * wells", "sqrt(2 * wells)", "0.2 * oil * wells", "where(price > 9.5, wells, 0)"][
            : 4 + is_tree
        ]
    )
    states = {"open": {"cashflow": f"{rate} * (price - 7)", "changes": {"oil": f"-{rate}"}}, "closed": {}}
    actions = {
        "drill": {"from": "open", "changes": {"wells": 1}, "cost": "1 + wells / 2"}
        | sometimes(draw, 0.5, duration=2 * period),
        "close": {"to": "closed", "from": ["open"], "payoff": "0.2 * wells"}
        | sometimes(draw, 0.4, earliest=2 * period),
    }
    return {"start": "open", "stocks": stocks, "states": states, "actions": actions}, 1


def lossy(draw, period, is_tree):
    """Changes that share no step, so that the levels are interpolated."""
    stocks = {
        "heat": {"max": 3, "initial": round(draw.uniform(0, 2), 3)} | sometimes(draw, 0.5, final={"min": 1.1})
    }
    actions = {
        "charge": {
            "changes": {"heat": draw.choice(["sqrt(0.8)", "0.45 * (3 - heat)"])},
            "cost": "0.8 * price",
        },
        "draw": {"changes": {"heat": "-sqrt(1.1)"}, "payoff": "price + 2 * sin(4 * t)"},
    }
    states = {"held": {"terminal": "5 * heat"} | sometimes(draw, 0.5, changes={"heat": "-0.07 * heat"})}
    return {"stocks": stocks, "states": states, "actions": actions}, 1


def impact(draw, period, is_tree):
    """A price that falls with the amount sold, so that the best amount lies inside its range."""
    stocks = {"ore": {"max": 2, "initial": 2} | sometimes(draw, 0.5, final=0)}
    sell = {"amount": {"max": draw.choice([1, 50])}, "changes": {"ore": "-amount"}}
    sell["payoff"] = f"amount * (price - {draw.choice([2, 6])} * amount)"
    return {"stocks": stocks, "actions": {"sell": sell}}, 1 / 8


def plain(draw, period, is_tree):
    """No stocks: durations, forced actions and lists of states."""
    names = ["old", "new", "shut"]
    states = {
        name: {"cashflow": f"{draw.uniform(-0.3, 1):.2f} * (price - 9)", "terminal": draw.randint(0, 2)}
        for name in names
    }
    actions = {
        f"act{index}": {"cost": round(draw.uniform(-0.2, 1), 2), "payoff": draw.choice([0, "0.05 * price"])}
        | sometimes(draw, 0.7, **{"from": draw.sample(names, draw.randint(1, 2))})
        | sometimes(draw, 0.85, to=draw.choice(names))
        | sometimes(draw, 0.5, duration=draw.choice([1, 2.5, 30]) * period)
        | sometimes(draw, 0.2, success=0.7)
        | sometimes(draw, 0.3, earliest=period, latest=3 * period)
        | sometimes(
            draw, 0.35, forced=True, when=draw.choice(["t == 1", "t >= 1", "price < 8.5"][: 2 + is_tree])
        )
        for index in range(draw.randint(2, 4))
    }
    return {"start": "old", "states": states, "actions": actions}, 1


KINDS = (store, machine, field, lossy, impact, plain, store)


def generate(seed):
    """A config, and the step of its amounts. A test on the price is kept to trees, where it is exact."""
    draw, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    price, per_year = factor(draw), draw.choice([1, 2, 4])
    periods = draw.randint(4, 5 if kind in (lossy, impact) else 8)
    decisions, step = kind(draw, 1 / per_year, price["process"] == "binomial")
    return {
        "factors": {"price": price},
        "discount": {"rate": draw.choice([0, 0.05, 0.1]), "compounding": "continuous"},
        "horizon": {"years": periods / per_year, "decisions_per_year": per_year},
        "decisions": decisions,
        "engine": {"method": "lsm" if draw.random() < 0.25 else "lattice", "paths": 4000},
    }, step
