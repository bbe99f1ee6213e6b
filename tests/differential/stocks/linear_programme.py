"""Random storages with no volatility, and their value as a linear programme in SciPy's HiGHS.

Prices are positive and trading costs something, so the programme never buys and sells on one date.
"""

import math
import random

import numpy as np
from scipy.optimize import linprog


def storage(seed):
    """A config and its value, which is None where `final` cannot be reached."""
    draw = random.Random(seed)
    dates, size, phase = draw.randint(8, 40), draw.uniform(3, 10), draw.uniform(0, 6)
    inflow, outflow, start = draw.uniform(0.3, 2), draw.uniform(0.3, 2), draw.uniform(0, size)
    if draw.random() < 0.3:
        size, inflow, outflow, start = round(size), draw.randint(1, 2), draw.randint(1, 3), 1.5
    kept, leak, ratchet = draw.choice([1, 1, 0.87]), draw.choice([0, 0, 0.3]), draw.choice([0, 0, 0.6])
    low, high = draw.choice(
        [(0, size), (0, 0), (start, start), (0.6 * size, size), (0.3 * size, 0.5 * size), (size, size)]
    )
    most_sold = draw.uniform(0.5, 1.5) * size if draw.random() < 0.25 else None
    forward = f"10 + 3 * sin(9 * t + {phase}) + sin(47 * t)"
    actions = {
        "buy": {
            "amount": {"max": f"{inflow} * (1 - {ratchet} * gas / {size})"},
            "changes": {"gas": f"{kept} * amount"},
            "cost": "amount * (price + 0.1)",
        },
        "sell": {
            "amount": {"max": outflow},
            "changes": {"gas": "-amount"} | ({"sold": "amount"} if most_sold else {}),
            "payoff": "amount * price",
        },
    }
    stocks = {"gas": {"max": size, "initial": start, "final": {"min": low, "max": high}}}
    config = {
        "factors": {"price": {"process": "log_ou", "expected": forward, "speed": 3, "volatility": 0}},
        "discount": {"rate": 0.08, "compounding": "continuous"},
        "horizon": {"years": (dates - 1) / 24, "decisions_per_year": 24},
        "decisions": {
            "stocks": stocks | ({"sold": {"max": most_sold, "initial": 0}} if most_sold else {}),
            "states": {"held": {"changes": {"gas": f"-{leak} * gas"}}},
            "actions": actions,
        },
    }
    # The variables are what is bought on each date, then what is sold.
    times, left = np.arange(dates) / 24, 1 - leak / 24
    prices, discounts = 10 + 3 * np.sin(9 * times + phase) + np.sin(47 * times), np.exp(-0.08 * times)
    decay = np.tril(left ** np.subtract.outer(np.arange(dates), np.arange(dates)))
    after, idle = np.hstack([kept * decay, -decay]), start * left ** np.arange(dates)
    before = np.vstack([np.zeros(2 * dates), left * after[:-1]])
    slowing = inflow * ratchet / size
    rows = [after, -after, after[-1:], -after[-1:], np.eye(dates, 2 * dates) + slowing * before]
    limits = [size - idle, idle, high - idle[-1:], idle[-1:] - low, inflow - slowing * idle]
    if most_sold:
        rows, limits = [*rows, np.repeat([[0, 1]], dates, axis=1)], [*limits, [most_sold]]
    costs = np.concatenate([discounts * (prices + 0.1), -discounts * prices])
    bounds = [(0, math.inf)] * dates + [(0, outflow)] * dates
    solved = linprog(costs, np.vstack(rows), np.concatenate(limits), bounds=bounds, method="highs")
    return config, -solved.fun if solved.status == 0 else None
