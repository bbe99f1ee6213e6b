"""A random config for each seed.

Every part draws from a stream of its own, so that a feature added to one part leaves the others as they were.
Prices are near 50, and a project sells 10 units a year.
"""

from math import ceil, exp

from .dice import Dice
from .terms import add_terms
from .unknowns import add_unknowns

DIFFUSIONS = ("gbm", "ou", "log_ou", "brownian")
OPERATING = ("abandon", "expand", "contract", "mothball")


def has_terms(seed):
    return Dice(f"{seed} terms").chance(0.4)


def has_unknowns(seed):
    return Dice(f"{seed} unknowns").chance(0.3)


def generate(seed):
    def dice(part):
        return Dice(f"{seed} {part}")

    kind = dice("kind").weighted(project=76, graph=11, payoff=4, continuous=5, perpetual=4)
    config = market(dice("market"), kind)
    config["discount"] = discount(dice("discount"))
    config["horizon"] = horizon(dice("horizon"), kind, config)
    if kind == "graph":
        config |= graph(dice("graph"), config)
    elif kind == "payoff":
        config["params"] = {"npv": payoff(dice("payoff"), config)}
        config["options"] = {"defer": window(dice("window"), config)}
    else:
        config["project"] = project(dice("project"), config, affine=kind == "perpetual")
        config["options"] = options(dice, config, kind)
        if kind != "perpetual":
            add_memory(dice("memory"), config, kind)
            add_choice(dice("choice"), config)
    if has_terms(seed):
        add_terms(dice, config, kind)
    if has_unknowns(seed):
        add_unknowns(dice, config, kind)
    config["engine"] = engine(dice("engine"), config, kind, seed)
    return {key: part for key, part in config.items() if part}


def factor(dice, process, level):
    initial = dice.number(0.8 * level, 1.2 * level)
    if process == "binomial":
        up, down = dice.number(1.05, 1.3), dice.number(0.75, 0.95)
        chance = round((1 - down) / (up - down) + dice.uniform(-0.08, 0.08), 2)
        return {"process": process, "initial": initial, "up": up, "down": down, "probability": chance}
    unit = 1 if process in ("gbm", "log_ou") else level
    spec = {"process": process, "initial": initial, "volatility": dice.number(0.08 * unit, 0.4 * unit)}
    if process in ("gbm", "brownian"):
        return spec | {"drift": dice.number(-0.04 * unit, 0.03 * unit)}
    return spec | {"mean": dice.number(0.7 * level, 1.3 * level), "speed": dice.number(0.1, 1.2)}


def market(dice, kind):
    shape = dice.weighted(one=54, two=28, binomial=9, mixed=3, none=6)
    if kind in ("continuous", "perpetual") or (shape == "none" and kind != "project"):
        shape = "one"
    factors, config = {}, {}
    if shape != "none":
        factors["price"] = factor(dice, "binomial" if shape == "binomial" else dice.choice(DIFFUSIONS), 50)
    if shape in ("two", "mixed"):
        factors["fuel"] = factor(dice, "binomial" if shape == "mixed" else dice.choice(DIFFUSIONS), 20)
    if shape == "two":
        rho = dice.pick(-1, 1, 0, dice.pick(-0.99, 0.99), dice.number(-0.9, 0.9), dice.number(-0.9, 0.9))
        config["correlations"] = [["price", "fuel", rho]]
    if kind != "perpetual" and dice.chance(0.7 if shape == "none" else 0.22):
        factors["policy"] = {"process": "event", "rate": dice.number(0.05, 0.6)}
        if shape in ("one", "none") and dice.chance(0.25):
            factors["outage"] = {"process": "event", "rate": dice.number(0.02, 0.3)}
    return {"factors": factors} | config


def discount(dice):
    return {"rate": dice.number(0.05, 0.14), "compounding": dice.pick("annual", "continuous")}


