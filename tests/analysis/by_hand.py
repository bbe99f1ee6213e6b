"""The studies in plain Python, written from the papers' equations and sharing no code with roval."""

from functools import cache
from itertools import product
from math import erf, exp, pi, sqrt


def wind_carbon_npv(carbon=118.0, t=0, *, hours=1700, tariff=0.56, unit_cost=9000):
    upkeep = [0.04] * 2 + [0.08] * 8 + [0.10] * 9
    margins = (tariff + 0.000893 * carbon - cost for cost in upkeep)
    pv = sum(100_000 * hours * margin * exp(-0.08 * year) for year, margin in enumerate(margins, start=2))
    return pv - 100_000 * unit_cost * exp(0.03 * t)


def wind_carbon_hold(volatility=0.3571, **inputs):
    """The value of not investing today, on the ten-step CRR tree."""
    up = exp(volatility)
    chance = (exp(0.05) - 1 / up) / (up - 1 / up)
    holds = [0.0] * 11
    for t in range(10, 0, -1):
        values = [max(holds[j], wind_carbon_npv(118 * up ** (t - 2 * j), t, **inputs)) for j in range(t + 1)]
        holds = [exp(-0.05) * (chance * values[j] + (1 - chance) * values[j + 1]) for j in range(t)]
    return holds[0]


def wind_carbon_value(volatility=0.3571, **inputs):
    return max(wind_carbon_npv(**inputs), wind_carbon_hold(volatility, **inputs))


def ethanol(result, t=0, gasoline_downs=0, corn_cob_downs=0, *, government, subsidy=800, by_products=21_400):
    policy, stage, discount = -subsidy - 157.5 if government else subsidy, 83e6, exp(-0.032)

    def plant(t, i, j):
        gasoline, corn_cob = 8368 * 1.12 ** (t - i) * 0.89**i, 451 * 2.17 ** (t - j) * 0.46**j
        return 50_000 * (0.9111 * gasoline + by_products - corn_cob / 0.15 - 2600 + policy)

    def hold(state, t, i, j):
        moves = product(enumerate((0.61, 0.39)), enumerate((0.33, 0.67)))
        return discount * sum(p * q * state(t + 1, i + a, j + b) for (a, p), (b, q) in moves)

    @cache
    def built(t, i, j):
        return 0.0 if t == 5 else max(plant(t, i, j) - stage, hold(built, t, i, j))

    @cache
    def not_started(t, i, j):
        return 0.0 if t == 5 else max(hold(built, t, i, j) - stage, hold(not_started, t, i, j))

    def npv(t, i, j):
        return plant(t, i, j) - stage * (1 + discount)

    results = {"npv": npv, "states.first_stage_built": built, "states.not_started": not_started}
    return results[result](t, gasoline_downs, corn_cob_downs)


def thesis_tree(result, t, downs, *, registering, initial=100.81, up=1.1436, chance=0.5108):
    """Chapter III as tabulated. Any `result` but output and option_value is the pv with the current year."""
    fixed = 0.8 * 0.125557 * 63 * registering - 15.4485

    def output(t, j):
        return initial * up ** (t - 2 * j)

    def pv(t, j):
        growth = chance * up + (1 - chance) / up
        return sum(0.545 * output(t, j) * growth**year + fixed for year in range(1, 6 - t))

    def value(t, j):
        if t == 5:
            return 0.0
        hold = (chance * value(t + 1, j) + (1 - chance) * value(t + 1, j + 1)) / 1.05
        if registering:
            return max(hold, 0.3 * pv(t, j) / 1.05 + 0.7 * hold - 0.772425 - 15.4485)
        return max(hold, pv(t, j) / 1.05 - 34.33 * (5 - t))

    if result in ("output", "option_value"):
        return output(t, downs) if result == "output" else value(t, downs)
    return pv(t, downs) + (0.545 * output(t, downs) + fixed if t else 0)


def mean_reverting(
    years=5,
    tariff=0.545,
    curtailment=0,
    credit_price=56,
    cost=49.7785,
    mean=None,
    volatility=None,
    speed=30.722,
):
    """The average of 61 dates of an O-U process is normal, so the call on it has Bachelier's form."""
    scale = (1 - curtailment) * (tariff + 1.024 * credit_price / 1000) / 0.602344
    mean = 58.531 * scale if mean is None else mean
    volatility = 46.539 * scale if volatility is None else volatility
    decay = exp(-speed * years / 60)
    weights = [(1 - decay**count) / (1 - decay) / 61 for count in range(1, 62)]
    gain = mean + (59.3234 - mean) * weights[-1] - cost
    sd = volatility * sqrt((1 - decay**2) / (2 * speed) * sum(weight**2 for weight in weights[:-1]))
    z = gain / sd if sd else gain * 1e9
    return exp(-0.05 * years) * (gain * (1 + erf(z / sqrt(2))) / 2 + sd * exp(-z * z / 2) / sqrt(2 * pi))
