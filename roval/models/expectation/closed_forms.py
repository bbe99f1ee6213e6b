"""Closed forms: products of powers of lognormal and binomial factors, and of up to two normal ones.

With latent values z ~ N(m, S): E[exp(c·z)] = exp(c·m + c·S·c / 2), and under that weight z has mean m + S c.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from roval.models.accounts.payments import Payments
from roval.models.expectation.terms import Term
from roval.models.market.market import Levels, Market
from roval.numerics.arrays import Array, Values, added

# An expectation is a sum of pieces: an amount for each payment, times the named factors' present levels.
Piece = tuple[Values, tuple[str, ...]]
Valuer = Callable[[Levels], Values]


def multiplied(*sums: Sequence[Piece]) -> list[Piece]:
    return [
        (math.prod(a for a, _ in pieces), sum((names for _, names in pieces), ()))
        for pieces in product(*sums)
    ]


def event_pieces(market: Market, events: Sequence[str], payments: Payments) -> list[Piece]:
    """Return the chance that all of `events` have happened by each payment."""
    survivals = {name: market.events[name].survival(payments.lags) for name in events}
    return multiplied(*[[(1 - survival, ()), (survival, (name,))] for name, survival in survivals.items()])


def closed_form(market: Market, term: Term, payments: Payments, amounts: Array) -> Valuer:
    """Return the sum of `amounts` times the term's expected random part, as a function of the factors."""
    lags, diffusions = payments.lags, market.diffusions
    loadings = {name: c for name, c in term.loadings.items() if name in diffusions}

    def tilt(name: str) -> Values:
        return sum(c * market.covariance_of(name, other, lags) for other, c in loadings.items())

    def of_jumps(name: str, order: int) -> Values:
        return diffusions[name].jump_cumulant(loadings.get(name, 0.0), lags, order)

    for name, c in term.loadings.items():
        if name in diffusions:
            amounts = amounts * np.exp(c * (diffusions[name].shift(lags) + tilt(name) / 2))
            amounts = amounts * np.exp(diffusions[name].jump_cumulant(c, lags))
        else:
            amounts = amounts * market.binomials[name].growth(payments.now, payments.times, c)
    normals = multiplied(
        *[
            [
                (diffusions[name].shift(lags) + tilt(name) + of_jumps(name, 1), ()),
                (diffusions[name].decay(lags), (name,)),
            ]
            for name in term.normals
        ]
    )
    if len(term.normals) == 2:
        one, other = term.normals
        normals.append(
            (market.covariance_of(one, other, lags) + (of_jumps(one, 2) if one == other else 0), ())
        )
    pieces = multiplied([(amounts, ())], normals, event_pieces(market, term.events, payments))
    # A reverting factor's pull fades with each payment's lag, so the payments cannot be summed first.
    fading = {
        name: np.asarray(c * diffusions[name].decay(lags))
        for name, c in loadings.items()
        if diffusions[name].speed
    }
    summed = [(np.asarray(amount) if fading else np.sum(amount, axis=0), names) for amount, names in pieces]

    def value(levels: Levels) -> Values:
        total: Values = 0.0
        if fading:
            latents = {name: diffusions[name].latent(levels[name]) for name in fading}
            for i in range(len(lags)):
                pull = np.exp(sum(fading[name][i] * latents[name] for name in fading))
                total = total + pull * _sum_of([(amount[i], names) for amount, names in summed], levels)
        else:
            total = _sum_of(summed, levels)
        for name, c in term.loadings.items():
            if name not in fading:
                level = levels[name] if market.factors[name].logarithmic else np.exp(levels[name])
                total = total * (level if c == 1 else np.power(level, c))
        return total

    return value


def product_of(levels: Levels, names: Sequence[str], amount: Values = 1.0) -> Values:
    for name in names:
        amount = amount * levels[name]
    return amount


def _sum_of(pieces: Sequence[Piece], levels: Levels) -> Values:
    return added([product_of(levels, names, amount) for amount, names in pieces])