def is_large(config):
    return "fuel" in config["factors"]


def horizon(dice, kind, config):
    if kind == "perpetual":
        return {"years": "perpetual"}
    if kind == "continuous":
        return {"years": dice.pick(1, 2), "decisions_per_year": "continuous"}
    dates = dice.pick(1, 1, 1, 2) if is_large(config) and kind == "project" else dice.pick(1, 1, 2, 4)
    longest = {1: 3 if is_large(config) else 5, 2: 2 if is_large(config) else 3, 4: 2}[dates]
    return {"years": dice.randint(1, longest), "decisions_per_year": dates}


def window(dice, config):
    years, dates = config["horizon"]["years"], config["horizon"]["decisions_per_year"]
    dates = 2 if dates == "continuous" else dates
    first, last = sorted(dice.randint(0, years * dates) / dates for _ in range(2))
    shape = dice.weighted(whole=50, earliest=20, latest=8, both=10, fixed=12)
    return {
        "whole": {},
        "earliest": {"earliest": last},
        "latest": {"latest": last},
        "both": {"earliest": first, "latest": last},
        "fixed": {"earliest": years},
    }[shape]


def sales(dice, factors, affine):
    if "price" not in factors:
        return "500"
    floor, cap = dice.number(35, 55), dice.number(56, 80)
    shapes = ["10 * price", "10 * price * 0.98 ** age"]
    if not affine:
        shapes += [
            "10 * price",
            f"10 * max(price, {floor})",
            f"10 * min(price, {cap})",
            f"10 * min(max(price, {floor}), {cap})",
            f"10 * where(age <= 2, {floor}, price)",
            "10 * price * exp(-0.02 * t)",
        ]
    if "fuel" in factors:
        shapes += ["price * fuel / 2", f"10 * min(price * fuel / 20, {cap})", "10 * max(price, 2 * fuel)"]
    return dice.choice(shapes)


def project(dice, config, affine):
    factors = config["factors"]
    short = is_large(config) or config["horizon"].get("decisions_per_year") == 4
    life = dice.randint(3, 5 if short else 10) + dice.pick(0, 0, 0, 0.5, 0.3)
    spec = {"life": life, "revenues": {"sales": sales(dice, factors, affine)}}
    running = dice.number(100, 400)
    spec["costs"] = {"running": running}
    if "fuel" in factors:
        spec["costs"] = {"running": round(running - 100), "fuel": "5 * fuel"}
    if dice.chance(0.2):
        spec["costs"]["royalty"] = "0.05 * revenue"
    if dice.chance(0.15):
        spec["costs"]["insurance"] = "0.01 * capex"
    if "policy" in factors:
        scaled = "price" if "price" in factors else "50"
        spec["revenues"]["support"] = dice.pick("80 * policy", "60 * (1 - policy)", f"2 * {scaled} * policy")
    if "outage" in factors:
        spec["costs"]["repairs"] = "120 * outage"
    if dice.chance(0.45):
        spec["build_time"] = dice.pick(1, 1, 2, 0.5, 0.25, 1.4)
    spec["timing"] = dice.pick("end", "end", "start", "continuous")
    if dice.chance(0.2):
        spec["discount"] = discount(dice)
    if dice.chance(0.55):
        spec["tax"] = tax(dice, life, affine)
    # Around the break-even, so that investing, waiting and rejecting are all common.
    annuity = (1 - exp(-0.09 * life)) / 0.09 * exp(-0.09 * spec.get("build_time", 0))
    spec["capex"] = round((500 - running) * annuity * dice.uniform(0.35, 1.3))
    return spec


def tax(dice, life, affine):
    rate = dice.number(0.15, 0.4)
    spec = {
        "rate": f"where(age <= 2, 0, {rate})" if dice.chance(0.15) else rate,
        "losses": "refund" if affine else dice.pick("refund", "ignore"),
    }
    rule = dice.pick(
        None, {"years": dice.randint(2, ceil(life))}, {"years": 2.5}, {"schedule": [0.5, 0.3, 0.2]}
    )
    return spec | ({"depreciation": rule} if rule else {})


