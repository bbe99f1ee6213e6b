"""Random configs about leap years, comparisons on `t`, fine series and failures.

`price` is near 10. The series `power` is near 10 too, and falls when `sun`, which is near 1, is high.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

import yaml

from ..dice import Dice

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
# Most have a 29 February in their first year. The others meet one later, or have just missed one.
STARTS = ("2028-01-01", "2028-02-27", "2028-02-28", "2028-02-29", "2027-06-01", "2027-03-01", "2027-02-20")
STARTS += ("2028-12-30", "2028-02-10")


class Case(NamedTuple):
    config: dict
    row: timedelta | None = None  # It is how long a row of the series lasts.
    days: int = 0  # The rows cover this many.


def sometimes(dice, share, **keys):
    return keys if dice.chance(share) else {}


def market(dice, per_year, curve=None):
    """A tree, on which both sides are exact, or else a diffusion."""
    if dice.chance(0.7):
        up = round(1 + dice.uniform(0.15, 0.3) / min(per_year, 200) ** 0.5, 4)
        price = {"process": "binomial", "initial": 10, "up": up, "down": round(1 / up, 4), "probability": 0.5}
    else:
        centre = {"expected": curve} if curve else {"initial": 10, "drift": dice.number(-0.03, 0.03)}
        price = {"process": "gbm", "volatility": dice.number(0.15, 0.35)} | centre
    return {"factors": {"price": price}}


def fine_line(dice):
    """A line near 10 that is not linear in the rows, and is read with or without `mean`."""
    strike = dice.number(8, 12) + 0.00137
    line = dice.pick(
        "price * power * sun / 9",
        f"price * max(power - {strike}, 0) / 2 + 5",
        f"6 + 2 * max(price * sun - {strike}, 0)",
        f"price * where(power > {strike}, 2 * sun, 0.5)",
        "min(power * sun, 1.2 * price)",
        "price * (power / 10) ** 2",
        "price * (0.6 + abs(power - mean(power)) / 8) * sun",
    )
    if "mean" in line:
        return f"mean({line})"
    return dice.pick(line, f"mean({line})", f"mean({line})", f"mean({line}) + mean(power) * mean(sun) - 10")


def switch(dice, line, scale):
    states = {"idle": {}, "running": {"cashflow": f"{scale} * ({line} - {dice.number(8, 11)})"}}
    actions = {
        "run": {"from": "idle", "to": "running", "cost": dice.number(0.05, 1)},
        "stop": {"from": "running", "to": "idle", "cost": dice.number(0.05, 0.5)},
    }
    return {"start": dice.choice(list(states)), "states": states, "actions": actions}


def battery(dice, line):
    size = dice.randint(2, 3)
    amount = sometimes(dice, 0.5, amount={"max": 2})
    moved = "amount" if amount else "1"
    return {
        "start": "held",
        "stocks": {"level": {"max": size, "initial": dice.randint(0, size)} | sometimes(dice, 0.5, final=1)},
        "states": {"held": {}},
        "actions": {
            "charge": amount | {"changes": {"level": moved}, "cost": f"{moved} * ({line} + 0.2)"},
            "draw": amount | {"changes": {"level": f"-{moved}"}, "payoff": f"{moved} * 0.9 * {line}"},
        },
    }


def leap_days(dice):
    """Decisions on each hour or day, by the released rates or by `every`."""
    start = dice.choice(STARTS)
    every, per_year, row = dice.pick(("hour", 8760, HOUR), ("day", 365, DAY), ("day", 365, HOUR))
    is_long = every == "day" and dice.chance(0.15)
    periods = dice.randint(367, 385) if is_long else dice.randint(26, 60)
    end = datetime.fromisoformat(start) + periods * (HOUR if every == "hour" else DAY)
    horizon = dice.pick(
        {"years": f"{periods} / {per_year}", "decisions_per_year": per_year},
        {"years": f"{periods} / {per_year}", "decisions_per_year": per_year},
        {"every": every, "until": f"{end:%Y-%m-%d %H:%M}" if every == "hour" else f"{end:%Y-%m-%d}"},
        {"every": every, "until": f"{end:%Y-%m-%d}"},
        {"every": every, "years": f"{periods} / {per_year}"},
    )
    config = market(dice, per_year, "power")
    line = "price" if "expected" in config["factors"]["price"] else "price * power / 10"
    if not is_long and dice.chance(0.55):
        graph = battery(dice, line)
    else:
        graph = switch(dice, line, per_year)
        if not is_long and dice.chance(0.4):
            graph["stocks"] = {"level": {"max": 100, "initial": 0}}
            graph["states"]["running"]["changes"] = {"level": per_year + per_year // 365}
            for state in graph["states"].values():
                state["terminal"] = "-0.5 * level"
    days = (end - datetime.fromisoformat(start)).days + 3
    return Case(config | {"start_date": start, "horizon": horizon, "decisions": graph}, row, days)


def long_periods(dice):
    """Decisions by the week, month or quarter, on days or hours."""
    start = dice.pick("2028-01-01", "2027-06-01", "2027-11-15", "2028-02-01")
    every, per_year = dice.pick(("week", 52), ("month", 12), ("month", 12), ("quarter", 4))
    days = dice.randint(60, 150) if every == "week" else dice.randint(200, 480)
    horizon = {"every": every, "until": f"{datetime.fromisoformat(start) + days * DAY:%Y-%m-%d}"}
    if dice.chance(0.35):
        horizon = {"years": f"{days * per_year // 365} / {per_year}", "decisions_per_year": per_year}
    line = fine_line(dice)
    graph = battery(dice, f"({line})") if dice.chance(0.4) else switch(dice, line, per_year)
    config = market(dice, per_year, "power") | {"start_date": start, "horizon": horizon, "decisions": graph}
    return Case(config, HOUR if every == "week" else DAY, days + 100)


def plant(dice, life, sales, a_year):
    return {
        "life": life,
        "capex": dice.number(2.5 * life, 5 * life),
        "timing": dice.pick("end", "end", "start"),
        "payments_per_year": a_year,
        "revenues": {"sales": sales},
        "costs": {"running": 4},
    }


def fine_project(dice):
    per_year, row = dice.pick(1, 2, 4), dice.pick(DAY, DAY, DAY, HOUR)
    life = 1 if row == HOUR else dice.randint(2, 3)
    project = plant(dice, life, fine_line(dice), dice.pick(1, per_year))
    project["revenues"] |= sometimes(dice, 0.3, rising="mean(sun * power * (t - start)) / 10")
    config = market(dice, per_year, None if row == HOUR else "power") | {
        "start_date": dice.choice(STARTS),
        "horizon": {"years": 1, "decisions_per_year": per_year},
        "project": project,
        "options": {"defer": {}},
    }
    return Case(config, row, 366 * (life + 2) + 1)


def comparison(dice, left, steps, per_year):
    """It is a tie on one date, and neither side need be a binary fraction."""
    tie = steps / per_year if per_year in (5, 10, 20) else f"{steps} / {per_year}"
    return f"{left} {dice.pick('==', '==', '<=', '<', '>=', '>', '!=')} {tie}"


def tied_project(dice):
    per_year, life = dice.pick(3, 5, 6, 7, 10, 10, 12), dice.randint(3, 9)
    project = plant(dice, life, "price", 12 if per_year == 12 and life < 5 else 1)
    built = dice.pick(0, 0, dice.randint(1, per_year))
    if built:
        project["build_time"] = f"{built} / {per_year}"
    year = dice.randint(1, life - 1)
    sign = dice.pick("==", "==", "<=", "<", ">=", ">")
    since = f"t - start - {built} / {per_year}" if built else "t - start"
    project["costs"]["overhaul"] = dice.pick(
        f"where({since} {sign} {year}, {dice.number(1, 3)}, 0)",
        f"{dice.number(4, 9)} * ({since} == {year})",
        f"0.4 * {dice.pick('floor', 'ceil')}({since})",
    )
    early = comparison(dice, dice.pick("start", "t - age"), dice.randint(1, per_year), per_year)
    project["revenues"] |= sometimes(dice, 0.5, bonus=f"where({early}, 0.1 * price, 0)")
    defer = sometimes(dice, 0.3, when=comparison(dice, "t", dice.randint(1, per_year - 1), per_year))
    horizon = {"years": dice.pick(1, 2), "decisions_per_year": per_year}
    return Case(
        market(dice, per_year) | {"horizon": horizon, "project": project, "options": {"defer": defer}}
    )


def tied_graph(dice):
    per_year, periods = dice.pick(3, 5, 7, 10, 10, 12, 20), dice.randint(8, 16)

    def test():
        steps, shift = dice.randint(2, periods - 1), dice.randint(1, 9)
        return dice.pick(
            comparison(dice, "t", steps, per_year),
            comparison(dice, f"t + {shift} / {per_year}", steps + shift, per_year),
            comparison(dice, "3 * t", 3 * steps, per_year),
        )

    line = f"(price + where({test()}, 3, 0))"
    graph = battery(dice, line) if dice.chance(0.4) else switch(dice, line, per_year)
    graph["actions"]["bonus"] = {"payoff": "0.2 * price", "when": test()}
    horizon = {"years": f"{periods} / {per_year}", "decisions_per_year": per_year}
    return Case(market(dice, per_year) | {"horizon": horizon, "decisions": graph})


def failure(dice):
    per_year, periods = dice.pick(1, 2, 4, 10), dice.randint(4, 8)
    states = {
        "untried": {"cashflow": -dice.number(0.1, 0.5)},
        "working": {"cashflow": f"price - {dice.number(5, 9)}", "terminal": "price"},
        "damaged": {"cashflow": dice.pick(-1, "0.3 * (price - 9)"), "terminal": dice.pick(-2, 0, 3)},
        "lost": {},
    }
    chance = dice.pick(dice.number(0.3, 0.9), "0.8 / (1 + t)", "price / (price + 6)")
    drill = {"from": "untried", "to": "working", "cost": dice.number(0.5, 3), "success": chance}
    drill |= {"on_failure": dice.pick("damaged", "damaged", "lost")} | sometimes(dice, 0.4, payoff=1)
    mend = {"from": "damaged", "to": dice.pick("untried", "working"), "cost": dice.number(0.5, 3)}
    mend |= {"success": 0.6} | sometimes(dice, 0.6, on_failure=dice.pick("lost", "damaged"))
    push = {"from": "working", "payoff": "0.3 * price", "success": 0.85, "on_failure": "damaged"}
    push |= sometimes(dice, 0.3, forced=True, when=f"t == 2 / {per_year}")
    drill |= sometimes(dice, 0.3, duration=f"{dice.pick(1, 1.5, 2)} / {per_year}")
    actions = {"drill": drill, "mend": mend, "push": push}
    actions["leave"] = {"from": dice.pick("untried", "damaged"), "to": "lost", "cost": 0.5}
    graph = {"start": "untried", "states": states, "actions": actions}
    if dice.chance(0.4):
        graph["stocks"] = {"level": {"max": 3, "initial": dice.randint(1, 3)}}
        push["changes"] = {"level": -1}
        states["damaged"]["terminal"] = "0.5 * level"
    horizon = {"years": f"{periods} / {per_year}", "decisions_per_year": per_year}
    return Case(market(dice, per_year) | {"horizon": horizon, "decisions": graph})


KINDS = (leap_days, tied_project, fine_project, failure, leap_days, tied_graph, long_periods)


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def rows(dice, case):
    first = datetime.fromisoformat(case.config["start_date"])
    yield "date,power,sun\n"
    for i in range(case.days * DAY // case.row):
        sun = 2 * dice.random()
        stamp = (first + i * case.row).strftime("%Y-%m-%d" if case.row == DAY else "%Y-%m-%d %H:%M")
        yield f"{stamp},{dice.uniform(11, 17) - 4 * sun:.2f},{sun:.2f}\n"


def generate(seed, folder):
    """Write the seed's config.yaml and any rows.csv into the folder, and return the config."""
    dice = Dice(f"{seed} periods")
    case = kind_of(seed)(dice)
    config = case.config | {
        "discount": {"rate": dice.pick(0, 0.05, 0.1), "compounding": "continuous"},
        "engine": {"method": "lattice", "paths": 2000},
    }
    folder.mkdir(parents=True, exist_ok=True)
    if case.row:
        used = [name for name in ("power", "sun") if name in str(config)]
        config["series"] = {name: {"file": "rows.csv", "column": name} for name in used}
        (folder / "rows.csv").write_text("".join(rows(dice, case)), encoding="utf-8")
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    return config
