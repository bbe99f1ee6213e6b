"""What the references of this family share: a binomial price, and depreciation by the year."""

import math

UP, DOWN, CHANCE = 1.25, 0.8, 0.45


def factor(initial):
    return {"process": "binomial", "initial": initial, "up": UP, "down": DOWN, "probability": CHANCE}


def price_at(initial, date, ups):
    return initial * UP**ups * DOWN ** (date - ups)


def expected(value):
    """Average over one move of the price. `value` is given 1 for up and 0 for down."""
    return CHANCE * value(1) + (1 - CHANCE) * value(0)


def read(formula, **names):
    """Evaluate a formula as Python. The generators write only what the two languages share."""
    functions = {"min": min, "max": max, "where": lambda test, one, other: one if test else other}
    return eval(str(formula), functions, names)


def share_in_year(method, year):
    """Return the share of the base that is deducted in a whole year, counting from 1."""
    if "declining" in method:
        return method["declining"] * (1 - method["declining"]) ** (year - 1)
    if "schedule" in method:
        return method["schedule"][year - 1] if year <= len(method["schedule"]) else 0.0
    return min(max(method["years"] - year + 1, 0), 1) / method["years"]


def total_share(method):
    return math.fsum(method.get("schedule", [1]))


def draw_depreciation(dice):
    return dice.choice([{"years": 2}, {"years": 2.5}, {"schedule": [0.5, 0.3, 0.1]}, {"declining": 0.4}])
