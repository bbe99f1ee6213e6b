"""Plants whose options know their terms, and their value by trying every history.

The reference pays each cash flow on its date. It shares no code with roval, and uses none of its savings.
"""

import math
from functools import cache
from typing import NamedTuple

from .tree import draw_depreciation, expected, factor, price_at, read, share_in_year, total_share


def generate(dice):
    dates, losses = dice.choice([1, 1, 2]), dice.choice(["refund", "refund", "ignore"])
    project = {
        "capex": dice.choice([60, "70 - 4 * t"]),
        "spending": dice.choice([[1], [0.3, 0.7]]),
        "build_time": dice.choice([0, 1]),
        "life": dice.randint(3, 5),
        "timing": dice.choice(["end", "start"]),
        "payments_per_year": dice.choice([1, dates]),
        "revenues": {"sales": "price"},
        "costs": {"staff": dice.choice([12, 25]), "royalty": "0.1 * revenue", "overhaul": "15 * (age == 2)"},
        "closure_cost": dice.choice([0, 4]),
        "tax": {
            "rate": dice.choice([0.3, "where(age <= 1, 0.1, 0.35)"]),
            "losses": losses,
            "depreciation": draw_depreciation(dice) | dice.choice([{}, {"base": "0.8 * capex"}]),
            "credits": {"grant": "6 * (age <= 2)"},
        },
    }
    continues = dice.sample(["costs.overhaul", "costs.royalty", "depreciation", "credits.grant"], 2)
    offered = {
        "defer": {},
        "abandon": {"salvage": "0.3 * paid * size", "write_off": losses == "refund" and dice.random() < 0.7},
        "expand": {
            "by": 0.5,
            "capex": dice.choice([14, "16 * size - t"]),
            "build_time": dice.choice([0, 0, 1]),
        },
        "contract": {"by": 0.4, "saving": "12 * size"},
        "mothball": {"cost": 1, "upkeep": "0.02 * paid * size", "restart_cost": 1, "continues": continues},
    }
    options = {name: offered[name] for name in dice.sample(sorted(offered), dice.randint(2, 4))}
    return {
        "factors": {"price": factor(dice.uniform(25, 55))},
        "discount": {"rate": 0.08, "compounding": "continuous"},
        "horizon": {"decisions_per_year": dates} | ({"years": 1} if "defer" in options else {}),
        "project": project,
        "options": options,
    }


class Plant(NamedTuple):
    start: int  # All dates are counted in decision periods.
    is_contracted: bool = False
    is_paused: bool = False
    expanded: int | None = None
    added_capex: float = 0.0