def options(dice, config, kind):
    if kind == "perpetual":
        return {"defer": {}}
    chosen = {}
    which = dice("options")
    if kind == "continuous" or which.chance(0.68):
        chosen["defer"] = window(dice("window"), config)
    if kind == "continuous":
        return chosen
    if which.chance(0.25):
        chosen |= stages(dice("stages"), config, chosen.get("defer", {}))
    if which.chance(0.48):
        for name in which.sample(OPERATING, which.pick(1, 1, 2, 2 if is_large(config) else which.pick(3, 4))):
            chosen[name] = operating(dice(name), name, config)
    elif "defer" in chosen and which.chance(0.1):
        chosen["defer"]["payoff"] = which.pick("0.9 * pv - capex", "npv + 40 * exp(-t)")
    return chosen


def stages(dice, config, window):
    dates = config["horizon"]["decisions_per_year"]
    room = window.get("latest", config["horizon"]["years"])
    steps = []
    for name in ("permit", "design")[: dice.pick(1, 1, 2)]:
        duration = dice.choice([each for each in (0, 0.3, 0.5, 1, 1, 2) if each <= room])
        room -= ceil(duration * dates) / dates
        cost = dice.number(5, 60)
        if "price" in config["factors"] and dice.chance(0.15):
            cost = f"{cost} + 0.1 * abs(price)"
        steps.append({"name": name, "cost": cost, "duration": duration})
        if dice.chance(0.6):
            steps[-1] |= {"success": dice.number(0.4, 0.95), "retry": dice.chance(0.45)}
    return {"stages": steps}


def operating(dice, name, config):
    capex = config["project"]["capex"]
    if name == "abandon":
        share = dice.number(0.1, 0.6)
        fading = f"{share} * capex * exp(-0.3 * (t - start))"
        return {"salvage": dice.pick(round(share * capex), fading, fading, -dice.number(5, 60))}
    by = dice.number(0.2, 0.7)
    if name == "expand":
        share = round(by * dice.uniform(0.4, 1.3), 3)
        return {"by": by, "cost": dice.pick(round(share * capex), f"{share} * capex")}
    if name == "contract":
        saving = round(by * capex * dice.uniform(0.1, 0.6))
        return {"by": by, "saving": dice.pick(saving, f"{saving} * exp(-0.4 * (t - start))")}
    return {"cost": dice.number(2, 40), "upkeep": dice.number(3, 40), "restart_cost": dice.number(2, 50)}


def add_memory(dice, config, kind):
    """What depends on the past, where the reference can follow it: from today, or on a single diffusion."""
    spec, chosen, factors = config["project"], config["options"], config["factors"]
    today = not {"defer", "stages"} & set(chosen)
    single = "volatility" in factors.get("price", {}) and not is_large(config)
    few_starts = (
        kind == "project" and config["horizon"]["years"] * config["horizon"]["decisions_per_year"] <= 5
    )
    operates = set(OPERATING) & set(chosen)
    carries = "tax" in spec and spec["timing"] != "continuous" and not operates
    if carries and (today or (single and len(factors) == 1 and few_starts)) and dice.chance(0.7):
        spec["tax"]["losses"] = "carry_forward"
    remembers = "price" in factors and (today or (single and few_starts and len(operates) < 2))
    reads_capex = "depreciation" in spec.get("tax", {}) or "capex" in str([spec["costs"], chosen])
    feature = dice.weighted(none=62, locked=14, capex=14, falling=10)
    if feature == "locked" and remembers:
        spec["revenues"]["sales"] = dice.pick(
            "10 * at_start(price)",
            "6 * at_start(price) + 4 * price",
            "10 * max(price, 0.9 * at_start(price))",
        )
    elif feature == "capex" and factors and (today or not reads_capex):
        name = dice.choice(list(factors))
        unit = factors[name].get("initial")
        spec["capex"] = f"{spec['capex']} * " + (
            f"(0.7 + 0.3 * {name} / {unit})" if unit else f"(1 - 0.2 * {name})"
        )
    elif feature == "capex" and remembers:
        spec["capex"] = f"{spec['capex']} * (0.7 + 0.3 * at_start(price) / 50)"
    elif feature == "falling":
        spec["capex"] = f"{spec['capex']} * exp(-0.05 * t)"


