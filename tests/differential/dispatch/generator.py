"""Seeded configs with one dispatch, and the CSV files that they read."""

import math
from datetime import datetime, timedelta
from itertools import accumulate

from ..dice import Dice
from .reference import KNOTS, Operations, years_of

# The lengths of one day's rows, in hours. A file with several patterns draws one for each day.
COARSE_PRICES = (
    [[8] * 3],
    [[6] * 4],
    [[8] * 3] * 5 + [[6, 6, 4, 2, 5, 1]],
    [[6] * 4] * 7 + [[7, 0.5, 10, 6, 0.5]],
)
COARSE_OUTPUT = ([[6] * 4], [[8] * 3], [[12] * 2])
FINE_PRICES = ([[0.25] * 96], [[1] * 24], [[1] * 24, [0.25] * 96])
FINE_OUTPUT = ([[1] * 24], [[0.5] * 48], [[3] * 8])
# An outline is drawn again if its reference would need more linear programmes than this.
PROGRAMMES = 110


def write_year(path, first, patterns, dice, value):
    """Write twelve months of rows, and return the keys that read them.

    Rows of mixed lengths either give their ends, or hold until the next one by `between: step`.
    The last day has the last pattern, which ends on the shortest row, so that the year is whole either way.
    """
    mixed = len(patterns) > 1
    with_ends = mixed and dice.chance(0.2)
    lines = ["start,end,value" if with_ends else "time,value"]
    days = (first.replace(year=first.year + 1) - first).days
    for number, pattern in enumerate([*dice.choices(patterns, k=days - 1), patterns[-1]]):
        day, weather = first + timedelta(number), dice.random()
        season = math.cos(2 * math.pi * day.timetuple().tm_yday / 365)
        for end, length in zip(accumulate(pattern), pattern, strict=True):
            times = (end - length, end) if with_ends else (end - length,)
            cells = [(day + timedelta(hours=hour)).isoformat(" ", "minutes") for hour in times]
            lines.append(",".join([*cells, f"{value(end - length / 2, season, weather):.3f}"]))
    path.write_text("\n".join(lines) + "\n")
    return {"file": str(path)} | ({"between": "step"} if mixed and not with_ends else {})


def draw_series(dice, folder, first, fine, generates):
    base, swing, noise = dice.pick(15, 40, 70), dice.number(15, 50), dice.number(5, 25)

    def price(hour, season, weather):
        usual = base + 12 * season + 30 * (weather - 0.5) + swing * math.cos(2 * math.pi * (hour - 20) / 24)
        return usual + dice.gauss(0, noise) + (300 if dice.chance(0.003) else 0)

    def output(hour, season, weather):
        return max(0.1 + math.cos(2 * math.pi * (hour - 12) / 24), 0) * (0.7 - 0.2 * season) * (0.3 + weather)

    prices, outputs = (FINE_PRICES, FINE_OUTPUT) if fine else (COARSE_PRICES, COARSE_OUTPUT)
    keys = write_year(folder / "hourly.csv", first, dice.choice(prices), dice, price)
    series = {"hourly": keys | {"after": dice.pick(0, 0.03, -0.04)}}
    if generates:
        keys = write_year(folder / "sun.csv", first, dice.choice(outputs), dice, output)
        series["sun"] = keys | {"after": dice.pick(0, 0, -0.01)}
    return series


def draw_storage(dice, fine, sized):
    power = dice.number(5, 30)
    energy = f"{power * (dice.pick(1, 2, 4) if fine else dice.pick(3, 8, 20)):.3g}"
    fade = f" * (1 - {dice.number(0.01, 0.08)} * (age - 1))" if dice.chance(0.5) else ""
    storage = {"power": power, "energy": energy + fade + (" * size" if sized else "")}
    for key, low, high in (("efficiency", 0.6, 0.95), ("cycles", 40, 400), ("wear", 1, 15)):
        if dice.chance(0.6):
            storage[key] = dice.number(low, high)
    if "efficiency" in storage and dice.chance(0.2):
        storage["efficiency"] = f"{storage['efficiency']} - 0.01 * age"
    return storage


def draw_dispatch(dice, fine, sized, moves):
    kind = dice.weighted(store=4, hybrid=5, generator=1)
    effect = dice.pick("scale", "shift", *(["output"] if kind != "store" else [])) if moves else None
    price = {"scale": "level * hourly", "shift": "hourly + 40 * (level - 1)"}.get(effect, "hourly")
    spec = {"price": price}
    if kind != "generator":
        spec["storage"] = draw_storage(dice, fine, sized)
    if kind != "store":
        scales = ["level"] * (effect == "output") + ["size"] * (sized and kind == "generator")
        spec["generation"] = " * ".join([str(dice.number(20, 60)), "sun", *scales])
    limits = {"export": dice.number(5, 35), "import": dice.pick(dice.number(2, 15), 5 * (kind == "store"))}
    if grid := {key: limit for key, limit in limits.items() if dice.chance(0.55)}:
        spec["grid"] = grid
    if window := dice.pick("day", "week", "year", None):
        spec["window"] = window
    return spec