def value(config):
    project, options, tax = config["project"], config["options"], config["project"]["tax"]
    dates, count, method = (
        config["horizon"]["decisions_per_year"],
        project["payments_per_year"],
        tax["depreciation"],
    )
    step, build, life = dates // count, project["build_time"] * dates, project["life"] * dates
    discount, at_end = math.exp(-config["discount"]["rate"] / dates), project["timing"] == "end"
    lag = options.get("expand", {}).get("build_time", 0) * dates

    def capex(plant):
        return read(project["capex"], t=plant.start / dates)

    def base(plant):
        return read(method.get("base", "capex"), capex=capex(plant))

    def paid_share(plant, date):
        later = enumerate(project["spending"][1:], 1)
        return project["spending"][0] + sum(x for year, x in later if plant.start + year * dates < date)

    def first_size(plant):
        return 0.6 if plant.is_contracted else 1.0

    def size(plant, date):
        return first_size(plant) * (1.5 if plant.expanded is not None and plant.expanded + lag <= date else 1)

    def periods(plant):
        """Yield each payment's date, the first date of its period, and the date that sets its size."""
        for begin in range(plant.start + build, plant.start + build + life, step):
            yield (begin + step, begin, begin + step - 1) if at_end else (begin, begin, begin)

    def first_grown(plant):
        """Return when the first period begins that is paid at the larger size."""
        if plant.expanded is None:
            return math.inf
        return min(
            (begin for _, begin, set_on in periods(plant) if set_on >= plant.expanded + lag), default=math.inf
        )

    def share(since, begin):
        return share_in_year(method, (begin - since) // dates + 1) if begin >= since else 0.0

    def payment(plant, date, price, is_end):
        for paid_on, begin, set_on in periods(plant) if is_end == at_end else ():
            if paid_on != date:
                continue
            age, grown, first = (
                (begin - plant.start - build) // dates + 1,
                size(plant, set_on),
                first_size(plant),
            )

            def runs(line):
                return not plant.is_paused or line in options["mothball"]["continues"]

            revenue = price * runs("revenues.sales")
            costs = sum(
                read(x, age=age, revenue=revenue)
                for label, x in project["costs"].items()
                if runs(f"costs.{label}")
            )
            deducted = first * base(plant) * share(plant.start + build, begin)
            deducted += plant.added_capex * share(first_grown(plant), begin)
            profit = grown * (revenue - costs) - deducted * runs("depreciation")
            owed = read(tax["rate"], age=age) * (profit if tax["losses"] == "refund" else max(profit, 0))
            credit = first * read(tax["credits"]["grant"], age=age) * runs("credits.grant")
            names = {"paid": capex(plant) * paid_share(plant, date), "size": grown}
            upkeep = read(options["mothball"]["upkeep"], **names) if plant.is_paused else 0.0
            return (grown * (revenue - costs) - owed + credit - upkeep) / count
        return 0.0

    def written_off(plant, date):
        past = [begin for paid_on, begin, _ in periods(plant) if paid_on < date + at_end]
        own, added = (
            sum(share(x, begin) for begin in past) / count for x in (plant.start + build, first_grown(plant))
        )
        left = first_size(plant) * base(plant) * max(paid_share(plant, date) * total_share(method) - own, 0)
        left += plant.added_capex * (total_share(method) - added)
        return read(tax["rate"], age=max(math.ceil((date - plant.start - build) / dates), 1)) * left

    def price(date, ups):
        return price_at(config["factors"]["price"]["initial"], date, ups)

    @cache
    def hold(plant, date, ups):
        years, rest = divmod(date - plant.start, dates)
        cash = (
            -capex(plant) * project["spending"][years]
            if not rest and 0 < years < len(project["spending"])
            else 0.0
        )
        if date == plant.start + build + life:
            return cash - project["closure_cost"]
        later = expected(
            lambda up: (
                payment(plant, date + 1, price(date + 1, ups + up), True) + best(plant, date + 1, ups + up)
            )
        )
        return cash + payment(plant, date, price(date, ups), False) + discount * later

    @cache
    def best(plant, date, ups):
        worths = [hold(plant, date, ups)]
        if date == plant.start + build + life:
            return worths[0]
        names = {"t": date / dates, "paid": capex(plant) * paid_share(plant, date), "size": size(plant, date)}
        if terms := options.get("abandon"):
            refund = written_off(plant, date) if terms["write_off"] else 0.0
            worths.append(read(terms["salvage"], **names) + refund - project["closure_cost"])
        if terms := options.get("mothball"):
            cost = terms["restart_cost" if plant.is_paused else "cost"]
            worths.append(hold(plant._replace(is_paused=not plant.is_paused), date, ups) - cost)
        if (terms := options.get("contract")) and not (plant.is_paused or plant.is_contracted):
            worths.append(
                hold(plant._replace(is_contracted=True), date, ups) + read(terms["saving"], **names)
            )
        if (terms := options.get("expand")) and not plant.is_paused and plant.expanded is None:
            cost = read(terms["capex"], **names)
            worths.append(hold(plant._replace(expanded=date, added_capex=cost), date, ups) - cost)
        return max(worths)

    def invested(date, ups):
        return best(Plant(date), date, ups) - capex(Plant(date)) * project["spending"][0]

    def waiting(date, ups):
        later = discount * expected(lambda up: waiting(date + 1, ups + up)) if date < dates else 0.0
        return max(invested(date, ups), later)

    return waiting(0, 0) if "defer" in options else invested(0, 0)
