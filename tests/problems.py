"""Textbook problems as configs, and the closed forms that tests hold roval to."""

import math
from pathlib import Path
from statistics import NormalDist

CONFIGS = Path(__file__).parent.parent / "configs"
normal_cdf = NormalDist().cdf


def gbm(initial, drift, volatility):
    return {"process": "gbm", "initial": initial, "drift": drift, "volatility": volatility}


def reverting(process, initial, mean, speed, volatility):
    return {"process": process, "initial": initial, "mean": mean, "speed": speed, "volatility": volatility}


def binomial(initial, up, down, probability):
    return {"process": "binomial", "initial": initial, "up": up, "down": down, "probability": probability}


def continuous(rate):
    return {"rate": rate, "compounding": "continuous"}


def option(payoff, factors, rate, years, per_year=None, *, european=False, **sections):
    """The right to take `payoff` once."""
    return {
        "params": {"npv": payoff},
        "factors": factors,
        "discount": continuous(rate),
        "horizon": {"years": years} | ({"decisions_per_year": per_year} if per_year else {}),
        "options": {"defer": {"earliest": years} if european else {}},
    } | sections


def put(price=36, volatility=0.2, years=1, per_year=50, **sections):
    """Longstaff and Schwartz (2001), Table 1."""
    return option("40 - s", {"s": gbm(price, 0.06, volatility)}, 0.06, years, per_year, **sections)


def best_of(assets, price, **sections):
    """Andersen and Broadie (2004): a call on the best of several assets."""
    factors = {f"s{i}": gbm(price, -0.05, 0.2) for i in range(assets)}
    return option(f"max({', '.join(factors)}) - 100", factors, 0.05, 3, 3, **sections)


def project(factors, rate=0.06, *, top=None, **fields):
    return {"factors": factors, "discount": continuous(rate), "project": fields} | (top or {})


def black(forward, strike, deviation):
    """E[max(X − strike, 0)] for a lognormal X whose logarithm has this s.d."""
    if deviation == 0:
        return max(forward - strike, 0)
    d = math.log(forward / strike) / deviation + deviation / 2
    return forward * normal_cdf(d) - strike * normal_cdf(d - deviation)


def bachelier(mean, deviation):
    """E[max(X, 0)] for a normal X."""
    return mean * normal_cdf(mean / deviation) + deviation * NormalDist().pdf(mean / deviation)


def ou_moments(initial, mean, speed, volatility, years):
    variance = volatility**2 * (1 - math.exp(-2 * speed * years)) / (2 * speed)
    return mean + (initial - mean) * math.exp(-speed * years), math.sqrt(variance)


def assert_within_error(result, expected, *, slack=0.0, errors=4):
    """`slack` is the reference's own uncertainty."""
    allowed = errors * result.error + slack
    assert abs(result.option_value - expected) <= allowed, (
        f"{result.engine} ({result.method}) gives {result.option_value}; expected {expected} within {allowed}"
    )


def quickly(name):
    """Overrides for a test that needs an example's shape, and not its figures."""
    return {"engine.paths": 2000} | ({"horizon.years": 167 / 8760} if name == "battery" else {})