def draw_factor(dice, process, dates_a_year):
    initial, volatility = dice.pick(1, dice.number(0.8, 1.3)), dice.number(0.1, 0.4)
    if process == "gbm":
        drift = dice.number(-0.04, 0.06)
        return {"process": process, "initial": initial, "drift": drift, "volatility": volatility}
    up = round(math.exp(volatility / math.sqrt(dates_a_year)), 3)
    moves = {"up": up, "down": round(dice.uniform(0.97, 1.02) / up, 3), "probability": dice.number(0.35, 0.6)}
    return {"process": process, "initial": initial, **moves}


class Outline:
    """The draws that decide how much work the reference has."""

    def __init__(self, dice, process, dates_a_year, defers):
        self.fine, self.dates_a_year = dice.chance(0.15), dates_a_year
        self.life = dice.pick(3, 10, 16.5) / 365 if self.fine else dice.pick(0.6, 1, 1.25, 1.7, 2, 2.4, 3, 4)
        self.build_time = dice.pick(0, 0, 0, 1, 0.5, 0.25, 0.3, 0.15)
        self.delays = dice.randint(1, 3 if dates_a_year == 1 else 5) if defers else 0
        self.sizes = dice.pick(None, None, [1, 2], [0.5, 1, 1.5])
        moves = self.delays / 2 + self.dates_a_year * (self.build_time + (math.ceil(self.life) + 1) / 2)
        levels = {"none": 1, "binomial": moves + 1, "gbm": len(KNOTS)}[process]
        self.programmes = levels * (self.delays + 1) * math.ceil(self.life) * len(self.sizes or [1])


def add_money(dice, config, outline):
    """Set the capex and the costs near the revenues, so that every decision is sometimes the best."""
    project, sized = config["project"], " * (0.4 + 0.6 * size ** 0.8)" if outline.sizes else ""
    revenue = max(Operations(config).revenue(years_of(project, 0)[0], 1, 1), 1000)
    burden = dice.pick(0, 0.2, 0.6, 0.8)
    if burden:
        project["costs"] = {"upkeep": f"{burden * revenue:.3g}{sized}"}
    capex = revenue * (1 - burden) * outline.life * dice.uniform(0.4, 1.05)
    project["capex"] = f"{capex:.3g}{sized} * {dice.pick(1, 0.95, 0.85)} ** t"
    if dice.chance(0.5):
        project["tax"] = {"rate": dice.number(0.15, 0.4), "losses": dice.pick("refund", "ignore")}
        if outline.life >= 1 and dice.chance(0.7):
            project["tax"]["depreciation"] = {"years": dice.randint(1, int(outline.life))}


def generate(seed, folder):
    """Return a seed's config, and write its series to the folder."""
    dice = Dice(seed)
    process, dates_a_year, defers = (
        dice.weighted(none=3, binomial=5, gbm=2),
        dice.pick(1, 4),
        dice.chance(0.75),
    )
    while (outline := Outline(dice, process, dates_a_year, defers)).programmes > PROGRAMMES:
        pass
    year, month = dice.randint(2026, 2029), dice.pick(1, 1, 4, 10)
    config = {"start_year": year} if month == 1 else {"start_date": f"{year}-{month:02}-01"}
    spec = draw_dispatch(dice, outline.fine, bool(outline.sizes), process != "none")
    first = datetime(year, dice.pick(month, 1), 1)
    config["series"] = draw_series(dice, folder, first, outline.fine, "generation" in spec)
    # The manual does not say into which rows a filled gap is cut, and so where `t` is read there.
    if dice.chance(0.2) and "between" not in config["series"]["hourly"]:
        spec["price"] = f"({spec['price']}) * 1.02 ** t"
    if process != "none":
        config["factors"] = {"level": draw_factor(dice, process, outline.dates_a_year)}
    config["dispatch"] = {"trading": spec}
    config["discount"] = {"rate": dice.number(0.03, 0.1), "compounding": dice.pick("annual", "continuous")}
    config["horizon"] = {"decisions_per_year": outline.dates_a_year}
    revenues = {"sales": dice.pick("trading", "0.9 * trading")}
    if dice.chance(0.25):
        price = "hourly" if process == "none" else "level * hourly"
        revenues["hydrogen"] = f"{dice.randint(1, 8)} * 8760 * mean(max({dice.number(20, 80)} - {price}, 0))"
    config["project"] = {"build_time": outline.build_time, "life": outline.life, "revenues": revenues}
    add_money(dice, config, outline)
    if outline.sizes:
        config["choices"] = {"size": {"values": outline.sizes}}
    config["options"] = {}
    if outline.delays:
        config["horizon"]["years"] = outline.delays / outline.dates_a_year
        config["options"]["defer"] = {}
    if dice.chance(0.35):
        config["options"]["abandon"] = {"salvage": f"{dice.number(0.1, 0.7)} * capex"}
    return config
