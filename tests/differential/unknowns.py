"""Added to a generated config: jumps, unknown quantities, optional stages, and a life with a fixed end."""

import re
from math import ceil

from .reference.formulas import locked_factor
from .reference.plant import OPERATING
from .reference.quantities import LAWS, is_quantity
from .terms import scale


def add_unknowns(dice, config, kind):
    if kind == "project" and dice("licence").chance(0.3):
        add_licence(dice("licence terms"), config)
    elif kind in ("project", "payoff") and dice("optional").chance(0.65):
        add_optional_stages(dice("optional stages"), config)
    if kind != "perpetual" and dice("jumps").chance(0.15 if kind == "continuous" else 0.35):
        add_jumps(dice("jump sizes"), config)
    if dice("quantities").chance(0.3 if has_licence(config) else 0.8):
        add_quantities(dice("laws"), config, kind)


def has_licence(config):
    return "start" in str(config.get("project", {}).get("life"))


def is_carried(config):
    return "carry_forward" in str(config)


def add_licence(dice, config):
    """It ends on one day, whenever it starts. Unless something reads its age, starts then share states."""
    spec, options, years = config["project"], config["options"], config["horizon"]["years"]
    if is_carried(config) or locked_factor(config) or any(x in str(spec["capex"]) for x in config["factors"]):
        return
    spec["life"] = f"{years + dice.pick(0, 1, 2, 3) + dice.pick(0, 0, 0.5, 0.3, 1)} - start"
    options.setdefault("defer", {}).pop("payoff", None)
    if not set(OPERATING) & set(options):
        options["abandon"] = {"salvage": dice.number(50, 400)}
        if dice.chance(0.5):
            options["expand"] = {"by": 0.5, "cost": dice.number(50, 400), "build_time": dice.pick(0, 0.5, 1)}
    if dice.chance(0.4):
        spec["spending"] = dice.pick([0.4, 0.6], [0.2, 0.5, 0.3])
    if dice.chance(0.4):
        spec["closure_cost"] = dice.number(30, 400)
    if spec["timing"] != "continuous" and dice.chance(0.4):
        spec["payments_per_year"] = dice.pick(2, 4)
    if dice.chance(0.85):
        spec.get("tax", {}).pop("depreciation", None)
        forget_ages({key: part for key, part in spec.items() if isinstance(part, dict)} | options)
        if "age" in str(spec.get("closure_cost")):
            spec["closure_cost"] = spec["closure_cost"].replace("age", "t")


def forget_ages(part):
    for key, each in part.items():
        if isinstance(each, dict):
            forget_ages(each)
        elif isinstance(each, str):
            part[key] = re.sub(r"\bage\b", "t", each).replace("t - start", "t")


def can_start_later(config):
    """From a later start, the reference follows the past only on a single diffusion."""
    spec, factors = config.get("project", {}), config["factors"]
    has_past = (
        locked_factor(config) or is_carried(config) or any(x in str(spec.get("capex")) for x in factors)
    )
    starts_today = "project" in config and not {"defer", "stages"} & set(config["options"])
    return not (has_past and starts_today) or (
        [x for x in factors if not is_quantity(factors[x])] == ["price"] and "volatility" in factors["price"]
    )


def add_optional_stages(dice, config):
    options, dates = config["options"], config["horizon"]["decisions_per_year"]
    if not can_start_later(config):
        return
    stages = options.setdefault("stages", [])
    room = options.get("defer", {}).get("latest", config["horizon"]["years"])
    room -= sum(ceil(stage["duration"] * dates) / dates for stage in stages)
    duration = dice.choice([each for each in (0, 0, 0.3, 0.5, 1, 1) if ceil(each * dates) / dates <= room])
    survey = {"name": "survey", "cost": dice.number(0.1, 3 if "params" in config else 25), "optional": True}
    survey["duration"] = duration
    if dice.chance(0.3):
        survey |= {"success": dice.number(0.7, 0.98), "retry": dice.chance(0.6)}
    if "price" in config["factors"] and dice.chance(0.2):
        survey["when"] = dice.pick("t != 1", f"price > {dice.number(38, 55)}")
    for stage in stages:
        if dice.chance(0.3):
            stage["optional"] = True
    stages.insert(dice.randint(0, len(stages)), survey)


