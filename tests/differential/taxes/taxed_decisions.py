"""Taxed fields whose size becomes known, and their value by trying every history."""

import math
from functools import cache

from .tree import draw_depreciation, expected, factor, price_at, read, share_in_year


def generate(dice):
    output = "min(4, reserves - produced)"
    return {
        "factors": {
            "price": factor(dice.uniform(8, 16)),
            "reserves": {
                "process": "discrete",
                "values": [4, 10, 16],
                "probabilities": [0.3, 0.5, 0.2],
                "known_after": dice.choice(["drill", "develop"]),
            },
        },
        "discount": {"rate": 0.08, "compounding": "continuous"},
        "horizon": {"years": dice.randint(5, 7)},
        "tax": {"rate": dice.choice([0.4, "where(t <= 3, 0.2, 0.5)"]), "losses": "refund"},
        "decisions": {
            "start": "licence",
            "stocks": {"produced": {"max": dice.choice([14, 16, "min(3 * t, 15)", "6 + 1.5 * t"])}},
            "states": {
                "licence": {"cashflow": -0.2},
                "found": {},
                "producing": {
                    "cashflow": f"{output} * price - 9",
                    "changes": {"produced": output},
                    "terminal": -5,
                },
                "gone": {},
            },
            "actions": {
                "drill": {
                    "from": "licence",
                    "to": "found",
                    "cost": 3,
                    "success": dice.choice([0.6, 1]),
                    "on_failure": dice.choice(["gone", "licence"]),
                    "duration": dice.choice([0, 1]),
                }
                | dice.choice([{}, {"depreciation": {"years": 2}}]),
                "develop": {
                    "from": "found",
                    "to": "producing",
                    "cost": dice.choice([30, "18 + price"]),
                    "depreciation": draw_depreciation(dice) | dice.choice([{}, {"base": 20}]),
                    "duration": dice.choice([0, 1]),
                },
                "sell": {
                    "from": "producing",
                    "to": "gone",
                    "payoff": "0.4 * (reserves - produced) * price",
                    "cost": 5,
                },
            },
        },
    }


def value(config):
    decisions, last, rate = config["decisions"], config["horizon"]["years"], config["discount"]["rate"]
    reserves, most = config["factors"]["reserves"], decisions["stocks"]["produced"]["max"]

    def tax_rate(date):
        return read(config["tax"]["rate"], t=date)

    def names(date, ups, produced, known):
        price = price_at(config["factors"]["price"]["initial"], date, ups)
        return {"price": price, "produced": produced, "reserves": known}

    def ended(action, date, ups, produced, known, then):
        """Return what reaching an action's state is worth, averaged over what the action reveals."""
        state, outcomes = decisions["actions"][action]["to"], [(known, 1.0)]
        if reserves["known_after"] == action:
            outcomes = zip(reserves["values"], reserves["probabilities"], strict=True)
        return sum(chance * then(state, date, ups, produced, size) for size, chance in outcomes)

    @cache
    def hold(state, date, ups, produced, known, under_way=None):
        terms = decisions["states"][state]
        if date == last:
            return terms.get("terminal", 0) * (1 - tax_rate(date))

        def after(up):
            here = names(date + 1, ups + up, produced, known)
            change = read(terms.get("changes", {}).get("produced", 0), **here)
            share = min(1, (read(most, t=date + 1) - produced) / change) if change > 0 else 1
            cash = share * read(terms.get("cashflow", 0), **here) * (1 - tax_rate(date + 1))
            place = date + 1, ups + up, produced + share * change, known
            return cash + (ended(under_way, *place, best) if under_way else best(state, *place))

        return math.exp(-rate) * expected(after)

    @cache
    def best(state, date, ups, produced, known):
        place, here = (date, ups, produced, known), names(date, ups, produced, known)
        worths = [hold(state, *place)]
        for name, action in decisions["actions"].items():
            if action["from"] != state:
                continue
            cost, wait, chance = (
                read(action["cost"], **here),
                action.get("duration", 0),
                action.get("success", 1),
            )
            saved = cost * tax_rate(date)
            if method := action.get("depreciation"):
                lags = ((wait + year, share_in_year(method, year)) for year in range(1, 100))
                saved = method.get("base", cost) * sum(
                    x * tax_rate(date + lag) * math.exp(-rate * lag) for lag, x in lags
                )
            won = hold(state, *place, name) if wait else ended(name, *place, hold)
            won += read(action.get("payoff", 0), **here) * (1 - tax_rate(date))
            worths.append(
                saved - cost + chance * won + (1 - chance) * hold(action.get("on_failure", state), *place)
            )
        return max(worths)

    return best(decisions["start"], 0, 0, 0, None)
