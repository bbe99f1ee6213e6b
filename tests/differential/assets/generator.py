"""Random configs with several assets, which roval accepts and which are small enough to search.

Assets are drawn in a row, and `after`, `replaces` and the `built` of a decision point only to earlier ones,
apart from one pair of neighbours. So no rule forms a cycle. The file then lists the assets in a random order.
"""

import math

from ..dice import Dice
from ..taxes.tree import draw_depreciation, factor
from .plant import OPERATING, listed, named_in
from .reference import Portfolio

NAMES = ("north", "east", "south", "west")
PRICE = 20
ATTEMPTS = 10_000
MOST_WORK = 15_000  # Below this estimate of `work`, the reference seldom takes over half a second.


def generate(seed, count=None):
    """Return a config with `count` assets, by default two to four.

    The setting is drawn once and the assets until they are small enough, so that costly settings stay common.
    """
    dice = Dice(seed)
    # A theme makes chains and rivals, or a budget that binds, far more likely than chance would.
    theme = dice.weighted(mixed=3, replacing=1, budget=1)
    count = count or (dice.pick(3, 3, 4) if theme == "replacing" else dice.pick(2, 2, 2, 3, 3, 4))
    losses = dice.weighted(own=5, refund=2, ignore=1.5, carry_forward=2)
    dates = 2 if losses != "ignore" and count < 4 and dice.chance(0.2) else 1
    is_certain = dice.chance(0.4 if dates == 2 or losses == "carry_forward" else 0.12)
    for attempt in range(ATTEMPTS):
        longest = max(6 - attempt // 40, 2)  # Some settings are small enough only with short lives.
        config = Draft(dice, theme, count, losses, dates, is_certain, longest).config()
        if work(config) <= MOST_WORK and not has_contradiction(config):
            return config
    raise AssertionError(f"seed {seed} gives no config that is small enough")


def has_contradiction(config):
    """Say whether some asset needs two that exclude each other, counting itself, and so cannot be built."""
    portfolio = Portfolio(config)
    for asset in portfolio.assets:
        needed = {portfolio.place[name] for name in (asset.name, *portfolio.needs(asset))}
        barring = named_in("not built", [portfolio.assets[i].window for i in needed])
        if any(map(needed.issuperset, portfolio.rivals)) or needed & set(map(portfolio.place.get, barring)):
            return True
    return False


def work(config):
    """Estimate how many assets' histories the reference visits, over all dates and prices."""
    dates, assets, total = config["horizon"]["decisions_per_year"], config["assets"].values(), 0
    ends = [last_start(config, spec) + spec.get("build_time", 0) + spec["life"] for spec in assets]
    for date in range(math.ceil((max(ends) + 1) * dates) + 1):
        prices = date + 1 if "factors" in config else 1
        counts = [histories(config, spec, date) for spec in assets]
        # A balance of losses keeps apart the paths of the price, and of the decisions, that would meet.
        if "carry_forward" in str(config):
            prices *= (1.25 if "factors" in config else 1.1) ** date
            counts = [max(histories(config, spec, past) for past in range(date + 1)) for spec in assets]
        total += prices * math.prod(counts)
    return total * len(assets)


def last_start(config, spec):
    options = spec.get("options", {})
    if "defer" not in options and "stages" not in options:
        return 0
    return options.get("defer", {}).get("latest", config["horizon"]["years"])


def histories(config, spec, date):
    """Estimate how many histories one asset can have after a date's decisions."""
    dates, options = config["horizon"]["decisions_per_year"], spec.get("options", {})
    span, last = (spec.get("build_time", 0) + spec["life"] + 1) * dates, last_start(config, spec) * dates
    running = math.prod(3 + (name == "mothball") * dates**2 for name in OPERATING if name in options)
    starts = range(math.ceil(options.get("defer", {}).get("earliest", 0) * dates), int(min(date, last)) + 1)
    waiting = ("defer" in options) + 2 * ("stages" in options)
    return waiting + sum(running if date <= start + span else 1 for start in starts)


class Draft:
    """One attempt at a config. Each method adds one kind of term to the assets."""

    def __init__(self, dice, theme, count, losses, dates, is_certain, longest):
        self.dice, self.losses, self.dates, self.is_certain = dice, losses, dates, is_certain
        self.price = dice.pick("(16 + 2 * t)", "(24 - 1.5 * t)", str(PRICE)) if is_certain else "price"
        self.theme, self.longest, self.years = theme, longest, dice.randint(1, min(longest, 4))
        self.has_budget = count > 1 and (theme == "budget" or dice.chance(0.15))
        self.timing = dice.weighted(end=6, start=1)  # Under a pooled `ignore`, all assets share this.
        self.assets, self.outlays, self.first_dates = {}, {}, {}
        self.names, self.pair = NAMES[:count], ()

    def config(self):
        dice = self.dice
        for name in self.names:
            self.add_asset(name)
        self.add_shared_capex()
        for name in self.names:
            self.add_readings(name)
        for name in self.names:
            self.add_tax(name)
            self.add_operating_options(name)
            self.add_payment_terms(name)
        is_timed = any(not self.starts_today(name) for name in self.names)
        config = {} if self.is_certain else {"factors": {"price": factor(dice.number(16, 25))}}
        config["discount"] = {"rate": dice.pick(0.05, 0.08), "compounding": dice.pick("annual", "continuous")}
        config["horizon"] = {"decisions_per_year": self.dates} | ({"years": self.years} if is_timed else {})
        if self.losses != "own":
            config["tax"] = {"rate": self.tax_rate(), "losses": self.losses}
        if self.has_budget and any(self.outlays.values()):
            config["budget"] = self.budget()
        shuffled = dice.sample(self.names, len(self.names))
        config["assets"] = {name: {k: v for k, v in self.assets[name].items() if v} for name in shuffled}
        return config

    def defers(self, name):
        return "defer" in self.assets[name]["options"]

    def is_staged(self, name):
        return "stages" in self.assets[name]["options"]

    def starts_today(self, name):
        return not (self.defers(name) or self.is_staged(name))

    def is_replaced(self, name):
        return any(name in listed(spec.get("replaces", [])) for spec in self.assets.values())

    def earlier(self, name):
        return self.names[: self.names.index(name)]

    def add_asset(self, name):
        dice = self.dice
        kind = dice.weighted(owned=0.7 if self.assets else 4, today=1.3, deferred=6 if self.assets else 4)
        if self.theme != "mixed" and (self.assets or self.theme == "budget") and dice.chance(0.7):
            kind = "deferred"
        scale, life = dice.number(0.6, 1.6), dice.randint(1, self.longest)
        if life < 6 and dice.chance(0.25):
            life += dice.pick(0.25, 0.5, 0.5)
        upkeep = dice.number(0.2, 1 if kind == "owned" else 0.7) * scale * PRICE
        sales = dice.pick("{}", "{}", "{}", "max({}, 17)", "min({}, 26)").format(self.price)
        if self.assets and dice.chance(0.12):
            sales = dice.pick(str(PRICE), f"max(42 - {self.price}, 5)")
        spec = self.assets[name] = {
            "life": life,
            "revenues": {"sales": f"{scale} * {sales}"},
            "costs": {"staff": dice.pick("{:.1f}", "{:.1f}", "{:.1f} * 1.1 ** (age - 2)").format(upkeep)},
            "closure_cost": dice.pick(0, 0, 2, 5),
            "options": {"defer": {}} if kind == "deferred" else {},
        }
        self.outlays[name] = self.first_dates[name] = 0
        if kind == "owned":
            return
        dearest = 0.85 if self.theme == "mixed" else 0.6
        outlay = max(round((scale * PRICE - upkeep) * life * dice.uniform(0.25, dearest)), 4)
        self.outlays[name] = outlay
        spec["capex"] = dice.pick(outlay, f"{outlay} * 0.9 ** t", f"{outlay} * (1 - 0.15 * t)")
        spec["build_time"] = dice.pick(0, 0, 0, 1, 1, 2, 0 if self.losses == "ignore" else 0.5)
        if dice.chance(0.15 if kind == "deferred" else 0.1):
            stage = {"name": "permit", "cost": dice.pick(0.5, 2), "duration": dice.pick(0.5, 1, 1)}
            spec["options"]["stages"] = [stage | {"success": dice.pick(0.6, 0.8, 1)}]
            self.first_dates[name] = math.ceil(stage["duration"] * self.dates) / self.dates
        self.add_replaces(name)
        self.add_after(name)
        if kind == "deferred":
            self.add_window(name)

    def add_replaces(self, name):
        dice, spec, earlier = self.dice, self.assets[name], self.earlier(name)
        if not earlier or not dice.chance({"mixed": 0.35, "replacing": 0.9, "budget": 0.1}[self.theme]):
            return
        olds = [dice.pick(earlier[0], earlier[-1], dice.choice(earlier))]
        if dice.chance(0.6):
            olds += listed(self.assets[olds[0]].get("replaces", []))
        # An asset with no `defer` cannot give way, so it has no rival.
        rivals = [x for x in earlier if set(olds) & set(listed(self.assets[x].get("replaces", [])))]
        if not all(map(self.defers, [name, *rivals])) and set(rivals) - set(olds):
            return
        # The new asset builds for at least as long, so it cannot overtake an old one that is being built.
        for old in olds:
            if self.outlays[old]:
                least = self.assets[old]["build_time"] + (not self.defers(old) or dice.chance(0.5))
                spec["build_time"] = max(spec["build_time"], least)
        is_sure = all(self.starts_today(old) or (self.defers(old) and self.defers(name)) for old in olds)
        if is_sure and spec["build_time"] <= 2:
            spec["replaces"] = olds if len(olds) > 1 else olds[0]
        spec["build_time"] = min(spec["build_time"], 2)

    def add_after(self, name):
        dice = self.dice
        fitting = [x for x in self.earlier(name) if self.defers(name) or self.starts_today(x)]
        if fitting and dice.chance(0.3):
            needed = dice.sample(fitting, 2 if len(fitting) > 1 and dice.chance(0.25) else 1)
            self.assets[name]["after"] = needed if len(needed) > 1 else needed[0]
            self.first_dates[name] = max(self.first_dates[x] for x in [name, *needed])

    def add_window(self, name):
        dice, window = self.dice, self.assets[name]["options"]["defer"]
        if dice.chance(0.2):
            window["earliest"] = dice.randint(1, min(self.years, 2))
        first = max(self.first_dates[name], window.get("earliest", 0))
        if dice.chance(0.3):
            conditions = ["t >= 1"] if self.is_certain else ["t >= 1", f"price > {dice.number(14, 24)}"]
            if others := [x for x in self.earlier(name) if self.defers(x) and not self.may_fail(x)]:
                conditions += [f"built({dice.choice(others)})", f"not built({dice.choice(others)})"] * 2
            window["when"] = dice.choice(conditions)
            first = max(first, window["when"] == "t >= 1")
        if dice.chance(0.35):
            window["latest"] = dice.randint(math.ceil(first), self.years)
        self.first_dates[name] = first

    def may_fail(self, name):
        return self.is_staged(name) or any(map(self.may_fail, listed(self.assets[name].get("after", []))))

    def add_shared_capex(self):
        """Let a capex read `built`, and sometimes let two neighbours read each other."""
        dice, paying = self.dice, [name for name in self.names if self.outlays[name]]
        for name in paying:
            if (others := [x for x in self.earlier(name) if x in paying]) and dice.chance(0.2):
                self.add_to_capex(name, dice.choice(others), dice.pick("(1 - built({}))", "built({})"))
        pairs = [
            (one, other)
            for one, other in zip(self.names, self.names[1:], strict=False)
            if one in paying and other in paying and one not in listed(self.assets[other].get("after", []))
        ]
        self.pair = dice.choice(pairs) if pairs and dice.chance(0.25) else ()
        excludes = all(self.defers(x) and not self.may_fail(x) for x in self.pair) and dice.chance(0.25)
        for name, other in zip(self.pair, reversed(self.pair), strict=True):
            if excludes:
                self.assets[name]["options"]["defer"]["when"] = f"not built({other})"
            else:
                self.add_to_capex(name, other, "(1 - built({}))")

    def add_to_capex(self, name, other, share):
        extra = self.dice.randint(2, 9)
        self.assets[name]["capex"] = f"{self.assets[name]['capex']} + {extra} * {share.format(other)}"
        self.outlays[name] += extra

    def add_readings(self, name):
        """Let a yearly line read another asset."""
        dice, others = self.dice, [x for x in self.names if x != name]
        if not others or not dice.chance(0.4):
            return
        other = dice.choice(others)
        lines = [
            ("costs", "4 - 3 * running({0})"),
            ("costs", "0.2 * {1} * running({0})"),
            ("costs", "5 * max(0.6 - running({0}), 0)"),
            ("revenues", "4 * running({0}) ** 2"),
            ("revenues", "max({1} * running({0}) - 15, 0)"),
            ("revenues", "3 * built({0})"),
            ("costs", "0.15 * {1} * built({0})"),
        ]
        if len(others) > 1:
            third = dice.choice([x for x in others if x != other])
            lines.append(("revenues", f"5 * running({{0}}) * running({third})"))
        if other in self.earlier(name) and self.outlays[name] and name not in self.pair:
            lines.append(("costs", "3 - 3 * at_start(built({0}))"))
        section, formula = dice.choice(lines)
        self.assets[name][section]["shared"] = formula.format(other, self.price)

    def reads_others(self, name):
        return any("shared" in self.assets[name][section] for section in ("revenues", "costs"))

    def tax_rate(self):
        return self.dice.pick(0.25, 0.4, 0.4, "where(t <= 2, 0.2, 0.35)")

    def add_tax(self, name):
        dice, tax = self.dice, {}
        if self.losses == "own":
            if dice.chance(0.35):
                return
            tax = {"rate": self.tax_rate(), "losses": dice.weighted(refund=2, ignore=1, carry_forward=1)}
        if dice.chance(0.8 if self.outlays[name] else 0.5):
            base = {} if self.outlays[name] else {"base": dice.randint(10, 40)}
            tax["depreciation"] = draw_depreciation(dice) | base
        if dice.chance(0.15):
            tax["credits"] = {"grant": "2 * (age <= 2)"}
        self.assets[name]["tax"] = tax

    def losses_of(self, name):
        own = self.assets[name].get("tax", {}).get("losses", "refund")
        return own if self.losses == "own" else self.losses

    def add_operating_options(self, name):
        dice, spec = self.dice, self.assets[name]
        salvage = dice.pick(0, 1, 3, "4 - t")
        if self.earlier(name) and name not in self.pair and dice.chance(0.15):
            salvage = f"1 + 3 * built({dice.choice(self.earlier(name))})"
        offered = {
            "abandon": {"salvage": salvage},
            "mothball": {"cost": dice.pick(0, 0.5), "upkeep": dice.pick(0.3, 1), "restart_cost": 0.5},
            "expand": {"by": 0.5, "cost": round(dice.uniform(2, 5) * spec["life"], 1)},
            "contract": {"by": 0.4, "saving": round(dice.uniform(0.5, 2.5) * spec["life"], 1)},
        }
        if self.losses_of(name) == "refund" and "depreciation" in spec.get("tax", {}) and dice.chance(0.5):
            offered["abandon"]["write_off"] = True
        for option in dice.choices(OPERATING, [3, 2, 1, 1], k=dice.pick(0, 1, 1, 2, 2)):
            spec["options"][option] = offered[option]

    def add_payment_terms(self, name):
        """Draw the terms that roval accepts only beside some of the others."""
        dice, spec, is_replaced = self.dice, self.assets[name], self.is_replaced(name)
        is_plain = not (is_replaced or self.reads_others(name) or set(OPERATING) & set(spec["options"]))
        is_pooled = self.losses in ("ignore", "carry_forward")
        # A replaced asset has paid its last instalment by the time that it operates.
        most = spec.get("build_time", 0) + 1 if is_replaced else 3
        spreads = [shares for shares in ([0.4, 0.6], [0.2, 0.5, 0.3]) if len(shares) <= most]
        if self.outlays[name] and spreads and dice.chance(0.3):
            spec["spending"] = dice.choice(spreads)
        if not is_pooled and (is_plain or self.losses_of(name) == "refund") and dice.chance(0.15):
            spec["discount"] = {"rate": dice.pick(0.03, 0.12), "compounding": "annual"}
        may_move = is_plain and not (is_pooled or self.has_budget or self.is_certain)
        if self.outlays[name] and may_move and dice.chance(0.3):
            spec["capex"] = f"{spec['capex']} + 0.2 * (price - {PRICE})"
        is_yearly = self.dates == 1 and all(x.get("build_time", 0) % 1 == 0 for x in self.assets.values())
        timing = self.timing if self.losses == "ignore" else dice.weighted(end=5, start=1)
        if timing == "start" and (is_yearly or not (is_replaced or "running" in str(spec))):
            spec["timing"] = "start"

    def budget(self):
        """Return limits that leave room for the assets with no `defer`, and for any one other beside them."""
        dice = self.dice
        optional = [self.outlays[name] for name in self.names if self.defers(name)]
        spare = sum(optional) - max(optional, default=0)
        least = sum(self.outlays.values()) - spare
        limits = {"total": least + round(dice.uniform(0, 0.7) * spare), "per_year": least}
        return {key: limits[key] for key in dice.pick(["total"], ["per_year"], ["total", "per_year"])}


def as_project(config):
    """Return a config of one asset, written under `project` and `options`."""
    (project,) = (dict(spec) for spec in config["assets"].values())
    options = project.pop("options", {})
    if "tax" in config:
        project["tax"] = config["tax"] | project.get("tax", {})
    kept = {key: config[key] for key in ("factors", "discount", "horizon") if key in config}
    return kept | {"project": project, "options": options}
