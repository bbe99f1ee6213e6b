"""A real project's terms, added to a generated config: curves, spending, closure, credits and conditions."""

from math import ceil

from .reference.formulas import locked_factor
from .reference.plant import OPERATING

YEAR = 2027


def add_terms(dice, config, kind):
    if kind != "perpetual":
        add_curves(dice("curves"), config, kind)
        add_conditions(dice("conditions"), config, kind)
    if "project" in config:
        add_project_terms(dice("project terms"), config, kind)
        add_carried_losses(dice("carried losses"), config, kind)


def series(dice, level):
    a_year = dice.pick(1, 1, 4)
    first = (YEAR + dice.pick(-1, 0, 0, 1)) * a_year
    periods = list(range(first, first + dice.randint(2, 6) * a_year))
    spec = {"after": dice.pick(0, 0.02, -0.03)}
    if dice.chance(0.5):
        periods = [each for each in periods if each in (first, periods[-1]) or dice.chance(0.4)]
        spec["between"] = dice.pick("step", "linear")
    labels = periods if a_year == 1 else [f"{each // 4} Q{each % 4 + 1}" for each in periods]
    return {"values": {label: dice.number(0.8 * level, 1.2 * level) for label in labels}} | spec


def scale(part, key, by):
    part[key] = f"({part[key]}) * {by}"


def add_curves(dice, config, kind):
    curves = {}
    for name, spec in config["factors"].items():
        if "volatility" not in spec or dice.chance(0.4):
            continue
        level = spec.pop("initial")
        for key in ("drift", "mean"):
            spec.pop(key, None)
        curve = f"{name}_curve"
        spec["expected"] = dice.pick(
            curve, curve, f"{curve} * 1.01 ** t", f"{level} * (1 + 0.1 * sin(2 * t))", level
        )
        if curve in str(spec["expected"]):
            curves[curve] = series(dice, level)
        if dice.chance(0.2):
            spec["today"] = dice.number(0.8 * level, 1.2 * level)
    if dice.chance(0.55):
        curves["index"] = series(dice, 1)
        places = indexable(config)
        for part, key in dice.sample(places, min(len(places), dice.pick(1, 2, 3))):
            locks = part is config.get("project", {}).get("revenues") and dice.chance(0.25)
            scale(part, key, "at_start(index)" if locks else "index")
    if curves:
        config["series"] = curves
        # With continuous decisions, the reference's dates must fall on the steps of a curve.
        dated = kind != "continuous" and dice.chance(0.4)
        config |= {"start_date": f"{YEAR}-{dice.pick('04-01', '10-16')}"} if dated else {"start_year": YEAR}


def indexable(config):
    """The amounts that a series may multiply."""
    if "params" in config:
        return [(config["params"], "npv")]
    if "decisions" in config:
        parts = [*config["decisions"]["states"].values(), *config["decisions"]["actions"].values()]
    else:
        options = config["options"]
        parts = [config["project"], config["project"]["revenues"], config["project"]["costs"]]
        parts += [*options.get("stages", []), *(options[name] for name in OPERATING if name in options)]
    keys = (
        "capex",
        "sales",
        "running",
        "cost",
        "salvage",
        "saving",
        "upkeep",
        "payoff",
        "cashflow",
        "terminal",
    )
    return [(part, key) for part in parts for key in keys if key in part]


def on_factors(dice, config):
    tests = {
        "price": f"price {dice.pick('>', '>', '<')} {dice.number(38, 62)}",
        "fuel": dice.pick(f"fuel < {dice.number(16, 26)}", f"price > {dice.number(2, 3)} * fuel"),
        "policy": dice.pick("policy > 0.5", "policy < 0.5"),
    }
    return dice.choice([test for name, test in tests.items() if name in config["factors"]] or [None])


def on_time(dice, config, window):
    """True at least on the window's last date."""
    last = window.get("latest", config["horizon"]["years"])
    return dice.pick(f"t >= {dice.pick(0.5, 0.75, 1) * last}", f"t != {last - 1}")