def add_choice(dice, config):
    if not dice.chance(0.13):
        return
    spec = config["project"]
    config["choices"] = {"size": {"values": dice.pick([1, 2], [0.5, 1, 1.5])}}
    spec["capex"] = f"({spec['capex']}) * size ** {dice.number(1.1, 1.8)}"
    spec["revenues"] = {label: f"size * ({amount})" for label, amount in spec["revenues"].items()}
    spec["costs"]["running"] = f"size * {spec['costs']['running']}"


def margin(config):
    """Near 0 today, and reading every factor."""
    terms = {"price": "price - 50", "fuel": "20 - fuel", "policy": "8 * policy", "outage": "-10 * outage"}
    return "(" + " + ".join(terms[name] for name in config["factors"]) + ")"


def payoff(dice, config):
    shift = dice.number(-8, 20)
    gap = margin(config)
    return dice.pick(f"{shift} + {gap}", f"{shift} - {gap}", f"abs({gap}) - 3", f"min({shift} + {gap}, 25)")


def graph(dice, config):
    gap, shape = margin(config), dice.pick("switch", "rights", "trial")
    if shape == "switch":
        states = {"idle": {}, "running": {"cashflow": f"{gap} + {dice.number(-5, 12)}"}}
        if dice.chance(0.5):
            states["running"]["terminal"] = f"2 * {gap}"
        actions = {
            "enter": {"from": "idle", "to": "running", "cost": dice.number(1, 15)},
            "leave": {"from": "running", "to": "idle", "cost": dice.number(0.5, 6)},
        }
    elif shape == "rights":
        states = {"two": {}, "one": {}, "spent": {}}
        reward = payoff(dice, config)
        actions = {
            "first": {"from": "two", "to": "one", "payoff": reward, "cost": 1},
            "second": {"from": "one", "to": "spent", "payoff": reward, "cost": 1},
        }
    else:
        states = {"unproven": {"cashflow": -dice.number(0.2, 2)}, "proven": {}, "done": {}}
        chance = dice.pick(dice.number(0.3, 0.9), "0.8 * exp(-0.1 * t)")
        actions = {
            "drill": {"from": "unproven", "to": "proven", "cost": dice.number(2, 15), "success": chance},
            "develop": {"from": "proven", "to": "done", "payoff": f"3 * {gap} + {dice.number(0, 30)}"},
            "sell": {"from": "unproven", "to": "done", "payoff": dice.number(1, 12)},
        }
    if dice.chance(0.4):
        actions[next(iter(actions))] |= window(dice, config)
    return {"decisions": {"start": next(iter(states)), "states": states, "actions": actions}}


def engine(dice, config, kind, seed):
    chosen = config.get("options", {})
    simulation = {"paths": 20_000, "seed": seed}
    if kind in ("continuous", "perpetual"):
        return {"method": dice.pick("auto", "lattice")}
    one_date = set(chosen) == {"defer"} and chosen["defer"].get("earliest") == config["horizon"]["years"]
    if one_date and dice.chance(0.6):
        return {"method": "monte_carlo", "sampling": dice.pick("antithetic", "sobol")} | simulation
    method = dice.weighted(auto=48, lattice=40, lsm=12)
    # `auto` may turn to a simulation too.
    return {"method": method} | ({} if method == "lattice" else simulation)