def add_jumps(dice, config):
    """The reference's jumps run along its last axis, and are not in its simulation of losses."""
    name = next((x for x in ("fuel", "price") if "volatility" in config["factors"].get(x, {})), None)
    if name is None or is_carried(config):
        return
    spec = config["factors"][name]
    unit = 1 if spec["process"] in ("gbm", "log_ou") else {"price": 50, "fuel": 20}[name]
    spec["jumps"] = {"rate": dice.number(0.1, 1.5), "mean": dice.number(-0.2 * unit, 0.12 * unit)}
    spec["jumps"] |= dice.pick(
        {"shape": "exponential"}, {"sd": dice.number(0, 0.2 * unit)}, {"sd": 0.1 * unit}
    )


def law(dice, processes=LAWS):
    """Near 1."""
    process = dice.choice(processes)
    if process == "discrete":
        chances = dice.pick([0.5, 0.5], [0.2, 0.8], [0.3, 0.6, 0.1])
        return {
            "process": process,
            "values": [dice.number(0.6, 1.4) for _ in chances],
            "probabilities": chances,
        }
    if process == "triangular":
        low, high = dice.number(0.6, 0.95), dice.number(1.05, 1.5)
        peak = dice.pick(low, high, dice.number(low, high), 1)
        return {"process": process, "low": low, "likeliest": peak, "high": high}
    return {"process": process, "mean": dice.number(0.9, 1.1), "sd": dice.number(0.03, 0.17)}


def amounts(config):
    """Those that a quantity drawn once may multiply, and those that one drawn yearly may."""
    if "params" in config:
        return [(config["params"], "npv")], []
    if "decisions" in config:
        parts = [*config["decisions"]["states"].values(), *config["decisions"]["actions"].values()]
        once = [(x, key) for x in parts for key in ("payoff", "cost", "cashflow", "terminal") if key in x]
        return once, [(part, key) for part, key in once if key == "cashflow"]
    spec, options = config["project"], config["options"]
    yearly = [(spec["revenues"], "sales"), (spec["revenues"], "sales"), (spec["costs"], "running")]
    parts = [spec, *options.get("stages", []), *(options[name] for name in OPERATING if name in options)]
    keys = ("capex", "closure_cost", "cost", "salvage", "upkeep")
    return yearly + [(part, key) for part in parts for key in keys if key in part], yearly


def affordable_outcomes(config, kind):
    """Each costs the reference a valuation of every payment, from every start."""
    spec, horizon, options = config.get("project", {}), config["horizon"], config.get("options", {})
    dates = {"continuous": 48, "perpetual": 1}.get(kind) or horizon["decisions_per_year"]
    work = 1 + horizon["years"] * dates if {"defer", "stages"} & set(options) and kind != "perpetual" else 2
    if spec:
        payments = 4 if spec["timing"] == "continuous" else spec.get("payments_per_year", 1)
        work *= max(payments, dates if kind == "project" else 1) * (1 + len(set(OPERATING) & set(options)))
    work *= 2 if "choices" in config else 1
    work *= 4 if "fuel" in config["factors"] or locked_factor(config) or is_carried(config) else 1
    return 200 / work


def add_quantities(dice, config, kind):
    options, factors = config.get("options", {}), config["factors"]
    if "npv" in options.get("defer", {}).get("when", ""):  # which would give them away
        return
    once, yearly = amounts(config)
    steps = [stage["name"] for stage in options.get("stages", [])]
    steps += [name for name in steps if name == "survey"] * 2 + [
        *config.get("decisions", {}).get("actions", {})
    ]
    room = affordable_outcomes(config, kind)
    names = dice.pick(
        ["resource"], ["resource"], ["resource", "overrun"], ["weather"], ["resource", "weather"]
    )
    for name in names:
        places = yearly if name == "weather" else once
        if room < 2 or not places or (name == "weather" and is_carried(config)):
            continue
        factors[name] = law(dice, ["discrete"] if room < 10 else LAWS)
        room = min(room / len(factors[name].get("values", range(10))), 9)
        if name == "weather":
            factors[name]["drawn"] = "yearly"
        elif steps and dice.chance(0.8):
            factors[name]["known_after"] = dice.choice(steps)
        for part, key in [places[0]] * dice.chance(0.6) + [dice.choice(places)]:
            if name not in str(part[key]) or dice.chance(0.3):
                scale(part, key, dice.pick(name, name, name, f"min({name}, 1.1)"))
        if "params" in config:  # or a multiple would never change the decision
            config["params"]["npv"] += f" + 30 * ({name} - 1)"