def add_conditions(dice, config, kind):
    def add(spec, timed, *more):
        moving = on_factors(dice, config)
        tests = [timed, moving, moving, timed and moving and f"{timed} and {moving}", *more]
        if dice.chance(0.45) and any(tests):
            spec["when"] = dice.choice([test for test in tests if test])

    options = config.get("options", {})
    if kind == "continuous":
        # A barrier converges too slowly in the period for the reference.
        if dice.chance(0.3):
            options["defer"]["when"] = f"t >= {options['defer'].get('latest', 1) / 2}"
        return
    for action in config.get("decisions", {}).get("actions", {}).values():
        add(action, on_time(dice, config, action))
    if "defer" in options:
        plain = "project" in config and "choices" not in config and "payoff" not in options["defer"]
        hurdle = f"npv > {dice.number(20, 300)}" if plain and "price" in config["factors"] else None
        add(options["defer"], on_time(dice, config, options["defer"]), hurdle)
    # Without `defer`, the first stage has to begin today.
    for stage in options.get("stages", [])["defer" not in options :]:
        add(stage, "t != 1")
    for name in OPERATING:
        if name in options:
            years = dice.pick(1, 2, 1.5)
            add(
                options[name],
                dice.pick(f"t >= {years}", f"t - start <= {years}"),
                f"age >= {years}",
                "age < 2",
            )


def remembers_capex(config):
    """Whether the reference can follow the capex into later years."""
    factors, options = config["factors"], config["options"]
    moves = any(name in str(config["project"]["capex"]) for name in factors)
    return not moves or not {"defer", "stages"} & set(options) or bool(locked_factor(config))


def add_project_terms(dice, config, kind):
    spec, options, factors = config["project"], config["options"], config["factors"]
    capex = "capex" if remembers_capex(config) else "900"
    if dice.chance(0.45) and (capex == "capex" or "abandon" not in options):
        spec["spending"] = dice.pick([0.4, 0.6], [0.2, 0.5, 0.3], [0.1, 0, 0.9], [0, 1])
    if dice.chance(0.45):
        amount = dice.number(30, 400)
        forms = [amount, f"0.2 * {capex}", f"{amount} + 20 * age"]
        forms += [f"{amount} * 1.03 ** t"] * (kind != "perpetual")
        forms += [f"{amount} * price / 50"] * ("price" in factors)
        forms += [f"{amount} * index"] * ("index" in config.get("series", {}))
        spec["closure_cost"] = dice.choice(forms)
    if spec["timing"] != "continuous" and dice.chance(0.4):
        spec["payments_per_year"] = dice.pick(2, 4, 2 if "fuel" in factors or locked_factor(config) else 12)
    if "expand" in options and dice.chance(0.7):
        options["expand"]["build_time"] = dice.pick(1, 1, 0.5, 0.3, 1.5)
    if "tax" not in spec:
        return
    tax = spec["tax"]
    if dice.chance(0.5):
        forms = ["40 * (age <= 2)", f"0.2 * {capex} * (age <= 1)", "0.05 * revenue"]
        tax["credits"] = {"relief": dice.choice(forms)}
    if capex == "capex" and dice.chance(0.6):
        schedule = dice.pick("macrs_5", "macrs_7", "macrs_15")
        tax["depreciation"] = dice.pick(
            {"declining": dice.number(0.15, 0.6)}, {"schedule": schedule}, {"years": dice.pick(2.5, 3)}
        )
        if dice.chance(0.5):
            tax["depreciation"]["base"] = dice.pick("0.85 * capex", dice.number(300, 1500))


def add_carried_losses(dice, config, kind):
    """With operating options, where the reference has room for the balance as one more axis."""
    spec, options, factors = config["project"], config["options"], config["factors"]
    if not set(OPERATING) & set(options) or "fuel" in factors or spec["timing"] == "continuous":
        return
    if locked_factor(config) or any(name in str(spec["capex"]) for name in factors):
        return
    dates = config["horizon"]["decisions_per_year"]
    starts = 1 + config["horizon"]["years"] * dates if {"defer", "stages"} & set(options) else 1
    steps = ceil(spec["life"]) * max(dates, spec.get("payments_per_year", 1))
    if starts * steps * 2 ** (len(set(OPERATING) & set(options)) + len(factors)) <= 500 and dice.chance(0.6):
        usual = {"rate": dice.number(0.15, 0.4), "depreciation": {"years": 2}}
        spec["tax"] = spec.get("tax", usual) | {"losses": "carry_forward"}
